"""The gas-leak case of Montecchi and others (2016)."""

import math

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.integrate import quad

from workbench import barriers, data_path

SITE = barriers.load(data_path("work_permit"))
METRICS = ("late_X1", "late_X2", "undetected_X1", "undetected_X2")
FIGURE_13 = {
    "none": (1.763662e-05, 7.246621e-05, 1.670864e-08, 1.670864e-08),
    "A": (2.436908e-05, 7.246621e-05, 2.461847e-08, 2.461847e-08),
    "B": (9.386481e-05, 7.246621e-05, 3.403146e-06, 3.403146e-06),
    "C": (1.763662e-05, 1.862045e-04, 1.411527e-07, 1.411527e-07),
}


def variant(sensor, rate=2.85e-5):
    site = SITE.with_permit("WP2", isolates=[] if sensor == "none" else sensor)
    return site.with_record("C", failure_rate_per_hour=rate)


@pytest.mark.parametrize("method", ["auto", "net"])
@pytest.mark.parametrize("sensor", FIGURE_13)
def test_figure_13(sensor, method):
    risk = barriers.evaluate(variant(sensor), "WP1", method=method)
    assert [risk[name] for name in METRICS] == pytest.approx(FIGURE_13[sensor], rel=5e-7, abs=0)
    assert risk.method == "exact"


def test_figures_14_and_15():
    assert barriers.evaluate(variant("none", 2.85e-4), "WP1")["late_X2"] == pytest.approx(
        2.512e-4, rel=2e-4
    )
    assert barriers.evaluate(variant("B", 2.85e-6), "WP1")["undetected_X1"] == pytest.approx(
        3.671e-7, rel=2e-4
    )


def test_every_published_verdict():
    file = data_path("work_permit") / "published" / "verdicts.csv"
    for row in pd.read_csv(file, keep_default_na=False).itertuples():
        risk = barriers.evaluate(variant(row.isolated, row.lambda_c), "WP1")
        above = "; ".join(risk.table.index[risk.table["status"] == "above"])
        assert (risk.verdict, above) == (row.verdict, row.above)


def test_figure_12_has_21_instances():
    model = barriers.compose(SITE, "WP1")
    assert len(model.instances) == 21
    assert model.counts == {
        "EventOccurrence": 2,
        "GenericComponent": 4,
        "Detector": 8,
        "Timeline": 4,
        "Disabler": 3,
    }
    assert (model.start_hour, model.end_hour) == (8000, 8012)


def test_the_second_case_uses_the_other_three_templates():
    model = barriers.compose(barriers.load(data_path("work_permit_fire")), "WP-101")
    assert {"EventRecovery", "ConditionChecker", "ConsumableBarrier"} <= set(model.counts)


def undetected_by_scipy(rate_c, hours, start, length, as_new):
    def omission(rate, age, share):
        return share * -math.expm1(-rate * age)

    def density(t):
        b = omission(1.14e-6, t - start - length if as_new and t > start else 3600 + t, 0.6)
        b = 1 if start <= t < start + length else b
        others = omission(9.14e-5, 8000 + t, 0.99) * omission(rate_c, 6000 + t, 0.4)
        return 2.5e-5 * math.exp(-2.5e-5 * t) * 0.7 * b * others

    cuts = sorted({0, hours, min(start, hours), min(start + length, hours)})
    pieces = zip(cuts[:-1], cuts[1:], strict=True)  # noqa: RUF007
    return sum(quad(density, a, b, epsabs=0, epsrel=1e-12, limit=200)[0] for a, b in pieces)


quarters = st.integers(0, 80).map(lambda count: count / 4)


@given(st.sampled_from([0, 1e-9, 2.85e-5, 1, 1e6]), quarters, quarters, quarters, st.booleans())
@example(2.85e-5, 0, 4, 6, False)
@example(2.85e-5, 12, 4, 0, False)
@example(2.85e-5, 12, 10, 6, True)
@example(2.85e-5, 12, 12, 6, False)
@example(2.85e-5, 1e6, 0, 1e3, True)
def test_any_hours_agree_with_adaptive_integration(rate, hours, start, length, as_new):
    site = variant("B", rate).with_permit("WP1", hours=hours)
    begins = site.permits["WP1"].start
    site = site.with_permit("WP2", start=begins, shift_hours=start, hours=length, as_new=as_new)
    expected = undetected_by_scipy(rate, hours, start, length, as_new)
    assert barriers.decide(site, "WP1")["undetected_X1"] == pytest.approx(expected, rel=1e-9, abs=0)
