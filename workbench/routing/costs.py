"""The costs of one network, and the part of it that is open to one journey."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, Self

import numpy as np

from workbench.routing.network import Network, flowing_arcs, serviceable_pipes
from workbench.routing.topology import Arcs, Flags, Floats, Integers

Measure = Literal["srp", "length", "hazard"]

# Stands for the source's entry and the destination's exit. Shifted to a valve it is still -1.
NO_ARC = -1


class Costs:
    """Equations 1 and 8 for any pipe, entry and exit of a network."""

    def __init__(self, network: Network) -> None:
        # Here and not at the top, because numba is slow to import.
        from workbench.routing import kernel

        self._kernel = kernel
        self.network, self.topology = network, network.topology
        opening, closing = (np.append(hazards, 0.0) for hazards in network.hazards())
        isolated = kernel.isolation(self.topology.first_exit, self.topology.exits, closing)
        self._valves = opening, closing, isolated
        self._flowing, self._free = flowing_arcs(network), serviceable_pipes(network)
        for hold in network.holds:
            self._free[list(hold.pipes)] = False

    def of_turns(
        self, measure: Measure, pipes: Integers, entries: Integers, exits: Integers
    ) -> Floats:
        """The length, hazard or scalar cost of pipes entered and left by the given arcs."""
        lengths = self.topology.lengths_m[pipes]
        if measure == "length":
            return lengths
        hazards = self._kernel.pipe_hazards(pipes, entries >> 1, exits >> 1, *self._valves)
        if measure == "hazard":
            return hazards
        with np.errstate(over="ignore"):
            return lengths * np.exp(np.where(lengths > 0, hazards, 0.0))

    def along(self, measure: Measure, arcs: Sequence[int]) -> Floats:
        """That measure for each pipe of a route."""
        pipes = np.array(self.topology.pipes_along(arcs), dtype=np.int64)
        padded = np.array([NO_ARC, *arcs, NO_ARC], dtype=np.int64)
        return self.of_turns(measure, pipes, padded[:-1], padded[1:])

    def total(self, measure: Measure, arcs: Sequence[int]) -> float:
        """That measure summed over a route."""
        with np.errstate(over="ignore"):
            return float(self.along(measure, arcs).sum())

    def journey(self, source: int, destination: int) -> "Journey":
        """The arcs that a route from the source to the destination may cross."""
        may_leave = self._free & ~self.topology.is_terminal
        may_enter = may_leave.copy()
        may_leave[source], may_enter[source] = self._free[source], False
        may_enter[destination], may_leave[destination] = self._free[destination], False
        passable = self._flowing & may_leave[self.topology.tails] & may_enter[self.topology.heads]
        return Journey(self, source, destination, passable)

    def journey_along(self, pipes: Sequence[int]) -> "Journey":
        """A journey kept to these pipes in this order, so that only parallel valves are free."""
        passable = np.zeros_like(self._flowing)
        for tail, head in pairwise(pipes):
            passable[self.topology.arcs_between(tail, head)] = True
        return Journey(self, pipes[0], pipes[-1], passable & self._flowing)

    def spread(
        self, journey: "Journey", measure: Measure, *, backward: bool, stop_at_goal: bool
    ) -> tuple[float, int, Floats, Integers]:
        """Run the compiled search for a journey."""
        topology, kernel = self.topology, self._kernel
        graph = topology.first_exit, topology.exits, topology.heads, topology.lengths_m
        start, goal = journey.source, journey.destination
        if backward:
            start, goal = goal, start
        code = {"srp": kernel.SRP, "length": kernel.LENGTH, "hazard": kernel.HAZARD}[measure]
        return kernel.spread(
            graph, self._valves, journey.passable, start, goal, code, backward, stop_at_goal
        )


@dataclass(frozen=True, eq=False)
class Journey:
    """A source, a destination and the arcs that a route between them may cross."""

    costs: Costs
    source: int
    destination: int
    passable: Flags

    def avoiding(self, pipes: Collection[int]) -> Self:
        """The same journey, barred from these pipes."""
        if not pipes:
            return self
        barred = self.costs.topology.exits_of_all(np.fromiter(pipes, dtype=np.int64))[0]
        passable = self.passable.copy()
        passable[barred] = passable[barred ^ 1] = False
        return replace(self, passable=passable)

    def best_walk(self, measure: Measure) -> tuple[float, Arcs]:
        """The least total and its walk, which may repeat a pipe; no arcs if there is none."""
        total, arc, _, previous = self.costs.spread(
            self, measure, backward=False, stop_at_goal=True
        )
        arcs = []
        while arc != NO_ARC:
            arcs.append(arc)
            arc = int(previous[arc])
        return total, tuple(reversed(arcs))

    def before(self, measure: Measure) -> Floats:
        """For each arc, the least total of the pipes before it, over all walks."""
        return self.costs.spread(self, measure, backward=False, stop_at_goal=False)[2]

    def after(self, measure: Measure) -> Floats:
        """For each arc, the least total of the pipes after it, over all walks."""
        distance = self.costs.spread(self, measure, backward=True, stop_at_goal=False)[2]
        return distance.reshape(-1, 2)[:, ::-1].ravel()
