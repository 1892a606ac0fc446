"""A plant's figures as rewards on its net, and the tables read back from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple

import pandas as pd

from workbench.core.errors import InputError
from workbench.core.expressions import Expression, Name, Number, Operation
from workbench.petri import Measures, Simulation
from workbench.production.conditions import joined, meanings
from workbench.production.levels import full_outputs
from workbench.production.model import Crew, Plant
from workbench.production.net import (
    QUEUE_LENGTH,
    crew_place,
    queue_place,
    repairs_wanted,
    working_crews,
)
from workbench.production.result import DAYS_A_YEAR

QUEUE_FULL = "queue is full"
_NOT_ONE_LEVEL = "not one level"
_ZERO = Number(0.0)

Outcome = Measures | Simulation


def output_rewards(plant: Plant) -> dict[str, Expression]:
    """The output a day of each product."""
    truths = _level_truths(plant)
    return {
        f"product {product.name}": joined(
            "+",
            [
                Operation("*", (truth, Number(level.outputs[index])))
                for level, truth in zip(plant.levels, truths, strict=True)
            ],
        )
        for index, product in enumerate(plant.products)
    }


def watch_rewards(plant: Plant) -> dict[str, Expression]:
    """Whether a crew's tasks have piled up, and whether the levels overlap or leave a gap."""
    queues = dict.fromkeys(queue_place(task.crew) for task in plant.tasks)
    full = [Operation(">=", (Name(queue), Number(float(QUEUE_LENGTH)))) for queue in queues]
    count = joined("+", _level_truths(plant))
    return {QUEUE_FULL: joined("or", full), _NOT_ONE_LEVEL: Operation("!=", (count, Number(1.0)))}


def all_rewards(plant: Plant) -> dict[str, Expression]:
    """Everything that the tables below need."""
    names = [f"level {level.name}" for level in plant.levels]
    levels = dict(zip(names, _level_truths(plant), strict=True))
    crews = {f"crew {crew.name}": _load(plant, crew) for crew in plant.crews}
    return output_rewards(plant) | levels | crews | watch_rewards(plant)


def _level_truths(plant: Plant) -> list[Expression]:
    terms = meanings(plant.units)
    return [Operation("!=", (level.when.substitute(terms), _ZERO)) for level in plant.levels]


def _load(plant: Plant, crew: Crew) -> Expression:
    if crew not in working_crews(plant):
        return _ZERO
    size = Number(float(crew.size))
    busy: Expression = Operation("-", (size, Name(crew_place(crew.name))))
    if crew.preemptive:
        busy = Operation("min", (joined("+", [busy, repairs_wanted(plant, crew)]), size))
    return Operation("/", (busy, size))


def check_one_level(outcome: Outcome) -> None:
    """Refuse levels whose fault was too rare for the sample that a large plant gets on loading."""
    share = outcome[_NOT_ONE_LEVEL]
    if getattr(share, "mean", share):
        raise InputError(
            "At times no level holds, or several do. Narrow the conditions that overlap, and add "
            "a level whose condition is 'otherwise'."
        )


def _table(outcome: Outcome, kind: str, names: Sequence[str], figure: str) -> pd.DataFrame:
    index, keys = pd.Index(list(names), name=kind), [f"{kind} {name}" for name in names]
    if isinstance(outcome, Measures):
        return pd.DataFrame({figure: [outcome[key] for key in keys]}, index, dtype=float)
    rows = [astuple(outcome[key])[:4] for key in keys]
    return pd.DataFrame(rows, index, [figure, "standard_error", "low", "high"], dtype=float)


def output_table(plant: Plant, outcome: Outcome) -> pd.DataFrame:
    """The output and production availability of each product."""
    table = _table(outcome, "product", [product.name for product in plant.products], "per_day")
    daily = table["per_day"]
    return table.assign(per_year=daily * DAYS_A_YEAR, availability=daily / full_outputs(plant))


def level_table(plant: Plant, outcome: Outcome) -> pd.DataFrame:
    """The probability of each level."""
    names = [level.name for level in plant.levels]
    return _table(outcome, "level", names, "probability").clip(0, 1)


def crew_table(plant: Plant, outcome: Outcome) -> pd.DataFrame:
    """The size and load of each crew."""
    table = _table(outcome, "crew", [crew.name for crew in plant.crews], "load").clip(0, 1)
    table.insert(0, "size", [crew.size for crew in plant.crews])
    return table
