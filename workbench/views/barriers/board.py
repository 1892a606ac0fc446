"""The meeting's board: every permit on one timeline, with conflicts and risk over time."""

from datetime import datetime

import numpy as np
import plotly.graph_objects as go

from workbench.barriers import Board, Decision
from workbench.core.display import figure
from workbench.views.barriers.figures import THRESHOLD_LINE
from workbench.views.barriers.style import LOOKS, series
from workbench.views.svg import shorten
from workbench.views.theme import BAD, INK, MUTED, label, new_figure

_ROW_PIXELS, _RISK_PIXELS, _GAP_PIXELS = 48, 230, 30
_MAX_ARROWS = 40


@figure.register
def board_figure(board: Board, *, title: str | None = None) -> go.Figure:
    """Bars for permits and isolations, arrows for conflicts, and each permit's worst metric."""
    rows = {name: number for number, name in enumerate(board.decisions)}
    height = _ROW_PIXELS * len(rows) + _GAP_PIXELS + _RISK_PIXELS
    drawn = new_figure(label(title or board.title), x="Date and time", height=height + 120)
    _add_permits(drawn, board, rows)
    _add_isolations(drawn, board, rows)
    _add_conflicts(drawn, board, rows)
    _add_risk(drawn, board)
    names = [
        f"<b>{label(shorten(name, 24))}</b> ({one.permit.status})<br>"
        f"{label(shorten('; '.join(one.permit.work), 24))}"
        for name, one in board.decisions.items()
    ]
    drawn.update_layout(
        barmode="overlay",
        xaxis={"type": "date", "anchor": "y2"},
        yaxis={
            "domain": [(_RISK_PIXELS + _GAP_PIXELS) / height, 1],
            "range": [len(rows) - 0.4, -0.6],
            "tickvals": list(rows.values()),
            "ticktext": names,
            "showgrid": False,
        },
        yaxis2={
            "domain": [0, _RISK_PIXELS / height],
            "type": "log",
            "dtick": 1,
            "title": {"text": "Worst metric so far<br>(times its threshold)"},
        },
    )
    return drawn


def _bars(spans: list[tuple[datetime, datetime]]) -> dict[str, object]:
    return {
        "base": [start for start, _ in spans],
        "x": [(end - start).total_seconds() * 1000 for start, end in spans],
        "orientation": "h",
        "textposition": "inside",
        "insidetextanchor": "start",
        "textangle": 0,
        "hoverinfo": "text",
    }


def _add_permits(drawn: go.Figure, board: Board, rows: dict[str, int]) -> None:
    for verdict, look in LOOKS.items():
        permits = [one.permit for one in board.decisions.values() if one.verdict == verdict]
        if permits:
            drawn.add_bar(
                y=[rows[one.name] - 0.1 for one in permits],
                width=0.5,
                name=f"{look.sign} {verdict}",
                text=[f"{look.sign} {verdict}"] * len(permits),
                textfont={"color": INK},
                hovertext=[
                    label(f"{x.name}, {x.start:%H:%M} to {x.end:%H:%M}. {x.description}")
                    for x in permits
                ],
                marker={"color": _tint(look.colour), "line": {"color": look.colour, "width": 2}},
                **_bars([(one.start, one.end) for one in permits]),
            )


def _tint(colour: str) -> str:
    return f"rgba({', '.join(str(part) for part in bytes.fromhex(colour[1:]))}, 0.25)"


def _add_isolations(drawn: go.Figure, board: Board, rows: dict[str, int]) -> None:
    groups: dict[tuple[str, datetime, datetime], list[str]] = {}
    for name, decision in board.decisions.items():
        for one in decision.permit.isolations:
            groups.setdefault((name, one.start, one.end), []).append(one.component)
    if groups:
        texts = [label(f"isolates {', '.join(components)}") for components in groups.values()]
        drawn.add_bar(
            y=[rows[name] + 0.33 for name, _, _ in groups],
            width=0.32,
            name="Isolation",
            text=texts,
            hovertext=texts,
            textfont={"color": "white", "size": 10},
            constraintext="none",
            marker={"color": INK, "opacity": 0.75},
            **_bars([(start, end) for _, start, end in groups]),
        )


def _add_conflicts(drawn: go.Figure, board: Board, rows: dict[str, int]) -> None:
    """An arrow from the permit that raises a metric to the permit whose metric it is."""
    conflicts = board.conflicts.sort_values("serious", ascending=False, kind="stable")
    shown = list(conflicts.head(_MAX_ARROWS).itertuples())
    in_legend = set()
    for number, one in enumerate(shown):
        victim, other = board[one.permit].permit, board[one.other].permit
        start = max(victim.start, min([other.start, *(x.start for x in other.isolations)]))
        end = min(victim.end, max([other.end, *(x.end for x in other.isolations)]))
        # Spread over the later part of the overlap, clear of each other and of the bars' texts.
        time = start + (end - start) * (0.6 + 0.38 * (number + 1) / (len(shown) + 1))
        down = 1 if rows[one.permit] > rows[one.other] else -1
        colour = BAD if one.serious else MUTED
        name = "Conflict" if one.serious else "Raises a metric,<br>within its threshold"
        drawn.add_scatter(
            x=[time, time],
            y=[rows[one.other] - 0.1, rows[one.permit] - 0.1],
            mode="lines+markers",
            line={"color": colour, "width": 2, "dash": "solid" if one.serious else "dot"},
            marker={
                "color": colour,
                "symbol": ["circle", "triangle-down" if down > 0 else "triangle-up"],
                "size": [6, 13],
                "opacity": 1,
            },
            name=name,
            legendgroup=name,
            showlegend=name not in in_legend,
            hoverinfo="text",
            hovertext=label(f"{one.other} {one.how}, which raises {one.metric} of {one.permit}"),
        )
        in_legend.add(name)
    if len(conflicts) > _MAX_ARROWS:
        remark = f"{_MAX_ARROWS} of {len(conflicts)} conflicts are drawn; the table has them all"
        drawn.update_layout(title={"subtitle": {"text": remark}})


def _add_risk(drawn: go.Figure, board: Board) -> None:
    for number, (name, decision) in enumerate(board.decisions.items()):
        if len(decision.table):
            times, shares = _worst_share(decision)
            drawn.add_scatter(x=times, y=shares, yaxis="y2", name=label(name), **series(number))
    ends = [board.table["start"].min(), board.table["end"].max()]
    drawn.add_scatter(
        x=ends, y=[1, 1], yaxis="y2", mode="lines", line=THRESHOLD_LINE, name="Threshold"
    )


def _worst_share(decision: Decision) -> tuple[list[datetime], list[float]]:
    """The curve of the metric that ends nearest to its threshold, or furthest beyond it."""
    table = decision.table
    metric = (table["probability"] / table["threshold"]).idxmax()
    curve = decision.curves[decision.curves["metric"] == metric].query("probability > 0")
    shares = np.asarray(curve["probability"]) / table.loc[metric, "threshold"]
    return list(curve["time"]), shares.tolist()
