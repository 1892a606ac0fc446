"""The exact search for routes that never repeat a pipe, on one objective or two.

With very poor valves a walk can be cheaper than any route, because going round a loop spares it
from closing them. Forbidding all repeats at once takes exponential time, so repeats are forbidden
only where they appear: a partial route (a *label*) remembers an offending pipe while it stays
near that loop. Every round solves a relaxation of the true problem, so an answer without repeats
is the true optimum.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from workbench.routing.costs import NO_ARC, Journey, Measure
from workbench.routing.topology import Arcs

# A pipe that keeps finding wider loops is from then on remembered everywhere.
_LOCAL_OFFENCES = 3
# A comparison is this many times cheaper than a new label, and counts so towards the limit.
_COMPARISONS_PER_LABEL = 50

_Memory = frozenset[int]
_Trail = tuple[int, "_Trail"] | None
_Turn = tuple[int, float, float]


@dataclass(frozen=True)
class Outcome:
    """Proved routes in rising order of the first objective, and whether they are all of them."""

    routes: list[Arcs]
    complete: bool
    lower_bound: float
    walks: list[Arcs]


def search(journey: Journey, first: Measure, second: Measure | None, max_labels: int) -> Outcome:
    """The best route by `first`, or with `second` the Pareto front of the two."""
    labelling = _Labelling(journey, first, second, max_labels)
    proved: list[Arcs] = []
    seen: list[Arcs] = []
    while True:
        walks = list(labelling.efficient_walks())
        loops = [list(labelling.loops(walk)) for walk in walks]
        clean = next((index for index, found in enumerate(loops) if found), len(walks))
        if clean == len(walks) and labelling.budget > 0:
            return Outcome(walks, True, labelling.lower_bound, seen)
        proved = max(proved, walks[:clean], key=len)
        seen += walks[clean : clean + 1]
        if labelling.budget <= 0:
            return Outcome(proved, False, labelling.lower_bound, seen)
        labelling.remember([loop for found in loops for loop in found])


class _Labelling:
    """A* over arcs, guided by the exact distances of the problem that allows repeats."""

    def __init__(
        self, journey: Journey, first: Measure, second: Measure | None, max_labels: int
    ) -> None:
        self.journey, self.first, self.second = journey, first, second
        self.topology = journey.costs.topology
        self.heads: list[int] = self.topology.heads.tolist()
        # A last entry of 0 serves NO_ARC, which here marks a finished route.
        self.first_left = [*journey.after(first).tolist(), 0.0]
        self.second_left = (
            [*journey.after(second).tolist(), 0.0] if second else [0.0] * len(self.first_left)
        )
        self.budget, self.lower_bound = float(max_labels), 0.0
        self.turn_lists: dict[int, list[_Turn]] = {}
        self.offences: Counter[int] = Counter()
        self.remembered_at: defaultdict[int, set[int]] = defaultdict(set)

    def loops(self, walk: Arcs) -> Iterator[list[int]]:
        """Each stretch of pipes from one visit of a pipe to just before the next."""
        pipes, visited = self.topology.pipes_along(walk), dict[int, int]()
        for position, pipe in enumerate(pipes):
            if pipe in visited:
                yield pipes[visited[pipe] : position]
            visited[pipe] = position

    def remember(self, loops: list[list[int]]) -> None:
        """Forbid these loops, and their near variants, from the next round on."""
        self.offences.update({loop[0] for loop in loops})
        for loop in loops:
            beside = self.topology.heads[self.topology.exits_of_all(np.array(loop))[0]]
            for pipe in beside.tolist():
                self.remembered_at[pipe].add(loop[0])

    def efficient_walks(self) -> Iterator[Arcs]:
        """The undominated walks that the present memory allows, until the budget runs out."""
        ticket = count(0, -1)
        heap: list[tuple[float, float, int, float, float, int, _Memory, _Trail]] = [
            (0.0, 0.0, next(ticket), 0.0, 0.0, NO_ARC, frozenset(), None)
        ]
        settled: defaultdict[int, dict[_Memory, float]] = defaultdict(dict)
        bar = math.inf
        while heap and self.budget > 0:
            bound, second_bound, _, first, second, arc, memory, trail = heapq.heappop(heap)
            if second_bound >= bar:
                continue
            self.lower_bound = max(self.lower_bound, bound)
            if arc == NO_ARC and trail is not None:
                bar = second
                yield _unwind(trail)
                if self.second is None:
                    return
                continue
            if self._dominated(settled[arc], memory, second):
                continue
            settled[arc][memory] = second
            for onward, first_step, second_step in self._turns(arc):
                totals = first + first_step, second + second_step
                bounds = totals[0] + self.first_left[onward], totals[1] + self.second_left[onward]
                if bounds[0] == math.inf or bounds[1] >= bar:
                    continue
                if onward == NO_ARC:
                    kept, longer = memory, trail
                elif self.heads[onward] in memory:
                    continue
                else:
                    kept, longer = self._enter(self.heads[onward], memory), (onward, trail)
                self.budget -= 1
                heapq.heappush(heap, (*bounds, next(ticket), *totals, onward, kept, longer))

    def _dominated(self, rivals: dict[_Memory, float], memory: _Memory, second: float) -> bool:
        """Rivals left the heap earlier, so they are no worse on the first objective."""
        self.budget -= len(rivals) / _COMPARISONS_PER_LABEL
        return any(value <= second and known <= memory for known, value in rivals.items())

    def _enter(self, pipe: int, memory: _Memory) -> _Memory:
        """What a label still remembers once it is in this pipe."""
        if not memory and pipe not in self.offences:
            return memory
        near = self.remembered_at.get(pipe, ())
        kept = {old for old in memory if old in near or self.offences[old] > _LOCAL_OFFENCES}
        return frozenset(kept | {pipe} if pipe in self.offences else kept)

    def _turns(self, arc: int) -> list[_Turn]:
        """Each way on from an arc, with the two measures of the pipe in between."""
        if arc not in self.turn_lists:
            journey = self.journey
            pipe = journey.source if arc == NO_ARC else self.heads[arc]
            exits = self.topology.exits_of(pipe)
            exits = exits[journey.passable[exits] & (exits != arc ^ 1)]
            if pipe == journey.destination:
                exits = np.array([NO_ARC], dtype=np.int64)
            turns = np.full_like(exits, pipe), np.full_like(exits, arc), exits
            firsts = journey.costs.of_turns(self.first, *turns)
            seconds = journey.costs.of_turns(self.second, *turns) if self.second else 0 * exits
            self.budget -= len(exits) / _COMPARISONS_PER_LABEL
            self.turn_lists[arc] = list(
                zip(exits.tolist(), firsts.tolist(), seconds.tolist(), strict=True)
            )
        return self.turn_lists[arc]


def _unwind(trail: _Trail) -> Arcs:
    arcs = []
    while trail is not None:
        arc, trail = trail
        arcs.append(arc)
    return tuple(reversed(arcs))
