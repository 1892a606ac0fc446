"""The mean and the quantiles of a lifetime, found from its curves at any scale of time."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from workbench.core.errors import SolverError
from workbench.core.laws import Floats
from workbench.reliability.blocks.quadrature import Indices, gauss_points, integrate

# From times to rows of unreliability and reliability.
Chances = Callable[[Floats], Floats]

# Searches go by the logarithm of time, and widen outwards, since no unit of time is assumed.
_REACHES = (16.0, 48.0, 160.0, 660.0)
_GRID = 33
_TOLERANCE = 1e-11


def time_to_share(chances: Chances, failed: float, working: float) -> float:
    """The first time at which the unreliability reaches `failed`, which is 1 - `working`."""

    def reached(times: Floats) -> NDArray[np.bool_]:
        rows = chances(times)
        return rows[0] >= failed if failed <= working else rows[1] <= working

    if reached(np.zeros(1))[0]:
        return 0.0
    low = next((-r for r in _REACHES if not reached(np.exp([-r]))[0]), None)
    high = next((r for r in _REACHES if reached(np.exp([r]))[0]), None)
    if low is None or high is None:
        return 0.0 if low is None else math.inf
    start, end = math.exp(low), math.exp(high)
    while end - start > 1e-14 * end:
        times = (
            np.geomspace(start, end, _GRID) if end > 2 * start else np.linspace(start, end, _GRID)
        )
        first = 1 + int(np.argmax([*reached(times[1:-1]), True]))
        start, end = float(times[first - 1]), float(times[first])
    return end


def mean_life(chances: Chances) -> float:
    """The integral of the reliability over all time."""
    at_start = float(chances(np.zeros(1))[1, 0])
    if at_start == 0:
        return 0.0
    median = time_to_share(chances, 1 - at_start / 2, at_start / 2)
    if not 0 < median < math.inf:
        return median
    last = _end_of_tail(chances, median, at_start)
    if last == math.inf:
        return last

    def rule(_: Indices, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        places, weights = gauss_points(starts, ends)
        places = np.column_stack([starts, places, ends])
        working = chances(median * np.exp(places).ravel())[1].reshape(places.shape)
        # A sharp fall just inside an end of the panel is seen by no Gauss point.
        drops = -np.diff(working, axis=1)
        edges = drops[:, 0] + drops[:, -1]
        hidden = np.where(edges > 0.2 * drops.sum(axis=1), edges * np.exp(ends) * weights[:, 0], 0)
        return (weights * (np.exp(places) * working)[:, 1:-1]).sum(axis=1)[None], hidden[None]

    breaks = np.array([-32, -20, -12, -6, -3, -1, 0, *np.arange(1, last + 2, 2)], dtype=float)
    known = np.array([[at_start * math.exp(breaks[0])]])
    return median * float(integrate(rule, known, breaks, _TOLERANCE)[0, 0])


def _end_of_tail(chances: Chances, median: float, at_start: float) -> float:
    """The logarithm, in medians, of a time past which t R(t) adds nothing to the mean."""
    furthest = min(_REACHES[-1] - math.log(median), 700.0)
    for reach in (*(reach for reach in _REACHES if reach < furthest), furthest):
        places = np.arange(0.0, reach + 1)
        working = chances(median * np.exp(places))[1]
        if working[-1] == 0:
            break
    area = np.exp(places) * working / at_start
    last = int(np.flatnonzero(area > 1e-15 * area.max())[-1])
    if last + 1 < len(area) and not 0 < working[last] < 1e-280:
        return float(places[last + 1])
    if area[last] >= area[last - 1] * (1 - 1e-9):
        return math.inf
    raise SolverError(
        "The reliability falls too slowly for its mean to be found. Use b_life in its place."
    )
