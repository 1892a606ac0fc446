import contextlib

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.production.plants import frame, offshore_tables, pumps
from workbench import InputError, WorkbenchError, data_path, production

OFFSHORE = production.load(data_path("offshore"))


def edited(table, row, column, value):
    tables = offshore_tables()
    if column not in tables[table]:
        tables[table][column] = None
    tables[table].loc[row, column] = value
    return tables


def test_a_workbook_reads_like_the_folder(tmp_path):
    with pd.ExcelWriter(tmp_path / "plant.xlsx") as book:
        for file in data_path("offshore").glob("*.csv"):
            pd.read_csv(file).to_excel(book, sheet_name=file.stem.title(), index=False)
    assert production.load(tmp_path / "plant.xlsx") == OFFSHORE


def test_tables_saved_in_another_locale(tmp_path):
    for file in data_path("offshore").glob("*.csv"):
        table = pd.read_csv(file).assign(comment="café")
        table = table[table.columns[::-1]].rename(columns=str.upper)
        table.to_csv(tmp_path / file.name, sep=";", decimal=",", index=False, encoding="utf-16")
    assert production.load(tmp_path) == OFFSHORE


def test_names_in_any_case_and_products_with_their_unit():
    tables = edited("tasks", 0, "applies_to", "tc, tg")
    tables["levels"]["when"] = tables["levels"]["when"].str.lower()
    tables["levels"] = tables["levels"].rename(columns={"oil": "Oil (m3/d)"})
    tables["rates"]["to"] = tables["rates"]["to"].str.title()
    assert production.load(tables) == OFFSHORE


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("rates", 0, "rate_per_hour", "-1", "at least 0"),
        ("rates", 0, "rate_per_hour", "NaN", "number"),
        ("rates", 0, "to", "faild", "Did you mean 'failed'"),
        ("rates", 0, "to", "new", "state that is left"),
        ("rates", 4, "to", "failed", "listed twice"),
        ("rates", 0, "crew", "corrective", "worse state needs no crew"),
        ("rates", 1, "crew", "corective", "Did you mean 'corrective'"),
        ("rates", 1, "during_repair", "no", "is the repair"),
        ("rates", 0, "when", "TC >", "ends too soon"),
        ("states", 0, "working", "no", "best to worst"),
        ("states", 5, "state", "NEW", "already"),
        ("states", 5, "state", "maintenance", "built in"),
        ("units", 3, "unit", "TCa", "TCa"),
        ("units", 3, "unit", "tc", "also count other units"),
        ("units", 6, "standby_for", "TGa; TGx", "'TGx' is no unit or type"),
        ("units", 6, "standby_for", "TGc", "no duty unit"),
        ("units", 0, "idle_factor", "0.5", "Only a standby"),
        ("crews", 0, "size", "0", "at least 1"),
        ("priorities", 0, "applies_to", "pump", "no unit or type"),
        ("priorities", 0, "applies_to", ";", "empty"),
        ("priorities", 1, "state", "degraded", "waits for a crew"),
        ("tasks", 0, "period_hours", "0", "above 0"),
        ("levels", 0, "when", "TEG and TD == 2", "'TD' is no unit"),
        ("levels", 0, "when", "TC.failed == 0", "depends on what runs"),
        ("levels", 6, "when", "TEG", "both hold when every unit is as new"),
        ("levels", 1, "gas", "lots", "number"),
    ],
)
def test_a_fault_is_refused_at_its_cell(table, row, column, value, message):
    with pytest.raises(InputError, match=message) as caught:
        production.load(edited(table, row, column, value))
    fault = caught.value.faults[0]
    assert table in fault.file and fault.row is not None and fault.column == column


def test_all_faults_of_a_stage_come_at_once():
    tables = edited("rates", 0, "to", "x")
    tables["tasks"].loc[0, "applies_to"] = "y"
    tables["levels"].loc[0, "when"] = "z"
    with pytest.raises(InputError) as caught:
        production.load(tables)
    assert [fault.value for fault in caught.value.faults] == ["x", "y", "z"]


def test_a_gap_between_levels_comes_with_its_simplest_example():
    with pytest.raises(InputError, match=r"No level holds when TEG is failed\."):
        production.load(edited("levels", 6, "when", "TC == 0 or TG == 0"))


def test_a_gap_among_many_named_units_is_found():
    names = [f"P{n}" for n in range(30)]
    levels = frame("level when water", ("on", f"{' + '.join(names)} >= 28", 1))
    with pytest.raises(InputError, match="No level holds"):
        production.load(
            pumps(units=frame("unit type", *((n, "pump") for n in names)), levels=levels)
        )


def test_a_state_that_nothing_leads_to():
    tables = pumps()
    with pytest.raises(InputError, match="No rates lead here"):
        production.load(tables | {"rates": tables["rates"][1:]})


def test_a_product_needs_its_column():
    with pytest.raises(InputError, match="sand"):
        production.load(pumps(products=frame("product unit", ("water", "m3"), ("sand", "t"))))


def test_a_name_with_a_sign_gets_a_hint_on_quotes():
    tables = pumps(units=frame("unit type", ("P-1", "pump")))
    tables["levels"] = frame("level when water", ("on", "P-1", 1), ("off", "otherwise", 0))
    with pytest.raises(InputError, match="in quotes: 'P-1'"):
        production.load(tables)
    tables["levels"].loc[0, "when"] = "'P-1'"
    assert production.availability(production.load(tables)).levels["probability"]["off"] > 0


def test_standbys_that_partly_overlap():
    with pytest.raises(InputError, match="not the same ones"):
        production.load(edited("units", 3, "standby_for", "TGa"))


@settings(max_examples=40)
@given(st.data())
def test_any_edit_gives_a_plant_or_our_own_error(data):
    tables = offshore_tables()
    words = sorted({str(cell) for table in tables.values() for cell in table.to_numpy().flat})
    for _ in range(data.draw(st.integers(1, 2))):
        table = tables[data.draw(st.sampled_from(sorted(tables)))]
        row, column = (data.draw(st.integers(0, size - 1)) for size in table.shape)
        table.iat[row, column] = data.draw(st.none() | st.sampled_from(words) | st.text(max_size=4))
    with contextlib.suppress(WorkbenchError):
        assert all(
            production.to_net(plant).places for plant in production.load(tables).cases().values()
        )


@pytest.mark.parametrize("names", [("P-1", "P-2"), ("1", "2")])
def test_a_tag_is_never_read_as_arithmetic(names):
    def tables(when):
        return {
            "states": frame("type state working", ("P", "ok", "yes"), ("P", "out", "no")),
            "rates": frame(
                "type from to rate_per_hour", ("P", "ok", "out", 1), ("P", "out", "ok", 9)
            ),
            "units": frame("unit type", *((name, "P") for name in names)),
            "crews": frame("crew size", ("fitters", 1)),
            "products": frame("product unit", ("oil", "m3")),
            "levels": frame("level when oil", ("on", when, 1), ("off", "otherwise", 0)),
        }

    with pytest.raises(InputError, match=f"in quotes: '{names[0]}'"):
        production.load(tables("{} or {}".format(*names)))
    for when in ("'{}' or '{}'".format(*names), "P >= 1"):
        result = production.availability(production.load(tables(when)))
        assert result.table["availability"]["oil"] == pytest.approx(0.99)
        assert "No repair names a crew" in result.warnings[0]
