"""Probability laws of a time to failure or of a delay.

A law has no unit of its own: its parameters and the times it is asked about share one.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from workbench.core.checks import check_number, check_times
from workbench.core.errors import InputError

__all__ = ["Exponential", "Law", "Lognormal", "Weibull"]

Floats = NDArray[np.float64]


class Law(ABC):
    """The law of a positive random time. Every method takes one number or an array of them."""

    __slots__ = ()

    @abstractmethod
    def _cumulative_hazard(self, times: Floats) -> Floats: ...

    @abstractmethod
    def _hazard(self, times: Floats) -> Floats: ...

    @abstractmethod
    def _quantile(self, shares: Floats) -> Floats: ...

    @property
    @abstractmethod
    def mean(self) -> float:
        """The expected time."""

    def cumulative_hazard(self, times: ArrayLike) -> Floats:
        """H(t) = -ln R(t)."""
        with np.errstate(divide="ignore", over="ignore"):
            return self._cumulative_hazard(_times(times))[()]

    def reliability(self, times: ArrayLike) -> Floats:
        """R(t), the probability of outlasting t."""
        return np.exp(-self.cumulative_hazard(times))

    def unreliability(self, times: ArrayLike) -> Floats:
        """F(t) = 1 - R(t), without the loss of digits of that subtraction."""
        return -np.expm1(-self.cumulative_hazard(times))

    def hazard(self, times: ArrayLike) -> Floats:
        """h(t) = f(t) / R(t), per unit of time."""
        with np.errstate(divide="ignore", over="ignore"):
            return self._hazard(_times(times))[()]

    def density(self, times: ArrayLike) -> Floats:
        """f(t), per unit of time."""
        alive = self.reliability(times)
        return np.where(alive > 0, self.hazard(times), 0.0) * alive

    def quantile(self, shares: ArrayLike) -> Floats:
        """The time by which the given share, from 0 to 1, has failed."""
        values = np.asarray(shares, dtype=float)
        if not np.all((values >= 0) & (values <= 1)):
            raise InputError(f"A share must lie between 0 and 1, not {shares!r}.")
        with np.errstate(divide="ignore", over="ignore"):
            return self._quantile(values)[()]


def _times(times: ArrayLike) -> Floats:
    return np.reshape(check_times("times", times), np.shape(times))


@dataclass(frozen=True, slots=True)
class Exponential(Law):
    """A constant failure rate: R(t) = exp(-rate t). A rate of 0 never fails.

    >>> float(Exponential(rate=1e-18).unreliability(2))
    2e-18
    """

    rate: float

    def __post_init__(self) -> None:
        # Diagrams make these by the thousand, so a plain valid float skips the general check.
        if not (type(self.rate) is float and 0.0 <= self.rate < math.inf):
            object.__setattr__(self, "rate", check_number("rate", self.rate, at_least=0))

    @property
    def mean(self) -> float:
        """1 / rate."""
        return 1 / self.rate if self.rate else math.inf

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return np.asarray(self.rate * times)

    def _hazard(self, times: Floats) -> Floats:
        return np.full(times.shape, self.rate)

    def _quantile(self, shares: Floats) -> Floats:
        if not self.rate:
            return np.where(shares > 0, np.inf, 0.0)
        return np.asarray(-np.log1p(-shares) / self.rate)


@dataclass(frozen=True, slots=True)
class Weibull(Law):
    """R(t) = exp(-(t / scale) ** shape). A shape above 1 is wear, below 1 early failure.

    >>> round(float(Weibull(shape=2, scale=1000).reliability(500)), 6)
    0.778801
    """

    shape: float
    scale: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", check_number("shape", self.shape, above=0))
        object.__setattr__(self, "scale", check_number("scale", self.scale, above=0))

    @property
    def mean(self) -> float:
        """scale * Gamma(1 + 1 / shape)."""
        return _exp(math.log(self.scale) + math.lgamma(1 + 1 / self.shape))

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return np.asarray((times / self.scale) ** self.shape)

    def _hazard(self, times: Floats) -> Floats:
        return np.asarray(self.shape / self.scale * (times / self.scale) ** (self.shape - 1))

    def _quantile(self, shares: Floats) -> Floats:
        return np.asarray(self.scale * (-np.log1p(-shares)) ** (1 / self.shape))


@dataclass(frozen=True, slots=True)
class Lognormal(Law):
    """ln T is normal with mean `mu` and standard deviation `sigma`; the median is exp(mu).

    >>> float(Lognormal(mu=0, sigma=0.5).reliability(1))
    0.5
    """

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mu", check_number("mu", self.mu))
        object.__setattr__(self, "sigma", check_number("sigma", self.sigma, above=0))

    @property
    def mean(self) -> float:
        """exp(mu + sigma ** 2 / 2)."""
        return _exp(self.mu + self.sigma * self.sigma / 2)

    def _cumulative_hazard(self, times: Floats) -> Floats:
        from scipy.special import log_ndtr

        return np.asarray(0.0 - log_ndtr((self.mu - np.log(times)) / self.sigma))

    def _hazard(self, times: Floats) -> Floats:
        from scipy.special import erfcx

        positive = np.where(times > 0, times, 1.0)
        score = (np.log(positive) - self.mu) / self.sigma
        # erfcx gives the ratio of density to tail directly, long after both have underflowed.
        ratio = math.sqrt(2 / math.pi) / erfcx(score / math.sqrt(2))
        return np.where(times > 0, ratio / self.sigma / positive, 0.0)

    def _quantile(self, shares: Floats) -> Floats:
        from scipy.special import ndtri

        return np.asarray(np.exp(self.mu + self.sigma * ndtri(shares)))


def _exp(power: float) -> float:
    try:
        return math.exp(power)
    except OverflowError:
        return math.inf
