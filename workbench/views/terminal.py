"""Figures of the terminal study."""

from typing import Any

import plotly.graph_objects as go

from workbench.core.checks import check_choice, check_integer
from workbench.core.display import figure, render
from workbench.reliability.terminal.model import Terminal
from workbench.reliability.terminal.result import Curves, Ranking
from workbench.views.tables import callout, table_html
from workbench.views.theme import COLOURS, label, new_figure

__all__ = ["readings_figure"]

_DASHES = ("solid", "dash", "dashdot", "dot", "longdash")


@render.register
def _terminal(plant: Terminal) -> str:
    caption = f"<strong>What each state needs of the {len(plant.segments):,} segments</strong>"
    return table_html(plant.summary(), caption) + "".join(map(callout, plant.notes))


def _curve_figure(title: str, measure: str) -> go.Figure:
    small = check_choice("measure", measure, ("unreliability", "reliability")) == "unreliability"
    y = "Probability of having failed" if small else "Reliability"
    plot = new_figure(title, x="Time (years)", y=y, log_x=small, log_y=small)
    plot.update_layout(hovermode="x unified", showlegend=True)
    return plot if small else plot.update_yaxes(range=[-0.02, 1.02])


def _add_curve(plot: go.Figure, curves: Curves, state: str, measure: str, name: str) -> None:
    values = (curves.table if measure == "reliability" else curves.unreliability)[state]
    drawn = len(plot.data)
    plot.add_scatter(
        x=values.index,
        y=values,
        name=label(name),
        mode="lines" if len(values) > 1 else "markers",
        line={"dash": _DASHES[drawn % len(_DASHES)], "color": COLOURS[drawn % len(COLOURS)]},
        hovertemplate="%{y:.6~g}",
    )


@figure.register
def _curves(curves: Curves, *, measure: str = "unreliability") -> go.Figure:
    plot = _curve_figure(curves.title.replace("Reliability", str(measure).capitalize()), measure)
    for state in curves.table:
        _add_curve(plot, curves, state, measure, state)
    return plot


def readings_figure(
    readings: dict[str, Curves], state: str, *, measure: str = "reliability"
) -> go.Figure:
    """One state's curve under each reading of redundancy, from {reading: its curves}."""
    plot = _curve_figure(f"State {label(state)} under each reading of redundancy", measure)
    for reading, curves in readings.items():
        check_choice("state", state, list(curves.table))
        _add_curve(plot, curves, state, measure, f"by {reading}")
    return plot


@figure.register
def _ranking(ranking: Ranking, *, count: Any = 10) -> go.Figure:
    top = ranking.table.head(check_integer("count", count, at_least=1))
    names = [
        label(name) + (f" and {alike - 1:,} like it" if alike > 1 else "")
        for name, alike in top.alike.items()
    ]
    x = "Share of the unreliability that one perfect segment would remove"
    plot = new_figure(label(ranking.title), x=x, height=150 + 32 * len(top))
    plot.add_bar(
        x=top.criticality,
        y=names,
        orientation="h",
        text=[f"{100 * share:.3g}%" for share in top.criticality],
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    plot.update_xaxes(tickformat=".3~p", range=[0, 1.15 * top.criticality.max() or 1])
    return plot.update_yaxes(autorange="reversed", type="category")
