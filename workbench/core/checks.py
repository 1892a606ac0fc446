"""Checks on the arguments of public functions."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from workbench.core.errors import InputError, nearest

T = TypeVar("T")


def broken_bound(
    value: float,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
) -> str | None:
    """The allowed range in words if the value lies outside it, else None."""
    if (
        (above is None or value > above)
        and (at_least is None or value >= at_least)
        and (at_most is None or value <= at_most)
        and (below is None or value < below)
    ):
        return None
    return range_in_words(above=above, at_least=at_least, at_most=at_most, below=below)


def range_in_words(**bounds: float | None) -> str:
    """Bounds such as `at_least=0, below=1` as "at least 0 and below 1"."""
    return " and ".join(
        f"{word.replace('_', ' ')} {bound:.12g}"
        for word, bound in bounds.items()
        if bound is not None
    )


def check_number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
) -> float:
    """The value as a finite float within the bounds, or an InputError that names it."""
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"{name} must be a number, not {value!r}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {number}.")
    if rule := broken_bound(number, above=above, at_least=at_least, at_most=at_most, below=below):
        raise InputError(f"{name} must be {rule}, not {number:.12g}.")
    return number


def check_integer(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
) -> int:
    """The value as an int within the bounds. A whole float such as 1e5 is accepted."""
    number = check_number(name, value, above=above, at_least=at_least, at_most=at_most, below=below)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {number:.12g}.")
    return int(value)


def check_choice(name: str, value: T, choices: Collection[Any]) -> T:
    """The value if it is one of the choices, or an InputError with the nearest one."""
    if not any(value == choice for choice in choices):
        raise InputError(f"{name} cannot be {value!r}. {nearest(value, choices)}")
    return value


def check_times(name: str, value: ArrayLike) -> NDArray[np.float64]:
    """A time or an array of times as floats, each finite and at least 0. The shape is kept."""
    try:
        times = np.asarray(value)
    except ValueError:
        times = np.asarray(None)
    if times.dtype.kind not in "iuf":
        raise InputError(f"{name} must be a number or an array of numbers, not {value!r}.")
    times = times.astype(np.float64)
    wrong = ~(np.isfinite(times) & (times >= 0))
    if wrong.any():
        raise InputError(f"{name} must be finite and at least 0, not {times[wrong].flat[0]:g}.")
    return times
