"""What is unknown about a permit, which is then never acceptable, and what is left out."""

from workbench.barriers.library import Library
from workbench.barriers.scenario import Surroundings, missing_from
from workbench.barriers.selection import (
    Scope,
    barriers_at,
    barriers_for,
    enables,
    metrics_for,
    overlap,
    resemble,
    scope_of,
)
from workbench.barriers.site import OUT_OF_SERVICE, Permit, hours_between
from workbench.barriers.wording import listed, moment
from workbench.core.errors import nearest

_RECENT_HOURS = 12
_ADD = "Add one, or correct the permit."


def gaps_of(surroundings: Surroundings) -> tuple[str, ...]:
    """Each thing that the library or the records do not say, as a sentence with its remedy."""
    site, permit = surroundings.site, surroundings.permit
    library = site.library
    gaps = [*_unmatched(library, permit, "work"), *_unmatched(library, permit, "risks")]
    gaps = gaps or _misspelt(library, permit)
    scope = scope_of(library, metrics_for(library, permit), surroundings.absent)
    for part in scope.components:
        lack = missing_from(site.records.get(part.name), part, permit.start)
        if lack and part.name not in surroundings.absent:
            gaps.append(
                f"{part.name} {lack}, so it is counted as out of service. Complete its record."
            )
        elif part.name in scope.read_by_mode and _is_found_failed(surroundings, part.name):
            gaps.append(
                f"{part.name} is recorded as failed, but a condition asks for its failure mode. "
                f"Record the mode, or let the condition read {part.name}.failed."
            )
    for other in filter(surroundings.meets, surroundings.permits[1:]):
        gaps += _beside(scope, permit, other)
    return tuple(dict.fromkeys(gaps))


def _is_found_failed(surroundings: Surroundings, name: str) -> bool:
    record = surroundings.site.records.get(name)
    if record is None or record.deviation != OUT_OF_SERVICE or name in surroundings.absent:
        return False
    return record.planned_repair is None or record.planned_repair > surroundings.permit.start


def _misspelt(library: Library, permit: Permit) -> list[str]:
    """A slip in the library would drop one barrier, while the others still cover the permit."""
    chosen = {one.name for one in barriers_for(library, permit)}
    return [
        f"The barrier {one.name} is left out, but would apply if a location, kind of work or risk "
        "were spelt alike in both. Correct the spelling, or make the names differ more."
        for one in barriers_for(library, permit, resemble)
        if one.name not in chosen
    ]


def _beside(scope: Scope, permit: Permit, other: Permit) -> list[str]:
    """What is unknown of a concurrent permit that could raise this one's figures."""
    library = scope.library
    missed = [event for event in scope.events if event.during_work and not enables(other, event)]
    nowhere = [place for place in other.locations if not barriers_at(library, place)]
    strange = [
        kind
        for place in other.locations
        if place not in nowhere
        and (
            overlap([place], permit.locations)
            or any(x.location is None or overlap([place], [x.location]) for x in missed)
        )
        for kind in other.work
        if not overlap([kind], _listed_at(library, place, "work"))
    ]
    if strange:
        lack = f"the effect of its work ({listed(dict.fromkeys(strange))}) is not in the library"
        remedy = "Correct it, or add it to a barrier."
    elif nowhere and (
        resemble(nowhere, permit.locations)
        or any(resemble(other.work, event.during_work) for event in missed)
    ):
        lack = f"could matter here, but the library does not know its place ({listed(nowhere)})"
        remedy = "Correct its location."
    elif events := [event.name for event in missed if enables(other, event, resemble)]:
        lack = f"would make {listed(events)} possible if its work and location were spelt alike"
        remedy = "Correct the spelling, or make the names differ more."
    else:
        return []
    return [f"{other.name} runs at the same time, and {lack}. {remedy}"]


def _listed_at(library: Library, location: str, column: str) -> list[str]:
    return [word for one in barriers_at(library, location) for word in getattr(one, column)]


def _unmatched(library: Library, permit: Permit, column: str) -> list[str]:
    gaps = []
    what = {"work": "work", "risks": "risk"}[column]
    for location in permit.locations:
        if not barriers_at(library, location):
            advice = nearest(location, sorted(library.locations))
            gaps.append(f"No barrier covers the location '{location}'. {_ADD} {advice}")
            continue
        known = _listed_at(library, location, column)
        gaps += [
            f"No barrier at {location} covers the {what} '{word}'. {_ADD} {nearest(word, known)}"
            for word in getattr(permit, column)
            if not overlap([word], known)
        ]
    return gaps


def blind_spots(surroundings: Surroundings) -> list[str]:
    """What the permit's figures leave out by design. These are notes, and change no verdict."""
    permit, library = surroundings.permit, surroundings.site.library
    notes = [] if permit.hours else ["The work has no length, so this describes a single instant."]
    scope = scope_of(library, metrics_for(library, permit), frozenset())
    for one in permit.isolations:
        if one.component not in scope.links_into:
            lack = "bears on none of this permit's metrics. It is"
        elif one.start < permit.start or one.end > permit.end:
            lack = "runs outside this permit's hours. There it is"
        else:
            continue
        notes.append(
            f"The isolation of {one.component} {lack} assessed only for its effect on others."
        )
    isolated = {
        one.component
        for other in surroundings.permits
        for one in filter(surroundings.meets, other.isolations)
    }
    notes += [
        f"{name} is isolated, which a condition on its failure modes does not see. If it should, "
        f"let the condition read {name}.failed."
        for name in sorted(isolated & scope.read_by_mode)
    ]
    for name in scope.links_into:
        record = surroundings.site.records.get(name)
        due = record.planned_repair if record is not None and record.deviation else None
        if due is not None and due < permit.end:
            notes.append(
                f"{name} has a known deviation. The figures count on its repair by {moment(due)}, "
                "so check that it is done."
            )
    return [*notes, *left_over(surroundings)]


def left_over(surroundings: Surroundings) -> list[str]:
    """A note for each event that earlier work could leave behind, such as released gas."""
    permit, library = surroundings.permit, surroundings.site.library
    notes = []
    for event in scope_of(library, metrics_for(library, permit), frozenset()).events:
        earlier = [
            other.name
            for other in surroundings.permits[1:]
            if event.condition is None
            and other.start < permit.start
            and hours_between(other.end, permit.start) < _RECENT_HOURS
            and enables(other, event)
        ]
        if earlier:
            notes.append(
                f"{event.name} from {listed(earlier)} before the start is not counted, so check "
                "that there is none before work begins."
            )
    return notes
