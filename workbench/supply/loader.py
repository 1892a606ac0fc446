"""From a case's tables to a Pipeline, with the checks that span rows and tables."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

from workbench.core.errors import Fault, WorkbenchWarning, nearest, raise_faults
from workbench.core.tables import Source, Table, match_name, read_case
from workbench.supply.diagnosis import unmet_demands
from workbench.supply.model import (
    Batch,
    FlowSets,
    Heads,
    Pipeline,
    Product,
    Pump,
    Segment,
    Station,
    positions_m3,
    state_of,
)
from workbench.supply.tables import TABLES

Row = tuple[int, dict[str, Any]]

_MAX_PUMPS_A_STATION = 12
_FILL_TOLERANCE = 1e-3
_UNFAVOURED_WEIGHT = 1e-3
_COLUMN_NAMES = ("state", "set", "source")


def load(source: Source) -> Pipeline:
    """Read a pipeline from a folder of CSV tables, a workbook, or a dict of DataFrames.

    `TABLES` describes them. Raises InputError with the file, row and column of every fault, and
    warns of a demand that the batches cannot meet.

    >>> from workbench import data_path
    >>> load(data_path("pipeline"))
    Pipeline of 5 stations and 8 pumps: 183,901 m3 to deliver in 25 intervals of 8 h
    """
    tables = read_case(source, TABLES)
    faults: list[Fault] = []
    names, segments = _line(tables["stations"], tables["segments"], faults)
    products = tuple(Product(**row) for _, row in tables["products"].rows())
    densities = {product.name: product.density_kg_m3 for product in products}
    line_fill = _line_fill(tables["line_fill"], densities, segments, faults)
    pipeline = Pipeline(
        stations=_stations(tables["stations"], names, faults),
        segments=segments,
        products=products,
        pumps=_pumps(tables["pumps"], names[-1], faults),
        line_fill=line_fill,
        batches=_batches(tables["batches"], densities, faults),
        demands_m3=_demands(tables["demands"], names, densities, faults),
        flow_weights=_flow_weights(tables["flow_weights"], segments, faults),
        given_limits=(),
        **tables["settings"].settings,
    )
    if pipeline.min_reynolds >= pipeline.max_reynolds:
        problem = "This is not above min_reynolds"
        faults.append(tables["settings"].fault(None, "max_reynolds", problem, "Raise it."))
    given_limits = _given_limits(tables["flow_limits"], pipeline, faults)
    raise_faults(faults)
    for message in unmet_demands(pipeline):
        warnings.warn(message, WorkbenchWarning, stacklevel=2)
    return replace(pipeline, segments=_calibrated(segments, line_fill), given_limits=given_limits)


def _line(
    stations: Table, table: Table, faults: list[Fault]
) -> tuple[list[str], tuple[Segment, ...]]:
    """The stations' names and the segments from source to terminal. No line is a fatal fault."""
    leaving = {row["from"]: (number, row) for number, row in table.rows()}
    sources = [name for name in stations.values["name"] if name not in table.values["to"]]
    if len(sources) != 1:
        problem = f"No segment leads to {' or '.join(sources)}" if sources else "This is a loop"
        remedy = "Join all the stations in one line from one source."
        raise_faults([table.fault(None, "to", problem, remedy)])
    names, segments = sources, []
    while names[-1] in leaving:
        number, row = leaving.pop(names[-1])
        names.append(row.pop("to"))
        del row["from"]
        segments.append(Segment(**row))
        if row["name"] in _COLUMN_NAMES:
            problem = "The table of flow limits has a column of this name already"
            faults.append(table.fault(number, "name", problem, "Rename the segment."))
        if row["min_flow_m3_h"] > row["design_flow_m3_h"]:
            problem = "The minimum is above the design flow"
            faults.append(table.fault(number, "min_flow_m3_h", problem, "Lower it."))
    raise_faults(
        table.fault(
            number, "from", "The source does not reach this segment", "Join it to the line."
        )
        for number, _ in leaving.values()
    )
    return names, tuple(segments)


def _stations(table: Table, names: list[str], faults: list[Fault]) -> tuple[Station, ...]:
    stations = {}
    for number, row in table.rows():
        station = stations[row["name"]] = Station(**row)
        if station.min_flow_m3_h > station.max_flow_m3_h:
            problem = "The minimum is above max_flow_m3_h"
            faults.append(table.fault(number, "min_flow_m3_h", problem, "Lower it."))
        if station.name in (names[0], names[-1]) and not station.max_flow_m3_h:
            problem = "The line cannot flow if the source or the terminal moves nothing"
            faults.append(table.fault(number, "max_flow_m3_h", problem, "Give it a flow above 0."))
        if station.max_outlet_mpa is None and station.name != names[-1]:
            problem = "Only the terminal may have no limit on its outlet pressure"
            faults.append(table.fault(number, "max_outlet_mpa", problem, "Give the limit in MPa."))
    return tuple(stations[name] for name in names)


def _pumps(table: Table, terminal: str, faults: list[Fault]) -> tuple[Pump, ...]:
    pumps = []
    on_duty = {row["station"] for _, row in table.rows() if not row["standby"]}
    for number, row in table.rows():
        failure = _rate(table, (number, row), "mtbf_hours", "failure_rate", faults, needed=True)
        repair = _rate(
            table, (number, row), "mttr_hours", "repair_rate", faults, needed=failure > 0
        )
        pumps.append(
            Pump(row["name"], row["station"], row["head_m"], row["standby"], failure, repair)
        )
        if row["name"].casefold() == "none":
            problem = "This word stands for no pump"
            faults.append(table.fault(number, "name", problem, "Rename the pump."))
        if row["station"] == terminal:
            problem = "A pump at the terminal drives no segment"
            faults.append(table.fault(number, "station", problem, "Move or remove it."))
        if row["station"] not in on_duty:
            problem = "This station has standbys but no duty pump"
            faults.append(table.fault(number, "standby", problem, "Write no for a duty pump."))
        if sum(pump.station == row["station"] for pump in pumps) == _MAX_PUMPS_A_STATION + 1:
            problem = f"A station may have at most {_MAX_PUMPS_A_STATION} pumps"
            faults.append(table.fault(number, "station", problem, "Check the station's name."))
    return tuple(pumps)


def _rate(
    table: Table, entry: Row, mean_time: str, rate: str, faults: list[Fault], *, needed: bool
) -> float:
    """A rate per hour, given as itself or as the mean time that is its reciprocal."""
    number, row = entry
    if row[mean_time] is not None and row[rate] is not None:
        faults.append(table.fault(number, rate, f"{mean_time} is given too", "Keep one of them."))
    if row[mean_time] is None and row[rate] is None and needed:
        remedy = f"Give {mean_time} or {rate}. A {rate} of 0 means never."
        faults.append(table.fault(number, mean_time, "The pump has no such figure", remedy))
    return float(1 / row[mean_time] if row[mean_time] else row[rate] or 0.0)


def _volume(table: Table, entry: Row, densities: dict[str, float], faults: list[Fault]) -> float:
    number, row = entry
    if (row["tonnes"] is None) == (row["volume_m3"] is None):
        problem = "No amount is given" if row["tonnes"] is None else "volume_m3 is given too"
        faults.append(table.fault(number, "tonnes", problem, "Give one of tonnes and volume_m3."))
    if row["tonnes"] is None:
        return float(row["volume_m3"] or 0.0)
    return float(1e3 * row["tonnes"] / densities[row["product"]])


def _in_order(table: Table) -> list[Row]:
    return sorted(table.rows(), key=lambda entry: entry[1]["order"])


def _batch(table: Table, entry: Row, densities: dict[str, float], faults: list[Fault]) -> Batch:
    number, row = entry
    if 0 in (row["tonnes"], row["volume_m3"]):
        column = "tonnes" if row["tonnes"] == 0 else "volume_m3"
        remedy = "Remove it. What is in the line at the start belongs in line_fill."
        faults.append(table.fault(number, column, "The batch is empty", remedy))
    return Batch(row["name"], row["product"], _volume(table, entry, densities, faults))


def _batches(table: Table, densities: dict[str, float], faults: list[Fault]) -> tuple[Batch, ...]:
    return tuple(_batch(table, entry, densities, faults) for entry in _in_order(table))


def _line_fill(
    table: Table, densities: dict[str, float], segments: Iterable[Segment], faults: list[Fault]
) -> tuple[Batch, ...]:
    """The line fill, in which a batch with no amount takes up the rest."""
    entries = _in_order(table)
    blank = [entry for entry in entries if entry[1]["tonnes"] is entry[1]["volume_m3"] is None]
    batches = [
        Batch(entry[1]["name"], entry[1]["product"], 0.0)
        if entry in blank[:1]
        else _batch(table, entry, densities, faults)
        for entry in entries
    ]
    held = sum(segment.volume_m3 for segment in segments)
    filled = sum(batch.volume_m3 for batch in batches)
    if filled >= held if blank else abs(held - filled) > _FILL_TOLERANCE * held:
        problem = f"The batches come to {filled:,.0f} m3, but the line holds {held:,.0f} m3"
        remedy = "Correct them, or leave one amount blank to make it the rest."
        faults.append(table.fault(None, None, problem, remedy))
    return tuple(replace(batch, volume_m3=batch.volume_m3 or held - filled) for batch in batches)


def _calibrated(segments: tuple[Segment, ...], line_fill: tuple[Batch, ...]) -> tuple[Segment, ...]:
    """The segments, fitted to a line fill that is given in round figures.

    The pipes give way and the batches do not, as a litre more than is demanded blocks the line.
    An interface a few litres short of a station would cost an interval, so it is put there.
    """
    interfaces = list(accumulate(batch.volume_m3 for batch in reversed(line_fill)))
    places = positions_m3(segments)
    places = [place * (interfaces[-1] / places[-1]) for place in places]
    for index, pair in enumerate(pairwise(segments), start=1):
        slack = _FILL_TOLERANCE * min(segment.volume_m3 for segment in pair)
        miss, closest = min((abs(one - places[index]), one) for one in interfaces)
        if miss <= slack:
            places[index] = closest
    return tuple(
        replace(segment, calibration=round((end - start) / segment.volume_m3, 14))
        for segment, (start, end) in zip(segments, pairwise(places), strict=True)
    )


def _demands(
    table: Table, names: list[str], densities: dict[str, float], faults: list[Fault]
) -> tuple[tuple[float, ...], ...]:
    demands: dict[tuple[str, str], float] = {}
    for number, row in table.rows():
        key = row["station"], row["product"]
        if key in demands:
            problem = f"{key[0]} already has a demand for this product"
            faults.append(table.fault(number, "product", problem, "Add the two in one row."))
        demands[key] = _volume(table, (number, row), densities, faults)
        if key[0] == names[0] and demands[key]:
            problem = "The source takes no deliveries"
            faults.append(table.fault(number, "station", problem, "Name a station downstream."))
    if not any(demands.values()):
        faults.append(table.fault(None, None, "Every demand is zero", "Give at least one."))
    return tuple(tuple(demands.get((name, kind), 0.0) for kind in densities) for name in names)


def _sets(
    table: Table, entries: Iterable[Row], column: str, names: list[str], faults: list[Fault]
) -> FlowSets:
    """Rows of set, segment and value as sets, each of which must have every segment once."""
    sets: dict[int, dict[str, float]] = {}
    first_rows: dict[int, int] = {}
    for number, row in entries:
        first_rows.setdefault(row["set"], number)
        values = sets.setdefault(row["set"], {})
        if row["segment"] in values:
            faults.append(table.fault(number, "segment", "The set has it twice", "Keep one row."))
        values[row["segment"]] = row[column]
    for key, values in sets.items():
        if missing := [name for name in names if name not in values]:
            problem = f"The set lacks {', '.join(missing)}"
            faults.append(table.fault(first_rows[key], "set", problem, "List every segment."))
    return tuple(tuple(sets[key].get(name, 0.0) for name in names) for key in sorted(sets))


def _flow_weights(table: Table, segments: Iterable[Segment], faults: list[Fault]) -> FlowSets:
    names = [segment.name for segment in segments]
    return _sets(table, table.rows(), "weight", names, faults) or tuple(
        tuple(1.0 if name == favoured else _UNFAVOURED_WEIGHT for name in names)
        for favoured in reversed(names)
    )


def _given_limits(
    table: Table, pipeline: Pipeline, faults: list[Fault]
) -> tuple[tuple[Heads, FlowSets], ...]:
    pumps = [pump.name for pump in pipeline.pumps]
    designs = {segment.name: segment.design_flow_m3_h for segment in pipeline.segments}
    by_failed: dict[frozenset[str], list[Row]] = {}
    for number, row in table.rows():
        if row["limit_m3_h"] > (design := designs[row["segment"]]):
            problem = f"This is above the segment's design flow of {design:g} m3/h"
            faults.append(table.fault(number, "limit_m3_h", problem, "Lower it, or raise that."))
        text = row["failed_pumps"]
        parts = [text] if match_name(text, pumps) else [part.strip() for part in text.split("+")]
        unknown = [part for part in parts if not match_name(part, pumps)]
        if unknown and text.casefold() != "none":
            problem = f"There is no pump '{unknown[0]}'"
            remedy = f"{nearest(unknown[0], pumps)} Join names with +, or write none."
            faults.append(table.fault(number, "failed_pumps", problem, remedy))
            continue
        failed = frozenset(match_name(part, pumps) or "" for part in parts)
        by_failed.setdefault(failed, []).append((number, row))
    limits: dict[Heads, tuple[str, FlowSets]] = {}
    for failed, entries in by_failed.items():
        (number, row), sets = entries[0], _sets(table, entries, "limit_m3_h", list(designs), faults)
        first, own = limits.setdefault(state_of(pipeline, failed), (row["failed_pumps"], sets))
        if set(own) != set(sets):
            problem = f"This leaves every station the same head as '{first}', but has other limits"
            remedy = "Make the limits equal, or check the pumps' heads and standbys."
            faults.append(table.fault(number, "failed_pumps", problem, remedy))
    return tuple((state, sets) for state, (_, sets) in limits.items())
