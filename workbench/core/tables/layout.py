"""Finding a grid's header, and the raw cells of each declared column."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from workbench.core.errors import Fault, WorkbenchWarning, nearest, raise_faults
from workbench.core.tables.cells import as_text, is_blank, number_readings
from workbench.core.tables.grids import HEADER_SEARCH_ROWS, Grid, Row, cell_at, header_score
from workbench.core.tables.names import keyword_key, misspelling_of, unit_key
from workbench.core.tables.oddities import REMARK, warn_of_oddities, without_total
from workbench.core.tables.spec import Column, TableSpec, column_for


@dataclass
class Layout:
    """The rows above the header, and each column's cells. A setting is a column of one cell."""

    above: list[Row] = field(default_factory=list)
    row_numbers: list[int] = field(default_factory=list)
    cells: dict[str, list[Any]] = field(default_factory=dict)
    setting_rows: dict[str, int] = field(default_factory=dict)
    # Rows with nothing but words in their first cell, which may be meant as remarks.
    lone_rows: set[int] = field(default_factory=set)
    faults: list[Fault] = field(default_factory=list)


def lay_out(grid: Grid, spec: TableSpec) -> Layout:
    """Sort a grid's cells into the table's columns. A wrong header is raised at once."""
    rows = [row for row in grid.rows if not all(map(is_blank, row[1]))]
    if not rows:
        return Layout()
    scores = [header_score(cells, spec) for _, cells in rows[:HEADER_SEARCH_ROWS]]
    start = scores.index(max(scores))
    if not max(scores):
        start = max(range(len(scores)), key=lambda index: len(rows[index][1]))
    number, cells = rows[start]
    header = ["" if is_blank(cell) else as_text(cell) for cell in cells]
    layout = Layout(above=rows[:start])
    positions = _positions(header, spec, grid.file, number or None, layout.faults)
    # A printed list repeats its header on every page.
    body = [row for row in rows[start + 1 :] if row[1] != cells and not _is_comment(row[1], header)]
    body = without_total(body, grid.file)
    warn_of_oddities(grid, spec, header, positions, layout.above, body)
    if grid.delimiter:
        layout.faults += _overflows(body, header, grid)
    layout.row_numbers = [number for number, _ in body]
    for name, position in positions.items():
        layout.cells[name] = [cell_at(row, position) for _, row in body]
    if len(header) > 1:
        lone = ((number, row[0]) for number, row in body if not any(row[1:]))
        layout.lone_rows = {number for number, cell in lone if not number_readings(cell)}
    if not spec.settings:
        return layout
    keys = [keyword_key(text) for text in header]
    units = {n: cell_at(row, keys.index("unit")) for n, row in body} if "unit" in keys else {}
    return _as_settings(layout, spec, grid.file, units)


def _is_comment(cells: list[Any], header: list[str]) -> bool:
    """Whether a row is a remark after `# `. One that might be data is read as data."""
    if not (isinstance(cells[0], str) and cells[0].startswith("# ")):
        return False
    rest = cells[1:]
    is_prose = len(cells) < len(header) and not any(map(number_readings, rest))
    return is_prose or all(map(is_blank, rest))


def _positions(
    header: list[str], spec: TableSpec, file: str, row: int | None, faults: list[Fault]
) -> dict[str, int]:
    positions: dict[str, int] = {}
    unknown = []
    for position, text in enumerate(header):
        column = column_for(text, spec.headers) if text else None
        if column is None and not (text and spec.keep_extra):
            unknown += [text] if text else []
        elif positions.setdefault(name := column.name if column else text, position) != position:
            faults.append(Fault("The column appears twice", "Keep one.", file, row, name))
    absent = [column for column in spec.headers if column.name not in positions]
    for text in unknown:
        if meant := misspelling_of(text, [column.name for column in absent]):
            remedy = f"Name it '{meant}', minding the unit, or give it a clearly different name."
            faults.append(Fault(f"This looks like the column '{meant}'", remedy, file, row, text))
            absent = [column for column in absent if column.name != meant]
    for column in absent:
        if column.required:
            faults.append(_missing_column(column, header, file, row))
    if any(column.required and column.name not in positions for column in spec.headers):
        raise_faults(faults)
    if absent and not faults:
        _warn_of_unread(unknown, absent, file)
    return positions


def _warn_of_unread(unknown: list[str], absent: list[Column], file: str) -> None:
    """A column under another name would otherwise give way to a default without a word."""
    if unread := [f"'{text[:40]}'" for text in unknown[:20] if not REMARK.fullmatch(text)]:
        warnings.warn(
            f"{file}: nothing reads {', '.join(unread)}. The optional columns that the table "
            f"lacks are {', '.join(column.name for column in absent)}.",
            WorkbenchWarning,
            stacklevel=2,
        )


def _missing_column(column: Column, header: Sequence[str], file: str, row: int | None) -> Fault:
    found = ", ".join(text[:40] for text in header[:20] if text)
    remedy = f"Add it, with {column.allowed} in each row. The header has: {found}."
    return Fault("The column is missing", remedy, file, row, column.name)


def _overflows(body: list[Row], header: list[str], grid: Grid) -> list[Fault]:
    """Rows with values beyond the header, whose other cells may therefore have shifted."""
    width = max((position + 1 for position, text in enumerate(header) if text), default=0)
    remedy = f"Put quotes around a value that holds '{grid.delimiter}', or name the extra column."
    faults = []
    for number, cells in body:
        if len(cells) <= width:
            continue
        surplus = [cell for cell in cells[width:] if not is_blank(cell)]
        # A spreadsheet saves a remark beside the table under an empty header.
        is_remark = len(cells) == len(header) and not any(map(number_readings, surplus))
        if surplus and not is_remark:
            problem = f"The row has more cells than the header's {width}"
            faults.append(Fault(problem, remedy, grid.file, number, value=surplus[0]))
    return faults


def _as_settings(listed: Layout, spec: TableSpec, file: str, units: dict[int, Any]) -> Layout:
    """Turn the rows of a `setting, value` table into columns of one cell."""
    layout = Layout(listed.above, listed.row_numbers[:1], faults=listed.faults)
    rows = zip(listed.row_numbers, listed.cells["setting"], listed.cells["value"], strict=True)
    for number, name, value in rows:
        text = "" if is_blank(name) else as_text(name)
        if (column := column_for(text, spec.columns)) is None:
            remedy = nearest(text, [column.name for column in spec.columns])
            layout.faults.append(Fault("No such setting", remedy, file, number, "setting", text))
        elif layout.setting_rows.setdefault(column.name, number) != number:
            problem = "The setting appears twice"
            layout.faults.append(Fault(problem, "Keep one.", file, number, "setting", text))
        else:
            layout.cells[column.name] = [value]
            unit = "" if is_blank(units.get(number)) else as_text(units[number])
            if column.unit and unit_key(unit) not in ("", "-", unit_key(column.unit)):
                problem = f"The setting '{column.name}' is in {column.unit}"
                remedy = f"Convert the value, and write {column.unit} here or nothing."
                layout.faults.append(Fault(problem, remedy, file, number, "unit", unit))
    return layout
