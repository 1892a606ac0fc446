"""The token game: what may fire in a marking and what follows, with time left aside.

This is the plain statement of a net's rules. The compiled solvers are tested against it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from workbench.core.checks import check_number
from workbench.core.errors import InputError, nearest
from workbench.core.expressions import Expression
from workbench.petri.delays import Immediate, Rate
from workbench.petri.elements import Case, Transition, outcomes, parts
from workbench.petri.net import Net
from workbench.petri.quantities import as_amount, as_count, value_of
from workbench.petri.validation import check_probabilities


@dataclass(frozen=True)
class Move:
    """One possible firing.

    Attributes:
        transition: The transition's name.
        case: The index of the case; 0 for a transition without cases.
        probability: The probability of that case, given that the transition fires.
        weight: An exponential transition's rate (all servers together), an immediate one's
            weight, or None for any other delay.
        marking: The marking after the firing.
    """

    transition: str
    case: int
    probability: float
    weight: float | None
    marking: dict[str, int]


def enabled(net: Net, marking: Mapping[str, int] | None = None) -> tuple[str, ...]:
    """Return the transitions that may fire next in a marking, by default the initial one.

    These are the enabled immediate transitions of the highest priority or, if there are none,
    all enabled timed transitions.
    """
    return tuple(transition.name for transition, _ in Rules(net, marking).competitors())


def moves(net: Net, marking: Mapping[str, int] | None = None) -> tuple[Move, ...]:
    """Return every possible case of every transition that may fire next in a marking."""
    rules = Rules(net, marking)
    return tuple(
        move
        for transition, weight in rules.competitors()
        for move in rules.moves(transition, weight)
    )


def fire(
    net: Net, marking: Mapping[str, int] | None, transition: str, case: int | str | None = None
) -> dict[str, int]:
    """Return the marking after a firing. ``case``, an index or a name, chooses among several.

    Raises:
        InputError: If the transition or the case cannot fire in this marking.

    >>> net = Net({"up": 1, "down": 0}, [Transition("fail", Rate(1), inputs="up", outputs="down")])
    >>> fire(net, net.initial_marking, "fail")
    {'up': 0, 'down': 1}
    """
    names = [known.name for known in net.transitions]
    if transition not in names:
        raise InputError(f"The net has no transition {transition!r}. {nearest(transition, names)}")
    cases = outcomes(net.transitions[names.index(transition)])
    possible = [move for move in moves(net, marking) if move.transition == transition]
    if not possible:
        others = ", ".join(map(repr, enabled(net, marking))) or "none"
        raise InputError(f"Transition {transition!r} cannot fire now. Those that can: {others}.")
    chosen = [move for move in possible if case in (None, move.case, cases[move.case].name)]
    if len(chosen) != 1:
        choices = ", ".join(repr(cases[move.case].name or move.case) for move in possible)
        raise InputError(f"Give `case` for transition {transition!r} as one of: {choices}.")
    return chosen[0].marking


class Rules:
    """A net's rules, applied in one marking."""

    def __init__(self, net: Net, marking: Mapping[str, int] | None) -> None:
        self.net = net
        self.marking = net.initial_marking if marking is None else _checked(net, marking)
        self.values = {**net.constants, **self.marking}
        self.capacities = {
            place.name: round(value_of(place.capacity, net.constants))
            for place in net.places
            if place.capacity is not None
        }

    def competitors(self) -> list[tuple[Transition, float | None]]:
        # Levels are tried from the top, so that a rate need not make sense in a vanishing marking.
        for level in sorted({level_of(one) for one in self.net.transitions}, reverse=True):
            weighed = [
                (transition, self.weight(transition))
                for transition in self.net.transitions
                if level_of(transition) == level and self.allows(transition)
            ]
            if found := [pair for pair in weighed if pair[1] != 0]:
                return found
        return []

    def allows(self, transition: Transition) -> bool:
        # Each step may rely on those before it: a guard can protect a weight's division.
        return (
            self.arcs_allow(transition, varying=False)
            and self.guard_allows(transition)
            and self.arcs_allow(transition, varying=True)
            and self.capacities_allow(transition)
        )

    def arcs_allow(self, transition: Transition, varying: bool) -> bool:
        for role, arcs in (("input", transition.inputs), ("inhibitor", transition.inhibitors)):
            for place, weight in arcs.items():
                if any(name in self.marking for name in weight.names) == varying:
                    count = self.counts(transition, f"weight of {role}", {place: weight})[place]
                    if (self.marking[place] >= count) != (role == "input"):
                        return False
        return True

    def guard_allows(self, transition: Transition) -> bool:
        truth = 1.0 if transition.guard is None else value_of(transition.guard, self.values)
        if math.isnan(truth):
            raise InputError(
                f"The guard of transition {transition.name!r} is undefined. "
                "Look for a division by zero."
            )
        return bool(truth)

    def capacities_allow(self, transition: Transition) -> bool:
        filled = {place for part in parts(transition) for place in (*part.outputs, *part.assign)}
        return filled.isdisjoint(self.capacities) or all(
            move.marking[place] <= capacity
            for move in self.moves(transition, None)
            for place, capacity in self.capacities.items()
        )

    def weight(self, transition: Transition) -> float | None:
        delay, of = transition.delay, f"of transition {transition.name!r}"
        if isinstance(delay, Immediate):
            return as_amount(f"the weight {of}", value_of(delay.weight, self.values))
        if not isinstance(delay, Rate):
            return None
        inputs = self.counts(transition, "weight of input", transition.inputs)
        sets = [self.marking[place] // weight for place, weight in inputs.items() if weight]
        busy = min(transition.servers, min(sets, default=1))
        return busy * as_amount(f"the rate {of}", value_of(delay.rate, self.values))

    def moves(self, transition: Transition, weight: float | None) -> list[Move]:
        cases = outcomes(transition)
        what = f"the probability of a case of transition {transition.name!r}"
        shares = [as_amount(what, value_of(case.probability, self.values)) for case in cases]
        check_probabilities(transition.name, shares)
        return [
            Move(transition.name, index, share, weight, self.after(transition, cases[index]))
            for index, share in enumerate(shares)
            if share > 0
        ]

    def after(self, transition: Transition, case: Case) -> dict[str, int]:
        marking = dict(self.marking)
        for place, weight in self.counts(transition, "weight of input", transition.inputs).items():
            marking[place] -= weight
        marking.update(dict.fromkeys(transition.resets, 0))
        for part in parts(transition, case):
            for place, weight in self.counts(transition, "weight of output", part.outputs).items():
                marking[place] += weight
            marking.update(self.counts(transition, "assignment to", part.assign))
        return marking

    def counts(
        self, transition: Transition, role: str, arcs: Mapping[str, Expression]
    ) -> dict[str, int]:
        return {
            place: as_count(
                f"the {role} {place!r} of transition {transition.name!r}",
                value_of(expression, self.values),
            )
            for place, expression in arcs.items()
        }


def level_of(transition: Transition) -> int:
    """Return a number that is higher for a transition that fires before another."""
    return transition.delay.priority if isinstance(transition.delay, Immediate) else -1


def _checked(net: Net, marking: Mapping[str, int]) -> dict[str, int]:
    """Return a marking in the order of the net's places; those left out are empty."""
    counts = dict.fromkeys(net.place_names, 0)
    for place, tokens in marking.items():
        if place not in counts:
            raise InputError(f"The net has no place {place!r}. {nearest(place, net.place_names)}")
        what = f"the tokens of place {place!r}"
        counts[place] = as_count(what, check_number(what, tokens))
    return counts
