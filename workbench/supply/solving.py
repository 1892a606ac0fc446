"""The study loop: the least shortage of many trajectories, from few searches.

Every trajectory starts with the cheap lower bound. A plan found for one trajectory is an upper
bound for each other that it fits, and a bound proved for one holds for each that is nowhere
better. Searches go in rounds whose members depend only on what is known, not on the workers, so
the answer is the same on any Executor.
"""

import math
import os
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from copy import copy
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from workbench.core.errors import SolverError
from workbench.supply import plug_flow
from workbench.supply.bounds import lower_bounds
from workbench.supply.cache import Cache, Record, key_of
from workbench.supply.catalogue import Catalogue
from workbench.supply.model import Pipeline
from workbench.supply.problem import Floats, Integers, Pattern, Plan, Problem
from workbench.supply.reuse import Stock, always, compared, fitting, floors, in_turn, merged
from workbench.supply.search import CLOSE_M3, Cause, Outcome, Search
from workbench.supply.watching import report, run_watched

MAX_SOLVES = 50_000
STOPS_ALLOWED = (
    "No schedule was found that injects in every interval, so injection was allowed to stop."
)

_SHORT_SEARCH = 100  # Solves, for a problem of size 1.
_LONG_SEARCH = 1000
_GROWTH = 6
_RARE = 2  # Trials.
_FEW = 20
_MANY = 200
_PAIRS_A_ROUND = (2, 32)
_CELLS_AT_ONCE = 500_000


@dataclass(eq=False)
class Knowledge:
    """What is known of each of some trajectories (rows of catalogue numbers)."""

    trajectories: Integers
    lower: Floats
    upper: Floats
    plans: list[Plan]
    tried: Integers  # The largest allowance that a search of it has had.
    capacity: Floats
    has_infeasible: bool = False
    solves: int = 0
    searches: int = 0

    @property
    def open(self) -> Integers:
        """The trajectories whose bounds have not met."""
        return np.flatnonzero(self.upper - self.lower > CLOSE_M3)


@dataclass(frozen=True, eq=False)
class _Task:
    pipeline: Pipeline
    problem: Problem
    limits: Floats
    known: Outcome
    patterns: Sequence[Pattern]
    allowance: int
    merged: Sequence[tuple[Floats, Sequence[Pattern]]] = ()  # Tighter limits to try first.
    salvage: bool = True
    hints: Sequence[tuple[Cause, int]] = ()


def _search(task: _Task) -> Record:
    solves, bound = 0, task.known.bound
    for limits, patterns in task.merged:
        search = Search(task.problem, limits)
        plan = search.reach(bound, patterns)
        solves += search.programme.solves
        if plan:
            check_plan(task.pipeline, task.problem, plan, limits)
            return Record(limits, plan, bound, task.problem.size * _SHORT_SEARCH, solves)
    search = Search(task.problem, task.limits, hints=dict(task.hints))
    outcome = search.minimise(
        search.total_shortage, task.known, task.patterns, task.allowance, salvage=task.salvage
    )
    plan = None if outcome.plan is task.known.plan else outcome.plan
    if plan:
        check_plan(task.pipeline, task.problem, plan, task.limits)
    solves += search.programme.solves
    return Record(task.limits, plan, outcome.bound, task.allowance, solves, search.blame)


class Solver:
    """Solves trajectories of one pipeline, and remembers every search.

    `run` holds all the inputs that decide its tasks, by which it knows its own in the `cache`.
    """

    def __init__(
        self, pipeline: Pipeline, cache: str | os.PathLike[str] | None = None, run: object = None
    ) -> None:
        self.catalogue = Catalogue(pipeline)
        self.pipeline, self.problem = pipeline, self.catalogue.problem
        self.cache = None if cache is None else Cache(cache, self.problem, run)
        self.records = list(self.cache.earlier) if self.cache else []
        flows = np.zeros((self.problem.intervals, self.problem.segments))
        self.idle = self.problem.plan(flows, (self.problem.never,) * len(self.problem.events))

    def fork(self) -> "Solver":
        """A solver that starts from what this one knows, and leaves it as it is."""
        other = copy(self)
        other.records = list(self.records)
        return other

    def solve(
        self,
        trajectories: Integers,
        weights: Integers,
        max_solves: int,
        executor: Executor | None = None,
    ) -> Knowledge:
        """Bound each trajectory, spending the solves where `weights` times the gap is largest."""
        limits = self.catalogue.limits
        known = self._start(trajectories, limits)
        for record in self.records:
            self._absorb(record, known, limits)
        while tasks := self._round(known, weights, limits, max_solves):
            self._run(tasks, known, limits, executor)
        if len(trajectories) > 1 and (tasks := self._last_resorts(known, limits)):
            self._run(tasks, known, limits, executor)
        if (known.lower > known.upper + 10 * CLOSE_M3).any():
            raise SolverError("A schedule beats its proven bound, so neither can be trusted.")
        known.lower = np.minimum(known.lower, known.upper)
        return known

    def _run(
        self, tasks: list[_Task], known: Knowledge, limits: Floats, executor: Executor | None
    ) -> None:
        report(f"{len(known.open):,} of {len(known.upper):,} trajectories open")
        cache = self.cache
        keys = {task: key_of(task) for task in tasks} if cache else {}
        found = {task: cache.find(keys[task]) if cache else None for task in tasks}

        def keep(task: _Task, record: Record) -> None:
            if cache:
                cache.keep(keys[task], record)

        new = [task for task in tasks if not found[task]]
        for task, record in zip(new, run_watched(_search, new, executor, keep), strict=True):
            keep(task, record)  # In case its worker has not yet done so.
            found[task] = record
        for record in filter(None, found.values()):
            self._absorb(record, known, limits)
            self.records.append(record)
            known.solves += max(record.solves, 1)
        known.searches += len(new)

    def _start(self, trajectories: Integers, limits: Floats) -> Knowledge:
        capacity, count = limits.max(axis=1), len(trajectories)
        sizes, lower, totals = limits.mean(axis=(1, 2)), [], []
        parts = 1 + trajectories.size * self.problem.segments // _CELLS_AT_ONCE
        for done, part in enumerate(np.array_split(trajectories, parts)):
            report(f"{done / parts:.0%} of the trajectories bounded")
            lower.append(lower_bounds(self.problem, capacity[part]))
            totals.append(sizes[part].sum(axis=1))
        return Knowledge(
            trajectories,
            lower=np.concatenate(lower),
            upper=np.full(count, self.idle.shortage),
            plans=[self.idle] * count,
            tried=np.zeros(count, dtype=np.int64),
            capacity=np.concatenate(totals),
        )

    def _absorb(self, record: Record, known: Knowledge, limits: Floats) -> None:
        """Pass a record's plan and bound on to the open trajectories that they hold for."""
        if not len(rows := known.open):
            return
        report()
        if plan := record.plan:
            fits = fitting(self.problem, plan, limits)
            better = rows[known.upper[rows] > plan.shortage + CLOSE_M3 / 10]
            for row in always(fits, known.trajectories, better).tolist():
                known.upper[row], known.plans[row] = plan.shortage, plan
        is_tighter, is_looser = compared(self.problem, record.limits, limits)
        worse = always(is_tighter, known.trajectories, rows)
        same = always(is_looser, known.trajectories, worse)
        known.tried[same] = np.maximum(known.tried[same], record.allowance)
        if record.bound == math.inf:
            known.has_infeasible |= bool(len(worse))
            known.tried[worse] = np.iinfo(np.int32).max
        else:
            known.lower[worse] = np.maximum(known.lower[worse], record.bound)

    def _round(
        self, known: Knowledge, weights: Integers, limits: Floats, max_solves: int
    ) -> list[_Task]:
        """The next searches: short ones for plans, in turn with longer ones for proofs."""
        rows, left = known.open, max_solves - known.solves
        if left <= 0 or known.has_infeasible:
            return []
        short, long = self.problem.size * _SHORT_SEARCH, self.problem.size * _LONG_SEARCH
        longest = max(max_solves // 4, short)
        at_stake = weights * (known.upper - known.lower)
        untried, rows = rows[known.tried[rows] == 0], rows[known.tried[rows] < longest]
        # Among many, a rare trajectory earns a longer search only once the others have had a turn.
        is_rare = (weights <= _RARE) & (len(known.open) > _FEW)
        rows = rows[~is_rare[rows] | (known.tried[rows] == 0) | (not len(untried))]
        least = np.where(is_rare, short, min(long, longest))
        allowances = np.clip(_GROWTH * known.tried, least, longest)
        worth = at_stake / np.where(known.tried == 0, short, allowances)
        size = int(np.clip(len(self.records) // 16, *_PAIRS_A_ROUND))
        for_plans = in_turn(known.lower, at_stake, untried, known.capacity)[:size]
        for_proofs = in_turn(known.lower, worth, rows, -worth)[:size]
        chosen = {row: int(allowances[row]) for row in for_proofs.tolist()}
        chosen |= {row: short for row in for_plans.tolist() if row not in chosen}
        spent = np.cumsum([0, *chosen.values()])
        stock, hints = self._stock(), self._hints()
        tasks: list[_Task] = []
        for row, most in islice(chosen.items(), int((spent < left).sum())):
            own, lower = limits[known.trajectories[row]], known.lower[row]
            task = replace(self._task(own, known.plans[row], lower, most, stock), hints=hints)
            if not known.tried[row]:
                tighter = limits[self._merged(known, limits, row, untried, len(tasks))]
                task = replace(
                    task,
                    merged=[(one, stock.nearest(one, lower)) for one in tighter],
                    # Where others have met such a bound, one that resists can wait its next turn.
                    salvage=not (is_rare[row] and task.patterns and most < longest),
                )
            tasks.append(task)
        return tasks

    def _merged(
        self, known: Knowledge, limits: Floats, row: int, rows: Integers, turn: int
    ) -> Integers:
        """A row merged with others of the same bound, from a sample that differs by turn."""
        alike = rows[np.abs(known.lower[rows] - known.lower[row]) <= CLOSE_M3]
        step = 1 + len(alike) // _MANY
        own, others = known.trajectories[row], known.trajectories[alike[turn % step :: step]]
        return merged(self.problem, limits, own, others, known.lower[row])

    def _last_resorts(self, known: Knowledge, limits: Floats) -> list[_Task]:
        """When the solves are spent, plans for one poor state throughout narrow the widest gaps."""
        if not len(known.open) or known.has_infeasible:
            return []
        searched = {record.limits.tobytes() for record in self.records}
        tasks, short, stock = [], self.problem.size * _SHORT_SEARCH, self._stock()
        for number in floors(self.problem, limits, known.trajectories[known.open]):
            floor = limits[np.full(self.problem.intervals, number)]
            if floor.tobytes() not in searched:
                bound = lower_bounds(self.problem, floor.max(axis=1)[None])[0]
                tasks.append(self._task(floor, self.idle, bound, short, stock))
        return tasks

    def _hints(self) -> list[tuple[Cause, int]]:
        """What raised the bounds of the searches so far tends to raise the next one's."""
        hints: Counter[Cause] = Counter()
        for record in self.records:
            hints.update(record.blame)
        return list(hints.items())

    def _stock(self) -> Stock:
        return Stock([record.plan for record in self.records if record.plan])

    def _task(
        self, limits: Floats, plan: Plan, lower: float, allowance: int, stock: Stock
    ) -> _Task:
        lower = float(lower)
        patterns = stock.nearest(limits, lower)
        start = Outcome(plan, plan.shortage, lower)
        if plan is self.idle and not self.problem.may_stop:
            start = Outcome(None, math.inf, lower)
        return _Task(self.pipeline, self.problem, limits, start, patterns, allowance)


def credited_products(pipeline: Pipeline, problem: Problem, plan: Plan) -> list[list[str]]:
    """The product that a plan counts at each station (columns) in each interval (rows)."""
    products = problem.products[problem.batch_at(plan.pattern)]
    return [[pipeline.products[index].name for index in row] for row in products.tolist()]


def check_plan(pipeline: Pipeline, problem: Problem, plan: Plan, limits: Floats) -> None:
    """Raise SolverError unless the plug-flow check accepts a plan."""
    volumes = plan.flows.tolist()
    faults, _ = plug_flow.delivery_faults(
        pipeline, plug_flow.move(pipeline, volumes), credited_products(pipeline, problem, plan)
    )
    faults += plug_flow.flow_faults(pipeline, volumes, limits.tolist())
    if faults:
        raise SolverError(f"A schedule failed its plug-flow check. {faults[0]}")
