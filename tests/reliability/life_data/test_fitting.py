import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from workbench import petri
from workbench.core.errors import InputError
from workbench.core.laws import Exponential, Weibull
from workbench.reliability import component, fault_trees, unreliability
from workbench.reliability.life_data import FitError, compare, fit, log_likelihood, records

LAWS = ["weibull", "lognormal", "exponential"]
INF = math.inf


def field_records(seed, *, size=60, covariates=False):
    """Exact, suspended, left- and interval-censored lives, a third of them entering late."""
    random = np.random.default_rng(seed)
    shape, scale = random.uniform(0.6, 5), 10 ** random.uniform(-3, 6)
    values = {"heat": random.normal(3, 1, size), "sour": random.integers(0, 2, size)}
    factor = np.exp(0.4 * values["heat"] - 0.7 * values["sour"]) if covariates else 1
    entries = np.where(random.random(size) < 1 / 3, scale * random.uniform(0, 0.5, size), 0)
    lives = scale * ((entries / scale) ** shape + random.exponential(size=size) / factor) ** (
        1 / shape
    )
    kind = random.choice(4, size, p=[0.4, 0.25, 0.25, 0.1])
    earlier = entries + (lives - entries) * random.uniform(0.2, 0.9, size)
    lower = np.choose(kind, [lives, earlier, earlier, entries])
    upper = np.choose(kind, [lives, INF, 1.3 * lives, 1.3 * lives])
    return records(
        lower,
        interval_ends=upper,
        entries=entries,
        counts=random.integers(1, 4, size),
        covariates=values if covariates else None,
    )


def textbook_log_likelihood(data, law, parameters):
    """From SciPy's densities and survival functions, with no code of the product."""
    own = 1 if law == "exponential" else 2
    effect = sum(b * x for b, x in zip(parameters[own:], data.covariates.values(), strict=True))
    if law == "weibull":
        shape, scale = parameters[:2]
        frozen = stats.weibull_min(shape, scale=scale * np.exp(-effect / shape))
    elif law == "lognormal":
        frozen = stats.lognorm(parameters[1], scale=np.exp(parameters[0]))
    else:
        frozen = stats.expon(scale=np.exp(-effect) / parameters[0])
    with np.errstate(divide="ignore"):
        inside = np.log(frozen.sf(data.lower) - frozen.sf(data.upper))
        terms = np.where(data.exact, frozen.logpdf(data.lower), inside)
    return data.counts @ (terms - frozen.logsf(data.entries))


@given(st.integers(0, 10**6), st.sampled_from(LAWS), st.booleans())
def test_the_fit_is_the_top_of_the_textbook_likelihood(seed, law, covariates):
    data = field_records(seed, covariates=covariates and law != "lognormal")
    found = fit(data, law)
    best = found.table.estimate.to_numpy()
    root = np.linalg.cholesky(found.covariance)

    def height(step):
        return textbook_log_likelihood(data, law, best + root @ step)

    top = height(np.zeros(len(best)))
    assert found.log_likelihood == pytest.approx(top, rel=1e-9)
    # If the covariance is right, the likelihood is a unit bowl in these coordinates.
    axes = 1e-3 * np.eye(len(best))
    for step in [*axes, axes.sum(axis=0) / math.sqrt(len(best))]:
        assert (height(step) - height(-step)) / 2e-3 == pytest.approx(0, abs=1e-4)
        assert (height(step) + height(-step) - 2 * top) / 1e-6 == pytest.approx(-1, abs=5e-3)


@given(st.integers(0, 10**6), st.sampled_from([1e-12, 1e-3, 8760, 1e15]))
def test_the_unit_of_time_changes_only_the_scale(seed, unit):
    data = field_records(seed)
    moved = records(
        data.lower * unit,
        interval_ends=data.upper * unit,
        entries=data.entries * unit,
        counts=data.counts,
    )
    first, second = fit(data).law, fit(moved).law
    assert (second.shape, second.scale) == pytest.approx((first.shape, first.scale * unit), 1e-8)


@given(st.lists(st.tuples(st.integers(-60, 60), st.booleans(), st.integers(1, 999)), min_size=1))
def test_wild_records_give_the_root_of_the_shape_equation_or_an_explanation(rows):
    powers, failed, counts = map(np.array, zip(*rows, strict=True))
    logs = powers / 4
    data = records(np.exp(logs), failed, counts=counts)
    if data.failures < 2 or logs[failed].min() == logs.max():
        with pytest.raises(FitError):
            fit(data)
        return

    def equation(shape):
        weights = counts * np.exp(shape * (logs - logs.max()))
        mean = np.average(logs[failed], weights=counts[failed])
        return 1 / shape + mean - np.average(logs, weights=weights)

    assert fit(data).law.shape == pytest.approx(optimize.brentq(equation, 1e-4, 1e7), rel=1e-7)


def test_heavy_ties_and_censoring():
    data = records([2, 8, 9, 20, 20], [1, 1, 1, 1, 0], counts=[1, 9, 5, 10, 75])
    law = fit(data).law
    assert (round(law.scale, 4), round(law.shape, 5)) == (40.0725, 1.80936)
    assert set(compare(data).fits) == set(LAWS)


def test_a_law_that_cannot_be_fitted_does_not_stop_the_others():
    compared = compare(records([5, 5, 5]))
    assert compared.fits["exponential"].law.rate == pytest.approx(0.2)
    assert set(compared.refusals) == {"weibull", "lognormal"}
    assert "one and the same age" in compared.warnings[0]


def test_tiny_times():
    law = fit(records([0.0125, 0.0133, 0.0146, 0.0156, 0.0179, 0.0191])).law
    assert (round(law.scale, 7), round(law.shape, 4)) == (0.0165367, 7.2051)


def test_the_interval_of_the_shape_is_asymmetric_and_says_why():
    table = fit(records([500, 600, 700, 800])).table
    assert table.estimate.tolist() == pytest.approx([6.68449, 697.455], rel=1e-6)
    assert [round(table.low["shape"], 3), round(table.high["shape"], 3)] == [3.057, 14.615]
    assert table.interval["shape"] == "computed on the log scale"


def test_late_entry_does_not_underflow():
    data = records([1001], entries=[1000])
    assert log_likelihood(data, Exponential(1)) == -1
    assert log_likelihood(data, Weibull(1, 1)) == -1
    assert fit(data, "exponential").log_likelihood == pytest.approx(-1, abs=1e-14)


def test_very_close_failures_are_still_fitted():
    assert fit(records([1000, 1000.001, 1000.002])).law.shape == pytest.approx(1.3949e6, rel=1e-3)


def test_a_fixed_shape_gives_a_scale_from_one_failure():
    found = fit(records([3, 4], [1, 0]), shape=2)
    assert (found.law.shape, found.law.scale) == pytest.approx((2, 5))
    assert found.table.interval["shape"] == "fixed"
    assert found.aic == pytest.approx(2 - 2 * found.log_likelihood)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (records([400, 600], [0, 0]), "no failures.*below 0.002996"),
        (records([400, 600], [1, 0]), "only one failure"),
        (records([3, 7, 7], [0, 1, 1]), "one and the same age"),
        (records([1, 2, 3], interval_ends=[4, 5, 6]), "one and the same age"),
        (records([0, 9], interval_ends=[9, INF], counts=[5, 5]), "one and the same age"),
        (records([0, 0], interval_ends=[4, 5]), "first inspection"),
        (
            records([0, 1, 0, 2], interval_ends=[1, INF, 2, INF], counts=[8, 2, 3, 7]),
            "did not converge",
        ),
        (records([1, 2, 3], covariates={"heat": [4, 4, 4]}), "'heat' is the same"),
        (records([1, 2, 3], covariates={"C": [1, 5, 2], "K": [274, 278, 275]}), "'K' follows"),
        (
            records([1, 2, 3, 4, 5], [1, 1, 1, 0, 0], covariates={"sour": [1, 1, 1, 0, 0]}),
            "set apart perfectly by 'sour'",
        ),
    ],
)
def test_records_that_settle_no_law_get_a_plain_explanation(data, words):
    with pytest.raises(FitError, match=words):
        fit(data)


def test_a_fit_plugs_into_a_diagram_a_tree_and_a_net():
    found = fit(records([500, 600, 700, 800]))
    expected = pytest.approx(-math.expm1(-((600 / 697.455) ** 6.68449)), rel=1e-5)
    assert unreliability(component("seal", found), 600).value == expected
    assert fault_trees.probability(fault_trees.basic_event("seal", found), 600).value == expected
    assert petri.Transition("wears out", found).delay == found.law


def test_a_fit_with_covariates_is_not_mistaken_for_one_law():
    found = fit(field_records(1, covariates=True))
    with pytest.raises(InputError, match="law_at"):
        component("valve", found)
    with pytest.raises(InputError, match="Did you mean 'heat'"):
        found.law_at({"haet": 1, "sour": 0})
    factor = math.exp(2 * found.coefficients["heat"] + found.coefficients["sour"])
    age = found.baseline.scale
    assert found.law_at({"heat": 2, "sour": 1}).cumulative_hazard(age) == pytest.approx(factor)


@pytest.mark.parametrize("law", LAWS)
def test_intervals_on_lives_and_shares_follow_from_the_covariance(law):
    found = fit(field_records(2), law, confidence=0.9)
    best, kind = found.table.estimate, type(found.law)
    gradient = optimize.approx_fprime(
        best, lambda values: math.log(kind(*values).quantile(0.1)), 1e-7 * best.abs()
    )
    margin = stats.norm.ppf(0.95) * math.sqrt(gradient @ found.covariance @ gradient)
    life = found.b_life(0.1).iloc[0]
    assert life.age == pytest.approx(found.law.quantile(0.1))
    assert [life.low, life.high] == pytest.approx(life.age * np.exp([-margin, margin]), rel=1e-5)
    shares = found.unreliability([0, life.age])
    assert shares.unreliability.tolist() == pytest.approx([0, 0.1])
    assert [shares.low[1], shares.high[1]] == pytest.approx(
        found.law.unreliability([life.low, life.high])
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: records([1, -2]), "-2 at position 1"),
        (lambda: records([1, math.nan]), "nan at position 1"),
        (lambda: records([1, 2], [1, 2]), "failed must be"),
        (lambda: records([1, 2], ["F", "S"]), "failed must be"),
        (lambda: records([1, 2], [1]), "1 values but times has 2"),
        (lambda: records([1, 2], counts=[1, 0.5]), "whole"),
        (lambda: records([]), "no unit"),
        (lambda: records([0, 2]), "age 0"),
        (lambda: records([3], interval_ends=[2]), "ends before"),
        (lambda: records([3], entries=[3]), "entry is not before"),
        (lambda: fit([1, 2, 3]), "life_data.records"),
        (lambda: fit(records([1, 2]), "weibul"), "Did you mean 'weibull'"),
        (lambda: fit(records([1, 2]), "lognormal", shape=2), "Only the Weibull"),
        (lambda: fit(records([1, 2]), confidence=95), "confidence"),
        (lambda: fit(records([1, 2])).b_life(10), "below 1"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
