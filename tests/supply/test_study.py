import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from tests.supply.lines import one_segment, random_line
from workbench import InputError, LimitError, data_path, supply
from workbench.supply import catalogue, trials

SMALL = supply.load(one_segment())


@pytest.fixture(scope="module")
def study(paper):
    return supply.simulate(paper)


def test_the_papers_reference_values(study):
    assert study.p_shortfall.low < 0.01241 < study.p_shortfall.high
    assert study.mean_ps.low < 0.999808 < study.mean_ps.high
    assert study.nominal_ps == 1 and study.max_gap_m3 <= 1 and study.method == "simulated"
    short = study.trajectories.query("shortage_m3 > 1")
    steps = short.groupby(short["ps"].round(5))["trials"].sum().nlargest(2).index
    assert steps.tolist() == [0.98321, 0.99556]
    assert study.searches < len(study.trajectories) / 10


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["equal", "upstream", "downstream"])
def test_every_rule_is_proven_on_the_papers_case(study, rule):
    assert supply.allocate(study, rule=rule).products_proven > 0.998


@pytest.mark.slow
def test_the_reference_shortage_in_tonnes(study):
    whole = supply.allocate(study).table.loc["PS", "line"]
    assert whole["demand_t"] - whole["mean_t"] == pytest.approx(26.1, abs=2)


@pytest.mark.slow
def test_the_strict_reference_value(strict):
    study = supply.simulate(strict.with_settings(interval_hours=8.2))
    assert study.p_shortfall.mean == pytest.approx(0.010, abs=0.001) and study.max_gap_m3 <= 1


def exact_shortage(line):
    """The mean shortage of the one-segment line, over every path of its pumps, by hand.

    The diesel goes as fast as it can, and petrol follows from the next interval.
    """
    limits, mean = {(0, 0): 500, (1, 0): 250, (0, 1): 400, (1, 1): 0}, 0
    for path in product(limits, repeat=3):
        probability, diesel, petrol, path = 1, 1000, 1000, [(0, 0), *path]
        for index, pump in enumerate(line.pumps):
            fails, returns = 5 * pump.failure_rate, 5 * pump.repair_rate
            steps = [[1 - fails, fails], [returns, 1 - returns]]
            probability *= np.prod([steps[path[k][index]][path[k + 1][index]] for k in range(3)])
        for state in path:
            petrol -= 0 if diesel else limits[state]
            diesel = max(diesel - limits[state], 0)
        mean += probability * (diesel + petrol)
    return mean


def test_the_mean_and_the_improvements_agree_with_enumeration():
    study, (a, b) = supply.simulate(SMALL, trials=50_000, confidence=0.999), SMALL.pumps
    assert study.mean_shortage_m3.low < exact_shortage(SMALL) < study.mean_shortage_m3.high
    cuts = supply.improvements(study).table.set_index(["measure", "where"])
    better = {
        ("never fails", "A"): (replace(a, failure_rate=0), b),
        ("repair time × 0.5", "B"): (a, replace(b, repair_rate=0.2)),
    }
    for measure, pumps in better.items():
        exact = exact_shortage(SMALL) - exact_shortage(replace(SMALL, pumps=pumps))
        assert 0 < cuts.loc[measure, "low"] < exact < cuts.loc[measure, "high"]
    assert cuts.index[0] == ("a spare of 100 m", "Source")


@pytest.mark.parametrize("seed", [6, 10])
def test_reused_plans_and_proofs_give_what_each_trial_gives_alone(seed):
    study = supply.simulate(random_line(seed)[0], trials=25)
    alone = [supply.schedule(study.pipeline, study.outages(trial)) for trial in range(25)]
    assert study.mean_shortage_m3.mean == pytest.approx(
        np.mean([one.shortage_m3 for one in alone]), abs=0.02
    )
    shares = supply.allocate(study)
    assert shares.products_proven == 1
    for indicator, column in ("DS", "station"), ("RS", "product"):
        sums = pd.concat([one.table for one in alone]).groupby(column).sum(numeric_only=True)
        expected = (sums["delivered_m3"] / sums["demand_m3"]).to_dict()
        assert shares.table.loc[indicator, "mean"].to_dict() == pytest.approx(expected, abs=0.003)
    assert (shares.frequencies.sum() == 25).all()
    assert (shares.distribution.groupby("name")["cumulative_probability"].max() == 1).all()


def test_a_station_with_priority_is_better_served(paper):
    study = supply.simulate(paper, trials=300)
    table = supply.allocate(study, rule=["DS4"]).table["mean"]
    assert table["DS", "DS4"] == 1 > table["PS", "line"] > table["DS", "DS1"]


def test_a_second_pipeline_runs_from_its_tables():
    study = supply.simulate(supply.load(data_path("pipeline_upland")), trials=300)
    assert study.nominal_ps == 1 and study.p_shortfall.mean > 0 and study.max_gap_m3 <= 1
    worst = supply.schedule(study.pipeline, study.outages(study.trajectories["first_trial"][0]))
    assert worst.ps == pytest.approx(study.trajectories["ps"][0], abs=1e-6)
    assert supply.replay(worst).faults == ()


def test_gaps_give_ranges_that_hold_the_truth(paper):
    line = paper.with_settings(failure_rate=0.002)
    rough, full = (supply.simulate(line, trials=80, max_solves=n) for n in (100, 50_000))
    assert rough.method == "bounded" and rough.max_gap > 0 and "unproven" in rough.warnings[0]
    assert rough.mean_ps.mean < full.mean_ps.mean <= rough.table.loc["mean_ps", "best_case"] + 1e-9
    shares = supply.allocate(rough, max_solves=1)
    assert shares.stations_proven < 1 and shares.method == "bounded"


def test_the_ranges_of_an_unproven_allocation_hold_the_proven_one(line):
    study = supply.simulate(line, trials=25)
    rough, full = (supply.allocate(study, max_solves=n).table for n in (1, 20_000))
    assert (rough["worst_case"] - 1e-3 <= full["mean"]).all()
    assert (full["mean"] <= rough["best_case"] + 1e-3).all()
    assert (rough["worst_case"] < rough["best_case"]).tolist()[:2] == [False, True]
    assert full["worst_case"].tolist() == pytest.approx(full["best_case"].tolist())


def test_no_failures_give_no_spread_but_none_seen_do_not_give_certainty():
    never = supply.simulate(SMALL.with_settings(failure_rate=0), trials=10)
    assert (never.mean_ps.low, never.p_shortfall.high, never.warnings) == (1, 0, ())
    assert (supply.improvements(never).table["cut_m3"] == 0).all()
    unseen = supply.simulate(SMALL.with_settings(failure_rate=1e-9), trials=1)
    assert unseen.mean_ps.low < 0.1 and "too few" in unseen.warnings[0]
    assert supply.allocate(unseen).table["mean"].tolist() == [1] * 4


def test_the_stopping_rule():
    stopped = supply.simulate(SMALL, max_variation=0.02, min_trials=100)
    assert stopped.variation <= 0.02 and 1000 < stopped.trials < 20_000
    assert stopped.mean_ps == supply.simulate(SMALL, trials=stopped.trials).mean_ps
    assert supply.simulate(SMALL, max_variation=0.5, min_trials=700).trials == 700
    rare = SMALL.with_settings(failure_rate=1e-9)
    unmet = supply.simulate(rare, trials=3000, max_variation=0.5, min_trials=10)
    assert unmet.trials == 3000 and "stopping rule was not met" in unmet.warnings[0]


def answers(line, **options):
    study = supply.simulate(line, trials=100, **options)
    options.pop("cache", None)
    return study, [study.table, study.trajectories, supply.allocate(study, **options).deliveries]


def assert_same(tables, others):
    for table, other in zip(tables, others, strict=True):
        pd.testing.assert_frame_equal(table, other, check_exact=True)


@pytest.fixture(scope="module")
def line():
    return random_line(10)[0]


@pytest.fixture(scope="module")
def expected(line):
    with ThreadPoolExecutor(1) as executor:
        return answers(line, executor=executor)[1]


def test_any_executor_gives_the_same_numbers(line, expected):
    assert_same(answers(line)[1], expected)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert_same(answers(line, executor=executor)[1], expected)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_numbers(line, expected, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        monkeypatch.setenv("WORKBENCH_SCHEDULER", cluster.scheduler_address)
        assert_same(answers(line)[1], expected)


@pytest.mark.parametrize(
    "option",
    [
        {"trials": 0},
        {"trials": 10**12},
        {"seed": -1},
        {"max_variation": 0},
        {"confidence": 1},
        {"cache": __file__},
    ],
)
def test_bad_options(option):
    with pytest.raises(InputError, match=next(iter(option))):
        supply.simulate(SMALL, **option)


def test_too_many_trajectories_or_states_are_refused_with_a_remedy(paper, monkeypatch):
    often = paper.with_settings(failure_rate=0.17)
    monkeypatch.setattr(trials, "_MAX_TRAJECTORIES", 12_000)
    with pytest.raises(LimitError, match="Lower trials to 10,000"):
        supply.simulate(often, trials=20_000_000)
    monkeypatch.setattr(catalogue, "_MAX_LIMITS_HELD", 120)
    with pytest.raises(LimitError, match=r"over 10 states.*Lower trials"):
        supply.simulate(often)


def test_absurd_intervals_give_the_true_answer_or_a_refusal(paper):
    for hours in 1e-9, 1000:  # Nothing moves; the least injection overshoots the first interface.
        study = supply.simulate(paper.with_settings(interval_hours=hours), trials=1, max_solves=100)
        assert study.nominal_ps == pytest.approx(0, abs=1e-9)
    with pytest.raises(InputError, match="interval_hours"):
        supply.simulate(paper.with_settings(interval_hours=1e305))


@pytest.mark.slow
def test_a_million_trials_are_proven_in_ten_times_the_solves(paper, study):
    large = supply.simulate(paper, trials=1_000_000)
    assert large.max_gap_m3 <= 1 and large._run.known.solves < 12 * study._run.known.solves
