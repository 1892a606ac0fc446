"""Building the barrier library from its tables, and checking what spans several rows."""

import math
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from workbench.barriers.cells import Row
from workbench.barriers.library import (
    EVENT_SUFFIXES,
    HEALTHY,
    Barrier,
    Component,
    Detection,
    Event,
    Library,
    Link,
    Metric,
    signal_owners,
)
from workbench.barriers.selection import overlap
from workbench.core.expressions import Name

_RESERVED_MODES = (HEALTHY, "failed", "isolated")
_SIGNAL = "a signal that can be read here"
_TOLERANCE = 1e-9

Rows = Mapping[str, list[Row]]


def build_library(rows: Rows) -> Library:
    """The library, which is fit for use only if the rows have recorded no fault."""
    components = _components(rows)
    _check_names(rows, components)
    event_names = dict.fromkeys(row["event"] for row in rows["events"])
    owners = signal_owners(event_names, components)
    failures = [signal for part in components.values() for signal in part.signals]
    barriers = _barriers(rows, list(event_names), failures)
    events = {row["event"]: _event(row, owners, components, barriers) for row in rows["events"]}
    _check_blocking(rows["events"], events)
    links = _links(rows["propagation"], components, [*event_names, *failures])
    order = _causes_first(components, links, owners)
    return Library(
        barriers,
        events,
        {name: components[name] for name in order},
        tuple(links),
        _detections(rows["detection"], components),
    )


def _components(rows: Rows) -> dict[str, Component]:
    modes: dict[str, list[Row]] = {}
    for row in rows["modes"]:
        earlier = modes.setdefault(row["component"], [])
        if overlap([row["mode"]], _RESERVED_MODES):
            row.refuse("mode", "This word has a meaning of its own", "Give the mode another name")
        elif overlap([row["mode"]], [one["mode"] for one in earlier]):
            row.refuse("mode", f"{row['component']} has this mode already", "Keep one row")
        earlier.append(row)
    components = {}
    for row in rows["components"]:
        name, own = row["component"], modes.get(row["component"])
        listed = {}
        if own:
            total = math.fsum(one["share"] for one in own)
            if abs(total - 1) > _TOLERANCE:
                problem = f"The shares of {name} sum to {total:.10g}"
                own[-1].refuse("share", problem, "Make them sum to 1")
            listed["modes"] = tuple(one["mode"] for one in own)
            listed["shares"] = tuple(one["share"] / (total or 1) for one in own)
        components[name] = Component(name, row["kind"], row["on_request"], **listed)
    return components


def _check_names(rows: Rows, components: Mapping[str, Component]) -> None:
    """Signals and the net's places are made from names, and must all differ."""
    claimed: set[str] = set()
    names = {"", *components, *(row["event"] for row in rows["events"])}
    for table, column in (("components", "component"), ("events", "event")):
        for row in rows[table]:
            name = row[column]
            signals = {name + suffix for suffix in EVENT_SUFFIXES}
            if column == "component":
                signals = {name, *components[name].signals}
            prefixes = {name[:at] for at, sign in enumerate(name) if sign == ":"}
            if signals & claimed or prefixes & names:
                row.refuse(column, "This name clashes with another one", "Rename one of them")
            claimed |= signals


def _barriers(rows: Rows, events: list[str], failures: list[str]) -> dict[str, Barrier]:
    metrics: dict[str, list[Metric]] = {}
    for row in rows["metrics"]:
        subject, condition = row["subject"], None
        if row["kind"] == "failures":
            condition = row.condition("subject", failures, "the state of a component")
            if condition is not None and not condition.names:
                row.refuse("subject", "This names no component", "Write one, as in A.failed")
        else:
            subject = row.known("subject", subject, events, "an event")
        metric = Metric(row["metric"], row["kind"], subject, row["threshold"], condition)
        metrics.setdefault(row["barrier"], []).append(metric)
    barriers = {}
    for row in rows["barriers"]:
        name = row["barrier"]
        if name not in metrics:
            row.refuse("barrier", "This barrier has no metric", "Give it one in the table metrics")
        if not row.words("work") and not row.words("risks"):
            row.refuse("work", "Nothing calls for this barrier", "Give a kind of work or a risk")
        if not row.words("locations"):
            row.refuse("locations", "This names no location", "Give at least one")
        locations, work, risks = map(row.words, ("locations", "work", "risks"))
        barriers[name] = Barrier(name, locations, work, risks, tuple(metrics.get(name, ())))
    return barriers


def _event(
    row: Row,
    signals: Mapping[str, str],
    components: Mapping[str, Component],
    barriers: Mapping[str, Barrier],
) -> Event:
    timing, recovery = row.timing(), row.timing("recovery_rate_per_hour", "recovery_hours")
    if timing.immediate and row["condition"] is None:
        row.refuse("rate_per_hour", "Nothing makes this event occur", "Give a rate or a condition")
    if recovery.immediate and row["recovery_condition"] is not None:
        remedy = "Give recovery_rate_per_hour or recovery_hours"
        row.refuse("recovery_condition", "The recovery has no wait", remedy)
    kinds = {kind for barrier in barriers.values() for kind in barrier.work}
    location = row["location"]
    if location is not None:
        places = {place for barrier in barriers.values() for place in barrier.locations}
        location = row.known("location", location, _distinct(places), "a barrier's location")
    return Event(
        row["event"],
        timing,
        row.condition("condition", signals, _SIGNAL),
        row.names("during_work", _distinct(kinds), "a kind of work that a barrier lists"),
        location,
        row.names("blocked_by", components, "a component"),
        None if recovery.immediate else recovery,
        row.condition("recovery_condition", signals, _SIGNAL),
    )


def _distinct(words: set[str]) -> list[str]:
    """One spelling of each word."""
    ordered = sorted(words)
    return [word for at, word in enumerate(ordered) if not overlap([word], ordered[:at])]


def _check_blocking(rows: list[Row], events: Mapping[str, Event]) -> None:
    blocked: dict[str, str] = {}
    for row in rows:
        event = events[row["event"]]
        if not event.blocked_by or (row["condition"] is not None and event.condition is None):
            continue
        incoming = events.get(event.condition.name) if isinstance(event.condition, Name) else None
        if not event.timing.immediate:
            remedy = "Put the wait on the event named as its condition"
            row.refuse("blocked_by", "An event that can be blocked has no wait of its own", remedy)
        elif incoming is None or incoming.timing.immediate:
            problem = "A block ends the event that escalates, and there is none here"
            row.refuse("condition", problem, "Name one event that has a rate or a delay")
        elif blocked.setdefault(incoming.name, event.name) != event.name:
            problem = f"{incoming.name} is already blocked from becoming {blocked[incoming.name]}"
            row.refuse("blocked_by", problem, "List all its blockers in one row")


def _links(
    rows: list[Row], components: Mapping[str, Component], signals: list[str]
) -> dict[Link, Row]:
    links: dict[Link, Row] = {}
    for row in rows:
        part = components[row["component"]]
        cause = row.condition("cause", signals, "an event or the state of a component")
        mode = row.known("mode", row["mode"], part.modes, f"a mode of {part.name}")
        timing = row.timing()
        if cause is not None and mode is not None:
            first = links.setdefault(Link(cause, part.name, mode, timing), row)
            if first is not row:
                row.refuse(None, f"This repeats row {first.number}", "Keep one")
    return links


def _causes_first(
    components: Mapping[str, Component], links: Mapping[Link, Row], owners: Mapping[str, str]
) -> list[str]:
    causes: dict[str, list[str]] = {name: [] for name in components}
    for link in links:
        names = [owners[signal] for signal in sorted(link.cause.names)]
        causes[link.component] += [name for name in names if name in components]
    depth: dict[str, int] = {}
    try:
        for name in TopologicalSorter(causes).static_order():
            depth[name] = 1 + max((depth[cause] for cause in causes[name]), default=0)
    except CycleError as error:
        loop = error.args[1]
        row = next(row for link, row in links.items() if link.component in loop)
        problem = f"Failures propagate in a circle: {' → '.join(loop)}"
        row.refuse("cause", problem, "Put their common cause in a component of its own")
        return list(components)
    return sorted(components, key=depth.__getitem__)


def _detections(rows: list[Row], components: Mapping[str, Component]) -> tuple[Detection, ...]:
    pairs: dict[tuple[str, str], dict[str | None, Row]] = {}
    for row in rows:
        part = components[row["component"]]
        state = row.known("state", row["state"], (HEALTHY, *part.modes), f"a state of {part.name}")
        first = pairs.setdefault((part.name, row["event"]), {}).setdefault(state, row)
        if state is not None and first is not row:
            row.refuse("state", f"Row {first.number} already gives this", "Keep one")
        if part.kind == "consumable" and state in part.modes and row["on_time"] + row["late"]:
            row.refuse("state", "A consumable detects only when healthy", "Remove this row")
        if (total := row["on_time"] + row["late"]) > 1 + _TOLERANCE:
            row.refuse("late", f"on_time and late sum to {total:.10g}", "Make that at most 1")
    detections = []
    for (name, event), states in pairs.items():
        part = components[name]
        if HEALTHY not in states and None not in states:
            problem = f"No row says how {name} detects {event} when healthy"
            next(iter(states.values())).refuse("state", problem, "Add one")
        chances = [
            (states[state]["on_time"], states[state]["late"]) if state in states else (0.0, 0.0)
            for state in (HEALTHY, *part.modes)
        ]
        # Rounded, or 1 - 0.7 - 0.3 would leave a perfect detector a chance of 6e-17 to miss.
        not_on_time = tuple(round(1 - on_time, 15) for on_time, _ in chances)
        never = tuple(max(round(1 - on_time - late, 15), 0.0) for on_time, late in chances)
        detections.append(Detection(name, event, not_on_time, never, part.shares))
    return tuple(detections)
