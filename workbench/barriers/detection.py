"""The chance that all detectors miss an event, without listing their joint states.

A detector that depends on nothing else is one factor of a product. The rest, with their shared
causes and the votes among them, go into one decision diagram.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from workbench.barriers.library import Component, Detection
from workbench.barriers.logic import Array, Function, Logic
from workbench.barriers.scenario import Life, Scenario, within
from workbench.barriers.selection import Scope
from workbench.reliability.logic.circuit import FALSE, TRUE

# What is not to be summed out: signals by name, and whether each delayed link is active.
Known = tuple[tuple[Any, bool], ...]


class _Detectors(NamedTuple):
    """The `linked` detectors depend on the hidden faults of the `parts`."""

    plain: list[Detection]
    linked: list[Detection]
    parts: list[Component]


def all_miss(scenario: Scenario, event: str, outcome: str, hours: Array, known: Known) -> Array:
    """The chance of the outcome "not_on_time" or "never" for an event at each of the hours."""
    plain, linked, parts = _detectors(scenario.scope, event, outcome, known)
    product = _plain_product(scenario, plain, outcome, hours)
    if not linked:
        return product
    lives = [scenario.life[part.name] for part in parts]
    given = tuple((life.deviation, life.items == 0) for life in lives)
    hazard = _hazards(lives, hours)
    true, false = np.zeros((2, len(lives), 3, hours.size))
    for row, life in enumerate(lives):
        if life.outages:
            true[row, 1] = within(life.outages, hours)
        if life.deviation:
            true[row, 2] = hours < life.deviation_until
    false[:] = 1 - true
    true[:, 0], false[:, 0] = -np.expm1(-hazard), np.exp(-hazard)
    function = _linked_function(scenario.scope, event, outcome, known, given)
    return product * function(true.reshape(-1, hours.size), false.reshape(-1, hours.size))


@lru_cache(maxsize=1024)
def _detectors(scope: Scope, event: str, outcome: str, known: Known) -> _Detectors:
    signals = dict(known)
    plain: list[Detection] = []
    linked: list[Detection] = []
    for one in scope.detections:
        if one.event == event and min(getattr(one, outcome)) < 1:
            alone = one.component not in scope.entangled
            (plain if alone and f"{one.component}.failed" not in signals else linked).append(one)
    ancestry = scope.ancestry(f"{one.component}.failed" for one in linked)
    parts = [x for x in scope.components if x.name in ancestry and x.signals[-1] not in signals]
    return _Detectors(plain, linked, parts)


def _hazards(lives: Sequence[Life], hours: Array) -> Array:
    """The cumulative hazard, with a row a life."""
    births, rates = np.reshape([(x.births[0], x.rate) for x in lives], (-1, 2)).T[:, :, None]
    hazard = (hours - births) * rates
    for row, life in enumerate(lives):
        if life.shape != 1 or len(life.births) > 1:
            hazard[row] = life.cumulative_hazard(life.age(hours))
    return hazard


def _plain_product(
    scenario: Scenario, detections: list[Detection], outcome: str, hours: Array
) -> Array:
    """The product for detectors that depend on nothing else, all in one matrix for speed."""
    if not detections:
        return np.ones_like(hours)
    lives = [scenario.life[one.component] for one in detections]
    hazard = _hazards(lives, hours)
    sound, faulty = np.exp(-hazard), -np.expm1(-hazard)
    chances = np.array([(getattr(x, outcome)[0], x.when_faulty[outcome]) for x in detections])
    miss = chances[:, :1] * sound + chances[:, 1:] * faulty
    for row, (one, life) in enumerate(zip(detections, lives, strict=True)):
        if life.deviation:
            in_modes = getattr(one, outcome)[1:]
            modes = scenario.scope.library.components[one.component].modes
            least = in_modes[modes.index(life.deviation)]
            deviated = least * sound[row] + np.maximum(in_modes, least) @ one.shares * faulty[row]
            miss[row] = np.where(hours < life.deviation_until, deviated, miss[row])
        if life.outages or life.items == 0:
            miss[row, within(life.outages, hours) | (life.items == 0)] = 1.0
    return miss.prod(axis=0)


@lru_cache(maxsize=256)
def _linked_function(
    scope: Scope, event: str, outcome: str, known: Known, given: tuple[tuple[str | None, bool], ...]
) -> Function:
    """Each part has three inputs: whether it has a fault, is isolated, and still deviates."""
    _, linked, parts = _detectors(scope, event, outcome, known)
    draws = sum(2 + len(part.modes) for part in parts) + sum(len(one.never) for one in linked)
    logic = Logic(scope, draws)
    logic.signals |= {key: TRUE if value else FALSE for key, value in known}
    for part, (deviation, used_up) in zip(parts, given, strict=True):
        faulty, isolated, deviating = logic.input(), logic.input(), logic.input()
        errors = [logic.circuit.all_of([faulty, mode]) for mode in logic.modes(part)]
        deviations = {deviation: deviating} if deviation else {}
        logic.set_signals(part, errors, deviations, isolated, used_up)
    misses = [_miss(logic, one, getattr(one, outcome)) for one in linked]
    return logic.function(logic.circuit.all_of(misses), in_order=False)


def _miss(logic: Logic, detection: Detection, chances: tuple[float, ...]) -> int:
    """Of several modes the worst counts, so one uniform number is held against all the chances."""
    either, both = logic.circuit.any_of, logic.circuit.all_of
    below, last = {0.0: FALSE}, 0.0
    for chance in sorted(set(chances) - {0.0}):
        step = logic.draw((chance - last) / (1 - last), (1 - chance) / (1 - last))
        below[chance], last = either([below[last], step]), chance
    part = logic.scope.library.components[detection.component]
    *modes, isolated, failed = map(logic.signals.__getitem__, part.signals)
    healthy, *in_modes = chances
    # Leaving out "in no mode" where it makes no difference keeps the diagram in small modules.
    sound = TRUE if healthy <= min(in_modes) else either(modes) ^ 1
    states = zip([sound, *modes], chances, strict=True)
    out = failed if part.kind == "consumable" else isolated
    return either([out, *(both([state, below[chance]]) for state, chance in states)])
