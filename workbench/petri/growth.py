"""The proof that some firings, which add tokens and take none, can repeat for ever.

In their nth repeat every marking on the way has gained n times as much. So each expression is
followed as a line, value + n * slope, and whatever is not plainly such a line defeats the proof.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from workbench.core.expressions import COMPARISONS, Expression, Name, Number, Operation
from workbench.petri.delays import At, Immediate, Rate
from workbench.petri.elements import Transition, outcomes, parts
from workbench.petri.game import Rules, level_of
from workbench.petri.net import Net
from workbench.petri.quantities import value_of

Marking = Mapping[str, int]


def repeats_for_ever(net: Net, path: Sequence[Marking], stop: Expression | None) -> bool:
    """Tell whether it is certain that a path, whose end covers its start, can be taken again."""
    gain = {place: path[-1][place] - tokens for place, tokens in path[0].items()}
    growing = {place: more for place, more in gain.items() if more}
    if any(place.capacity is not None and place.name in growing for place in net.places):
        return False
    return all(_Ray(net, before, growing).leads_to(after, stop) for before, after in pairwise(path))


class _Line(NamedTuple):
    """The slope is NaN if it is not known."""

    value: float
    slope: float

    @property
    def keeps_its_sign(self) -> bool:
        return self.slope == 0 or self.value * self.slope > 0


class _Ray:
    """A marking together with all those that further repeats would bring."""

    def __init__(self, net: Net, marking: Marking, growing: Marking) -> None:
        self.rules, self.growing = Rules(net, marking), growing

    def leads_to(self, after: Marking, stop: Expression | None) -> bool:
        if stop is not None and not self.line(stop).keeps_its_sign:
            return False
        for transition, weight in self.rules.competitors():
            if self.is_steady(transition) and any(
                move.marking == after for move in self.rules.moves(transition, weight)
            ):
                net, level = self.rules.net, level_of(transition)
                return all(self.stays_off(one) for one in net.transitions if level_of(one) > level)
        return False

    def is_steady(self, transition: Transition) -> bool:
        """Tell whether an enabled transition stays so, and keeps its effect."""
        delay, overwritten = transition.delay, {*transition.inhibitors, *transition.resets}
        amounts = [*transition.inputs.values(), *transition.inhibitors.values()]
        amounts += [case.probability for case in outcomes(transition)]
        for part in parts(transition):
            overwritten.update(part.assign)
            amounts += [*part.outputs.values(), *part.assign.values()]
        needs = [transition.guard or Number(1)]
        if isinstance(delay, Immediate | Rate):
            needs.append(delay.rate if isinstance(delay, Rate) else delay.weight)
        return (
            not isinstance(delay, At)
            and overwritten.isdisjoint(self.growing)
            and all(self.line(amount).slope == 0 for amount in amounts)
            and all(self.line(need).keeps_its_sign for need in needs)
        )

    def stays_off(self, transition: Transition) -> bool:
        """Tell whether a guard or an arc keeps a transition disabled."""
        needs = [transition.guard or Number(1)]
        for operator, arcs in ((">=", transition.inputs), ("<", transition.inhibitors)):
            needs += [Operation(operator, (Name(place), weight)) for place, weight in arcs.items()]
        return _Line(0, 0) in map(self.line, needs)

    def line(self, node: Expression) -> _Line:
        value = value_of(node, self.rules.values)
        if node.names.isdisjoint(self.growing):
            return _Line(value, 0.0)
        if isinstance(node, Name):
            return _Line(value, self.growing[node.name])
        assert isinstance(node, Operation)
        return _Line(value, _slope(node.operator, [self.line(one) for one in node.operands]))


def _slope(operator: str, lines: Sequence[_Line]) -> float:
    first, last = lines[0], lines[-1]
    moving = [line for line in lines if line.slope != 0]
    apart = _Line(first.value - last.value, first.slope - last.slope)
    if not moving:
        return 0.0
    if operator == "+":
        return sum(line.slope for line in lines)
    if operator == "-" and len(lines) == 2:
        return apart.slope
    if operator == "*" and len(moving) == 1:
        return math.prod(line.slope or line.value for line in lines)
    if operator == "/" and len(lines) == 2 and last.slope == 0 and last.value:
        return first.slope / last.value
    if operator in ("min", "max") and len(lines) == 2 and apart.keeps_its_sign:
        return (first if (apart.value < 0) == (operator == "min") else last).slope
    if operator in COMPARISONS and len(lines) == 2 and apart.keeps_its_sign:
        return 0.0
    if operator in ("and", "or", "not") and all(line.keeps_its_sign for line in lines):
        return 0.0 if len(lines) > 1 or operator == "not" else first.slope
    return math.nan
