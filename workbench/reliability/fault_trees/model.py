"""Fault trees: immutable events and gates. A tree is its top event.

One object is one event. An event used under two gates is shared between them, and two different
events may not have the same name.
"""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from operator import attrgetter
from typing import Any, Literal

import numpy as np

from workbench.core.checks import check_integer
from workbench.core.display import Viewable
from workbench.core.errors import InputError, WorkbenchWarning, nearest
from workbench.reliability.blocks.model import check_name, spread
from workbench.reliability.fault_trees.quantities import NOWHERE, Place, Quantity, as_quantity
from workbench.reliability.lifetimes import Lifetime, as_lifetime
from workbench.reliability.logic.graphs import bottom_up

Kind = Literal["and", "or", "atleast", "not", "xor"]


class Event(Viewable):
    """An event, with the tree of its causes. It draws itself in a notebook."""

    __slots__ = ("__weakref__",)
    topic = "fault_trees"
    name: str | None
    label: str
    inputs: tuple["Event", ...]

    def __repr__(self) -> str:
        kinds = Counter(type(event) for event in walk(self))
        name = f" {self.name!r}" if self.name else ""
        if not self.inputs:
            return f"<{type(self).__name__}{name}>"
        return f"<Fault tree{name} of {kinds[Gate]:,} gates and {kinds[BasicEvent]:,} basic events>"


@dataclass(frozen=True, eq=False)
class CommonCause:
    """A beta-factor group: the share `beta` of each member's probability fails them all."""

    name: str
    members: tuple[str, ...]
    beta: Quantity


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class BasicEvent(Event):
    """An event that is not explained further. A file may leave its probability out."""

    name: str
    probability: Quantity | Lifetime | None
    label: str = ""
    group: CommonCause | None = None
    place: Place = NOWHERE
    inputs = ()


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class HouseEvent(Event):
    """A switch, set to true or false for the whole analysis."""

    name: str | None
    state: bool
    label: str = ""
    inputs = ()


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Gate(Event):
    """An event that follows from its inputs. `k` belongs to the kind "atleast"."""

    kind: Kind
    inputs: tuple[Event, ...]
    name: str | None = None
    label: str = ""
    k: int = 0


def basic_event(name: str, probability: Any, *, label: str = "") -> BasicEvent:
    """An event with its own probability. Use the same object twice to repeat it in a tree.

    `probability` is a number; `periodic_test`, `repairable`, `unrepaired` or `uncertain`; or a
    lifetime in hours: a law, a frozen SciPy distribution or a life-data fit.
    """
    check_name(name)
    return BasicEvent(name, _as_probability(name, probability), str(label))


def house_event(name: str, state: bool, *, label: str = "") -> HouseEvent:
    """A condition that is known to hold, or not to. `set_house_events` changes it."""
    check_name(name)
    return HouseEvent(name, _as_state(name, state), str(label))


def common_cause(
    name: str, members: Iterable[str], probability: Any, *, beta: float | Quantity
) -> tuple[BasicEvent, ...]:
    """Like basic events, one for each name in `members`, that may fail from one cause.

    With Q the `probability` of each, an event called `name` fails them all with probability
    beta Q, and each fails alone with probability (1 - beta) Q.

    >>> a, b = common_cause("both pumps", ["pump A", "pump B"], 0.01, beta=0.1)
    """
    names = tuple(members) if isinstance(members, Iterable) and not isinstance(members, str) else ()
    for each in (name, *names):
        check_name(each)
    if len(names) < 2 or len({name, *names}) <= len(names):
        raise InputError(f"The group '{name}' needs a list of two or more names, all different.")
    group = CommonCause(name, names, as_quantity("beta", beta, at_least=0, at_most=1))
    shared = _as_probability(name, probability)
    return tuple(BasicEvent(member, shared, group=group) for member in names)


def and_gate(*inputs: Event | Iterable[Event], name: str | None = None, label: str = "") -> Gate:
    """An event that occurs when all its inputs do. Give them one by one or as a list."""
    return Gate("and", _inputs("and", inputs, name), name, str(label))


def or_gate(*inputs: Event | Iterable[Event], name: str | None = None, label: str = "") -> Gate:
    """An event that occurs when any of its inputs does."""
    return Gate("or", _inputs("or", inputs, name), name, str(label))


def at_least_gate(
    k: int, *inputs: Event | Iterable[Event], name: str | None = None, label: str = ""
) -> Gate:
    """An event that occurs when `k` or more of its inputs do. It counts failures, not survivors."""
    events = _inputs("atleast", inputs, name)
    k = check_integer("k", k, at_least=1, at_most=len(events))
    return Gate("atleast", events, name, str(label), k)


def not_gate(event: Event, *, name: str | None = None, label: str = "") -> Gate:
    """An event that occurs when its input does not."""
    return Gate("not", _inputs("not", ([event],), name), name, str(label))


def xor_gate(*inputs: Event | Iterable[Event], name: str | None = None, label: str = "") -> Gate:
    """An event that occurs when an odd number of its inputs do: of two, exactly one."""
    return Gate("xor", _inputs("xor", inputs, name), name, str(label))


def set_house_events(tree: Event, states: Mapping[str, bool]) -> Event:
    """A copy of the tree in which the named house events have these states."""
    events = walk(tree)
    houses = {event.name: event for event in events if isinstance(event, HouseEvent) and event.name}
    new: dict[Event, Event] = {}
    for name, state in states.items():
        if name not in houses:
            raise InputError(f"The tree has no house event '{name}'. {nearest(name, houses)}")
        new[houses[name]] = replace(houses[name], state=_as_state(name, state))
    for event in events:
        if isinstance(event, Gate) and any(each in new for each in event.inputs):
            new[event] = replace(event, inputs=tuple(new.get(each, each) for each in event.inputs))
    return new.get(tree, tree)


def gates(tree: Event) -> dict[str, Event]:
    """The named gates of a tree, the top first. Each is a tree in its own right."""
    return {event.name: event for event in reversed(walk(tree)) if event.inputs and event.name}


def walk(*tops: Event) -> list[Event]:
    """Every event of some trees once, each after its inputs."""
    for top in tops:
        if not isinstance(top, Event):
            raise InputError(
                f"Expected a fault tree, not {type(top).__name__}. Make one with load, "
                "from_diagram or the gate functions."
            )
    return bottom_up(tops, attrgetter("inputs"))


def check_distinct_names(events: list[Event]) -> None:
    """Refuse two events of one name: they may or may not be one thing."""
    groups = {event.group for event in events if isinstance(event, BasicEvent) and event.group}
    names = [*(event.name for event in events if event.name), *(group.name for group in groups)]
    if len(set(names)) < len(names):
        raise InputError(
            f"Two different events are named '{Counter(names).most_common(1)[0][0]}'. Give each "
            "its own name or, if they are one event, use the same object in both places."
        )


def _as_probability(name: str, value: Any) -> Quantity | Lifetime:
    unit = getattr(getattr(value, "data", None), "time_unit", "")
    if unit and not re.search(r"\b(h|hrs?|hours?)\b", unit, re.IGNORECASE):
        warnings.warn(
            f"The fit given for '{name}' has its ages in {unit}, but a fault tree reads them as "
            "hours. Convert the ages to hours, and fit again.",
            WorkbenchWarning,
            stacklevel=3,
        )
    if isinstance(value, Quantity | Real | str) or value is None:
        return as_quantity(f"The probability of '{name}'", value, at_least=0, at_most=1)
    return as_lifetime(name, value)


def _as_state(name: str, state: Any) -> bool:
    if not isinstance(state, bool | np.bool_):
        raise InputError(f"The house event '{name}' must be True or False, not {state!r}.")
    return bool(state)


def _inputs(kind: Kind, given: tuple[Any, ...], name: str | None) -> tuple[Event, ...]:
    if name is not None:
        check_name(name)
    if not (given := spread(given)):
        raise InputError(f"An {kind} gate needs at least one input.")
    for place, event in enumerate(given, start=1):
        if not isinstance(event, Event):
            raise InputError(
                f"Input {place} of the {kind} gate is a {type(event).__name__}, not an event. "
                "Make one with basic_event(name, probability), and spread a list with *."
            )
    if kind in ("atleast", "xor") and len(set(given)) < len(given):
        raise InputError(f"An {kind} gate counts its inputs, so give each of them once.")
    return given
