"""Where a net's nodes and arcs go: as its file has them, or on a grid."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.spatial import KDTree

from workbench.core.expressions import Expression, Number
from workbench.petri import Net, Transition
from workbench.views.petri.grid import cells
from workbench.views.svg import Point

_CELL = np.array([100.0, 76.0])
_PAGE_WIDTH = 1300
_GAP = np.array([170.0, 126.0])
# A file's own positions are scaled to fill a side, with neighbours within these distances.
_ROOMY_SIDE, _LARGEST_SIDE, _DISTANCES = 760, 20_000, (70, 110)
_HUB_DEGREE = 6
_ASSIGNMENTS_DRAWN = 3


class Node(NamedTuple):
    """A transition, or one copy of a place."""

    is_place: bool
    name: str
    copy: int = 0


class Link(NamedTuple):
    """An "input", "output", "inhibitor", "reset", "case" or "assign" arc."""

    kind: str
    place: Node
    transition: Node
    text: str = ""
    bends: tuple[Point, ...] = ()

    @property
    def from_place(self) -> bool:
        return self.kind in ("input", "inhibitor", "reset")


@dataclass(frozen=True)
class Layout:
    """The centre of each node, and the arcs between them."""

    centres: dict[Node, Point]
    links: list[Link]

    @property
    def repeated(self) -> set[str]:
        """The places that are drawn more than once."""
        copies = Counter(node.name for node in self.centres if node.is_place)
        return {name for name, count in copies.items() if count > 1}


def has_positions(net: Net) -> bool:
    """Whether every node has a position of its own."""
    positions = [place.position for place in net.places] + [one.position for one in net.transitions]
    return None not in positions and len(set(positions)) == len(positions) > 1


def lay_out(net: Net) -> Layout:
    """The net's own positions if it has them all, else computed ones."""
    nodes = [Node(True, name) for name in net.place_names]
    nodes += [Node(False, transition.name) for transition in net.transitions]
    links = [link for transition in net.transitions for link in links_of(transition)]
    if has_positions(net):
        return _as_given(net, nodes, links)
    nodes, links = _repeat_hubs(nodes, links)
    return Layout(_packed(_graph(nodes, links)), links)


def links_of(transition: Transition) -> Iterator[Link]:
    """The arcs drawn for a transition. Many assignments at once would only be clutter."""

    def link(kind: str, place: str, text: str = "") -> Link:
        return Link(kind, Node(True, place), Node(False, transition.name), text)

    arcs = {
        "input": transition.inputs,
        "output": transition.outputs,
        "inhibitor": transition.inhibitors,
    }
    for kind, weights in arcs.items():
        yield from (link(kind, place, _weight(weight)) for place, weight in weights.items())
    yield from (link("reset", place) for place in transition.resets)
    for case in transition.cases:
        for place, weight in case.outputs.items():
            times = f" ×{weight}" if _weight(weight) else ""
            yield link("case", place, f"p = {case.probability}{times}")
    assigned = dict.fromkeys(chain(transition.assign, *(case.assign for case in transition.cases)))
    if len(assigned) <= _ASSIGNMENTS_DRAWN:
        yield from (link("assign", place) for place in assigned)


def _weight(weight: Expression) -> str:
    return "" if weight == Number(1) else str(weight)


def _as_given(net: Net, nodes: list[Node], links: list[Link]) -> Layout:
    given = [place.position for place in net.places] + [one.position for one in net.transitions]
    points = np.array(given, dtype=float)
    nearest = KDTree(points).query(points, k=2)[0][:, 1]
    usual, side = np.quantile(nearest, 0.25), np.ptp(points, axis=0).max()
    distance = np.clip(_ROOMY_SIDE * usual / side, *_DISTANCES)
    scale = min(distance / usual, _LARGEST_SIDE / side)

    def bent(link: Link) -> Link:
        ends = link.place.name, link.transition.name
        bends = net.bends.get(ends if link.from_place else (ends[1], ends[0]), ())
        return link._replace(bends=tuple((scale * x, scale * y) for x, y in bends))

    centres = {node: (x, y) for node, (x, y) in zip(nodes, (scale * points).tolist(), strict=True)}
    return Layout(centres, [bent(link) for link in links])


def _graph(nodes: list[Node], links: list[Link]) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from((link.place, link.transition) for link in links)
    return graph


def _repeat_hubs(nodes: list[Node], links: list[Link]) -> tuple[list[Node], list[Link]]:
    """Give each subnet its own copy of the busy places, such as a crew, that they share."""
    graph = _graph(nodes, links)
    busy = [node for node in nodes if node.is_place and graph.degree[node] >= _HUB_DEGREE]
    busy.sort(key=graph.degree, reverse=True)

    def parts_without(hubs: list[Node]) -> list[set[Node]]:
        return list(nx.connected_components(nx.restricted_view(graph, hubs, [])))

    def subnets_without(count: int) -> int:
        return sum(len(part) >= 4 for part in parts_without(busy[:count]))

    hubs = busy[: max(range(len(busy) + 1), key=subnets_without)]
    part_of = {node: index for index, part in enumerate(parts_without(hubs)) for node in part}
    links = [
        link._replace(place=link.place._replace(copy=part_of[link.transition]))
        if link.place in hubs
        else link
        for link in links
    ]
    copies = dict.fromkeys(link.place for link in links if link.place._replace(copy=0) in hubs)
    return [*(node for node in nodes if node not in hubs), *copies], links


def _packed(graph: nx.Graph) -> dict[Node, Point]:
    """Each connected part on its own grid, in rows across the page. Lone nodes come last."""
    order = {node: index for index, node in enumerate(graph)}
    parts = [sorted(part, key=order.__getitem__) for part in nx.connected_components(graph)]
    centres: dict[Node, Point] = {}
    corner, bottom = np.zeros(2), 0.0
    for part in sorted(parts, key=lambda part: len(part) == 1):
        numbers = {node: index for index, node in enumerate(part)}
        edges = sorted((numbers[one], numbers[other]) for one, other in graph.edges(part))
        points = cells(len(part), tuple(edges)) * _CELL
        size = points.max(axis=0)
        if corner[0] and corner[0] + size[0] > _PAGE_WIDTH - _GAP[0]:
            corner = np.array([0.0, bottom + _GAP[1]])
        centres |= {
            node: (x, y) for node, (x, y) in zip(part, (corner + points).tolist(), strict=True)
        }
        bottom = max(bottom, corner[1] + size[1])
        corner = corner + np.array([size[0] + _GAP[0], 0])
    return centres
