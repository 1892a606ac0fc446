"""Which of some competing orders run, and by which routes, within a limit of effort."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from workbench.core.checks import check_integer, check_number
from workbench.routing import disjoint
from workbench.routing.costs import Costs, Journey
from workbench.routing.search import ROUNDING, find
from workbench.routing.topology import Arcs

Policy = Literal["together", "first_come"]
POLICIES = ("together", "first_come")
# Summing a route in two ways must not pass for a gap.
_SLACK = 1e-9


class Doubt(NamedTuple):
    """What searches left open: the share of SRP that might be saved, and if an order might fit."""

    gap: float = 0.0
    might_fit: bool = False

    def worst(self, other: "Doubt") -> "Doubt":
        """The doubt of two searches."""
        return Doubt(max(self.gap, other.gap), self.might_fit or other.might_fit)

    @property
    def notes(self) -> tuple[str, ...]:
        """A warning, unless everything was proved."""
        doubts = ["an order left waiting might have fitted"] if self.might_fit else []
        if self.gap:
            percent = math.ceil(1000 * self.gap) / 10
            doubts.append(f"other routes might lower an hour's total SRP by up to {percent:g}%")
        note = (
            "The search stopped at a limit. The routes are valid and share no pipe, but "
            f"{', and '.join(doubts)}. A higher max_seconds or max_labels may settle it."
        )
        return (note,) if doubts else ()


@dataclass
class Effort:
    """What the searches of one analysis may still spend."""

    seconds: float
    max_labels: int

    @classmethod
    def of(cls, max_seconds: float, max_labels: int) -> "Effort":
        """From a user's options."""
        return cls(
            check_number("max_seconds", max_seconds, at_least=0),
            check_integer("max_labels", max_labels, at_least=1),
        )


class Planner:
    """Chooses disjoint routes for journeys listed by urgency. Routes are keyed by position."""

    def __init__(self, costs: Costs, ends: Sequence[tuple[int, int]], effort: Effort) -> None:
        self.costs, self.ends, self.effort = costs, ends, effort
        self.doubt = Doubt()

    def first_come(self, chosen: Mapping[int, Arcs] | None = None) -> dict[int, Arcs]:
        """Give each order without a route the best one that is left."""
        routes = dict(chosen or {})
        for index in range(len(self.ends)):
            if index not in routes and (arcs := self._best(index, self._pipes(routes.values()))):
                routes[index] = arcs
        return routes

    def together(self, running: Sequence[Arcs] = ()) -> dict[int, Arcs]:
        """The best joint choice. The first orders may come with disjoint routes to improve on."""
        routes, alone = dict(enumerate(running)), dict[int, Arcs]()
        for index, ends in enumerate(self.ends):
            if index in routes:
                alone[index] = self._best(index) or routes[index]
                continue
            terminals = {pipe for other in routes for pipe in self.ends[other]}
            if terminals.intersection(ends) or not (arcs := self._best(index, terminals)):
                continue
            alone[index] = arcs
            routes = self._make_room(routes, index, arcs) or routes
        routes = self._improve(routes, {index: alone[index] for index in routes})
        # Moving the others may have made room for an order that the search gave up on.
        while self.doubt.might_fit and len(more := self.first_come(routes)) > len(routes):
            routes = self._improve(more, {index: alone[index] for index in more})
        return routes

    def _make_room(
        self, routes: dict[int, Arcs], index: int, favourite: Arcs
    ) -> dict[int, Arcs] | None:
        """Any routes that serve one order more."""
        taken = self._pipes(routes.values())
        if taken.isdisjoint(self._pipes([favourite])):
            return routes | {index: favourite}
        if arcs := self._best(index, taken):
            return routes | {index: arcs}
        if rerouted := self._reroute_around({index: favourite}, list(routes)):
            return rerouted
        solved, lower_bound = self._solve([*routes, index], math.inf)
        if not solved and lower_bound < math.inf:
            self.doubt = self.doubt._replace(might_fit=True)
        return solved

    def _reroute_around(self, routes: dict[int, Arcs], others: list[int]) -> dict[int, Arcs] | None:
        for position, index in enumerate(others):
            reserved = {pipe for later in others[position + 1 :] for pipe in self.ends[later]}
            if not (arcs := self._best(index, self._pipes(routes.values()) | reserved)):
                return None
            routes[index] = arcs
        return routes

    def _improve(self, routes: dict[int, Arcs], alone: dict[int, Arcs]) -> dict[int, Arcs]:
        """The best routes for these orders, given some routes and each order's own favourite."""
        if len(self._pipes(alone.values())) == sum(len(arcs) + 1 for arcs in alone.values()):
            return alone
        for index in routes:
            others = [arcs for other, arcs in routes.items() if other != index]
            routes[index] = self._best(index, self._pipes(others)) or routes[index]
        if self._total(routes) <= self._total(alone) * (1 + ROUNDING):
            return routes
        solved, lower_bound = self._solve(list(routes), self._total(routes))
        self._note_gap(self._total(solved or routes), lower_bound)
        return solved or routes

    def _solve(self, orders: list[int], known_total: float) -> tuple[dict[int, Arcs] | None, float]:
        terminals = {pipe for index in orders for pipe in self.ends[index]}
        journeys = [self._journey(index, terminals - set(self.ends[index])) for index in orders]
        # One hopeless problem must not use up the time of the easy ones after it.
        started, seconds = time.monotonic(), self.effort.seconds / 2
        routes, lower_bound = disjoint.solve(
            journeys,
            known_total=known_total,
            deadline=started + seconds,
            max_labels=self.effort.max_labels,
        )
        self.effort.seconds -= time.monotonic() - started
        return dict(zip(orders, routes, strict=True)) if routes else None, lower_bound

    def _note_gap(self, total: float, lower_bound: float) -> None:
        if total > lower_bound * (1 + _SLACK):
            self.doubt = self.doubt.worst(Doubt(gap=1 - lower_bound / total))

    def _best(self, index: int, barred: set[int] | None = None) -> Arcs | None:
        if barred and not barred.isdisjoint(self.ends[index]):
            return None
        found = find(self._journey(index, barred or set()), max_labels=self.effort.max_labels)
        if found is None:
            return None
        self._note_gap(found.total, found.lower_bound)
        return found.arcs

    def _journey(self, index: int, barred: set[int]) -> Journey:
        return self.costs.journey(*self.ends[index]).avoiding(barred)

    def _pipes(self, routes: Iterable[Arcs]) -> set[int]:
        return {pipe for arcs in routes for pipe in self.costs.topology.pipes_along(arcs)}

    def _total(self, routes: Mapping[int, Arcs]) -> float:
        return sum(self.costs.total("srp", arcs) for arcs in routes.values())
