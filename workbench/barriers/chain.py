"""The exact route for events that depend on each other: a Markov chain whose rates vary in time.

Only components that steer events are in the chain's state. Detectors are summed out as in the
quadrature, which is exact while a history tries them at most once. The chance of a second try is
kept apart, and is the width of the resulting bounds.

Each step solves p' = pQ(t) by the series of uniformisation, with its nested integrals taken on
Gauss nodes. No term is negative, so small probabilities keep their relative accuracy.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from workbench.barriers.detection import Array, all_miss
from workbench.barriers.graphs import (
    HIT_ROW,
    UNKNOWN_ROW,
    Graph,
    Moves,
    Structure,
    graph_of,
    too_many_states,
)
from workbench.barriers.quadrature import NODES, WEIGHTS, Solution, mesh
from workbench.barriers.rules import Rules, States, split_outcomes
from workbench.barriers.scenario import Phase, Scenario
from workbench.barriers.selection import Scope
from workbench.core.errors import LimitError, SolverError

_JUMPS_PER_VARYING_STEP = 4.0
_JUMPS_PER_CONSTANT_STEP = 200.0
_TOLERANCE = 1e-14
_MAX_TERMS = 2_000
# The work allowed, in steps times moves, for each state of max_states.
_WORK_PER_STATE = 100
_LEAST_WORK = 500_000
_CONSTANT_STEP_COST = 0.1
_STEP_OVERHEAD = 200

# Takes a distribution and the number of a step, and gives the distribution after that step.
Step = Callable[[Array, int], Array]


def _integration_matrix() -> Array:
    """Takes a function's values at the nodes to its integrals from 0 to each node, and to 1."""
    roots = 2 * NODES - 1
    coefficients = np.linalg.inv(legendre.legvander(roots, roots.size - 1))
    integrals = legendre.legval(roots, legendre.legint(coefficients, lbnd=-1)) / 2
    return np.column_stack([integrals, WEIGHTS])


_INTEGRATE = _integration_matrix()


def steering(scope: Scope) -> frozenset[str]:
    """The components whose state matters at other moments than that of a detection."""
    signals = [name for event in scope.events for name in event.signals_read]
    signals += [name for link in scope.delayed_links for name in link.cause.names]
    if scope.metric.condition is not None:
        signals += scope.metric.condition.names
    return scope.ancestry(signals)


def solve(scenario: Scenario, points: int, tracked: frozenset[str], max_states: int) -> Solution:
    """Carry the state's distribution through the phases. Raises LimitError if it is too large."""
    fallible = frozenset(name for name in tracked if scenario.life[name].rate)
    structure = Structure(scenario.scope, tracked, fallible, max_states)
    rules = Rules(scenario.scope, tracked)
    states, chances = _initial(scenario, rules, structure)
    hours, curve = [0.0], []
    budget: float = max(_WORK_PER_STATE * max_states, _LEAST_WORK)
    for number, phase in enumerate(scenario.phases(points)):
        graph = graph_of(structure, phase.setting, phase.renewed, states.tobytes(), number == 0)
        rates = _Rates(scenario, rules, graph, phase)
        states, chances = graph.states, rates.enter(chances)
        if number == 0:
            curve.append(chances[HIT_ROW])
        chances, budget = rates.cross(chances, budget)
        hours.append(phase.end)
        curve.append(chances[HIT_ROW])
    solution = Solution.exact(hours, curve)
    if chances[UNKNOWN_ROW] <= 0:
        return solution
    high = min(solution.low + float(chances[UNKNOWN_ROW]), 1.0)
    curve = [*solution.curve[:-1], high]
    return solution._replace(probability=high, high=high, method="bounded", curve=tuple(curve))


def _initial(scenario: Scenario, rules: Rules, structure: Structure) -> tuple[States, Array]:
    states = rules.blank(1, lambda name: scenario.life[name].items)
    chances = np.ones(1)
    for part in rules.components:
        if part.name in structure.fallible:
            errors = np.flatnonzero([1.0, *part.shares])
            if len(states) * errors.size > structure.max_states:
                raise too_many_states(structure.max_states)
            own = scenario.life[part.name].error_chances(part, 0.0)[errors]
            states = np.repeat(states, errors.size, axis=0)
            states[:, rules.column[part.name]] = np.tile(errors, chances.size)
            chances = np.outer(chances, own).ravel()
    return states, chances


class _Rates:
    """The rates of one phase's moves, at offsets from its start."""

    def __init__(self, scenario: Scenario, rules: Rules, graph: Graph, phase: Phase) -> None:
        self.scenario, self.rules, self.graph, self.phase = scenario, rules, graph, phase

    def enter(self, chances: Array) -> Array:
        """The distribution at the phase's start, from that at the end of the one before."""
        entries = self.graph.entries
        entering = chances[entries.sources] * self.shares(entries, np.zeros(1))[:, 0]
        return np.bincount(entries.targets, entering, len(self.graph.states)).astype(float)

    def cross(self, chances: Array, budget: float) -> tuple[Array, float]:
        """The distribution at the phase's end, and what is left of the budget for work."""
        moves = self.graph.moves
        if not len(moves.sources) or self.phase.end == self.phase.start:
            return chances, budget
        lives = [self.scenario.life[part.name] for part in self.rules.components]
        constant = not moves.labels.any() and all(life.shape == 1 for life in lives)
        runs = list(self.constant_steps() if constant else self.varying_steps())
        cost = len(moves.sources) * (_CONSTANT_STEP_COST if constant else 1) + _STEP_OVERHEAD
        budget -= sum(count for _, count in runs) * cost
        if budget < 0:
            raise LimitError(
                "The rates are too fast, for the length of the work, to be solved exactly. "
                "Raise max_states, or use method='simulation'."
            )
        for advance, count in runs:
            for step in range(count):
                chances = advance(chances, step)
        return chances, budget

    def shares(self, moves: Moves, offsets: Array) -> Array:
        """The share of its clock's rate that each move takes."""
        hours = self.phase.start + offsets
        labels = np.ones((3 * len(self.graph.sights) + 1, offsets.size))
        for number in np.unique((moves.labels[moves.labels > 0] - 1) // 3):
            event, known = self.graph.sights[number]
            never = all_miss(self.scenario, event, "never", hours, dict(known))
            not_on_time = all_miss(self.scenario, event, "not_on_time", hours, dict(known))
            labels[3 * number + 1 : 3 * number + 4] = split_outcomes(never, not_on_time)
        return labels[moves.labels] * moves.weights[:, None]

    def clocks(self, offsets: Array) -> Array:
        """The rate of each clock."""
        rates = [np.full(offsets.size, x.timing.rate_per_hour) for x in self.rules.clocks]
        for part in self.rules.components:
            life = self.scenario.life[part.name]
            ages = life.rate * (life.age(self.phase.start) + offsets) if life.rate else 1 + offsets
            rates.append(life.shape * life.rate * ages ** (life.shape - 1))
        return np.array(rates)

    def constant_steps(self) -> Iterator[tuple[Step, int]]:
        """With constant rates the integrals are known, and the series is plain uniformisation."""
        moves, size = self.graph.moves, len(self.graph.states)
        rates = self.clocks(np.ones(1))[moves.clocks, 0] * moves.weights
        leaving = np.bincount(moves.sources, rates, size)
        length = self.phase.end - self.phase.start
        count = _step_count(leaving.max() * length / _JUMPS_PER_CONSTANT_STEP)
        diagonal = np.arange(size)
        entries = np.concatenate([rates, leaving.max() - leaving]) * (length / count)
        where = np.concatenate([moves.targets, diagonal]), np.concatenate([moves.sources, diagonal])
        matrix = _sparse(entries, *where, (size, size))

        def terms(term: Array) -> Iterator[Array]:
            for order in range(1, _MAX_TERMS):
                yield (term := matrix @ term / order)

        pace = leaving.max() * length / count
        yield lambda chances, _: _series(chances, terms(chances), pace), count

    def varying_steps(self) -> Iterator[tuple[Step, int]]:
        """Runs of equal steps, each short enough to hold only a few jumps of the chain."""
        moves = self.graph.moves
        each, shape = np.arange(moves.sources.size), (len(self.graph.states), moves.sources.size)
        into = _sparse(np.ones(each.size), moves.targets, each, shape)
        out_of = _sparse(np.ones(each.size), moves.sources, each, shape)

        def advance(start: float, width: float, chances: Array, step: int) -> Array:
            offsets = start + width * (step + NODES)
            rates = width * self.clocks(offsets)[moves.clocks] * self.shares(moves, offsets)
            leaving = out_of @ rates
            staying = leaving.max() - leaving

            def terms(term: Array) -> Iterator[Array]:
                for _ in range(_MAX_TERMS):
                    integrals = (into @ (term[moves.sources] * rates) + staying * term) @ _INTEGRATE
                    term = integrals[:, :-1]
                    yield integrals[:, -1]

            return _series(chances, terms(chances[:, None]), leaving.max())

        # A labelled move has two siblings, and the three share the clock's rate.
        weights = np.where(moves.labels > 0, moves.weights / 3, moves.weights)[:, None]
        for low, high in pairwise(mesh(self.phase.start, self.phase.end, 0, self.scenario.lives)):
            rates = self.clocks(low + (high - low) * NODES)[moves.clocks] * weights
            count = _step_count((out_of @ rates).max() * (high - low) / _JUMPS_PER_VARYING_STEP)
            yield partial(advance, low, (high - low) / count), count


def _step_count(needed: float) -> int:
    return max(math.ceil(min(needed, 1e18)), 1)


def _sparse(values: Array, rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csr_array

    return csr_array((values, (rows, columns)), shape=shape)


def _series(first: Array, terms: Iterator[Array], pace: float) -> Array:
    """exp(-pace) times the sum of the terms, taken until no state gains any more."""
    total = first.copy()
    for order, term in enumerate(terms, 1):
        total += term
        if order > pace and (np.abs(term) <= _TOLERANCE * np.abs(total) + 1e-300).all():
            return np.maximum(total, 0.0) * math.exp(-pace)
    raise SolverError("The exact solution did not converge. Use method='simulation'.")
