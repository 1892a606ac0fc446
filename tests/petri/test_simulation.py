"""The simulator against exact solutions, closed forms and the plain-Python history."""

import math
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings

from tests.petri.nets import random_net, random_rewards, seeds, side_by_side, step, unit
from workbench import petri
from workbench.core.errors import InputError, LimitError
from workbench.core.laws import Lognormal, Weibull
from workbench.petri import At, Case, Fixed, Immediate, Net, Rate, Reward, Transition
from workbench.petri.engine import memo, runner

UP = {"up": "up > 0"}


def assert_near(estimate, exact):
    margin = max(4.5 * estimate.standard_error, 2.3 * (estimate.high - estimate.low) / 2)
    assert abs(estimate.mean - exact) <= margin + 1e-9


def stepping(in_place):
    return patch.object(runner, "_IN_PLACE_FROM", 0 if in_place else math.inf)


def assume_time_passes(net):
    try:
        petri.explore(net)
    except InputError:
        assume(False)


@pytest.mark.parametrize(
    ("rare", "in_place"), [(None, False), (None, True), ({"t0": 3, "t1": 0.8, "t3": 2}, False)]
)
@settings(max_examples=15)
@given(seed=seeds)
def test_random_nets_agree_with_the_exact_solution(rare, in_place, seed):
    net = random_net(seed, set_times=seed % 2, repeating=seed % 3 == 0)
    assume_time_passes(net)
    if rare:
        immediates = [one.name for one in net.transitions if isinstance(one.delay, Immediate)]
        rare = rare | dict.fromkeys(immediates[:1], 0.8)
    rewards, condition = random_rewards(net), "a == 2 and b != 1"
    measures = {"reach": {"reached": condition}, "final": {"b": "b"}, "rare": rare}
    run = {"horizon": 2, "warm_up": 0.5 * (seed % 2), "histories": 10_000, "seed": seed}
    with stepping(in_place):
        result = petri.simulate(net, rewards, **measures, **run)
    totals = petri.accumulated(net, rewards, [0.5, 2]).table
    for name, (early, total) in totals.items():
        assert_near(result[name], (total - early) / 1.5 if seed % 2 else total / 2)
    assert_near(result["b"], petri.transient(net, {"b": "b"}, 2)["b"][0])
    assert_near(result["reached"], petri.probability_to_reach(net, condition, 2)["probability"][0])


@settings(max_examples=4)
@given(seeds)
def test_random_nets_with_clocks_agree_with_plain_histories(seed):
    net = random_net(seed, set_times=True, clocks=True)
    assume_time_passes(net)
    timers = [one.name for one in net.transitions[-5:]]
    counts = {name: Reward(impulses={name: 2}) for name in timers}
    result = petri.simulate(net, counts, horizon=2, histories=20_000, keep=True)
    with stepping(in_place=True):
        again = petri.simulate(net, counts, horizon=2, histories=20_000)
    traces = [petri.trace(net, steps=10**4, horizon=2, seed=index) for index in range(60)]
    for name in timers:
        mean = np.mean([(trace["transition"] == name).sum() for trace in traces])
        assert abs(mean - result[name].mean) <= 4.5 * result.samples[name].std() / 60**0.5 + 0.02
        assert abs(again[name].mean - result[name].mean) <= 6.5 * result[name].standard_error + 1e-3


@pytest.mark.parametrize("law", [Weibull(0.7, 50), Weibull(3, 100), Lognormal(4, 0.8)])
def test_lifetime_laws(law):
    net = unit(law, Fixed(20))
    assert_near(
        petri.simulate(net, reach={"failed": "down"}, horizon=60, histories=50_000)["failed"],
        law.unreliability(60),
    )
    result = petri.simulate(net, UP, horizon=1e5, warm_up=1e4, histories=100)
    assert_near(result["up"], law.mean / (law.mean + 20))


def interrupted_job(memory, pause):
    return Net(
        {"job": 1, "paused": 0},
        [
            step("finish", Fixed(10), "job", inhibitors="paused", memory=memory),
            step("stop", At(4), target="paused"),
            step("resume", pause, "paused"),
        ],
    )


@pytest.mark.parametrize(
    ("memory", "pause", "finish"),
    [
        ("enabling", Fixed(3), 17),
        ("age", Fixed(3), 13),
        ("enabling", Immediate(), 14),
        ("age", Immediate(), 10),
    ],
)
def test_clock_policies(memory, pause, finish):
    net = interrupted_job(memory, pause)
    result = petri.simulate(net, reach={"done": "job == 0"}, horizon=50, histories=2, keep=True)
    assert result.samples["done"].tolist() == [finish, finish]
    assert petri.trace(net)["time"].iloc[-1] == finish


def test_a_clock_runs_on_through_other_firings():
    net = Net({"job": 1}, [step("finish", Fixed(10), "job"), step("poke", Rate(5), "job", "job")])
    assert petri.simulate(net, {"job": "job"}, horizon=20)["job"].mean == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("delays", "winner"),
    [
        ((Fixed(5), At(5)), 1),
        ((At(5), Fixed(5)), 1),
        ((Fixed(5), At(5, priority=2)), 2),
        ((At(5), Fixed(5, priority=2)), 2),
    ],
)
def test_ties_go_by_priority_and_then_by_order(delays, winner):
    rivals = [step(f"t{n}", delay, "prize", {"won": n}) for n, delay in enumerate(delays, 1)]
    net = Net({"prize": 1, "won": 0}, rivals)
    assert petri.simulate(net, final={"won": "won"}, horizon=5)["won"].mean == winner
    assert petri.trace(net)["marking"].iloc[-1]["won"] == winner


def test_windows_cover_whole_periods_after_the_warm_up():
    net = Net(["n"], [step("tick", At(1, every=1), target="n")])
    rewards = {"level": "n", "ticks": Reward(impulses={"tick": 1})}
    result = petri.simulate(net, rewards, horizon=8, warm_up=1, window=3, histories=2)
    assert result.windows.loc[1].to_dict("list") == {"level": [2, 5], "ticks": [1, 1]}
    assert result["level"].mean == 4


def test_occupancy_matches_rewards_and_the_exact_solution():
    net = side_by_side(unit(0.1, 0.2, 2), unit())
    result = petri.simulate(
        net, {"one": "u0.down == 1"}, occupancy=["u0.down"], horizon=200, warm_up=100, histories=999
    )
    shares = result.occupancy @ result.batch_sizes / 999
    assert result.occupancy.sum().tolist() == pytest.approx([1] * 32)
    assert shares[(1,)] == pytest.approx(result["one"].mean)
    assert shares.tolist() == pytest.approx([0.4, 0.4, 0.2], abs=0.02)


def test_a_full_table_of_markings_changes_nothing(monkeypatch):
    net = side_by_side(unit(Weibull(2, 30)), *[unit(0.05)] * 5)
    rewards = {"up": "u0.up + u3.up", "repairs": Reward(impulses={"u1.repair": "u2.up"})}
    options = {"horizon": 300, "histories": 50, "keep": True, "occupancy": ["u0.up"]}
    roomy = petri.simulate(net, rewards, **options)
    monkeypatch.setattr(memo, "TABLE_BYTES", 3000)
    tight = petri.simulate(net, rewards, **options)
    pd.testing.assert_frame_equal(roomy.samples, tight.samples, rtol=1e-12)
    pd.testing.assert_frame_equal(roomy.occupancy, tight.occupancy, rtol=1e-12)


def test_a_net_whose_markings_never_recur():
    result = petri.simulate(
        side_by_side(*[unit(0.1)] * 40), {"up": "u7.up"}, horizon=50, histories=300
    )
    assert_near(result["up"], 0.5 + 0.5 * -math.expm1(-10) / 10)


@pytest.mark.parametrize("in_place", [False, True])
def test_long_sums_of_places_follow_the_marking(in_place):
    count = "+".join(f"u{n}.down" for n in range(7))
    clear = Transition(
        "clear", Rate(2), guard=f"{count} > 3", resets="u0.down", assign={"u0.up": 1}
    )
    units = side_by_side(*[unit(0.5, 1)] * 7)
    net = Net(units.places, [*units.transitions, clear])
    rewards = {"count": f"{count} + 0.5 + u0.down", "any": count.replace("+", " or ")}
    with stepping(in_place):
        result = petri.simulate(net, rewards, occupancy="u1.up", horizon=5, histories=4000)
    exact = petri.accumulated(net, rewards, 5, average=True, occupancy="u1.up")
    for name in rewards:
        assert_near(result[name], exact[name][0])
    assert result.occupancy.mean(axis=1).tolist() == pytest.approx(exact.occupancy[5], abs=0.02)


@pytest.mark.parametrize(
    "broken",
    [
        {"delay": Rate("n - 1.5")},
        {"delay": Immediate("n - 1.5")},
        {"delay": Fixed(1), "guard": "(n - 1) / (n - 1)"},
        {"delay": At(1, every=1), "cases": [Case("n / 3"), Case("n < 3")]},
    ],
)
def test_a_broken_rule_is_found_in_place(broken):
    net = Net({"n": 3}, [Transition("t", inputs="n", **broken)])
    with (
        patch.object(runner.Runner, "_pilot", lambda *_: (1.0, 0.0)),
        stepping(in_place=True),
        pytest.raises(InputError, match=r"transition 't'.*in the marking"),
    ):
        petri.simulate(net, {"n": "n"}, horizon=100)


def run_on(executor, **options):
    return petri.simulate(unit(), UP, horizon=1e4, histories=8000, executor=executor, **options)


@pytest.mark.parametrize("precision", [None, 2.5e-4])
def test_one_seed_gives_one_answer_on_any_number_of_workers(precision):
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(3) as three:
        first, second = (run_on(pool, precision=precision) for pool in (one, three))
    assert (first["up"], first.events) == (second["up"], second.events)
    assert run_on(None, seed=1)["up"] != first["up"]
    assert pickle.loads(pickle.dumps(first))["up"] == first["up"]


@pytest.mark.slow
def test_processes_give_the_answer_of_threads():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert run_on(pool)["up"] == run_on(None)["up"]


def test_it_stops_at_the_wanted_precision():
    result = petri.simulate(unit(), UP, horizon=1000, histories=10**12, precision=2e-4)
    estimate = result["up"]
    assert 1e-4 < (estimate.high - estimate.mean) / estimate.mean <= 2e-4
    assert not result.warnings
    short = petri.simulate(unit(), UP, horizon=1000, histories=50, precision=2e-4)
    assert "not reached for 'up'" in short.warnings[0]


def test_intervals_cover_as_often_as_they_claim():
    exact = petri.accumulated(unit(), UP, 500, average=True)["up"][0]
    options = {"horizon": 500, "histories": 200, "confidence": 0.8}
    estimates = [petri.simulate(unit(), UP, seed=seed, **options)["up"] for seed in range(150)]
    assert 105 <= sum(one.low <= exact <= one.high for one in estimates) <= 135


def test_what_was_never_seen_gets_a_bound_or_a_warning():
    rewards = {"down": "down > 0", "up": "up > 0", "cost": "5 * down"}
    result = petri.simulate(unit(1e-12), rewards, reach={"hit": "down"}, horizon=1)
    assert result["hit"].high == result["down"].high == pytest.approx(0.00368, abs=1e-5)
    assert result["up"].low == pytest.approx(1 - 0.00368, abs=1e-5)
    assert len(result.warnings) == 1
    assert "'cost' the same value" in result.warnings[0]
    few = petri.simulate(unit(4e-3), {"down": "down > 0"}, horizon=1)
    assert "very few histories" in few.warnings[0]


def test_importance_sampling_finds_a_rare_event():
    net = side_by_side(unit(1e-5, 0.2), unit(1e-6, 0.2))
    both = "u0.down and u1.down"
    options = {"reach": {"both": both}, "horizon": 12, "histories": 20_000}
    estimate = petri.simulate(net, rare=["u0.fail", "u1.fail"], **options)["both"]
    assert_near(estimate, petri.probability_to_reach(net, both, 12)["probability"][0])
    assert estimate.standard_error < 0.03 * estimate.mean < 1e-10
    blind = petri.simulate(net, rare=["u0.repair"], **options)
    assert blind["both"].high == 1
    assert "nothing is known" in blind.warnings[0]


def test_importance_sampling_of_cases_and_immediate_choices():
    net = Net(
        {"start": 1, "demand": 0, "lost": 0},
        [
            step("test", At(1), "start", cases=[Case(1e-6, outputs="demand"), Case(1 - 1e-6)]),
            step("hold", Immediate(1), "demand"),
            step("slip", Immediate(1e-5), "demand", "lost"),
        ],
    )
    result = petri.simulate(net, final={"lost": "lost > 0"}, horizon=2, rare=["test", "slip"])
    assert_near(result["lost"], 1e-11 / (1 + 1e-5))
    assert result["lost"].high < 1.5e-11


@pytest.mark.parametrize("delay", [Immediate(), Fixed(0)])
def test_an_endless_loop_is_refused(delay):
    net = Net({"up": 1}, [step("spin", delay, "up", "up")])
    with pytest.raises(InputError, match=r"'spin' at time 0 .* endless loop"):
        petri.simulate(net, UP, horizon=1)


def test_a_history_has_a_limit_of_events():
    with pytest.raises(LimitError, match="max_events=1,000"):
        petri.simulate(unit(), UP, horizon=1e9, max_events=1000)
    with pytest.raises(LimitError, match="set times"):
        petri.simulate(unit(0, At(0, every=1e-9)), UP, horizon=1e3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon must be above 0"),
        ({"horizon": math.nan}, "finite"),
        ({"histories": 0}, "histories must be at least 1"),
        ({"warm_up": 1000}, "warm_up"),
        ({"window": 2000}, "0 windows"),
        ({"precision": 5}, "precision"),
        ({"rewards": None}, "nothing to measure"),
        ({"reach": "down"}, "Give a dict"),
        ({"reach": {"up": "down"}}, "Two measures"),
        ({"final": {"x": "dwon"}}, "Did you mean 'down'"),
        ({"occupancy": ["dwon"]}, "Did you mean 'down'"),
        ({"rare": ["fial"]}, "Did you mean 'fail'"),
        ({"rare": {"fail": 0}}, "boost"),
        ({"rare": ["fail"], "keep": True}, "weighted mean"),
        ({"rare": ["repair"], "net": unit(1, Fixed(1))}, "cannot be made more likely"),
        ({"rewards": {"x": "1 / up"}}, r"'x' is undefined in the marking \{down=1\}"),
        ({"rewards": {"x": Reward(impulses={"repair": "1 / up"})}}, "impulse on .*'repair'"),
        ({"net": unit(1, Fixed("up - 1"))}, "delay of transition 'repair'"),
        ({"net": unit(petri.Untimed())}, "no timing"),
        ({"net": Net(["up"], [Transition("t", Fixed(1), guard="up / up")])}, "guard"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        petri.simulate(**{"net": unit(), "rewards": UP, "horizon": 1000, **options})
