"""The stationary distribution of a large chain by iteration, with a proven bound on its error.

Fix the probability of a likely state. The others solve (I - B) y = b with B >= 0, where y is the
ratio of the true probabilities to the present ones. If the residual of y = 1 is at most e, and
some u >= 0 has (I - B) u >= c > 0, then |y - 1| <= e u / c, since the inverse of I - B has no
negative entry. So the bound rests on two products, however the iterations behaved.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, gcrotmk

from workbench.petri.engine.bytecode import Array
from workbench.petri.markov.multilevel import FLOOR, Hierarchy, balancing_factors, scaled, sweep
from workbench.petri.progress import stage

_FIRST_SWEEPS = 24
_FIRST_CYCLES = 25
_REFINEMENTS = 8
_STEPS = 40
_ROUNDING = float(np.finfo(float).eps)

Tick = Callable[[], object]


def iterate(rates: sparse.csr_array, wanted: float, stiff: bool) -> tuple[Array, float]:
    """Return a stationary distribution, and a bound on the relative error of every entry.

    The bound is infinite if none could be proven. Plain sweeps give up early; `stiff` brings in
    coarser chains, which cost more for each step.
    """
    with stage(f"Iterating on {rates.shape[0]:,} states") as bar:
        return _iterate(rates, wanted, stiff, bar.update)


def _iterate(
    rates: sparse.csr_array, wanted: float, stiff: bool, tick: Tick
) -> tuple[Array, float]:
    exits = rates.sum(axis=1)
    inflow = rates.T.tocsr()
    balance, nothing = scaled(inflow, exits), np.zeros(len(exits))
    guess = _first_guess(balance)
    if stiff:
        guess = _balanced(inflow, guess, tick)
    del inflow
    # Each sum of the residual is rounded once a term, as was each total rate out.
    rounding = _ROUNDING * (np.diff(balance.indptr) + np.diff(rates.indptr) + 4) / 2
    bound, reach = np.inf, nothing
    for _ in range(_REFINEMENTS):
        system = _System(balance, exits, guess, stiff, tick)
        error = float((np.abs(system.residual) + rounding).max())
        if error < 1e-9:
            reach = system.reach(reach)
            bound = 2 * error * system.amplification(reach, rounding)
            if bound <= wanted or error < 4 * rounding.max():
                break
        correction = system.solve(system.residual, max(1e-7, 1e-16 / error))
        if not np.isfinite(correction).all():
            break
        bound = np.inf
        guess = np.maximum(guess + system.scale * correction, guess * 1e-3)
        guess = sweep(balance, nothing, sweep(balance, nothing, guess))
        guess /= guess.sum()
    return guess / guess.sum(), bound if bound < 0.01 else np.inf


def rough(rates: sparse.csr_array) -> Array:
    """Return a stationary distribution whose entries have about the right size, with no proof."""
    inflow = rates.T.tocsr()
    return _balanced(inflow, _first_guess(scaled(inflow, rates.sum(axis=1))), lambda: None)


def _first_guess(balance: sparse.csr_array) -> Array:
    guess, nothing = np.ones(balance.shape[0]), np.zeros(balance.shape[0])
    for _ in range(_FIRST_SWEEPS):
        guess /= sweep(balance, nothing, guess).sum()
    return guess


def _balanced(inflow: sparse.csr_array, guess: Array, tick: Tick) -> Array:
    """Bring every probability to about its right size, which the linear steps rely on."""
    for _ in range(_FIRST_CYCLES):
        tick()
        before = np.maximum(guess, FLOOR)
        guess = before * balancing_factors(scaled(inflow, np.ones(len(guess)), before))
        guess /= guess.sum()
        if not np.isfinite(guess).all():
            return before
        if np.abs(np.log(np.maximum(guess, FLOOR) / before)).max() < 0.3:
            break
    return guess


class _System:
    """The balance equations, scaled by a guess and with one state's probability held fixed."""

    def __init__(
        self, balance: sparse.csr_array, exits: Array, guess: Array, stiff: bool, tick: Tick
    ) -> None:
        self.tick = tick
        self.scale = np.maximum(guess, FLOOR)
        self.matrix = scaled(balance, self.scale, self.scale)
        outflows = self.scale * exits
        fixed = int(outflows.argmax())
        row = slice(balance.indptr[fixed], balance.indptr[fixed + 1])
        leaks = np.zeros(len(guess))
        leaks[balance.indices[row]] = self.matrix.data[row] * outflows[fixed]
        self.matrix.data[row] = 0
        ratios = guess / self.scale
        self.residual = self.matrix @ ratios - ratios
        self.residual[fixed] = 0
        self.hierarchy = Hierarchy(scaled(self.matrix, 1 / outflows), leaks) if stiff else None

    def solve(self, right: Array, tolerance: float) -> Array:
        """Solve (I - B) x = right roughly by a preconditioned Krylov method; NaN if it is slow."""
        size, nothing = np.abs(right).max() or 1.0, np.zeros(len(right))
        matrix, hierarchy = self.matrix, self.hierarchy

        def multiply(x: Array) -> Array:
            self.tick()
            if hierarchy is None:
                return x - sweep(matrix, nothing, x.copy())
            return hierarchy.solve(x - matrix @ x)

        operator = LinearOperator(matrix.shape, multiply, dtype=float)
        if hierarchy is not None:
            right = hierarchy.solve(right / size)
            return size * gcrotmk(operator, right, rtol=tolerance, maxiter=4, m=15, k=10)[0]
        right = sweep(matrix, right / size, nothing.copy())
        x, failed = bicgstab(operator, right, rtol=tolerance, maxiter=_STEPS)
        slow = failed and not np.linalg.norm(multiply(x) - right) < 1e-4 * np.linalg.norm(right)
        return x * (np.nan if slow else size)

    def reach(self, reach: Array) -> Array:
        """Improve u until (I - B) u is near 1: u is the number of jumps from the fixed state."""
        for _ in range(3):
            shortfall = 1 - (reach - self.matrix @ reach)
            if not np.abs(shortfall).max() >= 0.5:
                break
            reach = reach + self.solve(shortfall, 1e-5)
        return reach

    def amplification(self, reach: Array, rounding: Array) -> float:
        """Return the proven ratio of the error to the residual, or infinity."""
        margin = (reach - self.matrix @ reach - 2 * rounding * reach).min()
        return float(reach.max() / margin) if margin > 0 and reach.min() >= 0 else np.inf
