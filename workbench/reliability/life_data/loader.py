"""Read life data from a user's table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from workbench.core.errors import Fault, InputError, raise_faults
from workbench.core.tables import Column, Source, Table, TableSpec, read_table
from workbench.core.tables.cells import as_flag, number_readings
from workbench.core.tables.names import keyword_key, name_key
from workbench.reliability.life_data.columns import (
    USUAL_HEADERS,
    assign_roles,
    named_header,
    read_events,
    unit_of,
    warn_of_unread,
)
from workbench.reliability.life_data.model import Floats, LifeData, counted, row_problems

_INFINITE = ("inf", "+inf", "infinity", "∞")
_ABSENT = ("na", "n/a", "nan", "-", "*")
_MAX_GROUPS = 20
_MEANINGS = {
    "time": "Ages are in",
    "interval_end": "intervals end at",
    "count": "numbers of units are in",
    "entry": "ages at entry are in",
}


def load(
    source: Source,
    *,
    time: str | None = None,
    event: str | None = None,
    count: str | None = None,
    interval_end: str | None = None,
    entry: str | None = None,
    covariates: str | Sequence[str] | None = None,
    failure: str | int | Sequence[str] | None = None,
) -> LifeData:
    """Life data from a CSV file, a workbook or a DataFrame, with the columns named.

    A column left unnamed is found by its usual header; the name "none" says there is none. How
    the table was read is kept in `notes`, and shown with every fit.

    - `time`: the age at failure, or when last seen working.
    - `event`: 1/0, F/S, yes/no or failed/censored. Under the header "censored" or "suspended",
      1 and yes mean a suspension. `failure` names the values that are failures, such as one
      failure mode, and makes every other value a suspension.
    - `count`: the number of like units in the row.
    - `interval_end`: the age when found failed; blank or `inf` if it never was.
    - `entry`: the age at which the unit came under watch; blank if new.
    - `covariates`: a list, or names parted by commas. A column of words gives one covariate
      "name=word" for each word but the first in the table.

    Raises InputError with the file, row and column of every fault.

    >>> from workbench import data_path
    >>> load(data_path("life_data") / "pump_seals.csv")
    LifeData(80 units, 52 failed)
    """
    names = {"time": time, "event": event, "count": count}
    names |= {"interval_end": interval_end, "entry": entry}
    for role, name in names.items():
        if not isinstance(name, str | None):
            raise InputError(f"{role} must be the name of a column, not {name!r}.")
    wanted = _listed(covariates)
    texts = _read_as_text(source, [*filter(None, names.values()), *wanted])
    headers = {name: named_header(texts, "a covariate", name) for name in wanted}
    roles = assign_roles(texts, names, [headers[name] for name in wanted])
    if "event" not in roles and _listed(failure):
        raise InputError("failure names values of the event column. Name that column with event=.")
    events = read_events(texts, roles["event"], _listed(failure)) if "event" in roles else {}
    table, faults = _read_typed(source, texts, roles, list(headers.values()))
    raise_faults(sorted([*faults, *_unknown_events(texts, roles, events)], key=_row))
    data, faults = _assemble(table, texts, roles, events)
    faults += [
        table.fault(table.row_numbers[position], roles[role], problem, remedy)
        for position, role, problem, remedy in row_problems(data)
    ]
    raise_faults(sorted(faults, key=_row))
    columns, notes = _covariates(table, headers)
    unused = sorted(texts.given.difference(roles.values(), headers.values()))
    warn_of_unread(texts, unused, [role for role in names if not (names[role] or role in roles)])
    notes = [*_readings(roles, events), *notes]
    notes += [f"Columns not used: {', '.join(unused)}."] if unused else []
    return counted(replace(data, covariates=columns, notes=tuple(notes)))


def _row(fault: Fault) -> int:
    return fault.row or 0


def _listed(names: str | int | Sequence[str] | None) -> list[str]:
    if names is None:
        return []
    parts = re.split("[,;]", str(names)) if isinstance(names, str | int | float) else names
    return [text for part in parts if (text := str(part).strip())]


def _read_as_text(source: Source, named: list[str]) -> Table:
    """Every column as text. The names are given only so that the header row can be found."""
    usual = [header for headers in USUAL_HEADERS.values() for header in headers]
    known = {keyword_key(header): header for header in [*usual, *named]}
    columns = [Column(header, default=None) for header in known.values()]
    return read_table(source, TableSpec("life_data", columns, keep_extra=True))


def _read_typed(
    source: Source, texts: Table, roles: Mapping[str, str], covariates: list[str]
) -> tuple[Table, list[Fault]]:
    blank = {"default": None, "blank_words": _ABSENT}
    options: dict[str, dict] = {
        "time": {"kind": "number", "at_least": 0, **(blank if "interval_end" in roles else {})},
        "event": {},
        "count": {"kind": "integer", "at_least": 0},
        "interval_end": {"kind": "number", **blank, "blank_words": _ABSENT + _INFINITE},
        "entry": {"kind": "number", "at_least": 0, "default": 0.0},
    }
    columns = [Column(header, **options[role]) for role, header in roles.items()]
    for header in covariates:
        cells = set(texts.values[header]) - {None}
        if any(map(number_readings, cells)):
            columns.append(Column(header, "number"))
        else:
            is_flag = all(as_flag(cell) is not None for cell in cells)
            columns.append(Column(header, "flag" if is_flag else "text"))
    try:
        return read_table(source, TableSpec("life_data", columns)), []
    except InputError as error:
        return texts, list(error.faults)


def _unknown_events(
    texts: Table, roles: Mapping[str, str], events: Mapping[str, bool]
) -> Iterator[Fault]:
    remedy = "Write 1/0, F/S, yes/no or failed/censored, or name the failures with failure=..."
    cells = texts.values[roles["event"]] if "event" in roles else []
    for row, text in zip(texts.row_numbers, cells, strict=False):
        if text is not None and text not in events:
            yield texts.fault(row, roles["event"], "It is not clear if this is a failure", remedy)


def _assemble(
    table: Table, texts: Table, roles: Mapping[str, str], events: Mapping[str, bool]
) -> tuple[LifeData, list[Fault]]:
    def numbers(role: str, otherwise: float) -> Floats:
        if role not in roles:
            return np.full(len(table), otherwise)
        return np.array(table.values[roles[role]], dtype=float)

    def faults(broken: np.ndarray, role: str, problem: str, remedy: str) -> list[Fault]:
        rows = np.array(table.row_numbers)[broken].tolist()
        return [texts.fault(row, roles[role], problem, remedy) for row in rows]

    times, ends, entries = numbers("time", 0), numbers("interval_end", np.nan), numbers("entry", 0)
    lower, closed = np.where(np.isnan(times), entries, times), ~np.isnan(ends)
    found = faults(np.isnan(times) & ~closed, "time", "The row has no age", "Fill one in.")
    failed = closed if "interval_end" in roles else np.ones(len(table), bool)
    if "event" in roles:
        failed = np.array([events[text] for text in texts.values[roles["event"]]])
    if "event" in roles and "interval_end" in roles:
        endless = [
            str(text).casefold() in _INFINITE for text in texts.values[roles["interval_end"]]
        ]
        found += faults(
            np.where(failed, endless, closed & (ends != lower)),
            "interval_end",
            f"This disagrees with the column '{roles['event']}'",
            "Give a failure the age when it was found, and leave a suspension's end blank.",
        )
    upper = np.where(failed, np.where(closed, ends, lower), np.inf)
    return LifeData(
        lower, upper, entries, numbers("count", 1), time_unit=unit_of(roles["time"])
    ), found


def _covariates(table: Table, headers: Mapping[str, str]) -> tuple[dict[str, Floats], list[str]]:
    columns, notes = {}, []
    for name, header in headers.items():
        values = table.values[header]
        if not isinstance(values[0], str):
            columns[name] = np.array(values, dtype=float)
            continue
        groups: dict[str, str] = {}
        members = np.array([groups.setdefault(name_key(text), text) for text in values])
        if not 1 < len(groups) <= _MAX_GROUPS:
            problem = f"A covariate of words needs 2 to {_MAX_GROUPS} groups, not {len(groups)}"
            raise InputError(table.fault(None, header, problem, "Regroup it, or leave it out."))
        reference, *others = groups.values()
        columns |= {f"{name}={word}": (members == word).astype(float) for word in others}
        notes.append(f"Each group of '{name}' is compared with '{reference}'.")
    return columns, notes


def _readings(roles: Mapping[str, str], events: Mapping[str, bool]) -> Iterator[str]:
    found = [f"{words} '{roles[role]}'" for role, words in _MEANINGS.items() if role in roles]
    yield "; ".join(found) + "."
    if "event" in roles:
        failed, suspended = (
            " or ".join([text for text, meaning in events.items() if meaning is kind][:8])
            for kind in (True, False)
        )
        yield (
            f"In '{roles['event']}', {failed or 'nothing'} is a failure "
            f"and {suspended or 'nothing'} is a suspension."
        )
    elif "interval_end" not in roles:
        yield "There is no event column: every unit is taken to have failed."
