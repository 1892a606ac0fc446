"""Sets of limits cut down to the flows that can really be reached.

A station takes nothing or at least its minimum, so the corner of a set may be out of reach. With
limits of 904 and 816 m3/h around a station that takes 100 or more, the flows can be 904 and 804, or
816 and 816. Putting those two sets in place of the one loses no schedule, and spares the search
from finding that out again in every combination of intervals.
"""

from functools import lru_cache

import numpy as np

from workbench.supply.problem import ROUNDING_M3, Floats, Problem

Corner = tuple[float, ...]

_MOST_CORNERS = 12  # A long line may have 2^stations, and each is a column in every interval.


def attainable(problem: Problem, limits: Floats) -> Floats:
    """Limits that allow the same flows as a trajectory's, given the stations' minimum flows."""
    least = tuple(problem.station_min[1:-1].tolist())
    found = [_corners(tuple(map(tuple, sets)), least) for sets in limits.tolist()]
    count = max(map(len, found))
    return np.array([sets + sets[:1] * (count - len(sets)) for sets in found])


def unbeaten(sets: Floats) -> Floats:
    """The distinct sets that lie within no other, in order."""
    sets = np.unique(sets, axis=0)
    return np.asarray(sets[(sets[:, None] <= sets[None]).all(axis=2).sum(axis=1) == 1])


@lru_cache(maxsize=256)
def _corners(sets: tuple[Corner, ...], least: Corner) -> list[Corner]:
    done: list[Corner] = []
    waiting = list(dict.fromkeys(sets))
    while waiting and len(done) + len(waiting) < _MOST_CORNERS:
        corner = waiting.pop()
        parts = _parts(corner, least)
        waiting += parts
        done += [] if parts else [corner]
    return list(map(tuple, unbeaten(np.array(done + waiting)).tolist()))


def _parts(corner: Corner, least: Corner) -> list[Corner]:
    """The corner where a station left with too little takes nothing, and where it takes enough."""
    for index, take in enumerate(least):
        before, arriving, after = corner[:index], corner[index], corner[index + 1 :]
        if ROUNDING_M3 < arriving - after[0] < take - ROUNDING_M3:
            onward = tuple(min(flow, max(arriving - take, 0.0)) for flow in after)
            taking = [(*before, arriving, *onward)] if arriving >= take - ROUNDING_M3 else []
            return [(*before, after[0], *after), *taking]
    return []
