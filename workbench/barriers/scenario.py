"""One permit's surroundings as plain hours from its start: ages, outages and concurrent work."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from workbench.barriers.library import Component, Metric
from workbench.barriers.selection import Scope, enables, overlap, scope_of
from workbench.barriers.site import OUT_OF_SERVICE, Isolation, Permit, Record, Site, hours_between

Spans = tuple[tuple[float, float], ...]
ALWAYS: Spans = ((-math.inf, math.inf),)
_NO_RECORD = Record()


class Life(NamedTuple):
    """What is set in advance for a component. Its own faults follow exp(-(rate × age)^shape)."""

    rate: float = 0.0
    shape: float = 1.0
    births: tuple[float, ...] = (0.0,)  # When it is new: once at or before 0, then during the work.
    outages: Spans = ()
    deviation: str | None = None
    deviation_until: float = math.inf
    items: int | None = None

    def age(self, hours: Any) -> Any:
        """The time since it was last new."""
        if len(self.births) == 1:
            return hours - self.births[0]
        births = np.array(self.births)
        return hours - births[np.searchsorted(births, hours, side="right") - 1]

    def cumulative_hazard(self, age: Any) -> Any:
        """Minus the logarithm of the chance of no fault by that age."""
        if self.shape == 1:
            return self.rate * age
        with np.errstate(over="ignore"):
            return np.power(self.rate * age, self.shape)

    def error_chances(self, component: Component, hours: Any) -> Any:
        """The chances of no fault and of a fault in each mode, along a new first axis."""
        hazard = self.cumulative_hazard(self.age(hours))
        faulty = -np.expm1(-hazard)
        return np.array([np.exp(-hazard), *(share * faulty for share in component.shares)])


# By a permit's start and end, each component's latest life with the inputs that gave it.
KnownLives = dict[tuple[datetime, datetime], dict[str, tuple[object, Life]]]


def within(spans: Spans, hours: Any) -> Any:
    """Whether each time lies in one of the half-open spans."""
    inside: Any = False
    for start, end in spans:
        inside = inside | ((hours >= start) & (hours < end))
    return inside


class Setting(NamedTuple):
    """What the plan imposes between two set times."""

    isolated: frozenset[str]
    deviations: frozenset[str]  # Signals of the modes known to hold.
    dormant: frozenset[str]  # Events whose kind of work is not in progress.


class Phase(NamedTuple):
    """A stretch of the work with one setting. `renewed` components are new at its start."""

    start: float
    end: float
    setting: Setting
    renewed: frozenset[str]


@dataclass(frozen=True)
class Scenario:
    """All that a solver needs. `lives` follows the scope's components, `windows` its events."""

    scope: Scope
    hours: float
    lives: tuple[Life, ...]
    windows: tuple[Spans, ...]

    @cached_property
    def life(self) -> dict[str, Life]:
        """Each component's life by name."""
        return dict(zip([one.name for one in self.scope.components], self.lives, strict=True))

    @cached_property
    def window(self) -> dict[str, Spans]:
        """When each event is possible, by name."""
        return dict(zip([one.name for one in self.scope.events], self.windows, strict=True))

    def boundaries(self, points: int = 0) -> list[float]:
        """The start, each set time and the end, with `points` even steps for a curve."""
        times = {time for spans in self.windows for span in spans for time in span}
        for life in self.lives:
            times.update(life.births, *life.outages, [life.deviation_until])
        times.update(self.hours * step / points for step in range(1, points))
        return [0.0, *sorted(time for time in times if 0 < time < self.hours), self.hours]

    def phases(self, points: int = 0) -> list[Phase]:
        """The stretches between the boundaries."""
        times = self.boundaries(points)
        isolated: list[set[str]] = [set() for _ in times[1:]]
        for name, life in self.life.items():
            for start, end in life.outages:
                for names in isolated[bisect_left(times, start) : bisect_left(times, end)]:
                    names.add(name)
        changing = [(k, x) for k, x in self.life.items() if x.deviation or len(x.births) > 1]
        return [
            Phase(
                start,
                end,
                Setting(
                    frozenset(names),
                    frozenset(
                        f"{name}.{life.deviation}"
                        for name, life in changing
                        if life.deviation and start < life.deviation_until
                    ),
                    frozenset(k for k, spans in self.window.items() if not within(spans, start)),
                ),
                frozenset(name for name, life in changing if start in life.births[1:]),
            )
            for (start, end), names in zip(pairwise(times), isolated, strict=True)
        ]


def missing_from(record: Record | None, component: Component, start: datetime) -> str | None:
    """What the record lacks for the component to be given credit at that time, if anything."""
    if record is None:
        return None if component.kind == "person" else "has no record"
    if record.failure_rate_per_hour is None and component.kind != "person":
        return "has no failure rate"
    if record.items is None and component.kind == "consumable":
        return "has no count of items"
    if record.failure_rate_per_hour and record.last_repair is None:
        return "has no date of last repair"
    if record.last_repair is not None and record.last_repair > start:
        return "has a last repair dated after the start of the work"
    return None


class Surroundings:
    """The records and the other permits as one permit meets them.

    Every permit that is not rejected counts with its isolations and its work. Only this permit
    and released ones count with their measures and replacements, since an application may be
    turned down, and a measure counts only at its permit's locations. `known` lets the variants of
    a site share the lives that they have in common.
    """

    def __init__(self, site: Site, permit: Permit, known: KnownLives | None = None) -> None:
        self._known = {} if known is None else known.setdefault((permit.start, permit.end), {})
        self.site, self.permit, self.hours = site, permit, permit.hours
        others = [one for one in site.permits.values() if one.name != permit.name]
        self.permits = [permit, *(one for one in others if one.status != "rejected")]
        self._isolations: dict[str, list[tuple[Isolation, bool]]] = {}
        self._orders: dict[str, list[Permit]] = {}
        self._scenarios: dict[tuple[Metric, ...], Scenario] = {}
        for one in self.permits:
            certain = one is permit or one.status == "released"
            for isolation in one.isolations:
                self._isolations.setdefault(isolation.component, []).append((isolation, certain))
            if certain and one.measures and self.meets(one) and self.shares_place(one):
                for measure in one.measures:
                    self._orders.setdefault(measure, []).append(one)
        self.absent = site.library.on_request.difference(self._orders)

    def meets(self, other: Permit | Isolation) -> bool:
        """Whether something lasts into the permit's hours."""
        permit = self.permit
        begun = other.start < permit.end or other.start == permit.start
        return other is permit or (begun and other.end > max(permit.start, other.start))

    def shares_place(self, other: Permit) -> bool:
        """Whether another permit is at all of this one's locations, so that its measures are."""
        return all(overlap([place], other.locations) for place in self.permit.locations)

    def scenario(self, *metrics: Metric) -> Scenario:
        """The scenario for the part of the library that the metrics depend on."""
        if metrics not in self._scenarios:
            self._scenarios[metrics] = self._scenario(metrics)
        return self._scenarios[metrics]

    def _scenario(self, metrics: tuple[Metric, ...]) -> Scenario:
        scope = scope_of(self.site.library, metrics, self.absent)
        windows = tuple(
            self._spans([one for one in self.permits if enables(one, event)])
            if event.during_work
            else ALWAYS
            for event in scope.events
        )
        return Scenario(scope, self.permit.hours, tuple(map(self.life, scope.components)), windows)

    def life(self, component: Component) -> Life:
        """The component's life. One that lacks a record is out of service throughout."""
        name = component.name
        inputs = self.site.records.get(name), self._isolations.get(name), self._orders.get(name)
        if name not in self._known or self._known[name][0] != inputs:
            self._known[name] = inputs, self._life(component)
        return self._known[name][1]

    def _life(self, component: Component) -> Life:
        record = self.site.records.get(component.name)
        if component.name in self.absent or missing_from(record, component, self.permit.start):
            return Life(outages=ALWAYS, items=0 if component.kind == "consumable" else None)
        record = record or _NO_RECORD
        isolations = self._isolations.get(component.name, [])
        outages = [(self._hour(one.start), self._hour(one.end)) for one, _ in isolations]
        until = math.inf if record.planned_repair is None else self._hour(record.planned_repair)
        if record.deviation == OUT_OF_SERVICE:
            outages.append((-math.inf, until))
        if component.on_request:
            edges = [edge for span in self._spans(self._orders[component.name]) for edge in span]
            edges = [-math.inf, *edges, math.inf]
            outages += zip(edges[::2], edges[1::2], strict=True)
        deviated = record.deviation not in (None, OUT_OF_SERVICE) and until > 0
        renewals = [one.end for one, certain in isolations if certain and one.as_new]
        return Life(
            record.failure_rate_per_hour or 0.0,
            record.shape,
            self._births(record, renewals),
            self._merged(outages) if outages else (),
            record.deviation if deviated else None,
            until if deviated else math.inf,
            record.items,
        )

    def _births(self, record: Record, renewals: list[datetime]) -> tuple[float, ...]:
        if record.last_repair is None:
            return (0.0,)
        first = self._hour(record.last_repair)
        if not renewals and record.planned_repair is None:
            return (first,)
        hours = {self._hour(one) for one in (*renewals, record.planned_repair) if one is not None}
        latest = max([first, *(hour for hour in hours if hour <= 0)])
        return (latest, *sorted(hour for hour in hours if 0 < hour < self.permit.hours))

    def _hour(self, moment: datetime) -> float:
        return hours_between(self.permit.start, moment)

    def _spans(self, items: Iterable[Permit | Isolation]) -> Spans:
        return self._merged([(self._hour(one.start), self._hour(one.end)) for one in items])

    def _merged(self, spans: list[tuple[float, float]]) -> Spans:
        """Sorted and disjoint, without what lies outside the work, so equal plans compare equal."""
        hours = self.hours
        merged: list[tuple[float, float]] = []
        for start, end in sorted(spans):
            if end <= max(start, 0) or (start >= hours and start > 0):
                continue
            start, end = -math.inf if start <= 0 else start, math.inf if end >= hours else end
            if merged and start <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
            else:
                merged.append((start, end))
        return tuple(merged)
