import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from workbench.reliability.life_data import fit, kaplan_meier, records
from workbench.reliability.life_data.nonparametric import _turnbull, plotting_positions

ROWS = st.lists(
    st.tuples(st.integers(1, 12), st.booleans(), st.integers(1, 4)), min_size=1, max_size=15
)


@given(ROWS)
@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_kaplan_meier_and_its_interval_agree_with_scipy(rows):
    times, failed, counts = map(np.array, zip(*rows, strict=True))
    table = kaplan_meier(records(times, failed, counts=counts)).table
    sample = stats.CensoredData.right_censored(times.repeat(counts), ~failed.repeat(counts))
    curve = stats.ecdf(sample).sf
    band = curve.confidence_interval(method="log-log")
    alive = table[table.reliability > 0]
    assert table.reliability.to_numpy() == pytest.approx(curve.evaluate(table.time))
    assert alive.low.to_numpy() == pytest.approx(band.low.evaluate(alive.time))
    assert alive.high.to_numpy() == pytest.approx(band.high.evaluate(alive.time))


def test_a_unit_is_at_risk_only_after_its_entry():
    data = records([2, 4, 5, 6], [1, 1, 0, 0], entries=[0, 0, 2, 3])
    table = kaplan_meier(data).table
    assert table.at_risk.tolist() == [2, 3]
    assert table.reliability.tolist() == pytest.approx([1 / 2, 1 / 3])


def test_an_emptied_risk_set_is_reported():
    curve = kaplan_meier(records([2, 9], entries=[1, 5]))
    assert "starts there" in curve.warnings[0]
    assert "before others entered" in curve.warnings[1]


@given(ROWS, st.booleans())
def test_turnbull_reduces_to_kaplan_meier_on_exact_ages(rows, late):
    times, failed, counts = map(np.array, zip(*rows, (13, False, 5), strict=True))
    entries = np.where(late & (times % 2 == 0), times // 2, 0)
    data = records(times, failed, counts=counts, entries=entries)
    table, settled = _turnbull(data)
    expected = kaplan_meier(data).table
    assert settled
    assert table.time.tolist() == expected.time.tolist()
    assert table.reliability.tolist() == pytest.approx(expected.reliability.tolist(), abs=1e-4)


def test_turnbull_shares_out_overlapping_intervals():
    # The likelihood is p^3 (1 - p) on the spans (1, 2] and (3, 4]; the wide row adds nothing.
    data = records([0, 1, 3, 0], interval_ends=[2, 3, 4, 9], counts=[1, 2, 1, 7])
    table = kaplan_meier(data).table
    assert table[["after", "time"]].to_numpy().tolist() == [[1, 2], [3, 4]]
    assert table.reliability.tolist() == pytest.approx([0.25, 0], abs=1e-6)


def test_inspection_data_give_the_share_found_failed():
    data = records([0, 5, 9], interval_ends=[5, 9, math.inf], counts=[2, 3, 5])
    assert plotting_positions(fit(data)).unreliability.tolist() == pytest.approx([0.2, 0.5])


def test_points_adjusted_for_covariates_and_late_entry_lie_on_the_fitted_line():
    random = np.random.default_rng(3)
    load = random.uniform(0, 2, 4000)
    lives = np.sqrt(0.5 + random.exponential(size=4000) / np.exp(load - 1))
    found = fit(records(lives, entries=np.full(4000, math.sqrt(0.5)), covariates={"load": load}))
    points = plotting_positions(found)
    line = found.law_at(found.typical).unreliability(points.time)
    assert np.abs(points.unreliability - line).max() < 0.04
