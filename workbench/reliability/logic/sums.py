"""Compiled loops that weigh the paths of a BDD. Import this only when one is needed.

The chances of true and of false are both carried, so that neither is ever found by subtraction.
`true` and `false` have a row a level and a column a case.
"""

import numpy as np

from workbench.core.compiled import kernel, routine
from workbench.core.laws import Floats
from workbench.reliability.logic.kernels import HIGH, LEVEL, LOW, Table


@kernel
def weigh(nodes: Table, true: Floats, false: Floats, chance: Floats) -> None:
    """Fill `chance` with the probability that each edge is true."""
    for column in range(true.shape[1]):
        chance[0, column], chance[1, column] = 0.0, 1.0
    for node in range(1, len(nodes)):
        level = nodes[node, LEVEL]
        for flip in range(2):
            edge, low, high = 2 * node + flip, nodes[node, LOW] ^ flip, nodes[node, HIGH] ^ flip
            for column in range(true.shape[1]):
                chance[edge, column] = (
                    true[level, column] * chance[high, column]
                    + false[level, column] * chance[low, column]
                )


@routine
def _exact_product(first: float, second: float) -> tuple[float, float]:
    """Dekker's product: the rounded result and what rounding lost."""
    split_first, split_second = 134217729.0 * first, 134217729.0 * second
    head, other = split_first - (split_first - first), split_second - (split_second - second)
    tail, rest = first - head, second - other
    product = first * second
    return product, head * other - product + head * rest + tail * other + tail * rest


@routine
def _exact_sum(first: float, second: float) -> tuple[float, float]:
    """Knuth's sum: the rounded result and what rounding lost."""
    total = first + second
    part = total - first
    return total, (first - (total - part)) + (second - part)


@routine
def _weigh_finely(nodes: Table, true: Floats, false: Floats, column: int, chance: Floats) -> None:
    """As `weigh` for one case, to 32 digits: each row of `chance` is a value and its remainder."""
    chance[1, 0] = 1.0
    for node in range(1, len(nodes)):
        rare, common = true[nodes[node, LEVEL], column], false[nodes[node, LEVEL], column]
        seldom, often = nodes[node, HIGH], nodes[node, LOW]
        if rare > common:
            rare, seldom, often = common, often, seldom
        common, remainder = _exact_sum(1.0, -rare)
        for flip in range(2):
            first, lost_first = _exact_product(rare, chance[seldom ^ flip, 0])
            second, lost_second = _exact_product(common, chance[often ^ flip, 0])
            total, lost = _exact_sum(first, second)
            lost += lost_first + lost_second + rare * chance[seldom ^ flip, 1]
            lost += common * chance[often ^ flip, 1] + remainder * chance[often ^ flip, 0]
            chance[2 * node + flip, 0], chance[2 * node + flip, 1] = _exact_sum(total, lost)


@routine
def _add_to_levels(tree: Floats, start: int, stop: int, if_true: float, if_false: float) -> None:
    """Add to a range of levels in a segment tree. A running sum would have to subtract."""
    start, stop = start + len(tree) // 2, stop + len(tree) // 2
    while start < stop:
        if start & 1:
            tree[start, 0] += if_true
            tree[start, 1] += if_false
        if stop & 1:
            tree[stop - 1, 0] += if_true
            tree[stop - 1, 1] += if_false
        start, stop = (start + 1) >> 1, stop >> 1


@kernel
def condition(nodes: Table, root: int, true: Floats, false: Floats, given: Floats) -> None:
    """Add to `given`, for each level and case, the five figures of `steps.Conditionals`.

    The last is a difference of two chances that may agree to 18 digits, hence the fine weighing.
    """
    levels = len(true)
    chance = np.zeros((2 * len(nodes), 2))
    for column in range(true.shape[1]):
        _weigh_finely(nodes, true, false, column, chance)
        reach = np.zeros(2 * len(nodes))
        skipped = np.zeros((2 * levels, 2))
        reach[root] = 1.0
        _add_to_levels(skipped, 0, nodes[root >> 1, LEVEL], chance[root, 0], chance[root ^ 1, 0])
        for edge in range(root, 1, -1):
            if reach[edge] == 0:
                continue
            level = nodes[edge >> 1, LEVEL]
            low, high = nodes[edge >> 1, LOW] ^ (edge & 1), nodes[edge >> 1, HIGH] ^ (edge & 1)
            for side in range(2):
                child = low if side else high
                weight = reach[edge] * (false[level, column] if side else true[level, column])
                reach[child] += weight
                if_true, if_false = chance[child, 0], chance[child ^ 1, 0]
                given[2 * side, level, column] += reach[edge] * if_true
                given[2 * side + 1, level, column] += reach[edge] * if_false
                below = nodes[child >> 1, LEVEL]
                _add_to_levels(skipped, level + 1, below, weight * if_true, weight * if_false)
            if chance[high, 0] > 0.5:
                low, high = high ^ 1, low ^ 1
            gain = (chance[high, 0] - chance[low, 0]) + (chance[high, 1] - chance[low, 1])
            given[4, level, column] += reach[edge] * gain
        for level in range(levels):
            place = level + levels
            while place:
                for row in range(4):
                    given[row, level, column] += skipped[place, row & 1]
                place >>= 1
