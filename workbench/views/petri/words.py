"""A net's parts in words."""

import math

import pandas as pd

from workbench.core.expressions import Expression, Number, quote
from workbench.core.laws import Lognormal, Weibull
from workbench.petri import At, Case, Fixed, Immediate, Net, Rate, Transition

_KINDS = {
    Immediate: "immediate",
    Rate: "exponential",
    Fixed: "fixed delay",
    At: "at set times",
    Weibull: "Weibull",
    Lognormal: "lognormal",
}


def kind(transition: Transition) -> str:
    """The kind of a transition's delay."""
    return _KINDS.get(type(transition.delay), "untimed")


def _short(expression: Expression) -> str:
    return f"{expression.value:.4g}" if isinstance(expression, Number) else str(expression)


def timing(transition: Transition) -> str:
    """The figures of a transition's delay; nothing if it has only the usual ones."""
    delay, parts = transition.delay, []
    if isinstance(delay, Immediate) and delay.weight != Number(1):
        parts.append(f"weight {_short(delay.weight)}")
    elif isinstance(delay, Rate):
        parts.append(f"rate {_short(delay.rate)}{' each' * (transition.servers > 1)}")
    elif isinstance(delay, Fixed):
        parts.append(f"after {_short(delay.delay)}")
    elif isinstance(delay, At):
        if delay.times != (delay.every,):
            parts.append("at " + ", ".join(f"{time:g}" for time in delay.times))
        if delay.every:
            parts.append(f"every {delay.every:g}")
    elif isinstance(delay, Weibull):
        parts.append(f"Weibull({delay.shape:.3g}, {delay.scale:.4g})")
    elif isinstance(delay, Lognormal):
        parts.append(f"lognormal({delay.mu:.3g}, {delay.sigma:.3g})")
    if (priority := getattr(delay, "priority", 1)) != 1:
        parts.append(f"priority {priority}")
    return ", ".join(parts)


def _full_timing(transition: Transition) -> str:
    parts = [kind(transition), timing(transition)]
    if transition.servers != 1:
        parts.append(
            f"{'infinite' if transition.servers == math.inf else transition.servers} servers"
        )
    if transition.memory == "age":
        parts.append("clock pauses while disabled")
    return ", ".join(filter(None, parts))


def _needs(transition: Transition) -> str:
    parts = [f"{quote(place)} >= {weight}" for place, weight in transition.inputs.items()]
    parts += [f"{quote(place)} < {weight}" for place, weight in transition.inhibitors.items()]
    return "; ".join([*parts, *([str(transition.guard)] if transition.guard else [])])


def _gives(part: Transition | Case) -> list[str]:
    outputs = [f"{quote(place)} += {weight}" for place, weight in part.outputs.items()]
    return outputs + [f"{quote(place)} = {value}" for place, value in part.assign.items()]


def _does(transition: Transition) -> str:
    parts = [f"{quote(place)} -= {weight}" for place, weight in transition.inputs.items()]
    parts += [f"{quote(place)} = 0" for place in transition.resets] + _gives(transition)
    parts += [
        f"with probability {case.probability}: {', '.join(_gives(case)) or 'no more'}"
        for case in transition.cases
    ]
    return "; ".join(parts)


def description(transition: Transition) -> str:
    """All about a transition, for a tooltip."""
    lines = [transition.name, _full_timing(transition)]
    return "\n".join([*lines, f"Needs: {_needs(transition)}", f"Does: {_does(transition)}"])


def rules(net: Net) -> pd.DataFrame:
    """A row a transition: its timing, what it needs and what it does."""
    rows = [(one.name, _full_timing(one), _needs(one), _does(one)) for one in net.transitions]
    return pd.DataFrame(rows, columns=["transition", "timing", "needs", "does"])
