"""Metrics against their thresholds: over the work, across cases, and along a sweep."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import plotly.graph_objects as go

from workbench.barriers import Risk
from workbench.core.display import figure
from workbench.core.errors import InputError
from workbench.views.barriers.style import PATTERNS, series
from workbench.views.theme import COLOURS, INK, label, new_figure

_PROBABILITY = "Probability during the work"
THRESHOLD_LINE = {"color": INK, "width": 1.5, "dash": "dash"}


@figure.register
def risk_figure(risk: Risk, *, title: str | None = None) -> go.Figure:
    """How each metric grows during the work, with the thresholds."""
    title = title or f"{risk.permit.name}: {risk.verdict}"
    drawn = new_figure(label(title), x="Date and time", y="Probability so far", log_y=True)
    curves = risk.curves[risk.curves["probability"] > 0].groupby("metric", sort=False)
    for number, (metric, curve) in enumerate(curves):
        times, values = list(curve["time"]), curve["probability"].tolist()
        drawn.add_scatter(x=times, y=values, name=label(metric), **series(number))
    _add_thresholds(drawn, [risk], [risk.permit.start, risk.permit.end])
    return drawn


def cases_figure(risks: Mapping[str, Risk], *, title: str = "") -> go.Figure:
    """A group of bars for each metric, with a bar for each named case, under its threshold."""
    thresholds = _thresholds(risks.values())
    places = {metric: place for place, metric in enumerate(thresholds)}
    drawn = new_figure(label(title), x="Metric", y=_PROBABILITY, log_y=True)
    for number, (name, risk) in enumerate(risks.items()):
        table = risk.table
        drawn.add_bar(
            x=[places[metric] for metric in table.index],
            y=table["probability"].tolist(),
            name=label(f"{name}: {risk.verdict}"),
            text=["▲" if status == "above" else "" for status in table["status"]],
            textposition="outside",
            cliponaxis=False,
            marker={
                "color": COLOURS[number % len(COLOURS)],
                "pattern": {
                    "shape": PATTERNS[number % len(PATTERNS)],
                    "solidity": 0.15,
                    "fillmode": "overlay",
                    "fgcolor": "white",
                },
            },
            hovertemplate="%{y:.4g}",
            error_y=_interval(risk),
        )
    drawn.add_scatter(
        x=[x for place in places.values() for x in (place - 0.45, place + 0.45, None)],
        y=[y for threshold in thresholds.values() for y in (threshold, threshold, None)],
        mode="lines",
        line=THRESHOLD_LINE,
        name="Threshold (▲ is above)",
    )
    drawn.update_xaxes(tickvals=list(places.values()), ticktext=list(map(label, places)))
    drawn.update_xaxes(showgrid=False)
    values = [value for risk in risks.values() for value in risk.table["probability"] if value > 0]
    if exponents := [math.log10(value) for value in (*values, *thresholds.values())]:
        limits = [math.floor(min(exponents) - 0.2), max(exponents) + 0.4]
        drawn.update_yaxes(range=limits, dtick=1 if limits[1] - limits[0] < 12 else None)
    return drawn


def sweep_figure(
    risks: Mapping[float, Risk], *, x: str, title: str = "", log_x: bool = True
) -> go.Figure:
    """A line for each metric over the values of one input. `x` titles that axis, with its unit."""
    drawn = new_figure(label(title), x=label(x), y=_PROBABILITY, log_x=log_x, log_y=True)
    values = sorted(risks)
    for number, metric in enumerate(_thresholds(risks.values())):
        chances = [risks[value].table["probability"].get(metric) for value in values]
        drawn.add_scatter(x=values, y=chances, name=label(metric), **series(number))
    _add_thresholds(drawn, risks.values(), [values[0], values[-1]])
    if log_x and values[-1] >= 100 * values[0]:
        drawn.update_xaxes(dtick=1)
    return drawn


def _thresholds(risks: Iterable[Risk]) -> dict[str, float]:
    listed = list(risks)
    if not listed or not all(isinstance(risk, Risk) for risk in listed):
        raise InputError("Give a dict whose values are results of barriers.evaluate.")
    return {name: value for risk in listed for name, value in risk.table["threshold"].items()}


def _interval(risk: Risk) -> dict[str, Any] | None:
    if risk.method == "exact":
        return None
    table = risk.table
    above, below = table["high"] - table["probability"], table["probability"] - table["low"]
    return {"array": above.tolist(), "arrayminus": below.tolist(), "color": INK}


def _add_thresholds(drawn: go.Figure, risks: Iterable[Risk], ends: list[Any]) -> None:
    metrics: dict[float, list[str]] = {}
    for metric, threshold in _thresholds(risks).items():
        metrics.setdefault(threshold, []).append(metric)
    for threshold, names in metrics.items():
        drawn.add_scatter(
            x=ends,
            y=[threshold] * 2,
            mode="lines",
            name=f"Threshold {threshold:.3g} of<br>" + "<br>".join(map(label, names)),
            line=THRESHOLD_LINE | {"width": 1},
            hoverinfo="y",
        )
    drawn.update_yaxes(dtick=1)
    drawn.update_layout(showlegend=True)
