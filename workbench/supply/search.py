"""Branch and bound over the nodes of the events, the sets of limits and the minimum flows.

The best bound is taken first and the deepest branch among equals, so the search dives for a plan
that meets the bound and raises the bound only when there is none. It restarts now and then,
branching first on whatever has raised bounds most often. Work is counted in solves of the linear
programme, never in seconds, so an answer does not depend on the machine's load.
"""

import heapq
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np

from workbench.supply.branching import Brancher, Breach, Children
from workbench.supply.problem import Floats, Pattern, Plan, Problem
from workbench.supply.relaxation import Decisions, Relaxation, Terms

Cause = tuple[str, int]

CLOSE_M3 = 0.01
_PATTERNS_TRIED = 3
_HINT_WEIGHT = 5
_OVERTIME = 3
# Solves, each for a problem of size 1.
_SOLVES_ON_A_PATTERN = 36
_FIRST_RESTART = 100
_SOLVES_NEAR_A_PATTERN = 90
_SOLVES_TO_FORCE = 250


@dataclass(frozen=True)
class Outcome:
    """The best plan found, its objective, and a bound that no plan beats."""

    plan: Plan | None
    value: float
    bound: float


class Search:
    """The search on one trajectory. It may be run for several objectives in turn.

    `blame` counts how often each decision has raised a bound. `hints` are such counts from other
    searches, which steer the branching until this one has its own.
    """

    def __init__(
        self,
        problem: Problem,
        limits: Floats,
        tolerance: float = CLOSE_M3,
        hints: Mapping[Cause, int] | None = None,
    ) -> None:
        self.problem, self.tolerance = problem, tolerance
        self._relaxation = Relaxation(problem, limits)
        self.programme = self._relaxation.programme
        self.short = self._relaxation.short  # The columns of the shortages.
        self._brancher = Brancher(self._relaxation)
        self.blame: Counter[Cause] = Counter()
        most = max((hints or {}).values(), default=1)
        self._hints = {cause: _HINT_WEIGHT * n / most for cause, n in (hints or {}).items()}
        self._plan: Plan | None = None
        self._value = math.inf
        self._stop = 0
        self._guide: Pattern | None = None
        events = len(problem.events)
        self._root = self._brancher.narrowed(Decisions((0,) * events, (problem.never,) * events))

    @property
    def total_shortage(self) -> Terms:
        """The objective of Appendix B."""
        return [(column, 1.0) for column in self.short.ravel().tolist()]

    def minimise(
        self,
        objective: Terms,
        known: Outcome,
        patterns: Sequence[Pattern],
        max_solves: int,
        *,
        salvage: bool = True,
    ) -> Outcome:
        """Improve on what is known, trying the patterns first, for about `max_solves` solves."""
        self._start(objective, known, max_solves)
        bound, size = known.bound, self.problem.size
        if self._root and self._is_open(bound):
            bound = max(bound, self._solve(self._root))
            if bound == math.inf and known.plan:
                return known  # Rounding has cut off even the known plan, which proves nothing.
        self._follow(patterns, bound)
        restart = size * _FIRST_RESTART
        while self._root and self._is_open(bound) and self.programme.solves < self._stop:
            bound = self._explore(self._root, bound, restart)
            self._dive(self._root, bound, restart // 2)
            restart += restart // 2
        if salvage and self._root and self._is_open(bound):
            self._stop += min(
                2 * max_solves, size * (_SOLVES_TO_FORCE + 2 * _SOLVES_NEAR_A_PATTERN)
            )
            self._salvage(self._root, patterns, bound)
        return Outcome(self._plan, self._value, min(bound, self._value))

    def reach(self, shortage: float, patterns: Sequence[Pattern]) -> Plan | None:
        """A plan whose shortage is a known lower bound, if one of the patterns soon gives it."""
        wanted = Outcome(None, shortage + 1.5 * self.tolerance, shortage)
        self._start(self.total_shortage, wanted, 2 * self.problem.size * _SOLVES_ON_A_PATTERN)
        self._follow(patterns, shortage)
        return self._plan

    def _start(self, objective: Terms, known: Outcome, max_solves: int) -> None:
        self.programme.minimise(objective)
        self._stop = self.programme.solves + max_solves
        self._plan, self._value, self._guide = known.plan, known.value, None

    def _follow(self, patterns: Sequence[Pattern], floor: float) -> None:
        """Dive on the first few patterns that these limits leave time for."""
        possible = (self._brancher.narrowed(Decisions(pattern, pattern)) for pattern in patterns)
        for fixed in islice(filter(None, possible), _PATTERNS_TRIED):
            self._guide = self._guide or fixed.earliest
            self._dive(fixed, floor, self.problem.size * _SOLVES_ON_A_PATTERN)
            if not self._is_open(floor):
                return

    def _salvage(self, root: Decisions, patterns: Sequence[Pattern], floor: float) -> None:
        """With the proof given up, look for a fair plan. Sooner, a poor one would mislead."""
        if patterns:
            self._dive_near(patterns[0], floor)
        if not self._has_plan:
            self._force(root, self._until(self.problem.size * _SOLVES_TO_FORCE))
        if self._plan and self._has_plan and self._plan.pattern not in patterns[:1]:
            self._dive_near(self._plan.pattern, floor)

    def _dive_near(self, pattern: Pattern, floor: float) -> None:
        if windows := self._brancher.near(pattern):
            self._guide = pattern
            self._dive(windows, floor, self.problem.size * _SOLVES_NEAR_A_PATTERN, in_time=True)

    @property
    def _has_plan(self) -> bool:
        """Whether a plan is known that delivers anything."""
        return self._plan is not None and bool(self._plan.flows.any())

    def _until(self, solves: int) -> int:
        return min(self.programme.solves + solves, self._stop)

    def _is_open(self, bound: float) -> bool:
        return bound < self._value - self.tolerance

    def _explore(self, root: Decisions, floor: float, solves: int) -> float:
        """Search best first, and return the least bound of the branches not fully searched."""
        stop, order = self._until(solves), count(0, -1)
        overtime = self._until(_OVERTIME * solves)
        cut_off = math.inf
        waiting: list[tuple[float, int, Decisions, Cause]] = [(floor, 0, root, ("root", 0))]
        while waiting and self._is_open(waiting[0][0]):
            # A tree with few open branches is likelier to close than a new one is.
            if self.programme.solves >= (overtime if 2 * len(waiting) < solves else stop):
                break
            bound, _, decisions, cause = heapq.heappop(waiting)
            value = self._solve(decisions)
            if value > bound + CLOSE_M3 / 2:
                self.blame[cause] += 1
                bound = value
            if not self._is_open(bound):
                cut_off = min(cut_off, bound)
                continue
            cause, children = self._branch(decisions, value)
            for child in filter(None, reversed(children)):
                heapq.heappush(waiting, (bound, next(order), child, cause))
        return min(cut_off, waiting[0][0] if waiting else math.inf, self._value)

    def _dive(self, root: Decisions, floor: float, solves: int, *, in_time: bool = False) -> None:
        """Go depth first, by the better child, for a good plan even if none meets the bound."""
        stop, stack = self._until(solves), [root]
        while stack and self.programme.solves < stop and self._is_open(floor):
            decisions = stack.pop()
            value = self._solve(decisions)
            while self._is_open(value) and self.programme.solves < stop:
                children = list(filter(None, self._branch(decisions, value, in_time=in_time)[1]))
                if not children:
                    break
                as_good = max(value, floor) + CLOSE_M3
                value = self._solve(children[0])
                if len(children) == 2 and value > as_good:
                    if (other := self._solve(children[1])) < value:
                        value, children = other, children[::-1]
                    else:
                        self._solve(children[0])
                decisions = children[0]
                stack += children[1:]

    def _force(self, decisions: Decisions, stop: int) -> None:
        """Mend breaches in the order of time, and never go back, so as to end with some plan.

        At a dead end the events are allowed to come later. Where sets of limits differ widely,
        that finds a plan long before backtracking does.
        """
        value, brancher = self._solve(decisions), self._brancher
        while self._is_open(value) and self.programme.solves < stop:
            breaches, flows, pattern = brancher.read(decisions)
            if not breaches:
                self._keep(flows, pattern, value)
                return
            time, breach = min((brancher.time_of(decisions, one), one) for one in breaches)
            children = list(filter(None, brancher.split(decisions, breach, None)))
            best = self._best_of(children, value)
            # A child that only adds a deadline would be no step forward once that is lifted.
            firm = [one for one in children if replace(one, latest=decisions.latest) != decisions]
            for since in (time, 0):
                if best is None:
                    freed = [brancher.without_deadlines(child, since) for child in firm]
                    best = self._best_of(list(filter(None, freed)), value)
            if best is None:
                return
            value, decisions = best

    def _best_of(self, children: list[Decisions], enough: float) -> tuple[float, Decisions] | None:
        """The first child as good as `enough`, or else the best, left as the last solution."""
        values = []
        for child in children:
            values.append(self._solve(child))
            if values[-1] <= enough + CLOSE_M3:
                break
        if (value := min(values, default=math.inf)) == math.inf:
            return None
        best = children[values.index(value)]
        if best is not children[len(values) - 1]:
            self._solve(best)
        return value, best

    def _promise(self, breach: Breach) -> float:
        return self.blame[breach[:2]] + self._hints.get(breach[:2], 0.0)

    def _keep(self, flows: Floats, pattern: Pattern, value: float) -> None:
        if value < self._value:
            self._plan = self.problem.plan(np.maximum(flows, 0.0), pattern)
            self._value, self._guide = value, pattern

    def _solve(self, decisions: Decisions) -> float:
        self._relaxation.apply(decisions)
        return self.programme.solve()

    def _branch(
        self, decisions: Decisions, value: float, *, in_time: bool = False
    ) -> tuple[Cause, Children]:
        """Split where the last solution breaks a rule, or keep it as the best if it breaks none."""
        breaches, flows, pattern = self._brancher.read(decisions)
        if breaches:
            if in_time:
                breach = min(breaches, key=lambda one: self._brancher.time_of(decisions, one))
            else:
                breach = max(breaches, key=self._promise)
            return breach[:2], self._brancher.split(decisions, breach, self._guide)
        self._keep(flows, pattern, value)
        return ("plan", 0), (None, None)
