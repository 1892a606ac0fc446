"""The picture of a two-terminal network: junctions in columns, and a block on each link."""

from collections.abc import Hashable, Sequence

from workbench.reliability.blocks.model import Network
from workbench.views.blocks.pieces import SOFT_INK, Piece
from workbench.views.svg import Drawing, Point, shorten
from workbench.views.theme import INK

_ROW = 130
_CLEARANCE = 8


def mesh(network: Network, boxes: Sequence[Piece]) -> Piece:
    """The network, with `boxes[i]` on link i."""
    spacing = max(piece.width for piece in boxes) + 90
    places = _junctions(network, spacing)
    taken = [(x, y, 12.0, 12.0) for x, y in places.values()]
    ends = [(places[start], places[end]) for start, end in network.ends]
    long = [
        link for link, (start, end) in enumerate(ends) if abs(start[0] - end[0]) > 1.5 * spacing
    ]
    routes: dict[int, list[Point]] = {}
    for link, (start, end) in enumerate(ends):
        if link not in long:
            taken.append(_free_spot(start, end, boxes[link], taken))
            routes[link] = [start, taken[-1][:2], end]
    for number, link in enumerate(long):
        lane = min(y - half_height for _, y, _, half_height in taken) - 36
        routes[link] = _over_the_top(*ends[link], lane, 22 - 5 * (number % 4))
        taken.append((*routes[link][3], boxes[link].width / 2, boxes[link].above))

    def draw(canvas: Drawing, x: float, y: float) -> None:
        for route in routes.values():
            points = [(x + a, y + b) for a, b in route]
            canvas.line(points)
            if network.directed:
                (a, b), (c, d) = points[-2:]
                canvas.arrowhead((a, b), (a + 0.9 * (c - a), b + 0.9 * (d - b)))
        for link, route in routes.items():
            a, b = route[len(route) // 2]
            boxes[link].draw(canvas, x + a - boxes[link].width / 2, y + b)
        for junction, (a, b) in places.items():
            name = str(junction)
            canvas.circle(x + a, y + b, 3.5, fill=INK, title=name)
            level = y + b + (14 if b > 0 else -14)
            canvas.text(x + a, level, shorten(name, 10), size=10, fill=SOFT_INK, title=name)

    above = max(half_height - y for _, y, _, half_height in taken) + 10
    below = max(half_height + y for _, y, _, half_height in taken) + 10
    return Piece(places[network.sink][0], above, below, draw)


def _over_the_top(start: Point, end: Point, lane: float, aside: float) -> list[Point]:
    """The route of a link that spans several columns, in a lane of its own above the rest."""
    aside = aside if start[0] < end[0] else -aside
    rise, fall = start[0] + aside, end[0] - aside
    across = [(rise, lane), ((rise + fall) / 2, lane), (fall, lane)]
    return [start, (rise, start[1] - 36), *across, (fall, end[1] - 36), end]


def _junctions(network: Network, spacing: float) -> dict[Hashable, Point]:
    """A junction's column is its distance from the source; the sink has the last to itself."""
    pairs = [*network.ends, *((end, start) for start, end in network.ends)]
    columns, seen = [[network.source]], {network.source, network.sink}
    while rest := [start for start, _ in pairs if start not in seen]:
        onward = [end for last in columns[-1] for start, end in pairs if start == last]
        columns.append(list(dict.fromkeys(e for e in onward if e not in seen)) or rest[:1])
        seen.update(columns[-1])
    return {
        junction: (spacing * across, _ROW * (down - (len(column) - 1) / 2))
        for across, column in enumerate([*columns, [network.sink]])
        for down, junction in enumerate(column)
    }


def _free_spot(
    start: Point, end: Point, piece: Piece, taken: list[tuple[float, float, float, float]]
) -> tuple[float, float, float, float]:
    """The centre and half size of a box as near to the middle of its link as there is room."""
    half_width, half_height = piece.width / 2, piece.above
    upright = start[0] == end[0]
    aside = 0
    while True:
        for share in (0.5, 0.27, 0.73):
            x = start[0] + share * (end[0] - start[0]) + aside * upright * (half_width + 24)
            y = start[1] + share * (end[1] - start[1]) + aside * (not upright) * 56
            clear = (
                abs(x - a) > half_width + w + _CLEARANCE
                or abs(y - b) > half_height + h + _CLEARANCE
                for a, b, w, h in taken
            )
            if all(clear):
                return x, y, half_width, half_height
            # A link that runs past a junction must bend, or it would seem to touch it.
            if any(abs(x - a) < 1 and abs(y - b) < 1 and w == h for a, b, w, h in taken):
                break
        aside = -aside if aside < 0 else -aside - 1
