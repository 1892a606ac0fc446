"""Excel's workbooks, by openpyxl's parser of sheets.

Its public reader pads every row to the last cell that was ever formatted, and shows neither merged
cells nor hidden rows. Calamine turns error cells and unsaved formulas into blanks.
"""

import io
import re
import warnings
from typing import Any

from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from workbench.core.files.disk import check_count
from workbench.core.tables.cells import Percent, Unusable, spreadsheet_error
from workbench.core.tables.sheets import Sheet, padded, unsaved

# Formatting a whole column can leave a million of these, which are slow to parse.
_EMPTY_CELL = re.compile(rb'<c r="\w+"(?: s="\d+")?(?: t="n")? ?/>')
_EMPTY_ROW = re.compile(rb'<row r="\d+"[^<>]*(?:/>|></row>)')
_LITERAL = re.compile(r'"[^"]*"|\\.')


class _Parser(WorkSheetParser):
    """Gives formulas' saved values, and marks those that have none."""

    # Libraries that cannot calculate store 0, and ask Excel to work everything out on opening.
    doubts_zero = False

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell = super().parse_cell(element)
        is_empty = cell["value"] is None and cell["data_type"] != "str"
        is_empty |= self.doubts_zero and cell["value"] == 0
        if is_empty and (formula := element.findtext(FORMULA_TAG)) is not None:
            cell["value"] = unsaved(f"={formula}")
        return cell


def read_sheets(content: bytes, file: str) -> dict[str, Sheet]:
    """Every sheet by its name."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no values.
        book = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
        return {page.title: _sheet(book, page, file) for page in book.worksheets}


def _sheet(book: Any, page: Any, file: str) -> Sheet:
    sheet = Sheet(f"{file}, sheet '{page.title}'", hidden=page.sheet_state != "visible")
    with page._get_source() as source:
        xml = source.read()
    check_count(sheet.file, xml.count(b"</c>"), "cells")
    parser = _Parser(
        io.BytesIO(_EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", xml))),
        page._shared_strings,
        data_only=True,
        epoch=book.epoch,
        date_formats=book._date_formats,
        timedelta_formats=book._timedelta_formats,
    )
    parser.doubts_zero = b'fullCalcOnLoad="1"' in book._archive.read("xl/workbook.xml")
    for number, cells in parser.parse():
        if parser.row_dimensions.pop(str(number), {}).get("hidden") in ("1", "true"):
            sheet.hidden_rows.add(number)
        for cell in cells:
            sheet.put(number, cell["column"] - 1, _value(ReadOnlyCell(page, **cell)))
    merges = parser.merged_cells.mergeCell if parser.merged_cells else ()
    sheet.merges = [(merge.min_col - 1, merge.min_row, merge.max_row) for merge in merges]
    return sheet


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None or isinstance(value, Unusable):
        return value
    if cell.data_type == "e":
        return spreadsheet_error(str(value))
    if cell.data_type != "n":
        return value
    form = cell.number_format
    if "%" in form:
        # A sign in quotes is only written after the number: 5 shows as 5%.
        return Percent(value if "%" in _LITERAL.sub("", form) else value / 100)
    return padded(value, str(value).zfill(len(form))) if not form.strip("0") else value
