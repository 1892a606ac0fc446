"""Drawings of a site's barriers, and of a composed model's instances and their wiring."""

from html import escape

from workbench.barriers import Composition, Site
from workbench.barriers.library import Component, Event
from workbench.barriers.wording import counted, listed
from workbench.core.display import render
from workbench.views.barriers.columns import Box, Wire, draw_columns

_COLUMN_OF = {
    "Timeline": "Histories and isolation",
    "Disabler": "Histories and isolation",
    "GenericComponent": "Components",
    "Detector": "Detectors",
    "EventOccurrence": "Events",
    "ConsumableBarrier": "Events",
    "ConditionChecker": "Conditions and recovery",
    "EventRecovery": "Conditions and recovery",
}


def _caption(text: str) -> str:
    return f'<p class="tex2jax_ignore mathjax_ignore"><small>{escape(text)}</small></p>'


@render.register
def composition_html(model: Composition) -> str:
    """A box for each instance, and arrows along the places that they share."""
    columns: dict[str, list[Box]] = {title: [] for title in ("Plan", *_COLUMN_OF.values())}
    parts = [one.label for one in model.instances if one.template == "GenericComponent"]
    rank = {text: parts.index(name) for name in parts for text in (name, f"repair of {name}")}
    numbered = sorted(enumerate(model.instances), key=lambda item: rank.get(item[1].label, 0))
    for number, one in numbered:
        column = _COLUMN_OF[one.template] if number else "Plan"
        columns[column].append(Box(number, one.label, one.template))
    places: dict[tuple[int, int], list[str]] = {}
    for source, target, place in model.wiring.itertuples(index=False):
        templates = model.instances[source].template, model.instances[target].template
        # The wires from a component and from an occurrence stand for these as well.
        implied = templates == ("Disabler", "Detector") or (
            templates[0] == "EventRecovery" and templates[1] != "EventOccurrence"
        )
        if not implied:
            places.setdefault((source, target), []).append(place)
    wires = [Wire(*ends, title=", ".join(names)) for ends, names in places.items()]
    counts = listed(f"{number} {template}" for template, number in model.counts.items())
    return draw_columns(f"The model composed for {model.permit}", columns, wires) + _caption(
        f"{model.permit}: {counted(len(model.instances), 'instance')} ({counts}). An arrow runs "
        "from the instance that sets a shared place to one that reads it; point at it for the name."
    )


@render.register
def site_html(site: Site) -> str:
    """Components, the events that they detect or block, and the metrics on those."""
    library = site.library
    metrics = [(one, metric) for one in library.barriers.values() for metric in one.metrics]
    causes = {library.owners[name] for link in library.links for name in link.cause.names}
    parts = [_component_box(site, part) for part in library.components.values()]
    columns = {
        "Support": [box for box in parts if box.key in causes],
        "Components": [box for box in parts if box.key not in causes],
        "Events": [Box(name, name, _timing(event)) for name, event in library.events.items()],
        "Metrics": [Box(x, x.name, f"{one.name}: below {x.threshold:g}") for one, x in metrics],
    }
    wires = [
        Wire(one.component, one.event, "detects", dashed=one.not_on_time[0] == 1)
        for one in library.detections
    ]
    for link in library.links:
        wires += [
            Wire(library.owners[x], link.component, link.mode) for x in sorted(link.cause.names)
        ]
    for name, event in library.events.items():
        owners = sorted({library.owners[signal] for signal in event.signals_read} - {name})
        wires += [Wire(x, name, "blocks" if x in event.blocked_by else "affects") for x in owners]
    for _, metric in metrics:
        signals = sorted(metric.condition.names) if metric.condition else [metric.subject]
        wires += [Wire(library.owners[signal], metric) for signal in signals]
    return draw_columns("The site's barriers", columns, list(dict.fromkeys(wires))) + _caption(
        "An arrow is detection, blocking or another dependence; a dashed one is detection that is "
        "never on time. A dashed box is in place only on request."
    )


def _component_box(site: Site, part: Component) -> Box:
    record = site.records.get(part.name)
    if record is not None and record.deviation is not None:
        detail = f"deviation: {record.deviation}"
    elif record is not None and record.failure_rate_per_hour is not None:
        detail = f"fails at {record.failure_rate_per_hour:.3g} per hour"
        if record.shape != 1:
            detail = f"Weibull life, shape {record.shape:g}"
    else:
        detail = "person" if part.kind == "person" else "no record"
    return Box(part.name, part.name, detail, dashed=part.on_request)


def _timing(event: Event) -> str:
    if event.timing.rate_per_hour is not None:
        return f"{event.timing.rate_per_hour:.3g} per hour"
    if event.timing.delay_hours is not None:
        return f"after {event.timing.delay_hours:g} h"
    return "unless blocked" if event.blocked_by else "at once"
