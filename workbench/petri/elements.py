"""The parts of a net: places, transitions with their cases, and the rewards measured on them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from workbench.core.checks import check_choice, check_integer, check_number
from workbench.core.errors import InputError
from workbench.core.expressions import Expression
from workbench.petri.delays import At, Delay, Immediate, Rate, as_delay
from workbench.petri.quantities import (
    Arcs,
    Quantity,
    as_arcs,
    as_expression,
    as_expressions,
    as_name,
    as_names,
    set_fields,
)

Position = tuple[float, float]


@dataclass(frozen=True, init=False)
class Place:
    """A holder of tokens.

    ``tokens`` (the initial number) and ``capacity`` may be expressions of the net's constants.
    A capacity disables each transition that could overflow it. ``position`` only serves drawing.
    """

    name: str
    tokens: Expression
    capacity: Expression | None
    position: Position | None

    def __init__(
        self,
        name: str,
        tokens: Quantity = 0,
        *,
        capacity: Quantity | None = None,
        position: Position | None = None,
    ) -> None:
        of = f"of place {as_name('a place', name)!r}"
        set_fields(
            self,
            name=name,
            tokens=as_expression(f"the tokens {of}", tokens),
            capacity=None if capacity is None else as_expression(f"the capacity {of}", capacity),
            position=_as_position(of, position),
        )


@dataclass(frozen=True, init=False)
class Case:
    """One of the outcomes of a firing, with outputs and assignments on top of its transition's.

    The probabilities of a transition's cases may depend on the marking, and must sum to one.
    """

    probability: Expression
    outputs: Mapping[str, Expression]
    assign: Mapping[str, Expression]
    name: str

    def __init__(
        self,
        probability: Quantity,
        *,
        outputs: Arcs = (),
        assign: Mapping[str, Quantity] | None = None,
        name: str = "",
    ) -> None:
        set_fields(
            self,
            probability=as_expression("the probability of a case", probability),
            outputs=as_arcs("the outputs of a case", outputs),
            assign=as_expressions("the assignments of a case", assign),
            name=name and as_name("a case", name),
        )


@dataclass(frozen=True, init=False)
class Transition:
    """An event that moves tokens.

    It is enabled while its guard holds, each input place has at least the arc's weight, each
    inhibitor place has less than the arc's weight, and no capacity would overflow. A firing is
    atomic: it takes the inputs, empties the resets, adds the outputs and then sets the places in
    ``assign``. Every expression reads the marking before the firing.

    Args:
        name: Unique among the net's transitions.
        delay: ``Immediate`` (the default), ``Rate``, ``Fixed``, ``At``, a lifetime law, or an
            object such as a life-data fit whose ``law`` attribute holds one.
        inputs: A place, a list of places, or a dict of places and weights.
        outputs: As ``inputs``.
        inhibitors: As ``inputs``.
        resets: Places that a firing empties.
        guard: A condition on places and constants.
        assign: The new number of tokens of some places.
        cases: Outcomes, of which each firing takes one at random.
        servers: For an exponential delay, how many sets of input tokens are served at once; the
            rate is multiplied by that number. ``math.inf`` serves them all.
        memory: What disabling does to a running clock: ``"enabling"`` drops it, and ``"age"``
            pauses it until the transition is enabled again.
        position: Only serves drawing.

    >>> Transition("fail", Rate(1e-3), inputs="up", outputs="down").name
    'fail'
    """

    name: str
    delay: Delay
    inputs: Mapping[str, Expression]
    outputs: Mapping[str, Expression]
    inhibitors: Mapping[str, Expression]
    resets: tuple[str, ...]
    guard: Expression | None
    assign: Mapping[str, Expression]
    cases: tuple[Case, ...]
    servers: float
    memory: str
    position: Position | None

    def __init__(
        self,
        name: str,
        delay: object = Immediate(),
        *,
        inputs: Arcs = (),
        outputs: Arcs = (),
        inhibitors: Arcs = (),
        resets: str | Iterable[str] = (),
        guard: Quantity | None = None,
        assign: Mapping[str, Quantity] | None = None,
        cases: Iterable[Case] = (),
        servers: float = 1,
        memory: str = "enabling",
        position: Position | None = None,
    ) -> None:
        of = f"of transition {as_name('a transition', name)!r}"
        if servers != math.inf:
            servers = check_integer(f"the servers {of}", servers, at_least=1)
        set_fields(
            self,
            name=name,
            delay=as_delay(name, delay),
            inputs=as_arcs(f"the inputs {of}", inputs),
            outputs=as_arcs(f"the outputs {of}", outputs),
            inhibitors=as_arcs(f"the inhibitors {of}", inhibitors),
            resets=tuple(dict.fromkeys(as_names(f"the resets {of}", resets))),
            guard=None if guard is None else as_expression(f"the guard {of}", guard),
            assign=as_expressions(f"the assignments {of}", assign),
            cases=tuple(cases),
            servers=servers,
            memory=check_choice(f"the memory {of}", memory, ("enabling", "age")),
            position=_as_position(of, position),
        )
        _check_timing(self)
        _check_cases(self)


@dataclass(frozen=True, init=False)
class Reward:
    """A measure on a net: an amount per unit time in each marking, plus an amount per firing.

    A condition is worth one while it holds, so its mean is a probability. ``impulses`` maps
    transitions to amounts, which read the marking before the firing. Wherever a reward is asked
    for, a bare expression stands for ``Reward(expression)``.

    >>> cost = Reward("200 * down", impulses={"repair": 5000}, unit="EUR/h")
    """

    rate: Expression
    impulses: Mapping[str, Expression]
    unit: str

    def __init__(
        self, rate: Quantity = 0, *, impulses: Mapping[str, Quantity] | None = None, unit: str = ""
    ) -> None:
        set_fields(
            self,
            rate=as_expression("the rate of a reward", rate),
            impulses=as_expressions("the impulses of a reward", impulses),
            unit=unit,
        )


_CERTAIN = (Case(1),)


def outcomes(transition: Transition) -> tuple[Case, ...]:
    """Return a transition's cases, or one certain and empty case if it has none."""
    return transition.cases or _CERTAIN


def parts(transition: Transition, *cases: Case) -> tuple[Transition | Case, ...]:
    """Return what has outputs and assignments: a transition, and the given cases or all of its."""
    return (transition, *(cases or transition.cases))


def _as_position(of: str, position: Position | None) -> Position | None:
    if position is None:
        return None
    if not isinstance(position, tuple | list) or len(position) != 2:
        raise InputError(f"The position {of} is {position!r}. Give a pair (x, y).")
    x, y = (check_number(f"the position {of}", value) for value in position)
    return x, y


def _check_timing(transition: Transition) -> None:
    if transition.servers != 1 and not isinstance(transition.delay, Rate):
        raise InputError(
            f"Transition {transition.name!r} has several servers, which only an exponential delay "
            "allows. Give each server a transition of its own."
        )
    if transition.memory == "age" and isinstance(transition.delay, Immediate | At):
        raise InputError(
            f"Transition {transition.name!r} has age memory but no clock to pause. "
            "Leave out `memory`, or give it a delay."
        )


def _check_cases(transition: Transition) -> None:
    if not all(isinstance(case, Case) for case in transition.cases):
        raise InputError(f"The cases of transition {transition.name!r} must be Case objects.")
    names = [case.name for case in transition.cases if case.name]
    if len(set(names)) < len(names):
        raise InputError(f"Two cases of transition {transition.name!r} share a name. Rename one.")
    for case in outcomes(transition):
        changed = {*transition.outputs, *transition.resets, *case.outputs}
        for place in (*transition.assign, *case.assign):
            if place in changed:
                raise InputError(
                    f"Transition {transition.name!r} assigns to {place!r} and also changes it by "
                    "an output, a reset or a second assignment. Put it all in one assignment."
                )
            changed.add(place)
