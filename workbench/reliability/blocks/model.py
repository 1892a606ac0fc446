"""Reliability block diagrams: immutable blocks, and the functions that join them.

One object is one physical thing. A block used in two places is shared between them, and two
different components may not have the same name.
"""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

from workbench.core.checks import check_choice, check_integer, check_number
from workbench.core.display import Viewable
from workbench.core.errors import InputError, nearest
from workbench.reliability.lifetimes import Lifetime, as_lifetime
from workbench.reliability.logic.graphs import bottom_up, visit

_MAX_COPIES = 1_000_000


class Block(Viewable):
    """A block diagram or any part of one. It draws itself in a notebook."""

    __slots__ = ("__weakref__",)
    topic = "blocks"
    name: str | None
    members: tuple["Block", ...]

    def __repr__(self) -> str:
        count = sum(isinstance(block, Component) for block in walk(self))
        name = f" {self.name!r}" if self.name else ""
        return f"<{type(self).__name__}{name} of {count:,} components>"


@dataclass(frozen=True, eq=False, slots=True)
class Component(Block):
    """One physical item, made by `component`."""

    name: str
    lifetime: Lifetime
    mttr: float | None = None
    members = ()


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Series(Block):
    """Works while all its members work."""

    members: tuple[Block, ...]
    name: str | None = None


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Parallel(Block):
    """Works while any of its members works."""

    members: tuple[Block, ...]
    name: str | None = None


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class KOutOfN(Block):
    """Works while at least k of its members work."""

    k: int
    members: tuple[Block, ...]
    name: str | None = None


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Standby(Block):
    """Runs its members one after the other. Its inside is not a Boolean structure."""

    members: tuple[Block, ...]
    name: str
    switch_reliability: float = 1.0
    dormant_rate: float = 0.0


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Network(Block):
    """Works while working members join source to sink. Member i joins the two `ends[i]`."""

    members: tuple[Block, ...]
    ends: tuple[tuple[Hashable, Hashable], ...]
    source: Hashable
    sink: Hashable
    directed: bool = False
    name: str | None = None


def component(name: str, lifetime: Any, *, mttr: float | None = None) -> Component:
    """One physical item. Use the same object twice to repeat it in a diagram.

    `lifetime` is a law, a `Fixed` probability, a frozen SciPy distribution or a life-data fit.
    `mttr`, the mean time to repair in the lifetime's unit, is used by `availability` alone.
    """
    check_name(name)
    if mttr is not None:
        mttr = check_number(f"mttr of '{name}'", mttr, above=0)
    return Component(name, as_lifetime(name, lifetime), mttr)


def series(*members: Block | Iterable[Block], name: str | None = None) -> Series:
    """A block that needs all its members, given one by one or as a list."""
    return Series(_members("series", members, name), name)


def parallel(*members: Block | Iterable[Block], name: str | None = None) -> Parallel:
    """A block that needs any one of its members, all of which run from the start."""
    return Parallel(_members("parallel", members, name), name)


def k_out_of_n(k: int, *members: Block | Iterable[Block], name: str | None = None) -> KOutOfN:
    """A block that works while at least `k` of its members work. They may be unlike."""
    blocks = _members("k_out_of_n", members, name)
    return KOutOfN(check_integer("k", k, at_least=1, at_most=len(blocks)), blocks, name)


def standby(
    *members: Block | Iterable[Block],
    switch_reliability: float = 1.0,
    dormant_rate: float = 0.0,
    name: str | None = None,
) -> Standby:
    """A block whose first member runs while the others wait their turn, as good as new.

    Each call on the next spare succeeds with probability `switch_reliability`; if not, the whole
    block has failed. A waiting spare fails at `dormant_rate`: 0 is cold standby, more is warm.
    Members may be any diagrams, but share no component with each other or with the outside.
    In cut sets and importance the block counts as one item, under its name.
    """
    blocks = _members("standby", members, name)
    return Standby(
        blocks,
        name or f"standby({', '.join(_first_name(block) for block in blocks)})",
        check_number("switch_reliability", switch_reliability, at_least=0, at_most=1),
        check_number("dormant_rate", dormant_rate, at_least=0),
    )


def network(
    links: Iterable[tuple[Hashable, Hashable, Block]],
    *,
    source: Hashable,
    sink: Hashable,
    directed: bool = False,
    name: str | None = None,
) -> Network:
    """A block that works while a path of working links joins `source` to `sink`.

    Each link is `(junction, junction, block)`. Junctions do not fail. Flow passes either way,
    or with `directed` only from the first junction to the second.
    """
    rows = list(links) if isinstance(links, Iterable) else [links]
    for row in rows:
        if not (
            isinstance(row, tuple | list)
            and len(row) == 3
            and all(isinstance(end, Hashable) and not isinstance(end, Block) for end in row[:2])
        ):
            raise InputError(f"A link is (junction, junction, block), not {row!r}.")
        if row[0] == row[1]:
            raise InputError(f"A link joins junction {row[0]!r} to itself. Correct one end.")
    check_choice("directed", directed, (True, False))
    blocks = _members("network", ([row[2] for row in rows],), name)
    joined = Network(blocks, tuple((row[0], row[1]) for row in rows), source, sink, directed, name)
    _check_junctions(joined)
    return joined


def copies(block: Block, count: int) -> tuple[Block, ...]:
    """Independent copies of a block, with a number added to each name in it.

    >>> from workbench.reliability import Exponential
    >>> [pump.name for pump in copies(component("pump", Exponential(0.1)), 2)]
    ['pump 1', 'pump 2']
    """
    parts: list[Any] = walk(block)
    count = check_integer("count", count, at_least=1, at_most=max(1, _MAX_COPIES // len(parts)))
    made = []
    for number in range(1, count + 1):
        twins: dict[Block, Block] = {}
        for part in parts:
            inside = {"members": tuple(twins[old] for old in part.members)} if part.members else {}
            twins[part] = replace(part, name=part.name and f"{part.name} {number}", **inside)
        made.append(twins[block])
    return tuple(made)


def walk(system: Block) -> list[Block]:
    """Every block of a diagram once, each after its members."""
    if not isinstance(system, Block):
        raise InputError(
            f"Expected a block diagram, not {type(system).__name__}. "
            "Build one with component, series, parallel, k_out_of_n, standby or network."
        )
    return bottom_up([system], attrgetter("members"))


def modules(system: Block) -> set[Block]:
    """The blocks with members whose inside is used nowhere else in the diagram."""
    return visit(system, attrgetter("members")).modules


def check_distinct_names(blocks: Iterable[Block]) -> None:
    """Refuse two components, or standby blocks, of one name: they may or may not be one thing."""
    names = [block.name for block in blocks if type(block) in (Component, Standby)]
    if len(set(names)) < len(names):
        name = Counter(names).most_common(1)[0][0]
        raise InputError(
            f"Two different components are named '{name}'. Give each its own name or, if they "
            "are one physical item, use the same object in both places."
        )


def check_name(name: Any) -> None:
    """Refuse a name that is not text, or is blank."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"A name must be text that is not blank, not {name!r}.")


def spread(given: tuple[Any, ...]) -> tuple[Any, ...]:
    """The arguments, or the items of the only one if that is a list or the like."""
    is_list = len(given) == 1 and isinstance(given[0], Iterable) and not isinstance(given[0], str)
    return tuple(given[0]) if is_list else given


def _members(kind: str, given: tuple[Any, ...], name: str | None) -> tuple[Block, ...]:
    if name is not None:
        check_name(name)
    if not (given := spread(given)):
        raise InputError(f"{kind} needs at least one member.")
    for place, member in enumerate(given, start=1):
        if not isinstance(member, Block):
            raise InputError(
                f"Member {place} of {kind} is a {type(member).__name__}, not a block. "
                "Make a block with component(name, lifetime), and spread a list with *."
            )
    return given


def _first_name(block: Block) -> str:
    first = block
    while first.name is None:
        first = first.members[0]
    return first.name if first is block else f"{first.name}…"


def _check_junctions(joined: Network) -> None:
    onward: dict[Hashable, list[Hashable]] = {end: [] for pair in joined.ends for end in pair}
    for start, end in joined.ends:
        onward[start].append(end)
        if not joined.directed:
            onward[end].append(start)
    for role, junction in (("source", joined.source), ("sink", joined.sink)):
        if not isinstance(junction, Hashable) or junction not in onward:
            raise InputError(
                f"No link touches the {role} {junction!r}. {nearest(junction, onward)}"
            )
    if joined.source == joined.sink:
        raise InputError("The source and the sink must be different junctions.")
    if joined.sink not in bottom_up([joined.source], onward.__getitem__):
        raise InputError(
            f"No path leads from {joined.source!r} to {joined.sink!r} even when all links work. "
            "Check the junctions' names and the links' directions."
        )
