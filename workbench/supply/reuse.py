"""Choosing the trajectories to search, and the earlier plans to start from."""

from collections.abc import Sequence

import numpy as np

from workbench.supply.problem import Flags, Floats, Integers, Pattern, Plan, Problem
from workbench.supply.search import CLOSE_M3

_PATTERNS_TRIED = 2
_FLOORS = 12


class Stock:
    """The plans found so far."""

    def __init__(self, plans: Sequence[Plan]) -> None:
        self._patterns = [plan.pattern for plan in plans]
        self._shortages = np.array([plan.shortage for plan in plans])
        # The plans go last, as numpy is slow to reduce short inner axes.
        self._flows = np.ascontiguousarray(np.array([plan.flows for plan in plans]).T)

    def nearest(self, limits: Floats, shortage: float) -> list[Pattern]:
        """The patterns of the plans with at most this shortage that most nearly fit the limits."""
        if not len(good := np.flatnonzero(self._shortages <= shortage + CLOSE_M3)):
            return []
        over = self._flows[:, None, :, good] - limits.T[..., None]
        excess = np.maximum(over.max(axis=0).min(axis=0), 0.0).sum(axis=0)
        patterns = (self._patterns[index] for index in good[np.argsort(excess, kind="stable")[:20]])
        return list(dict.fromkeys(patterns))[:_PATTERNS_TRIED]


def floors(problem: Problem, limits: Floats, trajectories: Integers) -> list[int]:
    """A few limits, each the loosest that lies within every interval of many trajectories."""
    present = np.zeros((len(trajectories), len(limits)), dtype=bool)
    np.put_along_axis(present, trajectories, True, axis=1)
    kinds, counts = np.unique(present, axis=0, return_counts=True)
    found: dict[int, None] = {}
    for kind in [present.any(axis=0), *kinds[np.argsort(-counts, kind="stable")[: 20 * _FLOORS]]]:
        below = np.flatnonzero(problem.within(limits[:, None], limits[kind]).all(axis=1))
        if len(below):
            found[int(below[limits[below].sum(axis=(1, 2)).argmax()])] = None
    return list(found)[:_FLOORS]


def always(allowed: Flags, trajectories: Integers, rows: Integers) -> Integers:
    """The rows whose trajectory is allowed (by interval and catalogue number) in every interval."""
    for interval in np.argsort(allowed.sum(axis=1), kind="stable").tolist():
        if not len(rows):
            break
        rows = rows[allowed[interval, trajectories[rows, interval]]]
    return rows


def in_turn(shortages: Floats, worth: Floats, rows: Integers, rank: Floats) -> Integers:
    """The rows in the order in which to search them.

    One search tends to close others with the same shortage; a plan fits most of them if it is made
    for the tightest. So take the lowest in rank of each shortage, starting where most is at stake.
    """
    _, groups = np.unique(shortages[rows].round(1), return_inverse=True)
    totals = np.bincount(groups, worth[rows])
    order = np.lexsort((rank[rows], groups))
    groups = groups[order]
    places = np.arange(len(rows)) - np.searchsorted(groups, groups)
    return rows[order[np.argsort(-totals[groups] / (1 + places) ** 2, kind="stable")]]
