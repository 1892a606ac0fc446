"""Rows that are not what they seem: totals, hidden rows, and data in the wrong place.

Only a total that its own figures prove is left out. In any other doubt the user is warned.
"""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from workbench.core.errors import Fault, WorkbenchWarning
from workbench.core.tables.cells import as_text, is_blank, number_readings
from workbench.core.tables.grids import Grid, Row, cell_at
from workbench.core.tables.spec import TableSpec

REMARK = re.compile(r"(note|comment|remark|description|reference|unnamed)s?\W*\d*", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(.* |sub-?)?(totals?|sum|average|mean|total[et]|totaal|summe|gesamt|s[ou]m?ma|итого)\W*",
    re.IGNORECASE,
)
_LABEL_COLUMNS = 3
_ROWS_OF_A_BARE_SUM = 5  # Fewer add up to the next one by chance, as 1, 2 and 3 do.


def _warn(file: str, row: int, problem: str, remedy: str) -> None:
    warnings.warn(str(Fault(problem, remedy, file, row)), WorkbenchWarning, stacklevel=3)


def _words(cells: list[Any]) -> list[str]:
    return [as_text(cell) for cell in cells if not (is_blank(cell) or number_readings(cell))]


def _adds_up(body: list[Row], fewest: int) -> bool:
    """Whether a number in the last row is the sum of that many numbers above it, or more."""
    for position, cell in enumerate(body[-1][1]):
        for mark, total in number_readings(cell).items():
            added, count = 0.0, 0
            for _, cells in body[:-1]:
                number = number_readings(cell_at(cells, position)).get(mark, 0.0)
                added, count = added + number, count + bool(number)
                if abs(added) > 2 * abs(total):
                    break
            if count >= fewest and math.isclose(added, total, rel_tol=1e-9):
                return True
    return False


def without_total(body: list[Row], file: str) -> list[Row]:
    """The rows of data, less a last one that holds only a word such as Total and their sums."""
    if len(body) < 3:
        return body
    last, words = body[-1][0], _words(body[-1][1])
    remedy = "If it is not data, remove it."
    if len(words) == 1 and _SUMMARY.fullmatch(words[0]) and _adds_up(body, 2):
        problem = f"'{words[0]}' is the sum of the rows above, and was left out"
        _warn(file, last, problem, "If it is data, give it another name.")
        body = body[:-1]
    elif not words and _adds_up(body, _ROWS_OF_A_BARE_SUM):
        _warn(file, last, "This is the sum of the rows above, but was read as data", remedy)
    for number, cells in body:
        for cell in cells[:_LABEL_COLUMNS]:
            is_summary = isinstance(cell, str) and _SUMMARY.fullmatch(cell)
            if is_summary and (number == last or len(_words(cells)) == 1):
                _warn(file, number, f"'{cell}' looks like a summary, but was read as data", remedy)
                return body
    return body


def warn_of_oddities(
    grid: Grid,
    spec: TableSpec,
    header: Sequence[str],
    positions: Mapping[str, int],
    above: list[Row],
    body: list[Row],
) -> None:
    """Point out the first row of each kind that the user may not mean as it is read."""
    columns = [column for column in spec.headers if column.name in positions]
    numeric = [positions[column.name] for column in columns if column.kind in ("number", "integer")]
    needed = [positions[column.name] for column in columns if column.required]
    for number, cells in above:
        figures = [cell for place in numeric if not is_blank(cell := cell_at(cells, place))]
        is_whole = not any(is_blank(cell_at(cells, place)) for place in needed)
        if is_whole and figures and all(map(number_readings, figures)):
            problem = "This looks like data, but is above the header and was not read"
            _warn(grid.file, number, problem, "If it is data, move it below the header.")
            break
    if hidden := [number for number, _ in body if number in grid.hidden_rows]:
        problem = f"Hidden rows were read like the others: {len(hidden):,}, from this one on"
        _warn(grid.file, hidden[0], problem, "Show them, or remove them.")
    if marked := [number for number, cells in body if str(cells[0]).startswith("# ")]:
        problem = "This starts like a remark, but has a row's cells and was read as data"
        _warn(grid.file, marked[0], problem, "To leave it out, remove it.")
    if grid.delimiter == ",":
        _warn_of_split_number(grid.file, header, numeric, body)


def _warn_of_split_number(
    file: str, header: Sequence[str], numeric: list[int], body: list[Row]
) -> None:
    """A typed 0,5 pushes the rest of its row along, which an empty last cell would hide."""
    long = {number for number, cells in body if len(cells) > len(header)}
    long = long if 2 * len(long) <= len(body) else set()
    remarks = {place - 1 for place, text in enumerate(header) if REMARK.fullmatch(text)}
    before_remarks = remarks.intersection(numeric)
    for number, cells in body:
        for place in numeric if number in long else before_remarks:
            pair = cells[place : place + 2]
            text = ",".join(cell for cell in pair if isinstance(cell, str))
            if re.fullmatch(r"-?\d+,\d+([eE][+-]?\d+)?", text):
                remedy = "If it is one number, write it without a comma."
                _warn(file, number, f"{text} was read as two cells", remedy)
                return
