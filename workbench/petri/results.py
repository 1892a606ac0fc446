"""What the analyses of a net return."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from workbench.core.errors import InputError, nearest
from workbench.core.results import Estimate, Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Measures(Result):
    """Exact values, a row each; ``result["name"]`` is one of them.

    Attributes:
        occupancy: If asked for, the long-run ``probability`` of each joint count of some places.
    """

    topic = "petri"

    occupancy: pd.DataFrame | None = None

    def __getitem__(self, name: str) -> float:
        return float(self.table.loc[_known(name, self.table.index), "value"])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Curves(Result):
    """Exact values over time, a row a time and a column a measure; ``result["name"]`` is a column.

    Attributes:
        occupancy: If asked for, the same for each joint count of some places (a row each), with
            a column a time.
    """

    topic = "petri"

    occupancy: pd.DataFrame | None = None

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self.table[_known(name, self.table.columns)].to_numpy(copy=True)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation(Result):
    """Simulated values with their intervals, a row each; ``result["name"]`` is an ``Estimate``.

    Attributes:
        estimates: The estimates by name.
        histories: How many histories were run.
        events: How many firings they had in all, immediate ones included.
        samples: With ``keep``, a row a history: each reward's average, each final value, and
            the time at which each condition was first met (infinite if it was not).
        windows: With ``window``, each reward's average, a row a history and window.
        occupancy: If asked for, the mean share of time in each joint count of some places (a row
            each), with a column for each of up to 32 independent batches of histories.
        batch_sizes: The number of histories behind each column of ``occupancy``.
    """

    topic = "petri"

    estimates: Mapping[str, Estimate]
    histories: int
    events: int
    samples: pd.DataFrame | None = None
    windows: pd.DataFrame | None = None
    occupancy: pd.DataFrame | None = None
    batch_sizes: NDArray[np.int64] | None = None

    def __getitem__(self, name: str) -> Estimate:
        return self.estimates[_known(name, self.estimates)]


def _known(name: str, names: Iterable[str]) -> str:
    if name not in (valid := list(names)):
        raise InputError(f"The result has no measure {name!r}. {nearest(name, valid)}")
    return name
