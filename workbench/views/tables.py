"""Numbers, tables and results as people read them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from html import escape
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.display import render
from workbench.core.results import Estimate, Result, plain_text
from workbench.core.tables.export import flattened
from workbench.views.theme import MUTED, WARNING

_ROWS_SHOWN = 120
_ROWS_WITHOUT_SCROLLING = 30
_ERROR_DIGITS = 3
# Words of column names as the field writes them, and the endings that are units.
_SPELLINGS = {word: word.upper() for word in ("aic", "b10", "bic", "raw", "rrw", "srp")}
_SPELLINGS |= {word: word.title() for word in ("birnbaum", "fussell", "vesely", "reynolds")}
_UNIT_ENDINGS = {
    "_m": "m",
    "_km": "km",
    "_m3": "m³",
    "_m3_h": "m³/h",
    "_mpa": "MPa",
    "_t": "t",
    "_percent": "%",
}
_LONGEST_UNBROKEN = 16


@dataclass(frozen=True, repr=False)
class Html:
    """Something to display: HTML for people, and text with more digits for regression tests."""

    html: str
    text: str = ""

    def _repr_html_(self) -> str:
        return self.html

    def __repr__(self) -> str:
        return self.text


def number(value: float, digits: int = 4) -> str:
    """A number to some significant digits. A probability just below 1 is never shown as 1.

    >>> number(23163.83), number(1.763662e-05), number(0.999999914282)
    ('23,164', '1.764e-05', '0.999999914')
    """
    if isinstance(value, Integral):
        return f"{value:,}"
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "-∞"
    if 0.99 < value < 1 - 1e-14:
        digits = max(digits, 1 - math.floor(math.log10(1 - value)))
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    if 0 < abs(value) < 1e-3:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{float(mantissa):.{digits}g}e{exponent}"
    return f"{value + 0.0:,.{digits}g}"


def cell_text(value: Any, digits: int) -> str:
    if value is None or value is pd.NA or value is pd.NaT:
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real):
        return number(value, digits)  # type: ignore[arg-type]
    if isinstance(value, Estimate):
        low, high = number(value.low, digits), number(value.high, digits)
        return f"{number(value.mean, digits)} ({low} to {high})"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    if isinstance(value, tuple | list | set | frozenset):
        items = [cell_text(item, digits) for item in value]
        return ", ".join(sorted(items) if isinstance(value, set | frozenset) else items)
    return str(value)


def _cell_html(value: Any, digits: int) -> str:
    text = escape(cell_text(value, digits))
    # A narrow column would break 2.85e-05, a date or a short name at a hyphen or a space.
    is_short = isinstance(value, Real) or len(text) <= _LONGEST_UNBROKEN
    is_brittle = is_short and ("-" in text or " " in text)
    return f'<span style="white-space:nowrap">{text}</span>' if is_brittle else text


def _is_numeric(values: Iterable[Any]) -> bool:
    return any(isinstance(value, Real) and not isinstance(value, bool) for value in values)


def _header(name: str, unit: str | None) -> str:
    for ending, symbol in _UNIT_ENDINGS.items():
        if name.endswith(ending) and name != ending and unit in (None, "", symbol):
            name, unit = name.removesuffix(ending), symbol
    words = escape(" ".join(_SPELLINGS.get(word, word) for word in name.split("_")))
    words = words.replace("Fussell Vesely", "Fussell-Vesely")
    return f'{words}<br><small style="font-weight:400">{escape(unit)}</small>' if unit else words


def table_html(
    frame: pd.DataFrame, caption: str = "", digits: int = 4, units: Mapping[str, str] | None = None
) -> str:
    """A table as HTML, with everything in it escaped. `caption` is HTML already."""
    units = units or {}
    shown = flattened(frame.head(_ROWS_SHOWN))
    rows = shown.astype(object).to_numpy().tolist()
    row_units = [units.get(label, "") if isinstance(label, str) else "" for label in frame.index]
    headers = [_header(name, units.get(name)) for name in shown.columns]
    if any(row_units) and "unit" not in shown.columns:
        headers.append("unit")
        rows = [[*row, unit] for row, unit in zip(rows, row_units, strict=False)]
    sides = ["right" if _is_numeric(cells) else "left" for cells in zip(*rows, strict=True)]
    styles = [f' style="text-align:{side}"' for side in sides] or [""] * len(headers)
    head = "".join(f"<th{style}>{text}</th>" for style, text in zip(styles, headers, strict=True))
    shown_digits = [
        min(digits, _ERROR_DIGITS) if name == "standard_error" else digits for name in shown.columns
    ] + [digits]
    body = "".join(
        "<tr>"
        + "".join(
            f"<td{style}>{_cell_html(value, kept)}</td>"
            for style, value, kept in zip(styles, row, shown_digits, strict=False)
        )
        + "</tr>"
        for row in rows
    )
    scroll = ";max-height:32em" if len(rows) > _ROWS_WITHOUT_SCROLLING else ""
    remark = f"{len(rows)} rows: scroll for the rest." if scroll else "" if rows else "No rows."
    if len(frame) > _ROWS_SHOWN:
        remark = f"The first {_ROWS_SHOWN} of {len(frame):,} rows."
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        + (f'<p style="margin:.6em 0 .3em">{caption}</p>' if caption else "")
        + f'<div style="overflow:auto{scroll}"><table style="margin:0 0 .4em;table-layout:auto">'
        + f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
        + (f"<p><small>{remark}</small></p>" if remark else "")
        + "</div>"
    )


def table(
    frame: pd.DataFrame | pd.Series,
    caption: str = "",
    *,
    digits: int = 4,
    units: Mapping[str, str] | None = None,
) -> Html:
    """A table to display, rounded to significant `digits`, with `units` by column or row."""
    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    title = f"<strong>{escape(caption)}</strong>" if caption else ""
    return Html(table_html(frame, title, digits, units), f"{caption}\n{plain_text(frame)}".strip())


def compare(
    rows: Iterable[tuple[str, Any, Any, str]],
    caption: str = "Paper beside workbench",
    *,
    digits: int = 4,
) -> Html:
    """Rows of (figure, the paper's value, ours, the reason) as a table with their difference."""
    listed = [
        (name, paper, ours, _difference(paper, ours), reason) for name, paper, ours, reason in rows
    ]
    columns = ["figure", "paper", "workbench", "difference", "reason"]
    frame = pd.DataFrame(listed, columns=columns, dtype=object).infer_objects()
    return table(frame, caption, digits=digits)


def _difference(paper: Any, ours: Any) -> float:
    if not (_is_numeric([paper]) and _is_numeric([ours])):
        return math.nan
    # Three digits are all a reader needs, and they leave out the noise of the subtraction.
    return 0.0 if math.isclose(ours, paper, rel_tol=1e-12) else float(f"{ours - paper:.3g}")


def callout(text: str, colour: str = WARNING) -> str:
    """Plain text as an HTML box with a coloured edge."""
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="border-left:4px solid {colour};'
        f'background:{colour}22;padding:.4em .8em;margin:.4em 0;white-space:pre-wrap">'
        f"{escape(text)}</div>"
    )


def result_html(result: Result, body: pd.DataFrame | None = None, digits: int = 4) -> str:
    """A result's table, or another `body`, with the result's method, warnings and assumptions."""
    badge = f"border:1px solid {MUTED};border-radius:1em;padding:0 .6em;margin-left:.5em"
    caption = (
        f'<strong>{escape(result.title)}</strong> <small style="{badge}">{result.method}</small>'
    )
    parts = [table_html(result.table if body is None else body, caption, digits, result.units)]
    parts += [callout(f"Warning: {warning}") for warning in result.warnings]
    if result.assumptions:
        items = "".join(f"<li>{escape(assumption)}</li>" for assumption in result.assumptions)
        parts.append(
            '<details class="tex2jax_ignore mathjax_ignore"><summary><small>Assumptions</small>'
            f"</summary><ul>{items}</ul></details>"
        )
    return "".join(parts)


render.register(Result, result_html)
