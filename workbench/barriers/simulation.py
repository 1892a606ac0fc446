"""Rare-event simulation of any scenario, by importance sampling from defensive mixtures.

A history draws one plan for its detectors' faults, one for the other faults, and one for the
course of events. Pilot runs add a plan learnt from the histories that met the metric (the
cross-entropy method), and are then discarded. Each mixture includes the true law, and a history is
weighted against the whole mixture. So the estimate is unbiased, and the weights have a known bound.
"""

import math
from concurrent.futures import Executor
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.barriers.logic import Array
from workbench.barriers.proposals import FaultPlans, Lesson, Mixture, clock_plans, draw
from workbench.barriers.quadrature import Solution
from workbench.barriers.rules import FATE, HIT, OPEN, Branches, Rules, Signals
from workbench.barriers.scenario import Phase, Scenario
from workbench.core.errors import LimitError
from workbench.core.results import Estimate
from workbench.core.tasks import run_tasks, stream

_CHUNK = 5_000
_PILOTS = 3
_PRECISION = 0.05
_MIN_EFFECTIVE_HITS = 50
_MAX_ROUNDS = 20_000


class _Task(NamedTuple):
    scenario: Scenario
    hours: list[float]
    histories: int
    seed: np.random.SeedSequence
    lesson: Lesson | None


class _Tally(NamedTuple):
    histories: int
    hits: int
    squares: float
    curve: Array
    max_weight: float


def solve(
    scenario: Scenario,
    points: int,
    *,
    max_histories: int,
    seed: int,
    confidence: float,
    executor: Executor | None,
    progress: str | None,
) -> Solution:
    """Simulate until the interval is within 5% of the estimate, or the histories run out."""
    hours = scenario.boundaries(points)
    lesson = None
    for number in range(_PILOTS):
        pilot = _Task(scenario, hours, min(_CHUNK, max_histories), stream(seed, 0, number), lesson)
        lesson = _simulate(pilot).lesson() or lesson
    tasks = [
        _Task(scenario, hours, min(_CHUNK, max_histories - done), stream(seed, 1, number), lesson)
        for number, done in enumerate(range(0, max_histories, _CHUNK))
    ]
    tallies: list[_Tally] = []
    with closing(run_tasks(_run, tasks, executor, progress)) as results:  # type: ignore[type-var]
        for tally in results:
            tallies.append(tally)
            solution = _summary(tallies, hours, confidence)
            if solution.high - solution.probability <= _PRECISION * solution.probability:
                break
    return solution


def _summary(tallies: list[_Tally], hours: list[float], confidence: float) -> Solution:
    count, hits = sum(one.histories for one in tallies), sum(one.hits for one in tallies)
    curve = np.sum([one.curve for one in tallies], axis=0) / count
    mean, square = float(curve[-1]), sum(one.squares for one in tallies) / count
    variance = (square - mean**2) * count / max(count - 1, 1)
    estimate = Estimate.from_moments(mean, variance, count, confidence)
    low, high = max(estimate.low, 0.0), estimate.high
    if not square or count * mean**2 / square < _MIN_EFFECTIVE_HITS:
        # Too few hits to trust a variance, but the largest possible weight still gives a bound.
        low, high = 0.0, tallies[0].max_weight * Estimate.from_hits(hits, count, confidence).high
    high = min(high, 1.0)
    if not mean:
        return Solution(high, 0.0, high, "bounded", (hours[-1],), (high,), math.nan, count)
    values = tuple(np.minimum(curve, 1.0).tolist())
    low, error = min(low, 1.0), estimate.standard_error
    return Solution(values[-1], low, high, "simulated", tuple(hours), values, error, count)


def _blend(fitted: Array, true: Array) -> Array:
    """Some of the true law is kept, so that what a pilot did not see stays possible."""
    return 0.95 * fitted + 0.05 * true


def _simulate(task: _Task) -> "_Histories":
    histories = _Histories(task)
    for number, phase in enumerate(task.scenario.phases()):
        histories.live_through(phase, starting=number == 0)
    return histories


def _run(task: _Task) -> _Tally:
    histories = _simulate(task)
    weights, hits = histories.weights(), int((histories.states[:, FATE] == HIT).sum())
    curve = np.array([weights[histories.now <= hour].sum() for hour in task.hours])
    max_weight = histories.faults.max_weight / histories.course.shares[0]
    return _Tally(task.histories, hits, float(weights @ weights), curve, max_weight)


class _Histories:
    """Many histories, advanced together. One that meets the metric stops there."""

    def __init__(self, task: _Task) -> None:
        scenario, count, lesson = task.scenario, task.histories, task.lesson
        self.random = random = np.random.default_rng(task.seed)
        self.rules = Rules(scenario.scope, frozenset(scenario.life))
        self.states = self.rules.blank(count, lambda name: scenario.life[name].items)
        self.now = np.zeros(count)
        self.faults = FaultPlans(scenario, lesson)
        self.fault_hours, self.fault_modes, self.fault_weights = self.faults.sample(count, random)
        self.course = Mixture.of(clock_plans(scenario, self.rules.clocks), lesson and lesson.rates)
        self.rates = self.course.plans
        self.plan = self.course.choose(count, random)
        self.log_ratios = np.zeros((count, len(self.rates)))
        self.rings, self.exposure = np.zeros((2, count, len(self.rules.clocks)))
        self.delays = np.array([x.timing.delay_hours or math.inf for x in self.rules.clocks])
        self.due = np.full((count, len(self.rules.clocks)), math.inf)
        self.columns = np.array([self.rules.column[x.name] for x in self.rules.components], np.intp)

    def weights(self) -> Array:
        """Each history's part in the estimate: its weight if it met the metric, else 0."""
        hit = self.states[:, FATE] == HIT
        return np.where(hit, self.fault_weights * self.course.weight(self.log_ratios), 0.0)

    def lesson(self) -> Lesson | None:
        """The rates and the chances of faults that best fit the histories that met the metric."""
        weights = self.weights()
        if not weights.any():
            return None
        weights /= weights.sum()
        true, exposure = self.rates[0], weights @ self.exposure
        fitted = np.divide(weights @ self.rings, exposure, out=true.copy(), where=exposure > 0)
        modes = np.arange(self.faults.true.shape[1])
        chances = np.tensordot(weights, self.fault_modes[:, :, None] == modes, axes=1)
        return Lesson(_blend(fitted, true), _blend(chances, self.faults.true))

    def live_through(self, phase: Phase, starting: bool) -> None:
        rows = np.flatnonzero(self.states[:, FATE] == OPEN)
        self.now[rows] = phase.start
        lives = self.faults.current(phase.start)
        fault_hours, fault_modes = self.fault_hours[:, lives], self.fault_modes[:, lives]
        for round_number in range(_MAX_ROUNDS):
            faulty = fault_hours[rows] <= self.now[rows, None]
            self.states[np.ix_(rows, self.columns)] = fault_modes[rows] * faulty
            if starting and round_number == 0:
                self.rules.signals(self.states, phase.setting, starting=True)
            self._settle(rows, phase)
            coming = np.where(faulty, math.inf, fault_hours[rows]).min(axis=1, initial=phase.end)
            going = self.states[rows, FATE] == OPEN
            rows = self._advance(rows[going], coming[going], phase)
            if not rows.size:
                return
        raise LimitError(
            f"A history has more than {_MAX_ROUNDS:,} changes in one phase of the work. "
            "Check the rates of events that recover and recur."
        )

    def _settle(self, rows: NDArray[np.intp], phase: Phase) -> None:
        def observe(event: str, batch: Branches, signals: Signals) -> tuple[Any, None]:
            who = rows[batch.origins]
            true = self.rules.outcome_chances(event, signals, who.size)
            even = (true > 0) / (true > 0).sum(axis=1, keepdims=True)
            biased = (true + even) / 2
            outcome = draw(np.where(self.plan[who, None] == 0, true, biased), self.random)
            chosen = np.arange(who.size), outcome
            self.log_ratios[who, 1:] += (np.log(biased[chosen]) - np.log(true[chosen]))[:, None]
            return np.eye(3)[outcome], None

        settled = self.rules.settle(self.states[rows], phase.setting, observe)
        self.states[rows[settled.origins]] = settled.states

    def _advance(self, rows: NDArray[np.intp], limit: Array, phase: Phase) -> NDArray[np.intp]:
        """Move each row to its next change, and return those that are still inside the phase."""
        now = self.now[rows]
        running = self.rules.running(self.states[rows], phase.setting)
        due = np.where(running, np.minimum(self.due[rows], now[:, None] + self.delays), math.inf)
        rates = running * self.rates[self.plan[rows]]
        with np.errstate(divide="ignore"):
            rings = np.minimum(now[:, None] + self.random.exponential(size=due.shape) / rates, due)
        first = rings.min(axis=1, initial=math.inf)
        then = np.minimum(first, limit)
        totals = running @ self.rates.T
        self.log_ratios[rows] -= (totals - totals[:, :1]) * (then - now)[:, None]
        self.exposure[rows] += running * (then - now)[:, None]
        waiting = first < limit
        for number, clock in enumerate(self.rules.clocks):
            rung = waiting & (rings[:, number] == first)
            waiting &= ~rung
            self.rules.ring(self.states, rows[rung], clock)
            due[rung, number] = math.inf
            if clock.timing.rate_per_hour:
                self.rings[rows[rung], number] += 1
                self.log_ratios[rows[rung]] += np.log(self.rates[:, number] / self.rates[0, number])
        self.due[rows], self.now[rows] = due, then
        return rows[then < phase.end]
