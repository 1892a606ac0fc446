"""Solving or simulating a plant's net, and reading its production off the result."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from workbench import petri
from workbench.core.checks import check_choice, check_integer, check_number
from workbench.core.errors import InputError, LimitError
from workbench.core.expressions import Expression, Name, Number, Operation
from workbench.production import losses, remarks
from workbench.production.conditions import joined, meanings, place_of, state_name
from workbench.production.levels import full_outputs, level_indices
from workbench.production.model import Plant
from workbench.production.net import (
    QUEUE_LENGTH,
    crew_place,
    queue_place,
    repairs_wanted,
    to_net,
    working_crews,
)
from workbench.production.result import HOURS_A_YEAR, AnnualOutput, Availability, Floats, Occupancy

_DAYS_A_YEAR = HOURS_A_YEAR / 24
_MOST_YEARS = 200_000
_GROUPS = 20
# The share of years below each figure.
_PERCENTILES = {"P90": 0.1, "P50": 0.5, "P10": 0.9}
_QUEUE_FULL = "queue is full"


def availability(
    plant: Plant,
    *,
    method: str = "auto",
    histories: int = 1000,
    hours: float = 500_000.0,
    seed: int = 0,
    confidence: float = 0.95,
    executor: Executor | None = None,
    progress: str | None = None,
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
        progress: The label of a progress bar.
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
            return _solved(plant, net, limit)
        except LimitError:
            if method == "exact":
                raise
    simulation = petri.simulate(net, _watch(plant), occupancy=_observed(plant), **run)
    occupancy = Occupancy(
        _situations(plant, simulation.occupancy),
        np.asarray(simulation.occupancy),
        np.asarray(simulation.batch_sizes, dtype=float),
        run["confidence"],
    )
    basis = remarks.simulated(run["histories"], run["horizon"], run["confidence"])
    return _result(plant, simulation, occupancy, basis, histories=run["histories"])


def _checked_run(
    histories: int, seed: int, confidence: float, executor: Executor | None, progress: str | None
) -> dict[str, Any]:
    return {
        "histories": check_integer("histories", histories, at_least=2),
        "seed": check_integer("seed", seed, at_least=0),
        "confidence": check_number("confidence", confidence, above=0, below=1),
        "executor": executor,
        "progress": progress,
    }


def _solved(plant: Plant, net: petri.Net, limit: int) -> Availability:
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
    space = petri.explore(net, max_markings=limit)
    solution = petri.long_run(space, {}, occupancy=_observed(plant))
    occupancy = Occupancy(_situations(plant, solution.occupancy), np.asarray(solution.occupancy))
    basis = f"The long run of a Markov chain with {space.tangible_count:,} states."
    return _result(plant, solution, occupancy, basis, markings=space.tangible_count)


def _observed(plant: Plant) -> list[str]:
    states = [place_of(unit, state) for unit in plant.units for state in unit.states]
    return states + [crew_place(crew.name) for crew in working_crews(plant)]


def _watch(plant: Plant) -> dict[str, Expression]:
    """A reward that tells whether a crew's tasks ever pile up."""
    queues = dict.fromkeys(queue_place(task.crew) for task in plant.tasks)
    full = [Operation(">=", (Name(queue), Number(float(QUEUE_LENGTH)))) for queue in queues]
    return {_QUEUE_FULL: joined("or", full)}


def _tokens(frame: pd.DataFrame) -> dict[str, Any]:
    return {name: frame.index.get_level_values(name).to_numpy() for name in frame.index.names}


def _situations(plant: Plant, frame: pd.DataFrame) -> Any:
    tokens, columns = _tokens(frame), []
    for unit in plant.units:
        marked = np.column_stack([tokens[place_of(unit, state)] for state in unit.states])
        columns.append(np.where(marked.any(axis=1), marked.argmax(axis=1), len(unit.states)))
    return np.column_stack(columns).astype(np.int16)


def _result(
    plant: Plant,
    outcome: Any,
    occupancy: Occupancy,
    basis: str,
    *,
    markings: int | None = None,
    histories: int | None = None,
) -> Availability:
    seen, shares = _merged(plant, occupancy)
    by_level = np.zeros((len(plant.levels), shares.shape[1]))
    np.add.at(by_level, level_indices(plant, seen), shares)
    names = pd.Index([level.name for level in plant.levels], name="level")
    levels = pd.DataFrame(occupancy.summary("probability", by_level, most=1), names)
    warnings = remarks.lasting_failures(plant) + remarks.equal_shares(seen, shares)
    warnings += [text for text in outcome.warnings if _QUEUE_FULL not in text]
    if histories is not None:
        warnings += remarks.unseen_levels(levels) + remarks.backlog(outcome[_QUEUE_FULL].mean)
    return Availability(
        title="Production",
        table=_output_table(plant, occupancy, by_level),
        method="exact" if histories is None else "simulated",
        units={product.name: product.unit for product in plant.products},
        assumptions=(basis, *remarks.assumptions(plant)),
        warnings=tuple(warnings),
        levels=levels,
        crews=_crew_table(plant, occupancy, _tokens(outcome.occupancy)),
        losses=_loss_table(plant, occupancy, losses.attributed(plant, seen, shares)),
        plant=plant,
        markings=markings,
        histories=histories,
        _occupancy=occupancy,
    )


def _merged(plant: Plant, occupancy: Occupancy) -> tuple[Any, Floats]:
    """The situations that differ for production, and the share of time in each."""
    seen, rows = np.unique(
        losses.as_levels_see(plant, occupancy.situations), axis=0, return_inverse=True
    )
    shares = np.zeros((len(seen), occupancy.shares.shape[1]))
    np.add.at(shares, rows.ravel(), occupancy.shares)
    return seen, shares


def _output_table(plant: Plant, occupancy: Occupancy, by_level: Floats) -> pd.DataFrame:
    outputs = np.array([level.outputs for level in plant.levels])
    names = pd.Index([product.name for product in plant.products], name="product")
    table = pd.DataFrame(occupancy.summary("per_day", outputs.T @ by_level), names)
    return table.assign(
        per_year=table["per_day"] * _DAYS_A_YEAR,
        availability=table["per_day"] / full_outputs(plant),
    )


def _crew_table(plant: Plant, occupancy: Occupancy, tokens: dict[str, Any]) -> pd.DataFrame:
    loads = np.zeros((len(plant.crews), len(occupancy.shares)))
    for crew in working_crews(plant):
        free = tokens[crew_place(crew.name)].astype(float)
        if crew.preemptive:
            free = np.maximum(free - repairs_wanted(plant, crew).evaluate(tokens), 0)
        loads[plant.crews.index(crew)] = 1 - free / crew.size
    columns = occupancy.summary("load", loads @ occupancy.shares, most=1)
    names = pd.Index([crew.name for crew in plant.crews], name="crew")
    return pd.DataFrame({"size": [crew.size for crew in plant.crews], **columns}, names)


def _loss_table(plant: Plant, occupancy: Occupancy, totals: Floats) -> pd.DataFrame:
    by_product = totals.transpose(2, 0, 1, 3)
    products, units, states = np.nonzero(by_product.any(axis=3))
    table = pd.DataFrame(
        {
            "product": [plant.products[index].name for index in products],
            "unit": [plant.units[index].name for index in units],
            "cause": [
                state_name(plant.units[u], int(s)) for u, s in zip(units, states, strict=True)
            ],
            **occupancy.summary("loss_per_day", by_product[products, units, states]),
        }
    )
    whole = table.groupby("product")["loss_per_day"].transform("sum")
    return table.assign(share=table["loss_per_day"] / whole)


def annual_output(
    plant: Plant,
    *,
    years: int = 25,
    histories: int = 400,
    seed: int = 0,
    confidence: float = 0.95,
    executor: Executor | None = None,
    progress: str | None = None,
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
    rewards = {f"product {n}": _output_rate(plant, n) for n in range(len(plant.products))}
    simulation = petri.simulate(
        net,
        rewards | _watch(plant),
        horizon=years * HOURS_A_YEAR,
        window=HOURS_A_YEAR,
        occupancy=_observed(plant),
        **run,
    )
    level_indices(plant, _situations(plant, simulation.occupancy))  # One level held throughout.
    assert simulation.windows is not None
    outputs = simulation.windows[list(rewards)] * _DAYS_A_YEAR
    outputs.columns = [product.name for product in plant.products]
    outputs.index = pd.MultiIndex.from_product(
        [range(1, run["histories"] + 1), range(1, years + 1)], names=["history", "year"]
    )
    basis = remarks.simulated(run["histories"], years * HOURS_A_YEAR, run["confidence"])
    return AnnualOutput(
        title="Output of one year",
        table=_percentile_table(
            plant, outputs.to_numpy().reshape(-1, years, len(rewards)), confidence
        ),
        method="simulated",
        assumptions=(basis, "P90 is reached in 90% of years.", *remarks.assumptions(plant)),
        warnings=tuple(remarks.backlog(simulation[_QUEUE_FULL].mean)),
        years=outputs,
        plant=plant,
    )


def _output_rate(plant: Plant, product: int) -> Expression:
    terms = [
        Operation("if", (level.when, Number(level.outputs[product]), Number(0.0)))
        for level in plant.levels
    ]
    return joined("+", terms).substitute(meanings(plant.units))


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
        share_of_full=output / np.repeat(full_outputs(plant) * _DAYS_A_YEAR, len(_PERCENTILES) + 1),
    )
    return table.set_index(["product", "figure"])
