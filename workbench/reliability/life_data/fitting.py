"""Fit lifetime laws by maximum likelihood, and compare them."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.core.checks import check_choice, check_number
from workbench.core.errors import InputError
from workbench.core.laws import Exponential, Law
from workbench.reliability.life_data.likelihood import EXTREME_VALUE, NORMAL
from workbench.reliability.life_data.maximum import FIX_THE_SHAPE, Maximum, maximise
from workbench.reliability.life_data.model import FitError, Floats, LifeData, check_data
from workbench.reliability.life_data.result import Comparison, Fit, law_of, normal_limit

LAWS = ("weibull", "lognormal", "exponential")
_FEW_FAILURES = 10
_CLOSE_AIC = 2.0
_ASSUMPTIONS = (
    "Units fail independently, and when a unit is suspended or entered says nothing of its life.",
    "Maximum likelihood; standard errors are from the observed information.",
)
_PROPORTIONAL = (
    "Proportional hazards: covariates multiply the hazard by exp(Σ b x) at every age. "
    "The scale or rate is that of a unit with every covariate at 0."
)


def fit(
    data: LifeData, law: str = "weibull", *, shape: float | None = None, confidence: float = 0.95
) -> Fit:
    """Fit the "weibull", "lognormal" or "exponential" law by maximum likelihood.

    Covariates in the data enter as proportional hazards, H(t | x) = (t / scale)^shape exp(Σ b x).
    `shape` fixes the Weibull shape, which lets a single failure give a scale. Intervals are
    Wald's, on the log scale for the parameters that must be positive.

    Raises FitError, with a plain explanation, where the records cannot settle the law.

    >>> from workbench.reliability.life_data import records
    >>> law = fit(records([500, 600, 700, 800])).law
    >>> round(law.shape, 5), round(law.scale, 3)
    (6.68449, 697.455)
    """
    check_data(data)
    name = check_choice("law", law.casefold() if isinstance(law, str) else law, LAWS)
    confidence = check_number("confidence", confidence, above=0, below=1)
    if shape is not None:
        shape = check_number("shape", shape, above=0)
        if name != "weibull":
            raise InputError(f"Only the Weibull law has a shape to fix, not the {name} law.")
    slope = 1.0 if name == "exponential" else shape
    _check_evidence(data, name, slope, confidence)
    maximum = maximise(data, NORMAL if name == "lognormal" else EXTREME_VALUE, slope)
    coefficients = dict(zip(data.covariates, map(float, maximum.point[1:-1]), strict=True))
    table, covariance = _tables(list(_parameters(name, maximum, coefficients)), maximum, confidence)
    typical = law_of(name, maximum, maximum.means)
    factors = np.exp(
        sum(
            coefficient * (data.covariates[covariate] - mean)
            for (covariate, coefficient), mean in zip(
                coefficients.items(), maximum.means, strict=True
            )
        )
    )
    return Fit(
        title=f"{name.capitalize()} fit, with {100 * confidence:.4g}% intervals",
        table=table,
        method="estimated",
        units={"scale": data.time_unit} if name == "weibull" else {},
        assumptions=_ASSUMPTIONS + (_PROPORTIONAL,) * bool(coefficients) + data.notes,
        warnings=tuple(_cautions(data, slope)),
        name=name,
        baseline=law_of(name, maximum, np.zeros(len(coefficients))),
        coefficients=coefficients,
        covariance=covariance,
        log_likelihood=_log_likelihood(data, typical, factors),
        confidence=confidence,
        data=data,
        _maximum=maximum,
    )


def log_likelihood(data: LifeData, law: Law) -> float:
    """The log-likelihood of the records under a given law, the same for every unit.

    A failure at t counts ln h(t) - H(t), a suspension -H(t), a failure in (t, u] counts
    ln(1 - exp(H(t) - H(u))) - H(t), and an entry at the age e adds H(e).

    >>> from workbench.reliability.life_data import records
    >>> log_likelihood(records([1001], entries=[1000]), Exponential(rate=1))
    -1.0
    """
    law = law.law if isinstance(law, Fit) else law
    if not isinstance(law, Law):
        raise InputError(f"law must be a lifetime law such as Weibull(2, 1000), not {law!r}.")
    return _log_likelihood(check_data(data), law, 1.0)


def _log_likelihood(data: LifeData, law: Law, factor: Floats | float) -> float:
    def gathered(start: Floats, end: Floats) -> Floats:
        if isinstance(law, Exponential):
            return law.rate * (end - start)
        return law.cumulative_hazard(end) - law.cumulative_hazard(start)

    factors = np.broadcast_to(factor, data.counts.shape)
    exact, between = data.exact, data.failed & ~data.exact
    with np.errstate(divide="ignore", invalid="ignore"):
        terms = -factors * gathered(data.entries, data.lower)
        terms[exact] += np.log(factors[exact] * law.hazard(data.lower[exact]))
        inside = factors[between] * gathered(data.lower[between], data.upper[between])
        terms[between] += np.log(-np.expm1(-inside))
    # Infinity less infinity arises only where the law gives the record no chance at all.
    return float(data.counts @ np.where(np.isnan(terms), -np.inf, terms))


def _check_evidence(data: LifeData, name: str, slope: float | None, confidence: float) -> None:
    if not data.failures:
        exposure = float(data.counts @ (data.lower - data.entries))
        bound = (
            f" If the rate is constant, it is below {-math.log1p(-confidence) / exposure:.4g} per "
            f"unit of age, with {100 * confidence:.4g}% confidence."
            if exposure
            else ""
        )
        raise FitError(
            "There are no failures, so no law can be fitted: the longer the life supposed, the "
            f"likelier the records.{bound}"
        )
    if data.failures == 1 and slope is None:
        raise FitError(
            "There is only one failure, which cannot show both the typical life and its scatter. "
            + FIX_THE_SHAPE
        )
    if name == "lognormal" and data.covariates:
        raise FitError(
            "The lognormal law has no proportional-hazards form. "
            "Fit the Weibull law, or load the data without covariates."
        )


def _cautions(data: LifeData, slope: float | None) -> Iterator[str]:
    if data.failures < _FEW_FAILURES:
        bias = ", and the scatter of lives tends to be underestimated" if slope is None else ""
        counted = "one failure" if data.failures == 1 else f"{data.failures} failures"
        yield f"With only {counted} the intervals are rough{bias}."
    elif data.failures < _FEW_FAILURES * len(data.covariates):
        yield "With under ten failures a covariate, the coefficients may be overstated."


class _Parameter(NamedTuple):
    """An estimate on the scale of its interval, with its gradient in (a, c, ln b)."""

    name: str
    value: float
    gradient: Floats
    logarithm: bool


def _parameters(
    name: str, maximum: Maximum, coefficients: Mapping[str, float]
) -> Iterator[_Parameter]:
    axes = np.eye(len(maximum.point))
    location = float(maximum.log_age(np.zeros(1), np.zeros(len(coefficients)))[0][0])
    shift = np.concatenate([[-1.0], maximum.means]) / maximum.slope
    gradient = np.append(shift, maximum.centre - location)
    if name == "weibull":
        yield _Parameter("shape", maximum.point[-1], axes[-1], logarithm=True)
        yield _Parameter("scale", location, gradient, logarithm=True)
    elif name == "lognormal":
        yield _Parameter("mu", location, gradient, logarithm=False)
        yield _Parameter("sigma", -maximum.point[-1], -axes[-1], logarithm=True)
    else:
        yield _Parameter("rate", -location, -gradient, logarithm=True)
    for axis, (covariate, value) in zip(axes[1:], coefficients.items(), strict=False):
        yield _Parameter(f"b({covariate})", value, axis, logarithm=False)


def _tables(
    parameters: list[_Parameter], maximum: Maximum, confidence: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    names, values, gradients, logarithms = map(np.array, zip(*parameters, strict=True))
    working = gradients @ maximum.covariance @ gradients.T
    errors = np.sqrt(np.diag(working))
    margin = normal_limit(confidence) * errors
    with np.errstate(over="ignore", invalid="ignore"):
        estimate, low, high = (
            np.where(logarithms, np.exp(value), value)
            for value in (values, values - margin, values + margin)
        )
        stretch = np.where(logarithms, estimate, 1.0)
        covariance = working * np.outer(stretch, stretch)
    scales = np.where(logarithms, "computed on the log scale", "symmetric")
    index = pd.Index(names, name="parameter")
    columns = {"estimate": estimate, "standard_error": errors * stretch, "low": low, "high": high}
    table = pd.DataFrame({**columns, "interval": np.where(errors > 0, scales, "fixed")}, index)
    return table, pd.DataFrame(covariance, index, names)


def compare(data: LifeData, *, confidence: float = 0.95) -> Comparison:
    """Fit all three laws and rank them by Akaike's criterion, lowest first.

    A law that cannot be fitted does not stop the others: its explanation is in `refusals`. With
    covariates, the B10 and mean lives are those of a unit with the mean covariates.

    >>> from workbench.reliability.life_data import records
    >>> list(compare(records([310, 900], [True, False])).fits)
    ['exponential']
    """
    fits, refusals = [], {}
    for name in LAWS:
        try:
            fits.append(fit(data, name, confidence=confidence))
        except FitError as error:
            refusals[name] = str(error)
    fits.sort(key=lambda one: one.aic)
    rows = []
    for one in fits:
        law = one.law_at(one.typical)
        criteria = (one.log_likelihood, one.aic, one.aic - fits[0].aic)
        rows.append((one.name, *criteria, float(law.quantile(0.1)), law.mean))
    columns = ["law", "log_likelihood", "aic", "aic_above_best", "b10_life", "mean_life"]
    warnings = [f"No {name} fit. {reason}" for name, reason in refusals.items()]
    if len(fits) > 1 and fits[1].aic - fits[0].aic < _CLOSE_AIC:
        warnings.append(
            f"The records cannot tell the {fits[0].name} law from the {fits[1].name} law, "
            "and the two may differ widely outside the ages observed."
        )
    typical = ("Lives are for a unit with the mean covariates.",) * bool(data.covariates)
    return Comparison(
        title="Laws compared, best first",
        table=pd.DataFrame(rows, columns=columns).set_index("law"),
        method="estimated",
        units=dict.fromkeys(("b10_life", "mean_life"), data.time_unit),
        assumptions=_ASSUMPTIONS[:1] + typical,
        warnings=tuple(warnings),
        fits={one.name: one for one in fits},
        refusals=refusals,
        data=data,
    )
