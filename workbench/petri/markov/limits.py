"""Where a chain ends up: stationary distributions, closed classes and times to absorption."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from workbench.core.errors import SolverError
from workbench.petri.engine.bytecode import Array
from workbench.petri.markov import elimination, iteration, sweeps
from workbench.petri.markov.graph import reachable

ALWAYS_DIRECT = 1_500
WANTED_ERROR = 1e-9
TOLERATED_ERROR = 1e-6
_WALK_STEPS = 200_000


class Limit:
    """The fate of a chain that starts in a given distribution.

    Attributes:
        passing: The states that can be reached and are left for good sooner or later.
        times: The mean total time in each state that is passing, and zero elsewhere.
        final: The states of the closed classes that can be reached.
        arrivals: For each of those, the probability of entering its class through it.
        error: A proven bound on the relative error that iteration has left; zero without any.
    """

    def __init__(self, rates: sparse.csr_array, start: Array) -> None:
        self.rates = rates
        self.error = 0.0
        count, self._classes = connected_components(rates, connection="strong")
        self.times = np.zeros(len(start))
        self.passing, self.final = np.zeros(0, int), np.arange(len(start))
        self.arrivals = start
        if count > 1:
            self._pass_through(start, count)

    def distribution(self) -> Array:
        """Return the long-run share of time in each state."""
        classes = self._classes[self.final]
        chances = np.bincount(classes, self.arrivals[self.final])
        sizes = np.bincount(classes)
        shares = np.zeros(len(self.times))
        shares[self.final] = chances[classes]
        grouped = self.final[np.argsort(classes, kind="stable")]
        ends = np.cumsum(sizes)
        for label in np.flatnonzero(sizes > 1):
            states = grouped[ends[label] - sizes[label] : ends[label]]
            whole = len(states) == len(shares)
            shares[states] *= self._stationary(self.rates if whole else self._among(states))
        return shares / shares.sum()

    def _among(self, states: Array) -> sparse.csr_array:
        return self.rates[states][:, states]

    def _pass_through(self, start: Array, count: int) -> None:
        sources = np.repeat(self._classes, np.diff(self.rates.indptr))
        leaky = np.zeros(count, bool)
        leaky[sources[sources != self._classes[self.rates.indices]]] = True
        del sources
        found = reachable(self.rates, np.flatnonzero(start))
        passing = leaky[self._classes[found]]
        self.passing, self.final = found[passing], found[~passing]
        if len(self.passing):
            self.times[self.passing] = self._mean_times(start[self.passing])
            self.arrivals = start + self.times @ self.rates

    def _mean_times(self, start: Array) -> Array:
        """Restart the chain whenever it leaves: times are then stationary probabilities.

        An iterative solver thus need not wait for a rare exit, only for the chain to mix.
        """
        outside = np.ones(len(self.times))
        outside[self.passing] = 0
        leaks = (self.rates @ outside)[self.passing]
        renewed = restarted(self._among(self.passing), leaks, start)
        before = self.error
        shares = self._stationary(renewed)
        self.error += self.error - before  # A ratio of two entries has the errors of both.
        if shares[0] < 1e-240:
            raise SolverError(
                "The chain leaves some of its states so rarely that the mean time to do so is "
                "beyond floating-point numbers. Ask about a finite time instead."
            )
        return shares[1:] / shares[0]

    def _stationary(self, rates: sparse.csr_array) -> Array:
        with np.errstate(all="ignore"):
            shares, error = stationary(rates)
        self.error += error
        return shares


def restarted(rates: sparse.csr_array, leaks: Array, start: Array) -> sparse.csr_array:
    """Return a chain with a new first state, to which the leaks lead and from which it starts."""
    rates = sparse.hstack([sparse.csr_array(leaks[:, None]), rates], "csr")
    return sparse.vstack([sparse.csr_array(np.append(0, start)[None, :]), rates], format="csr")


def stationary(rates: sparse.csr_array) -> tuple[Array, float]:
    """Return the stationary distribution of an irreducible chain, and a bound on its error.

    Raises:
        SolverError: If the chain is too large to eliminate and too stiff to iterate.
    """
    size = rates.shape[0]
    shares, error = np.zeros(size), np.inf
    for stiff in (False, True) if size > ALWAYS_DIRECT else ():
        attempt = iteration.iterate(rates, WANTED_ERROR, stiff)
        shares, error = min((shares, error), attempt, key=lambda solution: solution[1])
        if error <= (WANTED_ERROR if size <= elimination.MAX_DENSE_STATES else TOLERATED_ERROR):
            return shares, error
    if (direct := _eliminate(rates)) is not None:
        return direct, 0.0
    raise SolverError(
        f"A chain of {size:,} states is too large for elimination, and too stiff for iteration to "
        f"prove a relative error under {TOLERATED_ERROR:g}. Make its fastest transitions "
        "immediate, solve independent parts apart, or simulate."
    )


def _eliminate(rates: sparse.csr_array) -> Array | None:
    """Measure all states against a likely one, lest their ratios overflow."""
    size = rates.shape[0]
    stays = np.zeros(size)
    draws = np.random.default_rng(0).random(min(20 * size, _WALK_STEPS + 4 * size))
    sweeps.walk(rates.indptr, rates.indices, rates.data, draws, stays)
    likely = int(stays.argmax())
    others = np.delete(np.arange(size), likely)
    rows = rates[others]
    times = elimination.mean_times(
        rows[:, others], rows[:, [likely]].toarray()[:, 0], rates[[likely]].toarray()[0, others]
    )
    if times is None:
        return None
    if not np.isfinite(times.sum()):
        raise SolverError(
            "The probabilities of the chain's states differ by more than floating-point numbers "
            "can hold. Remove the rarest states from the net."
        )
    return np.insert(times, likely, 1.0) / (1 + times.sum())
