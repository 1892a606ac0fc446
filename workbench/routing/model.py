"""Orders, and a case: a network with the orders that it must serve."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from workbench.core.checks import check_number
from workbench.core.display import Viewable
from workbench.core.errors import Fault, InputError, raise_faults
from workbench.routing.network import Network, check_network, serviceable_pipes

# Hours are rounded to this many decimals, so that 0.1 + 0.2 and 0.3 are the same moment.
_HOUR_DECIMALS = 9
SHORTEST_HOURS = 1e-6
LATEST_HOUR = 1e7


def moment(hour: float) -> float:
    """An hour on the schedule's clock."""
    return round(hour, _HOUR_DECIMALS)


def leg_end(start_hour: float, finish_hour: float, review_hours: float) -> float:
    """The next review, or the finish if that comes first or only rounding parts the two."""
    review = moment(start_hour + review_hours)
    return review if finish_hour - review > SHORTEST_HOURS / 2 else finish_hour


@dataclass(frozen=True)
class Order:
    """A transfer that wants to start at `start_hour` and needs `duration_hours` of flow.

    `route` lists the pipes of an alignment already set, which is kept from start to finish.
    """

    name: str
    source: str
    destination: str
    start_hour: float
    duration_hours: float
    route: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        for name, least in (("start_hour", 0.0), ("duration_hours", SHORTEST_HOURS)):
            label, value = f"{name} of order {self.name}", getattr(self, name)
            number = check_number(label, value, at_least=least, at_most=LATEST_HOUR)
            object.__setattr__(self, name, moment(number))
        if isinstance(self.route, str):
            raise InputError(f"route of order {self.name} must be a list of pipes, not text.")
        if self.route is not None:
            object.__setattr__(self, "route", tuple(self.route))


@dataclass(frozen=True, eq=False, repr=False)
class Case(Viewable):
    """A network and its orders. Of two that start at the same hour, the first listed is urgent."""

    topic = "routing"

    network: Network
    orders: Sequence[Order]

    def __post_init__(self) -> None:
        check_network(self.network)
        object.__setattr__(self, "orders", tuple(self.orders))
        if not self.orders or not all(isinstance(order, Order) for order in self.orders):
            raise InputError("orders must be a list of at least one Order.")
        raise_faults(
            Fault(f"Order {self.orders[flaw.position].name}: {flaw.problem}", flaw.remedy)
            for flaw in order_flaws(self.network, self.orders)
        )

    def __repr__(self) -> str:
        return f"{self.network!r}, with {len(self.orders):,} order{'s' * (len(self.orders) != 1)}"


def check_case(case: object) -> None:
    """Refuse what is not a case."""
    if not isinstance(case, Case):
        raise InputError(
            f"case must be a Case, not a {type(case).__name__}. "
            "Get one from load, or make one with Case(network, orders)."
        )


class Flaw(NamedTuple):
    """Something wrong with the order at one position."""

    position: int
    column: str
    problem: str
    remedy: str


def order_flaws(network: Network, orders: Sequence[Order]) -> Iterator[Flaw]:
    """Everything that keeps these orders from making sense on this network."""
    names = set()
    users: defaultdict[int, list[int]] = defaultdict(list)
    for position, order in enumerate(orders):
        if order.name in names:
            yield Flaw(position, "order", "The name is used twice", "Rename one of the orders")
        names.add(order.name)
        column = "destination"
        try:
            ends = network.topology.journey(order.source, order.destination)
            column = "route"
            pipes = [network.topology.pipe(name) for name in order.route or ()]
        except InputError as error:
            yield Flaw(position, column, str(error), "")
            continue
        if order.route is not None:
            remedy = "Correct the route, or leave it blank to have one found"
            for problem in _route_problems(network, pipes, ends):
                yield Flaw(position, "route", problem, remedy)
            for hold in network.holds:
                if order.start_hour < hold.until_hour and not set(pipes).isdisjoint(hold.pipes):
                    yield Flaw(position, "route", f"Order {hold.order} occupies the route", remedy)
            for pipe in dict.fromkeys(pipes):
                users[pipe].append(position)
    yield from _clashes(network, orders, users)


def _route_problems(network: Network, pipes: list[int], ends: tuple[int, int]) -> Iterator[str]:
    topology, names = network.topology, network.topology.pipe_names
    if not pipes or (pipes[0], pipes[-1]) != ends:
        yield f"The route must run from {names[ends[0]]} to {names[ends[1]]}"
    if len(set(pipes)) < len(pipes):
        yield "The route visits a pipe twice"
    serviceable = serviceable_pipes(network)
    for pipe in pipes:
        if topology.is_terminal[pipe] and pipe not in ends:
            yield f"The route runs through the {topology.kinds[pipe]} {names[pipe]}"
        if not network.pipe_available[pipe]:
            yield f"Pipe {names[pipe]} is out of service"
        elif not serviceable[pipe]:
            yield f"Pipe {names[pipe]} has a valve out of service and open, under strict_isolation"
    for tail, head in pairwise(pipes):
        arcs, step = topology.arcs_between(tail, head), f"from {names[tail]} to {names[head]}"
        if not len(arcs):
            yield f"No valve leads {step}"
        elif not (topology.with_flow[arcs] & network.valve_available[arcs >> 1]).any():
            yield f"Every valve {step} is out of service or one-way against the flow"


def _clashes(
    network: Network, orders: Sequence[Order], users: dict[int, list[int]]
) -> Iterator[Flaw]:
    reported = set()
    for pipe, positions in users.items():
        by_start = sorted(positions, key=lambda position: orders[position].start_hour)
        for first, second in pairwise(by_start):
            earlier = orders[first]
            finish = moment(earlier.start_hour + earlier.duration_hours)
            if orders[second].start_hour < finish and (first, second) not in reported:
                reported.add((first, second))
                problem = (
                    f"Order {earlier.name} has pipe {network.topology.pipe_names[pipe]} on its "
                    f"own set route until hour {finish:.10g}"
                )
                yield Flaw(second, "route", problem, "Change one route or start hour")
