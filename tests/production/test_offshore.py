"""The paper's plant against values from independent programs."""

import numpy as np
import pandas as pd
import pytest

from tests.production.plants import offshore_tables
from workbench import InputError, data_path, petri, production
from workbench.production.measures import output_rewards

CASES = production.load(data_path("offshore")).cases()
EXACT = {
    "A": (
        772,
        [0.923705, 0.028289, 0.038798, 0.002444, 0.004780, 0.000316, 0.001668],
        [23163.83, 2916487, 6696.573],
    ),
    "C": (
        2624,
        [0.961249, 0.030641, 0.001606, 0.000154, 0.005171, 0.000356, 0.000824],
        [23265.51, 2929577, 6978.598],
    ),
}


@pytest.mark.parametrize("case", EXACT)
def test_exact_cases(case):
    markings, levels, outputs = EXACT[case]
    result = production.availability(CASES[case])
    assert (result.method, result.markings) == ("exact", markings)
    assert result.levels["probability"].tolist() == pytest.approx(levels, abs=5e-7)
    assert result.table["per_day"].tolist() == pytest.approx(outputs, rel=3e-7)
    assert result.table["per_year"].tolist() == pytest.approx(np.multiply(outputs, 365), rel=3e-7)
    assert result.table["availability"]["oil"] == pytest.approx(outputs[0] / 23300, rel=3e-7)


@pytest.mark.parametrize("case", EXACT)
def test_simulation_agrees_with_the_exact_cases(case):
    levels = production.availability(CASES[case], method="simulated", histories=256).levels
    assert (abs(levels["probability"] - EXACT[case][1]) < 4 * levels["standard_error"]).all()


@pytest.mark.parametrize(
    ("case", "full", "outputs"),
    [("B", 0.7714, [22918, 2758e3, 6261]), ("D", 0.8590, [23151, 2788e3, 6926])],
)
def test_cases_with_maintenance(case, full, outputs):
    result = production.availability(CASES[case], histories=1000)
    assert (result.method, result.warnings) == ("simulated", ())
    assert result.levels["probability"]["0"] == pytest.approx(full, abs=0.0012)
    assert result.table["per_day"].tolist() == pytest.approx(outputs, rel=9e-4)
    assert result.table["per_day"]["oil"] == pytest.approx(outputs[0], abs=4)


def test_degraded_repairs_by_the_crew():
    tables = offshore_tables()
    rates = tables["rates"]
    rates.loc[rates["to"] == "new", "crew"] = "corrective"
    rates["during_repair"] = rates["to"] == "new"
    result = production.availability(production.load(tables).cases()["A"])
    assert result.levels["probability"]["0"] == pytest.approx(0.919915, abs=5e-7)


def test_a_preemptive_crew_needs_no_memory():
    assert production.availability(CASES["A"].vary(preemptive=True)).markings == 3**4 * 2**2


@pytest.mark.parametrize(("case", "oil"), [("A", 23186), ("C", 23278)])
def test_table_6_read_with_its_overlap_gives_the_papers_oil(case, oil):
    literal = pd.read_csv(data_path("offshore") / "published" / "table6.csv")
    shares = literal["when"].map(production.availability(CASES[case]).probability)
    assert shares.sum() == pytest.approx(1.001, abs=5e-4)
    assert shares @ [level.outputs[0] for level in CASES[case].levels] == pytest.approx(
        oil, abs=0.5
    )


@pytest.mark.parametrize("case", EXACT)
def test_tables_4_and_6_together_come_close_to_the_paper(case):
    folder, tables = data_path("offshore") / "published", offshore_tables()
    del tables["priorities"]
    rates = tables["rates"].merge(pd.read_csv(folder / "table4.csv"), how="left")
    tables["rates"] = rates.assign(when=rates["when"].where(rates["crew"].notna()), crew=None)
    result = production.availability(production.load(tables).cases()[case])
    shares = pd.read_csv(folder / "table6.csv")["when"].map(result.probability)
    oil, gas, water = shares @ np.array([level.outputs for level in CASES[case].levels])
    paper = pd.read_csv(folder / "results.csv", index_col="case").loc[case]
    assert (round(shares[0], 3), round(oil, -1)) == (paper["level_0"], paper["oil_per_day"])
    assert gas == pytest.approx(paper["gas_per_day"], rel=1e-4)
    assert water == pytest.approx(paper["water_per_day"], rel=3e-4)


def test_the_papers_horizon_is_as_good_as_the_long_run():
    net, rewards = production.to_net(CASES["A"]), output_rewards(CASES["A"])
    from_new = petri.accumulated(net, rewards, 5e5, average=True).table.iloc[0]
    gains = from_new - petri.long_run(net, rewards).table["value"]
    assert gains.tolist() == pytest.approx([0.009, 4.2, 0.017], rel=0.05)


def test_table_6_is_refused_as_a_plants_levels():
    tables = offshore_tables()
    tables["levels"]["when"] = pd.read_csv(data_path("offshore") / "published" / "table6.csv")[
        "when"
    ]
    with pytest.raises(
        InputError, match="'1' and '6' both hold when TCa is failed and TCb is failed"
    ):
        production.load(tables)


def test_the_net_of_a_plant_can_be_saved(tmp_path):
    net = production.to_net(CASES["D"])
    assert petri.load(petri.save(net, tmp_path / "plant.pnml")) == net


def test_a_second_plant_runs_from_its_tables():
    cases = production.load(data_path("offshore_gas_hub")).cases()
    results = {name: production.availability(plant, histories=64) for name, plant in cases.items()}
    gas = {name: result.table["per_day"]["sales gas"] for name, result in results.items()}
    assert gas["B"] < gas["A"] < gas["C"] and gas["B"] < gas["D"] < gas["C"]
    again = production.availability(cases["C"], method="simulated", histories=256).levels
    gaps = abs(again["probability"] - results["C"].levels["probability"])
    assert (gaps < 4 * again["standard_error"]).all()
