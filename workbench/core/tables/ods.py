"""OpenDocument spreadsheets.

Calamine turns error cells into blanks, and ends the whole process if a stray cell lies so far off
that the empty ones before it do not fit in memory.
"""

import io
from datetime import datetime
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from workbench.core.files.disk import check_count
from workbench.core.tables.cells import Percent, spreadsheet_error
from workbench.core.tables.sheets import Sheet, padded, unsaved

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}"
    for part in ("office", "table", "text", "style")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}


def read_sheets(xml: bytes, file: str) -> dict[str, Sheet]:
    """Every sheet of an archive's content.xml, by its name."""
    check_count(file, xml.count(b"</table:table-cell>"), "cells")
    sheets: dict[str, Sheet] = {}
    hidden_styles, sheet, number = set(), Sheet(file), 1
    for event, element in iterparse(io.BytesIO(xml), ("start", "end")):
        if (event, element.tag) == ("start", f"{_TABLE}table"):
            name, style = element.get(f"{_TABLE}name", ""), element.get(f"{_TABLE}style-name")
            sheet, number = Sheet(f"{file}, sheet '{name}'", hidden=style in hidden_styles), 1
            sheets.setdefault(name, sheet)
        elif (event, element.tag) == ("end", f"{_TABLE}table-row"):
            number = _add_rows(sheet, number, element)
            element.clear()
        elif (event, element.tag) == ("end", f"{_STYLE}style") and any(
            child.get(f"{_TABLE}display") == "false" for child in element
        ):
            hidden_styles.add(element.get(f"{_STYLE}name"))
    return sheets


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", "1"))


def _add_rows(sheet: Sheet, first: int, row: Element) -> int:
    """Add a row as often as it is repeated, and return the number of the next."""
    numbers, start = range(first, first + _count(row, "rows-repeated")), 0
    is_hidden = row.get(f"{_TABLE}visibility", "visible") != "visible"
    for cell in row:
        positions = range(start, start + _count(cell, "columns-repeated"))
        start = positions.stop
        if cell.tag != f"{_TABLE}table-cell" or (value := _value(cell)) == "":
            continue
        check_count(sheet.file, sheet.size + len(numbers) * len(positions), "cells")
        sheet.hidden_rows.update(numbers if is_hidden else ())
        for position in positions:
            for number in numbers:
                sheet.put(number, position, value)
            if (height := _count(cell, "rows-spanned")) > 1:
                sheet.merges.append((position, first, first + height - 1))
    return numbers.stop


def _text(element: Element) -> str:
    inner = (_SPACES.get(child.tag, _text(child)) + (child.tail or "") for child in element)
    return (element.text or "") + "".join(inner)


def _value(cell: Element) -> Any:
    kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    shown = "\n".join(map(_text, paragraphs))
    if cell.get(_CALC_TYPE) == "error":
        return spreadsheet_error(shown)
    if kind in ("float", "currency", "percentage"):
        number = float(cell.attrib[f"{_OFFICE}value"])
        return Percent(number) if kind == "percentage" else padded(number, shown)
    if kind == "date":
        return datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
    if kind == "boolean":
        return cell.attrib[f"{_OFFICE}boolean-value"].lower() == "true"
    if (formula := cell.get(f"{_TABLE}formula")) and not (kind or paragraphs):
        return unsaved(formula.removeprefix("of:"))
    return cell.get(f"{_OFFICE}string-value") or shown
