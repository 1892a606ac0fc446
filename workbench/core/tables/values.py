"""From a grid to a checked table, gathering every fault on the way."""

import re
import warnings
from typing import Any

from workbench.core.checks import broken_bound
from workbench.core.errors import Fault, InputError, WorkbenchWarning
from workbench.core.tables.cells import (
    Readings,
    Unusable,
    as_flag,
    as_text,
    date_readings,
    is_blank,
    number_readings,
    spreadsheet_error,
)
from workbench.core.tables.conventions import Convention, settle, stated_above
from workbench.core.tables.grids import Grid
from workbench.core.tables.layout import Layout, lay_out
from workbench.core.tables.names import keyword_key, name_key
from workbench.core.tables.spec import Column, TableSpec
from workbench.core.tables.table import Table

_SETTING_OF_KIND = {"number": "decimal", "integer": "decimal", "datetime": "dates"}
# What a spreadsheet writes into a CSV file for a formula that failed.
_ERROR = re.compile(r"#(N/A|NV|(DIV/0|REF|VALUE|NUM|NULL|SPILL|WERT|BEZUG)!|NAME\?)|Err:5\d\d")
_MOST_FAULTS_A_COLUMN = 1000


class _BadCell(Exception):
    """Carries a problem and its remedy to the loop that knows the cell's place."""


class _Converter:
    """Converts the cells of one file, under that file's conventions."""

    def __init__(self, grid: Grid, spec: TableSpec, layout: Layout) -> None:
        self.grid, self.spec, self.layout = grid, spec, layout
        self.warned = False
        self.stated = stated_above(layout.above, grid.file)
        self.conventions: dict[str, Convention] = {}

    def convention(self, setting: str) -> Convention:
        """It takes a pass over the file, so it is settled only once a cell needs it."""
        if setting not in self.conventions:
            cells = (
                (text, _readings(column, text))
                for column in self.spec.columns
                if _SETTING_OF_KIND.get(column.kind) == setting
                for text in dict.fromkeys(
                    cell for cell in self.layout.cells.get(column.name, ()) if isinstance(cell, str)
                )
            )
            self.conventions[setting] = settle(setting, cells, self.grid, self.stated)
        return self.conventions[setting]

    def convert(self, column: Column, cell: Any) -> Any:
        if isinstance(cell, str) and _ERROR.fullmatch(cell):
            cell = spreadsheet_error(cell)
        if isinstance(cell, Unusable):
            raise _BadCell(cell.problem, cell.remedy)
        if is_blank(cell) or (column.blank_words and as_text(cell).lower() in column.blank_words):
            if column.required:
                raise _BadCell("The cell is empty", f"Fill in {column.allowed}.")
            return column.default
        if column.kind == "text":
            return as_text(cell)
        if column.kind == "choice":
            if (choice := column.choice_keys.get(keyword_key(as_text(cell)))) is None:
                raise _BadCell("This is not an allowed word", f"Write {column.allowed}.")
            return choice
        if column.kind == "flag":
            if (flag := as_flag(cell)) is None:
                raise _BadCell("This is neither yes nor no", "Write yes or no.")
            return flag
        value = self.only_reading(column, cell)
        return value if column.kind == "datetime" else _checked_number(column, value)

    def only_reading(self, column: Column, cell: Any) -> Any:
        readings = _readings(column, cell)
        if not readings:
            what = "a date" if column.kind == "datetime" else "a finite number"
            otherwise = "" if column.required else ", or leave the cell empty"
            raise _BadCell(f"This is not {what}", f"Write {column.allowed}{otherwise}.")
        first, *others = readings.values()
        if not others or others[0] == first:
            return first
        convention = self.convention(_SETTING_OF_KIND[column.kind])
        # Nobody writes the count 12 as 12.000, whatever the file's other numbers look like.
        if convention.choice is None or (convention.inferred and column.kind == "integer"):
            meanings = " or ".join(_spelt_out(value) for value in readings.values())
            raise _BadCell(f"This is ambiguous: it may be {meanings}", convention.remedy(readings))
        value = readings[convention.choice]
        is_grouped = column.kind != "datetime" and abs(value) > min(abs(first), abs(others[0]))
        is_unusual = is_grouped or (self.grid.delimiter, convention.choice) == (";", "point")
        if convention.inferred and is_unusual and not self.warned:
            self.warned = True
            warnings.warn(
                f"{self.grid.file}: '{cell}' and its like were read as {_spelt_out(value)}, "
                f"because other numbers there have a decimal {convention.choice}. "
                + convention.remedy(readings),
                WorkbenchWarning,
                stacklevel=2,
            )
        return value


def _readings(column: Column, cell: Any) -> Readings:
    return date_readings(cell) if column.kind == "datetime" else number_readings(cell, column.unit)


def _spelt_out(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else f"{value.day} {value:%B %Y}"


def _checked_number(column: Column, value: float) -> float:
    if column.kind == "integer" and not (value.is_integer() and abs(value) <= 2**53):
        raise _BadCell("This is not a whole number of a usable size", f"Write {column.allowed}.")
    if broken_bound(value, **column.bounds):
        unit = f" ({column.unit})" if column.unit else ""
        raise _BadCell("This is out of range", f"Write {column.allowed}{unit}.")
    return int(value) if column.kind == "integer" else value


def build_table(grid: Grid, spec: TableSpec, faults: list[Fault]) -> Table | None:
    """The grid as a table, with its faults added to the list. None if it is past reading."""
    try:
        layout = lay_out(grid, spec)
        converter = _Converter(grid, spec, layout)
    except InputError as error:
        faults += error.faults
        return None
    found = layout.faults
    if not layout.row_numbers and not spec.optional:
        names = ", ".join(column.name for column in spec.headers if column.required)
        remedy = f"Give it a header{names and f' with {names},'} and at least one row."
        faults += [*found, Fault("The table is empty", remedy, grid.file)]
        return None
    size = 1 if spec.settings else len(layout.row_numbers)
    values, blanks = {}, [None] * size  # Absent columns share one list, as they may be many.
    for column in spec.columns:
        if column.name in layout.cells:
            values[column.name] = _column_values(column, layout, converter, found)
            if len(values[column.name]) < size:
                faults += sorted(found, key=lambda fault: fault.row or 0)
                return None
            continue
        is_blank_column = column.required or column.default is None
        values[column.name] = blanks if is_blank_column else [column.default] * size
        if column.required and layout.row_numbers:
            remedy = f"Add a row for it, with {column.allowed}."
            found.append(Fault(f"The setting '{column.name}' is missing", remedy, grid.file))
    for name in [name for name in layout.cells if name not in values]:
        values[name] = [None if is_blank(cell) else as_text(cell) for cell in layout.cells[name]]
    faults += sorted(found, key=lambda fault: fault.row or 0)
    if not spec.settings:
        return Table(spec, grid.file, layout.row_numbers, values, frozenset(layout.cells))
    rows = layout.setting_rows
    return Table(spec, grid.file, layout.row_numbers or [0], values, frozenset(rows), rows)


def _column_values(
    column: Column, layout: Layout, converter: _Converter, faults: list[Fault]
) -> list[Any]:
    """The column's values. They stop short if its faults are too many to list."""
    values: list[Any] = []
    most = len(faults) + _MOST_FAULTS_A_COLUMN
    rows = [layout.setting_rows[column.name]] if layout.setting_rows else layout.row_numbers
    first_rows: dict[str, int] = {}
    known: dict[Any, Any] = {}  # A long column repeats its cells.
    for row, cell in zip(rows, layout.cells[column.name], strict=True):
        value = None
        try:
            if type(cell) is not str and type(cell) is not int:
                value = converter.convert(column, cell)
            elif (value := known.get(cell)) is None:
                value = known[cell] = converter.convert(column, cell)
            if column.unique and value is not None:
                first = first_rows.setdefault(name_key(str(value)), row)
                if first != row:
                    raise _BadCell(f"Row {first} has the same name", "Give each row its own.")
        except _BadCell as bad:
            shown = None if is_blank(cell) else as_text(cell)
            problem, remedy = bad.args
            remedy += " If the row is a remark, start it with '# '." * (row in layout.lone_rows)
            faults.append(Fault(problem, remedy, converter.grid.file, row, column.name, shown))
            if len(faults) >= most:
                problem = "So many cells are at fault that the rest were not checked"
                faults.append(Fault(problem, "", converter.grid.file, row, column.name))
                break
        values.append(value)
    return values
