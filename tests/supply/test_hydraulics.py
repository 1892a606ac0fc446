import math
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from workbench import InputError, LimitError, data_path, supply


def error_from_table_8(pipeline):
    table_8 = pd.read_csv(data_path("pipeline/published/table_8.csv"), index_col=["state", "set"])
    ours = supply.flow_limits(pipeline.with_settings(given_limits=False)).table
    return (ours.set_index(["state", "set"]).loc[table_8.index, table_8.columns] - table_8).abs()


def test_table_8(paper, strict):
    assert error_from_table_8(paper).max(axis=None) <= 1.6
    assert 50 < error_from_table_8(strict).max(axis=None) <= 63


def test_given_limits_replace_only_their_own_states(paper):
    limits = supply.flow_limits(paper)
    sources = limits.table.groupby("source")["state"].nunique().to_dict()
    assert sources == {"given": 8, "computed": 17}
    assert any("more than the pumps give" in warning for warning in limits.warnings)


def test_friction_is_darcy_weisbach_with_blasius(paper):
    table = supply.pressure_profile(paper, 600).table
    speed = 600 / 3600 / (math.pi / 4 * 0.4922**2)
    factor = 0.3164 / (speed * 0.4922 / 6.11e-6) ** 0.25
    pascals = 845 * (factor * 130_400 / 0.4922 * speed**2 / 2 + 9.8 * 2)
    loss = table.loc["IS", "outlet_mpa"] - table.loc["DS1", "inlet_mpa"]
    assert loss == pytest.approx(pascals / 1e6, rel=0.005)


UPLAND = supply.load(data_path("pipeline_upland"))


@given(st.sets(st.sampled_from([pump.name for pump in UPLAND.pumps[1:4]]), max_size=2))
def test_the_end_to_end_limit_is_where_the_exact_pressure_runs_out(failed):
    def margin(flow):
        table = supply.pressure_profile(UPLAND, flow, failed=failed).table
        return (table["inlet_mpa"] - table["min_inlet_mpa"]).iloc[1:].min()

    limit = supply.pressure_profile(UPLAND, failed=failed).table["flow_m3_h"].min()
    exact = brentq(margin, 0, 480)
    assert exact - 0.3 <= limit <= exact


def test_flows_outside_the_regime_or_the_pressure_are_said(paper):
    assert supply.pressure_profile(paper, 500).warnings == ()
    assert "Reynolds number in DS1-DS2 is 2,352" in supply.pressure_profile(paper, 20).warnings[0]
    too_fast = " ".join(supply.pressure_profile(paper, 1100).warnings)
    assert "cannot carry these flows: DS3" in too_fast and "outside the range" in too_fast


def test_a_line_that_cannot_flow_is_said():
    stations = tuple(
        replace(one, elevation_m=1500) if one.name == "Plateau" else one for one in UPLAND.stations
    )
    line = replace(UPLAND, stations=stations)
    assert "cannot flow to its terminal" in supply.flow_limits(line).warnings[-1]
    with pytest.raises(InputError, match="cannot flow even with every pump working: Climb"):
        supply.simulate(line, trials=10)


def test_bad_arguments(paper):
    with pytest.raises(LimitError, match="25 states"):
        supply.flow_limits(paper, max_states=10)
    for flows, message in ([1, 2], "4 segments"), ([1, 2, 3, 4], "not rise"), (-1, "at least 0"):
        with pytest.raises(InputError, match=message):
            supply.pressure_profile(paper, flows)
    with pytest.raises(InputError, match="Did you mean 'P1-1'"):
        supply.pressure_profile(paper, failed="P1-11")
    with pytest.raises(InputError, match=r"supply\.load"):
        supply.flow_limits("data/pipeline")
