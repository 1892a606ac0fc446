"""The chance that all detectors miss an event, without listing their joint states.

Each detector gives a factor over the own faults of the components that can disable it. Those
faults are independent, so they are summed out one at a time (variable elimination).
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.barriers.library import Detection
from workbench.barriers.scenario import Scenario, within
from workbench.barriers.signals import component_signals, holds, miss_chance
from workbench.core.errors import LimitError

_MAX_FACTOR_SIZE = 20_000_000

Array = NDArray[np.float64]


class _Factor(NamedTuple):
    """A table with an axis for the fault of each component, then one for time."""

    components: tuple[str, ...]
    table: Array


def all_miss(
    scenario: Scenario, event: str, outcome: str, hours: Array, known: Mapping[Any, Any]
) -> Array:
    """The chance of the outcome "not_on_time" or "never" for an event at each of the hours.

    `known` holds what is not to be summed out: signals by name, and whether each delayed link
    is active.
    """
    scope = scenario.scope
    plain: list[Detection] = []
    linked: list[Detection] = []
    for one in scope.detections:
        if one.event == event and min(getattr(one, outcome)) < 1:
            alone = one.component not in scope.entangled and f"{one.component}.failed" not in known
            (plain if alone and not scenario.life[one.component].deviation else linked).append(one)
    factors = [_factor(scenario, one, outcome, hours, known) for one in linked]
    return _plain_product(scenario, plain, outcome, hours) * _eliminate(scenario, factors, hours)


def _plain_product(
    scenario: Scenario, detections: list[Detection], outcome: str, hours: Array
) -> Array:
    """The product for detectors that depend on nothing else, all in one matrix for speed."""
    if not detections:
        return np.ones_like(hours)
    lives = [scenario.life[one.component] for one in detections]
    hazard = (hours - np.array([[life.births[0]] for life in lives])) * [[x.rate] for x in lives]
    for row, life in enumerate(lives):
        if life.shape != 1 or len(life.births) > 1:
            hazard[row] = life.cumulative_hazard(life.age(hours))
    healthy = np.array([[getattr(one, outcome)[0]] for one in detections])
    faulty = np.array([[one.when_faulty[outcome]] for one in detections])
    miss = healthy * np.exp(-hazard) - faulty * np.expm1(-hazard)
    for row, life in enumerate(lives):
        if life.outages or life.items == 0:
            miss[row, within(life.outages, hours) | (life.items == 0)] = 1.0
    return miss.prod(axis=0)


def _factor(
    scenario: Scenario, detection: Detection, outcome: str, hours: Array, known: Mapping[Any, Any]
) -> _Factor:
    scope = scenario.scope
    ancestry = scope.ancestry([f"{detection.component}.failed"])
    parts = [x for x in scope.components if x.name in ancestry and f"{x.name}.failed" not in known]
    shape = (*(len(part.modes) + 1 for part in parts), hours.size)
    _check_size(shape)
    signals = dict(known)
    for part, error in zip(parts, np.indices(shape, sparse=True), strict=False):
        life = scenario.life[part.name]
        imposed = [
            (link.mode, holds(link.cause, signals) if link.timing.immediate else known[link])
            for link in scope.links_into[part.name]
        ]
        if life.deviation:
            imposed.append((life.deviation, hours < life.deviation_until))
        isolated = within(life.outages, hours)
        signals |= component_signals(part, error, isolated, life.items == 0, imposed)
    detector = scope.library.components[detection.component]
    table = miss_chance(detection, outcome, detector, signals)
    return _Factor(tuple(part.name for part in parts), np.broadcast_to(table, shape))


def _eliminate(scenario: Scenario, factors: list[_Factor], hours: Array) -> Array:
    parts = {part.name: part for part in scenario.scope.components}
    order = {name: number for number, name in enumerate(parts)}
    while neighbours := _neighbours(factors):
        name = min(neighbours, key=lambda one: (len(neighbours[one]), -order[one]))
        names = sorted(neighbours[name], key=order.__getitem__)
        _check_size((*(len(parts[one].modes) + 1 for one in names), hours.size))
        chances = _Factor((name,), scenario.life[name].error_chances(parts[name], hours))
        product: Any = 1.0
        for factor in (chances, *(one for one in factors if name in one.components)):
            absent = [axis for axis, one in enumerate(names) if one not in factor.components]
            product = product * np.expand_dims(factor.table, absent)
        summed = _Factor(tuple(x for x in names if x != name), product.sum(axis=names.index(name)))
        factors = [summed, *(one for one in factors if name not in one.components)]
    return math.prod((one.table for one in factors), start=np.ones_like(hours))


def _neighbours(factors: list[_Factor]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}
    for factor in factors:
        for name in factor.components:
            found.setdefault(name, set()).update(factor.components)
    return found


def _check_size(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > _MAX_FACTOR_SIZE:
        raise LimitError(
            "The detectors share too many components to be summed exactly. Use method='simulation'."
        )
