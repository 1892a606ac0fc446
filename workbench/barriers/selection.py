"""Which barriers a permit calls for, and which part of the library their metrics depend on."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from workbench.barriers.library import (
    Barrier,
    Component,
    Detection,
    Event,
    Library,
    Link,
    Metric,
)
from workbench.barriers.site import Permit

Match = Callable[[Iterable[str], Iterable[str]], bool]


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split())


def overlap(first: Iterable[str], second: Iterable[str]) -> bool:
    """Whether two lists of words share one, whatever its case and spacing."""
    return not set(map(_key, first)).isdisjoint(map(_key, second))


def resemble(first: Iterable[str], second: Iterable[str]) -> bool:
    """Like `overlap`, but a slip of the pen, or a comma for a semicolon, is forgiven too."""
    words = [part for word in second for part in {word, *word.split(",")}]
    return any(_is_slip(one, other) for one in first for other in words)


@lru_cache(maxsize=65536)
def _is_slip(first: str, second: str) -> bool:
    """Whether two texts differ only in punctuation, or by one letter or swap within a word.

    Tags that differ in a digit, a capital or a word's first letter, as Area X and Area Y do, are
    meant to differ.
    """
    marks = r"(?<!\d)[\W_]+|[\W_]+(?!\d)"  # V1-1 is not V11.
    if re.sub(marks, "", first.casefold()) == re.sub(marks, "", second.casefold()):
        return True
    ones, others = (re.findall(r"[^\W_]+", text) for text in (first, second))
    pairs = [x for x in zip(ones, others, strict=False) if x[0].casefold() != x[1].casefold()]
    if len(ones) != len(others) or len(pairs) != 1:
        return False
    if not all(word.isalpha() and word[1:].islower() for word in pairs[0]):
        return False
    short, long = sorted((word.casefold() for word in pairs[0]), key=len)
    at = next((at for at, letter in enumerate(short) if letter != long[at]), len(short))
    dropped = long[:at] + long[at + 1 :] == short
    swapped = long[:at] + long[at : at + 2][::-1] + long[at + 2 :] == short
    changed = at > 0 and len(short) == len(long) and short[at + 1 :] == long[at + 1 :]
    return len(long) > 3 and (dropped or swapped or changed)


def barriers_for(library: Library, permit: Permit, match: Match = overlap) -> tuple[Barrier, ...]:
    """Those at the permit's locations for its work or its risks, and those it names as measures."""
    return tuple(
        barrier
        for barrier in library.barriers.values()
        if barrier.name in permit.measures
        or (
            match(permit.locations, barrier.locations)
            and (match(permit.work, barrier.work) or match(permit.risks, barrier.risks))
        )
    )


def metrics_for(library: Library, permit: Permit) -> tuple[Metric, ...]:
    """The metrics of all the permit's barriers."""
    return tuple(metric for one in barriers_for(library, permit) for metric in one.metrics)


def barriers_at(library: Library, location: str) -> list[Barrier]:
    """The barriers of one location."""
    return [one for one in library.barriers.values() if overlap(one.locations, [location])]


def enables(permit: Permit, event: Event, match: Match = overlap) -> bool:
    """Whether the permit's work is of the kind, and at the place, that the event needs."""
    return match(permit.work, event.during_work) and (
        event.location is None or match(permit.locations, [event.location])
    )


@dataclass(frozen=True, eq=False)
class Scope:
    """The part of a library on which some metrics depend, in the library's order."""

    library: Library
    metrics: tuple[Metric, ...]
    events: tuple[Event, ...]
    components: tuple[Component, ...]
    links: tuple[Link, ...]
    detections: tuple[Detection, ...]
    observed: tuple[str, ...]

    @property
    def metric(self) -> Metric:
        """The metric, in a scope made for only one."""
        (metric,) = self.metrics
        return metric

    @cached_property
    def links_into(self) -> dict[str, list[Link]]:
        """The links that end at each component."""
        found: dict[str, list[Link]] = {one.name: [] for one in self.components}
        for link in self.links:
            found[link.component].append(link)
        return found

    @cached_property
    def causes(self) -> frozenset[str]:
        """The components and events at the start of a link."""
        return frozenset(self.library.owners[x] for link in self.links for x in link.cause.names)

    @cached_property
    def entangled(self) -> frozenset[str]:
        """The components at either end of a link."""
        return self.causes.union(link.component for link in self.links)

    @cached_property
    def read_by_mode(self) -> frozenset[str]:
        """The components of which some condition asks for a mode, and not for an outage."""
        conditions = [one.condition for one in self.metrics] + [x.condition for x in self.events]
        conditions += [link.cause for link in self.links]
        owners = self.library.owners
        return frozenset(
            owners[signal]
            for condition in filter(None, conditions)
            for signal in condition.names
            if owners[signal] in self.links_into
            and condition.names.isdisjoint(self.library.components[owners[signal]].signals[-2:])
        )

    @cached_property
    def delayed_links(self) -> tuple[Link, ...]:
        """The links that take time."""
        return tuple(link for link in self.links if not link.timing.immediate)

    @cached_property
    def immediate_events(self) -> tuple[Event, ...]:
        """The events without a wait, in the order in which they are tried: blockable ones last."""
        events = [event for event in self.events if event.timing.immediate]
        return tuple(sorted(events, key=lambda event: bool(event.blocked_by)))

    @cached_property
    def looks_again(self) -> bool:
        """Whether a history may try the detectors more than once."""
        ending = {event.name for event in self.events if event.recovery is not None}
        ending |= {event.incoming for event in self.events if event.blocked_by}
        return len(self.observed) > 1 or not ending.isdisjoint(self.observed)

    @cached_property
    def markovian(self) -> bool:
        """Whether no event, recovery or link has a fixed delay."""
        timings = [one.timing for one in self.events] + [one.timing for one in self.links]
        timings += [event.recovery for event in self.events if event.recovery is not None]
        return all(timing.delay_hours is None for timing in timings)

    @cached_property
    def first_occurrence(self) -> "Scope | None":
        """For the misses of a spontaneous event that recurs, the scope in which it does not.

        None if what has happened before could act on its detectors.
        """
        if self.metric.kind not in ("late", "undetected") or not self.looks_again:
            return None
        event = self.library.events[self.metric.subject]
        detections = tuple(one for one in self.detections if one.event == event.name)
        spent = {name for one in self.events for name in one.blocked_by}
        spent &= {part.name for part in self.components if part.kind == "consumable"}
        changing = spent | {one.name for one in self.events if self.delayed_links or one != event}
        spontaneous = event.timing.rate_per_hour is not None and event.condition is None
        if not spontaneous or changing & (self.causes | {one.component for one in detections}):
            return None
        once = replace(event, recovery=None, recovery_condition=None)
        return replace(self, events=(once,), detections=detections, observed=(event.name,))

    def ancestry(self, signals: Iterable[str]) -> frozenset[str]:
        """The components that own the signals, and those whose failures reach them at once."""
        found: set[str] = set()
        waiting = list(signals)
        while waiting:
            name = self.library.owners[waiting.pop()]
            if name in self.links_into and name not in found:
                found.add(name)
                links = [link for link in self.links_into[name] if link.timing.immediate]
                waiting += [signal for link in links for signal in link.cause.names]
        return frozenset(found)


@lru_cache(maxsize=2048)
def scope_of(library: Library, metrics: tuple[Metric, ...], absent: frozenset[str]) -> Scope:
    """Follow every dependence back from the metrics. `absent` components detect nothing."""
    present = [one for one in library.detections if one.component not in absent]
    waiting = [signal for metric in metrics for signal in _signals_of(metric)]
    seen: set[str] = set()
    names: set[str] = set()
    observed: set[str] = set()
    while waiting:
        signal = waiting.pop()
        if signal in seen:
            continue
        seen.add(signal)
        name = library.owners[signal]
        if name in library.events and signal != name:
            observed.add(name)
            waiting += [f"{one.component}.failed" for one in present if one.event == name]
        if name not in names:
            names.add(name)
            waiting += _influences(library, name)
    return Scope(
        library,
        metrics,
        tuple(event for name, event in library.events.items() if name in names),
        tuple(part for name, part in library.components.items() if name in names),
        tuple(link for link in library.links if link.component in names),
        tuple(one for one in present if one.event in observed),
        tuple(name for name in library.events if name in observed),
    )


def _signals_of(metric: Metric) -> Iterable[str]:
    if metric.condition is not None:
        return metric.condition.names
    return [metric.subject if metric.kind == "occurs" else f"{metric.subject}.detected"]


def _influences(library: Library, name: str) -> list[str]:
    # Blocking acts backwards too: it ends the incoming event and uses up the blocker.
    blocked = [event for event in library.events.values() if event.blocked_by]
    if name in library.events:
        escalations = [event.name for event in blocked if event.incoming == name]
        return [*library.events[name].signals_read, *escalations]
    signals = [s for link in library.links if link.component == name for s in link.cause.names]
    if library.components[name].kind == "consumable":
        signals += [event.name for event in blocked if name in event.blocked_by]
    return signals
