"""Orders over time: a new route at every review, on valves that age with use."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.checks import check_choice, check_integer, check_number
from workbench.core.errors import InputError, LimitError, nearest
from workbench.core.results import Result
from workbench.core.tasks import progress_bar
from workbench.routing.costs import Costs
from workbench.routing.dispatch import Dispatcher, Leg
from workbench.routing.model import SHORTEST_HOURS, Case, check_case
from workbench.routing.network import Network
from workbench.routing.planner import POLICIES, Effort, Policy
from workbench.routing.route import (
    ASSUMPTIONS,
    Route,
    actions,
    describe,
    isolation_notes,
    itinerary,
    listing,
)
from workbench.routing.search import MAX_LABELS
from workbench.routing.wear import Change, LineUp, Wear

_LEG_COLUMNS = ["order", "start_hour", "end_hour", "route", "length_m", "reliability", "srp"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Schedule(Result):
    """What became of a case's orders.

    `table` has a row for each leg: one order on one route until its next review. `orders` says
    when each order began and finished, `waits` why any had to wait, and `network` is the network
    after the last order.
    """

    topic = "routing"

    case: Case
    orders: pd.DataFrame
    waits: pd.DataFrame
    network: Network
    _legs: tuple[Leg, ...]
    _changes: tuple[Change, ...]

    @property
    def routes(self) -> list[dict[str, Any]]:
        """The legs as plain data, with all their `pipes` and the `valves` that they open.

        `preset` marks an alignment that the case had already set.
        """
        topology = self.network.topology
        return [
            {
                "order": leg.hold.order,
                "start_hour": leg.start_hour,
                "end_hour": leg.end_hour,
                "pipes": list(topology.name_pipes(leg.hold.pipes)),
                "valves": list(topology.name_valves([arc >> 1 for arc in leg.arcs])),
                "srp": leg.srp,
                "length_m": leg.length_m,
                "reliability": math.exp(-leg.hazard),
                "preset": self.case.orders[leg.order].route is not None,
            }
            for leg in self._legs
        ]

    @property
    def line_ups(self) -> pd.DataFrame:
        """Every leg's line-up list: the order, the hour, the valve and what to do with it."""
        wear, rows = Wear(self.case.network), []
        legs = iter(self._legs)
        for change in self._changes:
            if isinstance(change, LineUp):
                order = next(legs).hold.order
                valves = np.append(change.closed, change.opened)
                names = self.network.topology.name_valves(valves)
                steps = zip(names, actions(wear.is_open[valves], len(change.closed)), strict=True)
                rows += [(order, change.hour, *step) for step in steps]
            wear.apply(change)
        return pd.DataFrame(rows, columns=["order", "hour", "valve", "action"])

    def route(self, order: str, *, hour: float | None = None) -> Route:
        """An order's route at an hour, or its first one, with its line-up and its network."""
        legs = self._legs_of(order)
        if hour is not None:
            hour = check_number("hour", hour, at_least=0)
            legs = [leg for leg in legs if leg.start_hour <= hour < leg.end_hour]
        if not legs:
            when = "any hour" if hour is None else f"hour {hour:.10g}"
            raise InputError(f"Order {order} has no route at {when}. See the schedule's table.")
        return self._described(legs[0])

    def distinct_routes(self, order: str | None = None, *, limit: int = 10) -> list[Route]:
        """The first `limit` different routes of an order, each as it was first taken.

        Without a name, the order is the first that had a route found for it, else the first set.
        """
        limit = check_integer("limit", limit, at_least=1)
        if order is None and self._legs:
            first = min(self._legs, key=lambda leg: self.case.orders[leg.order].route is not None)
            order = first.hold.order
        firsts: dict[tuple[int, ...], Leg] = {}
        for leg in [] if order is None else self._legs_of(order):
            firsts.setdefault(leg.arcs, leg)
        return [self._described(leg) for leg in list(firsts.values())[:limit]]

    def _legs_of(self, order: str) -> list[Leg]:
        names = [item.name for item in self.case.orders]
        if order not in names:
            raise InputError(f"There is no order {order!r}. {nearest(order, names)}")
        return [leg for leg in self._legs if leg.hold.order == order]

    def _described(self, leg: Leg) -> Route:
        valves = Wear(self.case.network, self._changes[: leg.changes_before]).network()
        costs = Costs(replace(valves, holds=leg.holds_beside))
        route = describe(costs, leg.arcs, limits=leg.doubt.notes)
        return replace(route, title=f"Order {leg.hold.order} from hour {leg.start_hour:.10g}")


def schedule(
    case: Case,
    *,
    review_hours: float = 48.0,
    policy: Policy = "together",
    max_seconds: float = 60.0,
    max_labels: int = MAX_LABELS,
    max_legs: int = 100_000,
    progress: bool = True,
) -> Schedule:
    """Run the orders, each routed when it starts and again after every `review_hours` of flow.

    The pipes of other running alignments are unavailable. An alignment's valves, open and closed,
    gain its hours, and a commutation whenever they change state. An order without a route waits
    and then runs in full. Orders due at the same hour are routed by `policy`, as in
    `route_together`; `max_seconds` bounds the solver's time over the whole schedule.

    Each choice is the best for its own hour: the schedule does not look ahead to later orders.
    Raises LimitError if the orders need more than `max_legs` legs.

    >>> from workbench import data_path, routing
    >>> plan = schedule(routing.load(data_path("seaport")))
    >>> plan.route("O1", hour=0).pipes, plan.route("O1", hour=48).pipes[2:4]
    (('T1', 'P1', 'P7', 'P9', 'P10', 'LA1'), ('P6', 'P8'))
    """
    check_case(case)
    review_hours = check_number("review_hours", review_hours, at_least=SHORTEST_HOURS)
    check_choice("policy", policy, POLICIES)
    _check_size(case, review_hours, check_integer("max_legs", max_legs, at_least=1))
    dispatcher = Dispatcher(case, review_hours, policy, Effort.of(max_seconds, max_labels))
    with progress_bar("Routing" if progress else None, None) as bar:
        for _ in dispatcher.run():
            bar.update(1)
    orders = _orders_table(dispatcher)
    return Schedule(
        title="Routes over time",
        table=_legs_table(dispatcher),
        method="bounded" if dispatcher.doubt.notes else "exact",
        units={"srp": "m"},
        assumptions=(*ASSUMPTIONS, f"Each order is routed again every {review_hours:g} h."),
        warnings=_warnings(case.network, dispatcher, orders),
        case=case,
        orders=orders,
        waits=_waits_table(dispatcher),
        network=replace(dispatcher.wear.network(), holds=dispatcher.standing_holds),
        _legs=tuple(dispatcher.legs),
        _changes=tuple(dispatcher.changes),
    )


def _check_size(case: Case, review_hours: float, max_legs: int) -> None:
    legs = sum(
        1 if order.route else math.ceil(order.duration_hours / review_hours)
        for order in case.orders
    )
    if legs > max_legs:
        raise LimitError(
            f"A review every {review_hours:g} h makes {legs:,} legs, past the limit of "
            f"{max_legs:,}. Review less often, or raise max_legs."
        )


def _legs_table(dispatcher: Dispatcher) -> pd.DataFrame:
    rows = [
        (
            leg.hold.order,
            leg.start_hour,
            leg.end_hour,
            itinerary(dispatcher.topology.name_pipes(leg.hold.pipes)),
            leg.length_m,
            math.exp(-leg.hazard),
            leg.srp,
        )
        for leg in dispatcher.legs
    ]
    return pd.DataFrame(rows, columns=_LEG_COLUMNS)


def _waits_table(dispatcher: Dispatcher) -> pd.DataFrame:
    rows = [
        (dispatcher.orders[wait.order].name, wait.start_hour, wait.end_hour, wait.reason)
        for wait in dispatcher.waits
    ]
    return pd.DataFrame(rows, columns=["order", "start_hour", "end_hour", "reason"])


def _orders_table(dispatcher: Dispatcher) -> pd.DataFrame:
    legs_of: defaultdict[int, list[Leg]] = defaultdict(list)
    for leg in dispatcher.legs:
        legs_of[leg.order].append(leg)
    waited = {wait.order for wait in dispatcher.waits}
    rows = []
    for position, order in enumerate(dispatcher.orders):
        legs, finished = legs_of[position], position not in dispatcher.open_waits
        finish = legs[-1].end_hour if finished else math.nan
        if finished:
            status = "delayed" if position in waited else "on time"
        else:
            status = "unfinished" if legs else "no route"
        rows.append(
            {
                "order": order.name,
                "source": order.source,
                "destination": order.destination,
                "status": status,
                "due_hour": order.start_hour,
                "start_hour": legs[0].start_hour if legs else math.nan,
                "end_hour": finish,
                "delay_hours": round(finish - order.start_hour - order.duration_hours, 6) + 0.0,
            }
        )
    return pd.DataFrame(rows)


def _warnings(network: Network, dispatcher: Dispatcher, orders: pd.DataFrame) -> tuple[str, ...]:
    notes = list(dispatcher.doubt.notes)
    if undone := int(orders["end_hour"].isna().sum()):
        notes.append(f"{undone:,} of {len(orders):,} orders cannot be completed; see the waits.")
    closed = [leg.valves[len(leg.arcs) :] for leg in dispatcher.legs]
    if closed:
        notes += isolation_notes(network, np.unique(np.concatenate(closed)))
    on_the_way = {pipe for leg in dispatcher.legs for pipe in leg.hold.pipes[1:-1]}
    crossed = sorted(on_the_way & {pipe for ends in dispatcher.ends for pipe in ends})
    if crossed and not network.topology.is_terminal.any():
        notes.append(
            f"A route runs through {listing(network.topology.name_pipes(crossed))}, where another "
            "order starts or ends. If that is a tank or an arm, say so in the pipes' column kind."
        )
    return (*notes, *network.model.warnings)
