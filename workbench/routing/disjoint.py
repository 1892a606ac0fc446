"""Routes that share no pipe, of least total SRP, as an integer programme solved by HiGHS.

Each variable says that one order makes one *turn*: it enters a pipe by one arc and leaves by
another. Turns chain from source to destination, and each pipe takes one turn at most, which also
keeps a route from repeating a pipe.
"""

import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from workbench.routing.costs import NO_ARC, Journey
from workbench.routing.topology import Arcs, Floats, Integers

_MAX_TURNS = 200_000
_MAX_ARCS_DRAWN = 20_000
# The lower bound is scaled to this, which puts the solver's absolute gap of 1e-6 at 1e-10 of it.
_SCALED_BOUND = 1e4
# Dearer turns are capped to keep the programme well scaled. An optimum that uses none is true.
_SCALED_CAP = 1e8
_SLACK = 1e-9
_OPTIMAL, _INFEASIBLE = 0, 2


class Solution(NamedTuple):
    """The routes, or None if none were found, and whether that verdict is proved."""

    routes: list[Arcs] | None
    proved: bool


class _Turns(NamedTuple):
    pipes: Integers
    entries: Integers
    exits: Integers
    costs: Floats


def solve(journeys: Sequence[Journey], *, known_total: float, deadline: float) -> Solution:
    """The best disjoint routes. `known_total` is that of some disjoint routes, or infinity."""
    bounds = [journey.best_walk("srp")[0] for journey in journeys]
    bound = sum(bounds)
    if bound == math.inf:
        return Solution(None, True)
    if known_total == math.inf and any(_must_cross(other, journeys[-1]) for other in journeys[:-1]):
        return Solution(None, True)
    spare = known_total * (1 + _SLACK) - bound
    turns = []
    for journey, own in zip(journeys, bounds, strict=True):
        if time.monotonic() >= deadline or (useful := _turns(journey, own + spare)) is None:
            return Solution(None, False)
        turns.append(useful)
    costs = np.concatenate([part.costs for part in turns])
    if len(costs) > _MAX_TURNS:
        return Solution(None, False)
    return _optimise(turns, costs, bound or float(costs[costs > 0].min(initial=1.0)), deadline)


def _must_cross(first: Journey, second: Journey) -> bool:
    """A quick proof that two journeys cannot both run, where the solver's would be very slow.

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


def _turns(journey: Journey, ceiling: float) -> _Turns | None:
    """The turns that lie on some walk within the ceiling, or None if there are too many."""
    topology = journey.costs.topology
    # A last entry of 0 serves NO_ARC, at the source and at the destination.
    before, after = np.append(journey.before("srp"), 0.0), np.append(journey.after("srp"), 0.0)
    ceiling = min(ceiling, np.finfo(float).max)
    with np.errstate(over="ignore"):
        arcs = np.flatnonzero(before[:-1] + after[:-1] <= ceiling)
    final = arcs[topology.heads[arcs] == journey.destination]
    inner = arcs[topology.heads[arcs] != journey.destination]
    pipes = np.append(topology.heads[inner], journey.source)
    if np.diff(topology.first_exit)[pipes].sum() > 10 * _MAX_TURNS:
        return None
    exits, owners = topology.exits_of_all(pipes)
    pipes = np.append(pipes[owners], np.full_like(final, journey.destination))
    entries = np.append(np.append(inner, NO_ARC)[owners], final)
    exits = np.append(exits, np.full_like(final, NO_ARC))
    costs = journey.costs.of_turns("srp", pipes, entries, exits)
    with np.errstate(over="ignore"):
        keep = (before[entries] + costs + after[exits] <= ceiling) & (entries >> 1 != exits >> 1)
    return _Turns(pipes[keep], entries[keep], exits[keep], costs[keep])


def _optimise(turns: list[_Turns], costs: Floats, bound: float, deadline: float) -> Solution:
    from scipy.optimize import Bounds, milp

    constraints = _constraints(turns)
    routes = None
    while (seconds := deadline - time.monotonic()) > 0:
        with np.errstate(over="ignore"):
            scaled = costs / bound * _SCALED_BOUND
        answer = milp(
            np.minimum(scaled, _SCALED_CAP),
            integrality=np.ones(len(costs)),
            bounds=Bounds(0, 1),
            constraints=constraints,
            options={"time_limit": seconds, "mip_rel_gap": 0.0},
        )
        if answer.x is None:
            return Solution(routes, answer.status == _INFEASIBLE and routes is None)
        chosen = answer.x > 0.5
        sizes = np.cumsum([len(part.costs) for part in turns])[:-1]
        routes = [_follow(*pair) for pair in zip(turns, np.split(chosen, sizes), strict=True)]
        if answer.status != _OPTIMAL or scaled[chosen].max() <= _SCALED_CAP:
            return Solution(routes, answer.status == _OPTIMAL)
        bound *= answer.fun / _SCALED_BOUND
    return Solution(routes, False)


def _constraints(turns: list[_Turns]) -> list[Any]:
    from scipy.optimize import LinearConstraint
    from scipy.sparse import block_diag, csr_array

    def incidence(rows: Integers, height: int) -> Any:
        entries = rows.astype(np.int32), np.arange(len(rows), dtype=np.int32)
        return csr_array((np.ones(len(rows)), entries), shape=(height, len(rows)))

    blocks, totals = [], []
    for part in turns:
        arcs, rows = np.unique(np.append(part.entries, part.exits), return_inverse=True)
        entered, left = np.split(rows, 2)
        # NO_ARC sorts first. Its row asks for one start; every other row balances an arc.
        leaving = incidence(left, len(arcs)).multiply(part.exits != NO_ARC)
        blocks.append(incidence(entered, len(arcs)) - leaving)
        totals.append(arcs == NO_ARC)
    total = np.concatenate(totals).astype(float)
    pipes, rows = np.unique(np.concatenate([part.pipes for part in turns]), return_inverse=True)
    return [
        LinearConstraint(block_diag(blocks, format="csr"), total, total),
        LinearConstraint(incidence(rows, len(pipes)), 0, 1),
    ]


def _follow(turns: _Turns, chosen: Any) -> Arcs:
    onward = dict(zip(turns.entries[chosen].tolist(), turns.exits[chosen].tolist(), strict=True))
    arcs = [onward[NO_ARC]]
    while (arc := onward[arcs[-1]]) != NO_ARC:
        arcs.append(arc)
    return tuple(arcs)
