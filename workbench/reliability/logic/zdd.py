"""The minimal sets of a module that needs a BDD, as a zero-suppressed decision diagram."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.core.laws import Floats
from workbench.reliability.logic import kernels
from workbench.reliability.logic.bdd import (
    WORK_PER_NODE,
    WORK_SLICE,
    Bdd,
    Build,
    node_limit,
    slots_for,
)
from workbench.reliability.logic.circuit import FALSE
from workbench.reliability.logic.families import EMPTY_SET, NO_SET, Allowance, Cover, Search
from workbench.reliability.logic.kernels import COUNT, HIGH, LEVEL, LOW, STEP, WORK, Table


@dataclass(eq=False)
class Zdd:
    """A family of sets. Level i offers the circuit's node `inputs[i]`."""

    nodes: Table
    root: int
    inputs: Sequence[int]

    @cached_property
    def _layers(self) -> list[tuple[int, Table]]:
        """Each level that has nodes, with those nodes, the deepest first."""
        return list(_by_level(self.nodes[:, LEVEL]).items())[::-1]

    def total(self, weights: Sequence[Any]) -> Any:
        """The sum over the sets of the product of their inputs' weights."""
        # Sums may be very long numbers, so each is dropped once its last parent has read it.
        last_read = np.full(len(self.nodes), len(self.inputs), np.int32)
        for child in (LOW, HIGH):
            np.minimum.at(last_read, self.nodes[2:, child], self.nodes[2:, LEVEL])
        return self._sums(weights, _by_level(last_read))[self.root]

    def shares(self, weights: Sequence[Any]) -> list[Any]:
        """For each input, that sum over the sets which hold it, without its own weight."""
        sums, shares = self._sums(weights, {}), [0] * len(weights)
        reach = np.zeros(len(sums), object)
        reach[self.root] = 1
        for level, layer in reversed(self._layers):
            _, low, high = self.nodes[layer].T
            np.add.at(reach, low, reach[layer])
            np.add.at(reach, high, reach[layer] * weights[level])
            shares[level] = reach[layer] @ sums[high]
            reach[layer] = 0
        return shares

    def search(self, costs: Sequence[float]) -> Search:
        """The family, ready to list from the cheapest set up."""
        cheapest = np.zeros(len(self.nodes))
        cheapest[NO_SET] = math.inf
        for level, layer in self._layers:
            _, low, high = self.nodes[layer].T
            cheapest[layer] = np.minimum(cheapest[low], costs[level] + cheapest[high])

        def branch(node: int) -> tuple[int, int, int]:
            level, low, high = self.nodes[node].tolist()
            return self.inputs[level], high, low

        return Search(self.root, branch, cheapest.item)

    def cover(self, true: Floats, false: Floats, allowance: Allowance) -> Cover:
        """The chances of unions of the sets: exact if the allowance lasts, else upper bounds."""
        present = np.unique(self.nodes[2:, LEVEL]).tolist()
        if allowance.spend(len(self.nodes) * len(present)):
            rest = np.zeros(len(true))
            for level in [*present, -1]:
                if (union := self._union(level, allowance)) is None:
                    break
                some, none = union.chances(true[:, None], false[:, None])[:, 0]
                if level < 0:
                    return Cover(some, none, rest)
                rest[level] = some
        bound = min(float(self.total(true.tolist())), 1.0)
        return Cover(bound, 1 - bound, np.minimum(self.shares(true.tolist()), 1.0))

    def _sums(self, weights: Sequence[Any], spent: Mapping[int, Table]) -> NDArray[np.object_]:
        """That sum below each node, but for those `spent` after a level. Integers stay exact."""
        sums = np.zeros(len(self.nodes), object)
        sums[EMPTY_SET] = 1
        for level, layer in self._layers:
            _, low, high = self.nodes[layer].T
            sums[layer] = sums[low] + sums[high] * weights[level]
            if level in spent:
                sums[spent[level]] = 0
        return sums

    def _union(self, given: int, allowance: Allowance) -> Bdd | None:
        """The BDD of "some set with the input at this level is complete"; -1 takes all sets."""
        levels, low, high = self.nodes[2:].T
        first = len(self.inputs) + 1
        # Node i is `low or (input and high)`: two ANDs, the second of them negated.
        entry = np.concatenate([[0, 1], 2 * (first + 2 * np.arange(len(levels)) + 1) + 1])
        past = self.nodes[:, LEVEL] > given
        low_entry = np.where((levels <= given) & past[low], FALSE, entry[low])
        high_entry = np.where((levels < given) & past[high], FALSE, entry[high])
        offered = np.where(levels == given, 1, 2 * levels + 2)
        program = np.stack([offered, high_entry, entry[2:] - 2, low_entry ^ 1], axis=1)
        build = Build(self.inputs, program.reshape(-1, 2).astype(np.int32), int(entry[self.root]))
        build.advance(allowance.steps, allowance.steps)
        finished = allowance.spend(build.work + 1) and build.progress == 1
        return build.finish(math.inf) if finished else None


def _by_level(levels: Table) -> dict[int, Table]:
    """The nodes, but for the two terminals, grouped by rising level."""
    order = np.argsort(levels[2:], kind="stable").astype(np.int32) + 2
    found, starts = np.unique(levels[order], return_index=True)
    return dict(zip(found.tolist(), np.split(order, starts)[1:], strict=True))


def minimal_sets(bdd: Bdd, at_rest: Sequence[bool], monotone: bool, max_nodes: int) -> Zdd:
    """The minimal sets of inputs which, by leaving their state at rest, change the module's."""
    root = bdd.root ^ value_at(bdd, at_rest)
    family = np.zeros(2 * len(bdd.nodes), np.int32)
    kernels.mark_edges(bdd.nodes, root, family)
    nodes = np.zeros((2, 4), np.int32)
    nodes[:, LEVEL] = len(bdd.inputs)
    flipped = np.array(at_rest, dtype=np.bool_)
    stack = np.zeros((len(bdd.inputs) + 1, 4), np.int32)
    state = np.array([2, 2, 0, 0, 0, 0], np.int64)
    heads: Table = nodes
    cache: Table = nodes
    while state[STEP] <= root:
        if state[COUNT] > max_nodes or state[WORK] > 4 * WORK_PER_NODE * max_nodes:
            raise node_limit(max_nodes)
        # Much work for few new nodes means that the cache forgets what is still needed.
        forgetful = 8 * len(nodes) < state[WORK] and len(nodes) < max_nodes
        if forgetful or state[COUNT] + len(stack) + 3 >= len(nodes):
            wanted = len(nodes) + len(stack) + min(len(bdd.nodes), max_nodes) + 1000
            grown = np.zeros((min(slots_for(wanted), max_nodes + 2 * len(stack) + 4), 4), np.int32)
            grown[: state[COUNT]] = nodes[: state[COUNT]]
            nodes, heads = grown, np.zeros(slots_for(len(grown)), np.int32)
            cache = np.zeros((len(heads), 3), np.int32)
            kernels.rehash(nodes, state[COUNT], heads)
        tables = family, nodes, heads, cache, stack, state
        kernels.minimal_solutions(
            bdd.nodes, root, flipped, monotone, *tables, state[WORK] + max(WORK_SLICE, state[WORK])
        )
    number = np.zeros(state[COUNT], np.int32)
    number[[EMPTY_SET, family[root]]] = 1
    count = kernels.compact(nodes, state[COUNT], number, 0)
    return Zdd(nodes[:count, :3].copy(), int(number[family[root]]), bdd.inputs)


def value_at(bdd: Bdd, values: Sequence[bool]) -> bool:
    """The diagram's value when each level has the given one."""
    edge = bdd.root
    while edge > 1:
        node = bdd.nodes[edge >> 1]
        edge = int(node[HIGH if values[node[LEVEL]] else LOW]) ^ (edge & 1)
    return bool(edge)
