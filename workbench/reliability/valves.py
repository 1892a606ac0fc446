"""The reliability of a valve, from its hours, its commutations and the move asked of it.

This is the model of Kadri and Zouari (2014), equations 2 to 5 and 12: a Weibull baseline in two
phases, scaled by Cox influence factors.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from workbench.core.checks import check_choice, check_number, check_times
from workbench.core.errors import InputError, nearest
from workbench.core.laws import Exponential, Weibull

__all__ = ["ValveModel"]

Move = Literal["open", "close", "stay"]

_TURNING_GRID = 4000


class _Fit(Protocol):
    """What is needed of a life-data fit."""

    @property
    def baseline(self) -> Any: ...

    @property
    def coefficients(self) -> Mapping[str, float]: ...


@dataclass(frozen=True, kw_only=True)
class ValveModel:
    """A valve's reliability, exp(−g·H(T)). The defaults are the paper's butterfly valves.

    The baseline H(T) is T/η up to `wear_out_hours` and then grows as (T/η)^β, with η
    `scale_hours` and β `shape`. The influence factor is g = exp(`per_commutation`·Cs +
    `per_hour`·T + bS), where bS is `to_open` or `to_close` for a valve that must move, else 0.

    With `period_hours` Δ, H(T + Δ) − H(T) replaces H(T): the chance that a valve which works now
    lasts the coming period.

    >>> model = ValveModel()
    >>> round(float(model.reliability(hours=7104, commutations=148, move="open")), 9)
    0.873349684
    """

    scale_hours: float = 98_522.167
    shape: float = 4.748
    wear_out_hours: float = 71_600.0
    per_commutation: float = -36.621e-5
    per_hour: float = -6.103e-5
    to_open: float = 1.118
    to_close: float = 1.125
    period_hours: float | None = None

    def __post_init__(self) -> None:
        check_number("scale_hours", self.scale_hours, above=0)
        check_number("shape", self.shape, above=0)
        check_number("wear_out_hours", self.wear_out_hours, at_least=0)
        for name in ("per_commutation", "per_hour", "to_open", "to_close"):
            check_number(name, getattr(self, name))
        if self.period_hours is not None:
            check_number("period_hours", self.period_hours, above=0)

    @classmethod
    def from_fit(
        cls,
        fit: _Fit,
        *,
        commutations: str = "commutations",
        opening: str = "opening",
        closing: str = "closing",
    ) -> Self:
        """The model of a Weibull or exponential fit from `life_data`, with lives in hours.

        The options name the fit's covariates: the count of commutations, and two flags (0 or 1)
        for a valve asked to open or to close. One that the fit lacks has no influence. The
        baseline is the fitted law from hour 0, so age needs no coefficient of its own.

        Raises InputError for another law, or for a covariate that the model has no place for.
        """
        baseline, found = getattr(fit, "baseline", None), getattr(fit, "coefficients", {})
        if isinstance(baseline, Exponential) and baseline.rate > 0:
            baseline = Weibull(1.0, 1 / baseline.rate)
        if not isinstance(baseline, Weibull):
            raise InputError("A valve model needs a Weibull or exponential fit from life_data.")
        roles = {"commutations": commutations, "opening": opening, "closing": closing}
        if len(set(roles.values())) < len(roles):
            raise InputError("commutations, opening and closing must name different covariates.")
        for role, name in roles.items():
            if name != role and name not in found:
                raise InputError(f"The fit has no covariate '{name}'. {nearest(name, found)}")
        if unused := [name for name in found if name not in roles.values()]:
            raise InputError(
                f"A valve model has no place for the covariate '{unused[0]}'. Give its role with "
                "commutations=, opening= or closing=, or fit again without it."
            )
        return cls(
            scale_hours=baseline.scale,
            shape=baseline.shape,
            wear_out_hours=0.0,
            per_commutation=float(found.get(commutations, 0.0)),
            per_hour=0.0,
            to_open=float(found.get(opening, 0.0)),
            to_close=float(found.get(closing, 0.0)),
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader should know before relying on these coefficients."""
        if self.per_commutation >= 0 and self.per_hour >= 0:
            return ()
        return (
            "The valve model has a negative coefficient of wear, so a well-used valve can score "
            "as more reliable than a newer one. Fit the coefficients to your own records before "
            "relying on them.",
        )

    def cumulative_hazard(
        self, *, hours: ArrayLike, commutations: ArrayLike, move: Move = "stay"
    ) -> NDArray[np.float64]:
        """g·H for one valve or arrays of valves. `move` is "open", "close" or "stay"."""
        check_choice("move", move, ("open", "close", "stay"))
        age, count = check_times("hours", hours), check_times("commutations", commutations)
        try:
            np.broadcast_shapes(age.shape, count.shape)
        except ValueError:
            raise InputError("hours and commutations must have the same length.") from None
        stress = {"open": self.to_open, "close": self.to_close, "stay": 0.0}[move]
        influence = self.per_commutation * count + self.per_hour * age + stress
        # In logarithms, a new valve (H = 0) stays perfect even where g overflows.
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp(influence + np.log(self._baseline(age)))

    def reliability(
        self, *, hours: ArrayLike, commutations: ArrayLike, move: Move = "stay"
    ) -> NDArray[np.float64]:
        """The chance that the valve does what is asked, exp(−g·H)."""
        return np.exp(-self.cumulative_hazard(hours=hours, commutations=commutations, move=move))

    def unreliability(
        self, *, hours: ArrayLike, commutations: ArrayLike, move: Move = "stay"
    ) -> NDArray[np.float64]:
        """The chance that it does not, accurate also when tiny."""
        return -np.expm1(-self.cumulative_hazard(hours=hours, commutations=commutations, move=move))

    def turning_hours(self, *, hours_per_commutation: float = 48.0) -> float | None:
        """The age past which use first makes a valve score better, or None if it never does.

        Ages up to three times `scale_hours` are examined.

        >>> round(ValveModel().turning_hours(), -2)
        14600.0
        """
        pace = check_number("hours_per_commutation", hours_per_commutation, above=0)
        low, high = 0.0, 3.0 * self.scale_hours
        for refinement in range(2):
            ages = np.linspace(low, high, _TURNING_GRID)
            hazards = self.cumulative_hazard(hours=ages, commutations=ages / pace)
            falling = np.flatnonzero(hazards[1:] < hazards[:-1] * (1 - 1e-14))
            if not falling.size:
                return high if refinement else None
            low, high = float(ages[max(falling[0] - 1, 0)]), float(ages[falling[0] + 1])
        return low

    def _baseline(self, age: NDArray[np.float64]) -> NDArray[np.float64]:
        """The baseline hazard gathered over the life so far, or over the coming period."""
        if self.period_hours is None:
            start, span = np.zeros_like(age), age
        else:
            start, span = age, np.full_like(age, self.period_hours)
        useful = np.clip(self.wear_out_hours - start, 0.0, span)
        worn, end = span - useful, np.maximum(start + span, self.wear_out_hours)
        # end^β − (end − worn)^β, in a form that does not cancel over a short period.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            share = -np.expm1(self.shape * np.log1p(-np.minimum(worn / end, 1.0)))
            wear = np.where(worn > 0, (end / self.scale_hours) ** self.shape * share, 0.0)
        return useful / self.scale_hours + wear
