"""Coarser and coarser copies of a chain, in which slow changes become quick.

Sweeps soon balance states that trade probability fast, but hardly move it between groups of them.
So states are merged along their strongest flows, again and again. This only speeds up iteration:
the proof of the error does not rest on it.

A matrix of flows here has a row for each target state and a column for each source.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from workbench.petri.engine.bytecode import Array
from workbench.petri.markov import elimination, sweeps

# Probabilities below this get an absolute bound on their error instead of a relative one.
FLOOR = 1e-250
_COARSEST = 100


def sweep(matrix: sparse.csr_array, right: Array, x: Array) -> Array:
    """Improve in place, and return, a solution of x = matrix @ x + right."""
    sweeps.gauss_seidel(matrix.indptr, matrix.indices, matrix.data, right, x)
    return x


def scaled(matrix: sparse.csr_array, rows: Array, columns: Array | None = None) -> sparse.csr_array:
    """Return a matrix with its columns multiplied, and then its rows divided, by some numbers."""
    weights = matrix.data.copy() if columns is None else columns[matrix.indices] * matrix.data
    weights /= np.repeat(rows, np.diff(matrix.indptr))
    return sparse.csr_array((weights, matrix.indices, matrix.indptr), matrix.shape)


def balancing_factors(flows: sparse.csr_array) -> Array:
    """Return factors for the states' probabilities that bring the flows nearer to balance."""
    size = flows.shape[0]
    ones, nothing = np.ones(size), np.zeros(size)
    if size == 1:
        return ones
    balance = scaled(flows, flows.sum(axis=0))
    factors = np.maximum(sweep(balance, nothing, ones.copy()), FLOOR)
    groups, coarse = _merge(scaled(flows, ones, factors))
    if coarse.shape[0] < size:
        factors *= balancing_factors(coarse)[groups]
    return sweep(balance, nothing, factors)


class Hierarchy:
    """An approximate solver of x = B x + right, where B is flows over each state's total outflow.

    Args:
        flows: The flows between states.
        leaks: The flow from each state out of the system.
    """

    def __init__(self, flows: sparse.csr_array, leaks: Array) -> None:
        self._outflows = np.maximum(flows.sum(axis=0) + leaks, np.finfo(float).tiny)
        self._matrix = scaled(flows, self._outflows)
        self._coarser: Hierarchy | None = None
        self._inverse = None
        if len(leaks) <= _COARSEST:
            self._inverse = np.eye(len(leaks))
            sweeps.invert_block(flows.T.toarray(order="C"), leaks.copy(), self._inverse)
            return
        self._groups, coarse = _merge(flows)
        if coarse.shape[0] < len(leaks):
            self._coarser = Hierarchy(coarse, np.bincount(self._groups, leaks))

    def solve(self, right: Array) -> Array:
        """Sweep, correct by the coarser chain, and sweep again."""
        if self._inverse is not None:
            return (right * self._outflows) @ self._inverse
        x = sweep(self._matrix, right, np.zeros(len(right)))
        if self._coarser is not None:
            imbalance = np.bincount(self._groups, (right - x + self._matrix @ x) * self._outflows)
            x += self._coarser.solve(imbalance / self._coarser._outflows)[self._groups]
        return sweep(self._matrix, right, x)


def _merge(flows: sparse.csr_array) -> tuple[Array, sparse.csr_array]:
    """Return each state's group, and the flows between groups."""
    size = flows.shape[0]
    both = (flows + flows.T).tocsr()
    groups = np.full(size, -1, np.int32)
    count = sweeps.pair_up(both.indptr, both.indices, both.data, groups)
    sources = sparse.csr_array((flows.data, groups[flows.indices], flows.indptr), (size, count))
    members = sparse.csr_array((np.ones(size), (groups, np.arange(size, dtype=np.int32))))
    return groups, elimination.without_loops(members @ sources)
