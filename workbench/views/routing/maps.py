"""The map of a network, with alignments and their opened and closed valves."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from workbench.core.display import figure
from workbench.routing import Allocation, Case, Network, Route
from workbench.routing.topology import Floats
from workbench.views.routing.layout import places, visible_pipes
from workbench.views.svg import shorten
from workbench.views.tables import number
from workbench.views.theme import BAD, COLOURS, INK, MUTED, ORANGE, PAPER, label, new_figure

_NAMED_PIPES, _NAMED_VALVES, _VALVES_SHOWN = 60, 45, 8000
_ROUTE_COLOURS = tuple(colour for colour in COLOURS if colour not in (ORANGE, BAD))
_SHAPES = {"pipe": "circle", "tank": "square", "arm": "diamond", "pump": "hexagon2"}
_SIDES = {
    "bottom center": 270,
    "top center": 90,
    "bottom right": 315,
    "bottom left": 225,
    "top right": 45,
    "top left": 135,
}
_HELD = "#5F4B8B"


class Highlight(NamedTuple):
    """An alignment, or part of one, to pick out on a map."""

    pipes: Sequence[str]
    to_open: Sequence[str]
    to_close: Sequence[str]


class _Style(NamedTuple):
    name: str
    colour: str
    width: float
    dash: str
    symbol: str
    filled: bool = False


_IDLE_OPEN = _Style("Valve, open", MUTED, 1, "solid", "bowtie")
_IDLE_CLOSED = _Style("Valve, closed", MUTED, 1, "solid", "bowtie", filled=True)
_TO_CLOSE = _Style("Closed to isolate", ORANGE, 2, "dash", "bowtie", filled=True)
_IN_USE = _Style("In use by another order", _HELD, 3, "dot", "bowtie")
_OUT = _Style("Out of service", BAD, 1, "dot", "x", filled=True)


def network_map(
    network: Network, title: str, highlights: Mapping[str, Highlight] | None = None
) -> go.Figure:
    """The network, or the part of a large one that lies around the highlights."""
    plan = _Plan(network, highlights or {})
    total = len(network.topology.pipe_names)
    if len(plan.pipes) < total:
        title += f" (showing {len(plan.pipes):,} of {total:,} pipes)"
    compact = total <= (10 if network.topology.positions is None else 30)
    chart = new_figure(title, height=510 if compact else 640)
    for style, valves in plan.valves_by_style().items():
        chart.add_traces(plan.valve_traces(style, valves))
    chart.add_traces([plan.arrows(), *plan.pipe_traces()])
    chart.update_xaxes(visible=False).update_yaxes(visible=False)
    if not plan.roomy:
        chart.update_yaxes(scaleanchor="x")
    return chart.update_layout(
        legend={"orientation": "h", "y": 0, "yanchor": "top", "traceorder": "normal"},
        # A legend that had to make its own room would cover the map when a panel first draws it.
        margin={"l": 30, "r": 30, "b": 110},
    )


class _Plan:
    """What a map shows, where, and in which style."""

    def __init__(self, network: Network, highlights: Mapping[str, Highlight]) -> None:
        self.network, self.topology = network, network.topology
        self.holders = {pipe: hold.order for hold in network.holds for pipe in hold.pipes}
        self.held_steps = {
            frozenset(step) for hold in network.holds for step in pairwise(hold.pipes)
        }
        self.colours: dict[int, str] = {}
        self.styles: dict[int, _Style] = {}
        self.terminals: set[int] = set()
        for position, (name, item) in enumerate(highlights.items()):
            colour = _ROUTE_COLOURS[position % len(_ROUTE_COLOURS)]
            pipes = [self.topology.pipe(pipe) for pipe in item.pipes]
            self.colours |= dict.fromkeys(pipes, colour)
            self.terminals |= {pipes[0], pipes[-1]}
            opened = _Style(label(name), colour, 4, "solid", "bowtie")
            self.styles |= {self.topology.valve(valve): _TO_CLOSE for valve in item.to_close}
            self.styles |= {self.topology.valve(valve): opened for valve in item.to_open}
        self.pipes = visible_pipes(self.topology, list(self.colours))
        self.places = places(self.topology, self.pipes)
        self.ends = self.topology.tails.reshape(-1, 2)
        inside = np.flatnonzero(np.isin(self.ends, self.pipes).all(axis=1)).tolist()
        self.valves = sorted(inside, key=lambda valve: valve not in self.styles)[:_VALVES_SHOWN]
        self.middles = self._middles()
        self.reliabilities = [np.exp(-hazards) for hazards in network.hazards()]
        self.roomy = len(self.pipes) <= _NAMED_PIPES

    def _middles(self) -> dict[int, Floats]:
        """Where each valve is drawn. Valves in parallel bow away from each other."""
        bundles = defaultdict(list)
        for valve in self.valves:
            bundles[tuple(sorted(self.ends[valve]))].append(valve)
        middles = {}
        for (first, second), valves in bundles.items():
            start, span = self.places[first], self.places[second] - self.places[first]
            for rank, valve in enumerate(sorted(valves)):
                bow = (rank - (len(valves) - 1) / 2) * 0.45 / max(len(valves) / 2, 1)
                middles[valve] = start + span / 2 + bow * np.array([-span[1], span[0]])
        return middles

    def valves_by_style(self) -> dict[_Style, list[int]]:
        """Plain valves first, so that the highlights are drawn over them."""
        groups: dict[_Style, list[int]] = {_IDLE_OPEN: [], _IDLE_CLOSED: []}
        for valve in reversed(self.valves):
            groups.setdefault(self._style(valve), []).append(valve)
        return {style: valves for style, valves in groups.items() if valves}

    def _style(self, valve: int) -> _Style:
        if not self.network.valve_available[valve]:
            return _OUT
        if valve in self.styles:
            return self.styles[valve]
        if frozenset(self.ends[valve].tolist()) in self.held_steps:
            return _IN_USE
        return _IDLE_OPEN if self.network.is_open[valve] else _IDLE_CLOSED

    def valve_traces(self, style: _Style, valves: list[int]) -> list[go.Scatter]:
        """The lines of some valves, and their symbols."""
        gap = np.full(2, np.nan)
        lines = [
            point
            for valve in valves
            for point in (self._end(valve, 0), self.middles[valve], self._end(valve, 1), gap)
        ]
        line = {"color": style.colour, "width": style.width, "dash": style.dash}
        marker = {
            "symbol": style.symbol,
            "size": 11 if self.roomy else 4 if style.colour == MUTED else 6,
            "color": style.colour if style.filled else PAPER,
            "line": {"color": style.colour, "width": 1.5 if self.roomy else 0.8},
        }
        group = {"legendgroup": style.name, "name": style.name}
        return [
            _scatter(lines, mode="lines", line=line, hoverinfo="skip", showlegend=False, **group),
            _scatter(
                [self.middles[valve] for valve in valves],
                mode="markers+text" if len(self.valves) <= _NAMED_VALVES else "markers",
                marker=marker,
                text=[label(shorten(name, 12)) for name in self.topology.name_valves(valves)],
                textposition=[self._beside(valve) for valve in valves],
                textfont={"size": 10, "color": INK},
                hovertext=[self._valve_text(valve) for valve in valves],
                hoverinfo="text",
                **group,
            ),
        ]

    def _end(self, valve: int, side: int) -> Floats:
        return self.places[self.ends[valve, side]]

    def _beside(self, valve: int) -> str:
        across, up = np.abs(self._end(valve, 1) - self._end(valve, 0))
        return "middle right" if up > across else "top center"

    def _clear_side(self, pipe: int) -> str:
        """The side of a pipe that is furthest from all its valves."""
        neighbours = self.topology.heads[self.topology.exits_of(pipe)]
        angles = np.angle((self.places[neighbours] - self.places[pipe]) @ (1, 1j))
        # A long name set to one side would run off the edge of the map.
        sides = list(_SIDES)[: 2 if len(self.topology.pipe_names[pipe]) > 6 else None]
        crowding = [np.cos(angles - np.radians(_SIDES[side])).max(initial=-1) for side in sides]
        return sides[int(np.argmin(crowding))]

    def _valve_text(self, valve: int) -> str:
        network, (to_open, to_close) = self.network, self.reliabilities
        return (
            f"<b>{label(self.topology.valve_names[valve])}</b>, "
            f"{'open' if network.is_open[valve] else 'closed'}<br>"
            f"{network.commutations[valve]:,.0f} commutations, {network.hours[valve]:,.0f} h<br>"
            f"Reliability {number(to_open[valve])} to open, {number(to_close[valve])} to close"
        )

    def arrows(self) -> go.Scatter:
        """An arrowhead past each one-way valve."""
        valves = [valve for valve in self.valves if self.topology.one_way[valve]]
        tips = [
            point
            for valve in valves
            for point in (self.middles[valve], (self.middles[valve] + self._end(valve, 1)) / 2)
        ]
        sizes = [0, 11 if self.roomy else 6] * len(valves)
        look = {"size": sizes, "color": INK, "opacity": 1, "line": {"width": 0}}
        marker = {"symbol": "arrow", "angleref": "previous", **look}
        return _scatter(tips, mode="markers", marker=marker, hoverinfo="skip", showlegend=False)

    def pipe_traces(self) -> list[go.Scatter]:
        """The pipes, by kind, with a cross over those out of service."""
        traces = []
        for kind, shape in _SHAPES.items():
            if pipes := self.pipes[self.topology.kinds[self.pipes] == kind].tolist():
                # The legend would borrow the first pipe's colour, so it gets a plain stand-in.
                key = {"symbol": shape, "size": 11, "color": PAPER, "line_width": 1}
                group = {"mode": "markers", "name": kind.capitalize(), "legendgroup": kind}
                traces.append(go.Scatter(x=[None], y=[None], marker=key, **group))
                traces.append(self._pipe_trace(kind, shape, pipes))
        if out := self.pipes[~self.network.pipe_available[self.pipes]].tolist():
            marker = {"symbol": "x", "size": 13, "color": BAD}
            options = {"name": "Pipe out of service", "hoverinfo": "skip"}
            traces.append(_scatter(self.places[out], mode="markers", marker=marker, **options))
        return traces

    def _pipe_trace(self, kind: str, shape: str, pipes: list[int]) -> go.Scatter:
        names = self.topology.pipe_names
        fills = [self.colours.get(pipe, _HELD if pipe in self.holders else PAPER) for pipe in pipes]
        return _scatter(
            self.places[pipes],
            mode="markers+text",
            name=kind.capitalize(),
            legendgroup=kind,
            showlegend=False,
            marker={
                "symbol": shape,
                "size": 16 if self.roomy else 6,
                "color": fills,
                "line": {"color": INK, "width": 1.2 if self.roomy else 0.5},
            },
            text=[
                f"<b>{label(shorten(names[pipe], 18))}</b>"
                if self.roomy or pipe in self.terminals
                else ""
                for pipe in pipes
            ],
            textposition=[self._clear_side(pipe) for pipe in pipes] if self.roomy else "top center",
            cliponaxis=False,
            hovertext=[
                f"<b>{label(names[pipe])}</b>, {self.topology.lengths_m[pipe]:,g} m"
                + (f"<br>In use by {label(self.holders[pipe])}" if pipe in self.holders else "")
                for pipe in pipes
            ],
            hoverinfo="text",
        )


def _scatter(points: Any, **options: Any) -> go.Scatter:
    x, y = np.reshape(points, (-1, 2)).T
    return go.Scatter(x=x, y=y, **options)


def _highlight(route: Route) -> Highlight:
    return Highlight(route.pipes, route.to_open, route.to_close)


@figure.register
def _network_figure(network: Network) -> go.Figure:
    return network_map(network, "Pipes and valves")


@figure.register
def _case_figure(case: Case) -> go.Figure:
    return _network_figure(case.network)


@figure.register
def _route_figure(route: Route) -> go.Figure:
    figures = f"SRP {number(route.srp)} m, reliability {number(route.reliability, 3)}"
    title = f"{label(route.title)}: {figures}"
    return network_map(route.network, title, {"Opened for the route": _highlight(route)})


@figure.register
def _allocation_figure(allocation: Allocation) -> go.Figure:
    served, count = len(allocation.routes), len(allocation.table)
    routes = {f"Order {name}": _highlight(route) for name, route in allocation.routes.items()}
    title = f"{allocation.title}: {served} of {count} orders served"
    return network_map(allocation.network, title, routes)
