"""The reachability graph of a net, with its events at set times followed in their order."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import takewhile

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from workbench.core.errors import InputError, LimitError
from workbench.core.expressions import Expression
from workbench.petri.engine.bytecode import Array
from workbench.petri.engine.expansion import TANGIBLE, VANISHING, Firings
from workbench.petri.engine.explorer import Explorer
from workbench.petri.engine.program import as_marking
from workbench.petri.net import Net
from workbench.petri.progress import stage
from workbench.petri.quantities import describe
from workbench.petri.schedule import Schedule

MAX_SET_TIMES = 200_000
_MAX_PERIODS = 2_000
# Each period takes a pass over all firings, so a large net that keeps growing gets fewer.
_LEAST_PERIODS, _MAX_FIRINGS_PASSED = 32, 1e8
_STEPS_REMEMBERED = 256


class Graph:
    """Reachable markings and firings; marking 0 is the initial one.

    Attributes:
        explorer: Holds the markings and all firings but those at set times.
        jumps: For each transition with set times, the markings tried and its firings in them.
    """

    def __init__(
        self, net: Net, max_markings: int, horizon: float | None, stop: Expression | None = None
    ) -> None:
        self.net = net
        self.jumps: dict[int, tuple[Array, Firings]] = {}
        self._steps: dict[tuple[int, bytes], Array] = {}
        with stage("Finding markings") as bar:
            self.explorer = Explorer(net, max_markings, stop, bar.update)
            self.schedule = Schedule(self.explorer.order)
            self.explorer.close()
            if self.schedule:
                self._follow_schedule(horizon)
        self._refuse_endless_loops()

    def matrix(self, firings: Firings | None = None) -> sparse.csr_array:
        """Return the weights of firings (by default all but those at set times) as a matrix."""
        starts, targets, weights, _ = firings or self.explorer.firings
        if starts[-1] < 2**31:
            starts = starts.astype(np.int32)
        shape = (len(starts) - 1, self.explorer.count)
        # SciPy may sort a matrix in place, which would part the firings from their transitions.
        return sparse.csr_array((weights, targets, starts), shape=shape, copy=True)

    def values(self, what: str, expression: Expression, markings: Array) -> Array:
        """Return the value of an expression in some markings, refusing an undefined one."""
        known: dict[str, object] = dict(self.net.constants)
        for index, place in enumerate(self.net.place_names):
            if place in expression.names:
                known[place] = self.explorer.tokens(index, markings)
        values = np.broadcast_to(expression.evaluate(known), markings.shape)
        if not np.isfinite(values).all():
            first = int(np.isfinite(values).argmin())
            raise InputError(
                f"Found {values[first]:g} as {what} in the marking "
                f"{self.describe(markings[first])}. Look for a division by zero."
            )
        return values

    def describe(self, marking: int) -> str:
        """Return a marking in words."""
        return describe(as_marking(self.net, self.explorer.marking(marking)))

    def _follow_schedule(self, horizon: float | None) -> None:
        """Fire each set time only in the markings that can be held then."""
        schedule = self.schedule
        live = np.flatnonzero(self.explorer.natures != VANISHING)
        events = schedule.count_until(schedule.start if horizon is None else horizon)
        if max(events, schedule.events_per_period if horizon is None else 0) > MAX_SET_TIMES:
            raise LimitError(
                f"An exact solution follows at most {MAX_SET_TIMES:,} events at set times, up to "
                "the horizon or until all periods repeat together. Shorten the horizon, choose "
                "periods with a small common multiple, or simulate."
            )
        if horizon is not None:
            self._follow(live, takewhile(lambda event: event[0] <= horizon, schedule))
            return
        opening, cycle = schedule.opening_and_cycle()
        seen = live = self._follow(live, opening)
        for periods in range(1, _MAX_PERIODS + 1):
            live = np.setdiff1d(self._follow(live, cycle), seen, assume_unique=True)
            if not len(live):
                return
            seen = np.union1d(seen, live)
            passed = periods * len(cycle) * len(self.explorer.firings.targets)
            if periods >= _LEAST_PERIODS and passed > _MAX_FIRINGS_PASSED:
                break
        raise LimitError(
            f"New markings, such as {self.describe(live[-1])}, still appear after "
            f"{periods:,} periods of the set times, so the net seems unbounded. "
            "Bound it, ask about a finite horizon, or simulate."
        )

    def _follow(self, live: Array, events: Iterable[tuple[float, int]]) -> Array:
        for _, transition in events:
            key = (transition, live.tobytes())
            if key not in self._steps:
                if len(self._steps) >= _STEPS_REMEMBERED:
                    self._steps.clear()
                self._steps[key] = self._step(live, transition)
            live = self._steps[key]
        return live

    def _step(self, live: Array, transition: int) -> Array:
        """Return the markings that can be held after one set time and before the next."""
        if transition not in self.jumps:
            self.jumps[transition] = live[:0], self.explorer.fire(transition, live[:0])
        sources, firings = self.jumps[transition]
        untried = self.explorer.natures == TANGIBLE
        untried[sources] = False
        if len(new := live[untried[live]]):
            sources = np.concatenate([sources, new])
            firings = _joined(firings, self.explorer.fire(transition, new))
            self.jumps[transition] = sources, firings
        held = np.zeros(self.explorer.count, bool)
        held[live] = True
        counts = np.diff(firings.starts)
        arrivals = firings.targets[np.repeat(held[sources], counts)]
        held[sources[counts > 0]] = False
        found = reachable(self.matrix(), np.concatenate([np.flatnonzero(held), arrivals]))
        return found[self.explorer.natures[found] != VANISHING]

    def _refuse_endless_loops(self) -> None:
        vanishing = self.explorer.natures == VANISHING
        if not vanishing.any():
            return
        trapped = vanishing.copy()
        trapped[reachable(self.matrix().T.tocsr(), np.flatnonzero(~vanishing))] = False
        if trapped.any():
            firings = self.explorer.firings
            fired = np.unique(firings.transitions[np.repeat(trapped, np.diff(firings.starts))])
            names = ", ".join(repr(self.explorer.order[index].name) for index in fired[:8])
            raise InputError(
                f"Immediate transitions ({names}) fire in an endless loop from the marking "
                f"{self.describe(int(trapped.argmax()))}, so time never passes. "
                "Give one of them a delay, or a guard that ends the loop."
            )


def _joined(first: Firings, second: Firings) -> Firings:
    starts = np.concatenate([first.starts, first.starts[-1] + second.starts[1:]])
    return Firings(starts, *map(np.concatenate, zip(first[1:], second[1:], strict=True)))


def reachable(matrix: sparse.csr_array, sources: Array) -> Array:
    """Return, in order, the states to which a path leads from any of the sources."""
    size = matrix.shape[0]
    targets = np.concatenate([matrix.indices, sources.astype(matrix.indices.dtype)])
    starts = np.append(matrix.indptr, len(targets)).astype(matrix.indptr.dtype)
    rooted = sparse.csr_array((np.ones(len(targets)), targets, starts), shape=(size + 1, size + 1))
    return np.sort(breadth_first_order(rooted, size, return_predecessors=False))[:-1]
