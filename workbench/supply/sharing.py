"""Applying an allocation rule to every short trajectory of a study, from few searches.

As in the study loop, a plan serves each trajectory that it fits, and a proof each one that is
nowhere better, provided that they have the same total shortage.
"""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from workbench.supply.problem import NOISE_M3, PROVEN_M3, Plan
from workbench.supply.reuse import always, compared, fitting, in_turn
from workbench.supply.rules import Floor, Shared, Sharing, Stage, share
from workbench.supply.search import CLOSE_M3
from workbench.supply.solving import check_plan
from workbench.supply.study import Run
from workbench.supply.watching import report, run_watched

Score = list[float]

_PAIRS_A_ROUND = (1, 32)
_LEAST_SOLVES = 600


def share_all(
    run: Run, stages: Sequence[Stage], max_solves: int, executor: Executor | None
) -> list[Shared]:
    """Each trajectory's plan under the rule, as far as about `max_solves` solves reach."""
    rounds = _Rounds(run, stages)
    while max_solves > 0 and (len(rounds.waiting) or rounds.reopen(max_solves)):
        report(f"{len(rounds.waiting):,} trajectories waiting")
        tasks = rounds.tasks(max_solves)
        found = list(run_watched(share, list(tasks.values()), executor))
        for (row, task), shared in zip(tasks.items(), found, strict=True):
            rounds.absorb(row, task, shared)
            max_solves -= max(shared.solves, 1)
    return rounds.shared


def _is_better(score: Score, other: Score) -> bool:
    """Whether a score is lower at the first stage where the two differ."""
    gaps = (a - b for a, b in zip(score, other, strict=True) if abs(a - b) > NOISE_M3)
    return next(gaps, 0.0) < 0


class _Rounds:
    def __init__(self, run: Run, stages: Sequence[Stage]) -> None:
        self._run, self._stages = run, stages
        self._limits = run.solver.catalogue.limits
        known, counts = run.known, run.trials.counts
        settled = (known.upper <= PROVEN_M3) | (counts == 0) | (not stages)
        self.shared = [Shared(*one) for one in zip(known.plans, settled, settled, strict=True)]
        self.waiting = np.flatnonzero(~settled)
        self._at_stake = counts * known.upper
        self._scores = {plan: self._score(plan) for plan in set(known.plans)}
        self._floors: dict[int, Sequence[Floor]] = {}
        self._searches, self._least = 0, _LEAST_SOLVES

    def _score(self, plan: Plan) -> Score:
        return [stage.value(plan) for stage in self._stages]

    def reopen(self, max_solves: int) -> bool:
        """Give the unproven trajectories a longer turn, if the solves allow it."""
        self._least *= 4
        self.waiting = np.flatnonzero([not one.products_proven for one in self.shared])
        return bool(len(self.waiting)) and self._least <= 2 * max_solves

    def tasks(self, max_solves: int) -> dict[int, Sharing]:
        """The next searches: the commonest trajectories for proofs, and the tightest for plans."""
        known, at_stake = self._run.known, self._at_stake
        size = int(np.clip(self._searches // 8, *_PAIRS_A_ROUND))
        rows = [
            in_turn(known.upper, at_stake, self.waiting, rank)[:size]
            for rank in (-at_stake, known.capacity)
        ]
        tasks, left = {}, max_solves
        for row in dict.fromkeys(np.concatenate(rows).tolist()):
            fair = int(max_solves * at_stake[row] / at_stake[self.waiting].sum() / 2)
            if (allowance := min(max(fair, self._least), left)) > 0:
                tasks[row] = Sharing(
                    self._run.solver.problem,
                    self._limits[known.trajectories[row]],
                    float(known.upper[row]),
                    self.shared[row].plan,
                    self._stages,
                    allowance,
                    self._floors.get(row, ()),
                )
            left -= allowance
        self.waiting = np.setdiff1d(self.waiting, list(tasks))
        self._searches += len(tasks)
        return tasks

    def absorb(self, row: int, task: Sharing, found: Shared) -> None:
        """Keep a search's outcome, and pass it on to the waiting trajectories."""
        known, problem, plan = self._run.known, task.problem, found.plan
        if plan.flows.any():
            check_plan(self._run.solver.pipeline, problem, plan, task.limits)
        self.shared[row] = found
        score = self._scores[plan] = self._score(plan)
        alike = self.waiting[np.abs(known.upper[self.waiting] - known.upper[row]) <= CLOSE_M3]
        fits = fitting(problem, plan, self._limits)
        for other in always(fits, known.trajectories, alike).tolist():
            if _is_better(score, self._scores[self.shared[other].plan]):
                self.shared[other] = Shared(plan, False, False)
        if found.products_proven:
            within, _ = compared(problem, task.limits, self._limits)
            for other in always(within, known.trajectories, alike).tolist():
                caps = [floor.cap for floor in self._floors.get(other, ())]
                if not caps or _is_better(caps, score):
                    self._floors[other] = found.floors
        closed = [other for other in alike.tolist() if self._meets_floor(other)]
        for other in closed:
            self.shared[other] = Shared(self.shared[other].plan, True, True)
        self.waiting = np.setdiff1d(self.waiting, closed)

    def _meets_floor(self, row: int) -> bool:
        score = self._scores[self.shared[row].plan]
        return row in self._floors and all(map(Floor.admits, self._floors[row], score))
