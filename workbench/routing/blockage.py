"""Why a journey has no route, and when it will have one."""

import math
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.errors import WorkbenchError
from workbench.routing.network import Network, flowing_arcs, serviceable_pipes
from workbench.routing.route import listing
from workbench.routing.topology import Flags, Floats, Integers, Topology

_COLUMNS = ["item", "name", "cause", "clears_hour"]


class NoRouteError(WorkbenchError):
    """No route exists now.

    `blockers` lists the fewest things whose clearing opens the earliest way through, with the
    cause of each. `clears_hour` is when that is due to happen, or None if waiting will not help.
    """

    def __init__(self, message: str, blockers: pd.DataFrame, clears_hour: float | None) -> None:
        super().__init__(message)
        self.blockers, self.clears_hour = blockers, clears_hour

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.blockers, self.clears_hour)


def explain(network: Network, source: int, destination: int) -> NoRouteError:
    """The error for a journey on which the search found no route."""
    names = network.topology.name_pipes([source, destination])
    opening = f"No route from {names[0]} to {names[1]}:"
    obstacles = _Obstacles(network, source, destination)
    arcs = obstacles.easiest_way()
    if arcs is None:
        message = f"{opening} no chain of valves joins them. Check the valves' from and to."
        return NoRouteError(message, pd.DataFrame(columns=_COLUMNS), None)
    blockers = pd.DataFrame(obstacles.along(arcs), columns=_COLUMNS)
    if blockers.empty:
        message = f"{opening} on every route a pipe's reliability is 0. Check the valve model."
        return NoRouteError(message, blockers, None)
    causes = [
        f"{item}{'s' * (len(rows) > 1)} {listing(list(rows['name']))} "
        f"{'are' if len(rows) > 1 else 'is'} {cause}"
        for (item, cause), rows in blockers.groupby(["item", "cause"], sort=False)
    ]
    clears = float(blockers["clears_hour"].max())
    if clears < math.inf:
        outlook = f" A way is due to clear at hour {clears:.10g}."
    else:
        outlook = (
            "" if waiting_may_help(network, source, destination) else " Waiting will not help."
        )
    message = f"{opening} {listing(causes, '; ')}.{outlook}"
    return NoRouteError(message, blockers, clears if clears < math.inf else None)


def waiting_may_help(network: Network, source: int, destination: int) -> bool:
    """Whether the journey would have a way through if no order held any pipe."""
    return _Obstacles(network, source, destination).way_by(math.inf) is not None


class _Obstacles:
    """Everything in a journey's way, from what passes with time to what is built in."""

    def __init__(self, network: Network, source: int, destination: int) -> None:
        self.network, self.topology = network, network.topology
        self.source, self.destination = source, destination
        self.held_until = np.zeros(len(network.pipe_available))
        self.holders: dict[int, str] = {}
        for hold in sorted(network.holds, key=lambda hold: hold.until_hour):
            self.held_until[list(hold.pipes)] = hold.until_hour
            self.holders |= dict.fromkeys(hold.pipes, hold.order)
        self.dead_end = self.topology.is_terminal.copy()
        self.dead_end[[source, destination]] = False
        self.serviceable = serviceable_pipes(network)
        heads = self.topology.heads
        self.counts: Floats = (
            (self.held_until > 0)[heads] * 1.0
            + (self.dead_end * 1.0 + ~self.serviceable)[heads]
            + ~self.topology.with_flow
            + np.repeat(~network.valve_available, 2)
        )

    def easiest_way(self) -> Integers | None:
        """The way that clears first; failing that one that needs repairs; failing that any."""
        for hour in np.unique([0.0, *self.held_until]):
            if (arcs := self.way_by(hour)) is not None:
                return arcs
        as_built = self.topology.with_flow & ~self.dead_end[self.topology.heads]
        arcs = self._fewest_obstacles(as_built)
        return arcs if arcs is not None else self._fewest_obstacles(np.ones_like(as_built))

    def way_by(self, hour: float) -> Integers | None:
        """A way that only meets alignments which end by this hour."""
        usable = self.serviceable & ~self.dead_end & (self.held_until <= hour)
        topology = self.topology
        return self._fewest_obstacles(
            flowing_arcs(self.network) & usable[topology.tails] & usable[topology.heads]
        )

    def along(self, arcs: Integers) -> list[tuple[str, str, str, float]]:
        """The obstacles on a way, as rows of the blockers' table."""
        network, topology = self.network, self.topology
        rows = []
        for pipe in topology.pipes_along(arcs.tolist()):
            name = topology.pipe_names[pipe]
            if pipe in self.holders:
                cause = f"in use by order {self.holders[pipe]}"
                rows.append(("pipe", name, cause, float(self.held_until[pipe])))
            if not network.pipe_available[pipe]:
                rows.append(("pipe", name, "out of service", math.inf))
            elif not self.serviceable[pipe]:
                cause = "impossible to isolate, with a valve out of service and open"
                rows.append(("pipe", name, cause, math.inf))
            if self.dead_end[pipe]:
                cause = "in the way, and no route runs through a tank or an arm"
                rows.append((str(topology.kinds[pipe]), name, cause, math.inf))
        for arc in arcs:
            name = topology.valve_names[arc >> 1]
            if not network.valve_available[arc >> 1]:
                rows.append(("valve", name, "out of service", math.inf))
            if not topology.with_flow[arc]:
                rows.append(("valve", name, "one-way against this flow", math.inf))
        return rows

    def _fewest_obstacles(self, allowed: Flags) -> Integers | None:
        # The small step keeps weights positive, and can never add up to a whole obstacle.
        weights = self.counts + 0.5 / len(self.held_until)
        return _lightest_way(self.topology, weights, allowed, self.source, self.destination)


def _lightest_way(
    topology: Topology, weights: Floats, allowed: Flags, source: int, destination: int
) -> Integers | None:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    count = len(topology.pipe_names)
    arcs = np.flatnonzero(allowed)
    arcs = arcs[np.argsort(weights[arcs], kind="stable")]
    # Of parallel valves keep the lightest: a sparse matrix would add them up.
    keys, first = np.unique(topology.tails[arcs] * count + topology.heads[arcs], return_index=True)
    arcs = arcs[first]
    ends = topology.tails[arcs].astype(np.int32), topology.heads[arcs].astype(np.int32)
    graph = csr_array((weights[arcs], ends), shape=(count, count))
    distances, previous = dijkstra(graph, indices=source, return_predecessors=True)
    if distances[destination] == math.inf:
        return None
    steps, pipe = [], destination
    while pipe != source:
        steps.append(int(previous[pipe]) * count + pipe)
        pipe = int(previous[pipe])
    return arcs[np.searchsorted(keys, steps[::-1])]
