"""The shortest reliable path: equations 1 and 6 to 10."""

import math
from dataclasses import dataclass

from workbench.core.checks import check_integer
from workbench.core.errors import LimitError
from workbench.routing import labels
from workbench.routing.blockage import explain
from workbench.routing.costs import Costs, Journey, Measure
from workbench.routing.network import Network, check_network
from workbench.routing.route import Route, describe
from workbench.routing.topology import Arcs, Topology

MAX_LABELS = 500_000
# Totals this close are equal but for the order in which they were summed.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Found:
    """A route, its total, and a total that no route can beat: the same once it is proved."""

    arcs: Arcs
    total: float
    lower_bound: float

    @property
    def proved(self) -> bool:
        """Whether the route is known to be the best."""
        return self.total <= self.lower_bound * (1 + ROUNDING)


def best_route(
    network: Network, source: str, destination: str, *, max_labels: int = MAX_LABELS
) -> Route:
    """The route of least SRP, the sum of length / reliability over its pipes, in metres.

    A pipe's reliability is that of opening its exit valve and closing all its other valves except
    the one it was entered by. The route never visits a pipe twice, runs through a tank or an arm,
    or uses anything out of service or held by another order.

    Only very poor valves make the search hard. If it then needs more than `max_labels` partial
    routes, the result is "bounded" and its warning gives the gap. Raises NoRouteError, which says
    what blocks the way and when it clears.

    >>> from workbench import data_path, routing
    >>> port = routing.load(data_path("seaport")).network
    >>> best_route(port, "T1", "LA1").pipes
    ('T1', 'P1', 'P6', 'P8', 'P10', 'LA1')
    """
    check_network(network)
    max_labels = check_integer("max_labels", max_labels, at_least=1)
    ends = network.topology.journey(source, destination)
    costs = Costs(network)
    found = find(costs.journey(*ends), max_labels=max_labels)
    if found is None:
        raise explain(network, *ends)
    return describe(costs, found.arcs, limits=limit_notes(found))


def find(
    journey: Journey, measure: Measure = "srp", *, max_labels: int = MAX_LABELS
) -> Found | None:
    """The best route of a journey, or None if none has a finite total."""
    bound, walk = journey.best_walk(measure)
    if not walk:
        return None
    costs = journey.costs

    def repaired(walk: Arcs) -> Found:
        arcs = _without_loops(costs.topology, walk)
        total = costs.total(measure, arcs)
        return Found(arcs, total, total if arcs == walk else bound)

    if (first := repaired(walk)).proved:
        return first
    outcome = labels.search(journey, measure, None, max_labels)
    if outcome.routes or outcome.complete:
        return repaired(outcome.routes[0]) if outcome.routes else None
    best = min([first, *map(repaired, outcome.walks)], key=lambda found: found.total)
    if best.total == math.inf:
        raise LimitError(
            f"The valves are so poor that no usable route was found within {max_labels:,} partial "
            "routes. Raise max_labels, or check the valve model."
        )
    return Found(best.arcs, best.total, max(bound, outcome.lower_bound))


def limit_notes(found: Found) -> tuple[str, ...]:
    """A warning for a route that is not proved best."""
    if found.proved:
        return ()
    return (
        f"The search stopped at its limit, so a better route than this SRP of {found.total:.6g} m "
        f"may exist, though none below {found.lower_bound:.6g} m. Raise max_labels.",
    )


def _without_loops(topology: Topology, walk: Arcs) -> Arcs:
    """Leave each pipe the way the walk last left it."""
    last_exit = dict(zip(topology.tails[list(walk)].tolist(), range(len(walk)), strict=True))
    arcs, position = [], 0
    while position < len(walk):
        position = last_exit[int(topology.tails[walk[position]])]
        arcs.append(walk[position])
        position += 1
    return tuple(arcs)
