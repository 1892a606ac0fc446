"""Put a case into the net as tokens, and play it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import pandas as pd

from workbench.core.checks import check_integer, check_number
from workbench.core.errors import InputError, LimitError
from workbench.core.results import Result
from workbench.routing.model import SHORTEST_HOURS, Case, check_case
from workbench.routing.net import pages
from workbench.routing.net.coloured import Firing, Game, Token
from workbench.routing.net.colours import PRESET, QUEUED, Link, Pipe, Request, Valve
from workbench.routing.network import flowing_arcs, serviceable_pipes
from workbench.routing.route import ASSUMPTIONS, itinerary

# A firing may scan every token, so a network too large to finish is refused before it starts.
_FIRINGS_PER_VALVE = 100


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class NetRun(Result):
    """A run of the high-level net. `table` and `routes` hold the tokens of Path Found."""

    topic = "routing"

    case: Case
    review_hours: float
    routes: list[dict[str, Any]]
    _initial: tuple[Token, ...]
    _firings: tuple[Firing, ...]

    @property
    def firings(self) -> pd.DataFrame:
        """The hour, page and transition of each step, from step 1."""
        rows = [(item.hour, item.transition.page, item.transition.name) for item in self._firings]
        index = pd.RangeIndex(1, len(rows) + 1, name="step")
        return pd.DataFrame(rows, index, columns=["hour", "page", "transition"])

    def marking(self, step: int) -> dict[str, list[Any]]:
        """Every place's tokens after this many firings, with those whose hour is yet to come."""
        step = check_integer("step", step, at_least=0, at_most=len(self._firings))
        tokens = {token.serial: token for token in self._initial}
        for firing in self._firings[:step]:
            for token in firing.taken:
                del tokens[token.serial]
            tokens.update((token.serial, token) for token in firing.given)
        marking: dict[str, list[Any]] = {place: [] for place in pages.NET.flatten()[0]}
        for token in tokens.values():
            marking[token.place].append(token.value)
        return marking


def run_net(case: Case, *, review_hours: float = 48.0, max_firings: int = 100_000) -> NetRun:
    """Route a case's orders by firing the transitions of the paper's coloured Petri net.

    The net knows the network only through its tokens, and shares nothing with the direct search
    but the valve model. It gives the routes of `schedule(case, policy="first_come")`, except
    where two routes tie. It keeps every partial path, so it is for small networks: past
    `max_firings` it raises LimitError.

    >>> from workbench import data_path, routing
    >>> run_net(routing.load(data_path("seaport"))).routes[-1]["pipes"]
    ['T1', 'P1', 'P6', 'P8', 'P10', 'LA1']
    """
    check_case(case)
    review_hours = check_number("review_hours", review_hours, at_least=SHORTEST_HOURS)
    max_firings = check_integer("max_firings", max_firings, at_least=1)
    if case.network.holds:
        raise InputError("The net takes running alignments as orders with a route, not as holds.")
    game = Game(pages.NET, _tokens(case, review_hours))
    too_large = len(case.network.hours) > max_firings / _FIRINGS_PER_VALVE
    firings = () if too_large else tuple(islice(game.play(), max_firings + 1))
    if too_large or len(firings) > max_firings:
        raise LimitError(
            f"This case is too large for the net's limit of {max_firings:,} firings. The net is "
            "for teaching and cross-checking: use schedule, or raise max_firings."
        )
    routes = [
        {
            "order": token.value.request.name,
            "start_hour": token.value.start_hour,
            "pipes": list(token.value.path.pipes),
            "valves": list(token.value.path.opened),
            "srp": token.value.path.srp,
        }
        for token in game.marking[pages.FOUND].values()
    ]
    rows = [
        (row["order"], row["start_hour"], itinerary(row["pipes"]), row["srp"]) for row in routes
    ]
    waiting = len(game.marking[pages.WAITING])
    return NetRun(
        title=f"Paths found by the net in {len(firings):,} firings",
        table=pd.DataFrame(rows, columns=["order", "start_hour", "route", "srp"]),
        method="exact",
        units={"srp": "m"},
        assumptions=(*ASSUMPTIONS, "Orders are served one at a time: first come, first served."),
        warnings=(f"Orders left without a route: {waiting:,}.",) if waiting else (),
        case=case,
        review_hours=review_hours,
        routes=routes,
        _initial=game.initial,
        _firings=firings,
    )


def _tokens(case: Case, review_hours: float) -> Iterator[tuple[str, Any, float]]:
    network, topology = case.network, case.network.topology
    names = topology.pipe_names
    yield pages.CONTROL, "orders", 0.0
    for pipe, available in enumerate(serviceable_pipes(network).tolist()):
        through = not topology.is_terminal[pipe]
        yield pages.PIPES, Pipe(names[pipe], topology.lengths_m.item(pipe), through, available), 0.0
    for arc, flows in enumerate(flowing_arcs(network).tolist()):
        tail, head = names[topology.tails[arc]], names[topology.heads[arc]]
        yield pages.TOPOLOGY, Link(tail, topology.valve_names[arc >> 1], head, flows), 0.0
    state = network.is_open.tolist(), network.commutations.tolist(), network.hours.tolist()
    for name, is_open, commutations, hours in zip(topology.valve_names, *state, strict=True):
        yield pages.VALVES, Valve(name, is_open, commutations, hours, network.model), 0.0
    for position, order in enumerate(case.orders):
        source, destination = topology.name_pipes(topology.journey(order.source, order.destination))
        route = order.route and topology.name_pipes([topology.pipe(name) for name in order.route])
        request = Request(
            rank=(PRESET if route else QUEUED, order.start_hour, position),
            name=order.name,
            source=source,
            destination=destination,
            hours_left=order.duration_hours,
            review_hours=math.inf if route else review_hours,
            route=route,
        )
        yield pages.ORDERS, request, order.start_hour
