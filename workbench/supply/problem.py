"""The scheduling problem as arrays, with every flow as a volume in m3 an interval.

Station 0 is the source and segment g joins stations g and g + 1. Node s is the start of interval
s. An *event* is the head of a batch reaching a station, which may happen only at a node. A
*pattern* gives the node of every event. The *limits* of a trajectory are an array indexed by
interval, set and segment: in each interval the flows must lie within one of the sets.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
Pattern = tuple[int, ...]

ROUNDING_M3 = 1e-4
NOISE_M3 = 0.1  # A smaller shortage of one station and product is reported as none.
PROVEN_M3 = 1.0
START = -1

_USUAL_DECISIONS = 45


class Event(NamedTuple):
    """A head reaches a station, after `distance` m3 in the stretch that ends there."""

    station: int
    batch: int
    distance: float


class Precedence(NamedTuple):
    """At least `volume` m3 enters `segment` between two events. `before` may be START."""

    before: int
    after: int
    segment: int
    volume: float


@dataclass(frozen=True, eq=False)
class Plan:
    """The volume in each interval and segment, and the shortage of each station and product."""

    flows: Floats
    pattern: Pattern
    shortages: Floats

    @property
    def shortage(self) -> float:
        """The total shortage in m3."""
        return float(self.shortages.sum())


@dataclass(frozen=True, eq=False)
class Problem:
    """All that the scheduler needs apart from the limits, which depend on the pumps."""

    positions: Floats  # Of the stations, in m3 from the source.
    heads: Floats  # Of the batches at node 0, and last the tail of the last batch.
    products: Integers  # Of the batches.
    demands: Floats  # By station and product; the source's row is zero.
    station_min: Floats
    station_max: Floats
    segment_min: Floats
    intervals: int
    tracked: int  # The last node at which interfaces are tracked.
    may_stop: bool

    @property
    def segments(self) -> int:
        """The number of segments."""
        return len(self.positions) - 1

    @property
    def never(self) -> int:
        """The node given to an event that does not happen."""
        return self.tracked + 1

    @property
    def least_injection(self) -> float:
        """The least that the source injects in an interval, if it injects at all."""
        return float(max(self.station_min[0], self.segment_min[0]))

    @property
    def size(self) -> int:
        """How many times the usual number of decisions a schedule takes, and at least once."""
        return max((self.intervals + len(self.events)) // _USUAL_DECISIONS, 1)

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """Every event still to come, each after those that must precede it."""
        found = []
        for batch in range(1, len(self.products)):
            place = float(self.heads[batch])
            for station, position in enumerate(self.positions):
                if position >= place:
                    found.append(Event(station, batch, float(position - place)))
                    place = float(position)
        return tuple(sorted(found, key=lambda event: (self.injected_by(event), event.station)))

    @cached_property
    def event_index(self) -> dict[tuple[int, int], int]:
        """The place in `events` of each (station, batch)."""
        return {event[:2]: index for index, event in enumerate(self.events)}

    def injected_by(self, event: Event) -> float:
        """The least injection before an event: exact at the source and at the first station."""
        return float(self.positions[event.station] - self.heads[event.batch])

    @cached_property
    def precedences(self) -> tuple[Precedence, ...]:
        """Volumes that must move between events in any schedule, in the order of `after`."""
        found = []
        for index, (station, batch, distance) in enumerate(self.events):
            upstream = self.event_index.get((station - 1, batch), START)
            found.append(Precedence(upstream, index, max(station - 1, 0), distance))
            if (ahead := self.event_index.get((station, batch - 1))) is not None:
                for segment in {max(station - 1, 0), min(station, self.segments - 1)}:
                    found.append(Precedence(ahead, index, segment, self._kept(batch - 1, segment)))
        fixed = [index for index, event in enumerate(self.events) if event.station <= 1]
        for before, after in pairwise(fixed):
            volume = self.injected_by(self.events[after]) - self.injected_by(self.events[before])
            # Events at one injection may come in either order while the line stands still.
            if volume > ROUNDING_M3:
                found.append(Precedence(before, after, 0, volume))
        return tuple(sorted(found, key=lambda precedence: precedence.after))

    def _kept(self, batch: int, segment: int) -> float:
        """The least of a batch that enters a segment: what stations upstream cannot take."""
        taken = self.demands[: segment + 1, self.products[batch]].sum()
        return max(float(self.heads[batch] - self.heads[batch + 1] - taken), 0.0)

    def usable(self, limits: Floats) -> Floats:
        """Sets of limits (last axis: segment) cut to what the stations can inject and take."""
        cut = np.minimum.accumulate(np.minimum(limits, self.station_max[0]), axis=-1)
        onward = np.zeros(cut.shape[:-1])
        for segment in reversed(range(self.segments)):
            onward = np.minimum(cut[..., segment], onward + self.station_max[segment + 1])
            least = self.segment_min[segment] if segment else self.least_injection
            cut[..., segment] = onward = np.where(onward < least, 0.0, onward)
        return np.minimum.accumulate(cut, axis=-1)

    def forced_injection(self, limits: Floats) -> Floats:
        """The least injection under usable sets of limits (last two axes: set, segment)."""
        can_flow = limits[..., 0].max(axis=-1) > 0
        return np.where(can_flow & (not self.may_stop), self.least_injection, 0.0)

    def fits(self, flows: Floats, limits: Floats) -> Flags:
        """Whether flows (last axis: segment) are allowed by sets of limits, with broadcasting."""
        within = (flows[..., None, :] <= limits + ROUNDING_M3).all(axis=-1).any(axis=-1)
        return np.asarray(within & (flows[..., 0] >= self.forced_injection(limits) - ROUNDING_M3))

    def within(self, inner: Floats, outer: Floats) -> Flags:
        """Whether `outer` allows every flow that `inner` does (last axes: set, segment)."""
        found = self.forced_injection(inner) >= self.forced_injection(outer)
        outer = outer + ROUNDING_M3
        for own in np.moveaxis(inner, -2, 0):
            found &= (own[..., None, :] <= outer).all(axis=-1).any(axis=-1)
        return np.asarray(found)

    def batch_at(self, pattern: Pattern) -> Integers:
        """The batch that passes each station (columns) in each interval (rows)."""
        passed = (self.heads[1:-1, None] > self.positions).sum(axis=0)
        batches = np.tile(passed, (self.intervals, 1))
        for event, node in zip(self.events, pattern, strict=True):
            batches[node:, event.station] += 1
        return batches

    def plan(self, flows: Floats, pattern: Pattern) -> Plan:
        """The plan of these flows and pattern, with its shortages."""
        delivered = np.zeros_like(self.demands)
        stations = np.arange(1, self.segments + 1)
        products = self.products[self.batch_at(pattern)[:, 1:]]
        np.add.at(delivered, (stations, products), deliveries(flows))
        shortages = self.demands - delivered
        return Plan(flows, pattern, np.where(shortages > ROUNDING_M3 / 10, shortages, 0.0))


def deliveries(flows: Floats) -> Floats:
    """What each station after the source takes, from the flows of the segments."""
    return -np.diff(flows, axis=-1, append=0.0)
