"""Tables as CSV that a spreadsheet opens as data, never as formulas."""

from typing import Any

import pandas as pd

from workbench.core.results import has_plain_index

_FORMULA_STARTS = ("=", "+", "-", "@")


def _defused(cell: Any) -> Any:
    if isinstance(cell, tuple | list | set | frozenset):
        items = sorted(map(str, cell)) if isinstance(cell, set | frozenset) else map(str, cell)
        cell = ", ".join(items)
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell


def flattened(table: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """The table with a meaningful index as its first columns, and one row of text headers."""
    frame = table.to_frame() if isinstance(table, pd.Series) else table
    if has_plain_index(frame):
        frame = frame.reset_index(drop=True)
    else:
        names = ["" if name is None else name for name in frame.index.names]
        frame = frame.rename_axis(index=names).reset_index(allow_duplicates=True, names=names)
    headers = [
        " ".join(map(str, header)).strip() if isinstance(header, tuple) else str(header)
        for header in frame.columns
    ]
    return frame.set_axis(headers, axis="columns")


def csv_bytes(table: pd.DataFrame | pd.Series) -> bytes:
    """The table with every digit. Text such as `=1+1` gets a leading apostrophe."""
    frame = flattened(table)
    frame = frame.astype(object).map(_defused).rename(columns=_defused)
    text = frame.to_csv(index=False, lineterminator="\n")
    # Excel needs the byte-order mark to see UTF-8; other programs are better off without.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")
