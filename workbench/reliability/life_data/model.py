"""Life data: what is known of the age at which each unit failed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from workbench.core.display import Viewable
from workbench.core.errors import Fault, InputError, raise_faults

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class FitError(InputError):
    """The records are well formed but cannot support the estimate. The message says why."""


@dataclass(frozen=True, eq=False, repr=False)
class LifeData(Viewable):
    """Ages at failure, as made by `load` or `records`.

    Row i stands for `counts[i]` units, watched from the age `entries[i]`, that failed between the
    ages `lower[i]` and `upper[i]`. The two are equal for an exact age, and `upper` is infinite for
    a suspension: a unit that was still working when last seen.
    """

    topic = "life_data"

    lower: Floats
    upper: Floats
    entries: Floats
    counts: Floats
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    time_unit: str = ""
    notes: tuple[str, ...] = ()

    @property
    def failed(self) -> Flags:
        """Which rows are failures, at an exact age or within an interval."""
        return np.isfinite(self.upper)

    @property
    def exact(self) -> Flags:
        """Which rows are failures at a known age."""
        return np.asarray(self.upper == self.lower)

    @property
    def failures(self) -> int:
        """The number of units that failed."""
        return int(self.counts[self.failed].sum())

    @property
    def units(self) -> int:
        """The number of units, failed or not."""
        return int(self.counts.sum())

    def summary(self) -> pd.DataFrame:
        """The number of units of each kind, with their youngest and oldest recorded ages."""
        kinds = {
            "failed at a known age": (self.exact, self.lower, self.lower),
            "failed between two ages": (self.failed & ~self.exact, self.lower, self.upper),
            "suspended (working when last seen)": (~self.failed, self.lower, self.lower),
            "of all these, entered late": (self.entries > 0, self.entries, self.entries),
        }
        rows = [
            (kind, int(self.counts[chosen].sum()), first[chosen].min(), last[chosen].max())
            for kind, (chosen, first, last) in kinds.items()
            if chosen.any()
        ]
        return pd.DataFrame(rows, columns=["kind", "units", "youngest", "oldest"])

    def __repr__(self) -> str:
        return f"LifeData({self.units:,} units, {self.failures:,} failed)"


def row_problems(data: LifeData) -> Iterator[tuple[int, str, str, str]]:
    """Each impossible row, as its position, the role of the column, the problem and a remedy."""
    rules = [
        (
            data.upper < data.lower,
            "interval_end",
            "The interval ends before it starts",
            "Give the last age seen working as the time, and the first age seen failed as the end",
        ),
        (
            (data.upper == 0) & (data.lower == 0),
            "time",
            "A failure at age 0 has no likelihood under a lifetime law",
            "Give it as an interval from 0 to the first inspection, or count it apart",
        ),
        (
            (data.entries > data.lower) | ((data.entries > 0) & (data.entries == data.upper)),
            "entry",
            "The entry is not before the recorded age",
            "Count both ages from the day the unit was new, not from its entry",
        ),
    ]
    for broken, role, problem, remedy in rules:
        for position in np.flatnonzero(broken):
            yield int(position), role, problem, remedy


def counted(data: LifeData) -> LifeData:
    """The data with read-only arrays, and without the rows that stand for no unit."""
    kept = data.counts > 0
    if not kept.any():
        raise InputError("The life data hold no unit. Give at least one row with a count above 0.")

    def keep(values: Floats) -> Floats:
        copy = values[kept]
        copy.flags.writeable = False
        return copy

    lower, upper, entries, counts = map(keep, (data.lower, data.upper, data.entries, data.counts))
    covariates = {name: keep(values) for name, values in data.covariates.items()}
    return LifeData(lower, upper, entries, counts, covariates, data.time_unit, data.notes)


def records(
    times: ArrayLike,
    failed: ArrayLike | None = None,
    *,
    counts: ArrayLike | None = None,
    interval_ends: ArrayLike | None = None,
    entries: ArrayLike | None = None,
    covariates: Mapping[str, ArrayLike] | None = None,
    time_unit: str | None = None,
) -> LifeData:
    """Life data from arrays with one value a row, all ages in one unit.

    `times` are ages at failure, or at suspension where `failed` is false. For inspection data give
    `interval_ends` instead of `failed`: a unit failed after its time and by its interval's end,
    which is infinite for a suspension. With neither, every unit failed. `entries` are the ages at
    which units came under watch, and `counts` the number of like units in each row. `time_unit`
    only labels tables and plots.

    Raises InputError with the position of every impossible row.

    >>> records([120, 340, 500], [True, True, False], counts=[1, 1, 8])
    LifeData(10 units, 2 failed)
    """
    lower = _ages("times", times, None)
    size = len(lower)
    if failed is not None and interval_ends is not None:
        raise InputError("Give failed or interval_ends, not both: a suspension ends at infinity.")
    upper = lower if interval_ends is None else _ages("interval_ends", interval_ends, size)
    if failed is not None:
        flags = _column("failed", failed, size)
        _require("failed", flags, (flags == 0) | (flags == 1), "true (1) or false (0)")
        upper = np.where(flags == 1, lower, np.inf)
    weights = np.ones(size) if counts is None else _ages("counts", counts, size)
    _require("counts", weights, weights == np.round(weights), "a whole number")
    starts = np.zeros(size) if entries is None else _ages("entries", entries, size)
    columns = {}
    for name, values in ({} if covariates is None else covariates).items():
        column = columns[str(name)] = _column(f"covariate '{name}'", values, size)
        _require(f"covariate '{name}'", column, np.isfinite(column), "finite")
    data = LifeData(lower, upper, starts, weights, columns, str(time_unit or ""))
    raise_faults(
        Fault(f"At position {position}: {problem}", remedy)
        for position, _, problem, remedy in row_problems(data)
    )
    return counted(data)


def check_data(data: Any) -> LifeData:
    """The argument if it is life data, else an InputError that says how to make some."""
    if not isinstance(data, LifeData):
        raise InputError(
            f"data must be life data, not a {type(data).__name__}. "
            "Read a table with life_data.load, or arrays with life_data.records."
        )
    return data


def _column(name: str, values: ArrayLike, size: int | None) -> Floats:
    try:
        column = np.array(values, dtype=float) if np.asarray(values).dtype.kind in "biufO" else None
    except (TypeError, ValueError):
        column = None
    if column is None or column.ndim != 1:
        raise InputError(f"{name} must be a list of numbers, one a row.")
    if size is not None and len(column) != size:
        raise InputError(f"{name} has {len(column)} values but times has {size}.")
    return column


def _ages(name: str, values: ArrayLike, size: int | None) -> Floats:
    column = _column(name, values, size)
    _require(name, column, column >= 0, "a number of at least 0")
    if name != "interval_ends":
        _require(name, column, np.isfinite(column), "finite")
    return column


def _require(name: str, column: Floats, valid: Flags, rule: str) -> None:
    if not valid.all():
        position = int(np.argmin(valid))
        raise InputError(
            f"{name} must be {rule}, but is {column[position]:g} at position {position}."
        )
