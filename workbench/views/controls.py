"""The controls of a panel, with room for their labels."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import ipywidgets
import numpy as np

_LOG_STEP = 0.01
_MOST_DECIMALS = 8


class _LogSlider(ipywidgets.FloatLogSlider):
    """A log slider that remembers the value on which it opened."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.first = options["value"]


def reading(control: ipywidgets.ValueWidget) -> Any:
    """A control's value. That of a log slider, once moved, has just the digits of its readout."""
    if not isinstance(control, _LogSlider):
        return control.value
    is_first = math.isclose(control.value, control.first, rel_tol=1e-6)
    return control.first if is_first else float(f"{control.value:.3g}")


def _look(label: str) -> dict[str, Any]:
    return {
        "description": label,
        "tooltip": label,
        "style": {"description_width": "19em"},
        "layout": {"width": "46em", "max_width": "98%"},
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
    """A slider, of whole numbers if all its numbers are ints.

    It widens to hold `value`, and its steps get finer if they would miss it: the browser moves a
    handle to the nearest step, so the panel would silently open on another value.
    """
    low, high = min(low, value), max(high, value)
    # The value counts on release: redrawing a figure at every step of a drag freezes the browser.
    options = {"value": value, "continuous_update": False, **_look(label)}
    if log and low > 0:
        step, rise = step or _LOG_STEP, math.log10(value / low)
        step = rise / math.ceil(rise / step - 1e-9) if rise > 1e-6 else step
        exponents = {"min": math.log10(low), "max": math.log10(high), "step": step}
        readout = ".2e" if value < 1e-3 else ".3r" if high >= 1000 else ".3g"
        return _LogSlider(readout_format=readout, **exponents, **options)
    if all(isinstance(given, int) for given in (value, low, high, step or 1)):
        step = math.gcd(int(step or 1), int(value - low))
        return ipywidgets.IntSlider(min=low, max=high, step=step, **options)
    step = step or 10 ** math.floor(math.log10((high - low or 1) / 50))
    decimals = max(_decimals(step), min(max(_decimals(value), _decimals(low)), _MOST_DECIMALS))
    scale = 10**decimals
    step = math.gcd(round(step * scale), round((value - low) * scale)) / scale
    readout = f".{decimals}f"
    return ipywidgets.FloatSlider(min=low, max=high, step=step, readout_format=readout, **options)


def _decimals(number: float) -> int:
    return len(
        np.format_float_positional(number, 12, fractional=False).partition(".")[2].rstrip("0")
    )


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
    rows = min(max(len(listed), 2), 5)  # With one row, a browser draws a drop-down instead.
    look = _look(label) | {"tooltip": f"{label}. Ctrl-click or ⌘-click adds or removes one."}
    return ipywidgets.SelectMultiple(options=listed, value=tuple(value), rows=rows, **look)


def toggle(label: str, value: bool = False) -> ipywidgets.ValueWidget:
    """A check box."""
    return ipywidgets.Checkbox(value=bool(value), **_look(label))


def text_box(label: str, value: str = "") -> ipywidgets.ValueWidget:
    """A line of text, which counts once Enter is pressed or the box is left."""
    look = _look(label) | {"layout": {"width": "60em", "max_width": "98%"}}
    return ipywidgets.Text(value=value, continuous_update=False, **look)
