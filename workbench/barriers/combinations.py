"""The exact route for a combination of many components' failures, by a decision diagram.

Hidden faults only accumulate. So a condition without negation holds at some time in the work if
and only if it holds at the work's end, or just before something is restored.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from workbench.barriers.library import Component
from workbench.barriers.quadrature import Solution
from workbench.barriers.scenario import Life, Phase, Scenario
from workbench.barriers.selection import Scope
from workbench.core.expressions import Expression, Name, Number, Operation
from workbench.reliability.logic.circuit import FALSE, TRUE, Circuit

# Up to this many joint states the chain is as quick, and it gives a curve over time as well.
_FEW_STATES = 100
_FEW_DRAWS = 160

# From a peak's end, and the ends of all peaks in the same life: when to count the faults.
_Moment = Callable[[float, list[float]], float]


def applies(scope: Scope) -> bool:
    """Whether the metric is a large vote on failures, with no event, wait or negation behind it."""
    condition = scope.metric.condition
    if condition is None or scope.events or scope.delayed_links:
        return False
    states = math.prod(len(part.modes) + 1 for part in scope.components)
    conditions = [condition, *(link.cause for link in scope.links)]
    return states > _FEW_STATES and all(map(_is_vote, conditions))


def _as_vote(condition: Expression) -> tuple[int, tuple[Expression, ...]] | None:
    """An `and`, an `or` or `a + b + c >= k`, as the number needed and the parts."""
    if not isinstance(condition, Operation):
        return None
    operator, operands = condition.operator, condition.operands
    if operator in ("and", "or"):
        return len(operands) if operator == "and" else 1, operands
    if operator in (">=", ">") and isinstance(limit := operands[1], Number):
        needed = math.ceil(limit.value) if operator == ">=" else math.floor(limit.value) + 1
        return needed, _terms(operands[0])
    return None


def _terms(total: Expression) -> tuple[Expression, ...]:
    if isinstance(total, Operation) and total.operator == "+":
        return tuple(term for part in total.operands for term in _terms(part))
    return (total,)


def _is_vote(condition: Expression) -> bool:
    vote = _as_vote(condition)
    return isinstance(condition, Name) or (vote is not None and all(map(_is_vote, vote[1])))


def solve(scenario: Scenario) -> Solution:
    """The probability at the end of the work, without a curve."""
    return Solution.exact([scenario.hours], [_probability(scenario, lambda hour, _: hour)])


def is_large(scenario: Scenario) -> bool:
    """Whether so many components meet so many restorations that the diagram may be slow."""
    return len(_peaks(scenario)) * len(scenario.lives) > _FEW_DRAWS


def bounds(scenario: Scenario) -> Solution:
    """Quick bounds, from freezing each life's faults as they are at its first peak, or its last."""
    low = _probability(scenario, lambda _, hours: hours[0])
    high = _probability(scenario, lambda _, hours: hours[-1])
    return Solution(high, low, high, "bounded", (scenario.hours,), (high,))


def _peaks(scenario: Scenario) -> list[Phase]:
    phases = scenario.phases()
    return [before for before, after in pairwise(phases) if _restores(before, after)] + phases[-1:]


def _probability(scenario: Scenario, faults_at: _Moment) -> float:
    from workbench.reliability.logic.structure import Structure

    scope, peaks = scenario.scope, _peaks(scenario)
    assert scope.metric.condition is not None
    capacity = sum(len(peaks) * (len(part.modes) + 1) for part in scope.components)
    variables = _Variables(capacity)
    circuit = variables.circuit
    errors = {
        part.name: variables.errors(part, life, peaks, faults_at)
        for part, life in zip(scope.components, scenario.lives, strict=True)
    }
    met = []
    for number, phase in enumerate(peaks):
        signals: dict[str, int] = {}
        for part in scope.components:
            modes = dict(zip(part.modes, errors[part.name][number], strict=True))
            for link in scope.links_into[part.name]:
                cause = _literal(circuit, link.cause, signals)
                modes[link.mode] = circuit.any_of([modes[link.mode], cause])
            modes |= {x: TRUE for x in modes if f"{part.name}.{x}" in phase.setting.deviations}
            isolated = TRUE if part.name in phase.setting.isolated else FALSE
            used_up = TRUE if scenario.life[part.name].items == 0 else FALSE
            failed = circuit.any_of([*modes.values(), isolated, used_up])
            signals |= zip(part.signals, [*modes.values(), isolated, failed], strict=True)
        met.append(_literal(circuit, scope.metric.condition, signals))
    structure = Structure(circuit, circuit.any_of(met), trust_order=True)
    return min(float(structure.chances(variables.true, variables.false)[0, 0]), 1.0)


def _restores(before: Phase, after: Phase) -> bool:
    old, new = before.setting, after.setting
    return bool(after.renewed or old.isolated - new.isolated or old.deviations - new.deviations)


def _literal(circuit: Circuit, condition: Expression, signals: dict[str, int]) -> int:
    if isinstance(condition, Name):
        return signals[condition.name]
    vote = _as_vote(condition)
    assert vote is not None
    return circuit.at_least(vote[0], [_literal(circuit, part, signals) for part in vote[1]])


class _Variables:
    """Independent yes-or-no draws from which the faults are built."""

    def __init__(self, capacity: int) -> None:
        self.circuit = Circuit(capacity)
        self.true, self.false = np.zeros((capacity, 1)), np.ones((capacity, 1))
        self.count = 0

    def draw(self, true: float, false: float) -> int:
        if not true or not false:
            return TRUE if true else FALSE
        self.true[self.count], self.false[self.count] = true, false
        self.count += 1
        return self.circuit.variable(self.count - 1)

    def errors(
        self, part: Component, life: Life, peaks: list[Phase], faults_at: _Moment
    ) -> list[list[int]]:
        """For the end of each peak, whether the component has a fault in each of its modes."""
        ends: dict[float, list[float]] = {}
        for phase in peaks:
            birth = max(hour for hour in life.births if hour <= phase.start)
            ends.setdefault(birth, []).append(phase.end)
        found = []
        for birth, hours in ends.items():
            faulty, hazard, modes = FALSE, 0.0, self.modes(part)
            for hour in hours:
                total = min(float(life.cumulative_hazard(faults_at(hour, hours) - birth)), 1e300)
                new = self.draw(-math.expm1(hazard - total), math.exp(hazard - total))
                faulty, hazard = self.circuit.any_of([faulty, new]), total
                found.append([self.circuit.all_of([faulty, mode]) for mode in modes])
        return found

    def modes(self, part: Component) -> list[int]:
        """Which mode a fault will have: the first whose draw comes up."""
        modes, undecided = [], TRUE
        for number, share in enumerate(part.shares):
            later = math.fsum(part.shares[number + 1 :])
            chosen = self.draw(share / (share + later), later / (share + later)) if share else FALSE
            modes.append(self.circuit.all_of([undecided, chosen]))
            undecided = self.circuit.all_of([undecided, chosen ^ 1])
        return modes
