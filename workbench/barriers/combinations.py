"""The exact route for a combination of many components' failures, by a decision diagram.

Hidden faults only accumulate. So a condition without negation holds at some time in the work if
and only if it holds at a *peak*: the work's end, or just before something is restored.
"""

import math
from bisect import bisect_right
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from workbench.barriers.conditions import is_vote
from workbench.barriers.logic import Function, Logic
from workbench.barriers.quadrature import Solution
from workbench.barriers.scenario import Phase, Scenario, Setting
from workbench.barriers.selection import Scope
from workbench.reliability.logic.circuit import FALSE, TRUE
from workbench.reliability.logic.structure import MAX_NODES

# Up to this many joint states the chain is as quick, and it gives a curve over time as well.
_FEW_STATES = 100
_FEW_DRAWS = 160


class _Peak(NamedTuple):
    """`lives` numbers the life that each component is in."""

    setting: Setting
    lives: tuple[int, ...]


def has_many_states(scope: Scope) -> bool:
    """Whether the components have too many joint states for a chain to be quick."""
    return math.prod(len(part.modes) + 1 for part in scope.components) > _FEW_STATES


def applies(scope: Scope) -> bool:
    """Whether the metric is a large vote on failures, with no event, wait or negation behind it."""
    condition = scope.metric.condition
    if condition is None or scope.events or scope.delayed_links:
        return False
    conditions = [condition, *(link.cause for link in scope.links)]
    return has_many_states(scope) and all(map(is_vote, conditions))


def is_large(scenario: Scenario) -> bool:
    """Whether so many components meet so many restorations that the diagram may be slow."""
    restorations = {end for life in scenario.lives for _, end in life.outages} | {math.inf}
    restorations.update(x for life in scenario.lives for x in life.births[1:])
    restorations.update(life.deviation_until for life in scenario.lives)
    return len(restorations) * len(scenario.lives) > _FEW_DRAWS


def solve(scenario: Scenario, *, frozen: bool = False, max_nodes: int = MAX_NODES) -> Solution:
    """The probability at the end of the work, without a curve.

    `frozen` gives quick bounds, from holding each life's faults as they are at its first peak, or
    at its end.
    """
    peaks = _peaks(scenario, frozen)
    gains = []
    for number, life in enumerate(scenario.lives):
        ends = (*life.births[1:], scenario.hours)
        before: dict[int, float] = {}
        for peak, hour in peaks.items():
            birth = life.births[spell := peak.lives[number]]
            if frozen and spell in before:
                continue
            ages = (hour - birth, ends[spell] - birth) if frozen else (hour - birth,)
            totals = [min(life.cumulative_hazard(age), 1e300) for age in ages]
            gains.append([total - before.get(spell, 0.0) for total in totals])
            before[spell] = totals[0]
    used_up = frozenset(name for name, life in scenario.life.items() if life.items == 0)
    function = _function(scenario.scope, tuple(peaks), used_up, frozen, max_nodes)
    hazards = np.array(gains)
    low, high = function(-np.expm1(-hazards), np.exp(-hazards))[[0, -1]].tolist()
    method = "bounded" if low < high else "exact"
    return Solution(high, min(low, high), high, method, (scenario.hours,), (high,))


def _peaks(scenario: Scenario, frozen: bool) -> dict[_Peak, float]:
    """The peaks with their hours, without those at which another would be met as well."""
    phases = scenario.phases()
    ends = [before for before, after in pairwise(phases) if _restores(before, after)] + phases[-1:]
    peaks: dict[_Peak, float] = {}
    for phase in ends:
        lives = tuple(bisect_right(life.births, phase.start) - 1 for life in scenario.lives)
        new = _Peak(phase.setting, lives)
        peaks = {old: hour for old, hour in peaks.items() if not _covers(new, old)}
        if not (frozen and any(_covers(old, new) for old in peaks)):
            peaks[new] = phase.end
    return peaks


def _restores(before: Phase, after: Phase) -> bool:
    return bool(after.renewed) or not _includes(after.setting, before.setting)


def _covers(peak: _Peak, other: _Peak) -> bool:
    return _includes(peak.setting, other.setting) and peak.lives == other.lives


def _includes(setting: Setting, other: Setting) -> bool:
    return setting.isolated >= other.isolated and setting.deviations >= other.deviations


@lru_cache(maxsize=256)
def _function(
    scope: Scope, peaks: tuple[_Peak, ...], used_up: frozenset[str], frozen: bool, max_nodes: int
) -> Function:
    """An input says whether a component has had a fault since its peak before, or its birth."""
    assert scope.metric.condition is not None
    logic = Logic(scope, sum(len(peaks) * len(part.modes) for part in scope.components))
    either, both = logic.circuit.any_of, logic.circuit.all_of
    errors: list[list[list[int]]] = [[] for _ in peaks]
    for number, part in enumerate(scope.components):
        spell = None
        for found, peak in zip(errors, peaks, strict=True):
            if spell != peak.lives[number]:
                spell, modes, faulty = peak.lives[number], logic.modes(part), logic.input()
            elif not frozen:
                faulty = either([faulty, logic.input()])
            found.append([both([faulty, mode]) for mode in modes])
    met = []
    for found, ((isolated, known, _), _) in zip(errors, peaks, strict=True):
        for part, own in zip(scope.components, found, strict=True):
            deviations = {mode: TRUE for mode in part.modes if f"{part.name}.{mode}" in known}
            out = TRUE if part.name in isolated else FALSE
            logic.set_signals(part, own, deviations, out, part.name in used_up)
        met.append(logic.literal(scope.metric.condition))
    return logic.function(either(met), in_order=True, max_nodes=max_nodes)
