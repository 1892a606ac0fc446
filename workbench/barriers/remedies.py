"""What would clear a warning. Each remedy is tried on the model before it is offered."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import islice

from workbench.barriers.conflicts import Conflict, failing, fails, harm_to, harms_by
from workbench.barriers.gaps import gaps_of, left_over
from workbench.barriers.library import Metric
from workbench.barriers.reasons import repaired, suspects
from workbench.barriers.results import Remedy
from workbench.barriers.scenario import Surroundings, missing_from
from workbench.barriers.selection import scope_of
from workbench.barriers.site import Permit, Site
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
    """Tries changes for one permit that is above a threshold, or that harms others.

    A search looks only at the few troubles in `watched`. Its find is then checked in full, and a
    trouble that turns up there is watched from then on.
    """

    def __init__(
        self, solver: Solver, surroundings: Surroundings, over: list[Metric], harms: list[Conflict]
    ) -> None:
        self.solver, self.surroundings = solver, surroundings
        self.site, self.permit = surroundings.site, surroundings.permit
        self.troubles = [(self.permit.name, metric) for metric in over]
        self.troubles += [(one.permit, one.metric) for one in harms]
        self.troubled = list(dict.fromkeys(name for name, _ in self.troubles))
        self.watched = self.troubles[:1]
        later = self._later_starts() if self.permit.status == "applied" else []
        self.slots = list(dict.fromkeys([*later[:_SLOTS_TRIED], *later[-1:]]))
        self.gaps = set(gaps_of(surroundings))
        starts = [self.site.permits[name].start for name in self.troubled]
        self.repair_time = min(self.permit.start, *starts)

    def remedies(self) -> tuple[Remedy, ...]:
        """At most one of each kind."""
        found = [self.checked(self.move), self.checked(self.hold_back)]
        repairs, measures = self._repairs(), self._measures()
        direct = [
            self.checked(partial(self.improve, repairs, [])),
            self.checked(partial(self.improve, [], measures)),
        ]
        if not any(direct) and repairs and measures:
            direct = [self.checked(partial(self.improve, repairs, measures))]
        return tuple(remedy for remedy in (*found, *direct) if remedy)

    def checked(self, search: Callable[[], Remedy | None]) -> Remedy | None:
        """A find with which the permit is below all its thresholds and harms no other."""
        while remedy := search():
            mine = self.solver.surroundings(remedy.site, self.permit.name)
            left = [(self.permit.name, metric) for metric in failing(self.solver, mine)]
            left = left or [(x.permit, x.metric) for x in islice(harms_by(self.solver, mine), 1)]
            if not left:
                return remedy
            if left[0] in self.watched:
                return None
            self.watched.insert(0, left[0])
        return None

    def clears(self, site: Site) -> bool:
        """Whether the watched troubles are gone, and the permit has no new unknown."""
        mine = self.solver.surroundings(site, self.permit.name)
        for name, metric in self.watched:
            if name == self.permit.name:
                remains = fails(self.solver, mine, metric)
            elif name in site.permits:
                victim = self.solver.surroundings(site, name)
                remains = harm_to(self.solver, victim, mine.permit, [metric]) is not None
            else:
                remains = False
            if remains:
                # What stood in the way once is likeliest to do so again.
                self.watched.remove((name, metric))
                self.watched.insert(0, (name, metric))
                return False
        return self.gaps.issuperset(gaps_of(mine))

    def move(self) -> Remedy | None:
        """The earliest later slot that begins as something else ends."""
        while self.slots:
            site = self.site.with_permit(self.permit.name, start=self.slots[0])
            if self.clears(site):
                when = span(self.slots[0], site.permits[self.permit.name].end)
                notes = left_over(self.solver.surroundings(site, self.permit.name))
                text = " ".join([f"Move {self.permit.name} to run from {when}.", *notes])
                return Remedy("move", text, site)
            self.slots.pop(0)
        return None

    def _later_starts(self) -> list[datetime]:
        ends = {end for other in self.surroundings.permits[1:] for end in _ends(other)}
        ends |= {x.planned_repair for x in self.site.records.values() if x.planned_repair}
        first = min([self.permit.start, *(one.start for one in self.permit.isolations)])
        starts = {end + lead for end in ends for lead in (timedelta(0), self.permit.start - first)}
        return sorted(start for start in starts if start > self.permit.start)

    def hold_back(self) -> Remedy | None:
        """Other permits to keep out of these hours, applications before released ones."""
        others = sorted(self.surroundings.permits[1:], key=lambda one: one.status != "applied")
        names = smallest(
            [one.name for one in others], lambda x: self.clears(self.site.without_permits(*x))
        )
        if not names:
            return None
        released = {one.name for one in others if one.status == "released"}
        held = [f"{name} (already released)" if name in released else name for name in names]
        text = f"Hold back {listed(held)} until after {moment(max(_ends(self.permit)))}."
        return Remedy("hold back", text, self.site.without_permits(*names))

    def improve(self, repairs: list[str], measures: list[str]) -> Remedy | None:
        """Some of the repairs and the measures on request, of which none could be left out."""

        def changed(names: Sequence[str]) -> Site:
            site = repaired(self.site, [x for x in names if x in repairs], self.repair_time)
            if ordered := [name for name in names if name in measures]:
                for name in self.troubled:
                    every = dict.fromkeys([*site.permits[name].measures, *ordered])
                    site = site.with_permit(name, measures=tuple(every))
            return site

        names = smallest(list(dict.fromkeys(measures + repairs)), lambda x: self.clears(changed(x)))
        steps = {}
        if chosen := listed(name for name in names if name in repairs):
            steps["repair"] = f"Repair or replace {chosen} before {moment(self.repair_time)}."
        if chosen := listed(name for name in names if name in measures):
            steps["measure"] = f"Order {chosen} for the whole of {listed(self.troubled)}."
        if not steps:
            return None
        return Remedy(" and ".join(steps), " ".join(steps.values()), changed(names))

    def _repairs(self) -> list[str]:
        chances: dict[str, float] = {}
        for name in self.troubled:
            metrics = [metric for permit, metric in self.troubles if permit == name]
            chances |= suspects(self.solver.surroundings(self.site, name), metrics)
        return sorted(chances, key=lambda name: -chances[name])

    def _measures(self) -> list[str]:
        """The components on request that bear on the troubles and have their records."""
        metrics = tuple(dict.fromkeys(metric for _, metric in self.troubles))
        return [
            part.name
            for part in scope_of(self.site.library, metrics, frozenset()).components
            if part.on_request
            and not missing_from(self.site.records.get(part.name), part, self.repair_time)
        ]


def _ends(permit: Permit) -> list[datetime]:
    return [permit.end, *(one.end for one in permit.isolations)]
