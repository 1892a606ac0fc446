"""What is unknown about a permit. A permit with any gap is never acceptable."""

from workbench.barriers.library import Library
from workbench.barriers.scenario import Surroundings, missing_from
from workbench.barriers.selection import barriers_at, metrics_for, overlap, scope_of
from workbench.barriers.site import Permit
from workbench.barriers.wording import listed
from workbench.core.errors import nearest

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
