"""Finding a case's tables in a folder, a workbook or DataFrames, and checking across them."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from workbench.core.errors import Fault, InputError, WorkbenchWarning, nearest, raise_faults
from workbench.core.files.disk import as_path, read_bytes
from workbench.core.files.encodings import decode
from workbench.core.tables import workbooks
from workbench.core.tables.grids import (
    HEADER_SEARCH_ROWS,
    Grid,
    Source,
    frame_grid,
    header_score,
    text_grid,
)
from workbench.core.tables.names import keyword_key, misspelling_of, name_matcher
from workbench.core.tables.spec import TableSpec
from workbench.core.tables.table import Table
from workbench.core.tables.values import build_table

# A file, sheet or DataFrame that may be a table: its name, and how to get its grid.
_Entry = tuple[str, Callable[[TableSpec], Grid]]

_SUFFIXES = (".csv", ".tsv", ".txt", *workbooks.SUFFIXES)
_NOT_TABLES = ("readme", "about", "notes")
_HINTS_GIVEN = 50  # Finding the nearest of many names is slow, and only so many faults are listed.


def read_table(source: Source, spec: TableSpec) -> Table:
    """One table from a text file, a workbook or a DataFrame.

    Raises one InputError with every fault, each with its file, row, column, value and remedy.
    """
    if isinstance(source, Mapping) or (
        not isinstance(source, pd.DataFrame) and as_path(source).is_dir()
    ):
        return read_case(source, [spec])[spec.name]
    table, faults = read_with_faults(source, spec)
    raise_faults(faults)
    assert table is not None
    return table


def read_with_faults(source: Source, spec: TableSpec) -> tuple[Table | None, list[Fault]]:
    """One file or DataFrame as a table whose faulty cells are None, and those faults."""
    is_frame = isinstance(source, pd.DataFrame)
    grid = frame_grid(source, spec.name) if is_frame else _file_grid(as_path(source), spec)
    faults: list[Fault] = []
    table = build_table(grid, spec, faults)
    return table, faults if table is None else faults + _drop_time_zones([table])


def read_case(source: Source, specs: Sequence[TableSpec]) -> dict[str, Table]:
    """A case's tables by name, from a folder of files, a workbook, or a dict of DataFrames.

    An optional table that is absent comes back empty. Raises one InputError with every fault.
    """
    place, entries = _entries(source, specs)
    faults: list[Fault] = []
    grids = _assign(place, entries, specs, faults)
    tables = {}
    for spec in specs:
        if (
            spec.name in grids
            and (table := build_table(grids[spec.name], spec, faults)) is not None
        ):
            tables[spec.name] = table
    for table in tables.values():
        faults += _link_references(table, tables)
    raise_faults([*faults, *_drop_time_zones(list(tables.values()))])
    return tables


def _entries(source: Source, specs: Sequence[TableSpec]) -> tuple[str, list[_Entry]]:
    needed = [spec.name for spec in specs if not spec.optional]
    if isinstance(source, pd.DataFrame):
        if len(needed) != 1:
            raise InputError(f"Give a dict of DataFrames, with the keys {', '.join(needed)}.")
        source = {needed[0]: source}
    if isinstance(source, Mapping):
        return "the tables given", [
            (str(name), _constant(frame_grid(frame, name))) for name, frame in source.items()
        ]
    path = as_path(source)
    if not path.is_dir():
        return str(path), _file_entries(path, specs)
    files = [
        file
        for file in sorted(path.iterdir())
        if file.suffix.lower() in _SUFFIXES and not file.name.startswith((".", "~$"))
    ]
    books = [file for file in files if file.suffix.lower() in workbooks.SUFFIXES]
    if len(books) == 1 and not any(_spec_named(file.stem, specs) for file in files):
        return str(books[0]), _file_entries(books[0], specs)
    return str(path), [(file.stem, partial(_file_grid, file)) for file in files]


def _constant(grid: Grid) -> Callable[[TableSpec], Grid]:
    return lambda _spec: grid


def _file_entries(path: Path, specs: Sequence[TableSpec]) -> list[_Entry]:
    needed = [spec.name for spec in specs if not spec.optional]
    content = read_bytes(path)
    if workbooks.is_workbook(content):
        sheets = workbooks.sheet_grids(content, str(path))
        filled = [grid for grid in sheets.values() if grid.rows and not grid.hidden]
        is_named = any(_spec_named(name, specs) for name in sheets)
        if len(needed) == 1 and len(filled) == 1 and not is_named:
            sheets = {needed[0]: filled[0]}
        return [(name, _constant(grid)) for name, grid in sheets.items()]
    if len(needed) != 1:
        remedy = f"Name the folder or the workbook that holds the tables {', '.join(needed)}."
        raise InputError(Fault("One table is not a whole case", remedy, str(path)))
    return [(needed[0], partial(text_grid, decode(content, str(path)), str(path)))]


def _file_grid(path: Path, spec: TableSpec) -> Grid:
    """A file as one table. Of a workbook, the sheet with the table's name or its columns."""
    content = read_bytes(path)
    if not workbooks.is_workbook(content):
        return text_grid(decode(content, str(path)), str(path), spec)
    sheets = workbooks.sheet_grids(content, str(path))

    def fit(name: str) -> tuple[bool, bool, int]:
        rows = sheets[name].rows[:HEADER_SEARCH_ROWS]
        score = max((header_score(cells, spec) for _, cells in rows), default=0)
        is_shown = score > 0 and not sheets[name].hidden
        return _spec_named(name, [spec]) is not None, is_shown, score

    best = max(map(fit, sheets), default=None)
    names = [name for name in sheets if fit(name) == best]
    if best is None or (len(names) > 1 and best[2]):
        problem = f"It is not clear which sheet holds the table: {', '.join(names)}"
        raise InputError(Fault(problem, f"Name that sheet '{spec.name}'.", str(path)))
    return sheets[names[0]]


def _spec_named(name: str, specs: Sequence[TableSpec]) -> TableSpec | None:
    # An online spreadsheet exports a sheet as "Book - sheet.csv".
    key = keyword_key(name.rpartition(" - ")[2].lower().removesuffix(".csv"))
    return next((spec for spec in specs if keyword_key(spec.name) == key), None)


def _assign(
    place: str, entries: list[_Entry], specs: Sequence[TableSpec], faults: list[Fault]
) -> dict[str, Grid]:
    """Each table's grid, with a fault for any table that is missing, doubled or misnamed."""
    grids: dict[str, Grid] = {}
    seen, unused = set(), []
    for name, get_grid in entries:
        if (spec := _spec_named(name, specs)) is None:
            unused += [] if keyword_key(name) in _NOT_TABLES else [name]
        elif spec.name in seen:
            problem = f"The table '{spec.name}' is there twice, once as '{name}'"
            faults.append(Fault(problem, "Keep one.", place))
        else:
            seen.add(spec.name)
            try:
                grids[spec.name] = get_grid(spec)
            except InputError as error:
                faults += error.faults
    absent = [spec for spec in specs if spec.name not in seen]
    for spec in absent:
        if similar := [name for name in unused if misspelling_of(name, [spec.name])]:
            remedy = f"Name it '{spec.name}', or give it a clearly different name."
            faults.append(
                Fault(f"'{similar[0]}' looks like the table '{spec.name}'", remedy, place)
            )
        elif spec.optional:
            grids[spec.name] = Grid(f"{place} (which has no table '{spec.name}')", [])
        else:
            names = ", ".join(column.name for column in spec.headers if column.required)
            remedy = f"Add {spec.name}.csv, or a sheet '{spec.name}', with the columns {names}."
            faults.append(Fault(f"The table '{spec.name}' is missing", remedy, place))
    if absent and unused and not faults:
        warnings.warn(
            f"{place}: nothing reads {', '.join(unused)}. The optional tables that the case "
            f"lacks are {', '.join(spec.name for spec in absent)}.",
            WorkbenchWarning,
            stacklevel=2,
        )
    return grids


def _link_references(table: Table, tables: Mapping[str, Table]) -> list[Fault]:
    """Respell each reference as its target is spelt, and report those that have no target."""
    faults: list[Fault] = []
    for column in table.spec.columns:
        target, _, target_column = (column.refers_to or "").partition(".")
        if target not in tables:
            continue
        names = [name for name in tables[target].values[target_column] if name is not None]
        match, values = name_matcher(map(str, names)), table.values[column.name]
        for position, (row, value) in enumerate(zip(table.row_numbers, values, strict=True)):
            if value is None or value == column.default:
                continue
            if (name := match(str(value))) is None:
                hint = nearest(value, names[:5000]) if len(faults) < _HINTS_GIVEN else ""
                problem = f"The table '{target}' has no such {target_column}"
                faults.append(table.fault(row, column.name, problem, hint))
            elif isinstance(value, str):
                values[position] = name
    return faults


def _drop_time_zones(tables: Sequence[Table]) -> list[Fault]:
    """Put every time on the clock of the first, if all name their zone. A mixture is a fault."""
    moments = [
        (table, column.name, position, moment)
        for table in tables
        for column in table.spec.columns
        if column.kind == "datetime"
        for position, moment in enumerate(table.values[column.name])
        if moment is not None
    ]
    zoned = [entry for entry in moments if entry[3].tzinfo is not None]
    if len(zoned) < len(moments):
        problem = "This time names a zone, but others do not"
        remedy = "Give every time a zone, or none."
        return [
            table.fault(table.row_numbers[position], name, problem, remedy)
            for table, name, position, _ in zoned
        ]
    for table, name, position, moment in zoned:
        shift = zoned[0][3].utcoffset() - moment.utcoffset()
        table.values[name][position] = moment.replace(tzinfo=None) + shift
    return []
