"""The picture of a pipeline: its stations, pumps, line fill, batches and demands."""

import numpy as np

from workbench.core.display import render
from workbench.supply import Pipeline
from workbench.supply.model import positions_m3, pump_stations
from workbench.views.svg import Drawing, shorten, text_width
from workbench.views.theme import COLOURS, MUTED, PAPER

_STEP = 165
_ROW = 17


def product_colours(pipeline: Pipeline) -> dict[str, str]:
    """The colour of each product, the same in every picture of a pipeline."""
    names = [product.name for product in pipeline.products]
    return {name: COLOURS[index % len(COLOURS)] for index, name in enumerate(names)}


@render.register
def _(pipeline: Pipeline) -> str:
    drawing = Drawing("The pipeline, its pumps and its task")
    _draw_pipe(drawing, pipeline)
    _draw_pumps(drawing, pipeline)
    bottom = _draw_stations(drawing, pipeline)
    _draw_batches(drawing, pipeline, bottom + 34)
    return drawing.html()


def _draw_pipe(drawing: Drawing, pipeline: Pipeline) -> None:
    """The segments are drawn equally long, and filled in proportion within each."""
    colours = product_colours(pipeline)
    positions = positions_m3(pipeline.segments)
    places = _STEP * np.arange(len(positions))
    head = positions[-1]
    for batch in pipeline.line_fill:
        left, right = np.interp([head - batch.volume_m3, head], positions, places).tolist()
        title = f"{batch.name}: {batch.volume_m3:,.0f} m3 of {batch.product}"
        drawing.rect(left, -6, right - left, 12, fill=colours[batch.product], title=title)
        head -= batch.volume_m3
    for index, segment in enumerate(pipeline.segments):
        text = f"{segment.length_km:g} km, {segment.volume_m3:,.0f} m³"
        drawing.text(_STEP * (index + 0.5), -17, text, size=11, title=segment.name)


def _draw_pumps(drawing: Drawing, pipeline: Pipeline) -> None:
    names = [station.name for station in pipeline.stations]
    for station, pumps in pump_stations(pipeline).items():
        x = _STEP * names.index(station)
        drawing.line([(x, -10), (x, -44 - 20 * (len(pumps) - 1))], stroke=MUTED)
        for row, pump in enumerate(reversed(pumps)):
            y = -44 - 20 * row
            drawing.circle(x, y, 7, dashed=pump.standby)
            text = f"{shorten(pump.name, 14)}, {pump.head_m:g} m{', standby' * pump.standby}"
            drawing.text(x + 12, y, text, anchor="start", size=11, title=pump.name)


def _draw_stations(drawing: Drawing, pipeline: Pipeline) -> float:
    """Draw the stations with their demands beneath, and return the lowest y used."""
    colours, bottom = product_colours(pipeline), 42
    for index, station in enumerate(pipeline.stations):
        x, y = _STEP * index, 42
        drawing.rect(x - 10, -10, 20, 20, fill=PAPER, stroke_width=2, radius=3)
        drawing.text(x, 25, shorten(station.name, 20), bold=True, title=station.name)
        drawing.text(x, y, f"elevation {station.elevation_m:g} m", size=11, fill=MUTED)
        for product, demand in zip(pipeline.products, pipeline.demands_m3[index], strict=True):
            if demand:
                y += _ROW
                drawing.rect(x - 74, y - 5, 10, 10, fill=colours[product.name], stroke="none")
                text = f"{demand:,.0f} m³ {shorten(product.name, 13)}"
                drawing.text(x - 60, y, text, anchor="start", size=11, title=product.name)
        bottom = max(bottom, y)
    return bottom


def _draw_batches(drawing: Drawing, pipeline: Pipeline, top: float) -> None:
    colours, widest = product_colours(pipeline), max(_STEP * len(pipeline.segments), 600)
    rows = {"In the line": pipeline.line_fill, "To inject, in order": pipeline.batches}
    for title, batches in rows.items():
        drawing.text(-50, top, title, anchor="start", size=11, bold=True)
        x = 70.0
        for batch in batches:
            text = (
                f"{shorten(batch.name, 14)}: {batch.volume_m3:,.0f} m³ {shorten(batch.product, 14)}"
            )
            if x + (width := text_width(text, 11) + 16) > widest + 80:
                x, top = 70.0, top + _ROW
            drawing.rect(x, top - 5, 10, 10, fill=colours[batch.product], stroke="none")
            drawing.text(x + 14, top, text, anchor="start", size=11, title=batch.name)
            x += width
        top += _ROW + 4
