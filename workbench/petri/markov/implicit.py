"""Long steps in time for a chain too stiff to uniformise and too large to square.

The resolvent R = (I - hQ)^-1 maps every fast mode near zero, so exp(tQ) is close to a short
polynomial in R however stiff the chain: Arnoldi's method with shift and inversion. Probabilities
are measured against a rough R p, which gives the small ones relative accuracy too. Unlike the other
methods, this one estimates its error, from how the answer moves as the polynomial grows.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import LinearOperator, gcrotmk

from workbench.petri.engine.bytecode import Array
from workbench.petri.markov import iteration
from workbench.petri.markov.graph import reachable
from workbench.petri.markov.limits import restarted
from workbench.petri.markov.multilevel import FLOOR, Hierarchy, scaled

# Rounding adds about 1e-16 of relative error a jump, which limits a step and the whole course.
MAX_JUMPS_A_STEP, MAX_JUMPS = 1e8, 1e10
_STEP_ERROR = 1e-8
# Smaller probabilities get an absolute error, and what lies within that is dropped.
_UNSEEN = 1e-32
# A step is too long if a probability starts this far above its scale, or ends this far below.
_FADING = 30
_SHIFTS_A_STEP = 10
_MOST_TERMS = 40


def step(rates: sparse.csr_array, start: Array, time: float) -> tuple[Array, Array] | None:
    """Return the distribution after a time and the mean time in each state, or None if too long."""
    start = np.where(start < _STEP_ERROR * _UNSEEN, 0, start)
    live = reachable(rates, np.flatnonzero(start))
    with np.errstate(all="ignore"):
        found = _Resolvent(rates[live][:, live], start[live], time / _SHIFTS_A_STEP).follow()
    if found is None:
        return None
    whole = np.zeros((2, len(start)))
    whole[:, live] = np.maximum(found, 0)
    return whole[0], whole[1] * (time / whole[1].sum())


class _Resolvent:
    """Multiplication by R, of probabilities that are divided by `scale`."""

    def __init__(self, rates: sparse.csr_array, start: Array, shift: float) -> None:
        size = len(start)
        rough = iteration.rough(restarted(rates, np.full(size, 1 / shift), start))[1:]
        self.start = start
        self.scale = np.maximum(rough / rough.sum(), FLOOR)
        flows, leaks = scaled(rates.T.tocsr(), np.ones(size), self.scale), self.scale / shift
        outflows = flows.sum(axis=0) + leaks
        balance, self._leaking = scaled(flows, outflows), leaks / outflows
        self._guide = guide = Hierarchy(flows, leaks).solve
        self._system = LinearOperator(flows.shape, lambda y: guide(y - balance @ y), dtype=float)
        self._tolerance = max(1e-11, 1e-15 / self._leaking.min())

    def apply(self, vector: Array) -> Array | None:
        right = self._guide(vector * self._leaking)
        solution, failed = gcrotmk(self._system, right, rtol=0, atol=self._tolerance, maxiter=8)
        return None if failed else solution

    def follow(self) -> Array | None:
        """Return two rows: the distribution at the end of the step, and its mean over the step."""
        first = self.start / self.scale
        if not first.max() < _FADING:
            return None
        length = np.linalg.norm(first)
        basis = np.empty((_MOST_TERMS + 1, len(first)))
        basis[0] = first / length
        projected = np.zeros((_MOST_TERMS + 1, _MOST_TERMS))
        before, calm = np.inf, 0
        for terms in range(1, _MOST_TERMS + 1):
            if (image := self.apply(basis[terms - 1])) is None or not np.isfinite(image).all():
                return None
            for _ in range(2):
                parts = basis[:terms] @ image
                image = image - parts @ basis[:terms]
                projected[:terms, terms - 1] += parts
            projected[terms, terms - 1] = rest = np.linalg.norm(image)
            basis[terms] = image / (rest or 1)
            found = length * self.scale * (_weights(projected[:terms, :terms]) @ basis[:terms])
            calm = calm + 1 if (abs(found - before) <= _STEP_ERROR * (found + _UNSEEN)).all() else 0
            if calm == 2 or rest < 1e-14:
                return found if self._is_sound(found) else None
            before = found
        return None

    def _is_sound(self, found: Array) -> bool:
        """Terms that agree still share the errors of the solutions, which go with the scale."""
        whole = (abs(found.sum(axis=1) - 1) < 100 * _STEP_ERROR).all()
        return bool(whole and (self.scale < _FADING * (found + _UNSEEN)).all())


def _weights(projected: Array) -> Array:
    """Return the first column of exp(tQ), and of its mean over the step, given R in the basis."""
    size = len(projected)
    # With one more column, the exponential also holds the mean.
    exponent = np.zeros((size + 1, size + 1))
    exponent[:size, :size] = _SHIFTS_A_STEP * (np.eye(size) - np.linalg.pinv(projected, rcond=0))
    exponent[0, size] = 1
    return expm(exponent)[:size, [0, size]].T
