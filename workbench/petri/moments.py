"""Running summaries of simulated samples, which take the same room however many there are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Times add up with rounding, so a share that is one throughout may come out a little off.
_SAME = 1e-11


@dataclass(frozen=True)
class Moments:
    """For each measure: the mean, the sum of squared deviations from it, and the extremes."""

    count: int
    means: Floats
    squares: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def of(cls, samples: Floats) -> Moments:
        """Summarise samples, a row a history and a column a measure."""
        columns = np.ascontiguousarray(samples.T)
        means = columns.mean(axis=1)
        squares = ((columns - means[:, None]) ** 2).sum(axis=1)
        return cls(len(samples), means, squares, columns.min(axis=1), columns.max(axis=1))

    def __add__(self, other: Moments) -> Moments:
        count, gap = self.count + other.count, other.means - self.means
        return Moments(
            count,
            self.means + gap * (other.count / count),
            self.squares + other.squares + gap**2 * (self.count * other.count / count),
            np.minimum(self.lowest, other.lowest),
            np.maximum(self.highest, other.highest),
        )

    def is_constant(self, column: int) -> bool:
        """Tell whether every history gave a measure the same value."""
        return bool(self.highest[column] - self.lowest[column] <= _SAME * abs(self.means[column]))

    def effective_count(self, column: int) -> float:
        """Return about how many histories carry a measure's spread, by Kish's formula.

        It is k when k histories share one value and all others another, and k is the fewer.
        """
        mean = self.means[column]
        nearest = min(mean - self.lowest[column], self.highest[column] - mean)
        total = self.count * nearest**2
        return float(self.count * total / (total + self.squares[column])) if total else 0.0
