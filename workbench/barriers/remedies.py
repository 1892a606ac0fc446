"""What would clear a warning. Each remedy is tried on the model before it is offered."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta

from workbench.barriers.conflicts import Conflict, failing, harms_by
from workbench.barriers.evaluation import status_of, surroundings_of
from workbench.barriers.gaps import gaps_of
from workbench.barriers.library import Metric
from workbench.barriers.reasons import repaired, suspects
from workbench.barriers.results import Remedy
from workbench.barriers.scenario import Surroundings, missing_from
from workbench.barriers.selection import metrics_for, scope_of
from workbench.barriers.site import Site
from workbench.barriers.solver import Solver
from workbench.barriers.wording import listed, moment, span

_SINGLES_TRIED = 6
_SLOTS_TRIED = 24


def smallest(names: Sequence[str], works: Callable[[Sequence[str]], bool]) -> list[str]:
    """A set that works, from which no name can be dropped; earlier names are preferred.

    This is Junker's QuickXplain, which halves the list, and so needs few trials for a long one.
    The result is empty if even all the names do not work.
    """

    def needed(kept: list[str], rest: list[str], grown: bool) -> list[str]:
        if grown and works(kept):
            return []
        if len(rest) == 1:
            return rest
        first, second = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        from_second = needed(kept + first, second, True)
        return needed(kept + from_second, first, bool(from_second)) + from_second

    if not names or not works(names):
        return []
    for name in names[:_SINGLES_TRIED]:
        if works([name]):
            return [name]
    found = needed([], list(names), False)
    return found if works(found) else list(names)


class Adviser:
    """Tries changes for one permit that is above a threshold, or that harms others."""

    def __init__(
        self, solver: Solver, surroundings: Surroundings, over: list[Metric], harms: list[Conflict]
    ) -> None:
        self.solver, self.surroundings = solver, surroundings
        self.site, self.permit = surroundings.site, surroundings.permit
        self.troubles = [(self.permit.name, metric) for metric in over]
        self.troubles += [(one.permit, one.metric) for one in harms]
        self.troubled = list(dict.fromkeys(name for name, _ in self.troubles))
        self.gaps = {name: set(gaps_of(surroundings_of(self.site, name))) for name in self.everyone}
        self.repair_time = min(self.site.permits[name].start for name in self.everyone)

    @property
    def everyone(self) -> list[str]:
        """This permit, and those that it harms."""
        return list(dict.fromkeys([self.permit.name, *self.troubled]))

    def remedies(self) -> tuple[Remedy, ...]:
        """At most one of each kind."""
        found = [*self.move(), *self.hold_back()]
        direct = [*self.improve(True, False), *self.improve(False, True)]
        return (*found, *(direct or self.improve(True, True)))

    def clears(self, site: Site) -> bool:
        """Whether the permit is below all thresholds, harms no other, and has no new unknown."""
        name = self.permit.name
        mine = surroundings_of(site, name)
        # What failed before is likeliest to fail again, so it goes first.
        for metric in (metric for permit, metric in self.troubles if permit == name):
            if status_of(self.solver.solve(mine, metric), metric) != "below":
                return False
        return (
            not any(failing(self.solver, mine))
            and not any(harms_by(self.solver, mine))
            and all(
                gaps.issuperset(gaps_of(surroundings_of(site, other)))
                for other, gaps in self.gaps.items()
                if other in site.permits
            )
        )

    def move(self) -> Iterator[Remedy]:
        """The earliest later slot that begins as something else ends."""
        if self.permit.status != "applied":
            return
        starts = self._later_starts()
        for start in dict.fromkeys([*starts[:_SLOTS_TRIED], *starts[-1:]]):
            if self.clears(site := self.site.with_permit(self.permit.name, start=start)):
                when = span(start, site.permits[self.permit.name].end)
                yield Remedy("move", f"Move {self.permit.name} to run from {when}.", site)
                return

    def _later_starts(self) -> list[datetime]:
        others = self.surroundings.permits[1:]
        ends = {one.end for other in others for one in (other, *other.isolations)}
        ends |= {x.planned_repair for x in self.site.records.values() if x.planned_repair}
        leads = {timedelta(0), *(self.permit.start - one.start for one in self.permit.isolations)}
        starts = {end + lead for end in ends for lead in leads}
        return sorted(start for start in starts if start > self.permit.start)

    def hold_back(self) -> Iterator[Remedy]:
        """Other permits to keep out of these hours, applications before released ones."""
        others = sorted(self.surroundings.permits[1:], key=lambda one: one.status != "applied")
        names = smallest(
            [one.name for one in others], lambda x: self.clears(self.site.without_permits(*x))
        )
        if names:
            held = [
                f"{name} (already released)"
                if self.site.permits[name].status == "released"
                else name
                for name in names
            ]
            last = max(one.end for one in (self.permit, *self.permit.isolations))
            text = f"Hold back {listed(held)} until after {moment(last)}."
            yield Remedy("hold back", text, self.site.without_permits(*names))

    def improve(self, repairs: bool, measures: bool) -> Iterator[Remedy]:
        """Repairs, measures on request, or both, of which none could be left out."""
        to_order = self._measures() if measures else []
        to_repair = [name for name in self._repairs() if name not in to_order] if repairs else []

        def changed(names: Sequence[str]) -> Site:
            site = repaired(self.site, [x for x in names if x in to_repair], self.repair_time)
            if ordered := [name for name in names if name in to_order]:
                for name in self.troubled:
                    every = dict.fromkeys([*site.permits[name].measures, *ordered])
                    site = site.with_permit(name, measures=tuple(every))
            return site

        if names := smallest([*to_order, *to_repair], lambda x: self.clears(changed(x))):
            steps = {}
            if chosen := [name for name in names if name in to_repair]:
                steps["repair"] = (
                    f"Repair or replace {listed(chosen)} before {moment(self.repair_time)}."
                )
            if chosen := [name for name in names if name in to_order]:
                steps["measure"] = (
                    f"Order {listed(chosen)} for the whole of {listed(self.troubled)}."
                )
            yield Remedy(" and ".join(steps), " ".join(steps.values()), changed(names))

    def _repairs(self) -> list[str]:
        chances: dict[str, float] = {}
        for name, metric in self.troubles:
            chances |= suspects(surroundings_of(self.site, name), [metric])
        return sorted(chances, key=lambda name: -chances[name])

    def _measures(self) -> list[str]:
        """The components on request that bear on the troubled permits and have their records."""
        library = self.site.library
        metrics = [
            x for name in self.troubled for x in metrics_for(library, self.site.permits[name])
        ]
        scope = scope_of(library, tuple(metrics), frozenset())
        return [
            part.name
            for part in scope.components
            if part.on_request
            and not missing_from(self.site.records.get(part.name), part, self.repair_time)
        ]
