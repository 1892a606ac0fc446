"""The Monte Carlo study: how much of the demand the line delivers when its pumps fail at random."""

import math
import os
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from workbench.core.checks import check_integer, check_number
from workbench.core.errors import InputError
from workbench.core.results import Estimate, Result
from workbench.core.tasks import one_connection
from workbench.supply import failures
from workbench.supply.diagnosis import short_without_failure
from workbench.supply.estimates import as_row, mean_of
from workbench.supply.model import Pipeline, check_pipeline
from workbench.supply.problem import PROVEN_M3, Floats
from workbench.supply.scheduling import assumptions_of
from workbench.supply.solving import MAX_SOLVES, STOPS_ALLOWED, Knowledge, Solver
from workbench.supply.trials import Trials, sample
from workbench.supply.watching import watching

_FEW_TRIALS = 30
_MAX_TRIALS = 20_000_000  # Each takes some tens of bytes.


@dataclass(frozen=True, eq=False)
class Run:
    """The trials of a study, what is known of them, and the solver that can tell more."""

    solver: Solver
    trials: Trials
    known: Knowledge

    @property
    def worse_trials(self) -> int:
        """The number of trials that are shorter than the task with no failure."""
        return int(self.trials.counts @ (self.known.upper > self.known.upper[0] + PROVEN_M3))

    @property
    def has_few_worse_trials(self) -> bool:
        """Whether pumps can fail, but have caused too few shortages for a mean to be trusted."""
        can_fail = any(pump.failure_rate for pump in self.solver.pipeline.pumps)
        return can_fail and self.worse_trials < _FEW_TRIALS


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Study(Result):
    """The supply reliability of the whole line. PS is the share of the demand that is delivered.

    The estimates use the best schedule found for each trial. `max_gap_m3`, or `max_gap` as a share
    of the demand, is the most by which any of those may fall short of the best possible. With
    every gap closed in the line's favour, the figures would be the `best_case` column of `table`.
    `nominal_ps` is PS with no failure, and a shortfall is a shortage above 1 m3.

    `trajectories` has a row for each distinct trajectory, the worst first: its number of trials,
    the first of them, its shortage, its bound and its PS. `searches` counts those that needed a
    search of their own. `variation` is the left side of equation 10 for the mean shortage.
    """

    topic: ClassVar[str] = "supply"

    pipeline: Pipeline
    trials: int
    seed: int
    mean_ps: Estimate
    p_shortfall: Estimate
    mean_shortage_m3: Estimate
    nominal_ps: float
    max_gap_m3: float
    max_gap: float
    variation: float
    trajectories: pd.DataFrame
    searches: int
    _run: Run = field(repr=False)

    def outages(self, trial: int) -> dict[str, str]:
        """The outages of a trial, counted from 0, in the form that `schedule` takes."""
        trial = check_integer("trial", trial, at_least=0, below=self.trials)
        down = failures.sample_down(self.pipeline, self.seed, trial, 1)[:, 0]
        pumps = zip(self.pipeline.pumps, down, strict=True)
        return {pump.name: failures.spans(when) for pump, when in pumps if when.any()}


def check_study(study: object) -> None:
    """Refuse anything but a Study."""
    if not isinstance(study, Study):
        raise InputError(
            f"This needs a Study, not a {type(study).__name__}. Make one with supply.simulate."
        )


def simulate(
    pipeline: Pipeline,
    *,
    trials: int = 100_000,
    seed: int = 0,
    max_variation: float | None = None,
    min_trials: int = 10_000,
    confidence: float = 0.95,
    max_solves: int = MAX_SOLVES,
    cache: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Study:
    """Sample the pumps' failures, and find the least shortage of every trial.

    With `max_variation`, the run stops before `trials` once the standard error of the mean
    shortage is at most that share of the mean (equation 10). It never stops before `min_trials`,
    nor before failures have caused a shortage in 30 trials.

    The searches stop after about `max_solves` linear programmes in all, and any gap is then
    reported. `cache` names a folder that keeps them, so that an interrupted run resumes and a run
    with other rates reuses them. One seed gives the same numbers on any `executor`.

    >>> from workbench import data_path, supply
    >>> study = simulate(supply.load(data_path("pipeline")), trials=1000)
    >>> study.nominal_ps, study.max_gap_m3 <= 1
    (1.0, True)
    """
    check_pipeline(pipeline)
    trials = check_integer("trials", trials, at_least=1, at_most=_MAX_TRIALS)
    seed = check_integer("seed", seed, at_least=0)
    min_trials = check_integer("min_trials", min_trials, at_least=1)
    max_solves = check_integer("max_solves", max_solves, at_least=1)
    confidence = check_number("confidence", confidence, above=0, below=1)
    if max_variation is not None:
        max_variation = check_number("max_variation", max_variation, above=0)
    count = trials if max_variation is None else min(min_trials, trials)
    inputs = (pipeline, trials, seed, max_variation, min_trials, max_solves)
    solver, warnings, searches, solves = Solver(pipeline, cache, inputs), [], 0, 0
    with one_connection(executor) as executor, watching("Study" if progress else None):
        while True:
            run = _run(solver, count, seed, max_solves - solves, executor)
            searches, solves = searches + run.known.searches, solves + run.known.solves
            if _needs_stops(run):
                solver = Solver(pipeline.with_settings(injection_may_stop=True), cache, inputs)
                solves, warnings = 0, [STOPS_ALLOWED]
            elif (needed := _trials_needed(run, max_variation)) > count and count < trials:
                count = min(needed, trials)
            else:
                break
    if needed > count:
        warnings.append(
            f"The stopping rule was not met in {count:,} trials. Raise trials or max_variation."
        )
    return _study(run, seed, confidence, searches, warnings)


def _run(solver: Solver, count: int, seed: int, max_solves: int, executor: Executor | None) -> Run:
    """The task with no failure goes first, as its bound holds for nearly every trial."""
    trials = sample(solver.pipeline, solver.catalogue, count, seed)
    first = solver.solve(trials.trajectories[:1], np.ones(1, np.int64), max_solves // 2, executor)
    left = max_solves - first.solves
    if first.plans[0] is solver.idle and not solver.problem.may_stop:
        left = 0
    known = solver.solve(trials.trajectories, np.maximum(trials.counts, 1), left, executor)
    known.searches += first.searches
    known.solves += first.solves
    return Run(solver, trials, known)


def _needs_stops(run: Run) -> bool:
    has_no_plan = run.known.has_infeasible or run.known.plans[0] is run.solver.idle
    return has_no_plan and not run.solver.problem.may_stop


def _variation(run: Run) -> float:
    estimate = mean_of(run.known.upper, run.trials.counts, 0.95, most=run.solver.idle.shortage)
    return estimate.standard_error / estimate.mean if estimate.mean else math.inf


def _trials_needed(run: Run, max_variation: float | None) -> int:
    """The trials so far if the stopping rule is met, and otherwise how many to try next."""
    count = len(run.trials.which)
    if max_variation is None:
        return count
    excess = _variation(run) / max_variation if run.worse_trials >= _FEW_TRIALS else math.inf
    return count if excess <= 1 else math.ceil(count * min(max(excess**2, 1.1), 4.0))


def _indicators(run: Run, shortages: Floats, confidence: float) -> dict[str, Estimate]:
    counts, demand = run.trials.counts, run.solver.pipeline.demand_m3
    short_trials = int(counts @ (shortages > PROVEN_M3))
    found = {
        "mean_ps": mean_of(np.maximum(1 - shortages / demand, 0.0), counts, confidence, most=1.0),
        "p_shortfall": Estimate.from_hits(short_trials, int(counts.sum()), confidence),
        "mean_shortage_m3": mean_of(shortages, counts, confidence, most=demand),
    }
    if any(pump.failure_rate for pump in run.solver.pipeline.pumps):
        return found
    return {
        name: replace(estimate, standard_error=0.0, low=estimate.mean, high=estimate.mean)
        for name, estimate in found.items()
    }


def _study(run: Run, seed: int, confidence: float, searches: int, warnings: list[str]) -> Study:
    pipeline, known, count = run.solver.pipeline, run.known, len(run.trials.which)
    estimates = _indicators(run, known.upper, confidence)
    best_cases = _indicators(run, known.lower, confidence)
    rows = [as_row(estimates[name]) | {"best_case": best_cases[name].mean} for name in estimates]
    gap = round(float((known.upper - known.lower).max()), 4)
    return Study(
        title=f"Supply reliability, from {count:,} trials",
        table=pd.DataFrame(rows, index=pd.Index(list(estimates), name="indicator")),
        method="bounded" if gap > PROVEN_M3 else "simulated",
        assumptions=(*failures.ASSUMPTIONS, *assumptions_of(pipeline)),
        warnings=(*warnings, *_warnings(run, gap)),
        pipeline=pipeline,
        trials=count,
        seed=seed,
        mean_ps=estimates["mean_ps"],
        p_shortfall=estimates["p_shortfall"],
        mean_shortage_m3=estimates["mean_shortage_m3"],
        nominal_ps=max(1 - float(known.upper[0]) / pipeline.demand_m3, 0.0),
        max_gap_m3=gap,
        max_gap=gap / pipeline.demand_m3,
        variation=_variation(run),
        trajectories=_trajectories(run),
        searches=searches,
        _run=run,
    )


def _trajectories(run: Run) -> pd.DataFrame:
    seen, first_trials = np.unique(run.trials.which, return_index=True)
    table = pd.DataFrame(
        {
            "trials": run.trials.counts[seen],
            "first_trial": first_trials,
            "shortage_m3": run.known.upper[seen].round(2),
            "bound_m3": run.known.lower[seen].round(2),
            "ps": np.maximum(1 - run.known.upper[seen] / run.solver.pipeline.demand_m3, 0.0),
        }
    )
    order = ["shortage_m3", "first_trial"]
    return table.sort_values(order, ascending=[False, True], ignore_index=True)


def _warnings(run: Run, gap: float) -> list[str]:
    solver, known, pipeline = run.solver, run.known, run.solver.pipeline
    found = short_without_failure(solver.catalogue, float(known.upper[0]), float(known.lower[0]))
    if gap > PROVEN_M3:
        unproven = int(run.trials.counts @ (known.upper - known.lower > PROVEN_M3))
        found.append(
            f"The searches reached their limit with {unproven:,} trials unproven, by up to "
            f"{gap:,.0f} m3. Each figure lies between its mean and its best case. Raise max_solves."
        )
    if run.has_few_worse_trials:
        found.append(
            f"Failures caused a shortage in {run.worse_trials} of the trials, too few for the "
            "intervals of the means to be more than rough. Raise trials."
        )
    found += failures.step_warnings(pipeline) + solver.catalogue.warnings
    return found + (solver.cache.warnings if solver.cache else [])
