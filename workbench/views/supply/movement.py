"""The charts of a schedule: where the batches are, and what each segment carries."""

import numpy as np
import plotly.graph_objects as go

from workbench.core.checks import check_choice
from workbench.core.display import figure
from workbench.supply import Schedule
from workbench.supply.failures import spans
from workbench.supply.model import all_batches, positions_m3
from workbench.views.supply.diagram import product_colours
from workbench.views.theme import BAD, INK, PAPER, label, new_figure

DASHES = ("solid", "dash", "dot", "dashdot", "longdash")


@figure.register
def _(schedule: Schedule, *, kind: str = "batches") -> go.Figure:
    is_batches = check_choice("kind", kind, ("batches", "flows")) == "batches"
    chart = _batches(schedule) if is_batches else _flows(schedule)
    _mark_outages(chart, schedule)
    return chart.update_xaxes(range=[0, schedule.heads.index[-1]])


def _batches(schedule: Schedule) -> go.Figure:
    pipeline, colours = schedule.pipeline, product_colours(schedule.pipeline)
    chart = new_figure(
        f"Batch movement, with {schedule.shortage_m3:,.0f} m³ short",
        x="Time (h)",
        y="Volume from the source (m³)",
        height=460,
    )
    hours = schedule.heads.index.to_numpy()
    heads = np.column_stack([schedule.heads.to_numpy(), np.zeros(len(hours))]).round(1)
    shown: set[str] = set()
    for batch, head, tail in zip(all_batches(pipeline), heads.T, heads.T[1:], strict=False):
        chart.add_scatter(
            x=[*hours, *hours[::-1]],
            y=[*head, *tail[::-1]],
            mode="lines",
            fill="toself",
            fillcolor=colours[batch.product],
            opacity=0.55,
            line={"width": 0},
            name=label(batch.product),
            legendgroup=label(batch.product),
            showlegend=batch.product not in shown,
            text=label(f"{batch.name}: {batch.product}"),
            hoverinfo="text",
        )
        shown.add(batch.product)
        if (depth := head - tail).any():
            x, y = np.average(hours, weights=depth), np.average((head + tail) / 2, weights=depth)
            chart.add_annotation(x=x, y=y, text=label(batch.name), showarrow=False)
    _mark_deliveries(chart, schedule)
    # A legend that had to make its own room would cover the axis when a panel first draws it.
    return chart.update_layout(legend={"orientation": "h", "y": -0.18}, margin={"r": 90, "b": 120})


def _mark_deliveries(chart: go.Figure, schedule: Schedule) -> None:
    pipeline, table = schedule.pipeline, schedule.deliveries
    positions = positions_m3(pipeline.segments)
    places = dict(zip((station.name for station in pipeline.stations), positions, strict=True))
    for name, position in places.items():
        chart.add_hline(y=position, line={"color": INK, "width": 0.6})
        chart.add_annotation(
            x=1, xref="paper", xanchor="left", y=position, text=label(name), showarrow=False
        )
    colours, flows = product_colours(pipeline), table["flow_m3_h"].to_numpy(dtype=float)
    chart.add_scatter(
        x=(table["interval"].to_numpy(dtype=float) - 0.5) * pipeline.interval_hours,
        y=[places[name] for name in table["station"]],
        mode="markers",
        marker={
            "size": (15 * np.sqrt(flows / flows.max(initial=1.0))).round(1),
            "color": [colours[name] for name in table["product"]],
            "line": {"color": INK, "width": 1},
            "opacity": 1,
        },
        cliponaxis=False,
        name="Delivery (area: flow)",
        text=[
            label(f"{row.station}: {row.flow_m3_h:,.0f} m³/h of {row.product}")
            for row in table.itertuples()
        ],
        hoverinfo="text",
    )
    chart.update_yaxes(range=[0, positions[-1]], showgrid=False, tickformat=",")


def _flows(schedule: Schedule) -> go.Figure:
    chart = new_figure("Flow in each segment", x="Time (h)", y="Flow (m³/h)")
    for index, (name, flows) in enumerate(schedule.flows.items()):
        chart.add_scatter(
            x=schedule.heads.index.to_numpy(),
            y=np.append(flows, flows.iloc[-1]).round(2),
            mode="lines",
            line={"shape": "hv", "dash": DASHES[index % len(DASHES)]},
            name=label(name),
        )
    return chart.update_yaxes(rangemode="tozero")


def _mark_outages(chart: go.Figure, schedule: Schedule) -> None:
    """A strip above the chart for each pump that fails."""
    hours, rows = schedule.pipeline.interval_hours, 0
    for pump in schedule.pipeline.pumps:
        down = np.array([pump.name in failed for failed in schedule.failed])
        for span in filter(None, spans(down).split(", ")):
            ends = [int(number) for number in span.split("-")]
            chart.add_shape(
                type="rect",
                x0=(ends[0] - 1) * hours,
                x1=ends[-1] * hours,
                yref="paper",
                ysizemode="pixel",
                yanchor=1,
                y0=12 + 18 * rows,
                y1=28 + 18 * rows,
                fillcolor=BAD,
                line={"width": 0},
                label={"text": label(f"{pump.name} down"), "font": {"size": 11, "color": PAPER}},
            )
        rows += bool(down.any())
    chart.update_layout(
        margin={"t": 56 + 18 * rows},
        height=chart.layout.height + 18 * rows,
        title={"y": 0.97, "yanchor": "top"},
    )
