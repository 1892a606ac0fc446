"""The lifetime of a standby block: the sum of its members' lifetimes, as each takes over.

Every function here returns curves: rows of unreliability, reliability and density, with a column
a time. Each row is a sum of positive terms, so a small value keeps its relative accuracy.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from workbench.core.laws import Floats
from workbench.reliability.blocks.quadrature import Indices, gauss_points, integrate, loosened
from workbench.reliability.blocks.tabulation import NEGLIGIBLE, Curves, tabulated, without_floor

# Each half of [0, t] is integrated over the logarithm of the distance from its end. The sliver
# that this leaves at the end is below the precision of a float, and is taken as a point.
_BREAKS = np.array([0, 0.5, 1.5, 3, 6, 10, 16, 24, 36.0])
_SLIVER = math.exp(-_BREAKS[-1]) / 2
_QUADRATURE_TOLERANCE = 1e-11
_TIMES_AT_ONCE = 256
_NOISE = 1e-11  # In a reliability that is found as 1 - F.
_WORN_OUT = np.array([[1.0], [0.0], [0.0]])
_AS_NEW = np.array([[0.0], [1.0], [0.0]])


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
    members: Sequence[Curves],
    delays: Sequence[float],
    longest: Sequence[float],
    switch_reliability: float,
    dormant_rate: float,
) -> Curves:
    """Standby of any members, by numerical convolution.

    In cold standby, a member may run for its delay, free of failure, before its curves begin.
    `longest` is the time that each member's curves cannot outlast, which is most often infinite.
    """
    # stages[i] is the time at which member i has failed, if every switch before it worked.
    stages = [members[0]]
    for spare, end in zip(members[1:], list(accumulate(longest))[1:], strict=True):
        stage = tabulated(_followed_by(stages[-1], spare, dormant_rate, end < math.inf))
        stages.append(_unpadded(stage, end) if end < math.inf else stage)
    weights = switch_reliability ** np.arange(len(stages))
    weights[:-1] *= 1 - switch_reliability

    def curves(times: Floats) -> Floats:
        total = np.zeros((3, len(times)))
        for weight, stage, delay in zip(weights, stages, accumulate(delays), strict=True):
            if weight:
                values = stage(np.maximum(times - delay, 0))
                total += weight * np.where(times < delay, _AS_NEW, values)
        return without_floor(total, times)

    return curves


def _padded(curves: Floats, times: Floats) -> Floats:
    """The curves with the unreliability added to the other two.

    Where a lifetime ends, R and f reach 0 at a finite time, and no relative accuracy is to be had.
    Padded, they stay smooth there, and are found to a share of F, which keeps its own digits.
    """
    failed = curves[0]
    return np.array([failed, curves[1] + failed, curves[2] + failed / (times + (times == 0))])


def _unpadded(padded: Curves, end: float) -> Curves:
    def curves(times: Floats) -> Floats:
        result = np.tile(_WORN_OUT, len(times))
        early = times[times < end]
        if len(early):
            failed, _, density = padded(early)
            density = np.maximum(density - failed / (early + (early == 0)), 0)
            found = np.array([failed, 1 - failed, density])
            result[:, times < end] = np.where(found[1] > _NOISE, found, _WORN_OUT)
        return result

    return curves


def _followed_by(first: Curves, spare: Curves, dormant_rate: float, pad: bool) -> Curves:
    def curves(times: Floats) -> Floats:
        result = np.empty((3, len(times)))
        for start in range(0, len(times), _TIMES_AT_ONCE):
            part = slice(start, start + _TIMES_AT_ONCE)
            result[:, part] = _convolve(first, spare, dormant_rate, times[part], pad)
        return result

    return curves


def _convolve(
    first: Curves, spare: Curves, dormant_rate: float, times: Floats, pad: bool
) -> Floats:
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
    known = _padded(known, times) if pad else known
    later = times[times > 0]

    def rule(problems: Indices, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        places, weights = gauss_points(starts, ends)
        places = np.column_stack([starts, places, ends])
        total = later[problems, None]
        near = total / 2 * np.exp(-np.abs(places))
        waited = np.where(places < 0, near, total - near)
        before = first(waited.ravel()).reshape(3, *places.shape)
        after = spare(np.where(places < 0, total - near, near).ravel()).reshape(3, *places.shape)
        outcome = np.exp(-dormant_rate * waited) * after
        outcome[0] -= np.expm1(-dormant_rate * waited)
        outcome = _padded(outcome, total) if pad else outcome
        lengths = weights * near[:, 1:-1]
        mass = lengths * before[2, :, 1:-1]
        missed = _missed_mass(lengths, before) * outcome.max(axis=2)
        spare_missed = _missed_mass(lengths, after)
        missed[:2] += spare_missed * mass.sum(axis=1)
        missed[2] += spare_missed * before[2].max(axis=1)
        return (mass * outcome[..., 1:-1]).sum(axis=2), missed

    if len(later):
        breaks = np.concatenate([-_BREAKS[:0:-1], _BREAKS])
        known[:, times > 0] = integrate(rule, known[:, times > 0], breaks, _QUADRATURE_TOLERANCE)
    return known


def _missed_mass(lengths: Floats, curves: Floats) -> Floats:
    """The probability in a peak or jump between a panel's points, as its two ends show it."""
    ends = curves[:2, :, [0, -1]]
    smaller = np.where(ends[0].max(axis=1, keepdims=True) < 0.5, ends[0], ends[1])
    found = (lengths * curves[2, :, 1:-1]).sum(axis=1)
    gap = np.abs(found - np.abs(smaller[:, 1] - smaller[:, 0]))
    size = smaller.max(axis=1)
    return np.where(gap > loosened(3e-9, size) * size + NEGLIGIBLE, gap, 0.0)
