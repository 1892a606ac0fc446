"""The clock behind a schedule: it starts, reviews and finishes orders, event by event."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from workbench.routing.blockage import explain, waiting_may_help
from workbench.routing.costs import Costs
from workbench.routing.model import Case, leg_end, moment
from workbench.routing.network import Hold, Network
from workbench.routing.planner import Doubt, Effort, Planner, Policy
from workbench.routing.search import find
from workbench.routing.topology import Arcs, Integers
from workbench.routing.wear import Change, LineUp, Service, Wear

# In a long queue every order would otherwise list every order before it.
_REASONS_PER_WAIT = 4


@dataclass
class Leg:
    """One order on one route, until its next review. Orders are known by their position."""

    order: int
    arcs: Arcs
    hold: Hold
    valves: Integers
    start_hour: float
    end_hour: float
    srp: float
    length_m: float
    hazard: float
    doubt: Doubt
    # What it takes to rebuild the network that the leg was priced on.
    changes_before: int
    holds_beside: tuple[Hold, ...] = ()


@dataclass
class Wait:
    """A time for which an order had no route. It has no end if the order never got one."""

    order: int
    start_hour: float
    reason: str
    clears_hour: float
    count: int
    end_hour: float = math.nan


class Dispatcher:
    """Runs a case's orders to the end, and keeps the legs, the waits and the valves' history."""

    def __init__(self, case: Case, review_hours: float, policy: Policy, effort: Effort) -> None:
        self.orders, self.topology = case.orders, case.network.topology
        self.review_hours, self.policy, self.effort = review_hours, policy, effort
        self.ends = [self.topology.journey(item.source, item.destination) for item in self.orders]
        self.wear, self.now = Wear(case.network), 0.0
        self.standing_holds = case.network.holds
        self.remaining = [order.duration_hours for order in self.orders]
        self.running: dict[int, Leg] = {}
        self.queue: set[int] = set()
        self.open_waits: dict[int, Wait] = {}
        self.legs: list[Leg] = []
        self.waits: list[Wait] = []
        self.changes: list[Change] = []
        self.doubt = Doubt()

    def run(self) -> Iterable[float]:
        """Yield the hour of each event once it has been dealt with."""
        coming = deque(sorted(range(len(self.orders)), key=self._urgency))
        while (hour := self._next_event(coming)) < math.inf:
            self._advance(hour)
            while coming and self.orders[coming[0]].start_hour <= hour:
                if self.orders[order := coming.popleft()].route is None:
                    self.queue.add(order)
                else:
                    self._start_set_route(order)
            self._route_due_orders()
            yield hour

    def _urgency(self, order: int) -> tuple[float, int]:
        return self.orders[order].start_hour, order

    def _next_event(self, coming: deque[int]) -> float:
        hours = [leg.end_hour for leg in self.running.values()]
        if coming:
            hours.append(self.orders[coming[0]].start_hour)
        if self.queue:
            hours += [hold.until_hour for hold in self.standing_holds]
        return min(hours, default=math.inf)

    def _advance(self, hour: float) -> None:
        if self.running:
            # A closed valve between two alignments serves both, but only ages once.
            engaged = np.unique(np.concatenate([leg.valves for leg in self.running.values()]))
            self._record(Service(self.now, hour, engaged))
        self.now = hour
        self.standing_holds = tuple(hold for hold in self.standing_holds if hold.until_hour > hour)
        for order, leg in list(self.running.items()):
            if leg.hold.until_hour <= hour:
                del self.running[order]

    def _start_set_route(self, order: int) -> None:
        """An alignment already set takes its pipes; whoever is on them must find another way."""
        pipes = [self.topology.pipe(name) for name in self.orders[order].route or ()]
        for other, leg in list(self.running.items()):
            if not set(pipes).isdisjoint(leg.hold.pipes):
                self._release(other)
        costs = Costs(self._network())
        journey = costs.journey_along(pipes)
        found = find(journey) or find(journey, "hazard")
        assert found is not None, "A case's set routes were checked when it was made."
        self._start({order: found.arcs}, costs, Doubt())

    def _release(self, order: int) -> Leg:
        leg = self.running.pop(order)
        leg.end_hour, self.remaining[order] = self.now, moment(leg.hold.until_hour - self.now)
        self.queue.add(order)
        return leg

    def _route_due_orders(self) -> None:
        """Orders under review go first, so that none loses its way to a newcomer."""
        due = [order for order, leg in self.running.items() if leg.end_hour <= self.now]
        line = [*sorted(due, key=self._urgency), *sorted(self.queue, key=self._urgency)]
        groups = [line] if self.policy == "together" else [[order] for order in line]
        for group in filter(None, groups):
            current = [self._release(order).arcs for order in group if order in self.running]
            if all(self._has_an_end_in_use(order) for order in group):
                for order in group:
                    self._make_wait(order)
                continue
            costs = Costs(self._network())
            planner = Planner(costs, [self.ends[order] for order in group], self.effort)
            together = self.policy == "together"
            chosen = planner.together(current) if together else planner.first_come()
            self.doubt = self.doubt.worst(planner.doubt)
            routes = {group[index]: chosen[index] for index in sorted(chosen)}
            self._start(routes, costs, planner.doubt)
            for order in group:
                if order not in routes:
                    self._make_wait(order)

    def _has_an_end_in_use(self, order: int) -> bool:
        """The usual reason to wait, which spares a long queue from pricing the network."""
        source, destination = self.ends[order]
        return any(source in hold.pipes or destination in hold.pipes for hold in self._holds())

    def _start(self, routes: dict[int, Arcs], costs: Costs, doubt: Doubt) -> None:
        changes_before = len(self.changes)
        for order, arcs in routes.items():
            opened, closed = self.topology.line_up(arcs)
            self._record(LineUp(self.now, opened, closed))
            finish = moment(self.now + self.remaining[order])
            review = leg_end(self.now, finish, self.review_hours)
            self.running[order] = Leg(
                order=order,
                arcs=arcs,
                hold=Hold(self.orders[order].name, tuple(self.topology.pipes_along(arcs)), finish),
                valves=np.append(opened, closed),
                start_hour=self.now,
                end_hour=finish if self.orders[order].route else review,
                srp=costs.total("srp", arcs),
                length_m=costs.total("length", arcs),
                hazard=costs.total("hazard", arcs),
                doubt=doubt,
                changes_before=changes_before,
            )
            self.legs.append(self.running[order])
            self.queue.discard(order)
            if wait := self.open_waits.pop(order, None):
                wait.end_hour = self.now
        for order in routes:
            self.running[order].holds_beside = self._holds(but=order)

    def _make_wait(self, order: int) -> None:
        """Say why an order waits, and again if that cause has passed and another took its place."""
        earlier = self.open_waits.get(order)
        if earlier and (self.now < earlier.clears_hour or earlier.count == _REASONS_PER_WAIT):
            return
        if earlier:
            earlier.end_hour = self.now
        network = self._network()
        error = explain(network, *self.ends[order])
        count = earlier.count + 1 if earlier else 1
        wait = Wait(order, self.now, str(error), error.clears_hour or math.inf, count)
        self.waits.append(wait)
        self.open_waits[order] = wait
        if not waiting_may_help(network, *self.ends[order]):
            self.queue.discard(order)

    def _holds(self, but: int | None = None) -> tuple[Hold, ...]:
        running = (leg.hold for order, leg in self.running.items() if order != but)
        return (*self.standing_holds, *running)

    def _network(self) -> Network:
        return replace(self.wear.network(), holds=self._holds())

    def _record(self, change: Change) -> None:
        self.wear.apply(change)
        self.changes.append(change)
