"""The true Pareto front of length (equation 6) against reliability (equation 7)."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from workbench.core.checks import check_integer
from workbench.core.results import Result
from workbench.routing import labels
from workbench.routing.blockage import explain
from workbench.routing.costs import Costs
from workbench.routing.network import Network, check_network
from workbench.routing.route import ASSUMPTIONS, Route, describe, itinerary
from workbench.routing.search import MAX_LABELS, ROUNDING, find, limit_notes
from workbench.routing.topology import Arcs


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ParetoFront(Result):
    """The routes that no other beats on both length and reliability, shortest first.

    `best` is the route of least SRP. `best_is_dominated` says that a route on the front is at
    least as good on both counts and better on one. `table` lists the front and `best`.
    """

    topic = "routing"

    routes: tuple[Route, ...]
    best: Route
    best_is_dominated: bool


class _Point(NamedTuple):
    length: float
    hazard: float
    arcs: Arcs

    def covers(self, other: "_Point") -> bool:
        slack = 1 + ROUNDING
        return self.length <= other.length * slack and self.hazard <= other.hazard * slack


def pareto_front(
    network: Network, source: str, destination: str, *, max_labels: int = MAX_LABELS
) -> ParetoFront:
    """Every best trade between length and reliability, with one route for each.

    The front includes the points that no weighted sum of the two would choose. If the search needs
    more than `max_labels` partial routes, the result is "bounded": it holds the front's short end,
    and says how far that reaches. Raises NoRouteError if there is no route.

    >>> from workbench import data_path, routing
    >>> port = routing.load(data_path("seaport")).network
    >>> [route.length_m for route in pareto_front(port, "T1", "LA1").routes]
    [285.0, 445.0, 455.0]
    """
    check_network(network)
    max_labels = check_integer("max_labels", max_labels, at_least=1)
    ends = network.topology.journey(source, destination)
    costs = Costs(network)
    journey = costs.journey(*ends)
    found = find(journey, max_labels=max_labels)
    if found is None:
        raise explain(network, *ends)

    def point(arcs: Arcs) -> _Point:
        return _Point(costs.total("length", arcs), costs.total("hazard", arcs), arcs)

    outcome = labels.search(journey, "length", "hazard", max_labels)
    chosen = point(found.arcs)
    # The SRP route stands for its own point, so that it is not listed beside a twin.
    front = [
        chosen if other.covers(chosen) and chosen.covers(other) else other
        for other in _undominated([point(arcs) for arcs in outcome.routes])
    ]
    best = describe(costs, chosen.arcs, limits=limit_notes(found))
    routes = tuple(best if item is chosen else describe(costs, item.arcs) for item in front)
    limits = () if outcome.complete else (_limit_note(routes),)
    return ParetoFront(
        title=f"Length against reliability, from {best.pipes[0]} to {best.pipes[-1]}",
        table=_table(routes, best),
        method="bounded" if limits else best.method,
        units={"srp": "m"},
        assumptions=ASSUMPTIONS,
        warnings=(*limits, *best.warnings),
        routes=routes,
        best=best,
        best_is_dominated=any(item is not chosen and item.covers(chosen) for item in front),
    )


def _undominated(points: list[_Point]) -> list[_Point]:
    """Drop the points that only rounding in a sum kept on the front."""
    front: list[_Point] = []
    for point in sorted(points):
        if front and front[-1].covers(point):
            continue
        while front and point.covers(front[-1]):
            front.pop()
        front.append(point)
    return front


def _limit_note(routes: tuple[Route, ...]) -> str:
    reach = (
        f"The front is complete only up to {routes[-1].length_m:.6g} m"
        if routes
        else "No point of the front was proved"
    )
    return f"The search stopped at its limit. {reach}. Raise max_labels for the rest."


def _table(routes: tuple[Route, ...], best: Route) -> pd.DataFrame:
    listed = routes if best in routes else (*routes, best)
    return pd.DataFrame(
        {
            "route": [itinerary(route.pipes) for route in listed],
            "length_m": [route.length_m for route in listed],
            "reliability": [route.reliability for route in listed],
            "srp": [route.srp for route in listed],
            "on_front": [position < len(routes) for position in range(len(listed))],
            "least_srp": [route is best for route in listed],
        }
    )
