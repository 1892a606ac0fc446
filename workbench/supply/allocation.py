"""DS and RS: the share of each station's and each product's demand that is delivered."""

from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np
import pandas as pd

from workbench.core.checks import check_integer
from workbench.core.results import Result
from workbench.core.tasks import one_connection
from workbench.supply import rules
from workbench.supply.estimates import as_row, mean_of
from workbench.supply.problem import NOISE_M3, PROVEN_M3, Flags, Floats, Integers
from workbench.supply.sharing import share_all
from workbench.supply.study import Run, Study, check_study
from workbench.supply.watching import watching

_EDGES = (1.0, *(percent / 100 for percent in range(99, 89, -1)), 0.8, 0.7, 0.6, 0.5, 0.0)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Allocation(Result):
    """PS, DS and RS under a named rule, a row for each in `table`, indexed by indicator and name.

    Shares are by volume. `stations_proven` is the share of the short trials in which DS is proven
    to be the rule's, and `products_proven` the share in which RS is too. Whatever the rule gives
    in the others, a mean lies from its `worst_case` to its `best_case`.

    `distribution` has each value of each indicator with its cumulative probability, and
    `frequencies` counts the trials in the bands of Table 9. `deliveries` has a row for each station
    and product: the rule fixes only its totals by station and by product, and the rest is the
    solver's choice.
    """

    topic: ClassVar[str] = "supply"

    rule: str
    stations_proven: float
    products_proven: float
    distribution: pd.DataFrame
    frequencies: pd.DataFrame
    deliveries: pd.DataFrame


def allocate(
    study: Study,
    *,
    rule: rules.Rule = "equal",
    max_solves: int = 20_000,
    executor: Executor | None = None,
    progress: bool = True,
) -> Allocation:
    """Share out each trial's least total shortage by a rule, and estimate DS and RS.

    The rule "equal" makes the largest relative shortfall of any station as small as it can, then
    the next largest, and so on. "upstream" and "downstream" serve the stations in that order of
    priority. A list of stations serves those first and the rest equally. Every rule then evens
    out the products in the same way.

    The trials that weigh most go first. After about `max_solves` linear programmes the rest keep
    the best schedule at hand, and the result says how many were proven.

    >>> from workbench import data_path, supply
    >>> study = supply.simulate(supply.load(data_path("pipeline")), trials=200)
    >>> allocate(study, rule=["DS4"]).rule
    'station priority (DS4)'
    """
    check_study(study)
    max_solves = check_integer("max_solves", max_solves, at_least=1)
    run, counts = study._run, study._run.trials.counts
    stages, label = rules.stages_of(study.pipeline, run.solver.problem, rule)
    with one_connection(executor) as executor, watching("Allocation" if progress else None):
        shared = share_all(run, stages, max_solves, executor)
    shortages = np.array([one.plan.shortages for one in shared])
    shortages[shortages < NOISE_M3] = 0.0  # What the slack between stages leaves.
    proven = _proven(run, shared)
    weights = counts * (run.known.upper > PROVEN_M3)
    stations_proven, products_proven = (
        1 - float(weights @ ~proven[indicator]) / max(int(weights.sum()), 1)
        for indicator in ("DS", "RS")
    )
    warnings = []
    if products_proven < 1:
        warnings.append(
            f"The rule is proven optimal for DS in {stations_proven:.1%} of the short trials, and "
            f"for RS in {products_proven:.1%}; the others keep the best schedule found. "
            "Each mean lies between its worst case and its best case. Raise max_solves."
        )
    if study.max_gap_m3 > PROVEN_M3:
        warnings.append("Some totals of the study are unproven, so raise its max_solves first.")
    masks = _masks(study)
    short = {key: (shortages * mask).sum(axis=(1, 2)) for key, mask in masks.items()}
    demands = {key: float((run.solver.problem.demands * mask).sum()) for key, mask in masks.items()}
    shares = {
        key: np.where(short[key] > PROVEN_M3, np.maximum(1 - short[key] / demands[key], 0.0), 1.0)
        for key in masks
    }
    table = _summary(study, shortages, masks, ["indicator", "name"])
    table[["worst_case", "best_case"]] = [
        _mean_range(run, short[key], demands[key], proven[key[0]]) for key in masks
    ]
    return Allocation(
        title=f"PS, DS and RS under {label}",
        table=table,
        method="bounded" if products_proven < 1 else study.method,
        assumptions=study.assumptions,
        warnings=tuple(warnings),
        rule=label,
        stations_proven=stations_proven,
        products_proven=products_proven,
        distribution=_distribution(shares, counts),
        frequencies=_frequencies(shares, counts),
        deliveries=_summary(study, shortages, _cell_masks(study), ["station", "product"]),
    )


def _proven(run: Run, shared: list[rules.Shared]) -> dict[str, Flags]:
    """The trajectories in which each indicator is proven."""
    totals = run.known.upper - run.known.lower <= PROVEN_M3
    return {
        "PS": totals,
        "DS": totals & np.array([one.stations_proven for one in shared]),
        "RS": totals & np.array([one.products_proven for one in shared]),
    }


def _mean_range(run: Run, short_m3: Floats, demand_m3: float, proven: Flags) -> list[float]:
    """The mean share if the unproven trials put the most of their shortage here, or the least."""
    elsewhere = run.solver.pipeline.demand_m3 - demand_m3
    ends = np.clip([run.known.upper, run.known.lower - elsewhere], 0.0, demand_m3)
    shares = np.maximum(1 - np.where(proven, short_m3, ends) / demand_m3, 0.0)
    return list(shares @ run.trials.counts / len(run.trials.which))


def _masks(study: Study) -> dict[tuple[str, str], Floats]:
    """The stations and products that each indicator covers."""
    problem, pipeline = study._run.solver.problem, study.pipeline
    keys = [
        *(("DS", station.name) for station in pipeline.stations),
        *(("RS", product.name) for product in pipeline.products),
    ]
    masks = zip(keys, [*rules.groups(problem, 0), *rules.groups(problem, 1)], strict=True)
    whole = {("PS", "line"): np.ones_like(problem.demands)}
    return whole | {key: mask for key, mask in masks if (mask * problem.demands).any()}


def _cell_masks(study: Study) -> dict[tuple[str, str], Floats]:
    problem, pipeline = study._run.solver.problem, study.pipeline
    stations, products = rules.groups(problem, 0), rules.groups(problem, 1)
    return {
        (pipeline.stations[row].name, pipeline.products[column].name): stations[row]
        * products[column]
        for row, column in np.argwhere(problem.demands).tolist()
    }


def _summary(
    study: Study, shortages: Floats, masks: dict[tuple[str, str], Floats], names: list[str]
) -> pd.DataFrame:
    """For each mask, the share delivered by volume, and the amounts in tonnes."""
    counts, demands = study._run.trials.counts, study._run.solver.problem.demands
    densities = np.array([product.density_kg_m3 for product in study.pipeline.products]) / 1e3
    rows = []
    for mask in masks.values():
        short_m3 = (shortages * mask).sum(axis=(1, 2))
        shares = np.maximum(1 - short_m3 / (demands * mask).sum(), 0.0)
        demand_t = (demands * mask * densities).sum()
        tonnes = demand_t - (shortages * mask * densities).sum(axis=(1, 2))
        rows.append(
            as_row(mean_of(shares, counts, study.mean_ps.confidence, most=1.0))
            | {
                "minimum": shares[counts > 0].min(),
                "p_shortfall": counts @ (short_m3 > PROVEN_M3) / study.trials,
                "demand_t": demand_t,
                "mean_t": counts @ tonnes / study.trials,
                "minimum_t": tonnes[counts > 0].min(),
            }
        )
    return pd.DataFrame(rows, index=pd.MultiIndex.from_tuples(masks, names=names))


def _distribution(shares: dict[tuple[str, str], Floats], counts: Integers) -> pd.DataFrame:
    frames = []
    for (indicator, name), values in shares.items():
        levels, which = np.unique(values[counts > 0].round(6), return_inverse=True)
        probabilities = np.cumsum(np.bincount(which, counts[counts > 0])) / counts.sum()
        columns = {"share": levels, "cumulative_probability": probabilities}
        frames.append(pd.DataFrame({"indicator": indicator, "name": name, **columns}))
    return pd.concat(frames, ignore_index=True)


def _frequencies(shares: dict[tuple[str, str], Floats], counts: Integers) -> pd.DataFrame:
    """The trials at 1, and in each band that includes its lower end."""
    bands = ["1", *(f"{low:g} to {high:g}" for high, low in pairwise(_EDGES))]
    columns = {
        key: np.bincount((values[:, None] < _EDGES).sum(axis=1), counts, len(bands))
        for key, values in shares.items()
    }
    table = pd.DataFrame(columns, index=pd.Index(bands, name="share")).astype(np.int64)
    return table.iloc[: np.flatnonzero(table.any(axis=1)).max() + 1]
