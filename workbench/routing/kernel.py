"""Dijkstra's algorithm over the arcs of a valve network, compiled with numba.

A pipe's cost depends on the valve it is entered by and the valve it is left by, so distances
belong to arcs and not to pipes. The graph of such turns is never built: its weights are worked
out as the search meets them. The search finds the best *walk*, which may repeat a pipe.
"""

import heapq
import math

import numpy as np

from workbench.core.compiled import kernel, routine
from workbench.routing.topology import Flags, Floats, Integers

NO_VALVE = -1
SRP, LENGTH, HAZARD = range(3)

# A pipe's two valves that are hardest to close, and the sum of the others' closing hazards.
Isolation = tuple[Integers, Integers, Floats]
# A valve's number and its hazards of opening and of closing. Arrays of hazards end in an extra 0,
# which NO_VALVE picks. Plain numbers pass between compiled functions much faster than arrays.
_Valve = tuple[int, float, float]
_NONE = (NO_VALVE, 0.0, 0.0)


@kernel
def isolation(first_exit: Integers, exits: Integers, closing: Floats) -> Isolation:
    """Keep each pipe's two largest closing hazards out of their sum.

    Leaving two valves out of a plain sum by subtraction would lose every digit when one is huge.
    """
    count = len(first_exit) - 1
    worst = np.full(count, NO_VALVE, dtype=np.int64)
    second = np.full(count, NO_VALVE, dtype=np.int64)
    rest = np.zeros(count)
    for pipe in range(count):
        for index in range(first_exit[pipe], first_exit[pipe + 1]):
            valve = exits[index] >> 1
            if worst[pipe] == NO_VALVE or closing[valve] > closing[worst[pipe]]:
                valve, worst[pipe] = worst[pipe], valve
            if valve != NO_VALVE and (
                second[pipe] == NO_VALVE or closing[valve] > closing[second[pipe]]
            ):
                valve, second[pipe] = second[pipe], valve
            if valve != NO_VALVE:
                rest[pipe] += closing[valve]
    return worst, second, rest


@routine
def _pipe_hazard(
    entry: _Valve, outlet: _Valve, worst: _Valve, second: _Valve, rest: float
) -> float:
    """−ln of equation 1: open the outlet, and close every other valve but the entry."""
    for valve in (entry, outlet):
        if valve[0] != worst[0] and valve[0] != second[0]:
            rest -= valve[2]
    hazard = max(rest, 0.0)
    for valve in (worst, second):
        if valve[0] != entry[0] and valve[0] != outlet[0]:
            hazard += valve[2]
    return hazard + outlet[1]


@kernel
def pipe_hazards(
    pipes: Integers,
    entries: Integers,
    outlets: Integers,
    opening: Floats,
    closing: Floats,
    isolated: Isolation,
) -> Floats:
    """The hazard of each pipe, given the valves it is entered and left by."""
    worst, second, rest = isolated
    hazards = np.empty(len(pipes))
    for index, pipe in enumerate(pipes):
        entry, outlet, top, runner_up = entries[index], outlets[index], worst[pipe], second[pipe]
        hazards[index] = _pipe_hazard(
            (entry, opening[entry], closing[entry]),
            (outlet, opening[outlet], closing[outlet]),
            (top, opening[top], closing[top]),
            (runner_up, opening[runner_up], closing[runner_up]),
            rest[pipe],
        )
    return hazards


@routine
def _weight(measure: int, length: float, hazard: float) -> float:
    if measure == HAZARD:
        return hazard
    return length if measure == LENGTH or length == 0.0 else length * math.exp(hazard)


@kernel
def spread(
    graph: tuple[Integers, Integers, Integers, Floats],
    valves: tuple[Floats, Floats, Isolation],
    passable: Flags,
    start: int,
    goal: int,
    measure: int,
    backward: bool,
    stop_at_goal: bool,
) -> tuple[float, int, Floats, Integers]:
    """Search from `start`, with the flow or (`backward`) against it.

    Arcs are numbered in the direction of the search. Returns the best total, the arc by which
    that walk reaches `goal`, each arc's distance (the pipes behind it) and each arc's predecessor.
    """
    first_exit, exits, heads, lengths = graph
    opening, closing, (worst, second, rest) = valves
    distance = np.full(len(heads), np.inf)
    previous = np.full(len(heads), -1, dtype=np.int64)
    best_saving = np.full((len(lengths), 2), -np.inf)
    total, last = np.inf, -1
    heap = [(0.0, -1)]
    while heap:
        reached, arc = heapq.heappop(heap)
        if stop_at_goal and reached >= total:
            break
        if arc >= 0 and reached > distance[arc]:
            continue
        pipe = start if arc < 0 else heads[arc]
        behind = arc >> 1, opening[arc >> 1], closing[arc >> 1]
        top = worst[pipe], 0.0, closing[worst[pipe]]
        runner_up = second[pipe], 0.0, closing[second[pipe]]
        if pipe == goal:
            entry, outlet = (_NONE, behind) if backward else (behind, _NONE)
            hazard = _pipe_hazard(entry, outlet, top, runner_up, rest[pipe])
            finished = reached + _weight(measure, lengths[pipe], hazard)
            if finished < total:
                total, last = finished, arc
            continue
        if arc >= 0:
            # A later arrival can only win by saving more hazard in this pipe. Two earlier ones
            # that save as much cover every way out, which keeps large manifolds from squaring.
            saving = behind[2] - (behind[1] if backward else 0.0)
            saving = 0.0 if measure == LENGTH else saving
            if saving <= best_saving[pipe, 1]:
                continue
            best_saving[pipe, 1] = min(saving, best_saving[pipe, 0])
            best_saving[pipe, 0] = max(saving, best_saving[pipe, 0])
        for index in range(first_exit[pipe], first_exit[pipe + 1]):
            onward = exits[index]
            if onward == arc ^ 1 or distance[onward] <= reached:
                continue
            if not passable[onward ^ 1 if backward else onward]:
                continue
            ahead = onward >> 1, opening[onward >> 1], closing[onward >> 1]
            entry, outlet = (ahead, behind) if backward else (behind, ahead)
            hazard = _pipe_hazard(entry, outlet, top, runner_up, rest[pipe])
            further = reached + _weight(measure, lengths[pipe], hazard)
            if further < distance[onward]:
                distance[onward], previous[onward] = further, arc
                heapq.heappush(heap, (further, onward))
    return total, last, distance, previous
