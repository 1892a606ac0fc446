"""A card's small chart of risk over the work.

It is plain SVG because a browser takes several times longer to draw a plotly figure than the
solver takes to answer, and a what-if panel draws it at every move of a slider.
"""

import math

from workbench.barriers import Risk
from workbench.views.svg import Drawing, Point, shorten
from workbench.views.theme import COLOURS, GRID, INK

_WIDTH, _HEIGHT, _LINE = 440, 170, 15
_MOST_CURVES = 6
_DECADES_SHOWN = 3  # Below the highest figure or the threshold, unless a curve ends lower.
_MOST_TICKS = 6

Curves = dict[str, list[Point]]


def growth_html(risk: Risk) -> str:
    """The metrics nearest to their thresholds, as multiples of them, or "" if all are zero."""
    hours, curves = risk.permit.hours, _curves(risk)
    if not curves or not hours:
        return ""
    ends = [0.0, *(points[-1][1] for points in curves.values())]
    top = math.floor(max(ends)) + 1
    bottom = min(top - _DECADES_SHOWN, math.floor(min(ends) - 0.5))

    def place(hour: float, exponent: float) -> Point:
        return _WIDTH * hour / hours, _HEIGHT * (top - exponent) / (top - bottom)

    drawing = Drawing(f"The metrics of {risk.permit.name} during its work")
    drawing.text(
        -40, -20, "Each metric so far, as a multiple of its threshold", anchor="start", bold=True
    )
    stride = math.ceil((top - bottom) / _MOST_TICKS)
    for exponent in range(bottom + -bottom % stride, top + 1, stride):
        left, right = place(0, exponent), place(hours, exponent)
        drawing.line([left, right], stroke=GRID if exponent else INK, dashed=not exponent)
        drawing.text(-6, left[1], f"{10.0**exponent:g}", anchor="end", size=11)
    for hour in (hours * quarter / 4 for quarter in range(5)):
        drawing.line([place(hour, top), place(hour, bottom)], stroke=GRID)
        drawing.text(place(hour, bottom)[0], _HEIGHT + 12, f"{hour:.3g}", size=11)
    drawing.text(_WIDTH / 2, _HEIGHT + 28, "Time into the work (h)")
    order, label_y = list(risk.table.index), -math.inf
    for name, points in curves.items():
        colour = COLOURS[order.index(name) % len(COLOURS)]
        line = [place(*point) for point in _above(points, bottom)]
        drawing.line(line, stroke=colour, stroke_width=2, title=name)
        drawing.circle(*line[-1], 3, fill=colour, stroke=colour)
        label_y = max(line[-1][1], label_y + _LINE)
        drawing.line([line[-1], (_WIDTH + 18, label_y)], stroke=colour)
        text = f"{shorten(name, 24)} × {10 ** points[-1][1]:.3g}"
        drawing.text(_WIDTH + 22, label_y, text, anchor="start", title=name)
    return drawing.html()


def _above(points: list[Point], floor: float) -> list[Point]:
    """A rising curve from where it crosses the floor."""
    first = next(number for number, point in enumerate(points) if point[1] >= floor)
    if not first:
        return points
    (before, low), (after, high) = points[first - 1 : first + 1]
    return [(before + (after - before) * (floor - low) / (high - low), floor), *points[first:]]


def _curves(risk: Risk) -> Curves:
    """Hours, and the logarithm of the multiple of the threshold. The highest curve comes first."""
    thresholds = risk.table["threshold"].to_dict()
    curves: Curves = {}
    for name, time, chance in risk.curves.itertuples(index=False):
        if chance > 0:
            hour = (time - risk.permit.start).total_seconds() / 3600
            exponent = math.log10(chance) - math.log10(thresholds[name])
            curves.setdefault(name, []).append((hour, min(exponent, 300)))
    return dict(sorted(curves.items(), key=lambda item: -round(item[1][-1][1], 9))[:_MOST_CURVES])
