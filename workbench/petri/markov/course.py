"""The course of a chain through time, with its events at set times, and its long run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import takewhile

import numpy as np
from scipy import sparse

from workbench.core.errors import LimitError
from workbench.petri.engine.bytecode import Array
from workbench.petri.markov.chain import Chain
from workbench.petri.markov.elimination import without_loops
from workbench.petri.markov.limits import Limit
from workbench.petri.markov.propagation import Propagator
from workbench.petri.progress import stage

MAX_PERIODIC_STATES = 3_000

Events = Iterable[tuple[float, int]]


def follow(chain: Chain, times: Array, rewards: sparse.csr_array) -> Iterator[tuple[Array, Array]]:
    """Yield, at each of some rising times, the distribution and the rewards gained so far.

    `rewards` has a column for each to integrate: none, or first those of the chain.
    """
    horizon = float(times[-1])
    events = list(takewhile(lambda event: event[0] <= horizon, chain.schedule))
    ends = np.searchsorted([time for time, _ in events], times, side="right")
    with _progress(horizon) as report:
        propagator = Propagator(chain.rates, rewards, horizon, len(times) + len(events), report)
        course = _Course(chain, propagator, chain.start[:, None], 0.0, rewards.shape[1])
        course.add_impulses(chain.start_impulses[:, None])
        for time, first, end in zip(times, [0, *ends], ends, strict=False):
            course.run(events[first:end], float(time))
            chain.estimated |= propagator.estimated
            yield course.columns[:, 0], course.gained[:, 0].copy()


@contextmanager
def _progress(duration: float) -> Iterator[Callable[[float], None]]:
    """Yield a function that adds stretches of time to a bar of whole percentages."""
    done = 0.0

    def report(time: float) -> None:
        nonlocal done
        before, done = done, done + 100 * time / duration
        bar.update(round(done) - round(before))

    with stage("Following time", 100) as bar:
        yield report


def long_run_means(chain: Chain, rewards: sparse.csr_array) -> tuple[Array, float]:
    """Return the long-run gain per unit time of each reward, and a bound on the relative error."""
    start, _ = _open(chain, sparse.csr_array((chain.size, 0)))
    rates, gains = _repeat(chain, rewards)
    limit = Limit(rates, start)
    return limit.distribution() @ gains / (chain.schedule.period or 1), limit.error


def time_to_stop(chain: Chain) -> tuple[float, float, float]:
    """Return the mean time to the stop condition, its probability, and a bound on their error."""
    if not chain.stopped.any():
        return math.inf, 0.0, 0.0
    running = sparse.csr_array((~chain.stopped).astype(float)[:, None])
    start, opening = _open(chain, running)
    rates, gains = _repeat(chain, running)
    limit = Limit(rates, start)
    if chain.stopped[limit.final].all():
        return float(opening[0] + (limit.times @ gains)[0]), 1.0, limit.error
    return math.inf, min(float(limit.arrivals[chain.stopped][0]), 1.0), limit.error


def _open(chain: Chain, rewards: sparse.csr_array) -> tuple[Array, Array]:
    """Return the distribution and the gains when the set times end, or begin to repeat."""
    if not chain.schedule:
        return chain.start, np.zeros(rewards.shape[1])
    return next(follow(chain, np.array([chain.schedule.start]), rewards))


def _repeat(
    chain: Chain, rewards: sparse.csr_array
) -> tuple[sparse.csr_array, sparse.csr_array | Array]:
    """Return rates and gains that describe all later time.

    With a period, they are the probabilities and gains of one period. Read as rates, these give
    the same long-run shares, and a mean time in a state is the mean number of periods begun there.
    """
    schedule = chain.schedule
    if schedule.period is None:
        return chain.rates, rewards
    if chain.size > MAX_PERIODIC_STATES:
        raise LimitError(
            f"The long run of a net with repeating set times is solved up to "
            f"{MAX_PERIODIC_STATES:,} tangible markings, and this one has {chain.size:,}. "
            "Use accumulated(..., average=True) over a long time, or simulate."
        )
    _, cycle = schedule.opening_and_cycle()
    with _progress(period := schedule.period) as report:
        propagator = Propagator(chain.rates, rewards, period, len(cycle) + 1, report, chain.size)
        course = _Course(chain, propagator, np.eye(chain.size), schedule.start, rewards.shape[1])
        course.run(cycle, schedule.start + period)
    return without_loops(sparse.csr_array(course.columns.T)), course.gained.T


class _Course:
    """Distributions at a moment, and what each has gained on the way there."""

    def __init__(
        self, chain: Chain, propagator: Propagator, columns: Array, now: float, rewards: int
    ) -> None:
        self.chain = chain
        self.propagator = propagator
        self.columns = columns
        self.now = now
        self.gained = np.zeros((rewards, columns.shape[1]))

    def run(self, events: Events, end: float) -> None:
        for time, transition in events:
            self._wait(time)
            jump = self.chain.jumps[transition]
            self.add_impulses(jump.impulses @ self.columns)
            self.columns = jump.matrix @ self.columns
        self._wait(end)

    def add_impulses(self, impulses: Array) -> None:
        if len(self.gained):
            self.gained[: len(impulses)] += impulses

    def _wait(self, time: float) -> None:
        if time > self.now:
            self.columns, gained = self.propagator.advance(self.columns, time - self.now)
            self.gained += gained
            self.now = time
