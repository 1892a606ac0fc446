"""Sources as grids of raw cells, before any header or value is understood."""

import csv
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

import pandas as pd

from workbench.core.errors import Fault, InputError
from workbench.core.files.disk import check_count, most
from workbench.core.tables.spec import TableSpec, column_for

Source = str | os.PathLike[str] | pd.DataFrame | Mapping[str, pd.DataFrame]
Row = tuple[int, list[Any]]

HEADER_SEARCH_ROWS = 50
# On a tie the first wins, so a single column of decimal commas is not split.
_DELIMITERS = (";", "\t", ",", "|", " ")
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*[\r\n]', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_LONGEST_LINE = 1_000_000


@dataclass(frozen=True)
class Grid:
    """Numbered rows of cells. `delimiter` is None for a sheet, and "," for a DataFrame."""

    file: str
    rows: list[Row]
    delimiter: str | None = None
    hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()


def cell_at(cells: list[Any], position: int) -> Any:
    """A row's cell, or None if the row ends before it."""
    return cells[position] if position < len(cells) else None


def header_score(cells: list[Any], spec: TableSpec) -> int:
    """How many of the table's columns a row names."""
    columns = [column_for(cell, spec.headers) for cell in cells[:500] if isinstance(cell, str)]
    return len({column.name for column in columns if column})


def text_grid(text: str, file: str, spec: TableSpec) -> Grid:
    """Delimited text, split by whichever delimiter best shows the table's header."""

    def fit(delimiter: str) -> tuple[int, int]:
        rows = islice(_split(text[:200_000], delimiter, strict=False), HEADER_SEARCH_ROWS)
        try:
            fits = [(header_score(cells, spec), len(cells)) for _, cells in rows]
        except InputError:
            return 0, 0
        score, width = max(fits, default=(0, 0))
        if delimiter == " " and score < max(width, 2):
            return 0, 0  # Spaces also part words, so they must explain the whole header.
        return score, width

    check_count(file, max(text.count("\n"), text.count("\r")), "rows")
    declared = _DECLARED_DELIMITER.match(text)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else None
    delimiter = delimiter or max(_DELIMITERS, key=fit)
    rows, size, most_cells = [], 0, most("cells")
    for row in _split(text, delimiter, file):
        if any(row[1]):
            rows.append(row)
            size += len(row[1])
            if size > most_cells:
                check_count(file, size, "cells")
    return Grid(file, rows, delimiter)


def _lines(text: str, file: str) -> Iterator[str]:
    """One line at a time, since a StringIO would hold four bytes for each character."""
    for number, line in enumerate(_LINE.finditer(text), start=1):
        if line.end() - line.start() > _LONGEST_LINE:
            problem = f"The line is longer than {_LONGEST_LINE:,} characters"
            raise InputError(Fault(problem, "Give each row a line.", file, line=number))
        yield line[0]


def _split(text: str, delimiter: str, file: str = "", strict: bool = True) -> Iterator[Row]:
    # A space after a closing quote is common in typed files, and the csv module refuses it.
    if delimiter != " " and '" ' in text:
        text = re.sub(
            rf'(?<=[^\s"{re.escape(delimiter)}]") +(?={re.escape(delimiter)}|\r|\n|$)', "", text
        )
    lines = _lines(text, file)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            yield number, cells
    except csv.Error as error:
        remedy = 'Close the quotation mark, and double any that is part of the text ("").'
        raise InputError(
            Fault(f"The row cannot be split: {error}", remedy, file, number + 1)
        ) from None


def frame_grid(frame: Any, name: str) -> Grid:
    """A DataFrame, whose rows count from 1. A named index is a column like any other."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The table '{name}' must be a DataFrame, not a {type(frame).__name__}.")
    if all(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    header = [str(column) for column in frame.columns]
    return Grid(f"table '{name}'", list(enumerate([header, *cells])), ",")
