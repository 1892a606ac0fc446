import math

import pandas as pd
import pytest

from tests.supply.lines import frame, one_segment
from workbench import InputError, WorkbenchWarning, data_path, supply


def upland():
    files = data_path("pipeline_upland").glob("*.csv")
    return {file.stem: pd.read_csv(file, dtype=str) for file in files}


def test_the_papers_volumes(paper):
    assert paper.line_fill[0].volume_m3 == pytest.approx(67_499, abs=0.5)
    assert [round(batch.volume_m3) for batch in paper.batches] == [33_784, 33_333, 44_595, 72_189]


def test_rates_are_the_reciprocals_of_mean_times_and_a_case_is_strict_by_default():
    line = supply.load(one_segment())
    assert [(p.failure_rate, p.repair_rate) for p in line.pumps] == [(0.02, 0.05), (0.01, 0.1)]
    assert line.track_last_interval and line.injection_may_stop


def test_the_order_of_rows_along_the_line_does_not_matter_and_a_workbook_reads_alike(tmp_path):
    tables, expected = upland(), supply.load(data_path("pipeline_upland"))
    for name in ("stations", "segments", "batches", "line_fill", "demands"):
        tables[name] = tables[name].iloc[::-1]
    with pd.ExcelWriter(tmp_path / "line.xlsx") as book:
        for name, table in tables.items():
            table.to_excel(book, sheet_name=name, index=False)
    assert supply.load(tables) == supply.load(tmp_path / "line.xlsx") == expected


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("pumps", 0, "mtbf_hours", "-1", "pumps.*row 1.*mtbf_hours"),
        ("pumps", 0, "mtbf_hours", None, "Give mtbf_hours or failure_rate"),
        ("pumps", 0, "mttr_hours", None, "Give mttr_hours or repair_rate"),
        ("pumps", 0, "failure_rate", "0.1", "mtbf_hours is given too"),
        ("pumps", 0, "station", "Lakeside", "drives no segment"),
        ("pumps", 2, "station", "Airport", "no duty pump"),
        ("pumps", 0, "station", "Harbor", "Did you mean 'Harbour'"),
        ("pumps", 0, "name", "None", "stands for no pump"),
        ("segments", 0, "name", "source", "has a column of this name"),
        ("stations", 1, "min_flow_m3_h", "900", "above max_flow"),
        ("stations", 1, "max_outlet_mpa", None, "Only the terminal"),
        ("stations", 4, "max_flow_m3_h", "0", "cannot flow"),
        ("segments", 3, "to", "Harbour", "does not reach"),
        ("segments", 3, "from", "Foothill", "segments.*row 4"),
        ("segments", 0, "min_flow_m3_h", "900", "above the design flow"),
        ("line_fill", 1, "volume_m3", "5000", "the line holds 13,007 m3"),
        ("line_fill", 0, "volume_m3", "50000", "the line holds 13,007 m3"),
        ("line_fill", 0, "volume_m3", None, "No amount"),
        ("batches", 0, "volume_m3", "0", "belongs in line_fill"),
        ("batches", 0, "tonnes", "5", "volume_m3 is given too"),
        ("demands", 0, "station", "Harbour", "source takes no deliveries"),
        ("demands", 0, "product", "Diesel", "already has a demand"),
        ("demands", 0, "volume_m3", "NaN", "demands.*row 1.*volume_m3"),
    ],
)
def test_a_fault_is_named(table, row, column, value, message):
    tables = upland()
    tables[table].loc[row, column] = value
    with pytest.raises(InputError, match=message):
        supply.load(tables)


def test_a_gap_in_the_line_is_refused():
    tables = upland()
    with pytest.raises(InputError, match="No segment leads to Harbour or Foothill"):
        supply.load(tables | {"segments": tables["segments"].drop(1)})


def test_faults_in_given_limits():
    columns = "failed_pumps set segment limit_m3_h"
    with pytest.raises(InputError, match="no pump 'C'"):
        supply.load(one_segment(flow_limits=frame(columns, ("A + C", 1, "Main", 5))))
    with pytest.raises(InputError, match="lacks Plain, Climb, Descent"):
        supply.load(upland() | {"flow_limits": frame(columns, ("none", 1, "Coast", 5))})


def limits(*rows):
    rows = [(failed, number, "Main", limit) for failed, number, limit in rows]
    return frame("failed_pumps set segment limit_m3_h", *rows)


def test_a_given_limit_cannot_override_the_design_flow():
    with pytest.raises(InputError, match=r"(?s)row 1.*limit_m3_h.*design flow of 100"):
        supply.load(one_segment(flow_limits=limits(("none", 1, 120))))


def test_twin_pumps_may_both_be_listed_but_must_agree():
    twins = one_segment()["pumps"].assign(head_m=80)
    line = supply.load(one_segment(pumps=twins, flow_limits=limits(("A", 1, 50), ("B", 1, 50))))
    assert line.given_limits == (((80,), ((50,),)),)
    with pytest.raises(InputError, match="same head as 'A'"):
        supply.load(one_segment(pumps=twins, flow_limits=limits(("A", 1, 50), ("B", 2, 90))))


def test_a_missing_row_of_limits_that_makes_a_failure_help_is_said():
    line = supply.load(one_segment(flow_limits=limits(("none", 1, 100), ("A", 1, 50))))
    for result in supply.flow_limits(line), supply.simulate(line, trials=300):
        assert "heads of 0 m (computed) than with 60 m (given)" in " ".join(result.warnings)


@pytest.mark.parametrize("length_km", [0.9995, 1.0005])
def test_a_line_fill_in_round_figures_keeps_its_amounts(length_km):
    tables = one_segment()
    tables["line_fill"]["volume_m3"] = 1000
    tables["segments"]["length_km"] = length_km
    assert supply.schedule(supply.load(tables)).shortage_m3 == 0


def test_an_interface_that_is_meant_to_start_at_a_station_does():
    tables = upland()
    tables["line_fill"].loc[0, "volume_m3"] = "2335"  # The last segment holds 2,336.1 m3.
    tables["demands"] = tables["demands"].query("product != 'Petrol'")
    line = supply.load(tables)
    assert line.line_fill[0].volume_m3 == 2335 == pytest.approx(line.segments[-1].volume_m3)


def test_a_product_that_is_never_carried_does_not_change_the_limits():
    tables = upland()
    plain = supply.pressure_profile(supply.load(tables)).table
    tables["products"].loc[3] = ["Heavy oil", "990", "380"]
    assert supply.pressure_profile(supply.load(tables)).table.equals(plain)


def test_a_demand_below_one_intervals_minimum_is_said():
    tables = upland()
    tables["demands"].loc[0, "volume_m3"] = "100"
    with pytest.warns(WorkbenchWarning, match="Airport cannot take its 100 m3 of Jet fuel"):
        supply.load(tables)


def test_a_demand_that_the_batches_cannot_meet_is_said():
    demands = frame("station product volume_m3", ("End", "Diesel", 1200), ("End", "Petrol", 900))
    with pytest.warns(WorkbenchWarning) as caught:
        supply.load(one_segment(demands=demands))
    said = " ".join(str(warning.message) for warning in caught)
    assert "cannot meet the demand for Diesel: it is 1,200 m3" in said
    assert "total demand of 2,100 m3" in said and "End cannot take its demand" in said


def test_new_rates_leave_a_pump_that_never_fails(paper):
    rates = [pump.failure_rate for pump in paper.with_settings(failure_rate=0.001).pumps]
    assert rates == [0.001, 0.001, 0.001, 0] * 2
    pumps = frame(
        "name station head_m failure_rate repair_rate",
        ("A", "Source", 100, 0.01, 0.1),
        ("B", "Source", 60, 0, None),
    )
    line = supply.load(one_segment(pumps=pumps)).with_settings(failure_rate=0.02)
    assert [pump.failure_rate for pump in line.pumps] == [0.02, 0]
    with pytest.raises(InputError, match="this pipeline has none"):
        line.with_settings(failure_rate=0).with_settings(failure_rate=0.02)


@pytest.mark.parametrize(
    "change",
    [
        {"failure_rate": -1},
        {"repair_rate": math.nan},
        {"interval_hours": 0},
        {"given_limits": "no"},
    ],
)
def test_a_bad_setting_is_refused(paper, change):
    with pytest.raises(InputError, match=next(iter(change))):
        paper.with_settings(**change)
