"""Routes that share no pipe, of least total SRP, by branch and bound on their clashes.

Each order takes its own best route. Where two then share a pipe, either one of them gives the pipe
up, or all the others do. Barring a pipe never makes a route cheaper, so a branch's total is a lower
bound on everything beneath it. This is known as conflict-based search.
"""

import heapq
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, count
from typing import NamedTuple

import numpy as np

from workbench.routing.costs import Journey
from workbench.routing.search import ROUNDING, find
from workbench.routing.topology import Arcs, Integers

_CLASHES_TRIED = 12
# With this many branches open the search goes depth first, which needs no more memory.
_OPEN_BRANCHES = 10_000
_MAX_ARCS_DRAWN = 20_000


class Solution(NamedTuple):
    """Routes, if any beat the known total, and a total that no disjoint routes can beat."""

    routes: list[Arcs] | None
    lower_bound: float


@dataclass(frozen=True, slots=True, eq=False)
class _Choice:
    """One order's best route without the barred arcs. Its `floor` is infinite if there is none."""

    journey: Journey
    barred: Integers
    arcs: Arcs
    pipes: frozenset[int]
    floor: float


_Branch = tuple[_Choice, ...]


def solve(
    journeys: Sequence[Journey], *, known_total: float, deadline: float, max_labels: int
) -> Solution:
    """The best disjoint routes, given the total of some. If that is infinite, any will do."""
    wants_any = known_total == math.inf
    if wants_any and time.monotonic() < deadline and _plainly_hopeless(journeys):
        return Solution(None, math.inf)
    costs, tree = journeys[0].costs, _Tree(max_labels)
    stack = [tuple(tree.choose(journey, np.empty(0, dtype=np.int64)) for journey in journeys)]
    heap: list[tuple[float, int, _Branch]] = []
    routes, total, lower_bound, tickets = None, known_total, known_total, count()
    while (stack or heap) and time.monotonic() < deadline and not (wants_any and routes):
        branch = stack.pop() if stack else heapq.heappop(heap)[2]
        spare = total * (1 - ROUNDING) - _floor(branch)
        if not spare > 0:
            continue
        if parts := tree.split(branch, spare):
            # Following the cheaper part at once finds good routes early, and those prune the rest.
            dearer, cheaper = sorted(parts, key=_floor, reverse=True)
            if len(heap) >= _OPEN_BRANCHES:
                stack.append(dearer)
            elif _floor(dearer) < total:
                heapq.heappush(heap, (_floor(dearer), next(tickets), dearer))
            stack.append(cheaper)
            continue
        lower_bound = min(lower_bound, _floor(branch))
        if (found := sum(costs.total("srp", choice.arcs) for choice in branch)) < total:
            routes, total = [choice.arcs for choice in branch], found
    still_open = [*map(_floor, stack), *(floor for floor, _, _ in heap[:1])]
    return Solution(routes, min([lower_bound, *still_open]))


def _floor(branch: _Branch) -> float:
    return sum(choice.floor for choice in branch)


class _Tree:
    """How branches grow."""

    def __init__(self, max_labels: int) -> None:
        self.max_labels = max_labels
        # Most clashes of a branch are those of its parent.
        self.without = lru_cache(maxsize=1024)(self._without)

    def split(self, branch: _Branch, spare: float) -> tuple[_Branch, _Branch] | None:
        """Two branches, parted at the clash that is dearest to both sides; None without a clash."""
        clashes = [
            (pipe, first, second)
            for first, second in combinations(branch, 2)
            for pipe in sorted(first.pipes & second.pipes)
        ]
        if not clashes:
            return None
        best = -1.0, clashes[0][0], clashes[0][1]
        for pipe, *rivals in clashes[:: math.ceil(len(clashes) / _CLASHES_TRIED)]:
            rises = [self.without(rival, pipe).floor - rival.floor for rival in rivals]
            keeper, base = rivals[rises[1] > rises[0]], 1e-4 * _floor(branch)
            if max(rises) >= spare:
                best = math.inf, pipe, keeper
                break
            if (score := (rises[0] + base) * (rises[1] + base)) > best[0]:
                best = score, pipe, keeper
        _, pipe, keeper = best
        return (
            tuple(self.without(item, pipe) if item is keeper else item for item in branch),
            tuple(item if item is keeper else self.without(item, pipe) for item in branch),
        )

    def _without(self, choice: _Choice, pipe: int) -> _Choice:
        """The same order, barred from one more pipe."""
        journey = choice.journey
        barred = np.concatenate((choice.barred, journey.costs.topology.exits_of(pipe)))
        if pipe not in choice.pipes:
            return _Choice(journey, barred, choice.arcs, choice.pipes, choice.floor)
        return self.choose(journey, barred)

    def choose(self, journey: Journey, barred: Integers) -> _Choice:
        """The best route that crosses none of the barred arcs."""
        passable, topology = journey.passable.copy(), journey.costs.topology
        passable[barred] = False
        narrowed = Journey(journey.costs, journey.source, journey.destination, passable)
        floor, arcs = narrowed.best_walk("srp")
        pipes = frozenset(map(topology.heads.item, arcs))
        if len(pipes) < len(arcs):
            found = find(narrowed, max_labels=self.max_labels)
            floor, arcs = (found.lower_bound, found.arcs) if found else (math.inf, ())
            pipes = frozenset(map(topology.heads.item, arcs))
        return _Choice(journey, barred, arcs, pipes, floor)


def _plainly_hopeless(journeys: Sequence[Journey]) -> bool:
    """Quick proofs that the last journey cannot join the others, where branching would be slow."""
    return _too_narrow(journeys) or any(_must_cross(other, journeys[-1]) for other in journeys[:-1])


def _too_narrow(journeys: Sequence[Journey]) -> bool:
    """Whether there are too few pipes somewhere, even if any source could feed any destination."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    topology = journeys[0].costs.topology
    size = len(topology.pipe_names)
    arcs = np.flatnonzero(np.any([journey.passable for journey in journeys], axis=0))
    # Flow enters pipe p at point p and leaves it at size + p, so that only one unit passes.
    inlet, outlet = 2 * size, 2 * size + 1
    links = np.vstack(
        [
            np.column_stack([np.arange(size), size + np.arange(size)]),
            np.column_stack([size + topology.tails[arcs], topology.heads[arcs]]),
            [(inlet, journey.source) for journey in journeys],
            [(size + journey.destination, outlet) for journey in journeys],
        ]
    ).astype(np.int32)
    graph = csr_array((np.ones_like(links[:, 0]), tuple(links.T)), shape=(outlet + 1, outlet + 1))
    return bool(maximum_flow(graph, inlet, outlet).flow_value < len(journeys))


def _must_cross(first: Journey, second: Journey) -> bool:
    """Whether two journeys cannot both run because the network is flat.

    Join their four ends in a ring, alternately, and each to one more point. With two disjoint
    routes that would hold a subdivided K5, so if it can be drawn flat there are no such routes.
    """
    import networkx as nx

    topology, arcs = first.costs.topology, np.flatnonzero(first.passable | second.passable)
    if len(arcs) > _MAX_ARCS_DRAWN:
        return False
    graph = nx.Graph(zip(topology.tails[arcs].tolist(), topology.heads[arcs].tolist(), strict=True))
    ends = [first.source, second.source, first.destination, second.destination]
    nx.add_cycle(graph, ends)
    nx.add_star(graph, ["outside", *ends])
    return bool(nx.is_planar(graph))
