"""The high-level net: its upper layer, its transitions, and a run step by step."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd

from workbench.core.checks import check_integer
from workbench.routing import NetRun
from workbench.routing.net import pages
from workbench.routing.net.coloured import Firing, Page, Token
from workbench.routing.route import listing
from workbench.views.panels import stepper
from workbench.views.routing.maps import Highlight, network_map
from workbench.views.svg import Drawing, Point, shorten
from workbench.views.tables import Html, table
from workbench.views.theme import BAD, BLUE, INK, MUTED, PAPER

_TINT = "#DCECF7"
_PLACE_SIZE, _BOX_SIZE = (96.0, 36.0), (128.0, 40.0)
_POSITIONS: dict[str, Point] = {
    pages.ORDERS: (140, 70),
    pages.WAITING: (540, 0),
    pages.TREATMENT.name: (330, 70),
    pages.VALVES: (325, 230),
    pages.PIPES: (50, 470),
    pages.ALIGNMENTS: (460, 310),
    pages.TOPOLOGY: (170, 560),
    pages.TREE: (480, 190),
    pages.SELECTION.name: (620, 290),
    pages.CURRENT: (650, 400),
    pages.NEIGHBOURS.name: (640, 520),
    pages.NEW: (480, 400),
    pages.SELECTED: (420, 455),
    pages.CALCULATION.name: (320, 370),
    pages.ACTIVE: (730, 165),
    "No Route": (720, 30),
    "End Of Search": (840, 290),
    pages.CHOSEN: (880, 110),
    pages.FOUND: (840, 400),
}
_PLACES_WATCHED = (
    pages.CONTROL,
    pages.ORDERS,
    pages.WAITING,
    pages.ACTIVE,
    pages.TREE,
    pages.CURRENT,
    pages.NEW,
    pages.SELECTED,
    pages.ALIGNMENTS,
    pages.FOUND,
)


def net_diagram() -> Html:
    """The net's upper layer, drawn from the net that runs. Double boxes are its submodels."""
    drawing = Drawing("The upper layer of the path search net")
    for node, place, kinds in _connections():
        _draw_arc(drawing, node, place, kinds)
    for name, (x, y) in _POSITIONS.items():
        is_page = any(page.name == name for page in pages.NET.pages)
        width, height = _size(name)
        if is_page:
            drawing.rect(x - width / 2 - 3, y - height / 2 - 3, width + 6, height + 6, fill=_TINT)
        radius = height / 2 if name in pages.NET.places else 0
        fill = PAPER if radius else _TINT
        drawing.rect(x - width / 2, y - height / 2, width, height, radius=radius, fill=fill)
        _wrapped(drawing, x, y, name, 13 if radius else 17, bold=not radius)
    notes = (
        "Arrows take or give tokens. Grey lines only read them.",
        "A circle ends an inhibitor arc. The dashed line is a reset arc.",
        "Control Steps, which joins every transition, is left out,",
        "and so are the submodels' readings of Active Order.",
    )
    for row, note in enumerate(notes):
        drawing.text(480, 585 + 17 * row, note, anchor="start", size=11)
    return Html(drawing.html(), "The upper layer of the path search net")


def _connections() -> Iterator[tuple[str, str, set[str]]]:
    """How each transition or submodel of the upper layer touches each place."""
    own = [Page(item.name, transitions=[item]) for item in pages.NET.transitions]
    for page in (*own, *pages.NET.pages):
        kinds: dict[str, set[str]] = defaultdict(set)
        for arc in (arc for transition in page.transitions for arc in transition.arcs):
            # Inside a submodel, an inhibitor arc is only one more way of looking at a port.
            kinds[arc.place].add("read" if page.ports and arc.kind == "inhibit" else arc.kind)
        for place, found in kinds.items():
            if place in _POSITIONS and (place, found) != (pages.ACTIVE, {"read"}):
                yield page.name, place, found


def _size(name: str) -> tuple[float, float]:
    return _PLACE_SIZE if name in pages.NET.places else _BOX_SIZE


def _rim(name: str, towards: str) -> Point:
    (x, y), (far_x, far_y), (width, height) = _POSITIONS[name], _POSITIONS[towards], _size(name)
    share = 1 / max(abs(far_x - x) / (width / 2 + 4), abs(far_y - y) / (height / 2 + 4))
    return x + share * (far_x - x), y + share * (far_y - y)


def _draw_arc(drawing: Drawing, node: str, place: str, kinds: set[str]) -> None:
    at_node, at_place = _rim(node, place), _rim(place, node)
    colour = BAD if "reset" in kinds else MUTED if kinds == {"read"} else INK
    drawing.line([at_node, at_place], stroke=colour, dashed="reset" in kinds)
    if "give" in kinds:
        drawing.arrowhead(at_node, at_place)
    if "take" in kinds:
        drawing.arrowhead(at_place, at_node)
    if "inhibit" in kinds:
        drawing.circle(*at_node, 4)


def _wrapped(drawing: Drawing, x: float, y: float, text: str, width: int, **look: Any) -> None:
    lines = textwrap.wrap(text, width, break_on_hyphens=False)
    for row, line in enumerate(lines):
        drawing.text(x, y + 13 * (row - (len(lines) - 1) / 2), line, size=11, **look)


def net_transitions() -> pd.DataFrame:
    """Every transition of the net, with its page, its priority and the places of its arcs."""
    headers = {"take": "takes", "read": "reads", "inhibit": "inhibited_by", "reset": "resets"}
    rows = []
    for transition in pages.NET.flatten()[1]:
        row = {"page": transition.page, "transition": transition.name}
        for kind, header in (headers | {"give": "gives"}).items():
            touched = (_short(arc.place) for arc in transition.arcs if arc.kind == kind)
            row[header] = ", ".join(dict.fromkeys(touched))
        rows.append(row | {"priority": transition.priority})
    return pd.DataFrame(rows)


def _short(place: str) -> str:
    return place.rpartition("/")[2]


def net_step(run: NetRun, step: int) -> list[Any]:
    """What to show of one step: the firing, the path in hand on the map, and the main places."""
    step = check_integer("step", step, at_least=0, at_most=len(run._firings))
    marking = run.marking(step)
    rows = [
        (place, len(marking[place]), listing([str(token) for token in marking[place]], ";  "))
        for place in _PLACES_WATCHED
    ]
    tokens = table(pd.DataFrame(rows, columns=["place", "count", "tokens"]), f"After step {step}")
    firing = _firing_html(run._firings[step - 1], step) if step else None
    return [firing, _search_map(run, step, marking), tokens]


def net_stepper(run: NetRun) -> ipywidgets.Widget:
    """A live panel that steps through a run, one firing at a time."""
    return stepper(lambda step: net_step(run, step), len(run._firings) + 1, "Firing")


def _search_map(run: NetRun, step: int, marking: dict[str, list[Any]]) -> Any:
    paths = {f"Order {line.request.name}": line.path for line in marking[pages.ALIGNMENTS]}
    if marking[pages.ACTIVE]:
        for firing in reversed(run._firings[:step]):
            current = [token.value for token in firing.given if token.place == pages.CURRENT]
            if current or firing.transition.name == "Take Order":
                paths = {"Current path": current[0]} | paths if current else paths
                break
    if marking[pages.CHOSEN]:
        paths = {"Path found": marking[pages.CHOSEN][0].path} | paths
    highlights = {
        name: Highlight(item.pipes, item.opened, item.closed) for name, item in paths.items()
    }
    network = run.case.network
    states = {valve.name: valve for valve in marking[pages.VALVES]}
    valves = [states[name] for name in network.topology.valve_names]
    network = replace(
        network,
        is_open=np.array([valve.is_open for valve in valves]),
        hours=np.array([valve.hours for valve in valves]),
        commutations=np.array([valve.commutations for valve in valves]),
    )
    return network_map(network, "The search so far", highlights)


def _firing_html(firing: Firing, step: int) -> Html:
    """The transition between the tokens that it took and those that it gave."""
    transition, drawing = firing.transition, Drawing("One firing of the net")
    title = f"Step {step}, hour {firing.hour:g}, page {transition.page}"
    drawing.text(0, -92, title, anchor="start", bold=True, size=13)
    # An empty corner keeps the canvas the same size from step to step.
    drawing.text(900, 90, "", anchor="end")
    for tokens, x, inward in ((firing.taken, 0, True), (firing.given, 560, False)):
        by_place: dict[str, list[Token]] = defaultdict(list)
        for token in tokens:
            by_place[_short(token.place)].append(token)
        for row, (place, held) in enumerate(by_place.items()):
            y = 42 * (row - (len(by_place) - 1) / 2) + 10
            text = "; ".join(str(token.value) for token in held)
            ends = [(340, y), (375, 10)] if inward else [(525, 10), (560, y)]
            drawing.line(ends, arrow=True)
            drawing.rect(x, y - 18, 340, 36, radius=18, title=text)
            drawing.text(x + 170, y - 7, place, bold=True, size=11)
            drawing.text(x + 170, y + 7, shorten(text, 50), size=11, fill=BLUE)
    drawing.rect(375, -20, 150, 60, fill=_TINT)
    _wrapped(drawing, 450, 10, transition.name, 20, bold=True)
    return Html(drawing.html(), f"{title}: {transition.name}")
