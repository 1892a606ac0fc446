"""Charts of fronts, schedules, maintenance and the valve model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from workbench.core.checks import check_number
from workbench.core.display import figure
from workbench.reliability.valves import ValveModel
from workbench.routing import Network, Overhauls, ParetoFront, Schedule, Triggers
from workbench.views.svg import shorten
from workbench.views.tables import number
from workbench.views.theme import BAD, BLUE, COLOURS, INK, MUTED, ORANGE, PAPER, label, new_figure

_ORDERS_SHOWN, _BARS_SHOWN, _VALVES_SHOWN, _LEGS_LABELLED = 60, 3000, 30, 40
_DASHES = ("solid", "dash", "dot", "dashdot")
_LEGEND_BELOW = {"orientation": "h", "yref": "container", "y": 0.01, "yanchor": "bottom"}


def valves_figure(
    models: Mapping[str, ValveModel],
    *,
    network: Network | None = None,
    hours_per_commutation: float = 48.0,
) -> go.Figure:
    """Each model's reliability to open a closed valve, against the valve's age.

    With a network, its own valves (the first 500) are marked as its own model scores them.
    """
    pace = check_number("hours_per_commutation", hours_per_commutation, above=0)
    oldest = 100_000.0 if network is None else max(100_000.0, 1.05 * float(network.hours.max()))
    ages = np.linspace(0, oldest, 201)
    chart = new_figure(
        f"Reliability to open, at one commutation every {pace:g} h",
        x="Operating time (h)",
        y="Reliability to open",
        height=430,
    )
    for position, (name, model) in enumerate(models.items()):
        values = model.reliability(hours=ages, commutations=ages / pace, move="open")
        line = {"dash": _DASHES[position % len(_DASHES)]}
        chart.add_scatter(x=ages, y=values, name=label(name), line=line)
    if network is not None:
        hours, commutations = network.hours[:500], network.commutations[:500]
        chart.add_scatter(
            x=hours,
            y=network.model.reliability(hours=hours, commutations=commutations, move="open"),
            mode="markers",
            name="The network's valves",
            marker={"color": INK, "size": 6},
            hovertext=[label(name) for name in network.topology.valve_names[:500]],
        )
    return chart.update_layout(legend=_LEGEND_BELOW, xaxis_tickformat=",d")


@figure.register
def _front_figure(front: ParetoFront) -> go.Figure:
    table, reliabilities = front.table, front.table["reliability"]
    wide = reliabilities.min() > 0 and reliabilities.max() > 100 * reliabilities.min()
    title = label(front.title) + ("" if front.method == "exact" else " (incomplete)")
    chart = new_figure(title, x="Length (m)", y="Reliability of the route", log_y=bool(wide))

    def add(rows: pd.DataFrame, **look: object) -> None:
        texts = [f"{label(row.route)}<br>SRP {number(row.srp)} m" for row in rows.itertuples()]
        chart.add_scatter(x=rows["length_m"], y=rows["reliability"], hovertext=texts, **look)

    steps = {"shape": "hv", "color": BLUE, "width": 1}
    add(
        table[table["on_front"]],
        name="Pareto front",
        mode="lines+markers",
        line=steps,
        marker_size=9,
    )
    ring = {"symbol": "circle-open", "size": 20, "color": BAD, "line": {"width": 2.5}}
    name = "Least SRP (dominated)" if front.best_is_dominated else "Least SRP"
    add(table[table["least_srp"]], name=name, mode="markers", marker=ring)
    return chart.update_layout(showlegend=True)


@figure.register
def _timeline(plan: Schedule) -> go.Figure:
    orders = plan.orders.head(_ORDERS_SHOWN)
    rows = {name: position for position, name in enumerate(orders["order"])}
    legs = plan.table.assign(path=[tuple(leg["valves"]) for leg in plan.routes])
    legs = legs[legs["order"].isin(rows)].head(_BARS_SHOWN)
    title = "Orders over time"
    if len(legs) < len(plan.table) or len(orders) < len(plan.orders):
        title += f" ({len(orders):,} of {len(plan.orders):,} orders, {len(legs):,} legs)"
    chart = new_figure(
        title, x="Time (h)", height=190 + max(24 * len(rows), min(44 * len(rows), 400))
    )
    if len(legs):
        chart.add_trace(_leg_bars(legs, rows))
    waits = plan.waits[plan.waits["order"].isin(rows)]
    last = max([*legs["end_hour"], *(1.1 * orders["due_hour"]), 1.0])
    for never, part in waits.groupby(waits["end_hour"].isna()):
        colour, name = (BAD, "No route") if never else (MUTED, "Waiting")
        chart.add_bar(
            base=part["start_hour"].tolist(),
            x=part["end_hour"].fillna(last) - part["start_hour"],
            y=part["order"].map(rows),
            name=name,
            marker={"color": colour, "pattern": {"shape": "x" if never else "/", "size": 7}},
            hovertext=[label(reason).replace(": ", ":<br>", 1) for reason in part["reason"]],
        )
    chart.update_traces(orientation="h", width=0.7, hoverinfo="text")
    ticks = [
        label(
            f"{shorten(row.order, 16)}: {shorten(row.source, 14)} → {shorten(row.destination, 14)}"
        )
        for row in orders.itertuples()
    ]
    chart.update_yaxes(
        tickvals=list(rows.values()), ticktext=ticks, range=[len(rows) - 0.4, -0.6], showgrid=False
    )
    return chart.update_layout(
        barmode="overlay", legend=_LEGEND_BELOW, uniformtext={"minsize": 10, "mode": "hide"}
    )


def _leg_bars(legs: pd.DataFrame, rows: Mapping[str, int]) -> go.Bar:
    """A bar for each leg, whose colour changes when its order's route does."""
    palette = [colour for colour in COLOURS if colour not in (BAD, ORANGE)]
    variants = legs.groupby("order")["path"].transform(lambda paths: pd.factorize(paths)[0])
    return go.Bar(
        base=legs["start_hour"].tolist(),
        x=legs["end_hour"] - legs["start_hour"],
        y=legs["order"].map(rows),
        name="Flowing; a new colour is a new route",
        showlegend=True,
        marker={
            "color": [palette[variant % len(palette)] for variant in variants],
            "line": {"color": PAPER, "width": 1.5 if len(legs) < 300 else 0},
        },
        text=[label(route.replace(" → ", " ")) for route in legs["route"]]
        if len(legs) <= _LEGS_LABELLED
        else None,
        textposition="inside",
        insidetextanchor="middle",
        textangle=0,
        hovertext=[
            f"Hours {leg.start_hour:g} to {leg.end_hour:g}<br>{label(leg.route)}<br>"
            f"SRP {number(leg.srp)} m"
            for leg in legs.itertuples()
        ],
    )


@figure.register
def _triggers_figure(triggers: Triggers) -> go.Figure:
    table = triggers.table.nsmallest(_VALVES_SHOWN, "reliability_now")
    title = "Reliability on demand" + (
        f" of the {len(table)} weakest valves" if len(table) < len(triggers.table) else ""
    )
    chart = new_figure(title, x="Valve", y="Reliability on demand")
    positions = list(range(len(table)))
    chart.add_scatter(x=positions, y=table["reliability_now"], mode="markers", name="Now")
    if "reliability_after" in table:
        ring = {"symbol": "circle-open", "size": 12}
        after = table["reliability_after"]
        chart.add_scatter(
            x=positions, y=after, mode="markers", name="After the orders", marker=ring
        )
    chart.add_scatter(
        x=[-0.5, len(table) - 0.5],
        y=[triggers.threshold] * 2,
        mode="lines",
        name="Trigger",
        line={"color": BAD, "dash": "dash"},
    )
    names = [label(shorten(name, 16)) for name in table["valve"]]
    return chart.update_xaxes(tickvals=positions, ticktext=names, showgrid=False)


@figure.register
def _overhauls_figure(overhauls: Overhauls) -> go.Figure:
    table = overhauls.table
    positions = list(range(len(table)))
    chart = new_figure(overhauls.title, x="SRP saved (m)", height=150 + 26 * len(table))
    chart.add_bar(
        x=table["saving_m"],
        y=positions,
        orientation="h",
        text=["changes a route" if moved else "" for moved in table["changes_route"]],
    )
    names = [label(shorten(name, 24)) for name in table["valve"]]
    return chart.update_yaxes(tickvals=positions, ticktext=names, autorange="reversed")
