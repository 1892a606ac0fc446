"""A terminal: subsystems of like-purposed lines, and the operating states that need them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from workbench.core.checks import check_choice, check_number
from workbench.core.display import Viewable
from workbench.core.errors import InputError
from workbench.core.laws import Exponential, Law
from workbench.reliability.blocks.model import Block, component, k_out_of_n, parallel, series

READINGS = ("segment", "line")


@dataclass(frozen=True, slots=True)
class Segment:
    """A length of pipe. Its law is in years, or None where the table gives it none."""

    name: str
    law: Law | None


@dataclass(frozen=True)
class Need:
    """What a state asks of one subsystem. `redundancy` is None where the analysis chooses it."""

    subsystem: str
    lines: int = 1
    redundancy: str | None = None


@dataclass(frozen=True)
class State:
    """An operating state, which works while all its needs are met."""

    needs: tuple[Need, ...]
    description: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Terminal(Viewable):
    """A terminal, as made by `load`. `subsystems[name][line]` holds that line's segments."""

    topic = "terminal"

    subsystems: Mapping[str, Mapping[str, tuple[Segment, ...]]]
    states: Mapping[str, State]
    notes: tuple[str, ...] = ()

    @property
    def segments(self) -> tuple[Segment, ...]:
        """Every segment, line after line."""
        lines = (line for lines in self.subsystems.values() for line in lines.values())
        return tuple(segment for line in lines for segment in line)

    @property
    def unrated(self) -> int:
        """The number of segments that have no law of their own, and so take `segment_rate`."""
        return sum(segment.law is None for segment in self.segments)

    @property
    def readings(self) -> tuple[str, ...]:
        """The values of `redundancy` that make sense: "segment" needs lines of equal length."""
        needs = [need for state in self.states.values() for need in state.needs]
        uneven = (need for need in needs if not is_even(self.subsystems[need.subsystem]))
        return READINGS[1:] if any(need.redundancy is None for need in uneven) else READINGS

    def summary(self) -> pd.DataFrame:
        """Each state, and what it needs of each subsystem."""
        rows = []
        for name, state in self.states.items():
            for need in state.needs:
                lines = self.subsystems[need.subsystem].values()
                lengths = " or ".join(f"{size:,}" for size in sorted(set(map(len, lines))))
                needed = f"{need.lines} of {len(lines)}"
                reading = f"by {need.redundancy}" if need.redundancy else "as chosen"
                purpose = state.description if need is state.needs[0] else ""
                rows.append((name, purpose, need.subsystem, needed, lengths, reading))
        columns = "state description subsystem lines_needed segments_a_line redundancy"
        return pd.DataFrame(rows, columns=columns.split())

    def __repr__(self) -> str:
        return f"Terminal({len(self.segments):,} segments, states {', '.join(self.states)})"


def is_even(lines: Mapping[str, tuple[Segment, ...]]) -> bool:
    """Whether all the lines have the same number of segments."""
    return len({len(line) for line in lines.values()}) == 1


def check_terminal(plant: Any) -> Terminal:
    """The argument if it is a terminal, else an InputError that says how to get one."""
    if not isinstance(plant, Terminal):
        raise InputError(f"Expected a terminal, not {plant!r}. Read one with terminal.load.")
    return plant


def diagram(
    plant: Terminal, state: str, *, redundancy: str = "segment", segment_rate: float | None = None
) -> Block:
    """The block diagram of one operating state, with times in years.

    With `redundancy="segment"` the lines are cross-connected at every joint, so each position
    needs enough working segments. With "line" they are separate, and enough whole lines must work.
    A need that states its own redundancy keeps it. `segment_rate`, per year, is the constant
    failure rate of the segments that have no law of their own.

    Raises InputError if such segments exist and `segment_rate` is not given.

    >>> from workbench import data_path
    >>> from workbench.reliability.terminal import load
    >>> diagram(load(data_path("terminal")), "z3", segment_rate=0.0062)
    <Series 'z3' of 1,790 components>
    """
    check_choice("state", state, check_terminal(plant).states)
    check_choice("redundancy", redundancy, READINGS)
    common = None
    if segment_rate is not None:
        common = Exponential(check_number("segment_rate", segment_rate, at_least=0))
    needs = plant.states[state].needs
    return series(
        [_subsystem(plant, need, need.redundancy or redundancy, common) for need in needs],
        name=state,
    )


def _subsystem(plant: Terminal, need: Need, redundancy: str, common: Law | None) -> Block:
    lines = plant.subsystems[need.subsystem]
    rows = [[_component(segment, common) for segment in line] for line in lines.values()]
    if redundancy == "line":
        whole = [series(row, name=f"line {name}") for name, row in zip(lines, rows, strict=True)]
        return _at_least(need.lines, whole, need.subsystem)
    if not is_even(lines):
        lengths = ", ".join(str(len(row)) for row in rows)
        raise InputError(
            f"The lines of '{need.subsystem}' have {lengths} segments, so they cannot be "
            "cross-connected at every joint. Use redundancy 'line', or make them equal."
        )
    positions = [_at_least(need.lines, list(abreast), None) for abreast in zip(*rows, strict=True)]
    return series(positions, name=need.subsystem)


def _at_least(needed: int, members: list[Any], name: str | None) -> Block:
    if len(members) == 1 and name is None:
        return members[0]
    if needed == len(members):
        return series(members, name=name)
    return parallel(members, name=name) if needed == 1 else k_out_of_n(needed, members, name=name)


def _component(segment: Segment, common: Law | None) -> Block:
    if (law := segment.law or common) is None:
        raise InputError(
            f"'{segment.name}' has no failure rate. Give it one in the table of segments, "
            "or give segment_rate for all such segments."
        )
    return component(segment.name, law)
