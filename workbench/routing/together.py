"""Several orders at once, on alignments that share no pipe."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from workbench.core.checks import check_choice
from workbench.core.errors import InputError
from workbench.core.results import Result
from workbench.routing.blockage import explain
from workbench.routing.costs import Costs
from workbench.routing.network import Hold, Network, check_network
from workbench.routing.planner import POLICIES, Effort, Planner, Policy
from workbench.routing.route import ASSUMPTIONS, Route, describe, itinerary
from workbench.routing.search import MAX_LABELS
from workbench.routing.topology import Topology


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

    The problem is NP-hard. The search has `max_seconds` in all, and half of what is left for any
    one question. A result that it could not prove is "bounded", and its warning gives the gap.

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
    limits = planner.doubt.notes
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
