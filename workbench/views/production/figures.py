"""Figures of production: levels, losses and the spread of a year."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from workbench.core.checks import check_choice
from workbench.core.display import figure
from workbench.production import AnnualOutput, Availability, Plant
from workbench.production.model import Product
from workbench.views.production.tables import first_of
from workbench.views.theme import BLUE, COLOURS, INK, label, new_figure

_PATTERNS = ("", "/", ".", "x", "-", "\\")
_MOST_UNITS = 25


def levels_figure(
    results: Mapping[str, Availability],
    title: str = "Share of time at each production level",
) -> go.Figure:
    """The level probabilities of several cases as bars on a log scale, with their intervals."""
    names = [label(name) for name in first_of(results).levels.index]
    plot = new_figure(label(title), x="Production level", y="Probability", log_y=True)
    for index, (name, result) in enumerate(results.items()):
        levels, errors = result.levels, None
        shares = levels["probability"]
        if "low" in levels:
            above, below = levels["high"] - shares, shares - levels["low"]
            errors = {"array": above.tolist(), "arrayminus": below.tolist(), "thickness": 1}
        plot.add_bar(
            x=names,
            y=shares.tolist(),
            name=label(f"{name} ({result.method})"),
            offsetgroup=label(name),
            error_y=errors,
            hovertext=[label(level.description) for level in result.plant.levels],
            marker=_marker(index),
        )
    return plot.update_xaxes(type="category").update_yaxes(dtick=1, minorloglabels="none")


def _marker(index: int) -> dict[str, object]:
    pattern = {"shape": _PATTERNS[index % len(_PATTERNS)], "fillmode": "overlay", "solidity": 0.15}
    return {"color": COLOURS[index % len(COLOURS)], "pattern": pattern}


def _product(plant: Plant, name: str | None) -> Product:
    products = {product.name: product for product in plant.products}
    return plant.products[0] if name is None else products[check_choice("product", name, products)]


@figure.register
def _(result: Availability, *, product: str | None = None) -> go.Figure:
    """The loss of one product by unit and cause."""
    chosen = _product(result.plant, product)
    losses = result.losses[result.losses["product"] == chosen.name]
    by_unit = losses.groupby("unit", sort=False)["loss_per_day"].sum()
    order = by_unit.sort_values(ascending=False, kind="stable").index[:_MOST_UNITS]
    largest = f", the largest {_MOST_UNITS}" * (len(by_unit) > _MOST_UNITS)
    plot = new_figure(
        label(f"Lost {chosen.name} by unit and cause ({result.method}{largest})"),
        x=label(f"Mean loss ({chosen.unit}/d)"),
        height=170 + 24 * len(order),
    )
    causes = list(result.losses["cause"].unique())
    for cause, rows in losses[losses["unit"].isin(order)].groupby("cause", sort=False):
        plot.add_bar(
            x=rows["loss_per_day"].tolist(),
            y=list(map(label, rows["unit"])),
            orientation="h",
            name=label(cause),
            marker=_marker(causes.index(cause)),
        )
    plot.update_yaxes(type="category", categoryarray=list(map(label, order[::-1])))
    return plot.update_layout(barmode="relative", showlegend=True).update_xaxes(minexponent=7)


@figure.register
def _(result: AnnualOutput, *, product: str | None = None) -> go.Figure:
    """The chance that a year's output of one product reaches each amount."""
    chosen = _product(result.plant, product)
    plot = new_figure(
        label(f"A year's {chosen.name}, from {len(result.years):,} simulated years"),
        x=label(f"Output of a year ({chosen.unit})"),
        y="Share of years that reach it",
    )
    shares = np.linspace(0.002, 0.998, 250)
    amounts = np.quantile(result.years[chosen.name], 1 - shares)
    plot.add_scatter(x=amounts.tolist(), y=shares.round(3).tolist(), mode="lines", line_color=BLUE)
    names = ["P90", "P50", "P10"]
    plot.add_scatter(
        x=result.table.loc[chosen.name].loc[names, "output"].tolist(),
        y=[0.9, 0.5, 0.1],
        text=names,
        mode="markers+text",
        textposition="top right",
        marker={"color": INK, "size": 8},
    )
    return plot.update_layout(showlegend=False).update_yaxes(tickformat=".0%")
