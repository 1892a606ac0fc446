"""Solving or simulating a plant's net."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from workbench import petri
from workbench.core.checks import check_choice, check_integer, check_number
from workbench.core.errors import InputError, LimitError, SolverError
from workbench.production import losses, measures, remarks
from workbench.production.conditions import place_of
from workbench.production.levels import full_outputs
from workbench.production.model import Plant
from workbench.production.net import to_net
from workbench.production.result import DAYS_A_YEAR, AnnualOutput, Availability, Floats, Occupancy

_HOURS_A_YEAR = 24 * DAYS_A_YEAR
_MOST_YEARS = 200_000
_GROUPS = 20
# The share of years below each figure.
_PERCENTILES = {"P90": 0.1, "P50": 0.5, "P10": 0.9}
# Losses need a record of every situation met, and a large plant seldom meets one twice. This bounds
# the situations times their places, and so the memory.
_MOST_RECORDED = 1.5e7
_FEWEST_RECORDED_HISTORIES = 4


def availability(
    plant: Plant,
    *,
    method: str = "auto",
    histories: int = 1000,
    hours: float = 500_000.0,
    seed: int = 0,
    confidence: float = 0.95,
    executor: Executor | None = None,
    progress: bool = True,
    max_markings: int = 500_000,
) -> Availability:
    """Return a plant's level probabilities, output, crew load and losses by unit.

    Args:
        plant: From `load`.
        method: "exact" gives the long run from the Markov chain, and needs a plant without
            preventive tasks. "simulated" gives the mean over `hours`, starting as new. "auto" is
            exact where that is possible within `max_markings`.
        histories: How many histories to simulate.
        hours: The length of each.
        seed: The same seed gives the same numbers on any number of workers.
        confidence: The level of the intervals.
        executor: Where to simulate; by default on all cores.
        progress: Whether long work shows a progress bar.
        max_markings: The most markings of an exact solution.

    Raises:
        InputError: If an exact solution is asked of a plant with preventive tasks.
        LimitError: If an exact solution is asked for and would pass `max_markings`.

    >>> from workbench import data_path, production
    >>> bare = production.load(data_path("offshore")).cases()["A"]
    >>> print(availability(bare).table["per_day"]["oil"].round(2))
    23163.83
    """
    net = to_net(plant)
    check_choice("method", method, ("auto", "exact", "simulated"))
    limit = check_integer("max_markings", max_markings, at_least=1)
    run = _checked_run(histories, seed, confidence, executor, progress)
    run["horizon"] = check_number("hours", hours, above=0)
    if method == "exact" or (method == "auto" and not plant.tasks):
        try:
            return _solved(plant, net, limit, progress)
        except (LimitError, SolverError):
            if method == "exact":
                raise
    return _simulated(plant, net, run)


def _checked_run(
    histories: int, seed: int, confidence: float, executor: Executor | None, progress: bool
) -> dict[str, Any]:
    return {
        "histories": check_integer("histories", histories, at_least=2),
        "seed": check_integer("seed", seed, at_least=0),
        "confidence": check_number("confidence", confidence, above=0, below=1),
        "executor": executor,
        "progress": progress,
    }


def _solved(plant: Plant, net: petri.Net, limit: int, progress: bool) -> Availability:
    if plant.tasks:
        raise InputError(
            "Preventive tasks follow a calendar, so this plant has no exact long run. "
            "Use method='simulated', or plant.vary(maintenance=False)."
        )
    changing = [unit for unit in plant.units if all(one.rate_per_hour for one in unit.changes)]
    if (combinations := math.prod(len(unit.states) for unit in changing)) > limit:
        raise LimitError(
            f"The units have {combinations:,} combinations of states, above the limit of "
            f"{limit:,} markings. Raise max_markings, or use method='simulated'."
        )
    space = petri.explore(net, max_markings=limit, progress=progress)
    solution = petri.long_run(
        space, measures.all_rewards(plant), occupancy=_observed(plant), progress=progress
    )
    basis = f"The long run of a Markov chain with {space.tangible_count:,} states."
    return _result(plant, solution, _occupancy(plant, solution), basis, space.tangible_count)


def _simulated(plant: Plant, net: petri.Net, run: dict[str, Any]) -> Availability:
    places = _observed(plant)
    most = _MOST_RECORDED / len(places)
    few_situations = math.prod(len(unit.states) + bool(plant.tasks) for unit in plant.units) <= most
    simulation = record = petri.simulate(
        net, measures.all_rewards(plant), occupancy=places * few_situations, **run
    )
    basis = remarks.simulated(run["histories"], run["horizon"], run["confidence"])
    warnings = remarks.tasks_beyond(plant, run["horizon"])
    if not few_situations:
        events_each = 1 + simulation.events / simulation.histories
        histories = min(max(int(most / events_each), _FEWEST_RECORDED_HISTORIES), run["histories"])
        hours = run["horizon"] * min(most / events_each / histories, 1)
        smaller = {"histories": histories, "horizon": hours, "progress": False}
        record = petri.simulate(net, occupancy=places, **run | smaller)
        if (histories, hours) != (run["histories"], run["horizon"]):
            warnings.append(remarks.smaller_record(histories, hours))
    result = _result(plant, simulation, _occupancy(plant, record, run["confidence"]), basis)
    return replace(result, warnings=(*result.warnings, *warnings))


def _observed(plant: Plant) -> list[str]:
    return [place_of(unit, state) for unit in plant.units for state in unit.states]


def _occupancy(plant: Plant, outcome: measures.Outcome, confidence: float = 0.95) -> Occupancy:
    assert outcome.occupancy is not None
    tokens, columns = outcome.occupancy.index.get_level_values, []
    for unit in plant.units:
        marked = np.column_stack([tokens(place_of(unit, state)) for state in unit.states])
        columns.append(np.where(marked.any(axis=1), marked.argmax(axis=1), len(unit.states)))
    return Occupancy(
        np.column_stack(columns).astype(np.int16),
        outcome.occupancy.to_numpy(),
        getattr(outcome, "batch_sizes", None),
        confidence,
    )


def _result(
    plant: Plant,
    outcome: measures.Outcome,
    occupancy: Occupancy,
    basis: str,
    markings: int | None = None,
) -> Availability:
    loss_table = losses.table(plant, occupancy)  # First, since it finds faulty levels by example.
    measures.check_one_level(outcome)
    levels = measures.level_table(plant, outcome)
    warnings = remarks.lasting_failures(plant) + remarks.equal_shares(plant, occupancy)
    warnings += remarks.idle_crews(plant)
    if isinstance(outcome, petri.Simulation):
        warnings += remarks.unseen_levels(levels)
        warnings += remarks.backlog(outcome[measures.QUEUE_FULL].mean)
    return Availability(
        title="Production",
        table=measures.output_table(plant, outcome),
        method=outcome.method,
        units={product.name: product.unit for product in plant.products},
        assumptions=(basis, *remarks.assumptions(plant)),
        warnings=tuple(warnings),
        levels=levels,
        crews=measures.crew_table(plant, outcome),
        losses=loss_table,
        plant=plant,
        markings=markings,
        histories=getattr(outcome, "histories", None),
        _occupancy=occupancy,
    )


def annual_output(
    plant: Plant,
    *,
    years: int = 25,
    histories: int = 400,
    seed: int = 0,
    confidence: float = 0.95,
    executor: Executor | None = None,
    progress: bool = True,
) -> AnnualOutput:
    """Return the P90, P50 and P10 of one year's output, by simulation.

    Each of `histories` plants starts as new and runs for `years`, and all their years are pooled,
    those with an overhaul among them. P90 is the output that 90% of years reach. The other
    arguments are those of `availability`.

    Raises:
        LimitError: For more than 200,000 years in all.
    """
    net = to_net(plant)
    run = _checked_run(histories, seed, confidence, executor, progress)
    years = check_integer("years", years, at_least=1)
    if years * run["histories"] > _MOST_YEARS:
        raise LimitError(f"At most {_MOST_YEARS:,} years are kept. Lower years or histories.")
    rewards = measures.output_rewards(plant)
    watched = rewards | measures.watch_rewards(plant)
    simulation = petri.simulate(
        net, watched, horizon=years * _HOURS_A_YEAR, window=_HOURS_A_YEAR, **run
    )
    measures.check_one_level(simulation)
    assert simulation.windows is not None
    outputs = simulation.windows[list(rewards)] * DAYS_A_YEAR
    outputs.columns = [product.name for product in plant.products]
    outputs.index = pd.MultiIndex.from_product(
        [range(1, run["histories"] + 1), range(1, years + 1)], names=["history", "year"]
    )
    basis = remarks.simulated(run["histories"], years * _HOURS_A_YEAR, run["confidence"])
    return AnnualOutput(
        title="Output of one year",
        table=_percentile_table(
            plant, outputs.to_numpy().reshape(-1, years, len(rewards)), confidence
        ),
        method="simulated",
        assumptions=(basis, "P90 is reached in 90% of years.", *remarks.assumptions(plant)),
        warnings=(
            *remarks.lasting_failures(plant),
            *remarks.tasks_beyond(plant, years * _HOURS_A_YEAR),
            *remarks.backlog(simulation[measures.QUEUE_FULL].mean),
        ),
        years=outputs,
        plant=plant,
    )


def _percentile_table(plant: Plant, outputs: Floats, confidence: float) -> pd.DataFrame:
    """Years of one history depend on each other, so errors come from groups of whole histories."""

    def figures(part: Floats) -> Floats:
        quantiles = np.quantile(part, list(_PERCENTILES.values()), axis=(0, 1))
        return np.vstack([quantiles, part.mean(axis=(0, 1))]).T.ravel()

    groups = np.array(
        [figures(part) for part in np.array_split(outputs, min(_GROUPS, len(outputs)))]
    )
    output, error = figures(outputs), groups.std(axis=0, ddof=1) / math.sqrt(len(groups))
    half_width = error * stdtrit(len(groups) - 1, (1 + confidence) / 2)
    labels = [
        (one.name, name, one.unit) for one in plant.products for name in (*_PERCENTILES, "mean")
    ]
    table = pd.DataFrame(labels, columns=["product", "figure", "unit"]).assign(
        output=output,
        standard_error=error,
        low=output - half_width,
        high=output + half_width,
        share_of_full=output / np.repeat(full_outputs(plant) * DAYS_A_YEAR, len(_PERCENTILES) + 1),
    )
    return table.set_index(["product", "figure"])
