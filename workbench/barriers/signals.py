"""A component's signals and its chances of missing an event, for whole arrays of states."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from workbench.barriers.library import Component, Detection
from workbench.core.errors import InputError
from workbench.core.expressions import Expression


def holds(condition: Expression | None, signals: Mapping[str, Any]) -> Any:
    """Whether the condition is true. No condition always is."""
    if condition is None:
        return np.True_
    value = condition.evaluate(signals)
    if np.isnan(value).any():
        raise InputError(f"The condition '{condition}' is undefined in some state. Rewrite it.")
    return np.not_equal(value, 0)


def component_signals(
    component: Component,
    error: Any,
    isolated: Any,
    used_up: Any,
    imposed: Iterable[tuple[str, Any]],
) -> dict[str, Any]:
    """The signals, from its own fault (0 or a mode's number) and the modes imposed from outside."""
    modes = {mode: np.equal(error, number) for number, mode in enumerate(component.modes, 1)}
    for mode, active in imposed:
        modes[mode] = modes[mode] | active
    failed = np.logical_or(isolated, used_up)
    for active in modes.values():
        failed = failed | active
    return dict(zip(component.signals, [*modes.values(), isolated, failed], strict=True))


def miss_chance(
    detection: Detection, outcome: str, component: Component, signals: Mapping[str, Any]
) -> Any:
    """The chance of the outcome "not_on_time" or "never". Of several modes the worst counts."""
    healthy, *in_modes = getattr(detection, outcome)
    *modes, isolated, failed = (signals[name] for name in component.signals)
    worst: Any = 0.0
    in_a_mode: Any = False
    for chance, active in zip(in_modes, modes, strict=True):
        worst = np.maximum(worst, chance * active)
        in_a_mode = in_a_mode | active
    return np.where(isolated, 1.0, np.where(in_a_mode, worst, np.where(failed, 1.0, healthy)))
