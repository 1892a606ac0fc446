"""The minimal sets of one module, in terms of its inputs, held without being listed.

Both kinds of family are read as a zero-suppressed decision diagram: a node offers an input, and
leads to one node if the input is taken and to another if it is skipped.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from workbench.core.laws import Floats
from workbench.reliability.logic.steps import Votes

NO_SET, EMPTY_SET = 0, 1


class Search(NamedTuple):
    """A family with a cost on each input, as a best-first search needs it."""

    root: int
    # A node's input, and where taking it and skipping it lead.
    branch: Callable[[int], tuple[int, int, int]]
    # The cost of the cheapest set below a node.
    cheapest: Callable[[int], float]


class Cover(NamedTuple):
    """The chances that all of some set occurs, and that none does, with the part of each input.

    `rest[i]` is the chance that some set which holds input i is complete, given that input.
    """

    true: float
    false: float
    rest: Floats


@dataclass
class Allowance:
    """The steps left for finding unions exactly. Once overdrawn, some union was only bounded."""

    steps: int

    def spend(self, steps: int) -> bool:
        """Take the steps, and say whether there were enough."""
        self.steps -= steps
        return self.steps >= 0


class Family(Protocol):
    """Sets of a module's inputs, none of which holds another."""

    inputs: Sequence[int]

    def total(self, weights: Sequence[Any]) -> Any:
        """The sum over the sets of the product of their inputs' weights."""

    def shares(self, weights: Sequence[int]) -> list[int]:
        """For each input, that sum over the sets which hold it, without its own weight."""

    def search(self, costs: Sequence[float]) -> Search:
        """The family, ready to list from the cheapest set up."""

    def cover(self, true: Floats, false: Floats, allowance: Allowance) -> Cover:
        """The chances of unions of the sets."""


class AnyK:
    """Every set of k of the inputs."""

    def __init__(self, k: int, inputs: Sequence[int]) -> None:
        self.k, self.inputs = k, inputs

    def total(self, weights: Sequence[Any]) -> Any:
        """The elementary symmetric polynomial of the weights."""
        if self.k == len(weights):
            return _product(weights)
        sums = [1] + [0] * self.k
        for index, weight in enumerate(weights):
            fewest = max(1, self.k - len(weights) + index + 1)
            for count in range(min(index + 1, self.k), fewest - 1, -1):
                sums[count] += weight * sums[count - 1]
        return sums[self.k]

    def shares(self, weights: Sequence[int]) -> list[int]:
        """For each input, the polynomial of one degree less of the other weights."""
        if self.k == len(weights) and 0 not in weights:
            whole = _product(weights)
            return [whole // weight for weight in weights]
        sums = [1] + [0] * (self.k - 1)
        for weight in weights:
            for count in range(self.k - 1, 0, -1):
                sums[count] += weight * sums[count - 1]
        # Each sum is that of the others, plus the weight times the others' sum of a degree less.
        without = dict.fromkeys(weights, 0)
        for weight in without:
            for each in sums:
                without[weight] = each - weight * without[weight]
        return [without[weight] for weight in weights]

    def search(self, costs: Sequence[float]) -> Search:
        """A node stands for taking so many more from the inputs past some place, cheapest first."""
        usable = (index for index, cost in enumerate(costs) if cost < math.inf)
        ranked = sorted(usable, key=costs.__getitem__)
        running = [0.0, *np.cumsum([costs[index] for index in ranked]).tolist()]
        stride = len(ranked) + 2

        def node(wanted: int, place: int) -> int:
            if wanted == 0:
                return EMPTY_SET
            return wanted * stride + place if place + wanted <= len(ranked) else NO_SET

        def branch(at: int) -> tuple[int, int, int]:
            wanted, place = divmod(at, stride)
            return self.inputs[ranked[place]], node(wanted - 1, place + 1), node(wanted, place + 1)

        def cheapest(at: int) -> float:
            if at <= EMPTY_SET:
                return 0.0 if at else math.inf
            wanted, place = divmod(at, stride)
            return running[place + wanted] - running[place]

        return Search(node(self.k, 0), branch, cheapest)

    def cover(self, true: Floats, false: Floats, allowance: Allowance) -> Cover:
        """A set that holds an input is complete when k - 1 of the others occur."""
        dual = len(true) - self.k + 1
        negated = self.k == 1 or 1 < dual < self.k
        unused = np.empty(0, np.int64)
        votes = Votes(dual if negated else self.k, unused, unused)
        if negated:
            none, some = votes.chances(false, true)
            return Cover(float(some), float(none), votes.conditionals(false, true).false_if_false)
        some, none = votes.chances(true, false)
        return Cover(float(some), float(none), votes.conditionals(true, false).true_if_true)


def _product(factors: Sequence[Any]) -> Any:
    """In pairs, since multiplying long numbers of like size is far quicker."""
    while len(factors) > 1:
        factors = [math.prod(factors[start : start + 2]) for start in range(0, len(factors), 2)]
    return factors[0]
