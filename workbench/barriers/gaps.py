"""What is unknown about a permit, which is then never acceptable, and what is left out."""

from workbench.barriers.library import Library
from workbench.barriers.scenario import Surroundings, missing_from
from workbench.barriers.selection import barriers_at, enables, metrics_for, overlap, scope_of
from workbench.barriers.site import Permit, hours_between
from workbench.barriers.wording import listed
from workbench.core.errors import nearest

_RECENT_HOURS = 12
_ADD = "Add one, or correct the permit."


def gaps_of(surroundings: Surroundings) -> tuple[str, ...]:
    """Each thing that the library or the records do not say, as a sentence with its remedy."""
    site, permit = surroundings.site, surroundings.permit
    library = site.library
    gaps = [*_unmatched(library, permit, "work"), *_unmatched(library, permit, "risks")]
    scope = scope_of(library, metrics_for(library, permit), surroundings.absent)
    for part in scope.components:
        lack = missing_from(site.records.get(part.name), part, permit.start)
        if lack and part.name not in surroundings.absent:
            gaps.append(
                f"{part.name} {lack}, so it is counted as out of service. Complete its record."
            )
    triggers = [kind for event in scope.events for kind in event.during_work]
    for other in filter(surroundings.meets, surroundings.permits[1:]):
        nowhere = [place for place in other.locations if not barriers_at(library, place)]
        shared = [place for place in other.locations if overlap([place], permit.locations)]
        strange = [
            kind
            for kind in other.work
            for place in shared
            if place not in nowhere and not overlap([kind], _listed_at(library, place, "work"))
        ]
        if strange:
            gaps.append(
                f"{other.name} runs at the same time and place, and the effect of its work "
                f"({listed(dict.fromkeys(strange))}) is not in the library. Add it to a barrier."
            )
        if nowhere and overlap(other.work, triggers):
            gaps.append(
                f"{other.name} runs at the same time at a location that the library does not know "
                f"({listed(nowhere)}), and its work could matter here. Correct its location."
            )
    return tuple(dict.fromkeys(gaps))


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
