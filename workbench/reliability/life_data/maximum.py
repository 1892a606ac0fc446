"""Find the maximum of the likelihood, or say plainly why there is none."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from workbench.reliability.life_data.likelihood import EXTREME_VALUE, Family, Likelihood
from workbench.reliability.life_data.model import FitError, Floats, LifeData

_NEWTON_STEPS = 8
_SETTLED_STEP = 1e-6
_FLAT_CURVATURE = 1e-11
FIX_THE_SHAPE = "Fit the exponential law, or fix a Weibull shape known from like equipment."


@dataclass(frozen=True)
class Maximum:
    """The best (a, c, ln b) and its covariance, with c per unit of each centred covariate."""

    family: Family
    point: Floats
    covariance: Floats
    centre: float
    means: Floats

    @property
    def slope(self) -> float:
        """b: the Weibull shape, or 1 / sigma."""
        return float(np.exp(self.point[-1]))

    def score(self, ages: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The score at each age for the given covariates, and its standard error."""
        stretched = self.slope * (np.log(ages) - self.centre)
        return self._level(values) + stretched, self._error(values, stretched)

    def log_age(self, scores: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The logarithm of the age at which each score is reached, and its standard error."""
        stretched = scores - self._level(values)
        return self.centre + stretched / self.slope, self._error(values, stretched) / self.slope

    def _level(self, values: Floats) -> float:
        return float(self.point[0] + self.point[1:-1] @ (values - self.means))

    def _error(self, values: Floats, stretched: Floats) -> Floats:
        fixed = np.tile(np.append(1.0, values - self.means), (len(stretched), 1))
        gradients = np.column_stack([fixed, stretched])
        return np.sqrt(np.einsum("ij,jk,ik->i", gradients, self.covariance, gradients))


def maximise(data: LifeData, family: Family, slope: float | None) -> Maximum:
    """The maximum over (a, c), and over b too unless `slope` fixes it. Raises FitError."""
    _check_covariates(data)
    likelihood = Likelihood(data, family)
    _check_bounded(likelihood, list(data.covariates), free_slope=slope is None)
    start = _start(likelihood, data.failures, slope)
    free = len(start) - (slope is not None)
    with np.errstate(all="ignore"):
        point, information = _climb(likelihood, start, free, data.failures)
    covariance = np.zeros((len(start), len(start)))
    covariance[:free, :free] = np.linalg.inv(information)
    scales = np.concatenate([[1.0], likelihood.spreads, [1.0]])
    covariance /= np.outer(scales, scales)
    return Maximum(family, point / scales, covariance, likelihood.centre, likelihood.means)


def _check_covariates(data: LifeData) -> None:
    columns: list[Floats] = []
    for name, values in data.covariates.items():
        if not np.ptp(values):
            raise FitError(
                f"The covariate '{name}' is the same in every row, so its effect cannot be "
                "estimated. Leave it out."
            )
        columns.append((values - values.mean()) / np.ptp(values))
        if np.linalg.matrix_rank(np.column_stack(columns), rtol=1e-7) < len(columns):
            raise FitError(
                f"The covariate '{name}' follows from those before it, so their effects cannot "
                "be told apart. Leave one out."
            )


def _check_bounded(likelihood: Likelihood, names: list[str], *, free_slope: bool) -> None:
    """Look for a direction in which no row's likelihood falls: along it there is no maximum."""
    from scipy.optimize import linprog

    size = len(names) + 1 + free_slope
    level = np.unique(likelihood.exact.rows[:, :size], axis=0)
    if len(level) and np.linalg.matrix_rank(level) == size:
        return
    falling = np.unique(np.vstack([likelihood.survived.rows, -likelihood.closed.rows]), axis=0)
    gain = falling[:, :size].mean(axis=0)
    for spread in (False, True)[: 1 + free_slope]:
        found = linprog(
            np.append(np.zeros(size - 1), -1.0) if spread else gain,
            A_ub=falling[:, :size],
            b_ub=np.zeros(len(falling)),
            A_eq=level,
            b_eq=np.zeros(len(level)),
            bounds=[(-1, 1)] * (len(names) + 1) + [(0, int(spread))] * free_slope,
        )
        if found.status == 0 and found.fun < -1e-5 and _holds(found.x, falling[:, :size], level):
            raise FitError(_why_unbounded(found.x, names, spread))


def _holds(direction: Floats, falling: Floats, level: Floats) -> bool:
    # The solver's own tolerance would take two very close ages for one.
    return bool(np.all(falling @ direction < 1e-12) and np.all(np.abs(level @ direction) < 1e-12))


def _why_unbounded(direction: Floats, names: list[str], spread: bool) -> str:
    moved = [f"'{name}'" for name, step in zip(names, direction[1:], strict=False) if step]
    if spread and not moved:
        return (
            "The records agree with every failure falling at one and the same age, so they do not "
            f"show how lives scatter and the likelihood has no single maximum. {FIX_THE_SHAPE}"
        )
    if moved:
        return (
            f"The failures are set apart perfectly by {', '.join(moved)} (a group without failures "
            "does this), so an effect grows without bound. Merge groups, or leave a covariate out."
        )
    return (
        "Every unit had failed by its first inspection, so the records set no lower limit on life. "
        "Add the units that were found working."
    )


def _start(likelihood: Likelihood, failures: int, slope: float | None) -> Floats:
    from scipy.special import logsumexp

    parts = (likelihood.survived, likelihood.closed)
    logs = np.concatenate([part.rows[:, -1] for part in parts])
    counts = np.concatenate([part.counts for part in parts])
    slope = slope or 4 / (float(np.ptp(logs)) or 4.0)
    start = np.zeros(len(likelihood.means) + 2)
    start[-1] = np.log(slope)
    if likelihood.family is EXTREME_VALUE:
        start[0] = np.log(failures) - logsumexp(slope * logs, b=counts)
    return start


def _climb(
    likelihood: Likelihood, start: Floats, free: int, failures: int
) -> tuple[Floats, Floats]:
    """The maximum and the observed information, over the first `free` parameters."""
    from scipy.optimize import minimize

    @lru_cache(maxsize=2)
    def loss(*values: float) -> tuple[float, Floats, Floats]:
        point = np.append(values, start[free:])
        point[-1] = np.exp(point[-1])
        value, gradient, hessian = likelihood(point)
        chain = np.append(np.ones(len(point) - 1), point[-1])
        gradient, hessian = gradient * chain, hessian * np.outer(chain, chain)
        hessian[-1, -1] += gradient[-1]
        if not np.isfinite([value, *gradient, *hessian.flat]).all():
            return np.inf, np.ones(free), np.eye(free)
        return -value / failures, -gradient[:free] / failures, -hessian[:free, :free] / failures

    point = minimize(
        lambda point: loss(*point)[:2],
        start[:free],
        jac=True,
        hess=lambda point: loss(*point)[2],
        method="trust-exact",
        options={"gtol": 1e-7, "maxiter": 300},
    ).x
    # A small gradient proves little on a plateau. Newton's steps shrink only at a true maximum.
    for _ in range(_NEWTON_STEPS):
        value, gradient, hessian = loss(*point)
        curvatures = np.linalg.eigvalsh(hessian)
        if not np.isfinite(value) or curvatures[0] <= _FLAT_CURVATURE * max(curvatures[-1], 1):
            break
        step = np.linalg.solve(hessian, gradient)
        point = point - step
        if np.abs(step).max() < _SETTLED_STEP:
            return np.append(point, start[free:]), loss(*point)[2] * failures
    raise FitError(
        "The fit did not converge: the likelihood is flat, or keeps rising as a parameter runs to "
        "0 or infinity. The records hold too little about this law. Use a law with fewer "
        "parameters, a fixed Weibull shape, or fewer covariates."
    )
