import math

import numpy as np
import pytest
from scipy import integrate, stats

from tests.reliability.enumeration import close
from workbench.core.errors import InputError, LimitError
from workbench.reliability import (
    Exponential,
    Fixed,
    Lognormal,
    Weibull,
    component,
    copies,
    cut_sets,
    hazard,
    mttf,
    parallel,
    reliability,
    series,
    standby,
    unreliability,
)

TIMES = np.array([0, 1e-7, 0.01, 1, 5, 60])
UNIT = component("unit", Exponential(1))


def group(*laws, **options):
    return standby((component(f"m{n}", law) for n, law in enumerate(laws)), **options)


def assert_follows(system, law, rtol, times=TIMES):
    table = reliability(system, times).table
    np.testing.assert_allclose(table["unreliability"], law.cdf(times), rtol=rtol)
    np.testing.assert_allclose(table["reliability"], law.sf(times), rtol=rtol)


def test_like_exponentials_are_erlang():
    assert_follows(standby(copies(UNIT, 4)), stats.gamma(4), 1e-12)


def test_convolution_of_gammas_is_gamma():
    system = group(stats.gamma(0.4), stats.gamma(2), stats.gamma(0.7))
    law = stats.gamma(3.1)
    assert_follows(system, law, 1e-8)
    assert hazard(system, 2).value == close(law.pdf(2) / law.sf(2), 1e-8)


def test_stiff_and_nearly_equal_rates():
    stiff = group(Exponential(1e6), Exponential(1e-6))
    assert reliability(stiff, 1e6).value == close(math.exp(-1) / (1 - 1e-12))
    assert_follows(group(Exponential(1), Exponential(1 + 1e-13)), stats.gamma(2), 1e-10)


@pytest.mark.parametrize("law", [Exponential(1), Weibull(1, 1)])
def test_a_failed_switch_ends_the_block(law):
    expected = math.exp(-2) * (1 + 0.9 * 2 + (0.9 * 2) ** 2 / 2)
    assert reliability(group(law, law, law, switch_reliability=0.9), 2).value == close(
        expected, 1e-9
    )


def test_warm_standby_between_cold_and_parallel():
    expected = math.exp(-2) * (1 + (1 - math.exp(-0.3 * 2)) / 0.3)
    assert reliability(standby(copies(UNIT, 2), dormant_rate=0.3), 2).value == close(expected, 1e-9)
    hot, together = standby(copies(UNIT, 3), dormant_rate=1), parallel(copies(UNIT, 3))
    for measure in (reliability, unreliability, hazard):
        np.testing.assert_allclose(measure(hot, TIMES).value, measure(together, TIMES).value, 1e-8)


def test_unlike_members_against_quadpack():
    first, spare = Weibull(2.5, 3), Lognormal(0.2, 0.6)
    expected, _ = integrate.quad(lambda u: first.density(u) * spare.unreliability(4 - u), 0, 4)
    assert unreliability(group(first, spare), 4).value == close(expected, 1e-8)


def test_means_add_even_for_narrow_peaks_and_whole_diagrams():
    narrow = Lognormal(1, 0.002)
    assert mttf(group(narrow, Weibull(0.7, 2))).value == close(
        narrow.mean + Weibull(0.7, 2).mean, 1e-8
    )
    nested = standby(parallel(copies(UNIT, 2)), group(Exponential(2), Exponential(4)))
    assert mttf(nested).value == close(1.5 + 0.5 + 0.25, 1e-8)


def test_bounded_lifetimes():
    pair = group(stats.uniform(0, 10), stats.uniform(0, 10))
    assert_follows(pair, stats.triang(0.5, scale=20), 1e-7, np.array([1e-8, 3, 12, 19, 30]))
    assert hazard(pair, 19).value == close(2, 1e-7)


def test_a_distant_bound_costs_the_tail_no_digits():
    pair = group(stats.truncexpon(1e6), stats.truncexpon(1e6))
    assert hazard(pair, 45).value == close(45 / 46, 1e-7)


@pytest.mark.slow
def test_the_mean_lives_of_bounded_members_add_up():
    either = parallel(copies(component("short", stats.uniform(0, 3)), 2))
    others = [component("peaked", stats.triang(0.5, scale=4)), UNIT]
    assert mttf(standby(either, *others)).value == close(2 + 2 + 1, 1e-8)


def test_a_spare_that_may_not_start():
    spare = series(component("start", Fixed(unreliability=0.2)), component("run", Exponential(1)))
    for members in ((UNIT, spare), (spare, UNIT)):
        assert reliability(standby(members), 2).value == close(math.exp(-2) * (1 + 0.8 * 2), 1e-9)


def test_counts_as_one_item():
    system = series(standby(copies(UNIT, 2)), UNIT)
    assert set(cut_sets(system).sets) == {
        frozenset({"unit"}),
        frozenset({"standby(unit 1, unit 2)"}),
    }


def test_sharing_and_size_are_refused():
    a, b = copies(UNIT, 2)
    for system in (
        standby(a, a),
        series(standby(a, b), a),
        standby(series(a, UNIT), series(b, UNIT)),
    ):
        with pytest.raises(InputError, match="shares a component"):
            reliability(system, 1)
    with pytest.raises(LimitError, match="at most 50"):
        reliability(standby(copies(UNIT, 51)), 1)


def test_failure_free_times_add_up_in_cold_standby():
    first = component("first", stats.gamma(2, 30, 100))
    spare = component("spare", stats.gamma(a=1.5, loc=50, scale=100))
    pair, times = standby(first, spare, switch_reliability=0.9), [0, 30, 60, 81, 900]
    expected = 0.1 * stats.gamma(2, 30, 100).cdf(times) + 0.9 * stats.gamma(3.5, 80, 100).cdf(times)
    np.testing.assert_allclose(unreliability(pair, times).value, expected, rtol=1e-7)
    assert mttf(pair).value == pytest.approx(230 + 0.9 * 200)
