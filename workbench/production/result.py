"""What the analyses of a plant return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtrit

from workbench.core.results import Estimate, Result
from workbench.production.conditions import Situations, holds, read_condition
from workbench.production.model import Plant

Floats = NDArray[np.float64]

DAYS_A_YEAR = 365.0


@dataclass(frozen=True, eq=False)
class Occupancy:
    """The share of time in each situation (row). Losses and conditions are read off it.

    An exact solution has one column. A simulation has one for each independent batch of histories,
    and the spread between them gives every figure its interval.
    """

    situations: Situations
    shares: Floats
    batch_sizes: NDArray[np.int64] | None = None
    confidence: float = 0.95

    def summary(self, name: str, values: Floats, most: float | None = None) -> dict[str, Floats]:
        """Columns for figures (rows) given by batch (columns). Intervals stay in [0, `most`]."""
        if self.batch_sizes is None:
            return {name: values[:, 0]}
        total, freedom = self.batch_sizes.sum(), len(self.batch_sizes) - 1
        mean = values @ self.batch_sizes / total
        error = np.sqrt((values - mean[:, None]) ** 2 @ self.batch_sizes / (freedom * total))
        half_width = error * stdtrit(freedom, (1 + self.confidence) / 2)
        low, high = mean - half_width, mean + half_width
        if most is not None:
            low, high = np.clip(low, 0, most), np.clip(high, 0, most)
        return {name: mean, "standard_error": error, "low": low, "high": high}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Availability(Result):
    """A plant's mean production. In each table, a simulated figure is followed by its interval.

    Attributes:
        table: A row a product: `per_day`, `per_year` (365 days) and `availability`, which is the
            mean output over the output with every unit as new.
        levels: A row a level: its `probability`.
        crews: A row a crew: its `load`, the mean share of its members at work.
        losses: A row a product, unit and cause: the `loss_per_day` put down to it, and its `share`
            of that product's loss.
        plant: The plant analysed.
        markings: How many tangible markings an exact solution has.
        histories: How many histories a simulation ran.
    """

    topic = "production"

    levels: pd.DataFrame
    crews: pd.DataFrame
    losses: pd.DataFrame
    plant: Plant
    markings: int | None
    histories: int | None
    _occupancy: Occupancy

    def probability(self, condition: str) -> float | Estimate:
        """Return the share of time in which a condition holds, such as "TC < 2 and EC.failed"."""
        occupancy, units = self._occupancy, self.plant.units
        truths = holds([read_condition(condition, units)], units, occupancy.situations)
        columns = occupancy.summary("mean", truths.T @ occupancy.shares, most=1)
        figures: dict[str, Any] = {name: float(values[0]) for name, values in columns.items()}
        if occupancy.batch_sizes is None:
            return float(figures["mean"])
        samples = int(occupancy.batch_sizes.sum())
        return Estimate(**figures, samples=samples, confidence=occupancy.confidence)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AnnualOutput(Result):
    """How a year's output varies. As for reserves, P90 is the low figure: 90% of years reach it.

    Attributes:
        table: A row a product and figure (P90, P50, P10, mean): the `output` of a year with its
            interval, and its `share_of_full` output.
        years: The output of each simulated year, a column a product.
        plant: The plant analysed.
    """

    topic = "production"

    years: pd.DataFrame
    plant: Plant
