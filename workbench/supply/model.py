"""A single-source line that carries products in batches, and the task that it has to do."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, ClassVar

from workbench.core.checks import check_integer, check_number
from workbench.core.display import Viewable
from workbench.core.errors import InputError

Heads = tuple[float, ...]  # A state of the line: the head in m available at each pump station.
FlowSets = tuple[tuple[float, ...], ...]  # By set, then by segment.

MAX_INTERVALS = 1000


@dataclass(frozen=True)
class Station:
    """The source, whose flows are those of injection, or a station that may take deliveries."""

    name: str
    elevation_m: float
    max_flow_m3_h: float
    min_flow_m3_h: float
    min_inlet_mpa: float
    max_outlet_mpa: float | None
    max_head_m: float | None


@dataclass(frozen=True)
class Segment:
    """The pipe between two neighbouring stations."""

    name: str
    length_km: float
    diameter_mm: float
    design_flow_m3_h: float
    min_flow_m3_h: float
    calibration: float = 1.0  # Of its volume, to take up the rounding of the line fill.

    @property
    def volume_m3(self) -> float:
        """What the pipe holds."""
        return self.calibration * math.pi / 4 * (self.diameter_mm / 1e3) ** 2 * self.length_km * 1e3


@dataclass(frozen=True)
class Product:
    """A refined product."""

    name: str
    density_kg_m3: float
    viscosity_mm2_s: float


@dataclass(frozen=True)
class Pump:
    """A pump in series with the others of its station. Rates are per hour."""

    name: str
    station: str
    head_m: float
    standby: bool
    failure_rate: float
    repair_rate: float


@dataclass(frozen=True)
class Batch:
    """A volume of one product, in the line or waiting to be injected."""

    name: str
    product: str
    volume_m3: float


@dataclass(frozen=True, repr=False)
class Pipeline(Viewable):
    """A line and its delivery task, as made by `load`. It draws itself in a notebook."""

    topic: ClassVar[str] = "supply"

    stations: tuple[Station, ...]
    segments: tuple[Segment, ...]
    products: tuple[Product, ...]
    pumps: tuple[Pump, ...]
    line_fill: tuple[Batch, ...]  # From the terminal back to the source.
    batches: tuple[Batch, ...]  # In the order of injection.
    demands_m3: tuple[tuple[float, ...], ...]  # By station, then by product.
    flow_weights: FlowSets
    given_limits: tuple[tuple[Heads, FlowSets], ...]
    intervals: int
    interval_hours: float
    track_last_interval: bool
    injection_may_stop: bool
    friction_beta: float
    friction_m: float
    min_reynolds: float
    max_reynolds: float
    chord_m3_h: float | None

    def __repr__(self) -> str:
        return (
            f"Pipeline of {len(self.stations)} stations and {len(self.pumps)} pumps: "
            f"{self.demand_m3:,.0f} m3 to deliver in {self.intervals} intervals "
            f"of {self.interval_hours:g} h"
        )

    @property
    def demand_m3(self) -> float:
        """The demand of all stations for all products."""
        return sum(map(sum, self.demands_m3))

    def with_settings(
        self,
        *,
        failure_rate: float | None = None,
        repair_rate: float | None = None,
        interval_hours: float | None = None,
        intervals: int | None = None,
        track_last_interval: bool | None = None,
        injection_may_stop: bool | None = None,
        given_limits: bool = True,
    ) -> "Pipeline":
        """A copy with some settings changed. None leaves a setting as it is.

        The rates are per hour and go to every pump that can fail. The horizon is `intervals` times
        `interval_hours`, so a change of either alone changes the time allowed for the task.
        `given_limits=False` drops the table of flow limits, so that the hydraulics give them all.

        >>> from workbench import data_path, supply
        >>> supply.load(data_path("pipeline")).with_settings(interval_hours=8.2)
        Pipeline of 5 stations and 8 pumps: 183,901 m3 to deliver in 25 intervals of 8.2 h
        """
        rates = {"failure_rate": failure_rate, "repair_rate": repair_rate}
        checked: dict[str, Any] = {
            name: check_number(name, rate, at_least=0)
            for name, rate in rates.items()
            if rate is not None
        }
        if checked.get("failure_rate") and not any(pump.failure_rate for pump in self.pumps):
            raise InputError(
                "failure_rate goes to the pumps that can fail, and this pipeline has none. "
                "Give them rates above 0 in the table of pumps."
            )
        changes: dict[str, Any] = {
            "pumps": tuple(
                replace(pump, **checked) if pump.failure_rate else pump for pump in self.pumps
            )
        }
        if interval_hours is not None:
            changes["interval_hours"] = check_number("interval_hours", interval_hours, above=0)
        if intervals is not None:
            changes["intervals"] = check_integer(
                "intervals", intervals, at_least=1, at_most=MAX_INTERVALS
            )
        flags = {
            "track_last_interval": track_last_interval,
            "injection_may_stop": injection_may_stop,
        }
        changes |= {name: _flag(name, flag) for name, flag in flags.items() if flag is not None}
        if not _flag("given_limits", given_limits):
            changes["given_limits"] = ()
        return replace(self, **changes)


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return value


def check_pipeline(pipeline: object) -> None:
    """Refuse anything but a Pipeline, such as the path of its tables."""
    if not isinstance(pipeline, Pipeline):
        raise InputError(
            f"pipeline must be a Pipeline, not a {type(pipeline).__name__}. "
            "Make one with supply.load."
        )


def positions_m3(segments: Iterable[Segment]) -> list[float]:
    """The place of each station, as the volume between it and the source."""
    return [0.0, *accumulate(segment.volume_m3 for segment in segments)]


def all_batches(pipeline: Pipeline) -> tuple[Batch, ...]:
    """The line fill and the batches to inject, from the front of the train to its end."""
    return (*pipeline.line_fill, *pipeline.batches)


def pump_stations(pipeline: Pipeline) -> dict[str, tuple[Pump, ...]]:
    """The pumps of each station that has any, in the order of the line."""
    pumps = {
        station.name: tuple(pump for pump in pipeline.pumps if pump.station == station.name)
        for station in pipeline.stations
    }
    return {name: own for name, own in pumps.items() if own}


def available_head(pumps: Collection[Pump], failed: Collection[str]) -> float:
    """A station's head in m: each failed duty pump gives way to the largest standby that is left.

    A standby larger than the pump that it replaces does not raise the head above the normal one.
    """
    duty = [pump for pump in pumps if not pump.standby]
    running = [pump.head_m for pump in duty if pump.name not in failed]
    spare = sorted(pump.head_m for pump in pumps if pump.standby and pump.name not in failed)
    started = spare[::-1][: len(duty) - len(running)]
    return round(min(sum(running + started), sum(pump.head_m for pump in duty)), 6)


def state_of(pipeline: Pipeline, failed: Collection[str]) -> Heads:
    """The state of the line while the named pumps are down."""
    return tuple(available_head(pumps, failed) for pumps in pump_stations(pipeline).values())
