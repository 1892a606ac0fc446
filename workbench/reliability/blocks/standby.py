"""The lifetime of a standby block: the sum of its members' lifetimes, as each takes over.

Every function here returns curves: rows of unreliability, reliability and density, with a column
a time. Each row is a sum of positive terms, so a small value keeps its relative accuracy.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from workbench.core.errors import SolverError
from workbench.core.laws import Floats
from workbench.reliability.blocks.quadrature import TINY, Indices, gauss_points, integrate

Curves = Callable[[Floats], Floats]

# Each half of [0, t] is integrated over the logarithm of the distance from its end. The sliver
# that this leaves at the end is below the precision of a float, and is taken as a point.
_BREAKS = np.array([0, 0.5, 1.5, 3, 6, 10, 16, 24, 36.0])
_SLIVER = math.exp(-_BREAKS[-1]) / 2
_QUADRATURE_TOLERANCE = 1e-11
_TIMES_AT_ONCE = 256

_POINTS = chebyshev.chebpts2(17)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, len(_POINTS) - 1))
_TABLE_TOLERANCE = 1e-10
_SPAN = 4.0
_NARROWEST = 1e-9
_MAX_PIECES = 3000


@dataclass(frozen=True, eq=False)
class CurveLifetime:
    """A lifetime given by its curves."""

    curves: Curves

    def unreliability(self, times: Floats) -> Floats:
        """F(t)."""
        return np.minimum(self.curves(times)[0], 1.0)

    def reliability(self, times: Floats) -> Floats:
        """R(t)."""
        return np.minimum(self.curves(times)[1], 1.0)

    def density(self, times: Floats) -> Floats:
        """f(t)."""
        return self.curves(times)[2]


def exponential_standby(rates: Sequence[float], switch_reliability: float) -> Curves:
    """Cold standby of exponential members, as the Markov chain that it is."""
    count = len(rates)
    leaving = np.array([*rates, 0.0])
    flow = np.diag(leaving[:-1] * switch_reliability, 1)
    flow[:-2, -1] = leaving[:-2] * (1 - switch_reliability)
    flow[-2, -1] = leaving[-2]

    def curves(times: Floats) -> Floats:
        batches = np.array_split(times, len(times) * count**2 // 1_000_000 + 1)
        state = np.concatenate([_transient(flow, leaving, batch) for batch in batches])
        return np.array([state[:, -1], state[:, :-1].sum(axis=1), state @ flow[:, -1]])

    return curves


def _transient(flow: Floats, leaving: Floats, times: Floats) -> Floats:
    """The first row of exp(Q t), by scaling and squaring with no negative number in it."""
    fastest = leaving.max()
    squarings = np.maximum(np.frexp(times)[1] + math.frexp(fastest)[1], 0)
    step = np.ldexp(times, -squarings)
    shifted = (flow + np.diag(fastest - leaving)) * step[:, None, None]
    matrix = term = np.eye(len(flow)) * np.exp(-fastest * step)[:, None, None]
    for power in range(1, len(flow) + 20):
        term = term @ shifted / power
        matrix = matrix + term
    diagonal = np.arange(len(flow))
    for done in range(squarings.max(initial=0)):
        rows = np.flatnonzero(squarings > done)
        matrix[rows] = matrix[rows] @ matrix[rows]
        # Squaring doubles the relative error of the diagonal, which is known exactly.
        with np.errstate(over="ignore"):
            staying = np.exp(-np.outer(np.ldexp(step[rows], done + 1), leaving))
        matrix[rows[:, None], diagonal, diagonal] = staying
    return matrix[:, 0]


def general_standby(
    members: Sequence[Curves], switch_reliability: float, dormant_rate: float
) -> Curves:
    """Standby of any members, by numerical convolution."""
    # stages[i] is the time at which member i has failed, if every switch before it worked.
    stages = [members[0]]
    for spare in members[1:]:
        stages.append(tabulated(_followed_by(stages[-1], spare, dormant_rate)))
    weights = switch_reliability ** np.arange(len(stages))
    weights[:-1] *= 1 - switch_reliability

    def curves(times: Floats) -> Floats:
        used = (pair for pair in zip(weights, stages, strict=True) if pair[0])
        return np.sum([weight * stage(times) for weight, stage in used], axis=0)

    return curves


def _followed_by(first: Curves, spare: Curves, dormant_rate: float) -> Curves:
    def curves(times: Floats) -> Floats:
        result = np.empty((3, len(times)))
        for start in range(0, len(times), _TIMES_AT_ONCE):
            part = slice(start, start + _TIMES_AT_ONCE)
            result[:, part] = _convolve(first, spare, dormant_rate, times[part])
        return result

    return curves


def _convolve(first: Curves, spare: Curves, dormant_rate: float, times: Floats) -> Floats:
    """Integrate, over the time at which the first fails, what the spare does in the time left."""
    first_now, spare_now = first(times), spare(times)
    first_early, spare_early = first(times * _SLIVER), spare(times * _SLIVER)
    with np.errstate(invalid="ignore"):
        known = np.where(first_early[0] > 0, first_early[0] * spare_now, 0.0)
        dead = -np.expm1(-dormant_rate * times) + np.exp(-dormant_rate * times) * spare_early[0]
        known[2] += np.where(dead > 0, first_now[2] * dead, 0.0)
    known[1] += first_now[1]
    # Densities that start at infinity meet in a limit that a point value cannot give.
    known[2, (times == 0) & np.isinf(first_now[2] + spare_now[2]) & (known[2] == 0)] = np.nan
    later = times[times > 0]

    def rule(problems: Indices, starts: Floats, ends: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        places, weights = gauss_points(starts, ends)
        places = np.column_stack([starts, places, ends])
        total = later[problems, None]
        near = total / 2 * np.exp(-np.abs(places))
        waited = np.where(places < 0, near, total - near)
        before = first(waited.ravel()).reshape(3, *places.shape)
        after = spare(np.where(places < 0, total - near, near).ravel()).reshape(3, *places.shape)
        inner = np.s_[..., 1:-1]
        mass = weights * near[inner] * before[2][inner]
        outcome = np.exp(-dormant_rate * waited[inner]) * after[inner]
        outcome[0] -= np.expm1(-dormant_rate * waited[inner])
        spare_mass = (weights * near[inner] * after[2][inner]).sum(axis=1)
        missed = _misses_mass(mass.sum(axis=1), before) | _misses_mass(spare_mass, after)
        return (mass * outcome).sum(axis=2), missed

    if len(later):
        breaks = np.concatenate([-_BREAKS[:0:-1], _BREAKS])
        known[:, times > 0] = integrate(rule, known[:, times > 0], breaks, _QUADRATURE_TOLERANCE)
    return known


def _misses_mass(found: Floats, curves: Floats) -> NDArray[np.bool_]:
    """Whether a density has a peak between the points of a panel, as its ends would show."""
    ends = curves[:2, :, [0, -1]]
    smaller = np.where(ends[0].max(axis=1, keepdims=True) < 0.5, ends[0], ends[1])
    expected = np.abs(smaller[:, 1] - smaller[:, 0])
    return np.abs(found - expected) > 1e-3 * expected + 1e-7 * smaller.max(axis=1) + 1e-200


def tabulated(curves: Curves) -> Curves:
    """The curves, interpolated in logarithms from pieces that are worked out when first needed.

    Without this, each further spare would multiply the cost of a convolution by a thousand.
    """
    pieces: dict[tuple[float, float], Floats] = {}
    spans: set[float] = set()

    def interpolated(times: Floats) -> Floats:
        result = np.empty((3, len(times)))
        start = times < TINY
        if start.any():
            result[:, start] = curves(np.zeros(1))
        if start.all():
            return result
        places = np.log(times[~start])
        if new := set(np.unique(np.floor(places / _SPAN) * _SPAN).tolist()) - spans:
            pieces.update(_fit_pieces(curves, np.array(sorted(new))))
            spans.update(new)
        result[:, ~start] = _read_pieces(dict(sorted(pieces.items())), places)
        return result

    return interpolated


def _fit_pieces(curves: Curves, starts: Floats) -> dict[tuple[float, float], Floats]:
    """Chebyshev coefficients on each span, which is halved until the last of them vanish."""
    fitted: dict[tuple[float, float], Floats] = {}
    width = _SPAN
    while len(starts):
        if len(starts) > _MAX_PIECES:
            raise SolverError("A standby member's lifetime is too rough. Use a smoother law.")
        times = np.exp(starts[:, None] + width * (_POINTS + 1) / 2)
        values = curves(times.ravel()).reshape(3, *times.shape)
        logs = np.log(values + TINY)
        coefficients = logs @ _TO_COEFFICIENTS.T
        error = np.abs(coefficients[..., -3:]).max(axis=2)
        smooth = ((error < _TABLE_TOLERANCE) | (values.max(axis=2) < 1e-250)).all(axis=0)
        if width < _NARROWEST:
            coefficients[:, ~smooth] = 0.0
            coefficients[:, ~smooth, 0] = logs[:, ~smooth, len(_POINTS) // 2]
            smooth[:] = True
        for index in np.flatnonzero(smooth):
            fitted[float(starts[index]), width] = coefficients[:, index]
        width /= 2
        starts = np.concatenate([starts[~smooth], starts[~smooth] + width])
    return fitted


def _read_pieces(pieces: dict[tuple[float, float], Floats], places: Floats) -> Floats:
    starts, widths = np.array(list(pieces)).T
    index = np.searchsorted(starts, places, side="right") - 1
    position = 2 * (places - starts[index]) / widths[index] - 1
    coefficients = np.array(list(pieces.values())).T
    following = current = np.zeros((3, len(places)))
    for row in coefficients[:0:-1]:
        current, following = row[:, index] + 2 * position * current - following, current
    values = np.exp(coefficients[0][:, index] + position * current - following)
    return np.where(values < 1e-250, 0.0, values)
