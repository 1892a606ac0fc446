"""A sheet's filled cells, gathered without spending memory on the empty ones between them."""

import re
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Any

from workbench.core.files.disk import check_count, most
from workbench.core.tables.cells import Unusable, is_blank, number_readings
from workbench.core.tables.grids import Grid, cell_at

_MERGED = "The number is merged over several rows, so it may be each row's or their sum"


def unsaved(formula: str) -> Unusable:
    """A cell whose formula no program has worked out."""
    remedy = "Open the workbook in a spreadsheet program and save it."
    return Unusable(formula, "The formula has no saved result", remedy)


def padded(number: float, shown: str) -> float | str:
    """A number that is shown with leading zeros, as a name such as 001 is, stays that text."""
    return shown if re.fullmatch("0[0-9]+", shown) and int(shown) == number else number


@dataclass
class Sheet:
    """Rows by their numbers, from 1. A merge is its column from 0, its first row and its last."""

    file: str
    hidden: bool = False
    rows: dict[int, list[Any]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    merges: list[tuple[int, int, int]] = field(default_factory=list)
    size: int = 0
    most_cells: float = field(default_factory=lambda: most("cells"))
    most_rows: float = field(default_factory=lambda: most("rows"))

    def put(self, number: int, position: int, value: Any) -> None:
        """Set a cell. Raises LimitError if the sheet grows too large."""
        if value is None or value == "":
            return
        cells = self.rows.setdefault(number, [])
        if (lacking := position + 1 - len(cells)) > 0:
            self.size += lacking
            if self.size > self.most_cells or len(self.rows) > self.most_rows:
                check_count(self.file, self.size, "cells")
                check_count(self.file, len(self.rows), "rows")
            cells += [None] * lacking
        cells[position] = value

    def grid(self) -> Grid:
        """The grid, in which a name merged over several rows stands in each."""
        numbers = sorted(self.rows)
        for position, first, last in self.merges:
            value = cell_at(self.rows.get(first, []), position)
            if not is_blank(value) and number_readings(value):
                value = Unusable(str(value), _MERGED, "Unmerge it, and fill in each row.")
            for number in numbers[bisect_right(numbers, first) : bisect_right(numbers, last)]:
                self.put(number, position, value)
        rows = [(number, self.rows[number]) for number in numbers]
        return Grid(self.file, rows, hidden=self.hidden, hidden_rows=frozenset(self.hidden_rows))
