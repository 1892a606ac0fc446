"""A study's tables as a workbook to fill in, with each column's unit and note above it."""

import io
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from workbench.core.locations import bundled_root
from workbench.core.tables import Column, Table, TableSpec, read_case

# Each study's report: the module that declares its tables, and its shipped case.
STUDIES = {
    "terminal_reliability": ("workbench.reliability.terminal", "terminal"),
    "offshore_production": ("workbench.production", "offshore"),
    "work_permit": ("workbench.barriers", "work_permit"),
    "pipeline_supply": ("workbench.supply", "pipeline"),
    "seaport_routing": ("workbench.routing", "seaport"),
}
_OWN_COLUMN = "Named by the case itself: see the note at the top."
_HEADER_ROW = 4
_ROWS_TO_FILL = 2000
_FORMATS = {"text": "@", "datetime": "yyyy-mm-dd hh:mm"}  # "@" keeps a name such as 001 text.
_WRAPPED = Alignment(wrap_text=True, vertical="top")


def study_tables(study: str) -> Sequence[TableSpec]:
    """The tables of a study's case."""
    return import_module(STUDIES[study][0]).TABLES


def study_workbook(study: str) -> bytes:
    """The study's shipped case as a workbook that it reads back."""
    return workbook(read_case(bundled_root() / "data" / STUDIES[study][1], study_tables(study)))


def workbook(tables: Mapping[str, Table]) -> bytes:
    """An .xlsx file with a sheet a table."""
    book = Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        optional = " This table may be left empty." if table.spec.optional else ""
        _put(sheet, 1, 1, f"{name}: {table.spec.note}{optional}").font = Font(bold=True)
        (_settings_sheet if table.spec.settings else _rows_sheet)(sheet, table)
        sheet.freeze_panes = f"A{_HEADER_ROW + 1}"
        for cell in sheet[_HEADER_ROW]:
            cell.font = Font(bold=True, color="FFFFFF")
            cell.fill = PatternFill("solid", fgColor="0072B2")
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def requirement(column: Column) -> str:
    """Whether a cell may be empty, and what it then means."""
    if column.required:
        return "required"
    if column.default in (None, ""):
        return "optional"
    return f"if empty: {_shown(column.default)}"


def _shown(value: Any) -> Any:
    return ("no", "yes")[value] if isinstance(value, bool) else value


def _put(sheet: Any, row: int, position: int, value: Any) -> Any:
    cell = sheet.cell(row, position, _shown(value))
    if isinstance(cell.value, str):
        cell.data_type = "s"  # Or openpyxl would store `=1+1` as a formula.
    return cell


def _entry(table: Table, column: Column, value: Any) -> Any:
    """A value as the case gave it: what was left to a default stays empty."""
    if column.kind == "number" and isinstance(value, str):
        value = float(value)
    is_infinite = isinstance(value, float) and abs(value) == float("inf")
    return None if column.name not in table.given or is_infinite or value == "" else value


def _rows_sheet(sheet: Any, table: Table) -> None:
    declared = [column.name for column in table.spec.columns]
    # Columns that a case names for itself, such as a plant's products, hold numbers.
    own = [
        Column(name, "number", note=_OWN_COLUMN) for name in table.values if name not in declared
    ]
    for position, column in enumerate([*table.spec.columns, *own], start=1):
        letter = get_column_letter(position)
        unit = f"In {column.unit}; " if column.unit else ""
        for row, text in ((2, column.note), (3, f"{unit}{column.allowed}; {requirement(column)}")):
            cell = _put(sheet, row, position, text)
            cell.font, cell.alignment = Font(size=9, italic=row == 3, color="616B75"), _WRAPPED
        _put(sheet, _HEADER_ROW, position, column.name)
        number_format = _FORMATS.get(column.kind, "General")
        for row, value in enumerate(table.values[column.name], start=_HEADER_ROW + 1):
            _put(sheet, row, position, _entry(table, column, value)).number_format = number_format
        sheet.column_dimensions[letter].width = 28
        sheet.column_dimensions[letter].number_format = number_format
        _offer_choices(sheet, column, f"{letter}{_HEADER_ROW + 1}:{letter}{_ROWS_TO_FILL}")


def _settings_sheet(sheet: Any, table: Table) -> None:
    for position, (header, width) in enumerate(
        (("setting", 30), ("value", 20), ("unit", 14), ("allowed", 44), ("note", 90)), start=1
    ):
        _put(sheet, _HEADER_ROW, position, header)
        sheet.column_dimensions[get_column_letter(position)].width = width
    for row, column in enumerate(table.spec.columns, start=_HEADER_ROW + 1):
        value = _entry(table, column, table.settings[column.name])
        rule = f"{column.allowed}; {requirement(column)}"
        for position, text in enumerate((column.name, value, column.unit, rule, column.note), 1):
            _put(sheet, row, position, None if text == "" else text)
        _offer_choices(sheet, column, f"B{row}")


def _offer_choices(sheet: Any, column: Column, cells: str) -> None:
    if choices := ("yes", "no") if column.kind == "flag" else column.choices:
        validation = DataValidation(type="list", formula1=f'"{",".join(choices)}"')
        validation.add(cells)
        sheet.add_data_validation(validation)
