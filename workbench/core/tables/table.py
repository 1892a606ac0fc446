"""A table that has been read and checked."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from workbench.core.errors import Fault
from workbench.core.tables.spec import TableSpec


@dataclass(eq=False)
class Table:
    """Checked values, each of which still knows its file and row.

    `given` names the columns (or settings) that the file itself has. A settings table holds one
    value for each of its Columns, and `setting_rows` says where each was found.
    """

    spec: TableSpec
    file: str
    row_numbers: list[int]
    values: dict[str, list[Any]]
    given: frozenset[str] = frozenset()
    setting_rows: dict[str, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.row_numbers)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The values, indexed by row in the file. A blank is NaN among numbers, else None."""
        numbers = {column.name for column in self.spec.columns if column.kind == "number"}
        index = pd.Index(self.row_numbers, name="row", dtype="int64")
        series = {
            name: pd.Series(values, index, dtype=_dtype(values, name in numbers))
            for name, values in self.values.items()
        }
        return pd.DataFrame(series, index)

    @property
    def settings(self) -> dict[str, Any]:
        """A settings table's values by name, with the defaults filled in."""
        return {name: values[0] for name, values in self.values.items()}

    def rows(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each row's number in the file, and its values."""
        for number, *cells in zip(self.row_numbers, *self.values.values(), strict=True):
            yield number, dict(zip(self.values, cells, strict=True))

    def fault(self, row: int | None, column: str | None, problem: str, remedy: str = "") -> Fault:
        """A fault at a cell, a row (no column) or a column (no row) of this table."""
        value = None
        if self.spec.settings and column in self.values:
            row, value = self.setting_rows.get(column), self.values[column][0]
        elif column in self.values and row in self._positions:
            value = self.values[column][self._positions[row]]
        if isinstance(value, float):
            value = f"{value:.12g}"
        return Fault(problem, remedy, self.file, row, column, value)

    @cached_property
    def _positions(self) -> dict[int, int]:
        return {number: position for position, number in enumerate(self.row_numbers)}


def _dtype(values: list[Any], is_number: bool) -> object:
    if is_number:
        return "float64"
    return object if not values or None in values else None
