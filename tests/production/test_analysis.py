import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.production.plants import frame, pumps, sketches
from workbench import InputError, LimitError, data_path, production
from workbench.production import losses
from workbench.production.levels import daily_outputs

PUMPS = production.load(pumps())
BUNDLED = [production.load(data_path(name)) for name in ("offshore", "offshore_gas_hub")]


def test_two_pumps_by_hand():
    result = production.availability(PUMPS)
    assert result.levels["probability"].tolist() == pytest.approx(np.array([1, 0.2, 0.02]) / 1.22)
    assert result.crews["load"]["fitter"] == pytest.approx(0.22 / 1.22)
    assert result.losses["loss_per_day"].tolist() == pytest.approx([5 / 1.22] * 2)
    assert result.probability("P1.failed and p2") == pytest.approx(0.1 / 1.22)


@settings(max_examples=40)
@given(sketches())
def test_random_plants_against_a_chain_built_directly(sketch):
    levels, load = sketch.solve()
    result = production.availability(sketch.plant())
    assert result.levels["probability"].tolist() == pytest.approx(levels, rel=1e-7)
    assert result.crews["load"]["crew"] == pytest.approx(load, rel=1e-7)
    lost = result.plant.levels[-1].outputs[0] - result.table["per_day"]["oil"]
    assert result.losses["loss_per_day"].sum() == pytest.approx(lost)


@given(st.sampled_from(BUNDLED), st.data())
def test_losses_are_the_mean_over_every_order(plant, data):
    out = data.draw(st.sets(st.integers(0, len(plant.units) - 1), min_size=1, max_size=4))
    states = {unit: data.draw(st.integers(1, len(plant.units[unit].states))) for unit in out}
    expected = np.zeros((len(plant.units), len(plant.products)))
    orders = list(itertools.permutations(out))
    for order in orders:
        steps = np.zeros((len(out) + 1, len(plant.units)), dtype=np.int16)
        for step, unit in enumerate(order):
            steps[step + 1 :, unit] = states[unit]
        expected[list(order)] -= np.diff(daily_outputs(plant, steps), axis=0) / len(orders)
    totals = losses.attributed(plant, steps[-1:], np.ones((1, 1)))
    assert totals.sum(axis=(1, 3)) == pytest.approx(expected, abs=1e-6)
    assert all(not np.delete(totals[unit], state, axis=0).any() for unit, state in states.items())


def test_a_unit_that_changes_nothing_bears_no_loss():
    levels = frame("level when water", ("on", "P1", 100), ("off", "otherwise", 0))
    result = production.availability(production.load(pumps(levels=levels)))
    assert result.losses[["unit", "share"]].values.tolist() == [["P1", 1.0]]


def test_a_rate_with_a_condition():
    tables = pumps()
    tables["rates"]["when"] = ["pump == 2", None]
    levels = production.availability(production.load(tables)).levels["probability"]
    assert levels.tolist() == pytest.approx([1 / 1.2, 0.2 / 1.2, 0])


@pytest.mark.parametrize("preemptive", [False, True])
def test_a_repair_whose_condition_fails_does_not_hold_the_crew(preemptive):
    """The pump can be mended only while the power is on, so the fitter must mend that first."""
    tables = pumps(
        units=frame("unit type", ("P1", "pump"), ("G1", "power")),
        states=frame(
            "type state working",
            *(
                (kind, state, state == "good")
                for kind in ("pump", "power")
                for state in ("good", "bad")
            ),
        ),
        rates=frame(
            "type from to rate_per_hour crew when",
            ("pump", "good", "bad", 1, None, None),
            ("power", "good", "bad", 1, None, None),
            ("pump", "bad", "good", 1, "fitter", "power"),
            ("power", "bad", "good", 1, "fitter", None),
        ),
        levels=frame("level when water", ("on", "pump and power", 1), ("off", "otherwise", 0)),
    )
    result = production.availability(production.load(tables).vary(preemptive=preemptive))
    # By balance, both up : only the pump up : only the power up : neither = 2 : 1 : 3 : 4.
    assert result.levels["probability"]["on"] == pytest.approx(0.2)
    assert result.crews["load"]["fitter"] == pytest.approx(0.8)


def test_a_task_beyond_the_horizon_is_pointed_out():
    result = production.availability(BUNDLED[0], histories=2, hours=10_000)
    assert "not due within the 10,000 h simulated, so cost nothing: type 4" in result.warnings[-1]


def test_a_rare_level_keeps_its_digits():
    levels = production.availability(PUMPS.vary(failure_scale=1e-8)).levels["probability"]
    assert levels["stopped"] == pytest.approx(2e-18, rel=1e-6, abs=0)


def test_without_failures_nothing_is_lost():
    result = production.availability(PUMPS.vary(failure_scale=0))
    assert result.table["availability"]["water"] == 1
    assert result.losses.empty


def test_a_forgotten_repair_is_pointed_out():
    tables = pumps()
    result = production.availability(production.load(tables | {"rates": tables["rates"][:1]}))
    assert result.table["per_day"]["water"] == 0
    assert "never repaired" in result.warnings[0]


def test_intervals_cover_as_often_as_they_claim():
    runs = [
        production.availability(
            PUMPS, method="simulated", histories=45, hours=2e4, seed=seed, confidence=0.8
        ).table.loc["water"]
        for seed in range(80)
    ]
    assert 54 <= sum(run["low"] <= 112 / 1.22 <= run["high"] for run in runs) <= 74


def test_one_seed_gives_one_answer_on_any_workers():
    def run(workers):
        with ThreadPoolExecutor(workers) as pool:
            options = {"histories": 200, "hours": 2e5, "executor": pool}
            return production.availability(PUMPS, method="simulated", **options)

    one, three = run(1), run(3)
    assert one.table.equals(three.table) and one.losses.equals(three.losses)
    assert one.probability("pump == 2").mean == pytest.approx(one.levels["probability"]["full"])


def test_a_level_that_no_history_met_is_not_called_impossible():
    rare = PUMPS.vary(failure_scale=1e-4)
    result = production.availability(rare, method="simulated", histories=4, hours=10)
    assert "rare rather than impossible: reduced, stopped" in result.warnings[0]


def test_a_large_plant_is_simulated():
    count = 40
    tables = pumps(
        failure=0.03,
        units=frame("unit type", *((f"P{n}", "pump") for n in range(count))),
        levels=frame("level when water", *((n, f"pump == {n}", n) for n in range(count + 1))),
    )
    plant = production.load(tables).vary(crew_sizes={"fitter": count}, failure_scale=0.1)
    result = production.availability(plant, histories=32, hours=5000)
    assert result.method == "simulated"
    assert result.table["availability"]["water"] == pytest.approx(1 / 1.03, abs=1e-3)
    with pytest.raises(LimitError, match="max_markings"):
        production.availability(plant, method="exact")


def test_many_units_out_share_equally_with_a_warning():
    tables = pumps(
        repair=0,
        units=frame("unit type", *((f"P{n}", "pump") for n in range(14))),
        levels=frame("level when water", ("on", "pump > 0", 14), ("off", "otherwise", 0)),
    )
    result = production.availability(production.load(tables).vary(preemptive=True))
    assert result.losses["loss_per_day"].tolist() == pytest.approx([1] * 14)
    assert any("share the loss of that time equally" in text for text in result.warnings)


def test_percentiles_of_a_year_against_a_closed_form():
    """One pump that is never repaired delivers for min(T, a year), with T exponential."""
    tables = pumps(failure=1 / 2000, repair=0, units=frame("unit type", ("P1", "pump")))
    result = production.annual_output(production.load(tables), years=1, histories=20_000)
    for name, reached in {"P90": 0.9, "P50": 0.5, "P10": 0.1}.items():
        row = result.table.loc["water", name]
        expected = -2000 * math.log(reached) * 60 / 24
        assert row["output"] == pytest.approx(expected, abs=4 * row["standard_error"])
        assert row["standard_error"] < 0.04 * expected
    assert len(result.years) == 20_000


def test_the_mean_year_agrees_with_the_long_run():
    mean = production.annual_output(PUMPS, years=10, histories=100).table.loc["water", "mean"]
    assert mean["output"] == pytest.approx(365 * 112 / 1.22, abs=4 * mean["standard_error"])


def test_vary_scales_by_unit_or_type_and_leaves_the_original():
    varied = PUMPS.vary(failure_scale={"pump": 2, "P1": 3}, repair_scale=0.5)
    rates = [[change.rate_per_hour for change in unit.changes] for unit in varied.units]
    assert rates == [pytest.approx([0.06, 0.05]), pytest.approx([0.02, 0.05])]
    assert production.load(pumps()) == PUMPS


def test_a_plant_without_tasks_or_standby_has_four_equal_cases():
    assert set(PUMPS.cases().values()) == {PUMPS}


def test_a_dropped_standby_counts_as_not_running():
    tables = pumps(
        units=frame("unit type standby_for", ("P1", "pump", None), ("P2", "pump", "P1")),
        levels=frame(
            "level when water", ("a", "P1", 100), ("b", "P2", 80), ("off", "otherwise", 0)
        ),
    )
    levels = production.availability(production.load(tables).cases()["A"]).levels["probability"]
    assert levels.tolist() == pytest.approx([1 / 1.1, 0, 0.1 / 1.1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PUMPS.vary(failure_scale=-1), "failure_scale must be at least 0"),
        (lambda: PUMPS.vary(repair_scale=math.nan), "finite"),
        (lambda: PUMPS.vary(failure_scale={"pmp": 2}), "Did you mean 'pump'"),
        (lambda: PUMPS.vary(crew_sizes={"fiter": 2}), "Did you mean 'fitter'"),
        (lambda: PUMPS.vary(crew_sizes={"fitter": 0}), "at least 1"),
        (lambda: PUMPS.vary(preemptive="no"), "preemptive"),
        (lambda: production.availability("plant"), "production.load"),
        (lambda: production.availability(PUMPS, method="simulate"), "'simulated'"),
        (lambda: production.availability(PUMPS, histories=1), "histories"),
        (lambda: production.availability(PUMPS).probability("pomp > 1"), "Did you mean 'pump'"),
        (lambda: production.availability(PUMPS).probability("0.5"), "not a condition"),
        (lambda: production.annual_output(PUMPS, years=0), "years"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_large_plants_losses_come_from_a_bounded_record(monkeypatch):
    monkeypatch.setattr(production.analysis, "_MOST_RECORDED", 2e5)
    tables = pumps(
        units=frame("unit type", *((f"P{n}", "pump") for n in range(20))),
        levels=frame("level when water", *((n, f"pump == {n}", n) for n in range(21))),
    )
    plant = production.load(tables).vary(crew_sizes={"fitter": 20})
    result = production.availability(plant, histories=50, hours=2e4)
    assert result.table["per_day"]["water"] == pytest.approx(20 / 1.1, rel=2e-3)
    assert result.losses["loss_per_day"].sum() == pytest.approx(2 / 1.1, rel=0.1)
    assert result.probability("P0").samples == 4
    assert "only 4 histories" in result.warnings[-1]


def test_levels_that_slipped_past_the_loader_are_refused_when_met():
    gapped = replace(PUMPS, levels=PUMPS.levels[:2])
    with pytest.raises(InputError, match="P1 is failed and P2 is failed"):
        production.availability(gapped)
    with pytest.raises(InputError, match="no level holds"):
        production.annual_output(gapped, years=1, histories=4)
