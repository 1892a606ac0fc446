"""How the uncertainty of the data carries over to the top event."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from workbench.core.checks import check_integer, check_number
from workbench.core.errors import InputError
from workbench.core.laws import Floats
from workbench.core.results import Estimate, Result
from workbench.core.tasks import run_tasks, stream
from workbench.reliability.fault_trees.analysis import YEAR_HOURS, one_time, top_name
from workbench.reliability.fault_trees.model import Event
from workbench.reliability.fault_trees.quantities import Evaluation
from workbench.reliability.fault_trees.solved import Causes, solve
from workbench.reliability.logic.structure import MAX_NODES, Structure

_SAMPLES_A_TASK = 2000
_PERCENTILES = {"5th percentile": 0.05, "median": 0.5, "95th percentile": 0.95}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Uncertainty(Result):
    """The distribution of the top event's probability: its `mean`, and the `samples` of it.

    In the table, `low` and `high` bound the sampling error of each figure.
    """

    topic = "fault_trees"
    mean: Estimate
    samples: Floats
    at_means: float


def uncertainty(
    tree: Event,
    mission_hours: float = YEAR_HOURS,
    *,
    samples: int = 10_000,
    seed: int = 0,
    confidence: float = 0.95,
    executor: Executor | None = None,
    progress: bool = True,
    max_nodes: int = MAX_NODES,
) -> Uncertainty:
    """Draw the uncertain figures, and solve the tree exactly for each draw.

    A figure that several events share is drawn once for them all. A draw outside its range, such
    as a probability above 1, is moved to the nearest end, and the result says how often.
    """
    hours, solved = one_time(mission_hours), solve(tree, max_nodes)
    samples = check_integer("samples", samples, at_least=2, at_most=100_000_000)
    seed = check_integer("seed", seed, at_least=0)
    confidence = check_number("confidence", confidence, above=0, below=1)
    if not solved.causes.is_uncertain:
        raise InputError(
            "No figure in this tree is uncertain, so there is nothing to sample. Use "
            "uncertain(mean, error_factor=...), or a deviate in the Open-PSA file."
        )
    at_means = float(solved.chances(hours)[0, 0])
    starts = range(0, samples, _SAMPLES_A_TASK)
    tasks = [(start, min(_SAMPLES_A_TASK, samples - start)) for start in starts]
    work = partial(_draw, solved.structure, solved.causes, float(hours[0]), seed)
    drawn = list(
        run_tasks(work, tasks, executor=executor, progress="Samples" if progress else None)
    )
    values, clipped = np.concatenate([each for each, _ in drawn]), sum(count for _, count in drawn)
    mean = Estimate.from_samples(values, confidence)
    moved = (
        f"In {clipped:,} of {samples:,} samples a draw was out of range and was moved to its end."
    )
    return Uncertainty(
        title=f"Uncertainty of {top_name(tree)} at {hours[0]:,g} h, from {samples:,} samples",
        table=_summary(np.sort(values), mean),
        method="simulated",
        assumptions=(
            *solved.assumptions,
            f"Low and high are the {100 * confidence:g}% interval of each figure's sampling error.",
        ),
        warnings=(*solved.warnings_at(hours), *[moved] * bool(clipped)),
        mean=mean,
        samples=values,
        at_means=at_means,
    )


def _draw(
    structure: Structure, causes: Causes, hours: float, seed: int, task: tuple[int, int]
) -> tuple[Floats, int]:
    start, size = task
    rng = np.random.default_rng(stream(seed, start))
    values, clipped = np.empty(size), 0
    for batch in structure.batches(size):
        times = np.full(len(values[batch]), hours)
        evaluation = Evaluation(causes.quantities, times, rng)
        values[batch] = structure.chances(*causes.chances_in(evaluation, times))[0]
        clipped += int(evaluation.clipped.sum())
    return values, clipped


def _summary(ordered: Floats, mean: Estimate) -> pd.DataFrame:
    """A percentile's interval runs between two order statistics, whatever the distribution."""
    from scipy.stats import binom

    padded = np.concatenate([[0.0], ordered, [1.0]])
    rows = {"mean": (mean.mean, max(mean.low, 0.0), min(mean.high, 1.0), mean.standard_error)}
    for name, share in _PERCENTILES.items():
        low, high = binom.interval(mean.confidence, len(ordered), share)
        value = float(np.quantile(ordered, share))
        rows[name] = (value, padded[int(low)], padded[int(high) + 1], np.nan)
    columns = ["probability", "low", "high", "standard_error"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("figure")
