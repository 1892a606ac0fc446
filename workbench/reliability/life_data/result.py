"""A fitted law, and what follows from it with intervals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workbench.core.checks import check_choice, check_number, check_times
from workbench.core.errors import InputError
from workbench.core.laws import Exponential, Law, Lognormal, Weibull
from workbench.core.results import Result
from workbench.reliability.life_data.maximum import Maximum
from workbench.reliability.life_data.model import FitError, Floats, LifeData

_LARGEST_LOG = 700.0


def normal_limit(confidence: float) -> float:
    """The number of standard errors either side of a two-sided interval."""
    from scipy.special import ndtri

    return float(ndtri((1 + confidence) / 2))


def law_of(name: str, maximum: Maximum, values: Floats) -> Law:
    """The law of a unit with the given covariates."""
    location = float(maximum.log_age(np.zeros(1), values)[0][0])
    if name == "lognormal":
        return Lognormal(location, 1 / maximum.slope)
    if abs(location) > _LARGEST_LOG:
        raise FitError(
            f"The fitted scale is exp({location:.0f}), beyond what a number can hold. If a "
            "covariate lies far from 0, such as a calendar year, subtract a typical value from it."
        )
    if name == "exponential":
        return Exponential(math.exp(-location))
    return Weibull(maximum.slope, math.exp(location))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Result):
    """A law fitted by maximum likelihood. Without covariates it stands wherever a law does.

    `table` has each parameter's estimate, standard error and interval, and `covariance` their
    covariance matrix. `baseline` is the law with every covariate at 0, and `coefficients` are the
    b of H(t | x) = H_baseline(t) exp(Σ b x). `plot()` draws the probability plot, and
    `plot(kind="reliability")` the fitted curve over the Kaplan-Meier estimate.
    """

    topic = "life_data"

    name: str
    baseline: Law
    coefficients: Mapping[str, float]
    covariance: pd.DataFrame
    log_likelihood: float
    confidence: float
    data: LifeData
    _maximum: Maximum = field(repr=False)

    @property
    def law(self) -> Law:
        """The fitted law. A fit with covariates has no single law, and raises InputError."""
        return self.law_at({})

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 (parameters - log-likelihood). Lower is better."""
        return 2 * (int(np.count_nonzero(np.diag(self.covariance))) - self.log_likelihood)

    @property
    def typical(self) -> dict[str, float]:
        """The mean of each covariate over the units."""
        return dict(zip(self.coefficients, map(float, self._maximum.means), strict=True))

    def law_at(self, covariates: Mapping[str, float]) -> Law:
        """The law of a unit with the given value of every covariate."""
        return law_of(self.name, self._maximum, self._values(covariates))

    def b_life(
        self, shares: ArrayLike = (0.01, 0.1, 0.5), *, covariates: Mapping[str, float] | None = None
    ) -> pd.DataFrame:
        """The age by which each share has failed (0.1 is B10), with its interval from ln(age)."""
        failed = check_times("shares", shares).ravel()
        for share in failed:
            check_number("A share", float(share), above=0, below=1)
        scores = self._maximum.family.score(failed)
        logs, errors = self._maximum.log_age(scores, self._values(covariates or {}))
        margin = normal_limit(self.confidence) * errors
        with np.errstate(over="ignore"):
            ages = np.exp([logs, logs - margin, logs + margin])
        return pd.DataFrame({"share": failed, "age": ages[0], "low": ages[1], "high": ages[2]})

    def unreliability(
        self, times: ArrayLike, *, covariates: Mapping[str, float] | None = None
    ) -> pd.DataFrame:
        """The share failed by each age, with a pointwise interval that stays within 0 and 1."""
        ages = check_times("times", times).ravel()
        values = self._values(covariates or {})
        scores, errors = self._maximum.score(np.where(ages > 0, ages, 1.0), values)
        margin = normal_limit(self.confidence) * errors
        with np.errstate(all="ignore"):
            hazard = self._maximum.family.hazard(
                np.array([scores, scores - margin, scores + margin])
            )
        shares = -np.expm1(-hazard.cumulative) * (ages > 0)
        return pd.DataFrame(
            {"time": ages, "unreliability": shares[0], "low": shares[1], "high": shares[2]}
        )

    def _values(self, covariates: Mapping[str, float]) -> Floats:
        for name in covariates:
            check_choice("A covariate", name, self.coefficients)
        if missing := [name for name in self.coefficients if name not in covariates]:
            raise InputError(
                f"This fit's law depends on {', '.join(missing)}. Give a value for each, as in "
                f"fit.law_at({{{missing[0]!r}: {self.typical[missing[0]]:.4g}}})."
            )
        return np.array([check_number(name, covariates[name]) for name in self.coefficients])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """The laws side by side. `fits` holds those that could be fitted, best first, and `refusals`
    the explanation for each of the others."""

    topic = "life_data"

    fits: Mapping[str, Fit]
    refusals: Mapping[str, str]
    data: LifeData
