"""The states of a scope and the moves between them, one phase at a time.

A graph holds no rate, so it is reused when only ages, rates or times change.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.barriers.rules import (
    FATE,
    HIT,
    LOOKS,
    OPEN,
    UNKNOWN,
    Branches,
    Rules,
    Signals,
    States,
    joined,
)
from workbench.barriers.scenario import Setting
from workbench.barriers.selection import Scope
from workbench.core.errors import LimitError

HIT_ROW, UNKNOWN_ROW = 0, 1
_DENSE_CELLS = 10_000


class Moves(NamedTuple):
    """Moves as columns. A move's rate is its clock's times its weight times its label's chance."""

    sources: NDArray[np.intp]
    targets: NDArray[np.intp]
    clocks: NDArray[np.intp]
    weights: NDArray[np.float64]
    labels: NDArray[np.intp]


class Sight(NamedTuple):
    """An event as it meets detectors that are not tracked, with the signals that they depend on.

    Sight number n, counted from 0, has the labels 3n + 1 to 3n + 3 for never, late and on time.
    """

    event: str
    known: tuple[tuple[Any, bool], ...]


class Graph(NamedTuple):
    """One phase. `entries` lead into it from the states before, and take no time.

    The clocks are those of the rules, then the own fault of each tracked component. `into` and
    `out_of` sum a figure of each move by the state that it enters, and by the one that it leaves.
    """

    states: States
    entries: Moves
    moves: Moves
    sights: tuple[Sight, ...]
    into: Any
    out_of: Any


class Structure(NamedTuple):
    """What a graph depends on, apart from the phase."""

    scope: Scope
    tracked: frozenset[str]
    fallible: frozenset[str]
    max_states: int


def too_many_states(max_states: int) -> LimitError:
    """The refusal for a chain that is too large."""
    return LimitError(
        f"The exact solution needs more than {max_states:,} states. "
        "Raise max_states, or use method='simulated'."
    )


@lru_cache(maxsize=128)
def graph_of(
    structure: Structure, setting: Setting, renewed: frozenset[str], before: bytes, starting: bool
) -> Graph:
    """Explore a phase from the states, as bytes, in which the one before may end."""
    explorer = _Explorer(structure, setting)
    rules = explorer.rules
    states = np.frombuffer(before, dtype=np.int32).reshape(-1, rules.width).copy()
    for name in renewed:
        states[:, rules.column[name]] = 0
    if starting:
        rules.signals(states, setting, starting=True)
    count = len(states)
    entries = explorer.follow(
        Branches(states, np.arange(count), np.ones(count), np.zeros(count, np.intp))
    )
    found = [Moves._make(column[:0] for column in entries)]
    explored = 2
    while explored < len(explorer.rows):
        first, explored = explored, len(explorer.rows)
        found += explorer.expand(first)
    moves = Moves(*(np.concatenate(column) for column in zip(*found, strict=True)))
    # In a fixed order, equal sets of states are equal bytes, and so find the next graph cached.
    table = np.array(explorer.rows)
    order = np.concatenate([[HIT_ROW, UNKNOWN_ROW], 2 + np.lexsort(table[2:].T)])
    rank = np.argsort(order)
    moves = moves._replace(sources=rank[moves.sources], targets=rank[moves.targets])
    each, shape = np.arange(moves.sources.size), (len(table), moves.sources.size)
    return Graph(
        table[order],
        entries._replace(targets=rank[entries.targets]),
        moves,
        tuple(explorer.sights),
        matrix_of(np.ones(each.size), moves.targets, each, shape),
        matrix_of(np.ones(each.size), moves.sources, each, shape),
    )


def matrix_of(values: Any, rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
    """A matrix from its entries. A small one is dense, which is much the quicker to use."""
    if shape[0] * shape[1] <= _DENSE_CELLS:
        return np.bincount(rows * shape[1] + columns, values, shape[0] * shape[1]).reshape(shape)
    from scipy.sparse import csr_array

    return csr_array((values, (rows, columns)), shape=shape)


class _Explorer:
    def __init__(self, structure: Structure, setting: Setting) -> None:
        self.structure, self.setting = structure, setting
        self.rules = Rules(structure.scope, structure.tracked)
        self.rows: list[States] = []
        self.numbers: dict[bytes, int] = {}
        self.sights: dict[Sight, int] = {}
        ends = np.zeros((2, self.rules.width), dtype=np.int32)
        ends[[HIT_ROW, UNKNOWN_ROW], FATE] = HIT, UNKNOWN
        self.number(ends)

    def number(self, states: States) -> NDArray[np.intp]:
        states[states[:, FATE] != OPEN, 1:] = 0
        numbers = np.empty(len(states), dtype=np.intp)
        for index, row in enumerate(states):
            numbers[index] = self.numbers.setdefault(row.tobytes(), len(self.rows))
            if numbers[index] == len(self.rows):
                self.rows.append(row.copy())
                if len(self.rows) > self.structure.max_states:
                    raise too_many_states(self.structure.max_states)
        return numbers

    def follow(self, changed: Branches) -> Moves:
        """Settle changed states, whose `labels` hold the clock that changed them."""
        new = self.rules.settle(changed.states, self.setting, self.observe)
        old = changed.take(new.origins)
        targets = self.number(new.states)
        return Moves(old.origins, targets, old.labels, old.weights * new.weights, new.labels)

    def expand(self, first: int) -> list[Moves]:
        """The moves out of all states from number `first` on."""
        rules, states = self.rules, np.array(self.rows[first:])
        changed = []

        def branch(chosen: Any, clock: int, weight: float) -> States:
            rows = np.flatnonzero(chosen)
            weights, clocks = np.full(rows.size, weight), np.full(rows.size, clock)
            changed.append(Branches(states[rows], first + rows, weights, clocks))
            return changed[-1].states

        running = rules.running(states, self.setting)
        for number, clock in enumerate(rules.clocks):
            if clock.timing.rate_per_hour:
                rules.ring(branch(running[:, number], number, 1.0), slice(None), clock)
        for number, part in enumerate(rules.components, len(rules.clocks)):
            column = rules.column[part.name]
            for mode, share in enumerate(part.shares, 1):
                if share and part.name in self.structure.fallible:
                    branch(states[:, column] == 0, number, share)[:, column] = mode
        return [self.follow(joined(changed))] if changed else []

    def observe(self, event: str, batch: Branches, signals: Signals) -> tuple[Any, Any]:
        scope, tracked = self.structure.scope, self.structure.tracked
        count = len(batch.states)
        detectors = [one.component for one in scope.detections if one.event == event]
        if tracked.issuperset(detectors):
            return self.rules.outcome_chances(event, signals, count), None
        keys = self._interface(detectors)
        table = np.array([signals[key] for key in keys], dtype=bool).reshape(len(keys), count).T
        # A first look tells something of the hidden faults, which a second could not ignore.
        again = batch.states[:, LOOKS] > 0
        batch.states[again, FATE] = UNKNOWN
        batch.states[:, LOOKS] = 1
        weights, labels = np.ones((count, 3)), np.zeros((count, 3), dtype=np.intp)
        weights[again, 1:] = 0
        for row in np.flatnonzero(~again):
            sight = Sight(event, tuple(zip(keys, table[row].tolist(), strict=True)))
            labels[row] = 3 * self.sights.setdefault(sight, len(self.sights)) + np.arange(1, 4)
        return weights, labels

    def _interface(self, detectors: list[str]) -> list[Any]:
        """The tracked signals and delayed links that reach the detectors."""
        scope, tracked = self.structure.scope, self.structure.tracked
        ancestry = scope.ancestry(f"{name}.failed" for name in detectors)
        keys: list[Any] = []
        for part in scope.components:
            if part.name in ancestry & tracked:
                keys += part.signals
            elif part.name in ancestry:
                for link in scope.links_into[part.name]:
                    events = sorted(link.cause.names & scope.library.events.keys())
                    keys += events if link.timing.immediate else [link]
        return keys
