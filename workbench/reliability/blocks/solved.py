"""A diagram as a structure function of its items' failures, kept for as long as the diagram is."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from workbench.core.errors import InputError, LimitError
from workbench.core.laws import Exponential, Floats
from workbench.reliability.blocks.model import (
    Block,
    Component,
    KOutOfN,
    Network,
    Parallel,
    Series,
    Standby,
    check_distinct_names,
    modules,
    walk,
)
from workbench.reliability.blocks.networks import link_order, network_failure
from workbench.reliability.blocks.standby import (
    CurveLifetime,
    exponential_standby,
    general_standby,
)
from workbench.reliability.blocks.tabulation import Curves, tabulated
from workbench.reliability.lifetimes import Lifetime, Lifetimes, SciPyLifetime
from workbench.reliability.logic.circuit import FALSE, TRUE, Circuit
from workbench.reliability.logic.graphs import bottom_up
from workbench.reliability.logic.minimal import MinimalSets
from workbench.reliability.logic.structure import MAX_NODES, Structure

# Spares are convolved one within another, so both the time and the call stack grow with them.
_MAX_SPARES = 50
_NAMES_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Solved:
    """A diagram ready to evaluate. Its variables are true when their items have failed.

    It holds no block, or the cache would keep every diagram alive.
    """

    structure: Structure
    names: list[str]
    lifetimes: Lifetimes
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    @cached_property
    def cut_sets(self) -> MinimalSets:
        """The minimal sets of items whose failure fails the diagram."""
        return MinimalSets(self.structure)

    @cached_property
    def path_sets(self) -> MinimalSets:
        """The minimal sets of items whose working keeps the diagram working."""
        return MinimalSets(self.structure, dual=True)

    def chances(self, times: Floats) -> Floats:
        """Rows of unreliability and reliability."""
        result = np.empty((2, len(times)))
        for batch in self.structure.batches(len(times)):
            result[:, batch] = self.structure.chances(*self.lifetimes.chances(times[batch]))
        return result

    def curves(self, times: Floats) -> Floats:
        """Rows of unreliability, reliability and density: each item's, times its Birnbaum."""
        result = np.empty((3, len(times)))
        for batch in self.structure.batches(len(times)):
            effect = self.structure.sensitivity(*self.lifetimes.chances(times[batch]))
            with np.errstate(invalid="ignore"):
                terms = np.maximum(effect.slope, 0) * self.lifetimes.densities(times[batch])
            result[:, batch] = effect.true, effect.false, terms.sum(axis=0)
        return result


_solved: WeakKeyDictionary[Block, dict[tuple[bool, int], Solved]] = WeakKeyDictionary()
_standby: WeakKeyDictionary[Block, Lifetime] = WeakKeyDictionary()


def solve(system: Block, max_nodes: int = MAX_NODES, *, lumped: bool = False) -> Solved:
    """The diagram with a variable for each component and each standby block.

    With `lumped`, exponential components in series that are used nowhere else share a variable.
    """
    known = _solved.setdefault(system, {}) if isinstance(system, Block) else {}
    if (lumped, max_nodes) not in known:
        known[lumped, max_nodes] = _solve(system, max_nodes, lumped)
    return known[lumped, max_nodes]


def outline(system: Block) -> list[Block]:
    """Check the diagram, and give the blocks outside any standby block, members first."""
    blocks = walk(system)
    check_distinct_names(blocks)
    if not any(type(block) in (Standby, Network) for block in blocks):
        return blocks
    _check_standby(system, blocks)
    return bottom_up([system], _logic_members)


def lifetime_of(item: Any, max_nodes: int = MAX_NODES) -> Lifetime:
    """The lifetime of a component or of a standby block."""
    if type(item) is Component:
        return item.lifetime
    if item not in _standby:
        delays, prompt = zip(*(_split_delay(item, one) for one in item.members), strict=True)
        members = [solve(member, max_nodes, lumped=True) for member in prompt]
        rates = [_constant_rate(member) for member in members]
        if item.dormant_rate == 0 and not any(map(math.isnan, rates)):
            curves = exponential_standby(rates, item.switch_reliability)
        else:
            longest = list(map(_longest_life, prompt))
            each = list(map(_member_curves, members, longest))
            curves = general_standby(
                each, delays, longest, item.switch_reliability, item.dormant_rate
            )
        _standby[item] = CurveLifetime(curves)
    return _standby[item]


def _longest_life(system: Block) -> float:
    """A time by which the diagram has surely failed. It is infinite for most laws."""
    ends: dict[Block, float] = {}
    for block in walk(system):
        below = sorted((ends[member] for member in block.members), reverse=True)
        if type(block) is Component:
            life = block.lifetime
            ends[block] = life.last_failure() if isinstance(life, SciPyLifetime) else math.inf
        elif type(block) is Standby:
            ends[block] = sum(below)
        else:
            needed = len(below) if type(block) is Series else getattr(block, "k", 1)
            ends[block] = below[needed - 1]
    return ends[system]


def _split_delay(group: Standby, member: Block) -> tuple[float, Block]:
    """In cold standby failure-free times just add up, and their kinks would defeat the integral."""
    if group.dormant_rate or not (
        type(member) is Component and type(member.lifetime) is SciPyLifetime
    ):
        return 0.0, member
    delay, rest = member.lifetime.split_delay()
    return delay, replace(member, lifetime=rest)


def _solve(system: Block, max_nodes: int, lumped: bool) -> Solved:
    blocks = outline(system)
    uses = Counter(member for block in blocks for member in block.members)
    lumps = _lumps(blocks, uses) if lumped else {}
    absorbed = {member for lump in lumps.values() for member in lump}
    items = [
        block
        for block in blocks
        if block in lumps or (type(block) in (Component, Standby) and block not in absorbed)
    ]
    circuit = Circuit(len(items))
    own = {item: circuit.variable(index) for index, item in enumerate(items)}
    failure: dict[Block, int] = {}
    for block in blocks:
        if type(block) is Series:
            members = [failure[member] for member in block.members if member not in absorbed]
            failure[block] = circuit.any_of([own.get(block, FALSE), *members])
        elif block not in absorbed:
            failure[block] = own.get(block) or _failure(circuit, block, failure, max_nodes)
    lifetimes = [
        Exponential(math.fsum([member.lifetime.rate for member in lumps[item]]))
        if item in lumps
        else lifetime_of(item, max_nodes)
        for item in items
    ]
    has_network = any(type(block) is Network for block in blocks)
    return Solved(
        Structure(circuit, failure[system], max_nodes, trust_order=has_network),
        [item.name or "" for item in items],
        Lifetimes(lifetimes),
        _assumptions(items, uses),
        _warnings(blocks, items, uses),
    )


def _logic_members(block: Block) -> Sequence[Block]:
    if type(block) is Network:
        return [*(block.members[link] for link in link_order(block)), *block.members]
    return () if type(block) is Standby else block.members


def _lumps(blocks: list[Block], uses: Counter[Block]) -> dict[Block, list[Any]]:
    lumps: dict[Block, list[Any]] = {
        block: [
            member
            for member in block.members
            if type(member) is Component
            and type(member.lifetime) is Exponential
            and uses[member] == 1
        ]
        for block in blocks
        if type(block) is Series
    }
    return {block: lump for block, lump in lumps.items() if lump}


def _failure(circuit: Circuit, block: Block, failure: dict[Block, int], max_nodes: int) -> int:
    members = [failure[member] for member in block.members]
    if isinstance(block, Network):

        def decide(link: int, if_failed: int, if_working: int) -> int:
            return circuit.any_of([circuit.all_of([link, if_failed]), if_working])

        return network_failure(block, members, (FALSE, TRUE), decide, max_nodes)
    needed = block.k if isinstance(block, KOutOfN) else 1
    return circuit.at_least(len(members) - needed + 1, members)


def _constant_rate(member: Solved) -> float:
    """The failure rate of a diagram that fails with any of its exponential items, else NaN."""
    rates = member.lifetimes.rates
    in_series = member.structure.is_any_of_all()
    return float(rates.sum()) if in_series else math.nan


def _member_curves(member: Solved, longest: float) -> Curves:
    member.lifetimes.densities(np.ones(1))  # A discrete law is refused here, before any work.
    # No table of logarithms can follow a curve to 0 at a finite time.
    return (
        member.curves if len(member.names) == 1 or longest < math.inf else tabulated(member.curves)
    )


def _check_standby(system: Block, blocks: list[Block]) -> None:
    groups = [block for block in blocks if type(block) is Standby]
    if not groups:
        return
    independent = modules(system)
    uses = Counter(member for block in blocks for member in block.members)
    for group in groups:
        if any(uses[m] > 1 or (m.members and m not in independent) for m in group.members):
            raise InputError(
                f"A member of the standby block '{group.name}' shares a component with another "
                "member or with the rest of the diagram. Put what is shared in series with the "
                "standby block, or use copies() if the items are separate."
            )
    spares: dict[Block, int] = {}
    for block in blocks:
        own = len(block.members) if type(block) is Standby else 0
        spares[block] = own + max((spares[member] for member in block.members), default=0)
    if spares[system] > _MAX_SPARES:
        raise LimitError(
            f"Standby blocks, with those nested in them, take at most {_MAX_SPARES} members. "
            "Give many like exponential spares as one component with a SciPy gamma lifetime."
        )


def _assumptions(items: list[Block], uses: Counter[Block]) -> tuple[str, ...]:
    found = ["Components fail independently of each other."]
    if repeated := [block.name or "a group" for block, count in uses.items() if count > 1]:
        found.append(f"Used in several places, as one physical item each: {some_of(repeated)}.")
    if any(type(item) is Standby for item in items):
        found.append(
            "A standby block counts as one item. Unless it is cold and exponential, its lifetime "
            "is a numerical convolution, good to about 8 digits."
        )
    return tuple(found)


def _warnings(blocks: list[Block], items: list[Block], uses: Counter[Block]) -> tuple[str, ...]:
    found = []
    shares = len(uses) < uses.total()
    twice = [
        member.name or "a group"
        for block in blocks
        if shares and type(block) in (Series, Parallel, KOutOfN)
        for member, count in Counter(block.members).items()
        if count > 1
    ]
    if twice:
        found.append(
            f"Given twice as a member of one block, and taken as one physical item: "
            f"{some_of(twice)}. For separate like items use copies(block, count)."
        )
    if loose := [repr(end) for block in blocks if type(block) is Network for end in _loose(block)]:
        found.append(
            f"No path passes these junctions, so their links count for nothing: {some_of(loose)}. "
            "Check their spelling, and the links' directions."
        )
    early = [
        item.name
        for item in items
        if type(item) is Component
        and type(item.lifetime) is SciPyLifetime
        and item.lifetime.unreliability(np.zeros(())) > 0
    ]
    if early:
        found.append(f"May have failed by time 0, as its distribution allows: {some_of(early)}.")
    return tuple(found)


def _loose(network: Network) -> list[Hashable]:
    """The junctions, other than the source and the sink, that have no way in or no way on."""
    starts, ends = (Counter(side) for side in zip(*network.ends, strict=True))
    return [
        junction
        for junction, links in (starts + ends).items()
        if junction not in (network.source, network.sink)
        and (links == 1 or (network.directed and not (starts[junction] and ends[junction])))
    ]


def some_of(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more
