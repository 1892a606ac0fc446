"""The hydraulics as tables: the flow limits of every state, and the pressure profile."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, product
from typing import ClassVar

import pandas as pd

from workbench.core.checks import check_integer, check_number
from workbench.core.errors import InputError, LimitError
from workbench.core.results import Result
from workbench.supply import hydraulics
from workbench.supply.failures import head_levels, pump_named
from workbench.supply.model import Pipeline, check_pipeline, pump_stations, state_of
from workbench.supply.watching import UNASKED_SECONDS, watching


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FlowLimits(Result):
    """A row for each state and set, with the limit of each segment in m3/h.

    `table` has the limits that the scheduler uses, and says whether they are given or computed.
    """

    topic: ClassVar[str] = "supply"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PressureProfile(Result):
    """A row for each station, with its pressures and the flow that leaves it."""

    topic: ClassVar[str] = "supply"


@watching("Flow limits", UNASKED_SECONDS)
def flow_limits(pipeline: Pipeline, *, max_states: int = 5000) -> FlowLimits:
    """The sets of flow limits in every state of the pumps (Appendix A, Table 8).

    A state such as "S2, S1" names the state of each pump station, as in `pump_states`. Raises
    LimitError if there are more than `max_states`. The other analyses have no such limit, as they
    work out only the states that they meet.

    >>> from workbench import data_path, supply
    >>> line = supply.load(data_path("pipeline")).with_settings(given_limits=False)
    >>> round(float(flow_limits(line).table.loc[0, "DS3-DS4"]))
    816
    """
    check_pipeline(pipeline)
    levels = [head_levels(pumps)[0] for pumps in pump_stations(pipeline).values()]
    count = math.prod(map(len, levels))
    if count > check_integer("max_states", max_states, at_least=1):
        raise LimitError(
            f"The pumps have {count:,} states, more than max_states={max_states:,}. Raise it, or "
            "use pressure_profile for the states of interest."
        )
    given, rows, found = dict(pipeline.given_limits), [], {}
    for choice in product(*map(enumerate, levels)):
        name = ", ".join(f"S{index + 1}" for index, _ in choice)
        state = tuple(head for _, head in choice)
        source = "given" if state in given else "computed"
        found[state] = hydraulics.limits_of(pipeline, state)
        rows += [[name, number, *limits, source] for number, limits in enumerate(found[state], 1)]
    names = [segment.name for segment in pipeline.segments]
    warnings = hydraulics.limit_warnings(pipeline, found)
    if stopped := list(dict.fromkeys(str(row[0]) for row in rows if not row[-2])):
        warnings.append(
            f"The line cannot flow to its terminal in {len(stopped)} of its {count} states, "
            f"such as {stopped[0]}."
        )
    return FlowLimits(
        title="Flow limits",
        table=pd.DataFrame(rows, columns=["state", "set", *names, "source"]),
        method="exact",
        units=dict.fromkeys(names, "m3/h"),
        assumptions=hydraulics.ASSUMPTIONS,
        warnings=tuple(warnings),
    )


def pressure_profile(
    pipeline: Pipeline,
    flows_m3_h: float | Sequence[float] | None = None,
    *,
    failed: str | Iterable[str] = (),
) -> PressureProfile:
    """The highest pressures along the line at given flows, with the `failed` pumps down.

    `flows_m3_h` is one flow for the whole line, or one for each segment. By default it is the
    first set of limits that the hydraulics give. A warning names each station whose inlet
    pressure is too low, and any flow outside the regime of the friction formula.

    >>> from workbench import data_path, supply
    >>> profile = pressure_profile(supply.load(data_path("pipeline")), 700, failed="P1-1")
    >>> profile.table["inlet_mpa"].round(2).tolist()
    [0.5, 3.02, 3.81, 2.41, 1.74]
    """
    check_pipeline(pipeline)
    names = [failed] if isinstance(failed, str) else failed
    state = state_of(pipeline, [pump_named(pipeline, name) for name in names])
    if flows_m3_h is None:
        flows_m3_h = hydraulics.computed_limits(pipeline, state)[0]
    flows = _checked_flows(pipeline, flows_m3_h)
    inlets, outlets = zip(*hydraulics.pressures_mpa(pipeline, state, flows), strict=True)
    stations, segments = pipeline.stations, pipeline.segments
    numbers = [hydraulics.reynolds(pipeline, *pair) for pair in zip(segments, flows, strict=True)]
    table = pd.DataFrame(
        {
            "distance_km": [0.0, *accumulate(segment.length_km for segment in segments)],
            "inlet_mpa": inlets,
            "outlet_mpa": outlets,
            "min_inlet_mpa": [station.min_inlet_mpa for station in stations],
            "max_outlet_mpa": [station.max_outlet_mpa or math.nan for station in stations],
            "flow_m3_h": [*flows, math.nan],
            "reynolds": [*numbers, math.nan],
        },
        index=pd.Index([station.name for station in stations], name="station"),
    )
    warnings = [
        f"The line cannot carry these flows: {station.name} would receive {inlet:.2f} MPa, "
        f"below its limit of {station.min_inlet_mpa:g} MPa."
        for station, inlet in zip(stations, inlets, strict=True)
        if inlet < station.min_inlet_mpa - 1e-6
    ]
    warnings += [
        f"{flow:g} m3/h is above the design flow of {segment.name}."
        for segment, flow in zip(segments, flows, strict=True)
        if flow > segment.design_flow_m3_h
    ]
    return PressureProfile(
        title="Pressure profile",
        table=table,
        method="exact",
        assumptions=hydraulics.ASSUMPTIONS,
        warnings=(*warnings, *hydraulics.regime_warnings(pipeline, [flows])),
    )


def _checked_flows(pipeline: Pipeline, flows_m3_h: float | Sequence[float]) -> list[float]:
    count = len(pipeline.segments)
    is_many = isinstance(flows_m3_h, Iterable) and not isinstance(flows_m3_h, str)
    given = list(flows_m3_h) if is_many else [flows_m3_h] * count  # type: ignore[arg-type]
    flows = [check_number("flows_m3_h", flow, at_least=0) for flow in given]
    if len(flows) != count:
        raise InputError(
            f"flows_m3_h has {len(flows)} flows. Give one, or one for each of the {count} segments."
        )
    if flows != sorted(flows, reverse=True):
        raise InputError("flows_m3_h must not rise along the line, which has only one source.")
    return flows
