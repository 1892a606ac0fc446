"""Which pump, spare or repair time would cut the expected shortage most."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from workbench.core.checks import check_integer, check_number
from workbench.core.results import Estimate, Result
from workbench.core.tasks import one_connection
from workbench.supply.model import Pipeline, Pump, pump_stations
from workbench.supply.problem import PROVEN_M3
from workbench.supply.solving import MAX_SOLVES, Knowledge, Solver
from workbench.supply.study import Study, check_study
from workbench.supply.trials import sample
from workbench.supply.watching import watching


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Improvements(Result):
    """A row for each measure, the best first, with its cut in the mean shortage in m3.

    `low` and `high` are the interval of the cut. They include any gap that the searches left.
    """

    topic: ClassVar[str] = "supply"


def _variants(pipeline: Pipeline, repair_factor: float) -> Iterator[tuple[str, str, Pipeline]]:
    """Each measure, where it applies, and the pipeline with it. Every pump keeps its place."""

    def changed(pump: Pump, better: Pump) -> Pipeline:
        return replace(pipeline, pumps=tuple(better if p is pump else p for p in pipeline.pumps))

    for pump in pipeline.pumps:
        if pump.failure_rate:
            yield "never fails", pump.name, changed(pump, replace(pump, failure_rate=0.0))
        if pump.failure_rate and pump.repair_rate:
            quicker = replace(pump, repair_rate=pump.repair_rate / repair_factor)
            yield f"repair time × {repair_factor:g}", pump.name, changed(pump, quicker)
    names = "".join(pump.name for pump in pipeline.pumps)  # The spare's name must be new.
    for station, pumps in pump_stations(pipeline).items():
        head = max(pump.head_m for pump in pumps if not pump.standby)
        spare = Pump(f"{names} spare", station, head, True, 0.0, 0.0)
        yield f"a spare of {head:g} m", station, replace(pipeline, pumps=(*pipeline.pumps, spare))


def improvements(
    study: Study,
    *,
    repair_factor: float = 0.5,
    max_solves: int = MAX_SOLVES,
    executor: Executor | None = None,
    progress: bool = True,
) -> Improvements:
    """Rank measures by how much each would cut the study's mean shortage.

    The measures are a pump that never fails, a pump whose repair time is multiplied by
    `repair_factor`, and one more standby that never fails, as large as its station's largest pump.
    Each is simulated with the study's own random numbers, so the differences are far more precise
    than the means. `max_solves` bounds the further searches of all the measures together.

    >>> from workbench import data_path, supply
    >>> study = supply.simulate(supply.load(data_path("pipeline")), trials=1000)
    >>> improvements(study).table.loc[0, ["measure", "where"]].tolist()
    ['a spare of 330 m', 'IS']
    """
    check_study(study)
    repair_factor = check_number("repair_factor", repair_factor, above=0, below=1)
    left = check_integer("max_solves", max_solves, at_least=1)
    solver, variants = study._run.solver.fork(), list(_variants(study.pipeline, repair_factor))
    rows, gap = [], study.max_gap_m3
    with one_connection(executor) as executor:
        for done, (measure, where, variant) in enumerate(variants):
            with watching(f"Measure {done + 1} of {len(variants)}" if progress else None):
                cut, known = _cut(study, solver, variant, left // (len(variants) - done), executor)
            rows.append((measure, where, cut.mean, cut.low, cut.high))
            left -= known.solves
            gap = max(gap, (known.upper - known.lower).max(initial=0.0))
    table = pd.DataFrame(rows, columns=["measure", "where", "cut_m3", "low", "high"]).round(4)
    mean = study.mean_shortage_m3.mean
    table["share_of_shortage"] = table["cut_m3"] / mean if mean else 0.0
    warnings = []
    if gap > PROVEN_M3:
        warnings.append("Some trials are unproven, which widens the intervals. Raise max_solves.")
    if study._run.has_few_worse_trials:
        warnings.append("Failures caused a shortage in too few trials to rank the measures well.")
    return Improvements(
        title=f"Cuts in the mean shortage of {mean:,.4g} m3",
        table=table.sort_values("cut_m3", ascending=False, kind="stable", ignore_index=True),
        method="bounded" if gap > PROVEN_M3 else "simulated",
        assumptions=study.assumptions,
        warnings=tuple(warnings),
    )


def _cut(
    study: Study, solver: Solver, variant: Pipeline, max_solves: int, executor: Executor | None
) -> tuple[Estimate, Knowledge]:
    """The mean cut in the shortage. A trial that the measure leaves alone needs no solving."""
    base = study._run
    trials = sample(variant, solver.catalogue, study.trials, study.seed)
    rows = np.flatnonzero(trials.which + base.trials.which)
    old, new = base.trials.which[rows], trials.which[rows]
    differs = np.zeros(len(rows), dtype=bool)
    for was, now in zip(base.trials.trajectories.T, trials.trajectories.T, strict=True):
        differs |= was[old] != now[new]
    seen, which, counts = np.unique(new[differs], return_inverse=True, return_counts=True)
    known = solver.solve(trials.trajectories[seen], counts, max_solves, executor)
    before, least_before = base.known.upper[old[differs]], base.known.lower[old[differs]]
    cuts = np.zeros(study.trials)
    cuts[rows[differs]] = before - known.upper[which]
    cut = Estimate.from_samples(cuts, study.mean_ps.confidence)
    low = cut.low - (before - least_before).sum() / study.trials
    high = cut.high + float(counts @ (known.upper - known.lower)) / study.trials
    return replace(cut, low=low, high=high), known
