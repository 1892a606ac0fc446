"""Boxes in titled columns, joined by curved wires."""

from collections.abc import Hashable, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from workbench.views.svg import Drawing, Point, shorten, text_width
from workbench.views.theme import COLOURS, MUTED

_HEIGHT, _PITCH, _GAP = 36.0, 46.0, 52.0
_LONGEST = 30


class Box(NamedTuple):
    """A name, with smaller text beneath it."""

    key: Hashable
    name: str
    detail: str = ""
    dashed: bool = False


class Wire(NamedTuple):
    """An arrow between two boxes, with a tooltip."""

    source: Hashable
    target: Hashable
    title: str = ""
    dashed: bool = False


class _Spot(NamedTuple):
    column: int
    left: float
    right: float
    y: float


def draw_columns(
    description: str, columns: Mapping[str, Sequence[Box]], wires: Sequence[Wire]
) -> str:
    """The diagram as HTML. Empty columns are left out."""
    filled = {title: list(boxes) for title, boxes in columns.items() if boxes}
    spots = _place(filled, wires)
    drawing = Drawing(description)
    bottom = max((spot.y for spot in spots.values()), default=0) + _HEIGHT
    lanes: dict[Hashable, int] = {}
    for wire in wires:
        source, target = spots[wire.source], spots[wire.target]
        if abs(source.column - target.column) <= 1:
            _draw_wire(drawing, source, target, wire)
        else:
            lane = lanes.setdefault(wire.source, len(lanes))
            _draw_detour(drawing, source, target, wire, bottom, lane)
    for number, (title, boxes) in enumerate(filled.items()):
        colour = COLOURS[number % len(COLOURS)]
        _, left, right, _ = spots[boxes[0].key]
        drawing.text((left + right) / 2, -_PITCH, title, bold=True)
        for box in boxes:
            y, tooltip = spots[box.key].y, f"{box.name} {box.detail}".strip()
            frame = left, y - _HEIGHT / 2, right - left, _HEIGHT
            drawing.rect(*frame, stroke=colour, stroke_width=1.8, radius=5, dashed=box.dashed)
            middle, name = (left + right) / 2, shorten(box.name, _LONGEST)
            drawing.text(middle, y - (7 if box.detail else 0), name, title=tooltip)
            if box.detail:
                drawing.text(
                    middle, y + 8, shorten(box.detail, _LONGEST + 6), size=10, title=tooltip
                )
    return drawing.html()


def _place(columns: Mapping[str, list[Box]], wires: Sequence[Wire]) -> dict[Hashable, _Spot]:
    """Each column is ordered by where its boxes' neighbours to the left are."""
    height = _PITCH * max(map(len, columns.values()), default=0)
    neighbours: dict[Hashable, list[Hashable]] = {}
    for wire in wires:
        neighbours.setdefault(wire.source, []).append(wire.target)
        neighbours.setdefault(wire.target, []).append(wire.source)
    spots: dict[Hashable, _Spot] = {}

    def level(box: Box) -> float:
        placed = [spots[key] for key in neighbours.get(box.key, ()) if key in spots]
        return fmean(spot.y for spot in placed) if placed and len(spots) > 1 else height

    left = 0.0
    for number, (title, boxes) in enumerate(columns.items()):
        widths = [text_width(shorten(box.name, _LONGEST)) for box in boxes]
        widths += [text_width(shorten(box.detail, _LONGEST + 6), 9.5) for box in boxes]
        right = left + max(*widths, text_width(title) - 20) + 14
        for row, box in enumerate(sorted(boxes, key=level)):
            y = height * (row + 0.5) / len(boxes) - _PITCH / 2
            spots[box.key] = _Spot(number, left, right, y)
        left = right + _GAP
    return spots


def _draw_wire(drawing: Drawing, source: _Spot, target: _Spot, wire: Wire) -> None:
    forwards = target.column > source.column
    start: Point = (source.right if target.column >= source.column else source.left, source.y)
    end: Point = (target.left if forwards else target.right, target.y)
    pull = 34.0 if target.column == source.column else abs(end[0] - start[0]) / 2
    first = (start[0] + (pull if target.column >= source.column else -pull), start[1])
    second = (end[0] + (-pull if forwards else pull), end[1])
    curve = "M{:.0f} {:.0f}C{:.0f} {:.0f} {:.0f} {:.0f} {:.0f} {:.0f}"
    drawing.path(
        curve.format(*start, *first, *second, *end),
        [first, second],
        stroke_width=1,
        dashed=wire.dashed,
        title=wire.title,
    )
    drawing.arrowhead(second, end)


def _draw_detour(
    drawing: Drawing, source: _Spot, target: _Spot, wire: Wire, bottom: float, lane: int
) -> None:
    """A wire that skips a column runs beneath the diagram, so as not to seem to touch its boxes."""
    side = 1 if target.column > source.column else -1
    start, end = (source.right, target.left) if side > 0 else (source.left, target.right)
    inset, depth = side * (12 + 4 * (lane % 4)), bottom + 6 * lane
    down, up, leave, enter = start + inset, end - inset, source.y + 11, target.y + 11
    points = [(start, leave), (down, leave), (down, depth), (up, depth), (up, enter), (end, enter)]
    drawing.line(points, arrow=True, stroke=MUTED, dashed=wire.dashed, title=wire.title)
