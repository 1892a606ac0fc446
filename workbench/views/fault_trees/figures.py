"""Figures of the probability of failure on demand, and of uncertainty."""

import math

import numpy as np
import plotly.graph_objects as go

from workbench.core.display import figure
from workbench.reliability.fault_trees.demand import SIL_LIMITS, Demand
from workbench.reliability.fault_trees.sampling import Uncertainty
from workbench.views.tables import number
from workbench.views.theme import BLUE, INK, MUTED, VERMILION, label, new_figure

_BINS = 50


@figure.register
def _(result: Demand, *, bands: bool = True) -> go.Figure:
    log = result.average > 0
    title = label(result.title) if bands else "Probability of the top event over the mission"
    plot = new_figure(title, x="Time (h)", y="Probability", log_y=log)
    times, floor = result.curve.index, result.average / 50
    # On a log scale a fall to 0 would leave a gap, so it is drawn to below the axis instead.
    values = np.maximum(result.curve.to_numpy(), floor / 10)
    plot.add_scatter(x=times, y=values, mode="lines", name="At the time")
    plot.add_scatter(
        x=[times[0], times[-1]],
        y=[result.average] * 2,
        mode="lines",
        line={"dash": "dash", "color": VERMILION},
        name=f"Average, {number(result.average, 3)}",
    )
    if log:
        low, high = math.log10(floor), min(math.log10(result.peak) + 0.5, 0.05)
        plot.update_yaxes(range=[low, high])
        if bands:
            _sil_bands(plot, low, high)
    return plot.update_layout(legend={"orientation": "h", "y": -0.2}, margin_r=60)


def _sil_bands(plot: go.Figure, low: float, high: float) -> None:
    for sil, limit in enumerate(SIL_LIMITS, start=1):
        top = min(math.log10(limit), high)
        bottom = low if sil == len(SIL_LIMITS) else max(math.log10(limit) - 1, low)
        if top - bottom > 0.12:
            shade = {"fillcolor": MUTED, "opacity": 0.14 if sil % 2 else 0.04, "line_width": 0}
            plot.add_hrect(10**bottom, 10**top, layer="below", **shade)
            place = {"xref": "paper", "x": 1, "xanchor": "left", "y": (top + bottom) / 2}
            plot.add_annotation(text=f"SIL {sil}", showarrow=False, **place)


@figure.register
def _(result: Uncertainty) -> go.Figure:
    samples = result.samples
    log = bool(samples.min() > 0 and samples.max() > 20 * samples.min())
    counts, edges = np.histogram(np.log10(samples) if log else samples, _BINS)
    plot = new_figure(label(result.title), x="Probability", y="Share of samples", log_x=log)
    if log:
        plot.update_xaxes(dtick="D2" if np.ptp(edges) < 3 else max(1, round(np.ptp(edges) / 8)))
    shares = counts / len(samples)
    plot.add_scatter(
        x=np.repeat(10**edges if log else edges, 2),
        y=np.concatenate([[0], np.repeat(shares, 2), [0]]),
        mode="lines",
        fill="tozeroy",
        line={"color": BLUE, "width": 1},
        name="Samples",
    )
    dashes = {"5th percentile": "dot", "median": "dash", "mean": "solid", "95th percentile": "dot"}
    for name, dash in dashes.items():
        value = result.table.loc[name, "probability"]
        line = {"dash": dash, "color": VERMILION if name == "mean" else INK, "width": 1.5}
        words = f"{name.capitalize()}, {number(value, 3)}"
        plot.add_scatter(
            x=[value] * 2, y=[0, 1.05 * shares.max()], mode="lines", line=line, name=words
        )
    return plot
