"""A small interpreter of timed, hierarchical, coloured Petri nets with priorities.

Tokens are Python values. A transition is a list of arcs. Its input arcs bind tokens to names, in
order, and every inscription is a function of the binding so far, which also holds `now`. A token
is invisible until its time stamp, and the clock only moves when nothing is enabled.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from types import SimpleNamespace
from typing import Any, Literal, NamedTuple

Inscription = Callable[[Any], Any]
ArcKind = Literal["take", "read", "inhibit", "reset", "give"]


@dataclass(frozen=True)
class Arc:
    """One arc of a transition. Make them with `take`, `read`, `unless`, `reset` and `give`."""

    kind: ArcKind
    place: str
    name: str = ""
    inscription: Inscription | None = None
    stamp: Inscription | None = None


def take(place: str, name: str, where: Inscription | None = None) -> Arc:
    """Consume one token, bound to `name`, for which the guard holds."""
    return Arc("take", place, name, where)


def read(place: str, name: str, where: Inscription | None = None) -> Arc:
    """Bind one token, and leave it in its place."""
    return Arc("read", place, name, where)


def unless(place: str, name: str = "_", where: Inscription | None = None) -> Arc:
    """An inhibitor arc: the place must hold no token, or none for which the guard holds."""
    return Arc("inhibit", place, name, where)


def reset(place: str) -> Arc:
    """A reset arc: firing empties the place."""
    return Arc("reset", place)


def give(place: str, value: Inscription, at: Inscription | None = None) -> Arc:
    """Produce a token, visible at once or from the hour `at`."""
    return Arc("give", place, "", value, at)


@dataclass(frozen=True)
class Transition:
    """Of those enabled, the one of highest priority fires; of equals, the first in the net."""

    name: str
    arcs: Sequence[Arc]
    priority: int = 0
    page: str = ""


@dataclass(frozen=True)
class Page:
    """A net or submodel. `ports` are its parent's places; `pages` are substitution transitions."""

    name: str
    ports: Sequence[str] = ()
    places: Sequence[str] = ()
    transitions: Sequence[Transition] = ()
    pages: Sequence["Page"] = ()

    def flatten(
        self, sockets: Mapping[str, str] | None = None
    ) -> tuple[list[str], list[Transition]]:
        """All places and transitions. A submodel's own places are named "page/place"."""
        prefix = "" if sockets is None else f"{self.name}/"
        scope = {port: (sockets or {})[port] for port in self.ports}
        scope |= {place: prefix + place for place in self.places}
        places = [scope[place] for place in self.places]
        transitions = [
            replace(
                transition,
                page=self.name,
                arcs=tuple(replace(arc, place=scope[arc.place]) for arc in transition.arcs),
            )
            for transition in self.transitions
        ]
        for page in self.pages:
            inner_places, inner_transitions = page.flatten(scope)
            places += inner_places
            transitions += inner_transitions
        return places, transitions


class Token(NamedTuple):
    """A value in a place, visible from an hour on. The serial number tells equal values apart."""

    serial: int
    place: str
    value: Any
    hour: float


class Firing(NamedTuple):
    """One step of a run."""

    hour: float
    transition: Transition
    taken: tuple[Token, ...]
    given: tuple[Token, ...]


class Game:
    """The token game on a net, from tokens given as (place, value, hour)."""

    def __init__(self, net: Page, tokens: Iterable[tuple[str, Any, float]]) -> None:
        places, transitions = net.flatten()
        self._transitions = sorted(transitions, key=lambda transition: -transition.priority)
        self._serials, self.now = count(), 0.0
        self.marking: dict[str, dict[int, Token]] = {place: {} for place in places}
        self.initial = tuple(self._put(*token) for token in tokens)

    def play(self) -> Iterator[Firing]:
        """Fire until the net is dead."""
        while True:
            if firing := self._fire_one():
                yield firing
                continue
            stamps = (token.hour for tokens in self.marking.values() for token in tokens.values())
            hour = min((stamp for stamp in stamps if stamp > self.now), default=math.inf)
            if hour == math.inf:
                return
            self.now = hour

    def _fire_one(self) -> Firing | None:
        binding, taken = SimpleNamespace(now=self.now), list[Token]()
        for transition in self._transitions:
            if self._bind(transition.arcs, 0, binding, taken):
                return self._fire(transition, binding, taken)
        return None

    def _bind(
        self, arcs: Sequence[Arc], position: int, binding: SimpleNamespace, taken: list[Token]
    ) -> bool:
        """Find tokens for the arcs from this position on, backtracking over earlier choices."""
        if position == len(arcs):
            return True
        arc = arcs[position]
        if arc.kind in ("give", "reset"):
            return self._bind(arcs, position + 1, binding, taken)
        for token in self.marking[arc.place].values():
            if token.hour > self.now:
                continue
            setattr(binding, arc.name, token.value)
            if arc.inscription is not None and not arc.inscription(binding):
                continue
            if arc.kind == "inhibit":
                return False
            if any(token is other for other in taken):
                continue
            if arc.kind == "take":
                taken.append(token)
            if self._bind(arcs, position + 1, binding, taken):
                return True
            if arc.kind == "take":
                taken.pop()
        return arc.kind == "inhibit" and self._bind(arcs, position + 1, binding, taken)

    def _fire(self, transition: Transition, binding: SimpleNamespace, taken: list[Token]) -> Firing:
        for token in taken:
            del self.marking[token.place][token.serial]
        for arc in transition.arcs:
            if arc.kind == "reset":
                taken += self.marking[arc.place].values()
                self.marking[arc.place].clear()
        given = tuple(
            self._put(arc.place, arc.inscription(binding), arc.stamp(binding) if arc.stamp else 0.0)
            for arc in transition.arcs
            if arc.kind == "give" and arc.inscription is not None
        )
        return Firing(self.now, transition, tuple(taken), given)

    def _put(self, place: str, value: Any, hour: float) -> Token:
        token = Token(next(self._serials), place, value, hour)
        self.marking[place][token.serial] = token
        return token
