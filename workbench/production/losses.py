"""Sharing lost output between the units that cause it, by Shapley's value.

Of the units that are out in a situation, each bears the loss that it adds, averaged over every
order in which they could have gone out. The shares add up to the whole loss, and a unit whose
outage changes nothing bears none.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from workbench.production.conditions import Situations, state_name
from workbench.production.levels import daily_outputs, full_outputs, interchangeable, telling_states
from workbench.production.model import Plant
from workbench.production.result import Floats, Occupancy

Indices = NDArray[np.intp]

# Shapley's value takes 2^n evaluations. With more units out at once, they share equally.
MOST_UNITS_OUT = 12
_EVALUATIONS_A_PASS = 2**17


def table(plant: Plant, occupancy: Occupancy) -> pd.DataFrame:
    """The mean loss a day by product, unit and cause, and its share of that product's loss."""
    by_product = attributed(plant, occupancy.situations, occupancy.shares).transpose(2, 0, 1, 3)
    products, units, states = np.nonzero(by_product.any(axis=3))
    causes = zip(units, states.tolist(), strict=True)
    losses = pd.DataFrame(
        {
            "product": [plant.products[index].name for index in products],
            "unit": [plant.units[index].name for index in units],
            "cause": [state_name(plant.units[unit], state) for unit, state in causes],
            **occupancy.summary("loss_per_day", by_product[products, units, states]),
        }
    )
    whole = losses.groupby("product")["loss_per_day"].transform("sum")
    return losses.assign(share=losses["loss_per_day"] / whole)


def as_levels_see(plant: Plant, situations: Situations) -> Situations:
    """The situations, with each state that no level tells from "as new" counted as new."""
    columns = [
        np.where(np.isin(column, telling_states(plant, unit)), column, 0)
        for unit, column in zip(plant.units, situations.T, strict=True)
    ]
    return np.ascontiguousarray(np.column_stack(columns), dtype=np.int16)


def attributed(plant: Plant, situations: Situations, shares: Floats) -> Floats:
    """The mean loss a day by unit, state, product and column of `shares` (situations x columns)."""
    seen = as_levels_see(plant, situations)
    patterns, pattern_of, columns = _patterns(plant, seen)
    losses = np.zeros((*patterns.shape, len(plant.products)))
    for rows, out in _passes(patterns):
        states = np.take_along_axis(patterns[rows], out, axis=1)
        losses[rows[:, None], out] = _shapley(plant, patterns[rows], out, states)
    most_states = max(len(unit.states) for unit in plant.units) + 1
    totals = np.zeros((len(plant.units), most_states, len(plant.products), shares.shape[1]))
    for unit in range(len(plant.units)):
        for state in range(1, most_states):
            rows = np.flatnonzero(seen[:, unit] == state)
            totals[unit, state] = losses[pattern_of[rows], columns[rows, unit]].T @ shares[rows]
    return totals


def _patterns(plant: Plant, situations: Situations) -> tuple[Situations, Indices, Indices]:
    """The situations that still differ once interchangeable units are sorted by their states.

    Also returns each situation's pattern, and the column in which each of its units ends up.
    """
    ordered, columns = np.empty_like(situations), np.empty(situations.shape, dtype=np.intp)
    for group in map(np.array, interchangeable(plant)):
        order = np.argsort(situations[:, group], axis=1, kind="stable")
        ordered[:, group] = np.take_along_axis(situations[:, group], order, axis=1)
        columns[:, group] = group[np.argsort(order, axis=1)]
    as_bytes = ordered.view(f"V{ordered.itemsize * ordered.shape[1]}")  # Sorts faster than rows.
    _, firsts, pattern_of = np.unique(as_bytes.ravel(), return_index=True, return_inverse=True)
    return ordered[firsts], pattern_of, columns


def _passes(situations: Situations) -> Iterator[tuple[Indices, Indices]]:
    """Rows with equally many units out, a few at a time, and which units those are."""
    counts = np.count_nonzero(situations, axis=1)
    for count in map(int, np.unique(counts[counts > 0])):
        rows = np.flatnonzero(counts == count)
        step = _EVALUATIONS_A_PASS >> min(max(count, 4), MOST_UNITS_OUT)
        for start in range(0, len(rows), step):
            some = rows[start : start + step]
            yield some, np.nonzero(situations[some])[1].reshape(-1, count)


def _shapley(plant: Plant, situations: Situations, out: Indices, states: Situations) -> Floats:
    """The loss of each situation, unit out and product."""
    rows, count = out.shape
    if count > MOST_UNITS_OUT:
        loss = full_outputs(plant) - daily_outputs(plant, situations)
        return np.repeat(loss[:, None, :] / count, count, axis=1)
    subsets = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    partial = np.zeros((rows, len(subsets), len(plant.units)), dtype=np.int16)
    np.put_along_axis(partial, out[:, None, :], states[:, None, :] * subsets, axis=2)
    outputs = daily_outputs(plant, partial.reshape(-1, len(plant.units)))
    outputs = outputs.reshape(rows, len(subsets), -1)
    # The chance that, in a random order, just these others go out before a unit does.
    chances = np.array([1 / (count * math.comb(count - 1, others)) for others in range(count)])
    losses = np.empty((rows, count, len(plant.products)))
    for unit in range(count):
        before = np.flatnonzero(subsets[:, unit] == 0)
        added = outputs[:, before] - outputs[:, before + 2**unit]
        losses[:, unit] = chances[subsets[before].sum(axis=1)] @ added
    return losses
