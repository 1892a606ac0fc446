"""The minimal sets of a whole structure function, put together from those of its modules.

A module in a set stands for any one of that module's own minimal sets. This holds with negations
too, provided that a module counts as occurring when it differs from its value at rest.
"""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from workbench.core.laws import Floats
from workbench.reliability.logic.families import EMPTY_SET, Allowance, AnyK, Family, Search
from workbench.reliability.logic.sizes import Sizes
from workbench.reliability.logic.structure import Structure

# Linked lists, as (first, rest) or None: the branches of a search share their tails.
Chain = tuple[Any, Any] | None


class MinimalSets:
    """The minimal sets of true variables that make a function true.

    With `dual`, the minimal sets of false variables that make it false: the path sets.
    """

    def __init__(self, structure: Structure, dual: bool = False) -> None:
        self._structure = structure
        self._variables = range(1, structure.circuit.variable_count + 1)
        self._at_rest = {0: False, **dict.fromkeys(self._variables, dual)}
        self._families = {module: self._family(module) for module in structure.modules}
        self._top = structure.root >> 1
        self._needs_nothing = self._at_rest[self._top] ^ bool(structure.root & 1) != dual

    @cached_property
    def count(self) -> int:
        """How many there are."""
        return self.total(itertools.repeat(1))

    @cached_property
    def count_by_order(self) -> dict[int, int]:
        """How many there are of each size."""
        if self._needs_nothing or not self.count:
            return {0: 1} if self.count else {}
        sizes: Sizes = self.total(itertools.repeat(Sizes.of_one_member(self.count)))
        return sizes.counts()

    def total(self, weights: Iterable[Any]) -> Any:
        """The sum over the sets of the product of their variables' weights."""
        return 1 if self._needs_nothing else self._totals(weights)[self._top]

    def occurrences(self) -> list[int]:
        """For each variable, how many sets hold it."""
        counts = self._totals(itertools.repeat(1))
        outside = {self._top: int(not self._needs_nothing)}
        for module, family in reversed(self._families.items()):
            shares = family.shares([counts[node] for node in family.inputs])
            outside.update(zip(family.inputs, (outside[module] * s for s in shares), strict=True))
        return [outside.get(node, 0) for node in self._variables]

    def cheapest_first(self, costs: Sequence[float]) -> Iterator[list[int]]:
        """The sets, as numbers of variables, by rising sum of their variables' costs."""
        if self._needs_nothing or not self.count:
            yield from [[]] * self.count
            return
        cost = dict(zip(self._variables, costs, strict=True))
        searches: dict[int, Search] = {}
        for module, family in self._families.items():
            search = searches[module] = family.search([cost[node] for node in family.inputs])
            cost[module] = search.cheapest(search.root)
        whole = AnyK(1, [self._top]).search([cost[self._top]])
        yield from _best_first(whole, searches, cost)

    def unions(self, true: Floats, false: Floats, allowance: Allowance) -> Floats:
        """For each variable, the chance that some set which holds it is complete."""
        share = np.zeros(len(true))
        if self._needs_nothing:
            return share
        chances = dict(zip(self._variables, zip(true, false, strict=True), strict=True))
        rests = {}
        for module, family in self._families.items():
            pairs = np.array([chances[node] for node in family.inputs])
            cover = family.cover(pairs[:, 0].copy(), pairs[:, 1].copy(), allowance)
            chances[module], rests[module] = (cover.true, cover.false), cover.rest
        outside = {self._top: 1.0}
        for module, family in reversed(self._families.items()):
            outside.update(zip(family.inputs, outside[module] * rests[module], strict=True))
        return true * np.array([outside.get(node, 0.0) for node in self._variables])

    def _family(self, module: int) -> Family:
        if vote := self._structure.plain_vote(module):
            inputs = [literal >> 1 for literal in vote.literals]
            states = {self._at_rest[literal >> 1] ^ bool(literal & 1) for literal in vote.literals}
            if len(states) == 1:
                resting = self._at_rest[module] = states.pop()
                return AnyK(len(inputs) - vote.k + 1 if resting else vote.k, inputs)
        from workbench.reliability.logic.zdd import minimal_sets, value_at

        bdd = self._structure.bdd(module)
        at_rest = [self._at_rest[node] for node in bdd.inputs]
        self._at_rest[module] = value_at(bdd, at_rest)
        return minimal_sets(bdd, at_rest, self._structure.is_coherent, self._structure.max_nodes)

    def _totals(self, weights: Iterable[Any]) -> dict[int, Any]:
        totals = {0: 0, **dict(zip(self._variables, weights, strict=False))}
        for module, family in self._families.items():
            totals[module] = family.total([totals[node] for node in family.inputs])
        return totals


def _best_first(
    whole: Search, searches: dict[int, Search], cost: dict[int, float]
) -> Iterator[list[int]]:
    """Follow the cheapest branch to a whole set, and queue each branch not taken by its regret."""
    ties = itertools.count(0, -1)
    queue: list[tuple[float, int, Chain, Chain]] = [(0.0, 0, ((whole, whole.root), None), None)]
    while queue:
        regret, _, pending, taken = heapq.heappop(queue)
        while pending:
            (search, node), pending = pending
            if node == EMPTY_SET:
                continue
            offered, high, low = search.branch(node)
            skip: tuple[Chain, Chain] = ((search, low), pending), taken
            take: tuple[Chain, Chain] = ((search, high), pending), (offered, taken)
            if inner := searches.get(offered):
                take = ((inner, inner.root), take[0]), taken
            gap = search.cheapest(low) - (cost[offered] + search.cheapest(high))
            (pending, taken), other = (take, skip) if gap >= 0 else (skip, take)
            if abs(gap) < math.inf:
                heapq.heappush(queue, (regret + abs(gap), next(ties), *other))
        found = []
        while taken:
            variable, taken = taken
            found.append(variable - 1)
        yield sorted(found)
