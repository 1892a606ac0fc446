"""Pieces of a block diagram's picture, and the ways to put them together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from workbench.views.svg import Drawing, shorten, text_width
from workbench.views.theme import INK, MUTED

BOX_HEIGHT = 40
SOFT_INK = "#52606D"
_GAP = 14
_LONGEST_NAME = 24


@dataclass(frozen=True)
class Piece:
    """Something with a wire in at its left and out at its right, both on one level.

    `draw` takes the place where the wire enters.
    """

    width: float
    above: float
    below: float
    draw: Callable[[Drawing, float, float], None]


def box(name: str, detail: str, tooltip: str, fill: str, *, stacked: bool = False) -> Piece:
    """One labelled block. A stacked one stands for many."""
    name, detail = shorten(name, _LONGEST_NAME), shorten(detail, _LONGEST_NAME + 4)
    width = max(text_width(name), text_width(detail, 10), 44) + 12

    def draw(canvas: Drawing, x: float, y: float) -> None:
        for shift in (4, 0) if stacked else (0,):
            top = y - BOX_HEIGHT / 2 - shift
            canvas.rect(x + shift, top, width, BOX_HEIGHT, fill=fill, radius=3, title=tooltip)
        canvas.text(x + width / 2, y - 7, name, bold=True, title=tooltip)
        canvas.text(x + width / 2, y + 9, detail, size=10, fill=SOFT_INK, title=tooltip)

    return Piece(width, BOX_HEIGHT / 2 + 4 * stacked, BOX_HEIGHT / 2, draw)


def gap(caption: str) -> Piece:
    """A dashed stretch of wire, for members that are not drawn."""
    width = text_width(caption, 11) + 4

    def draw(canvas: Drawing, x: float, y: float) -> None:
        canvas.line([(x, y), (x + width, y)], dashed=True)
        canvas.text(x + width / 2, y - 10, caption, size=11, bold=True)

    return Piece(width, 18, 4, draw)


def in_a_row(pieces: Sequence[Piece]) -> Piece:
    """Pieces in series."""

    def draw(canvas: Drawing, x: float, y: float) -> None:
        for index, piece in enumerate(pieces):
            if index:
                canvas.line([(x - _GAP, y), (x, y)])
            piece.draw(canvas, x, y)
            x += piece.width + _GAP

    width = sum(piece.width + _GAP for piece in pieces) - _GAP
    return Piece(width, max(p.above for p in pieces), max(p.below for p in pieces), draw)


def side_by_side(pieces: Sequence[Piece], *, switched: bool = False) -> Piece:
    """Pieces between two rails. If switched, the wires to all but the first are dashed."""
    levels, bottom = [], -_GAP / 2
    for piece in pieces:
        levels.append(bottom + _GAP / 2 + piece.above)
        bottom = levels[-1] + piece.below
    middle = (levels[0] + levels[-1]) / 2
    width = max(piece.width for piece in pieces) + 2 * _GAP * (1 + switched)

    def draw(canvas: Drawing, x: float, y: float) -> None:
        for rail in (x, x + width):
            canvas.line([(rail, y + levels[0] - middle), (rail, y + levels[-1] - middle)])
        for index, (piece, level) in enumerate(zip(pieces, levels, strict=True)):
            start, wire = x + (width - piece.width) / 2, y + level - middle
            canvas.line([(x, wire), (start, wire)], dashed=switched and index > 0)
            canvas.line([(start + piece.width, wire), (x + width, wire)])
            piece.draw(canvas, start, wire)

    return Piece(width, middle, bottom - middle, draw)


def vote(k: int, count: int) -> Piece:
    """The circle that says how many members are needed."""
    text = f"{k}/{count}"
    radius = max(16.0, text_width(text) / 2 + 4)

    def draw(canvas: Drawing, x: float, y: float) -> None:
        tooltip = f"Works while at least {k} of the {count} work"
        canvas.circle(x + radius, y, radius, title=tooltip)
        canvas.text(x + radius, y, text, bold=True, title=tooltip)

    return Piece(2 * radius, radius, radius, draw)


def framed(piece: Piece, caption: str) -> Piece:
    """A piece in a light frame with a caption."""
    shown = shorten(caption, max(60, int(piece.width / 7)))
    width = max(piece.width + 16, text_width(shown, 11) + 12)
    above, below = piece.above + 24, piece.below + 8

    def draw(canvas: Drawing, x: float, y: float) -> None:
        canvas.rect(
            x,
            y - above,
            width,
            above + below,
            fill="none",
            stroke=MUTED,
            stroke_width=0.8,
            radius=6,
        )
        canvas.text(
            x + 6, y - above + 11, shown, anchor="start", size=11, fill=SOFT_INK, title=caption
        )
        start = x + (width - piece.width) / 2
        canvas.line([(x, y), (start, y)])
        canvas.line([(start + piece.width, y), (x + width, y)])
        piece.draw(canvas, start, y)

    return Piece(width, above, below, draw)


TERMINAL = Piece(3, 4, 4, lambda canvas, x, y: canvas.circle(x + 1.5, y, 3.5, fill=INK))
