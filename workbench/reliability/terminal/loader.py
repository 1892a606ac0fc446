"""Read a terminal from its tables of segments and states."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from workbench.core.checks import check_integer
from workbench.core.errors import Fault, InputError, LimitError, WorkbenchWarning, raise_faults
from workbench.core.laws import Exponential, Law, Weibull
from workbench.core.locations import data_path
from workbench.core.tables import Column, Source, Table, TableSpec, read_case, read_table
from workbench.core.tables.names import keyword_key, misspelling_of, name_key, name_matcher
from workbench.reliability.terminal.model import READINGS, Need, Segment, State, Terminal, is_even

Subsystems = dict[str, dict[str, tuple[Segment, ...]]]

_SEGMENTS = TableSpec(
    "segments",
    [
        Column("subsystem", note="A group of lines that run side by side, such as S1."),
        Column("line", aliases=("pipeline",), note="The line's name or number in its subsystem."),
        Column(
            "segment",
            "integer",
            default=None,
            at_least=0,
            aliases=("position",),
            note="Its number along the line, with no gaps. Blank: after the line's previous row.",
        ),
        Column(
            "count",
            "integer",
            default=1,
            at_least=1,
            note="The number of like segments, one after another, that the row stands for.",
        ),
        Column(
            "rate_per_year",
            "number",
            default=None,
            at_least=0,
            unit="1/year",
            aliases=("rate", "segment_rate", "failure_rate", "failure_rate_per_year"),
            note="Constant failure rate of one segment. With no law, it takes `segment_rate`.",
        ),
        Column(
            "weibull_shape",
            "number",
            default=None,
            above=0,
            aliases=("shape",),
            note="With the scale, a Weibull law in place of the rate.",
        ),
        Column(
            "weibull_scale_years",
            "number",
            default=None,
            above=0,
            unit="years",
            aliases=("scale", "scale_years", "weibull_scale"),
            note="The age by which 63.2% of such segments have failed.",
        ),
    ],
    note="A row for each pipe segment, or for each run of like segments.",
    keep_extra=True,
)
_STATES = TableSpec(
    "states",
    [
        Column("state", note="The operating state. It has a row for each subsystem that it needs."),
        Column("subsystem", refers_to="segments.subsystem", note="A subsystem that must work."),
        Column(
            "lines_needed",
            "integer",
            at_least=1,
            aliases=("k", "needed"),
            note="How many of the subsystem's lines must carry oil.",
        ),
        Column(
            "redundancy",
            "choice",
            default=None,
            choices={reading: (f"by {reading}",) for reading in READINGS},
            note="Fixes the reading for this row. Blank: as the `redundancy` parameter says.",
        ),
        Column("description", default="", note="What the terminal does in this state."),
    ],
    note="The operating states. Without it, subsystems S1, S2 and S3 get the paper's z1 to z4.",
    optional=True,
)
TABLES = (_SEGMENTS, _STATES)

_LAW_COLUMNS = ("rate_per_year", "weibull_shape", "weibull_scale_years")
_LAW_WORDS = re.compile("rate|fail|lambda|λ|mt[tb]f|weibull|shape|scale|^b?eta|[βη]")


def load(source: Source, *, max_segments: int = 200_000) -> Terminal:
    """A terminal from a folder of CSV files, a workbook, DataFrames, or a lone table of segments.

    Raises InputError with the file, row and column of every fault, and LimitError if the table
    holds more than `max_segments` segments.

    >>> load(data_path("terminal"))
    Terminal(2,870 segments, states z1, z2, z3, z4)
    """
    max_segments = check_integer("max_segments", max_segments, at_least=1)
    tables = read_case(source, TABLES)
    segments, states = tables["segments"], tables["states"]
    if (total := sum(segments.values["count"])) > max_segments:
        raise LimitError(
            f"{segments.file} holds {total:,} segments, over the limit of {max_segments:,}. "
            "Check the counts, or raise max_segments."
        )
    faults = list(_unread_laws(segments))
    subsystems = _subsystems(segments, faults)
    raise_faults(faults)
    notes = []
    if not len(states):
        states = _paper_states(subsystems, segments)
        notes.append("The case has no table of states, so the paper's z1 to z4 are used.")
    found = _states(states, subsystems, faults)
    raise_faults(faults)
    _warn_of_twins(found, states)
    needed = {need.subsystem for state in found.values() for need in state.needs}
    if idle := [name for name in subsystems if name not in needed]:
        notes.append(f"No state needs {', '.join(idle)}.")
    if extra := sorted(segments.given - {column.name for column in _SEGMENTS.columns}):
        notes.append(f"These columns of the segments are not used: {', '.join(extra)}.")
    return Terminal(subsystems, found, tuple(notes))


def _warn_of_twins(names: Iterable[str], table: Table) -> None:
    """A slip in one row of a state would split it into two, each more reliable than the whole."""
    firsts: dict[str, str] = {}
    for name in names:
        if (first := firsts.setdefault(keyword_key(name), name)) != name:
            warnings.warn(
                f"{table.file}: '{first}' and '{name}' are read as two states. If they are one, "
                "spell them alike.",
                WorkbenchWarning,
                stacklevel=3,
            )


def _unread_laws(table: Table) -> Iterator[Fault]:
    """A law under a header that we do not know must not give way to the common rate."""
    known = [column.name for column in _SEGMENTS.columns]
    absent = [name for name in known if name not in table.given]
    laws = zip(*(table.values[name] for name in _LAW_COLUMNS), strict=True)
    lacks_laws = any(law == (None, None, None) for law in laws)
    for header in sorted(table.given.difference(known)):
        if meant := misspelling_of(header, absent):
            remedy = f"Name it '{meant}', minding the unit, or give it a clearly different name."
            yield table.fault(None, header, f"This looks like the column '{meant}'", remedy)
        elif lacks_laws and _LAW_WORDS.search(keyword_key(header)):
            remedy = f"Use {', '.join(_LAW_COLUMNS)}, or give it a clearly different name."
            yield table.fault(
                None, header, "This looks like a failure law, but is not read", remedy
            )


def _law(table: Table, row: int, values: Mapping[str, Any], faults: list[Fault]) -> Law | None:
    rate, shape, scale = (values[name] for name in _LAW_COLUMNS)
    if (shape is None) != (scale is None):
        column = "weibull_shape" if shape is None else "weibull_scale_years"
        faults.append(table.fault(row, column, "A Weibull law needs shape and scale", "Give both."))
    elif shape is not None:
        if rate is not None:
            problem = "The segment has both a rate and a Weibull law"
            faults.append(table.fault(row, "rate_per_year", problem, "Keep one."))
        return Weibull(shape, scale)
    return None if rate is None else Exponential(rate)


def _subsystems(table: Table, faults: list[Fault]) -> Subsystems:
    spellings: dict[tuple[str, ...], str] = {}
    runs: dict[tuple[str, str], list[tuple[int, int, int, Law | None]]] = {}
    for row, values in table.rows():
        subsystem = spellings.setdefault((name_key(values["subsystem"]),), values["subsystem"])
        line = spellings.setdefault((subsystem, name_key(values["line"])), values["line"])
        earlier, first = runs.setdefault((subsystem, line), []), values["segment"]
        if first is None:
            first = earlier[-1][0] + earlier[-1][2] if earlier else 1
        earlier.append((first, row, values["count"], _law(table, row, values, faults)))
    subsystems: Subsystems = {}
    for (subsystem, line), listed in runs.items():
        listed.sort()
        segments, place, expected = [], f"{subsystem} line {line}", listed[0][0]
        for first, row, count, law in listed:
            if first != expected:
                state = f"{first} twice" if first < expected else f"{expected} nowhere"
                remedy = "Number a line's segments in turn, allowing for each row's count."
                faults.append(table.fault(row, "segment", f"{place} has segment {state}", remedy))
            segments += [Segment(f"{place} #{first + step}", law) for step in range(count)]
            expected = max(expected, first + count)
        subsystems.setdefault(subsystem, {})[line] = tuple(segments)
    return subsystems


def _paper_states(subsystems: Subsystems, segments: Table) -> Table:
    table = read_table(data_path("terminal") / "states.csv", _STATES)
    if set(map(name_key, subsystems)) != set(map(name_key, table.values["subsystem"])):
        problem = "The subsystems are not the paper's S1, S2 and S3, so its states do not apply"
        remedy = "Add a table 'states' with the columns state, subsystem and lines_needed."
        raise InputError(segments.fault(None, "subsystem", problem, remedy))
    table.file = "the paper's states"
    return table


def _states(table: Table, subsystems: Subsystems, faults: list[Fault]) -> dict[str, State]:
    match = name_matcher(subsystems)
    spellings: dict[str, str] = {}
    states: dict[str, State] = {}
    for row, values in table.rows():
        name = spellings.setdefault(name_key(values["state"]), values["state"])
        need = Need(str(match(values["subsystem"])), values["lines_needed"], values["redundancy"])
        state, lines = states.get(name, State(())), subsystems[need.subsystem]
        if any(other.subsystem == need.subsystem for other in state.needs):
            problem = f"The state '{name}' names this subsystem twice"
            faults.append(table.fault(row, "subsystem", problem, "Keep one row."))
        if need.lines > len(lines):
            problem = f"'{need.subsystem}' has only {len(lines)} line(s)"
            faults.append(table.fault(row, "lines_needed", problem, "Ask for fewer, or add lines."))
        if need.redundancy == "segment" and not is_even(lines):
            problem = f"The lines of '{need.subsystem}' differ in their number of segments"
            faults.append(
                table.fault(row, "redundancy", problem, "Write line, or make them equal.")
            )
        states[name] = State((*state.needs, need), state.description or values["description"])
    return states
