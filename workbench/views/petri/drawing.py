"""A net as a picture: circles for places, boxes and bars for transitions."""

import cmath
import textwrap
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from html import escape
from itertools import pairwise

import numpy as np

from workbench.core.display import render
from workbench.core.expressions import Number
from workbench.petri import Net, Place, Transition, enabled
from workbench.views.petri import words
from workbench.views.petri.layout import Layout, Link, Node, has_positions, lay_out, links_of
from workbench.views.svg import Drawing, Point, shorten, text_width
from workbench.views.tables import Html, table_html
from workbench.views.theme import BLUE, GOOD, INK, PAPER

_MOST_NODES, _MOST_POSITIONED_NODES, _MOST_ARCS = 220, 800, 1500
_RADIUS, _HALF_HEIGHT = 14.0, 13.0
_TEXT_SIZE, _LINE_HEIGHT, _LINE_LENGTH = 11.5, 13.0, 16
_ARC_COLOUR, _DETAIL_COLOUR, _SHARED_FILL = "#52606D", "#616E7C", "#DCEBF5"
_PARALLEL_GAP = 18.0
_HALF_TEXT = 0.47  # Of the generous width that text_width gives.
_DOTS: dict[int, list[complex]] = {1: [0j], 2: [-4.5, 4.5], 3: [-4.5j, -4.5 + 3j, 4.5 + 3j]}
# The half width, fill and legend of each kind of transition.
_SHAPES = {
    "immediate": (3.0, INK, "black bar: immediate"),
    "exponential": (7.0, PAPER, "white box: exponential delay"),
    "untimed": (13.0, PAPER, "square: transition without timing"),
}
_OTHER_SHAPE = (7.0, "#B8C1C9", "grey box: other delay or set times")
_ARC_LEGEND = {
    "inhibitor": "arc ending in a ring: inhibitor",
    "reset": "double arrowhead: reset",
    "case": "dashed arc: one of several outcomes",
    "assign": "blue dashed arc: assignment",
}
# Where a label may go beside its node, the most natural first.
_SIDES = (1j, -1j, 1, -1, 1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j)


def draw(net: Net, marking: Mapping[str, int] | None = None) -> Html:
    """A picture of a net in a marking, with the transitions that may fire next marked.

    Displaying a net shows its initial marking. A net too large to read is summarised instead.
    """
    return Html(Picture(net).html(marking, enabled(net, marking)), repr(net))


@render.register
def _(net: Net) -> str:
    return Picture(net).html(None, ()) + _details(net, net.initial_marking)


class Picture:
    """A net's layout and labels, worked out once, to be drawn in any marking."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self.places = {place.name: place for place in net.places}
        self.transitions = {transition.name: transition for transition in net.transitions}
        self.layout = lay_out(net) if _is_readable(net) else Layout({}, [])
        self.repeated = self.layout.repeated
        self.routes = self._routes()
        self.labels = self._labels()

    def html(self, marking: Mapping[str, int] | None, active: Collection[str]) -> str:
        """The picture with its legend. `active` transitions are ringed."""
        tokens = self.net.initial_marking if marking is None else marking
        if not self.layout.centres:
            return _summary(self.net, tokens)
        drawing = Drawing(f"Petri net {self.net.name}".strip())
        for link, route in self.routes:
            _draw_arc(drawing, link, route)
        for spot, text, _, _ in self.labels:
            # Fades an arc where a label could not avoid it.
            half = _HALF_TEXT * text_width(text, _TEXT_SIZE)
            corner = spot.real - half, spot.imag - _LINE_HEIGHT / 2
            drawing.rect(*corner, 2 * half, _LINE_HEIGHT, fill=f"{PAPER}C0", stroke="none")
        for node, centre in self.layout.centres.items():
            if node.is_place:
                self._draw_place(drawing, centre, self.places[node.name], tokens.get(node.name, 0))
            else:
                _draw_transition(drawing, centre, self.transitions[node.name], node.name in active)
        for spot, text, colour, title in self.labels:
            drawing.text(spot.real, spot.imag, text, size=_TEXT_SIZE, fill=colour, title=title)
        return drawing.html() + _small(self._legend(bool(active)))

    def _legend(self, any_active: bool) -> str:
        parts = ["Circle: place, with its tokens"]
        parts += dict.fromkeys(_shape(transition)[2] for transition in self.net.transitions)
        kinds = {link.kind for link in self.layout.links}
        parts += [text for kind, text in _ARC_LEGEND.items() if kind in kinds]
        if self.repeated:
            parts.append("shaded circles of one name: one shared place")
        if any(transition.guard for transition in self.net.transitions):
            parts.append("[if]: has a guard (point at it)")
        if any(transition.servers > 1 for transition in self.net.transitions):
            parts.append("each: the rate of each set of tokens being served")
        if any_active:
            parts.append("green ring: may fire next")
        return "; ".join(parts) + "."

    def _draw_place(self, drawing: Drawing, centre: Point, place: Place, tokens: int) -> None:
        fill = _SHARED_FILL if place.name in self.repeated else PAPER
        title = f"{place.name}: {tokens}"
        drawing.circle(*centre, _RADIUS, fill=fill, title=title)
        for dot in _DOTS.get(tokens, ()):
            drawing.circle(centre[0] + dot.real, centre[1] + dot.imag, 2.8, fill=INK, title=title)
        if tokens and tokens not in _DOTS:
            size = min(12.0, 42 / len(str(tokens)))
            drawing.text(*centre, str(tokens), size=size, bold=True, title=title)

    def _routes(self) -> list[tuple[Link, list[complex]]]:
        """Each arc from edge to edge. Straight arcs between the same two nodes bow apart."""
        parallel = defaultdict(list)
        for link in self.layout.links:
            parallel[link.place, link.transition, link.bends].append(link)
        routes = []
        for (place, transition, bends), links in parallel.items():
            here, there = (complex(*self.layout.centres[node]) for node in (place, transition))
            for index, link in enumerate(links):
                via = [complex(*bend) for bend in (bends if link.from_place else bends[::-1])]
                if not via and len(links) > 1:
                    sideways = (index - (len(links) - 1) / 2) * _PARALLEL_GAP
                    via = [(here + there) / 2 + 1j * sideways * _towards(here, there)]
                route = self._trimmed([here, *via, there], transition)
                routes.append((link, route if link.from_place else route[::-1]))
        return routes

    def _trimmed(self, route: list[complex], transition: Node) -> list[complex]:
        half_width = _shape(self.transitions[transition.name])[0]
        leaving, arriving = _towards(route[0], route[1]), _towards(route[-1], route[-2])
        to_edge = 1 / max(abs(arriving.real) / half_width, abs(arriving.imag) / _HALF_HEIGHT)
        return [route[0] + _RADIUS * leaving, *route[1:-1], route[-1] + (to_edge + 1) * arriving]

    def _labels(self) -> list[tuple[complex, str, str, str]]:
        """Each line of text with its centre, colour and tooltip, where it hides the least."""
        space = _Space(self.layout, [route for _, route in self.routes])
        labels = []
        for link, route in self.routes:
            if link.text:
                start, end = max(pairwise(route), key=lambda piece: abs(piece[1] - piece[0]))
                text = shorten(link.text, _LINE_LENGTH)
                (spot,) = space.claim((start + end) / 2, 3 + 2j, [text])
                labels.append((spot, text, BLUE, link.text))
        for node, centre in self.layout.centres.items():
            name = textwrap.wrap(node.name, _LINE_LENGTH)
            name = name if len(name) <= 2 else [name[0], "…" + node.name[1 - _LINE_LENGTH :]]
            detail, title, half_width = self._caption(node)
            lines = [*name, shorten(detail, _LINE_LENGTH + 8)] if detail else name
            spots = space.claim(complex(*centre), complex(half_width + 5, _RADIUS + 4), lines)
            colours = [INK] * len(name) + [_DETAIL_COLOUR]
            labels += [(*line, title) for line in zip(spots, lines, colours, strict=False)]
        return labels

    def _caption(self, node: Node) -> tuple[str, str, float]:
        if node.is_place:
            place = self.places[node.name]
            detail = "" if isinstance(place.tokens, Number) else f"starts at {place.tokens}"
            detail = f"at most {place.capacity}" if place.capacity else detail
            return detail, node.name, _RADIUS
        transition = self.transitions[node.name]
        detail = f"{'[if] ' if transition.guard else ''}{words.timing(transition)}".strip()
        return detail, words.description(transition), _shape(transition)[0]


class _Space:
    """Points that stand for everything drawn so far, each weighted by the harm of hiding it."""

    def __init__(self, layout: Layout, routes: list[list[complex]]) -> None:
        ring = 12 * np.exp(2j * np.pi * np.arange(8) / 8)
        nodes = [complex(*centre) + ring for centre in layout.centres.values()]
        arcs = [
            np.linspace(start, end, int(min(abs(end - start) / 6, 200)) + 2)
            for route in routes
            for start, end in pairwise(route)
        ]
        self.points = np.concatenate([np.zeros(0), *nodes, *arcs])
        self.harm = np.where(np.arange(len(self.points)) < len(ring) * len(nodes), 6.0, 1.0)

    def claim(self, centre: complex, reach: complex, lines: list[str]) -> list[complex]:
        """The centres of lines of text, on the clearest side of something of half size `reach`."""
        half_width = max(text_width(line, _TEXT_SIZE) for line in lines) * _HALF_TEXT
        half_height = _LINE_HEIGHT * len(lines) / 2
        sides = np.array(_SIDES)
        nearer = np.where(sides.real * sides.imag != 0, 0.6, 1.0)
        spots = centre + sides.real * (nearer * reach.real + half_width)
        spots = spots + 1j * sides.imag * (nearer * reach.imag + half_height)
        near = np.abs(self.points - centre) < 2 * (half_width + half_height + abs(reach))
        gaps = self.points[near] - spots[:, None]
        hidden = (np.abs(gaps.real) < half_width + 3) & (np.abs(gaps.imag) < half_height + 1)
        spot = spots[np.argmin(hidden @ self.harm[near] + 0.1 * np.arange(len(sides)))]
        rows = spot + 1j * _LINE_HEIGHT * (np.arange(len(lines)) - (len(lines) - 1) / 2)
        covered = (rows[:, None] + np.linspace(-1, 1, 12) * half_width).ravel()
        covered = np.concatenate([covered - 5j, covered + 5j])
        self.points = np.concatenate([self.points, covered])
        self.harm = np.concatenate([self.harm, np.full(len(covered), 6.0)])
        return rows.tolist()


def _is_readable(net: Net) -> bool:
    most = _MOST_POSITIONED_NODES if has_positions(net) else _MOST_NODES
    arcs = sum(1 for transition in net.transitions for _ in links_of(transition))
    return len(net.places) + len(net.transitions) <= most and arcs <= _MOST_ARCS


def _shape(transition: Transition) -> tuple[float, str, str]:
    return _SHAPES.get(words.kind(transition), _OTHER_SHAPE)


def _towards(start: complex, end: complex) -> complex:
    return cmath.rect(1, cmath.phase(end - start))


def _xy(point: complex) -> Point:
    return point.real, point.imag


def _draw_arc(drawing: Drawing, link: Link, route: list[complex]) -> None:
    colour = BLUE if link.kind == "assign" else _ARC_COLOUR
    backwards = _towards(route[-1], route[-2])
    drawing.line(
        [_xy(point) for point in route],
        arrow=link.kind != "inhibitor",
        stroke=colour,
        stroke_width=1.0,
        dashed=link.kind in ("case", "assign"),
    )
    if link.kind == "inhibitor":
        drawing.circle(*_xy(route[-1] + 4 * backwards), 4.0, stroke=colour)
    elif link.kind == "reset":
        tip = route[-1] + 7 * backwards
        drawing.arrowhead(_xy(tip + backwards), _xy(tip), fill=colour)


def _draw_transition(drawing: Drawing, centre: Point, transition: Transition, active: bool) -> None:
    half_width, fill, _ = _shape(transition)
    x, y = centre[0] - half_width, centre[1] - _HALF_HEIGHT
    width, height = 2 * half_width, 2 * _HALF_HEIGHT
    if active:
        ring = (x - 4, y - 4, width + 8, height + 8)
        drawing.rect(*ring, fill="none", stroke=GOOD, stroke_width=2.5, radius=5)
    drawing.rect(x, y, width, height, fill=fill, title=words.description(transition))


def _small(text: str) -> str:
    return (
        '<p class="tex2jax_ignore mathjax_ignore" '
        'style="opacity:.8;line-height:1.3;margin:.2em 0">'
        f"<small>{escape(text)}</small></p>"
    )


def _marked(tokens: Mapping[str, int], most: int = 40) -> str:
    marked = [f"{place} = {count}" for place, count in tokens.items() if count]
    more = f" and {len(marked) - most:,} more" if len(marked) > most else ""
    return f"Tokens: {', '.join(marked[:most]) or 'none'}{more}."


def _summary(net: Net, tokens: Mapping[str, int]) -> str:
    kinds = Counter(map(words.kind, net.transitions))
    text = (
        f"{net.name or 'This net'} is too large to draw legibly. It has {len(net.places):,} places "
        f"and {len(net.transitions):,} transitions "
        f"({', '.join(f'{count:,} {kind}' for kind, count in kinds.items()) or 'none'})."
    )
    return f'<p class="tex2jax_ignore mathjax_ignore">{escape(text)}</p>{_small(_marked(tokens))}'


def _details(net: Net, tokens: Mapping[str, int]) -> str:
    constants = ", ".join(f"{name} = {value:.10g}" for name, value in net.constants.items())
    remarks = [_marked(tokens), *([f"Constants: {constants}."] if constants else []), *net.notes]
    return (
        "<details><summary><small>The rules in full</small></summary>"
        f"{''.join(map(_small, remarks))}{table_html(words.rules(net))}</details>"
    )
