"""Choosing the trajectories to search, and the earlier plans to start from."""

from collections.abc import Sequence

import numpy as np

from workbench.supply.bounds import lower_bounds
from workbench.supply.problem import Flags, Floats, Integers, Pattern, Plan, Problem
from workbench.supply.search import CLOSE_M3

_NEAREST_PLANS = 100
_FLOORS = 12
_MERGES = 8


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
        nearest = good[np.argsort(excess, kind="stable")[:_NEAREST_PLANS]]
        return list(dict.fromkeys(self._patterns[index] for index in nearest))


def merged(
    problem: Problem, limits: Floats, own: Integers, others: Integers, bound: float
) -> Integers:
    """Trajectories with the outages of `own` and of some others, but no higher quick bound.

    That bound can usually be met, and a plan for a merged trajectory fits each of its parts, so
    one search does the work of many. The one with most parts is first, and each next has half.
    """
    numbers, codes = np.unique(np.vstack([own, others]), return_inverse=True)
    own, others, limits = codes[0], codes[1:], limits[numbers]
    capacity, sizes = limits.max(axis=1), limits.sum(axis=(1, 2))
    within = problem.within(limits[:, None], limits[None])
    chain = []
    for _ in range(_MERGES):
        below, above = within[others, own], within[own, others]
        others = np.where(below, others, own)[(below | above).all(axis=1) & ~above.all(axis=1)]
        if len(others):
            others = others[lower_bounds(problem, capacity[others]) <= bound + CLOSE_M3]
        if not len(others):
            break
        # The very tightest would leave no room for more, and the loosest would add little.
        own = others[np.argsort(sizes[others].sum(axis=1), kind="stable")[-1 - len(others) // 4]]
        chain.append(own)
    halves = [len(chain) >> shift for shift in range(len(chain).bit_length())]
    return numbers[
        np.array([chain[size - 1] for size in halves], dtype=np.int64).reshape(-1, len(own))
    ]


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
