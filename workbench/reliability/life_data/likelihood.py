"""The log-likelihood of censored, late-entering lives, with its first two derivatives.

All three laws are written through a score z = a + c·x + b (ln t - centre), with cumulative hazard
H(z): exp(z) for the Weibull and exponential laws, -ln(1 - Φ(z)) for the lognormal. Everything is
summed as cumulative hazard, so no survival probability is formed and none can underflow.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from workbench.reliability.life_data.model import Floats, LifeData


class Hazard(NamedTuple):
    """H(z), ln H'(z), and the first two derivatives of ln H'(z)."""

    cumulative: Floats
    log_rate: Floats
    slope: Floats
    bend: Floats

    @property
    def rate(self) -> Floats:
        """H'(z)."""
        return np.exp(self.log_rate)


class Family(NamedTuple):
    """A standard law of the score: its hazard, and the score by which a share has failed."""

    hazard: Callable[[Floats], Hazard]
    score: Callable[[Floats], Floats]


def _extreme_hazard(scores: Floats) -> Hazard:
    return Hazard(np.exp(scores), scores, np.ones_like(scores), np.zeros_like(scores))


def _extreme_score(shares: Floats) -> Floats:
    return np.log(-np.log1p(-shares))


def _normal_hazard(scores: Floats) -> Hazard:
    from scipy.special import log_ndtr

    cumulative = -log_ndtr(-scores)
    log_rate = cumulative - (scores**2 + math.log(2 * math.pi)) / 2
    rate = np.exp(log_rate)
    return Hazard(cumulative, log_rate, rate - scores, rate * (rate - scores) - 1)


def _normal_score(shares: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(shares))


EXTREME_VALUE = Family(_extreme_hazard, _extreme_score)
NORMAL = Family(_normal_hazard, _normal_score)


class Terms(NamedTuple):
    """Rows (1, x, ln t - centre), whose product with (a, c, b) is the score, and their counts."""

    rows: Floats
    counts: Floats


class Likelihood:
    """The log-likelihood as a function of (a, c, b), with covariates centred and scaled."""

    def __init__(self, data: LifeData, family: Family) -> None:
        self.family = family
        failed, exact, counts = data.failed, data.exact, data.counts
        between = failed & ~exact
        self.centre = float(np.average(np.log(data.upper[failed]), weights=counts[failed]))
        values = np.array(list(data.covariates.values())).reshape(-1, len(counts)).T
        self.means = np.average(values, axis=0, weights=counts) if values.size else np.zeros(0)
        self.spreads = np.ptp(values, axis=0)
        design = np.column_stack([np.ones(len(counts)), (values - self.means) / self.spreads])

        def terms(ages: Floats, chosen: np.ndarray) -> Terms:
            logs = np.log(np.where(ages[chosen] > 0, ages[chosen], 1.0)) - self.centre
            return Terms(np.column_stack([design[chosen], logs]), counts[chosen])

        watched = data.lower > data.entries
        self.survived = terms(data.lower, watched)
        self.entered = terms(data.entries, watched & (data.entries > 0))
        self.exact = terms(data.lower, exact)
        self.opened = terms(data.lower, between)
        self.closed = terms(data.upper, between)
        self.opened_late = data.lower[between] > 0
        self.log_ages = float(counts[exact] @ np.log(data.lower[exact]))

    def __call__(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The value, gradient and Hessian."""
        parts = [
            self._exposure(self.survived, point, -1.0),
            self._exposure(self.entered, point, 1.0),
            self._exact_failures(point),
            self._interval_failures(point),
        ]
        values, gradients, hessians = zip(*parts, strict=True)
        return sum(values), np.sum(gradients, axis=0), np.sum(hessians, axis=0)

    def _exposure(self, terms: Terms, point: Floats, sign: float) -> tuple[float, Floats, Floats]:
        hazard = self.family.hazard(terms.rows @ point)
        weights = sign * terms.counts * hazard.rate
        value = sign * float(terms.counts @ hazard.cumulative)
        return value, weights @ terms.rows, _outer(terms.rows, weights * hazard.slope)

    def _exact_failures(self, point: Floats) -> tuple[float, Floats, Floats]:
        rows, counts = self.exact
        hazard = self.family.hazard(rows @ point)
        total = counts.sum()
        value = counts @ hazard.log_rate + total * np.log(point[-1]) - self.log_ages
        gradient = (counts * hazard.slope) @ rows
        hessian = _outer(rows, counts * hazard.bend)
        gradient[-1] += total / point[-1]
        hessian[-1, -1] -= total / point[-1] ** 2
        return float(value), gradient, hessian

    def _interval_failures(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The sum of ln(1 - exp(-D)), where D is the hazard gathered within the interval."""
        (first, counts), (last, _) = self.opened, self.closed
        start = self.family.hazard(np.where(self.opened_late, first @ point, 0.0))
        # Past this score the failure is certain to every digit, and exp(z) would overflow.
        end = self.family.hazard(np.minimum(last @ point, 300.0))
        start_rate = start.rate * self.opened_late
        gathered = end.cumulative - start.cumulative * self.opened_late
        change = end.rate[:, None] * last - start_rate[:, None] * first
        odds = 1 / np.expm1(gathered)
        weights = counts * odds
        hessian = (
            _outer(last, weights * end.rate * end.slope)
            - _outer(first, weights * start_rate * start.slope)
            - _outer(change, weights * (1 + odds))
        )
        return float(counts @ np.log(-np.expm1(-gathered))), weights @ change, hessian


def _outer(rows: Floats, weights: Floats) -> Floats:
    return (rows * weights[:, None]).T @ rows
