"""What may stand for a component's lifetime, and its evaluation for many components at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from workbench.core.checks import check_number
from workbench.core.errors import InputError
from workbench.core.laws import Exponential, Floats, Law


class Lifetime(Protocol):
    """The three functions of time that a diagram needs from a component."""

    def unreliability(self, times: Floats, /) -> Floats:
        """F(t), accurate when small."""

    def reliability(self, times: Floats, /) -> Floats:
        """R(t), accurate when small."""

    def density(self, times: Floats, /) -> Floats:
        """f(t)."""


@dataclass(frozen=True, init=False)
class Fixed:
    """A probability that does not change with time. Give exactly one of the two, by name.

    >>> Fixed(unreliability=0.25)
    Fixed(failed=0.25, working=0.75)
    """

    failed: float
    working: float

    def __init__(
        self, *, unreliability: float | None = None, reliability: float | None = None
    ) -> None:
        if (unreliability is None) == (reliability is None):
            raise InputError("Give either Fixed(unreliability=...) or Fixed(reliability=...).")
        if reliability is None:
            failed = check_number("unreliability", unreliability, at_least=0, at_most=1)
            working = 1 - failed
        else:
            working = check_number("reliability", reliability, at_least=0, at_most=1)
            failed = 1 - working
        object.__setattr__(self, "failed", failed)
        object.__setattr__(self, "working", working)

    def unreliability(self, times: Floats) -> Floats:
        """The probability of being failed, at every time."""
        return np.full(np.shape(times), self.failed)

    def reliability(self, times: Floats) -> Floats:
        """The probability of working, at every time."""
        return np.full(np.shape(times), self.working)

    def density(self, times: Floats) -> Floats:
        """Zero: nothing fails after time 0."""
        return np.zeros(np.shape(times))


@dataclass(frozen=True, repr=False)
class SciPyLifetime:
    """A SciPy distribution as a lifetime. Its mass below time 0 has failed from the start."""

    distribution: Any

    def unreliability(self, times: Floats) -> Floats:
        """The distribution function."""
        return self._call("cdf", times)

    def reliability(self, times: Floats) -> Floats:
        """The survival function."""
        return self._call("sf" if hasattr(self.distribution, "sf") else "ccdf", times)

    def density(self, times: Floats) -> Floats:
        """The density, which a discrete distribution lacks."""
        if not hasattr(self.distribution, "pdf"):
            raise InputError(f"{self} is discrete, so it has no hazard. Use a continuous law.")
        return self._call("pdf", times)

    def split_delay(self) -> tuple[float, "SciPyLifetime"]:
        """The failure-free time that `loc` gives, if any, and the lifetime that follows it."""
        frozen = self.distribution
        family = getattr(frozen, "dist", None)
        if family is None or not hasattr(frozen, "pdf") or family.a != 0:
            return 0.0, self
        shapes, rest = frozen.args[: family.numargs], frozen.args[family.numargs :]
        options = dict(zip(("loc", "scale"), rest, strict=False)) | frozen.kwds
        delay = float(options.pop("loc", 0))
        return (delay, SciPyLifetime(family(*shapes, **options))) if delay > 0 else (0.0, self)

    def last_failure(self) -> float:
        """The end of the law's range, or infinity if it lies far beyond any likely life."""
        end = max(float(self.distribution.support()[1]), 0.0)
        is_felt = end < math.inf and self.reliability(np.array(end / 2)) > 1e-20
        return end if is_felt else math.inf

    def _call(self, method: str, times: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = np.asarray(getattr(self.distribution, method)(times), dtype=float)
        if method == "pdf" and np.isnan(values).any():
            # Some densities are inf * 0 in a tail that holds no probability at all.
            values = np.where(self.reliability(times) == 0, 0.0, values)
        if values.shape != np.shape(times) or np.isnan(values).any():
            raise InputError(f"{self} does not give one number a time. Check its parameters.")
        return values

    def __repr__(self) -> str:
        if not hasattr(self.distribution, "dist"):
            return str(self.distribution)
        named = [f"{key}={value}" for key, value in self.distribution.kwds.items()]
        arguments = ", ".join([*map(str, self.distribution.args), *named])
        return f"{self.distribution.dist.name}({arguments})"


def as_lifetime(owner: str, value: Any) -> Lifetime:
    """A law, a fixed probability, a SciPy distribution or a fit (its `.law`) as a lifetime."""
    if type(value) is Exponential:
        return value
    value = getattr(value, "law", value)
    if isinstance(value, Law | Fixed | SciPyLifetime):
        return value
    # A distribution that is not frozen is callable, and would use parameters nobody chose.
    if hasattr(value, "cdf") and hasattr(value, "support") and not callable(value):
        lifetime = SciPyLifetime(value)
        lifetime.reliability(np.ones(()))
        return lifetime
    raise InputError(
        f"The lifetime of '{owner}' cannot be {value!r}. Give Exponential(rate), "
        "Weibull(shape, scale), Lognormal(mu, sigma), Fixed(unreliability=p), "
        "a frozen SciPy distribution or a life-data fit."
    )


class Lifetimes:
    """The lifetimes of numbered components. Results have a row a component, a column a time."""

    def __init__(self, lifetimes: Sequence[Lifetime]) -> None:
        # The rate of each exponential component, and NaN for the others.
        self.rates = np.array(
            [life.rate if type(life) is Exponential else math.nan for life in lifetimes]
        )
        self._rows: dict[Lifetime, list[int]] = {}
        for row in np.flatnonzero(np.isnan(self.rates)).tolist():
            self._rows.setdefault(lifetimes[row], []).append(row)

    def chances(self, times: Floats) -> tuple[Floats, Floats]:
        """Unreliability and reliability."""
        exponents = self._exponents(times)
        failed, working = 0.0 - np.expm1(exponents), np.exp(exponents)
        for life, rows in self._rows.items():
            failed[rows], working[rows] = life.unreliability(times), life.reliability(times)
        return failed, working

    def densities(self, times: Floats) -> Floats:
        """The failure density."""
        values = self.rates[:, None] * np.exp(self._exponents(times))
        for life, rows in self._rows.items():
            values[rows] = life.density(times)
        return values

    def _exponents(self, times: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.multiply.outer(-self.rates, times)
