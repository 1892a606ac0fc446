"""The controls of a panel, with room for their labels."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import ipywidgets

_LOG_STEP = 0.05


def _look(label: str) -> dict[str, Any]:
    return {
        "description": label,
        "tooltip": label,
        "style": {"description_width": "17em"},
        "layout": {"width": "40em", "max_width": "98%"},
    }


def slider(
    label: str,
    value: float,
    low: float,
    high: float,
    step: float | None = None,
    *,
    log: bool = False,
) -> ipywidgets.ValueWidget:
    """A slider, of whole numbers if all its numbers are ints. It widens to hold `value`."""
    low, high = min(low, value), max(high, value)
    options = {"value": value, **_look(label)}
    if log and low > 0:
        exponents = {"min": math.log10(low), "max": math.log10(high), "step": step or _LOG_STEP}
        return ipywidgets.FloatLogSlider(readout_format=".3g", **exponents, **options)
    if all(isinstance(given, int) for given in (value, low, high, step or 1)):
        return ipywidgets.IntSlider(min=low, max=high, step=step or 1, **options)
    step = step or 10 ** math.floor(math.log10((high - low or 1) / 50))
    decimals = len(f"{step:.12f}".rstrip("0").partition(".")[2])
    readout = f".{decimals}f"
    return ipywidgets.FloatSlider(min=low, max=high, step=step, readout_format=readout, **options)


def _pairs(options: Iterable[Any]) -> list[Any]:
    return list(options.items() if isinstance(options, Mapping) else options)


def choice(label: str, options: Iterable[Any], value: Any = None) -> ipywidgets.ValueWidget:
    """A drop-down list of values, or of {label: value}. It starts at `value` or at the first."""
    start = {} if value is None else {"value": value}
    return ipywidgets.Dropdown(options=_pairs(options), **start, **_look(label))


def several(
    label: str, options: Iterable[Any], value: Iterable[Any] = ()
) -> ipywidgets.ValueWidget:
    """A list in which any number of options are chosen. Its value is a tuple."""
    listed = _pairs(options)
    rows = min(max(len(listed), 1), 6)
    return ipywidgets.SelectMultiple(options=listed, value=tuple(value), rows=rows, **_look(label))


def toggle(label: str, value: bool = False) -> ipywidgets.ValueWidget:
    """A check box."""
    return ipywidgets.Checkbox(value=bool(value), **_look(label))


def text_box(label: str, value: str = "") -> ipywidgets.ValueWidget:
    """A line of text, which counts once Enter is pressed or the box is left."""
    look = _look(label) | {"layout": {"width": "60em", "max_width": "98%"}}
    return ipywidgets.Text(value=value, continuous_update=False, **look)
