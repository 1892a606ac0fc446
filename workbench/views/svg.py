"""A small SVG canvas for diagrams, which grows to fit what is drawn on it."""

import math
from collections.abc import Sequence
from html import escape

from workbench.views.theme import FONT, INK, MUTED, PAPER

Point = tuple[float, float]

_MARGIN = 12
_ARROW_LENGTH, _ARROW_HALF_WIDTH = 8.0, 3.5
_TALLEST = 900  # Pixels. A taller drawing scrolls.
_SMALLEST_SCALE = 0.6  # A wider drawing scrolls, so that its text stays legible.


def text_width(text: str, size: float = 12) -> float:
    """About how wide a text is drawn."""
    return 0.6 * size * len(text)


def shorten(text: str, length: int) -> str:
    """The text cut to a length, with an ellipsis if it was longer."""
    return text if len(text) <= length else text[: length - 1] + "…"


def _attribute(name: str, value: object) -> str:
    text = f"{value:.1f}".removesuffix(".0") if isinstance(value, float) else escape(str(value))
    return f' {name.replace("_", "-")}="{text}"'


def _stroke(colour: str, width: float, dashed: bool) -> dict[str, object]:
    return {"stroke": colour, "stroke_width": width, "stroke_dasharray": "5 3" if dashed else None}


class Drawing:
    """Shapes in pixels, with y downwards. `title` is a tooltip. All text is escaped."""

    def __init__(self, description: str = "Diagram") -> None:
        self._description = description
        self._elements: list[str] = []
        self._xs: list[float] = []
        self._ys: list[float] = []

    def _add(self, tag: str, corners: Sequence[Point], inner: str, **attributes: object) -> None:
        self._xs += [x for x, _ in corners]
        self._ys += [y for _, y in corners]
        listed = "".join(_attribute(*item) for item in attributes.items() if item[1] is not None)
        self._elements.append(f"<{tag}{listed}>{inner}</{tag}>")

    def rect(
        self,
        x: float,
        y: float,
        width: float,
        height: float,
        *,
        fill: str = PAPER,
        stroke: str = INK,
        stroke_width: float = 1.2,
        radius: float = 0,
        dashed: bool = False,
        title: str = "",
    ) -> None:
        """A rectangle from its top left corner."""
        corners = [(x, y), (x + width, y + height)]
        shape = {"x": x, "y": y, "width": width, "height": height, "rx": radius or None}
        style = _stroke(stroke, stroke_width, dashed)
        self._add("rect", corners, _tooltip(title), fill=fill, **shape, **style)

    def circle(
        self,
        x: float,
        y: float,
        radius: float,
        *,
        fill: str = PAPER,
        stroke: str = INK,
        stroke_width: float = 1.2,
        dashed: bool = False,
        title: str = "",
    ) -> None:
        """A circle around its centre."""
        corners = [(x - radius, y - radius), (x + radius, y + radius)]
        style = _stroke(stroke, stroke_width, dashed)
        self._add("circle", corners, _tooltip(title), cx=x, cy=y, r=radius, fill=fill, **style)

    def path(
        self,
        commands: str,
        corners: Sequence[Point] = (),
        *,
        fill: str = "none",
        stroke: str = INK,
        stroke_width: float = 1.2,
        dashed: bool = False,
        title: str = "",
    ) -> None:
        """Any SVG path. The canvas grows to hold `corners`."""
        style = _stroke(stroke, stroke_width, dashed)
        self._add("path", corners, _tooltip(title), d=commands, fill=fill, **style)

    def line(
        self,
        points: Sequence[Point],
        *,
        arrow: bool = False,
        stroke: str = INK,
        stroke_width: float = 1.2,
        dashed: bool = False,
        title: str = "",
    ) -> None:
        """Straight pieces through the points, with an arrowhead at the last if wanted."""
        self.path(
            _through(points),
            points,
            stroke=stroke,
            stroke_width=stroke_width,
            dashed=dashed,
            title=title,
        )
        if arrow:
            self.arrowhead(points[-2], points[-1], fill=stroke)

    def arrowhead(self, start: Point, tip: Point, *, fill: str = INK) -> None:
        """An arrowhead at `tip`, pointing away from `start`."""
        angle = math.atan2(tip[1] - start[1], tip[0] - start[0])
        dx, dy = math.cos(angle), math.sin(angle)
        x, y = tip[0] - _ARROW_LENGTH * dx, tip[1] - _ARROW_LENGTH * dy
        wings = [(x + side * dy, y - side * dx) for side in (_ARROW_HALF_WIDTH, -_ARROW_HALF_WIDTH)]
        self._add("path", wings, "", d=_through([tip, *wings]) + "Z", fill=fill)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        *,
        anchor: str = "middle",
        size: float = 12,
        fill: str = INK,
        bold: bool = False,
        title: str = "",
    ) -> None:
        """One line of text, centred on y. `anchor` is "start", "middle" or "end"."""
        width = text_width(text, size)
        left = x - width * {"start": 0, "middle": 0.5, "end": 1}[anchor]
        self._add(
            "text",
            [(left, y - size * 0.7), (left + width, y + size * 0.7)],
            escape(text) + _tooltip(title),
            x=x,
            y=y + 0.35 * size,
            text_anchor=anchor,
            font_size=size,
            font_weight="600" if bold else None,
            fill=fill,
        )

    def html(self) -> str:
        """The drawing on a white card, which reads the same in light and dark themes."""
        left, top = min(self._xs, default=0) - _MARGIN, min(self._ys, default=0) - _MARGIN
        width = max(self._xs, default=0) + _MARGIN - left
        height = max(self._ys, default=0) + _MARGIN - top
        # Many systems hide scroll bars, so a frame shows that the drawing goes on.
        frame = f";max-height:{_TALLEST}px;border:1px solid {MUTED}"
        return (
            '<div class="tex2jax_ignore mathjax_ignore" '
            f'style="overflow:auto{frame if height > _TALLEST else ""}">'
            f'<svg xmlns="http://www.w3.org/2000/svg" role="img" '
            f'aria-label="{escape(self._description)}" width="{width:.0f}" '
            f'viewBox="{left:.0f} {top:.0f} {width:.0f} {height:.0f}" '
            f'style="background:{PAPER};border-radius:6px;font-family:{FONT};height:auto;'
            f'max-width:100%;min-width:{_SMALLEST_SCALE * width:.0f}px">'
            f"{''.join(self._elements)}</svg></div>"
        )


def _through(points: Sequence[Point]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)


def _tooltip(title: str) -> str:
    return f"<title>{escape(title)}</title>" if title else ""
