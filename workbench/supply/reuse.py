"""Choosing the trajectories to search, and the earlier plans to start from."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from workbench.supply.bounds import lower_bounds
from workbench.supply.problem import Flags, Floats, Integers, Pattern, Plan, Problem
from workbench.supply.search import CLOSE_M3

_NEAREST_PLANS = 100
_FLOORS = 12
_MERGES = 8
_SAMPLE = 2000
_CELLS_AT_ONCE = 4_000_000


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
        flows = self._flows[..., good]
        overs = ((flows - own[..., None]).max(axis=0) for own in limits.transpose(1, 2, 0))
        excess = np.maximum(reduce(np.minimum, overs), 0.0).sum(axis=0)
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
    chain, intervals = [], np.arange(len(own))
    for _ in range(_MERGES):
        tighter, looser = compared(problem, limits[own], limits)
        below, above = tighter[intervals, others], looser[intervals, others]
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
    step = 1 + len(trajectories) // _SAMPLE
    kinds = Counter(frozenset(row.tolist()) for row in trajectories[::step])
    present = np.zeros(len(limits), dtype=bool)
    present[trajectories] = True
    common = [kind for kind, _ in kinds.most_common(20 * _FLOORS)]
    sizes = limits.sum(axis=(1, 2))
    found: dict[int, None] = {}
    for kind in [frozenset(np.flatnonzero(present).tolist()), *common]:
        below = np.arange(len(limits))
        for number in sorted(kind, key=sizes.__getitem__):
            below = below[problem.within(limits[below], limits[number])]
        if len(below):
            found[int(below[sizes[below].argmax()])] = None
    return list(found)[:_FLOORS]


def fitting(problem: Problem, plan: Plan, limits: Floats) -> Flags:
    """Whether a plan's flows fit, by interval and catalogue number."""
    return _by_interval(lambda flows: problem.fits(flows, limits), plan.flows, limits)


def compared(problem: Problem, own: Floats, limits: Floats) -> tuple[Flags, Flags]:
    """Whether each catalogue number (columns) is nowhere looser, and nowhere tighter, than each
    interval of a trajectory's limits (rows).
    """
    firsts: dict[bytes, int] = {}
    same = [firsts.setdefault(sets.tobytes(), index) for index, sets in enumerate(own)]
    distinct, which = np.unique(same, return_inverse=True)
    tighter = _by_interval(lambda part: problem.within(limits, part), own[distinct], limits)
    looser = _by_interval(lambda part: problem.within(part, limits), own[distinct], limits)
    return tighter[which], looser[which]


def _by_interval(test: Callable[[Floats], Flags], rows: Floats, limits: Floats) -> Flags:
    step = max(_CELLS_AT_ONCE // limits.size, 1)
    return np.vstack([test(rows[at : at + step, None]) for at in range(0, len(rows), step)])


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
