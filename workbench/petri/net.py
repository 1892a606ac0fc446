"""A stochastic Petri net, its copies as subnets, and their composition."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from workbench.core.checks import check_number
from workbench.core.display import Viewable
from workbench.core.errors import InputError, nearest
from workbench.core.expressions import Expression, Name
from workbench.petri.delays import Fixed, Immediate, Rate
from workbench.petri.elements import Place, Position, Transition
from workbench.petri.quantities import (
    FrozenMap,
    Quantity,
    as_name,
    as_names,
    set_fields,
    value_of,
)
from workbench.petri.validation import check_net


@dataclass(frozen=True, init=False, repr=False)
class Net(Viewable):
    """Places, the transitions between them, and named constants for their expressions.

    ``places`` is a list of ``Place`` objects or names, or a dict of names and initial tokens.
    ``notes`` are remarks that every result repeats among its assumptions. ``bends`` only serves
    drawing: it maps an arc's (source, target) to the points that the arc passes.

    Raises:
        InputError: For a repeated or unknown name or a value out of range, all faults at once.

    >>> pump = Net(
    ...     {"up": 1, "down": 0},
    ...     [
    ...         Transition("fail", Rate("1 / mttf"), inputs="up", outputs="down"),
    ...         Transition("repair", Rate(0.1), inputs="down", outputs="up"),
    ...     ],
    ...     constants={"mttf": 1000},
    ... )
    >>> pump.initial_marking
    {'up': 1, 'down': 0}
    """

    topic = "petri"

    places: tuple[Place, ...]
    transitions: tuple[Transition, ...]
    constants: Mapping[str, float]
    name: str
    notes: tuple[str, ...]
    bends: Mapping[tuple[str, str], tuple[Position, ...]]

    def __init__(
        self,
        places: Iterable[Place | str] | Mapping[str, Quantity],
        transitions: Iterable[Transition],
        *,
        constants: Mapping[str, float] | None = None,
        name: str = "",
        notes: Iterable[str] = (),
        bends: Mapping[tuple[str, str], Iterable[Position]] | None = None,
    ) -> None:
        if isinstance(places, Mapping):
            places = [Place(place, tokens) for place, tokens in places.items()]
        elif isinstance(places, str):
            places = [places]
        values = {
            as_name("a constant", constant): check_number(f"constant {constant!r}", value)
            for constant, value in (constants or {}).items()
        }
        set_fields(
            self,
            places=tuple(place if isinstance(place, Place) else Place(place) for place in places),
            transitions=tuple(transitions),
            constants=FrozenMap(values),
            name=name,
            notes=as_names("the notes", notes),
            bends=FrozenMap({arc: tuple(points) for arc, points in (bends or {}).items()}),
        )
        check_net(self.places, self.transitions, self.constants)

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return f"<Net{name}: {len(self.places)} places, {len(self.transitions)} transitions>"

    @property
    def place_names(self) -> tuple[str, ...]:
        """The names of the places, in order."""
        return tuple(place.name for place in self.places)

    @property
    def initial_marking(self) -> dict[str, int]:
        """The number of tokens in each place at time zero."""
        return {place.name: round(value_of(place.tokens, self.constants)) for place in self.places}

    def with_constants(self, values: Mapping[str, float] | None = None, /, **named: float) -> Net:
        """Return a copy with other values for some constants."""
        changes = {**(values or {}), **named}
        _check_known("constant", changes, self.constants)
        return replace(self, constants={**self.constants, **changes})

    def with_tokens(self, tokens: Mapping[str, Quantity]) -> Net:
        """Return a copy with other initial tokens in some places."""
        _check_known("place", tokens, self.place_names)
        places = [
            Place(old.name, tokens[old.name], capacity=old.capacity, position=old.position)
            if old.name in tokens
            else old
            for old in self.places
        ]
        return replace(self, places=tuple(places))

    def instance(
        self,
        name: str,
        *,
        shared: Mapping[str, str] | Iterable[str] = (),
        constants: Mapping[str, float] | None = None,
    ) -> Net:
        """Return a copy to compose with others, in which each ``x`` is called ``name.x``.

        Args:
            name: The prefix of the copy's own places, transitions and constants.
            shared: Places and constants that keep their names, or a dict giving their new ones.
            constants: Values for this copy, under the constants' present names.
        """
        as_name("an instance", name)
        net = self.with_constants(constants) if constants else self
        if not isinstance(shared, Mapping):
            shared = {kept: kept for kept in as_names("the shared names", shared)}
        own = (*net.place_names, *net.constants)
        _check_known("place or constant", shared, own)
        names = {old: shared.get(old, f"{name}.{old}") for old in own}
        if len(set(names.values())) < len(names):
            raise InputError(
                f"Instance {name!r} gives two of its places or constants one name. "
                "Share each under a name of its own."
            )
        renaming = _Renaming(names)
        return Net(
            [renaming.place(place) for place in net.places],
            [renaming.transition(old, f"{name}.{old.name}") for old in net.transitions],
            constants={names[old]: value for old, value in net.constants.items()},
            name=name,
            notes=net.notes,
        )


def compose(*nets: Net, name: str = "") -> Net:
    """Join nets through the places and constants whose names they share.

    A shared place that one net leaves empty, or without a capacity, takes the other's.

    Raises:
        InputError: If the nets disagree on a shared place or constant, or repeat a transition's
            name (``Net.instance`` makes names distinct).

    >>> unit = Net({"up": 1, "crew": 1}, [Transition("fail", Rate(0.01), inputs="up")])
    >>> compose(*(unit.instance(name, shared=["crew"]) for name in "AB")).place_names
    ('A.up', 'crew', 'B.up')
    """
    if not all(isinstance(net, Net) for net in nets):
        raise InputError("Only nets can be composed. For a list of them, write compose(*nets).")
    constants: dict[str, float] = {}
    for net in nets:
        for constant, value in net.constants.items():
            if constants.setdefault(constant, value) != value:
                raise InputError(
                    f"Constant {constant!r} is {constants[constant]:g} in one net and {value:g} "
                    "in another. Make them equal, or do not share it."
                )
    places: dict[str, Place] = {}
    for net in nets:
        for place in net.places:
            known = places.get(place.name)
            places[place.name] = place if known is None else _merge(known, place, constants)
    transitions = [transition for net in nets for transition in net.transitions]
    notes = dict.fromkeys(note for net in nets for note in net.notes)
    return Net(places.values(), transitions, constants=constants, name=name, notes=notes)


def check_is_net(net: object) -> Net:
    """Return a net, refusing anything else."""
    if not isinstance(net, Net):
        raise InputError(f"Expected a Net, not {type(net).__name__}. Build one, or load a file.")
    return net


def _merge(first: Place, second: Place, constants: Mapping[str, float]) -> Place:
    def agreed(what: str, given: list[Expression]) -> Expression | None:
        if len({value_of(expression, constants) for expression in given}) > 1:
            raise InputError(
                f"The {what} of shared place {first.name!r} is {given[0]} in one net and "
                f"{given[1]} in another. Make them equal, or give it in one net only."
            )
        return given[0] if given else None

    both = (first, second)
    filled = [one.tokens for one in both if one.tokens.names or value_of(one.tokens, {})]
    tokens = agreed("initial marking", filled)
    capacity = agreed("capacity", [one.capacity for one in both if one.capacity is not None])
    return Place(first.name, 0 if tokens is None else tokens, capacity=capacity)


def _check_known(what: str, names: Iterable[str], known: Iterable[str]) -> None:
    valid = list(known)
    for name in names:
        if name not in valid:
            raise InputError(f"The net has no {what} {name!r}. {nearest(str(name), valid)}")


class _Renaming:
    """Rewrites elements under new names. Positions go, since copies would lie on each other."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self.names = names
        self.replacements = {old: Name(new) for old, new in names.items()}

    def expression(self, expression: Expression) -> Expression:
        return expression.substitute(self.replacements)

    def arcs(self, arcs: Mapping[str, Expression]) -> dict[str, Expression]:
        return {self.names[place]: self.expression(value) for place, value in arcs.items()}

    def place(self, old: Place) -> Place:
        capacity = None if old.capacity is None else self.expression(old.capacity)
        return Place(self.names[old.name], self.expression(old.tokens), capacity=capacity)

    def transition(self, old: Transition, name: str) -> Transition:
        delay = old.delay
        if isinstance(delay, Immediate):
            delay = replace(delay, weight=self.expression(delay.weight))
        elif isinstance(delay, Rate):
            delay = Rate(self.expression(delay.rate))
        elif isinstance(delay, Fixed):
            delay = replace(delay, delay=self.expression(delay.delay))
        cases = tuple(
            replace(
                case,
                probability=self.expression(case.probability),
                outputs=self.arcs(case.outputs),
                assign=self.arcs(case.assign),
            )
            for case in old.cases
        )
        return replace(
            old,
            name=name,
            delay=delay,
            inputs=self.arcs(old.inputs),
            outputs=self.arcs(old.outputs),
            inhibitors=self.arcs(old.inhibitors),
            resets=tuple(self.names[place] for place in old.resets),
            guard=None if old.guard is None else self.expression(old.guard),
            assign=self.arcs(old.assign),
            cases=cases,
            position=None,
        )
