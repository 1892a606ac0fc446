"""The few loops over a sparse matrix that SciPy does not offer."""

from __future__ import annotations

import numpy as np

from workbench.petri.engine.bytecode import Array
from workbench.petri.engine.compiler import kernel


@kernel
def gauss_seidel(starts: Array, columns: Array, weights: Array, right: Array, x: Array) -> None:
    """Improve in place a solution of x = weights @ x + right, by a sweep down and one up."""
    size = len(x)
    for step in range(2 * size):
        row = step if step < size else 2 * size - 1 - step
        total = right[row]
        # Unsigned indices spare the test for a negative one, which would halve the speed.
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            total += weights[entry] * x[np.uint32(columns[entry])]
        x[row] = total


@kernel
def choose_unconnected(starts: Array, columns: Array, candidates: Array, chosen: Array) -> None:
    """Mark candidates in turn, passing over each that has a marked neighbour."""
    for state in candidates:
        free = True
        for entry in range(starts[state], starts[state + 1]):
            free = free and not chosen[columns[entry]]
        chosen[state] = free


@kernel
def walk(starts: Array, columns: Array, rates: Array, draws: Array, stays: Array) -> None:
    """Walk from state 0 with a jump a draw, adding up the mean stays of the later half."""
    state = 0
    for step in range(len(draws)):
        total = 0.0
        for entry in range(starts[state], starts[state + 1]):
            total += rates[entry]
        if 2 * step > len(draws):
            stays[state] += 1 / total
        entry, left = starts[state], draws[step] * total
        while left >= rates[entry] and entry + 1 < starts[state + 1]:
            left -= rates[entry]
            entry += 1
        state = columns[entry]


@kernel
def invert_block(rates: Array, leaks: Array, inverse: Array) -> None:
    """Turn an identity matrix into the mean times in each state of a small set before leaving it.

    This is Gauss-Jordan elimination with each pivot found as a sum. It spoils its other arguments.
    """
    size = len(leaks)
    for pivot in range(size):
        total = leaks[pivot]
        for column in range(pivot + 1, size):
            total += rates[pivot, column]
        leaks[pivot] /= total
        for column in range(size):
            rates[pivot, column] /= total
            inverse[pivot, column] /= total
        for row in range(size):
            factor = rates[row, pivot]
            if row != pivot and factor != 0:
                leaks[row] += factor * leaks[pivot]
                for column in range(np.uint64(pivot + 1), np.uint64(size)):
                    rates[row, column] += factor * rates[pivot, column]
                for column in range(np.uint64(pivot + 1)):
                    inverse[row, column] += factor * inverse[pivot, column]


@kernel
def pair_up(starts: Array, columns: Array, flows: Array, groups: Array) -> int:
    """Give each state (marked -1) a group, and return how many there are.

    A state pairs with a free neighbour if their flow is strong, or else joins its strongest.
    """
    count = 0
    for state in range(len(groups)):
        if groups[state] >= 0:
            continue
        strongest, most, partner, most_free = state, 0.0, state, 0.0
        for entry in range(starts[state], starts[state + 1]):
            if flows[entry] > most:
                strongest, most = columns[entry], flows[entry]
            if groups[columns[entry]] < 0 and flows[entry] > most_free:
                partner, most_free = columns[entry], flows[entry]
        if most_free >= most / 3:
            groups[state] = groups[partner] = count
            count += 1
        else:
            groups[state] = groups[strongest]
    return count
