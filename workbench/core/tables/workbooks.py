"""The sheets of a workbook as grids."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from workbench.core.errors import Fault, InputError, WorkbenchError
from workbench.core.files.disk import check_size
from workbench.core.tables.cells import Percent, Unusable
from workbench.core.tables.grids import Grid, Row

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    """Whether the content is a workbook, whatever the file's name says."""
    return content.startswith((_ZIP, _COMPOUND_FILE))


def sheet_grids(content: bytes, file: str) -> dict[str, Grid]:
    """Every sheet by its name."""
    try:
        sheets = _excel_sheets(content) if _is_xlsx(content, file) else _other_sheets(content)
    except WorkbenchError:
        raise
    except Exception as error:  # A damaged archive fails in many ways inside these libraries.
        remedy = "Open it in a spreadsheet program and save it again as .xlsx, with no password."
        raise InputError(Fault(f"The workbook cannot be read ({error})", remedy, file)) from None
    return {name: Grid(f"{file}, sheet '{name}'", rows) for name, rows in sheets.items()}


def _is_xlsx(content: bytes, file: str) -> bool:
    if not content.startswith(_ZIP):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(f"{file}, unpacked,", sum(part.file_size for part in archive.infolist()))
        return "xl/workbook.xml" in archive.namelist()


def _excel_sheets(content: bytes) -> dict[str, list[Row]]:
    """Read with openpyxl, because calamine turns error cells and unsaved formulas into blanks."""
    sheets: dict[str, dict[int, list[Any]]] = {}
    formulas = set()
    for name, number, cells in _excel_rows(content, saved_values=False):
        sheets.setdefault(name, {})[number] = [_value(cell) for cell in cells]
        if any(cell.data_type == "f" for cell in cells):
            formulas.add((name, number))
    for name, number, cells in _excel_rows(content, saved_values=True) if formulas else ():
        for position, cell in enumerate(cells if (name, number) in formulas else ()):
            if cell.value is not None or cell.data_type == "str":
                sheets[name][number][position] = _value(cell)
    return {name: list(rows.items()) for name, rows in sheets.items()}


def _excel_rows(content: bytes, saved_values: bool) -> Iterator[tuple[str, int, tuple[Any, ...]]]:
    from openpyxl import load_workbook

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no values.
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=saved_values)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs store a wrong size, which would drop rows.
            yield sheet.title, 0, ()
            for number, cells in enumerate(sheet.iter_rows(), start=1):
                if cells:
                    yield sheet.title, number, cells


def _value(cell: Any) -> Any:
    if cell.data_type == "f":
        remedy = "Open the workbook in a spreadsheet program and save it."
        return Unusable(str(cell.value), "The formula has no saved result", remedy)
    if cell.data_type == "e":
        return Unusable(str(cell.value), "The cell holds an error", "Mend its formula.")
    if cell.data_type == "n" and cell.value is not None and "%" in cell.number_format:
        return Percent(cell.value)
    return cell.value


def _other_sheets(content: bytes) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {
        name: list(enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1))
        for name in book.sheet_names
    }
