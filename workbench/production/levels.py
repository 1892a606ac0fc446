"""Which level a plant is at, and the proof that there is always exactly one."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from workbench.core.errors import Fault, raise_faults
from workbench.production.conditions import Situations, holds, in_words
from workbench.production.model import Plant, Unit, terms_of

_MOST_SITUATIONS = 200_000


def level_indices(plant: Plant, situations: Situations) -> NDArray[np.intp]:
    """The index of the level in each situation. Raises InputError unless there is exactly one."""
    truths = holds([level.when for level in plant.levels], plant.units, situations)
    if (truths.sum(axis=1) != 1).any():
        raise_faults(fault for _, fault in _faults(plant, situations, truths))
    return truths.argmax(axis=1)


def daily_outputs(plant: Plant, situations: Situations) -> NDArray[np.float64]:
    """The output a day in each situation (row) of each product (column)."""
    return np.array([level.outputs for level in plant.levels])[level_indices(plant, situations)]


def full_outputs(plant: Plant) -> NDArray[np.float64]:
    """The output a day of each product while every unit is as new."""
    return daily_outputs(plant, np.zeros((1, len(plant.units)), dtype=np.int16))[0]


def coverage_faults(plant: Plant) -> Iterator[tuple[int | None, Fault]]:
    """Each overlap (with the later level's index) and any gap, with its simplest example."""
    situations = _situations(plant)
    truths = holds([level.when for level in plant.levels], plant.units, situations)
    return _faults(plant, situations, truths)


def _faults(
    plant: Plant, situations: Situations, truths: NDArray[np.bool_]
) -> Iterator[tuple[int | None, Fault]]:
    def example(rows: NDArray[np.bool_]) -> str:
        found = situations[rows]
        return in_words(plant.units, found[np.count_nonzero(found, axis=1).argmin()])

    shared = truths[truths.sum(axis=1) > 1].astype(float)
    for later, earlier in zip(*np.nonzero(np.tril(shared.T @ shared, -1)), strict=True):
        names = f"{plant.levels[earlier].name!r} and {plant.levels[later].name!r}"
        problem = f"Levels {names} both hold when {example(truths[:, earlier] & truths[:, later])}"
        yield int(later), Fault(problem, "Narrow one of their conditions.")
    if (gaps := truths.sum(axis=1) == 0).any():
        remedy = "Widen a condition, or add a level whose condition is 'otherwise'."
        yield None, Fault(f"No level holds when {example(gaps)}", remedy)


def _terms_used(plant: Plant) -> frozenset[str]:
    return frozenset().union(*[level.when.names for level in plant.levels])


def telling_states(plant: Plant, unit: Unit) -> list[int]:
    """The unit's states other than "as new" that the levels can tell from it, by index."""
    used = _terms_used(plant)
    is_counted = any(term in used for term, _ in terms_of(unit))
    in_standby = unit.standby_for or any(unit.name in other.standby_for for other in plant.units)
    if not (is_counted or in_standby):
        return []
    sees_wear = any(state and term in used for term, state in terms_of(unit, only_running=True))
    first = 1 if sees_wear else len(unit.working_states)
    return list(range(first, len(unit.states) + 1))


def _options(plant: Plant, unit: Unit) -> tuple[int, ...]:
    """One state for each way in which the levels may see the unit."""
    working = len(unit.working_states)
    stops = any(task.stops_unit and unit.name in task.units for task in plant.tasks)
    last = working if unit.down_states or stops else working - 1
    return (0, *(index for index in telling_states(plant, unit) if index <= last))


def interchangeable(plant: Plant) -> list[list[int]]:
    """The units, by index, in groups whose members the levels only count together."""
    used = _terms_used(plant)
    groups = defaultdict(list)
    for column, unit in enumerate(plant.units):
        named = any(name == unit.name or name.startswith(f"{unit.name}.") for name in used)
        backed_by = tuple(other.name for other in plant.units if unit.name in other.standby_for)
        own = unit.name if named or unit.standby_for else None
        groups[_options(plant, unit), unit.type, own, backed_by].append(column)
    return list(groups.values())


def _situations(plant: Plant) -> Situations:
    """Every situation that the levels can tell apart or, if those are too many, a sample."""
    groups = [(_options(plant, plant.units[group[0]]), group) for group in interchangeable(plant)]
    counts = [
        math.comb(len(options) + len(members) - 1, len(members)) for options, members in groups
    ]
    if math.prod(counts) > _MOST_SITUATIONS:
        return _sample(plant)
    situations = np.zeros((math.prod(counts), len(plant.units)), dtype=np.int16)
    rest = np.arange(len(situations))
    for (options, columns), count in zip(groups, counts, strict=True):
        rest, choice = np.divmod(rest, count)
        choices = np.array(list(combinations_with_replacement(options[::-1], len(columns))))
        situations[:, columns] = choices[choice]
    return situations


def _sample(plant: Plant) -> Situations:
    """Situations with few and with many units out. An analysis checks each one that it meets."""
    random = np.random.default_rng(0)
    shares = random.random(_MOST_SITUATIONS // 4) ** 3
    columns = [
        np.where(random.random(len(shares)) < shares, random.choice(options, len(shares)), 0)
        for options in (_options(plant, unit)[1:] or (0,) for unit in plant.units)
    ]
    return np.column_stack(columns).astype(np.int16)
