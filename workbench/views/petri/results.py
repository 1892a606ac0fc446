"""Figures and sentences for the results of a net."""

import math

import pandas as pd
import plotly.graph_objects as go

from workbench.core.display import figure, render
from workbench.core.errors import InputError
from workbench.petri import Curves, Measures, Simulation
from workbench.petri.survey import Survey
from workbench.views.prose import escape
from workbench.views.tables import number, result_html
from workbench.views.theme import BLUE, label, new_figure

_DASHES = ("solid", "dash", "dot", "dashdot")
_MOST_BARS = 25


@figure.register
def _(curves: Curves, *, time_unit: str = "", log_y: bool = False) -> go.Figure:
    names = list(curves.table.columns)
    units = {curves.units.get(name, "") for name in names}
    y = str(names[0]).capitalize() if len(names) == 1 else "Value"
    y += f" ({units.pop()})" if len(units) == 1 and "" not in units else ""
    x = f"Time ({time_unit or 'in the unit of the net'})"
    plot = new_figure(
        label(f"{curves.title} ({curves.method})"), x=label(x), y=label(y), log_y=log_y
    )
    table = curves.table.sort_index()
    for index, name in enumerate(names):
        plot.add_scatter(
            x=table.index.tolist(),
            y=table[name].tolist(),
            name=label(name),
            mode="lines" if len(table) > 1 else "markers",
            line={"dash": _DASHES[index % len(_DASHES)]},
        )
    return plot


@figure.register
def _(measures: Measures, *, log_x: bool = False) -> go.Figure:
    return _points(measures.title, measures.table["value"], "Value", log_x)


@figure.register
def _(simulation: Simulation, *, log_x: bool = False) -> go.Figure:
    table = simulation.table
    plot = _points(simulation.title, table["mean"], "Mean, with its confidence interval", log_x)
    above, below = table["high"] - table["mean"], table["mean"] - table["low"]
    return plot.update_traces(error_x={"array": above.tolist(), "arrayminus": below.tolist()})


def _points(title: str, values: pd.Series, axis: str, log_x: bool) -> go.Figure:
    plot = new_figure(label(title), x=axis, log_x=log_x, height=150 + 28 * len(values))
    plot.add_scatter(x=values.tolist(), y=list(map(label, values.index)), mode="markers")
    return plot.update_yaxes(type="category", autorange="reversed")


@figure.register
def _(survey: Survey) -> go.Figure:
    if survey.averages is None:
        raise InputError("This net has no long-run averages to plot. Display its figures instead.")
    places = survey.averages[survey.averages["measure"] == "mean tokens"]
    fullest = places.sort_values("value", ascending=False, kind="stable").head(_MOST_BARS)
    title = "Places in the long run" + f" (the fullest {_MOST_BARS})" * (len(places) > _MOST_BARS)
    plot = new_figure(title, x="Mean number of tokens", height=140 + 22 * len(fullest))
    plot.add_bar(
        x=fullest["value"].tolist(),
        y=list(map(label, fullest["name"])),
        orientation="h",
        marker_color=BLUE,
    )
    return plot.update_yaxes(type="category", autorange="reversed")


@render.register
def _(survey: Survey) -> str:
    return result_html(survey, survey.table.rename(index=lambda name: name.replace("_", " ")), 7)


def headline(survey: Survey, horizon: float | None = None) -> str:
    """A survey's findings as Markdown, with the reason for each figure that is missing."""
    by_when = "the horizon" if horizon is None else f"time {horizon:,.10g}"
    wording = {
        "tangible_markings": "Tangible markings, in which time passes",
        "dead_markings": "Dead markings, in which nothing can fire",
        "markings_meeting_condition": "Reachable markings that meet the condition",
        "long_run_probability": "Long-run probability of the condition",
        "mean_time_to_condition": "Mean time until it first holds",
        "probability_by_horizon": f"Probability of reaching it by {by_when}",
    }
    rows = survey.table.to_dict("index")
    return "\n".join(
        f"- {words}: {_finding(rows[key])}" for key, words in wording.items() if key in rows
    )


def _finding(row: dict) -> str:
    value, remark = row["value"], escape(row["remark"])
    if pd.isna(value):
        return f"not available. {remark}"
    if row["method"] == "simulated":
        interval = f"95% interval {number(row['low'])} to {number(row['high'])}"
        return f"**{number(value)}** (simulated, {interval}). {remark}".strip()
    return f"**{'infinite' if math.isinf(value) else number(value, 7)}**. {remark}".strip()
