"""The one look of every figure.

The colours are Okabe and Ito's, which stay distinct for colour-blind readers. A figure brings its
own white background, so it reads the same in JupyterLab's light and dark themes.
"""

import html
from typing import Any

import plotly.graph_objects as go

BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
COLOURS = (BLUE, ORANGE, GREEN, VERMILION, "#CC79A7", "#56B4E9", "#3B3B3B", "#B8A800")
GOOD, WARNING, BAD, MUTED = GREEN, ORANGE, VERMILION, "#8A939B"
INK, GRID, PAPER = "#1F2933", "#E4E8EC", "#FFFFFF"
FONT = "system-ui, -apple-system, 'Segoe UI', Helvetica, Arial, sans-serif"

_AXIS = {
    "gridcolor": GRID,
    "linecolor": MUTED,
    "showline": True,
    "zeroline": False,
    "ticks": "outside",
    "tickcolor": MUTED,
    "automargin": True,
    "exponentformat": "power",
    "minexponent": 4,
    "separatethousands": True,
    "title": {"standoff": 8, "font": {"size": 13}},
}
# Whole labels, since a bare "2" between decades misleads; and few, or they would overlap.
_LOG_AXIS = {"type": "log", "exponentformat": "e", "minorloglabels": "complete", "nticks": 4}
_TEMPLATE = go.layout.Template(
    layout={
        "colorway": COLOURS,
        "colorscale": {"sequential": [[0, "#F2F7FB"], [1, BLUE]]},
        "font": {"family": FONT, "size": 13, "color": INK},
        "title": {"x": 0.01, "xanchor": "left", "font": {"size": 15}},
        "paper_bgcolor": PAPER,
        "plot_bgcolor": PAPER,
        "margin": {"l": 60, "r": 24, "t": 56, "b": 48},
        "hoverlabel": {"namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
)


def label(text: object) -> str:
    """Users' text made safe for a figure, where plotly would read tags and `$` as markup."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def new_figure(
    title: str = "",
    *,
    x: str = "",
    y: str = "",
    log_x: bool = False,
    log_y: bool = False,
    height: int = 400,
) -> go.Figure:
    """An empty plotly figure in the workbench's look. `x` and `y` title the axes, with units."""
    layout: dict[str, Any] = {"template": _TEMPLATE, "title": {"text": title}, "height": height}
    for axis, text, is_log in (("xaxis", x, log_x), ("yaxis", y, log_y)):
        layout[axis] = {"title": {"text": text}}
        if is_log:
            layout[axis] |= _LOG_AXIS
    return go.Figure(layout=layout)
