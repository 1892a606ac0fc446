"""Figures of curves, importance and cut sets, for block diagrams and fault trees alike."""

from decimal import Decimal

import numpy as np
import plotly.graph_objects as go

from workbench.core.checks import check_choice, check_integer
from workbench.core.display import figure
from workbench.core.errors import InputError
from workbench.core.laws import Floats
from workbench.reliability.blocks.measures import Measure
from workbench.reliability.logic.listing import CutSets, count_in_words
from workbench.reliability.logic.ranking import Importance, highest_first
from workbench.views.svg import shorten
from workbench.views.tables import number
from workbench.views.theme import BAD, BLUE, label, new_figure

_MEASURES = {
    "criticality": "Criticality importance",
    "birnbaum": "Birnbaum importance",
    "fussell_vesely": "Fussell-Vesely importance",
    "diagnostic": "Diagnostic importance",
    "raw": "Risk achievement worth",
    "rrw": "Risk reduction worth",
}


def spans_decades(values: Floats) -> bool:
    """Whether the values are all small, and far enough apart to need a log scale."""
    positive = values[np.isfinite(values) & (values > 0)]
    return len(positive) > 1 and positive.max() > 1000 * positive.min() and positive.max() < 0.5


@figure.register
def _(result: Measure, *, log_x: bool = False, log_y: bool | None = None) -> go.Figure:
    if result.table.index.name != "time":
        raise InputError(f"{result.title} is one number, and has no plot. Display it instead.")
    curve = result.table[result.name].sort_index()
    units = {key: f" ({label(unit)})" for key, unit in result.units.items()}
    plot = new_figure(
        label(result.title),
        x=f"Time{units.get('time', '')}",
        y=result.name.capitalize() + units.get(result.name, ""),
        log_x=log_x,
        log_y=spans_decades(curve.to_numpy()) if log_y is None else log_y,
    )
    mode = "lines" if len(curve) > 12 else "lines+markers"
    return plot.add_scatter(x=curve.index, y=curve.to_numpy(), mode=mode, name=result.name)


@figure.register
def _(result: Importance, *, measure: str = "criticality", count: int = 15) -> go.Figure:
    check_choice("measure", measure, _MEASURES)
    ranked = result.table[measure].iloc[highest_first(result.table[measure])]
    shown = ranked.head(check_integer("count", count, at_least=1))
    values = shown.to_numpy()
    finite = np.isfinite(values)
    bound = measure == "fussell_vesely" and result.method == "bounded"
    plot = new_figure(
        label(result.title)
        + (f": the first {len(shown)} of {len(ranked):,}") * (len(shown) < len(ranked)),
        x=_MEASURES[measure] + " (upper bound)" * bound,
        height=130 + 26 * len(shown),
    )
    plot.add_bar(
        # An infinite worth gets the longest bar, and says so in its text.
        x=np.where(finite, values, 1.15 * values[finite].max(initial=1)),
        y=np.arange(len(shown)),
        orientation="h",
        marker_color=[BLUE if each else BAD for each in finite],
        text=[number(value, 3) for value in values],
        textposition="outside",
        cliponaxis=False,
        hovertext=[label(name) for name in shown.index],
        hoverinfo="text",
    )
    names = [label(shorten(name, 36)) for name in shown.index]
    plot.update_yaxes(
        tickvals=np.arange(len(shown)), ticktext=names, autorange="reversed", showgrid=False
    )
    return plot.update_layout(margin_r=70)


@figure.register
def _(result: CutSets) -> go.Figure:
    orders, counts = list(result.count_by_order), list(result.count_by_order.values())
    heights = [min(float(Decimal(count)), 1e300) for count in counts]
    plot = new_figure(
        f"All {count_in_words(result.count)} minimal {result.table.columns[0]}s, by order",
        x="Order (members in the set)",
        y="Number of sets",
        log_y=max(heights, default=0) > 1000,
        height=340,
    )
    texts = [count_in_words(count) for count in counts]
    shown = texts if len(orders) <= 12 else None
    plot.add_bar(
        x=orders, y=heights, text=shown, textposition="outside", cliponaxis=False, hovertext=texts
    )
    if len(orders) <= 30:
        plot.update_xaxes(tickvals=orders)
    return plot
