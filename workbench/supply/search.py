"""Branch and bound over the nodes of the events, the sets of limits and the minimum flows.

The best bound is taken first and the deepest branch among equals, so the search dives for a plan
that meets the bound and raises the bound only when there is none. It restarts now and then,
branching first on whatever has raised bounds most often. Work is counted in solves of the linear
programme, never in seconds, so an answer does not depend on the machine's load.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

import numpy as np

from workbench.supply.branching import Brancher, Children
from workbench.supply.problem import Floats, Pattern, Plan, Problem
from workbench.supply.relaxation import Decisions, Relaxation, Terms

Cause = tuple[str, int]

CLOSE_M3 = 0.01
_SOLVES_ON_A_PATTERN = 30
_FIRST_RESTART = 100


@dataclass(frozen=True)
class Outcome:
    """The best plan found, its objective, and a bound that no plan beats."""

    plan: Plan | None
    value: float
    bound: float


class Search:
    """The search on one trajectory. It may be run for several objectives in turn."""

    def __init__(self, problem: Problem, limits: Floats, tolerance: float = CLOSE_M3) -> None:
        self.problem, self.tolerance = problem, tolerance
        self._relaxation = Relaxation(problem, limits)
        self.programme = self._relaxation.programme
        self.short = self._relaxation.short  # The columns of the shortages.
        self._brancher = Brancher(self._relaxation)
        self._blame: Counter[Cause] = Counter()
        self._plan: Plan | None = None
        self._value = math.inf
        self._guide: Pattern | None = None
        events = len(problem.events)
        self._root = self._brancher.narrowed(Decisions((0,) * events, (problem.never,) * events))

    @property
    def total_shortage(self) -> Terms:
        """The objective of Appendix B."""
        return [(column, 1.0) for column in self.short.ravel().tolist()]

    def minimise(
        self, objective: Terms, known: Outcome, patterns: Iterable[Pattern], max_solves: int
    ) -> Outcome:
        """Improve on what is known, trying the patterns first, for about `max_solves` solves."""
        self.programme.minimise(objective)
        stop = self.programme.solves + max_solves
        self._plan, self._value, self._guide, bound = known.plan, known.value, None, known.bound
        if self._root and self._is_open(bound):
            bound = max(bound, self._solve(self._root))
            if bound == math.inf and known.plan:
                return known  # Rounding has cut off even the known plan, which proves nothing.
        for pattern in patterns:
            fixed = self._brancher.narrowed(Decisions(pattern, pattern))
            if fixed and self._is_open(bound):
                self._guide = self._guide or pattern
                self._dive(fixed, bound, min(_SOLVES_ON_A_PATTERN, stop - self.programme.solves))
        restart = _FIRST_RESTART
        while self._root and self._is_open(bound) and self.programme.solves < stop:
            bound = self._explore(self._root, bound, min(restart, stop - self.programme.solves))
            self._dive(self._root, bound, min(restart // 2, stop - self.programme.solves))
            restart += restart // 2
        return Outcome(self._plan, self._value, min(bound, self._value))

    def _is_open(self, bound: float) -> bool:
        return bound < self._value - self.tolerance

    def _explore(self, root: Decisions, floor: float, solves: int) -> float:
        """Search best first, and return the least bound of the branches not fully searched."""
        stop, order = self.programme.solves + solves, count(0, -1)
        cut_off = math.inf
        waiting: list[tuple[float, int, Decisions, Cause]] = [(floor, 0, root, ("root", 0))]
        while waiting and self.programme.solves < stop and self._is_open(waiting[0][0]):
            bound, _, decisions, cause = heapq.heappop(waiting)
            value = self._solve(decisions)
            if value > bound + CLOSE_M3 / 2:
                self._blame[cause] += 1
                bound = value
            if not self._is_open(bound):
                cut_off = min(cut_off, bound)
                continue
            cause, children = self._branch(decisions, value)
            for child in filter(None, reversed(children)):
                heapq.heappush(waiting, (bound, next(order), child, cause))
        return min(cut_off, waiting[0][0] if waiting else math.inf, self._value)

    def _dive(self, root: Decisions, floor: float, solves: int) -> None:
        """Go depth first, by the better child, for a good plan even if none meets the bound."""
        stop, stack = self.programme.solves + solves, [root]
        while stack and self.programme.solves < stop and self._is_open(floor):
            decisions = stack.pop()
            value = self._solve(decisions)
            while self._is_open(value) and self.programme.solves < stop:
                children = list(filter(None, self._branch(decisions, value)[1]))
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

    def _solve(self, decisions: Decisions) -> float:
        self._relaxation.apply(decisions)
        return self.programme.solve()

    def _branch(self, decisions: Decisions, value: float) -> tuple[Cause, Children]:
        """Split where the last solution breaks a rule, or keep it as the best if it breaks none."""
        breaches, flows, pattern = self._brancher.read(decisions)
        if breaches:
            breach = max(breaches, key=lambda breach: self._blame[breach[:2]])
            return breach[:2], self._brancher.split(decisions, breach, self._guide)
        if value < self._value:
            self._plan = self.problem.plan(np.maximum(flows, 0.0), pattern)
            self._value, self._guide = value, pattern
        return ("plan", 0), (None, None)
