"""The figures of the hydraulics, the indicators and the improvements."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from workbench.core.checks import check_choice
from workbench.core.display import figure
from workbench.supply import Allocation, FlowLimits, Improvements, PressureProfile, Study
from workbench.views.supply.movement import DASHES
from workbench.views.theme import BAD, BLUE, INK, MUTED, ORANGE, label, new_figure

_PATTERNS = ("", "/", ".", "x", "-")
_MOST_POINTS = 1500


@figure.register
def _(profile: PressureProfile) -> go.Figure:
    chart = new_figure("Pressure along the line", x="Distance (km)", y="Pressure (MPa)")
    table = profile.table
    chart.add_scatter(
        x=np.repeat(table["distance_km"].to_numpy(), 2),
        y=table[["inlet_mpa", "outlet_mpa"]].to_numpy().ravel(),
        mode="lines+markers",
        name="Pressure",
    )
    for column, name, symbol, colour in (
        ("max_outlet_mpa", "Highest outlet allowed", "triangle-down-open", MUTED),
        ("min_inlet_mpa", "Lowest inlet allowed", "triangle-up-open", BAD),
    ):
        marker = {"symbol": symbol, "size": 12, "color": colour, "line": {"width": 2}}
        chart.add_scatter(
            x=table["distance_km"], y=table[column], mode="markers", marker=marker, name=name
        )
    ticks = [f"{km:g}<br>{label(name)}" for name, km in table["distance_km"].items()]
    return chart.update_xaxes(tickvals=table["distance_km"], ticktext=ticks)


@figure.register
def _(limits: FlowLimits) -> go.Figure:
    chart = new_figure(
        "The most that each segment can carry", x="State of the pump stations", y="Flow (m³/h)"
    )
    most = limits.table.drop(columns=["set", "source"]).groupby("state", sort=False).max()
    for index, (name, flows) in enumerate(most.items()):
        marker = {"symbol": 100 + index, "size": max(17 - 4 * index, 5), "line": {"width": 2}}
        chart.add_scatter(x=most.index, y=flows, mode="markers", marker=marker, name=label(name))
    return chart.update_yaxes(rangemode="tozero")


def _distributions(title: str, curves: dict[str, tuple[ArrayLike, ArrayLike]]) -> go.Figure:
    """Cumulative probabilities, without the last step to 1 at full supply, as in the paper."""
    chart = new_figure(
        title, x="Share of the demand delivered (%)", y="Probability of this or less", log_y=True
    )
    for index, (name, curve) in enumerate(curves.items()):
        shares, probabilities = map(np.asarray, curve)
        shares, probabilities = shares[shares < 1], probabilities[shares < 1]
        # The thinning is geometric, so the rare low tail keeps every step.
        kept = np.unique(np.geomspace(1, len(shares) or 1, _MOST_POINTS).round().astype(int)) - 1
        kept = kept if len(shares) > _MOST_POINTS else np.arange(len(shares))
        chart.add_scatter(
            x=[*(100 * shares[kept]).round(4), 100] if len(shares) else [],
            y=[*probabilities[kept], *probabilities[-1:]],
            mode="lines",
            line={"shape": "hv", "dash": DASHES[index % len(DASHES)]},
            name=label(name),
        )
    if not any(len(trace.x) for trace in chart.data):
        place = {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}
        chart.add_annotation(text="No trial was short.", showarrow=False, **place)
    # Whole decades, or a curve with few steps would have no tick beside it.
    decades = np.log10([y for trace in chart.data for y in trace.y] or [0.01, 1.0])
    span = [np.floor(decades.min()) - 0.1, np.ceil(decades.max()) + 0.1]
    return chart.update_yaxes(range=span, dtick="D2", tickformat=".1~g")


@figure.register
def _(study: Study) -> go.Figure:
    table = study.trajectories
    counts = table["trials"].groupby(table["ps"].round(6).where(table["shortage_m3"] > 1, 1)).sum()
    curve = (counts.index, counts.cumsum() / study.trials)
    return _distributions("Distribution of PS", {"PS": curve})


@figure.register
def _(allocation: Allocation, *, kind: str = "stations") -> go.Figure:
    check_choice("kind", kind, ("stations", "products", "amounts", "shares"))
    rule = label(allocation.rule)
    if kind == "amounts":
        return _amounts(allocation.deliveries, rule)
    if kind == "shares":
        return _shares(allocation.deliveries, rule)
    table = allocation.distribution
    shown, title = (("PS", "DS"), "PS and DS") if kind == "stations" else (("RS",), "RS")
    curves = {
        "PS" if indicator == "PS" else f"{indicator} of {name}": (
            rows["share"],
            rows["cumulative_probability"],
        )
        for (indicator, name), rows in table.groupby(["indicator", "name"], sort=False)
        if indicator in shown
    }
    return _distributions(f"Distribution of {title}, under {rule}", curves)


def _amounts(table: pd.DataFrame, rule: str) -> go.Figure:
    chart = new_figure(f"Least and mean delivery, under {rule}", y="Delivered (t)", height=460)
    places = [[label(name) for name in table.index.get_level_values(level)] for level in (0, 1)]
    chart.add_bar(x=places, y=table["minimum_t"], name="Least in any trial", marker_color=BLUE)
    chart.add_bar(
        x=places,
        y=table["mean_t"] - table["minimum_t"],
        name="From there to the mean",
        marker={"color": ORANGE, "pattern": {"shape": "/", "fillmode": "overlay"}},
    )
    chart.update_layout(barmode="stack").update_xaxes(tickangle=-90)
    return chart.update_yaxes(tickformat=",")


def _shares(table: pd.DataFrame, rule: str) -> go.Figure:
    chart = new_figure(f"Mean shortfall, under {rule}", x="Station", y="Demand not delivered (%)")
    for index, (product, rows) in enumerate(table.groupby("product", sort=False)):
        chart.add_bar(
            x=[label(name) for name in rows.index.get_level_values("station")],
            y=100 * (1 - rows["mean"]),
            name=label(product),
            marker_pattern={"shape": _PATTERNS[index % len(_PATTERNS)], "fillmode": "overlay"},
        )
    return chart.update_xaxes(type="category")


@figure.register
def _(result: Improvements) -> go.Figure:
    table = result.table.iloc[::-1]
    chart = new_figure(
        "What would cut the mean shortage most",
        x="Cut in the mean shortage (m³), with its interval",
        height=130 + 24 * len(table),
    )
    above, below = table["high"] - table["cut_m3"], table["cut_m3"] - table["low"]
    chart.add_bar(
        x=table["cut_m3"],
        y=[label(f"{row.where}: {row.measure}") for row in table.itertuples()],
        orientation="h",
        error_x={"array": above, "arrayminus": below, "color": INK, "thickness": 1.2},
    )
    return chart.update_yaxes(type="category")
