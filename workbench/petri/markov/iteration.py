"""The stationary distribution of a large chain by iteration, with a proven bound on its error.

Fix the probability of a likely state. The others solve (I - B) y = b with B >= 0, where y is the
ratio of the true probabilities to the present ones. If the residual of y = 1 is at most e, and
some u >= 0 has (I - B) u >= c > 0, then |y - 1| <= e u / c, since the inverse of I - B has no
negative entry. So the bound rests on two products, however the iterations behaved.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

from workbench.petri.engine.bytecode import Array
from workbench.petri.markov import sweeps

_FIRST_SWEEPS = 12
_REFINEMENTS = 8
# Probabilities below this get an absolute bound instead of a relative one.
_FLOOR = 1e-250
_ROUNDING = float(np.finfo(float).eps)


def iterate(rates: sparse.csr_array, wanted: float, steps: int) -> tuple[Array, float]:
    """Return a stationary distribution, and a bound on the relative error of every entry.

    The bound is infinite if none could be proven with `steps` iterations for each linear system.
    """
    exits = rates.sum(axis=1)
    inflow = rates.T.tocsr()
    inflow.data /= np.repeat(exits, np.diff(inflow.indptr))
    guess = _first_guess(inflow)
    # Each sum of the residual is rounded once a term, as was each total rate out.
    rounding = _ROUNDING * (np.diff(inflow.indptr) + np.diff(rates.indptr) + 4) / 2
    bound = np.inf
    reach: Array | None = None
    for _ in range(_REFINEMENTS):
        system = _System(inflow, guess, int((guess * exits).argmax()))
        residual = system.residual()
        error = float((np.abs(residual) + rounding).max())
        if error < 1e-4:
            reach = system.reach(reach, steps)
            bound = 2 * error * system.amplification(reach, rounding)
            if bound <= wanted or error < 4 * rounding.max():
                break
        correction = system.solve(residual, max(1e-9, 1e-16 / error), steps)
        if not np.isfinite(correction).all():
            break
        bound = np.inf
        guess = np.maximum(guess + system.scale * correction, guess * 1e-3)
        for _ in range(2):
            _sweep(inflow, np.zeros(len(guess)), guess)
        guess /= guess.sum()
    return guess / guess.sum(), bound if bound < 0.01 else np.inf


def _first_guess(inflow: sparse.csr_array) -> Array:
    guess, nothing = np.ones(inflow.shape[0]), np.zeros(inflow.shape[0])
    for _ in range(_FIRST_SWEEPS):
        _sweep(inflow, nothing, guess)
        guess /= guess.sum()
    return guess


def _sweep(matrix: sparse.csr_array, right: Array, x: Array) -> Array:
    sweeps.gauss_seidel(matrix.indptr, matrix.indices, matrix.data, right, x)
    return x


class _System:
    """The balance equations, scaled by a guess and with one state's probability held fixed."""

    def __init__(self, inflow: sparse.csr_array, guess: Array, fixed: int) -> None:
        self.scale = np.maximum(guess, _FLOOR)
        self.fixed = fixed
        self.ratios = guess / self.scale
        weights = self.scale[inflow.indices]
        weights *= inflow.data
        weights /= np.repeat(self.scale, np.diff(inflow.indptr))
        weights[inflow.indptr[fixed] : inflow.indptr[fixed + 1]] = 0
        self.matrix = sparse.csr_array((weights, inflow.indices, inflow.indptr), inflow.shape)

    def residual(self) -> Array:
        residual = self.matrix @ self.ratios - self.ratios
        residual[self.fixed] = 0
        return residual

    def solve(self, right: Array, tolerance: float, steps: int) -> Array:
        """Solve (I - B) x = right roughly, by a Krylov method on top of Gauss-Seidel sweeps."""
        nothing = np.zeros(len(right))
        operator = LinearOperator(
            self.matrix.shape, lambda x: x - _sweep(self.matrix, nothing, x.copy()), dtype=float
        )
        size = np.abs(right).max() or 1.0
        swept = _sweep(self.matrix, right / size, nothing.copy())
        x, failed = bicgstab(operator, swept, rtol=tolerance, maxiter=steps)
        if failed and not np.linalg.norm(operator @ x - swept) < 1e-3 * np.linalg.norm(swept):
            x, _ = gcrotmk(operator, swept, rtol=tolerance, maxiter=steps // 10, m=15, k=10)
        return x * size

    def reach(self, known: Array | None, steps: int) -> Array:
        """Return u with (I - B) u near 1: about the number of jumps from the fixed state."""
        reach = np.zeros(len(self.scale)) if known is None else known
        for _ in range(3):
            shortfall = 1 - (reach - self.matrix @ reach)
            if not np.abs(shortfall).max() >= 0.5:
                break
            reach = reach + self.solve(shortfall, 1e-4, steps)
        return reach

    def amplification(self, reach: Array, rounding: Array) -> float:
        """Return the proven ratio of the error to the residual, or infinity."""
        margin = (reach - self.matrix @ reach - 2 * rounding * reach).min()
        return float(reach.max() / margin) if margin > 0 and reach.min() >= 0 else np.inf
