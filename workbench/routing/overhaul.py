"""Which one overhaul would improve the routes most."""

import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.core.checks import check_integer
from workbench.core.errors import InputError
from workbench.core.results import Result
from workbench.routing.costs import Costs, Journey
from workbench.routing.network import Network, check_network
from workbench.routing.planner import Effort
from workbench.routing.route import ASSUMPTIONS, listing
from workbench.routing.search import MAX_LABELS, ROUNDING, Found, find
from workbench.routing.together import journey_ends
from workbench.routing.topology import Floats

_COLUMNS = ["valve", "srp_after", "saving_m", "saving_share", "changes_route"]
_SLACK = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Overhauls(Result):
    """The overhauls that save most, best first. `srp` is the journeys' total without any."""

    topic = "routing"

    srp: float


class _Trip(NamedTuple):
    ends: tuple[int, int]
    weight: int
    found: Found
    # For each valve, the least SRP of a route that touches it, however good it were made.
    floors: Floats


def rank_overhauls(
    network: Network,
    journeys: Iterable[tuple[str, str]],
    *,
    count: int = 10,
    max_seconds: float = 20.0,
    max_labels: int = MAX_LABELS,
) -> Overhauls:
    """The `count` valves whose overhaul most lowers the total SRP of the journeys.

    An overhaul sets one valve's hours and commutations to 0. Every (source, destination) is then
    routed afresh, on its own, so a valve off today's routes counts too; a pair listed twice counts
    twice. Valves are tried in order of a bound on their saving until the ranking is proved, or
    until `max_seconds` have passed, when the result is "bounded".

    >>> from workbench import data_path, routing
    >>> port = routing.load(data_path("seaport")).network
    >>> list(rank_overhauls(port, [("T1", "LA1")], count=2).table["valve"])
    ['V6', 'V17']
    """
    check_network(network)
    count, effort = check_integer("count", count, at_least=1), Effort.of(max_seconds, max_labels)
    wanted = Counter(journey_ends(network.topology, pair) for pair in journeys)
    if not wanted:
        raise InputError("journeys must list at least one pair (source, destination).")
    costs, reliefs, trips, lost = Costs(network), _reliefs(network), [], []
    for ends, weight in wanted.items():
        journey = costs.journey(*ends)
        if found := find(journey, max_labels=effort.max_labels):
            trips.append(_Trip(ends, weight, found, _floors(journey, reliefs)))
        else:
            lost.append(" to ".join(network.topology.name_pipes(ends)))
    total = sum(trip.weight * trip.found.total for trip in trips)
    savings, limits = _rank(network, trips, count, effort, total)
    rows = [(name, total - saved, saved, saved / total, moved) for saved, name, moved in savings]
    left_out = [f"Left out for want of a route: {listing(lost)}."] if lost else []
    return Overhauls(
        title="The overhauls that would improve routes most",
        table=pd.DataFrame(rows, columns=_COLUMNS),
        method="bounded" if limits else "exact",
        units={"srp_after": "m"},
        assumptions=(*ASSUMPTIONS, "An overhaul makes one valve as good as new."),
        warnings=(*limits, *left_out, *network.model.warnings),
        srp=float(total),
    )


def _floors(journey: Journey, reliefs: Floats) -> Floats:
    """Only a valve's two pipes get cheaper: by their reliefs at most, and never below length."""
    topology, before, after = journey.costs.topology, journey.before("srp"), journey.after("srp")
    tails, heads = topology.tails, topology.heads
    reach, leave, through = np.full((3, len(topology.lengths_m)), np.inf)
    with np.errstate(over="ignore", invalid="ignore"):
        np.minimum.at(reach, heads, before)
        np.minimum.at(leave, tails, after)
        np.minimum.at(through, heads, (before + after) * (1 - _SLACK))
        reach[journey.source] = leave[journey.destination] = 0.0
        through[journey.source] = through[journey.destination]
        onward = np.minimum(leave[tails], topology.lengths_m[heads] + leave[heads])
        by_length = (reach[tails] + topology.lengths_m[tails] + onward).reshape(-1, 2).min(axis=1)
        now = through[tails].reshape(-1, 2)
        by_relief = np.minimum((now - reliefs).min(axis=1), now.max(axis=1) - reliefs.sum(axis=1))
    return np.fmax(by_length, by_relief)


def _reliefs(network: Network) -> Floats:
    """For each valve, the most that its overhaul could take off the cost of each of its pipes."""
    topology, worst = network.topology, np.maximum(*network.hazards())
    hazards = np.bincount(topology.tails, np.repeat(worst, 2), len(topology.lengths_m))
    with np.errstate(over="ignore", invalid="ignore"):
        dearest = topology.lengths_m * np.exp(hazards)
        return dearest[topology.tails].reshape(-1, 2) * -np.expm1(-worst)[:, None]


def _rank(
    network: Network, trips: list[_Trip], count: int, effort: Effort, total: float
) -> tuple[list[tuple[float, str, bool]], list[str]]:
    ceilings = np.zeros(len(network.hours))
    for trip in trips:
        ceilings += trip.weight * np.maximum(trip.found.total - trip.floors, 0.0)
    deadline = time.monotonic() + effort.seconds
    best: list[tuple[float, str, bool]] = []
    proved, limits = all(trip.found.proved for trip in trips), []
    for valve in np.argsort(-ceilings, kind="stable"):
        bar = best[-1][0] if len(best) == count else total * ROUNDING
        if ceilings[valve] <= bar:
            break
        if time.monotonic() >= deadline:
            limits.append(
                "The search stopped at its time limit. A valve that was not tried could save up "
                f"to {ceilings[valve]:.6g} m. Raise max_seconds."
            )
            break
        saved, moved, exact = _try(network, trips, int(valve), effort.max_labels)
        proved &= exact
        if saved > bar:
            best.append((saved, network.topology.valve_names[valve], moved))
            best = sorted(best, key=lambda row: -row[0])[:count]
    if not proved:
        limits.append(
            "A route search stopped at its limit, so savings may be off. Raise max_labels."
        )
    return best, limits


def _try(
    network: Network, trips: list[_Trip], valve: int, max_labels: int
) -> tuple[float, bool, bool]:
    """The saving, whether any route changes, and whether every search was proved."""
    costs = Costs(network.overhauled(network.topology.valve_names[valve]))
    saved, moved, proved = 0.0, False, True
    for trip in trips:
        if trip.floors[valve] > trip.found.total * (1 + _SLACK):
            continue
        found = find(costs.journey(*trip.ends), max_labels=max_labels)
        if found is None:
            return -np.inf, True, proved
        saved += trip.weight * (trip.found.total - found.total)
        moved |= found.total < costs.total("srp", trip.found.arcs) * (1 - ROUNDING)
        proved &= found.proved
    return saved, moved, proved
