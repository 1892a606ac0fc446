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

import numpy as np
from numpy.polynomial import legendre

from workbench.barriers.detection import all_miss
from workbench.barriers.graphs import (
    HIT_ROW,
    UNKNOWN_ROW,
    Graph,
    Moves,
    Sight,
    Structure,
    graph_of,
    matrix_of,
    too_many_states,
)
from workbench.barriers.logic import Array
from workbench.barriers.quadrature import NODES, WEIGHTS, Solution, mesh
from workbench.barriers.rules import Rules, States, split_outcomes
from workbench.barriers.scenario import Phase, Scenario
from workbench.barriers.selection import Scope
from workbench.core.errors import LimitError, SolverError

_JUMPS_PER_VARYING_STEP = 4.0
_JUMPS_PER_CONSTANT_STEP = 200.0
_TOLERANCE = 1e-14
_MAX_TERMS = 2_000
_TERMS_PER_CHECK = 3  # A check costs more than a term.
# The work allowed, in steps times moves, for each state of max_states.
_WORK_PER_STATE = 100
_LEAST_WORK = 500_000
_CONSTANT_STEP_COST = 0.1
_STEP_OVERHEAD = 200
_STEPS_PER_BATCH = 64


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
    outcomes, stages = _Outcomes(scenario), []
    budget: float = max(_WORK_PER_STATE * max_states, _LEAST_WORK)
    for number, phase in enumerate(scenario.phases(points)):
        setting = phase.setting._replace(isolated=phase.setting.isolated & tracked)
        graph = graph_of(structure, setting, phase.renewed & tracked, states.tobytes(), number == 0)
        stages.append(_Stage(scenario, rules, graph, phase, outcomes))
        states, budget = graph.states, stages[-1].plan(budget)
    curve: list[float] = []
    for stage in stages:
        chances = stage.enter(chances)
        if not curve:
            curve.append(chances[HIT_ROW])
        chances = stage.cross(chances)
        curve.append(chances[HIT_ROW])
    solution = Solution.exact([0.0, *(stage.phase.end for stage in stages)], curve)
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


class _Outcomes:
    """The chances of never, late and on time, found for many steps at once."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.steps: list[Array] = []
        self.latest: dict[Sight, tuple[int, Array]] = {}

    def at(self, sight: Sight, hours: Array) -> Array:
        """The three chances, a row each."""
        event, known = sight
        misses = [all_miss(self.scenario, event, x, hours, known) for x in ("never", "not_on_time")]
        return split_outcomes(*misses)

    def during(self, sight: Sight, step: int) -> Array:
        """The same at the nodes of one of the `steps`."""
        batch, place = divmod(step, _STEPS_PER_BATCH)
        if sight not in self.latest or self.latest[sight][0] != batch:
            hours = np.concatenate(self.steps[step - place : step - place + _STEPS_PER_BATCH])
            self.latest[sight] = batch, self.at(sight, hours).reshape(3, -1, NODES.size)
        return self.latest[sight][1][:, place]


class _Stage:
    """One phase of the chain. Times are offsets from its start."""

    def __init__(
        self, scenario: Scenario, rules: Rules, graph: Graph, phase: Phase, outcomes: _Outcomes
    ) -> None:
        self.scenario, self.rules, self.graph, self.phase = scenario, rules, graph, phase
        self.outcomes, self.first_step = outcomes, len(outcomes.steps)
        self.widths: list[float] = []
        self.offsets: list[Array] = []
        self.constant_steps = 0

    def plan(self, budget: float) -> float:
        """Cut the phase into steps, and return what is left of the budget for work."""
        moves, length = self.graph.moves, self.phase.end - self.phase.start
        if not len(moves.sources) or not length:
            return budget
        lives = [self.scenario.life[part.name] for part in self.rules.components]
        # A labelled move has two siblings, and the three share the clock's rate.
        weights = np.where(moves.labels > 0, moves.weights / 3, moves.weights)[:, None]

        def jumps(low: float, high: float, nodes: Array) -> float:
            rates = self.clocks(low + (high - low) * nodes)[moves.clocks] * weights
            return (self.graph.out_of @ rates).max() * (high - low)

        if not moves.labels.any() and all(life.shape == 1 for life in lives):
            self.constant_steps = _step_count(
                jumps(0, length, NODES[:1]) / _JUMPS_PER_CONSTANT_STEP
            )
            return _spend(budget, self.constant_steps, len(moves.sources) * _CONSTANT_STEP_COST)
        for low, high in pairwise(mesh(self.phase.start, self.phase.end, 0, self.scenario.lives)):
            count = _step_count(jumps(low, high, NODES) / _JUMPS_PER_VARYING_STEP)
            budget = _spend(budget, count, len(moves.sources))
            self.widths += [(high - low) / count] * count
            self.offsets += [low + self.widths[-1] * (step + NODES) for step in range(count)]
        self.outcomes.steps += [self.phase.start + offsets for offsets in self.offsets]
        return budget

    def enter(self, chances: Array) -> Array:
        """The distribution at the phase's start, from that at the end of the one before."""
        entries, hour = self.graph.entries, np.array([self.phase.start])
        shares = self.shares(entries, 1, partial(self.outcomes.at, hours=hour))
        entering = chances[entries.sources] * shares[:, 0]
        return np.bincount(entries.targets, entering, len(self.graph.states)).astype(float)

    def cross(self, chances: Array) -> Array:
        """The distribution at the phase's end."""
        if self.constant_steps:
            return self.cross_constant(chances)
        for step in range(len(self.widths)):
            chances = self.advance(chances, step)
        return chances

    def shares(self, moves: Moves, count: int, outcomes: Callable[[Sight], Array]) -> Array:
        """The share of its clock's rate that each move takes, at each of `count` times."""
        labels = np.ones((3 * len(self.graph.sights) + 1, count))
        for number in {(label - 1) // 3 for label in set(moves.labels.tolist()) if label}:
            labels[3 * number + 1 : 3 * number + 4] = outcomes(self.graph.sights[number])
        return labels[moves.labels] * moves.weights[:, None]

    def clocks(self, offsets: Array) -> Array:
        """The rate of each clock."""
        rates = [np.full(offsets.size, x.timing.rate_per_hour) for x in self.rules.clocks]
        for part in self.rules.components:
            life = self.scenario.life[part.name]
            ages = life.rate * (life.age(self.phase.start) + offsets) if life.rate else 1 + offsets
            rates.append(life.shape * life.rate * ages ** (life.shape - 1))
        return np.array(rates)

    def cross_constant(self, chances: Array) -> Array:
        """With constant rates the integrals are known, and the series is plain uniformisation."""
        moves, size = self.graph.moves, len(self.graph.states)
        width = (self.phase.end - self.phase.start) / self.constant_steps
        rates = width * self.clocks(np.ones(1))[moves.clocks, 0] * moves.weights
        leaving, diagonal = np.bincount(moves.sources, rates, size), np.arange(size)
        where = np.concatenate([moves.targets, diagonal]), np.concatenate([moves.sources, diagonal])
        matrix = matrix_of(np.concatenate([rates, leaving.max() - leaving]), *where, (size, size))

        def terms(term: Array) -> Iterator[Array]:
            for order in range(1, _MAX_TERMS):
                yield (term := matrix @ term / order)

        for _ in range(self.constant_steps):
            chances = _series(chances, terms(chances), leaving.max())
        return chances

    def advance(self, chances: Array, step: int) -> Array:
        """One step with varying rates, short enough to hold only a few jumps of the chain."""
        moves, into = self.graph.moves, self.graph.into
        outcomes = partial(self.outcomes.during, step=self.first_step + step)
        rates = self.widths[step] * self.clocks(self.offsets[step])[moves.clocks]
        rates *= self.shares(moves, NODES.size, outcomes)
        leaving = self.graph.out_of @ rates
        staying = leaving.max() - leaving

        def terms(term: Array) -> Iterator[Array]:
            for _ in range(_MAX_TERMS):
                integrals = (into @ (term[moves.sources] * rates) + staying * term) @ _INTEGRATE
                term = integrals[:, :-1]
                yield integrals[:, -1]

        return _series(chances, terms(chances[:, None]), leaving.max())


def _spend(budget: float, steps: int, cost: float) -> float:
    budget -= steps * (cost + _STEP_OVERHEAD)
    if budget < 0:
        raise LimitError(
            "The rates are too fast, for the length of the work, to be solved exactly. "
            "Raise max_states, or use method='simulated'."
        )
    return budget


def _step_count(needed: float) -> int:
    return max(math.ceil(min(needed, 1e18)), 1)


def _series(first: Array, terms: Iterator[Array], pace: float) -> Array:
    """exp(-pace) times the sum of the terms, taken until no state gains any more."""
    total = first.copy()
    for order, term in enumerate(terms, 1):
        total += term
        due = order > pace and order % _TERMS_PER_CHECK == 0
        if due and (np.abs(term) <= _TOLERANCE * np.abs(total) + 1e-300).all():
            return np.maximum(total, 0.0) * math.exp(-pace)
    raise SolverError("The exact solution did not converge. Use method='simulated'.")
