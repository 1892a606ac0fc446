"""The net's structure: an upper layer and four submodels. It is the same for every network.

The figures of the paper are not reproduced: the pages follow its description, and its names where
it gives them. The token in Control Steps says which stage of Dijkstra's algorithm may run.
"""

import math
from typing import Any

from workbench.routing.net.coloured import Arc, Page, Transition, give, read, reset, take, unless
from workbench.routing.net.colours import QUEUED, UNDER_REVIEW, Alignment, Path, Pricing

CONTROL = "Control Steps"
ORDERS, WAITING, ACTIVE = "New Orders", "Waiting Orders", "Active Order"
TOPOLOGY, PIPES, VALVES = "Topology", "Pipes", "State Valve"
TREE, CURRENT, NEW = "Path Tree", "Current Path", "New Paths"
SELECTED = "Selected Sub-topology"
CHOSEN, ALIGNMENTS, FOUND = "Chosen Alignment", "Alignments", "Path Found"
TIMERS, CANDIDATE, TESTED = "Timers", "Path Find", "Paths Tested"
FRONTIER, PROBE, REACHED = "Pipes To Probe", "Probed Pipe", "Reached Pipes"
PRICING, COUNTED = "Pipe Reliability", "Sub-topology"


def _during(step: str) -> Arc:
    return read(CONTROL, "step", lambda b: b.step == step)


def _pass(step: str, following: str) -> list[Arc]:
    return [take(CONTROL, "step", lambda b: b.step == step), give(CONTROL, lambda _: following)]


def _ranked(*transitions: tuple[str, list[Arc]]) -> list[Transition]:
    """Transitions in falling order of priority."""
    return [
        Transition(name, arcs, priority=len(transitions) - position)
        for position, (name, arcs) in enumerate(transitions)
    ]


def _is_engaged(b: Any) -> bool:
    return b.valve.name in b.line.path.opened or b.valve.name in b.line.path.closed


def _must_move(b: Any) -> bool:
    return b.valve.name in (b.line.path.closed if b.valve.is_open else b.line.path.opened)


def _is_in_the_way(b: Any) -> bool:
    return not set(b.order.route).isdisjoint(b.line.path.pipes)


def _aged(b: Any) -> Any:
    return b.valve._replace(hours=b.valve.hours + (b.now - b.valve.counted_to), counted_to=b.now)


def _moved(b: Any) -> Any:
    return b.valve._replace(is_open=not b.valve.is_open, commutations=b.valve.commutations + 1)


def _may_enter(b: Any) -> bool:
    reachable = b.pipe.through or b.pipe.name == b.order.destination
    return b.pipe.name == b.link.next_pipe and reachable and b.pipe.available


def _leads_on(b: Any) -> bool:
    return (
        b.link.pipe == b.path.pipes[-1]
        and b.link.flows
        and b.link.next_pipe not in b.path.pipes
        and b.order.allows(b.path, b.link.next_pipe)
    )


def _extended(b: Any) -> Path:
    pipes, opened = (*b.path.pipes, b.link.next_pipe), (*b.path.opened, b.link.valve)
    return b.path._replace(pipes=pipes, opened=opened)


# fmt: off
_STALE_VALVE = take(VALVES, "valve", lambda b: b.valve.counted_to < b.now)
_PIPE_IS_FREE = unless(ALIGNMENTS, "line", lambda b: b.pipe.name in b.line.path.pipes)
_LINK_OF_PIPE = take(TOPOLOGY, "link", lambda b: b.link.pipe == b.path.pipes[-1])

TREATMENT = Page(
    "Treatment Of Orders",
    ports=(CONTROL, ORDERS, WAITING, ACTIVE, TOPOLOGY, PIPES, VALVES, TREE, CHOSEN, ALIGNMENTS),
    places=(TIMERS, FRONTIER, PROBE, REACHED),
    transitions=_ranked(
        ("Age Engaged Valve", [
            _during("orders"), _STALE_VALVE, read(ALIGNMENTS, "line", _is_engaged),
            give(VALVES, _aged),
        ]),
        ("Rest Idle Valve", [
            _during("orders"), _STALE_VALVE,
            give(VALVES, lambda b: b.valve._replace(counted_to=b.now)),
        ]),
        ("Finish Order", [
            _during("orders"), take(ALIGNMENTS, "line", lambda b: b.line.finish_hour <= b.now),
        ]),
        ("Give Way To Set Route", [
            _during("orders"), read(ORDERS, "order", lambda b: b.order.route is not None),
            take(ALIGNMENTS, "line", _is_in_the_way),
            give(ORDERS, lambda b: b.line.requeued(b.now, QUEUED)),
        ]),
        ("Review Order", [
            _during("orders"), take(TIMERS, "timer"),
            read(ALIGNMENTS, "line", lambda b: b.line is b.timer),
            give(ORDERS, lambda b: b.line.requeued(b.now, UNDER_REVIEW)),
        ]),
        ("Discard Timer", [_during("orders"), take(TIMERS, "timer")]),
        ("Retry Order", [
            _during("orders"), take(WAITING, "order", lambda b: b.order.tried_at < b.now),
            give(ORDERS, lambda b: b.order._replace(rank=(QUEUED, *b.order.rank[1:]))),
        ]),
        ("Take Order", [
            *_pass("orders", "start"), take(ORDERS, "order"),
            unless(ORDERS, "rival", lambda b: b.rival.rank < b.order.rank),
            give(ACTIVE, lambda b: b.order),
        ]),
        ("Release Own Alignment", [
            _during("start"), read(ACTIVE, "order"),
            take(ALIGNMENTS, "line", lambda b: b.line.request.name == b.order.name),
        ]),
        # Without this first flood, an order that has no route would try every path there is.
        ("Reach Source", [
            *_pass("start", "reach"), read(ACTIVE, "order"),
            read(PIPES, "pipe", lambda b: b.pipe.name == b.order.source and b.pipe.available),
            _PIPE_IS_FREE,
            give(PROBE, lambda b: b.order.source), give(REACHED, lambda b: b.order.source),
        ]),
        ("Source Unavailable", _pass("start", "select")),
        ("Start Search", [
            *_pass("reach", "select"), read(ACTIVE, "order"),
            read(REACHED, "name", lambda b: b.name == b.order.destination),
            reset(FRONTIER), reset(PROBE), reset(REACHED),
            give(TREE, lambda b: Path((b.order.source,))),
        ]),
        ("Reach Pipe", [
            _during("reach"), read(ACTIVE, "order"), read(PROBE, "name"),
            read(TOPOLOGY, "link", lambda b: b.link.pipe == b.name and b.link.flows),
            unless(REACHED, "seen", lambda b: b.seen == b.link.next_pipe),
            read(PIPES, "pipe", _may_enter), _PIPE_IS_FREE,
            give(FRONTIER, lambda b: b.pipe.name), give(REACHED, lambda b: b.pipe.name),
        ]),
        ("Probe Next Pipe", [
            _during("reach"), take(FRONTIER, "name"), reset(PROBE), give(PROBE, lambda b: b.name),
        ]),
        ("Destination Out Of Reach", [*_pass("reach", "select"), reset(PROBE), reset(REACHED)]),
        ("Move Valve", [
            _during("line up"), read(CHOSEN, "line"), take(VALVES, "valve", _must_move),
            give(VALVES, _moved),
        ]),
        ("Set Alignment", [
            *_pass("line up", "orders"), take(CHOSEN, "line"), give(ALIGNMENTS, lambda b: b.line),
            give(TIMERS, lambda b: b.line, at=lambda b: b.line.end_hour),
        ]),
    ),
)

SELECTION = Page(
    "Selection Of Current Path",
    ports=(CONTROL, TREE, CURRENT),
    places=(CANDIDATE, TESTED),
    transitions=_ranked(
        ("Compare Paths", [
            _during("compare"), take(CANDIDATE, "best"), take(TREE, "path"),
            give(CANDIDATE, lambda b: b.path if b.path.srp < b.best.srp else b.best),
            give(TESTED, lambda b: b.best if b.path.srp < b.best.srp else b.path),
        ]),
        ("Choose A Path", [
            *_pass("select", "compare"), take(TREE, "path"), give(CANDIDATE, lambda b: b.path),
        ]),
        ("All Paths Tested", [*_pass("compare", "recover"), unless(TREE)]),
        ("Recovering Other Paths", [
            _during("recover"), take(TESTED, "path"), give(TREE, lambda b: b.path),
        ]),
        ("End Finding", [
            *_pass("recover", "extend"), unless(TESTED), take(CANDIDATE, "best"),
            give(CURRENT, lambda b: b.best),
        ]),
    ),
)

NEIGHBOURS = Page(
    "Determine Next Pipes",
    ports=(CONTROL, ACTIVE, CURRENT, TOPOLOGY, PIPES, ALIGNMENTS, SELECTED, NEW),
    transitions=_ranked(
        ("Finding The Next Pipes", [
            _during("extend"), read(CURRENT, "path"),
            read(ACTIVE, "order", lambda b: b.path.pipes[-1] != b.order.destination),
            take(TOPOLOGY, "link", _leads_on), read(PIPES, "pipe", _may_enter),
            _PIPE_IS_FREE,
            give(SELECTED, lambda b: b.link), give(NEW, _extended),
        ]),
        ("Select Other Valve", [
            _during("extend"), read(CURRENT, "path"), _LINK_OF_PIPE,
            give(SELECTED, lambda b: b.link),
        ]),
        ("Destination Reached", [
            *_pass("extend", "price"), take(CURRENT, "path"),
            read(ACTIVE, "order", lambda b: b.path.pipes[-1] == b.order.destination),
            give(NEW, lambda b: b.path._replace(complete=True)),
        ]),
        ("No Next Pipes", [*_pass("extend", "price"), take(CURRENT, "path"), unless(NEW)]),
        ("Next Pipes Found", [*_pass("extend", "price"), take(CURRENT, "path")]),
    ),
)

CALCULATION = Page(
    "Calculi Shortest Reliable Path",
    ports=(CONTROL, ACTIVE, NEW, SELECTED, TOPOLOGY, PIPES, VALVES, TREE),
    places=(PRICING, COUNTED),
    transitions=_ranked(
        ("Calculate Dynamic Reliability Of Valves To Close", [
            _during("price"), take(PRICING, "job"),
            take(SELECTED, "link", lambda b: b.link.valve not in b.job.path.opened),
            read(VALVES, "valve", lambda b: b.valve.name == b.link.valve),
            give(PRICING, lambda b: b.job.closing(b.valve)), give(COUNTED, lambda b: b.link),
        ]),
        ("Calculate Path's New SRP", [
            _during("price"), take(PRICING, "job"),
            read(PIPES, "pipe", lambda b: b.pipe.name == b.job.path.pipe_to_price),
            give(TREE, lambda b: b.job.priced(b.pipe)),
        ]),
        ("Recovering Pipes", [
            _during("price"), unless(PRICING), take(COUNTED, "link"),
            give(SELECTED, lambda b: b.link),
        ]),
        ("No Valve To Open", [
            _during("price"), take(NEW, "path", lambda b: b.path.complete),
            give(PRICING, lambda b: Pricing(b.path, 1.0)),
        ]),
        ("Calculate Dynamic Reliability Of Valve To Open", [
            _during("price"), take(NEW, "path"),
            read(VALVES, "valve", lambda b: b.valve.name == b.path.opened[-1]),
            give(PRICING, lambda b: Pricing(b.path, b.valve.reliability(to_open=True))),
        ]),
        ("Drop Hopeless Path", [
            _during("price"), read(ACTIVE, "order", lambda b: b.order.route is None),
            take(TREE, "path", lambda b: b.path.srp == math.inf),
        ]),
        ("Pipes Treated", [
            _during("price"), unless(NEW), take(SELECTED, "link"), give(TOPOLOGY, lambda b: b.link),
        ]),
        ("End Treatment", [*_pass("price", "select"), unless(NEW), unless(SELECTED)]),
    ),
)

NET = Page(
    "Path Search",
    places=(
        ORDERS, WAITING, ACTIVE, CONTROL, TOPOLOGY, PIPES, VALVES, TREE, CURRENT, NEW, SELECTED,
        CHOSEN, ALIGNMENTS, FOUND,
    ),
    transitions=(
        Transition("End Of Search", [
            *_pass("extend", "line up"), take(CURRENT, "path", lambda b: b.path.complete),
            take(ACTIVE, "order"), reset(TREE),
            give(CHOSEN, lambda b: Alignment(b.order, b.path, b.now)),
            give(FOUND, lambda b: Alignment(b.order, b.path, b.now)),
        ], priority=100),
        Transition("No Route", [
            *_pass("select", "orders"), unless(TREE), take(ACTIVE, "order"),
            give(WAITING, lambda b: b.order._replace(tried_at=b.now)),
        ]),
    ),
    pages=(TREATMENT, SELECTION, NEIGHBOURS, CALCULATION),
)
# fmt: on
