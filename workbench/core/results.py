"""What an analysis returns: a table that names its method, and estimates that carry their error."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workbench.core.checks import check_number
from workbench.core.display import Viewable

Method = Literal["exact", "simulated", "bounded", "estimated"]

_TEXT_DIGITS = 8
_TEXT_ROWS = 60


def plain_text(table: pd.DataFrame) -> str:
    """A table as text, with enough digits for a regression test to see a changed number."""
    if table.empty:
        return "(no rows)"
    return table.to_string(
        float_format=lambda value: f"{value:.{_TEXT_DIGITS}g}",
        max_rows=_TEXT_ROWS,
        index=not has_plain_index(table),
    )


def has_plain_index(table: pd.DataFrame) -> bool:
    """Whether the index only counts rows, and so tells a reader nothing."""
    return table.index.name is None and pd.api.types.is_integer_dtype(table.index.dtype)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Viewable):
    """An answer as a table, with its method, units, assumptions and warnings."""

    title: str
    table: pd.DataFrame
    method: Method
    units: Mapping[str, str] = field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        lines = [f"{self.title} ({self.method})", plain_text(self.table)]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])


@dataclass(frozen=True)
class Estimate:
    """A simulated figure: its mean, standard error, confidence interval and sample count."""

    mean: float
    standard_error: float
    low: float
    high: float
    samples: int
    confidence: float = 0.95

    @classmethod
    def from_moments(
        cls, mean: float, variance: float, samples: int, confidence: float = 0.95
    ) -> Self:
        """Student's interval, from the sample mean and the unbiased sample variance."""
        from scipy.special import stdtrit

        check_number("confidence", confidence, above=0, below=1)
        mean, samples = float(mean), int(samples)
        if samples < 2:
            return cls(mean, math.inf, -math.inf, math.inf, samples, confidence)
        error = math.sqrt(max(variance, 0.0) / samples)
        half_width = error * float(stdtrit(samples - 1, (1 + confidence) / 2))
        return cls(mean, error, mean - half_width, mean + half_width, samples, confidence)

    @classmethod
    def from_samples(cls, values: ArrayLike, confidence: float = 0.95) -> Self:
        """Student's interval for the mean of independent samples."""
        samples = np.asarray(values, dtype=np.float64).ravel()
        variance = float(samples.var(ddof=1)) if samples.size > 1 else math.inf
        return cls.from_moments(float(samples.mean()), variance, samples.size, confidence)

    @classmethod
    def from_hits(cls, hits: int, samples: int, confidence: float = 0.95) -> Self:
        """A probability with Clopper and Pearson's interval, so zero hits gives an upper bound.

        >>> round(Estimate.from_hits(0, 1000).high, 5)
        0.00368
        """
        from scipy.special import betaincinv

        tail = (1 - check_number("confidence", confidence, above=0, below=1)) / 2
        hits, samples = int(hits), int(samples)
        share = hits / samples
        low = float(betaincinv(hits, samples - hits + 1, tail)) if hits else 0.0
        high = float(betaincinv(hits + 1, samples - hits, 1 - tail)) if hits < samples else 1.0
        return cls(share, math.sqrt(share * (1 - share) / samples), low, high, samples, confidence)

    def __str__(self) -> str:
        interval = f"{100 * self.confidence:.4g}% interval {self.low:.6g} to {self.high:.6g}"
        return f"{self.mean:.6g} ({interval}, {self.samples:,} samples)"
