import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.supply.inventory_milp import inventory_model, inventory_shortage
from tests.supply.lines import as_outages, frame, one_segment, random_line
from tests.supply.printed_milp import printed_shortage
from workbench import InputError, supply
from workbench.supply.bounds import lower_bounds
from workbench.supply.catalogue import Catalogue
from workbench.supply.corners import attainable
from workbench.supply.diagnosis import short_without_failure
from workbench.supply.model import state_of

TABLE_11 = {"P1-1": "15-25", "P1-2": "17-25"}
HARD = {"P1-1": "11-25", "P1-3": "11-23"}


@pytest.fixture(scope="module")
def table_11(paper):
    return supply.schedule(paper, TABLE_11)


def check_against(milp_shortage, seed):
    pipeline, failed = random_line(seed)
    best = supply.schedule(pipeline, as_outages(failed))
    if best.pipeline != pipeline:
        assert "allowed to stop" in best.warnings[0]
        assert milp_shortage(pipeline, failed).shortage == math.inf
    printed = milp_shortage(best.pipeline, failed).shortage
    assert best.shortage_m3 == pytest.approx(printed, abs=0.2)
    assert best.method == "exact" and supply.replay(best).faults == ()
    catalogue = Catalogue(pipeline)
    numbers = catalogue.numbers(state_of(pipeline, pumps) for pumps in failed)
    capacity = catalogue.limits[numbers].max(axis=1)
    assert lower_bounds(catalogue.problem, capacity[None])[0] <= printed + 0.01


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_random_lines_agree_with_the_printed_milp(seed):
    check_against(printed_shortage, seed)


@pytest.mark.parametrize("seed", range(8))
def test_random_lines_agree_with_the_inventory_form(seed):
    check_against(inventory_shortage, seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(500))
def test_many_random_lines_agree_with_the_printed_milp(seed):
    check_against(printed_shortage, seed)


def test_a_case_worked_by_hand():
    best = supply.schedule(supply.load(one_segment()), {"A": 2})
    assert best.table["delivered_m3"].tolist() == pytest.approx([1000, 500])
    assert best.heads["New"].iloc[-2] == pytest.approx(1000) and best.ps == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("outages", "shortage"),
    [({}, 0), ({"P1-1": "10-25"}, 3088.5), ({"P2-1": range(15, 25)}, 816.5)],
)
def test_reference_shortages(paper, outages, shortage):
    best = supply.schedule(paper, outages)
    assert best.shortage_m3 == pytest.approx(shortage, abs=0.1)
    assert best.gap_m3 <= 1 and supply.replay(best).faults == ()


def test_table_11(table_11):
    assert table_11.ps == pytest.approx(0.9303, abs=1e-6)
    by_station = table_11.table.groupby("station").sum(numeric_only=True)
    equal = [table_11.ps] * 4
    assert (by_station["delivered_m3"] / by_station["demand_m3"]).tolist() == pytest.approx(equal)
    assert table_11.rule_is_optimal


def test_any_station_can_bear_all_of_table_11s_shortage_or_none(table_11):
    ranges = supply.shortage_ranges(table_11).table.query("kind == 'station'")
    assert ranges["least_m3"].tolist() == [0] * 4 and ranges["attained"].all()
    assert ranges["most_m3"].tolist() == pytest.approx([12_818] * 4, abs=1)


@pytest.mark.parametrize(("hours", "ps"), [(8, 0.9678), (8.157, 1)])
def test_strict_with_no_failure(strict, hours, ps):
    best = supply.schedule(strict.with_settings(interval_hours=hours))
    assert best.ps == pytest.approx(ps, abs=5e-5)
    assert any("short with no failure" in warning for warning in best.warnings) == (ps < 1)
    assert supply.replay(best).wrong_product_m3 == 0


def test_only_the_untracked_interval_delivers_the_wrong_product():
    line = supply.load(one_segment()).with_settings(intervals=3, track_last_interval=False)
    demands = ((0, 0), (1400, 0))
    checked = supply.replay(supply.schedule(replace(line, demands_m3=demands)))
    assert checked.faults == () and checked.wrong_product_m3 == pytest.approx(400)
    tracked = replace(line, demands_m3=demands, track_last_interval=True)
    assert supply.schedule(tracked).shortage_m3 == pytest.approx(400)


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        ([100, 100, 0, 100], "Interval 2: the flows fit no set"),
        ([100, 50, 100, 50], "Interval 3: 250 m3 of what End takes is not Diesel"),
        ([100, 50, 50, 120], "outside its range"),
        ([100, 50, 50, 90], "counts 500 m3 of Petrol at End, but its flows give 450"),
        ([100, 50, 100, 100], "more than its demand"),
        ([100, 50, 50, 500], "beyond the last batch"),
    ],
)
def test_the_replay_catches_a_schedule_that_was_tampered_with(flows, message):
    best = supply.schedule(supply.load(one_segment()), {"A": 2})
    assert message in " ".join(
        supply.replay(replace(best, flows=best.flows.assign(Main=flows))).faults
    )


@pytest.mark.parametrize("seed", [0, 10, 14, 17])
def test_rules_and_ranges_agree_with_the_inventory_form(seed):
    pipeline, failed = random_line(seed)
    best = supply.schedule(pipeline, as_outages(failed))
    model, short = inventory_model(best.pipeline, failed)
    model.addConstr(model.qsum(short.values()) <= best.shortage_m3 + 0.01)
    names, demands = [station.name for station in pipeline.stations], np.sum(pipeline.demands_m3, 1)
    own = {
        i: model.qsum(v for key, v in short.items() if key[0] == i) for i in range(1, len(names))
    }
    assert len(own) > 1 and best.shortage_m3 > 1

    def least(objective):
        model.minimize(objective)
        return model.getObjectiveValue()

    ranges = supply.shortage_ranges(best).table.set_index("name")
    ends = [least(own[1]), -least(-own[1])]
    assert ranges.loc["N1", ["least_m3", "most_m3"]].tolist() == pytest.approx(ends, abs=1)
    first = supply.schedule(pipeline, as_outages(failed), rule="upstream").table
    assert first.query("station == 'N1'")["shortage_m3"].sum() == pytest.approx(ends[0], abs=1)
    level = model.addVariable()
    for i, shortage in own.items():
        model.addConstr(shortage * (demands.sum() / demands[i]) <= level)
    ours = best.table.groupby("station")["shortage_m3"].sum() * demands.sum() / demands[1:]
    assert ours.max() == pytest.approx(least(level), abs=1)


@pytest.mark.parametrize("outages", [{"P1-1": "10-25"}, {"P1-1": "19-25", "P2-1": "19-25"}])
def test_rounding_neither_stalls_a_priority_rule_nor_proves_a_poor_plan(paper, outages):
    best = supply.schedule(paper, outages, rule="downstream")
    assert best.rule_is_optimal and supply.replay(best).faults == ()
    assert set(best.table.query("shortage_m3 > 0")["station"]) == {"DS1"}


def test_a_shortage_with_no_failure_is_not_asserted_until_it_is_proven(paper):
    assert "may be short" in short_without_failure(Catalogue(paper), 500.0, 0.0)[0]


def test_a_search_that_is_cut_short_reports_its_gap(paper):
    best = supply.schedule(paper, {"P1-1": "10-25"}, max_solves=1)
    assert best.shortage_m3 - best.gap_m3 <= 3088.6 and best.shortage_m3 >= 3088.4
    line = paper.with_settings(injection_may_stop=True, interval_hours=7)
    best = supply.schedule(line, max_solves=1)
    assert (best.method == "bounded") == (best.gap_m3 > 1)


def test_the_reasons_for_a_shortage_with_no_failure():
    demands = frame("station product volume_m3", ("End", "Diesel", 990), ("End", "Petrol", 900))
    blocked = supply.schedule(supply.load(one_segment(demands=demands)))
    assert "Diesel blocks the line: 1,000.00 m3" in blocked.warnings[0]
    hurried = supply.schedule(supply.load(one_segment()).with_settings(interval_hours=4))
    assert "Main can carry 1,600 m3 within the horizon" in hurried.warnings[0]
    tables = one_segment()
    tables["stations"].loc[0, "min_flow_m3_h"] = 60
    coarse = supply.load(tables).with_settings(interval_hours=20, injection_may_stop=False)
    said = " ".join(supply.schedule(coarse).warnings)
    assert "allowed to stop" in said and "Use more and shorter intervals" in said


@pytest.mark.parametrize(
    ("rule", "message"),
    [("equals", "Did you mean 'equal'"), (["DS5"], "No station"), (["DS1", "ds1"], "twice")],
)
def test_a_bad_rule(paper, rule, message):
    with pytest.raises(InputError, match=message):
        supply.schedule(paper, rule=rule)


@given(st.data())
def test_attainable_limits_allow_exactly_the_flows_that_the_stations_can_take(paper, data):
    def falling():
        return sorted(data.draw(st.lists(st.integers(0, 7), min_size=4, max_size=4)))[::-1]

    least = np.array([0, *data.draw(st.lists(st.integers(0, 4), min_size=3, max_size=3)), 0.0])
    problem = replace(Catalogue(paper).problem, station_min=least)
    limits = np.array([[falling() for _ in range(3)]], dtype=float)
    flows = np.indices([8] * 4).reshape(4, -1).T
    taken = -np.diff(flows)
    flows = flows[((taken == 0) | (taken >= least[1:-1])).all(axis=1), None]
    before, after = (
        (flows <= sets[0]).all(axis=2).any(axis=1) for sets in (limits, attainable(problem, limits))
    )
    assert (before == after).all()


def test_a_shortage_well_above_the_quick_bound_is_soon_proven(paper):
    best = supply.schedule(paper, HARD, max_solves=4000)
    assert best.shortage_m3 == pytest.approx(11_511.3, abs=0.1) and best.method == "exact"
    assert supply.replay(best).faults == ()
