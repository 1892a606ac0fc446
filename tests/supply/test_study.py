import errno
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.supply.lines import one_segment, random_line
from workbench import InputError, data_path, supply
from workbench.supply import solving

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


def test_an_interrupted_run_resumes_and_another_rate_reuses_it(
    line, expected, tmp_path, monkeypatch
):
    calls, search = [], solving._search

    def interrupted(task):
        calls.append(task)
        if len(calls) > 6:
            raise KeyboardInterrupt
        return search(task)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(solving, "_search", interrupted)
        supply.simulate(line, trials=100, cache=tmp_path)
    resumed, tables = answers(line, cache=tmp_path)
    assert_same(tables, expected)
    assert 0 < resumed.searches < supply.simulate(line, trials=100).searches
    rarer = line.with_settings(failure_rate=0.01)
    reused, fresh = (supply.simulate(rarer, trials=100, cache=c) for c in (tmp_path, None))
    assert reused.searches < fresh.searches
    assert reused.mean_ps.mean == pytest.approx(fresh.mean_ps.mean, abs=1e-6)


def test_other_inputs_do_not_reuse_the_cache(tmp_path):
    supply.simulate(SMALL, trials=300, cache=tmp_path)
    for other in (
        SMALL.with_settings(interval_hours=4),
        SMALL.with_settings(given_limits=False),
        SMALL.with_settings(track_last_interval=False),
        replace(SMALL, demands_m3=((0, 0), (1000, 700))),
        replace(SMALL, given_limits=tuple((s, ((q[0][0] / 2,),)) for s, q in SMALL.given_limits)),
    ):
        cached, fresh = (supply.simulate(other, trials=300, cache=c) for c in (tmp_path, None))
        assert cached.mean_ps.mean == pytest.approx(fresh.mean_ps.mean, abs=1e-6)


@pytest.mark.parametrize(
    "damage", [lambda text: b"", lambda text: text[:50], lambda text: text.replace(b"5", b"6")]
)
def test_a_corrupt_cache_costs_only_time(tmp_path, damage):
    sound = supply.simulate(SMALL, trials=300, cache=tmp_path)
    for file in tmp_path.rglob("*.json"):
        file.write_bytes(damage(file.read_bytes()))
    again = supply.simulate(SMALL, trials=300, cache=tmp_path)
    assert again.mean_ps == sound.mean_ps and "Damaged files" in again.warnings[-1]
    healed = supply.simulate(SMALL, trials=300, cache=tmp_path)
    assert healed.searches == 0 and healed.warnings == sound.warnings


def test_a_full_disk_loses_only_the_cache(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    study = supply.simulate(SMALL, trials=300, cache=tmp_path)
    assert study.mean_ps == supply.simulate(SMALL, trials=300).mean_ps
    assert "No space left" in study.warnings[-1]
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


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
