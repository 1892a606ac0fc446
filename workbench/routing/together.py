"""Several orders at once, on alignments that share no pipe."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from workbench.core.checks import check_choice, check_integer, check_number
from workbench.core.errors import InputError
from workbench.core.results import Result
from workbench.routing import disjoint
from workbench.routing.blockage import explain
from workbench.routing.costs import Costs, Journey
from workbench.routing.network import Hold, Network, check_network
from workbench.routing.route import ASSUMPTIONS, Route, describe, itinerary
from workbench.routing.search import MAX_LABELS, ROUNDING, find
from workbench.routing.topology import Arcs, Topology

Policy = Literal["together", "first_come"]
POLICIES = ("together", "first_come")
_SHORTEST_SOLVE_SECONDS = 0.01
LIMIT_NOTE = (
    "The search stopped at a limit of time or size. The routes are valid and share no pipe, but "
    "better ones may exist, and an order left waiting might have fitted. A higher max_seconds or "
    "max_labels may settle it."
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Allocation(Result):
    """`routes` by order, why each of the `stranded` has none, and the routes' total `srp`."""

    topic = "routing"

    network: Network
    routes: Mapping[str, Route]
    stranded: Mapping[str, str]
    srp: float


def route_together(
    network: Network,
    journeys: Mapping[str, tuple[str, str]],
    *,
    policy: Policy = "together",
    max_seconds: float = 30.0,
    max_labels: int = MAX_LABELS,
) -> Allocation:
    """Disjoint routes for orders given as {order: (source, destination)}, most urgent first.

    With "together", an order is left out only if no choice of routes lets it run beside the more
    urgent ones, and the total SRP is then the least possible. With "first_come", each order in
    turn takes its own best route. All are priced on the valves as they stand now.

    The problem is NP-hard. The solver has `max_seconds` in all, and half of what is left for any
    one question. A result that it could not prove is "bounded".

    >>> from workbench import data_path, routing
    >>> port = routing.load(data_path("seaport")).network
    >>> orders = {"A": ("T1", "LA1"), "B": ("T2", "LA2"), "C": ("T4", "LA3")}
    >>> list(route_together(port, orders, policy="first_come").stranded)
    ['C']
    >>> list(route_together(port, orders).stranded)
    []
    """
    check_network(network)
    check_choice("policy", policy, POLICIES)
    if not isinstance(journeys, Mapping) or not journeys:
        raise InputError("journeys must map each order's name to its (source, destination).")
    ends = [journey_ends(network.topology, pair) for pair in journeys.values()]
    costs = Costs(network)
    planner = Planner(costs, ends, Effort.of(max_seconds, max_labels))
    chosen = planner.together() if policy == "together" else planner.first_come()
    names = list(journeys)
    holds = [
        Hold(str(names[index]), tuple(network.topology.pipes_along(arcs)), math.inf)
        for index, arcs in chosen.items()
    ]
    busy = replace(network, holds=(*network.holds, *holds))
    limits = () if planner.proved else (LIMIT_NOTE,)
    routes = {
        names[index]: describe(costs, chosen[index], limits=limits) for index in sorted(chosen)
    }
    stranded = {
        name: str(explain(busy, *ends[index]))
        for index, name in enumerate(names)
        if index not in chosen
    }
    notes = [*limits, *(note for route in routes.values() for note in route.warnings)]
    return Allocation(
        title="Routes chosen together" if policy == "together" else "First come, first served",
        table=_table(names, routes, stranded),
        method="bounded" if limits else "exact",
        units={"srp": "m"},
        assumptions=ASSUMPTIONS,
        warnings=tuple(dict.fromkeys(notes)),
        network=network,
        routes=routes,
        stranded=stranded,
        srp=sum(route.srp for route in routes.values()),
    )


def journey_ends(topology: Topology, pair: object) -> tuple[int, int]:
    """The pipes' numbers of a user's (source, destination)."""
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"A journey is a pair (source, destination), not {pair!r}.")
    return topology.journey(*pair)


def _table(
    names: list[str], routes: Mapping[str, Route], stranded: Mapping[str, str]
) -> pd.DataFrame:
    rows = [
        (name, itinerary(route.pipes), route.length_m, route.reliability, route.srp)
        if (route := routes.get(name))
        else (name, stranded[name], math.nan, math.nan, math.nan)
        for name in names
    ]
    return pd.DataFrame(rows, columns=["order", "route", "length_m", "reliability", "srp"])


@dataclass
class Effort:
    """What the searches of one analysis may still spend."""

    seconds: float
    max_labels: int

    @classmethod
    def of(cls, max_seconds: float, max_labels: int) -> "Effort":
        """From a user's options."""
        return cls(
            check_number("max_seconds", max_seconds, at_least=0),
            check_integer("max_labels", max_labels, at_least=1),
        )


class Planner:
    """Chooses disjoint routes for journeys listed by urgency. Routes are keyed by position."""

    def __init__(self, costs: Costs, ends: Sequence[tuple[int, int]], effort: Effort) -> None:
        self.costs, self.ends, self.effort = costs, ends, effort
        self.proved = True

    def first_come(self, chosen: Mapping[int, Arcs] | None = None) -> dict[int, Arcs]:
        """Give each order without a route the best one that is left."""
        routes = dict(chosen or {})
        for index in range(len(self.ends)):
            if index not in routes and (arcs := self._best(index, self._pipes(routes.values()))):
                routes[index] = arcs
        return routes

    def together(self, running: Sequence[Arcs] = ()) -> dict[int, Arcs]:
        """The best joint choice. The first orders may come with disjoint routes to improve on."""
        routes, alone = dict(enumerate(running)), dict[int, Arcs]()
        settled = False
        for index, ends in enumerate(self.ends):
            if index in routes:
                alone[index] = self._best(index) or routes[index]
                continue
            terminals = {pipe for other in routes for pipe in self.ends[other]}
            if terminals.intersection(ends) or not (arcs := self._best(index, terminals)):
                continue
            alone[index] = arcs
            if widened := self._make_room(routes, index, arcs):
                routes, settled = widened
        if not settled:
            routes = self._improve(routes, {index: alone[index] for index in routes})
        return routes if self.proved else self.first_come(routes)

    def _make_room(
        self, routes: dict[int, Arcs], index: int, favourite: Arcs
    ) -> tuple[dict[int, Arcs], bool] | None:
        """Routes for one order more, and whether they are already the best such routes."""
        taken = self._pipes(routes.values())
        if taken.isdisjoint(self._pipes([favourite])):
            return routes | {index: favourite}, False
        if arcs := self._best(index, taken):
            return routes | {index: arcs}, False
        if rerouted := self._reroute_around({index: favourite}, list(routes)):
            return rerouted, False
        solved = self._solve([*routes, index], math.inf)
        return (solved, True) if solved else None

    def _reroute_around(self, routes: dict[int, Arcs], others: list[int]) -> dict[int, Arcs] | None:
        for position, index in enumerate(others):
            reserved = {pipe for later in others[position + 1 :] for pipe in self.ends[later]}
            if not (arcs := self._best(index, self._pipes(routes.values()) | reserved)):
                return None
            routes[index] = arcs
        return routes

    def _improve(self, routes: dict[int, Arcs], alone: dict[int, Arcs]) -> dict[int, Arcs]:
        """The best routes for these orders, given some routes and each order's own favourite."""
        if len(self._pipes(alone.values())) == sum(len(arcs) + 1 for arcs in alone.values()):
            return alone
        for index in routes:
            others = [arcs for other, arcs in routes.items() if other != index]
            routes[index] = self._best(index, self._pipes(others)) or routes[index]
        if self._total(routes) <= self._total(alone) * (1 + ROUNDING):
            return routes
        solved = self._solve(list(routes), self._total(routes))
        return solved if solved and self._total(solved) < self._total(routes) else routes

    def _solve(self, orders: list[int], known_total: float) -> dict[int, Arcs] | None:
        if self.effort.seconds < _SHORTEST_SOLVE_SECONDS:
            self.proved = False
            return None
        terminals = {pipe for index in orders for pipe in self.ends[index]}
        journeys = [self._journey(index, terminals - set(self.ends[index])) for index in orders]
        # One hopeless problem must not use up the time of the easy ones after it.
        started, seconds = time.monotonic(), self.effort.seconds / 2
        solution = disjoint.solve(journeys, known_total=known_total, deadline=started + seconds)
        self.effort.seconds -= time.monotonic() - started
        self.proved &= solution.proved
        return dict(zip(orders, solution.routes, strict=True)) if solution.routes else None

    def _best(self, index: int, barred: set[int] | None = None) -> Arcs | None:
        if barred and not barred.isdisjoint(self.ends[index]):
            return None
        found = find(self._journey(index, barred or set()), max_labels=self.effort.max_labels)
        if found is None:
            return None
        self.proved &= found.proved
        return found.arcs

    def _journey(self, index: int, barred: set[int]) -> Journey:
        return self.costs.journey(*self.ends[index]).avoiding(barred)

    def _pipes(self, routes: Iterable[Arcs]) -> set[int]:
        return {pipe for arcs in routes for pipe in self.costs.topology.pipes_along(arcs)}

    def _total(self, routes: Mapping[int, Arcs]) -> float:
        return sum(self.costs.total("srp", arcs) for arcs in routes.values())
