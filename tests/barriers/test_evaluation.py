"""Each feature of the model against a closed form, and the choice of route."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest
from scipy.integrate import quad
from scipy.stats import binom, poisson

from tests.barriers.sites import (
    at,
    build,
    detector_site,
    detects,
    isolation,
    metric,
    permit,
    random_site,
    record,
)
from workbench import InputError, LimitError, barriers
from workbench.barriers import combinations
from workbench.barriers.scenario import Surroundings

LEAK = {"event": "Leak", "rate_per_hour": 1e-4}
ANY_LEAK = -math.expm1(-1e-4 * 12)


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def leak_missed(miss, end=12, start=0):
    return quad(lambda t: 1e-4 * math.exp(-1e-4 * t) * miss(t), start, end, epsabs=0, epsrel=1e-13)[
        0
    ]


def like_detector(t):
    healthy = math.exp(-1e-4 * (5000 + t))
    return 1 - 0.4 * healthy


@pytest.mark.parametrize("count", [40, 400])
def test_many_detectors_are_exact_however_small_the_answer(count):
    risk = barriers.evaluate(detector_site(count), "P")
    assert risk["undetected"] == close(leak_missed(lambda t: like_detector(t) ** count))
    assert risk.method == "exact"


def test_detectors_that_share_power_and_controllers_are_not_enumerated():
    controllers = [f"C{number}" for number in range(10)]
    links = [{"cause": "Power.failed", "component": x, "mode": "fault"} for x in controllers]
    links += [
        {"cause": f"C{n // 4}.failed", "component": f"D{n}", "mode": "fault"} for n in range(40)
    ]
    records = [record(f"D{n}", 1e-4, 5000) for n in range(40)]
    records += [record(name, 1e-5, 900) for name in controllers] + [record("Power", 1e-9, 100)]

    def miss(t):
        loop = 1 - math.exp(-1e-5 * (900 + t)) * (1 - like_detector(t) ** 4)
        return -math.expm1(-1e-9 * (100 + t)) + math.exp(-1e-9 * (100 + t)) * loop**10

    risk = barriers.evaluate(detector_site(40, records=records, propagation=links), "P")
    assert (risk["undetected"], risk.method) == (close(leak_missed(miss)), "exact")


def test_escalation_behind_forty_detectors_is_exact():
    fire = {"event": "Fire", "rate_per_hour": 1e-3, "condition": "Leak and not Leak.detected"}
    site = detector_site(40, events=[LEAK, fire], metrics=[metric("occurs", "Fire")])
    expected = leak_missed(lambda t: like_detector(t) ** 40 * -math.expm1(-1e-3 * (12 - t)))
    risk = barriers.evaluate(site, "P")
    assert expected < 2e-10
    assert (risk["occurs"], risk.method) == (close(expected), "exact")


@pytest.mark.parametrize("age", [0, 0.01, 500])
@pytest.mark.parametrize("shape", [0.3, 1.5, 8])
def test_weibull_lives(shape, age):
    def faulty(t):
        return -math.expm1(-((1e-3 * (age + t)) ** shape))

    site = detector_site(
        1,
        records=[record("D0", 1e-3, age, shape=shape)],
        detection=[detects("D0", 1, 0)],
        metrics=[metric("late", "Leak"), metric("failures", "D0.failed")],
    )
    risk = barriers.evaluate(site, "P")
    assert risk["late"] == close(leak_missed(faulty), 1e-9)
    assert risk["failures"] == close(faulty(12), 1e-9)


@pytest.mark.parametrize("method", ["exact", "net"])
@pytest.mark.parametrize("items", [0, 1, 4])
def test_each_extinguisher_stops_one_ignition(items, method):
    site = build(
        events=[
            {"event": "Ignition", "rate_per_hour": 1e-3},
            {"event": "Fire", "condition": "Ignition", "blocked_by": "Bottle"},
        ],
        components=[{"component": "Bottle", "kind": "consumable"}],
        records=[record("Bottle", items=items)],
        metrics=[metric("occurs", "Fire")],
    )
    assert barriers.evaluate(site, "P", method=method)["occurs"] == close(poisson.sf(items, 0.012))


def test_a_delayed_failure_follows_its_cause_and_has_run_its_wait_at_the_start():
    def site(start):
        return build(
            records=[record("Power"), record("D")],
            propagation=[
                {"cause": "Power.failed", "component": "D", "mode": "fault", "rate_per_hour": 0.5}
            ],
            metrics=[metric("failures", "D.failed")],
            isolations=[isolation("P", "Power", start, 5)],
        )

    assert barriers.evaluate(site(2), "P")["failures"] == close(-math.expm1(-0.5 * 3))
    assert barriers.evaluate(site(-1), "P")["failures"] == 1


def test_a_deviation_lasts_until_the_planned_repair():
    known = record("D0", deviation="failed", planned_repair=at(5))
    site = detector_site(1, records=[known], detection=[detects("D0", 1, 0)])
    assert barriers.evaluate(site, "P")["late"] == close(-math.expm1(-1e-4 * 5))
    forever = site.with_record("D0", planned_repair=None, deviation="fault")
    assert barriers.evaluate(forever, "P")["late"] == close(ANY_LEAK)


def test_an_event_needs_its_kind_of_work_in_progress():
    site = detector_site(
        1,
        leak={"during_work": "service"},
        metrics=[metric("occurs", "Leak")],
        permits=[permit(), permit("Q", 9, 20, "service"), permit("R", -5, 1, "Service")],
    )
    assert barriers.evaluate(site, "P")["occurs"] == close(-math.expm1(-1e-4 * 4))
    assert barriers.evaluate(site.without_permits("Q", "R"), "P")["occurs"] == 0


def test_recovery_does_not_hide_a_missed_event():
    site = detector_site(
        1, rate=0, leak={"recovery_rate_per_hour": 1e3}, detection=[detects("D0", 0, 0)]
    )
    assert barriers.evaluate(site, "P")["undetected"] == close(ANY_LEAK)


def test_recurring_events_behind_many_detectors_get_bounds_that_hold():
    site = detector_site(5, leak={"recovery_rate_per_hour": 2})
    exact = barriers.evaluate(site, "P")
    bounded = barriers.evaluate(site, "P", max_states=20)
    assert (exact.method, bounded.method) == ("exact", "bounded")
    row = bounded.table.loc["undetected"]
    assert row["low"] < exact["undetected"] < row["high"] == row["probability"] < 1.01 * row["low"]
    with pytest.raises(LimitError, match="max_states"):
        barriers.evaluate(site, "P", method="exact", max_states=20)


@pytest.mark.parametrize("recovery", [{"recovery_rate_per_hour": 2}, {"recovery_hours": 0.5}])
def test_a_recurring_event_behind_forty_detectors_gets_tight_bounds(recovery):
    first = leak_missed(lambda t: like_detector(t) ** 40)
    expected_misses = leak_missed(lambda t: like_detector(t) ** 40 * math.exp(1e-4 * t))
    row = barriers.evaluate(detector_site(40, leak=recovery), "P").table.loc["undetected"]
    assert (row["method"], row["low"]) == ("bounded", close(first))
    assert expected_misses < row["high"] < 1.002 * first


def test_bounds_that_straddle_the_threshold_are_unknown():
    threshold = 1.0001 * leak_missed(lambda t: like_detector(t) ** 40)
    metrics = [metric("undetected", "Leak", threshold)]
    site = detector_site(40, leak={"recovery_rate_per_hour": 2}, metrics=metrics)
    risk = barriers.evaluate(site, "P")
    assert (risk.method, risk.verdict) == ("bounded", "unknown")


def test_two_out_of_forty_logic_is_exact():
    vote = " + ".join(f"D{number}.failed" for number in range(40)) + " >= 39"
    site = detector_site(
        40,
        records=[record("Logic"), *(record(f"D{number}", 2e-4, 5000) for number in range(40))],
        propagation=[{"cause": vote, "component": "Logic", "mode": "fault"}],
        detection=[detects("Logic", 1, 0)],
        isolations=[isolation("P", "D0", 4, 12)],
    )

    def fewer_than_two(count):
        return lambda t: binom.cdf(1, count, math.exp(-2e-4 * (5000 + t)))

    expected = leak_missed(fewer_than_two(40), 4) + leak_missed(fewer_than_two(39), 12, 4)
    risk = barriers.evaluate(site, "P")
    assert (risk["undetected"], risk.method) == (close(expected), "exact")


@pytest.mark.parametrize(
    "cause",
    [
        "D0.failed and not D1.failed",
        "D0.failed + D1.failed + D2.failed == 1",
        "2 <= 2 * D0.failed + D1.failed + D2.isolated",
    ],
)
def test_any_condition_may_be_a_cause(cause):
    site = detector_site(
        4,
        propagation=[{"cause": cause, "component": "D3", "mode": "fault"}],
        metrics=[metric("late", "Leak")],
        isolations=[isolation("P", "D2", 4, 6)],
    )
    by_net = barriers.evaluate(site, "P", method="net")["late"]
    assert barriers.evaluate(site, "P", method="exact")["late"] == close(by_net, 1e-9)


def test_a_vote_on_forty_components():
    vote = " + ".join(f"D{number}.failed" for number in range(40)) + " >= 6"
    site = detector_site(40, rate=1e-7, metrics=[metric("failures", vote)])
    risk = barriers.evaluate(site, "P")
    assert risk["failures"] == close(binom.sf(5, 40, -math.expm1(-1e-7 * 5012)))
    assert risk.method == "exact"


def test_a_large_vote_with_many_isolations_gets_bounds_that_hold():
    vote = " + ".join(f"D{number}.failed" for number in range(40)) + " >= 3"
    isolations = [isolation("P", f"D{n}", 2 * n, 2 * n + 1, as_new=n == 2) for n in range(5)]
    site = detector_site(40, 1e-7, metrics=[metric("failures", vote)], isolations=isolations)
    row = barriers.evaluate(site, "P").table.loc["failures"]
    exact = barriers.evaluate(site, "P", method="exact")["failures"]
    assert row["method"] == "bounded"
    assert row["low"] < exact < row["high"] < 1.01 * row["low"]


@pytest.mark.parametrize("seed", range(12))
def test_the_decision_diagram_agrees_with_the_chain(seed, monkeypatch):
    site = random_site(seed)
    links = [
        {"cause": "Power.failed and Bottle.failed", "component": "A", "mode": "dead"},
        {"cause": "Power.isolated", "component": "B", "mode": "fault"},
    ]
    voting = build(
        components=[{"component": x} for x in ("A", "B", "Power")]
        + [
            {"component": "Bottle", "kind": "consumable"},
            {"component": "Watch", "on_request": True},
        ],
        modes=[{"component": "A", "mode": x, "share": 0.5} for x in ("slow", "dead")],
        propagation=links,
        metrics=[metric("failures", "A.dead + B.failed + (A.slow and Power.failed) > 1")],
    )
    for name, known in site.records.items():
        voting = voting.with_record(name, **vars(known))
    for one in site.permits.values():
        voting = voting.with_permit(one)
    by_chain = barriers.evaluate(voting, "P")
    monkeypatch.setattr(combinations, "_FEW_STATES", 0)
    by_diagram = barriers.evaluate(voting, "P")
    assert len(by_diagram.curves) == 1 < len(by_chain.curves)
    assert by_diagram["failures"] == close(by_chain["failures"])
    scenario = Surroundings(voting, voting.permits["P"]).scenario(
        *voting.library.barriers["Gas"].metrics
    )
    bounds = combinations.solve(scenario, frozen=True)
    assert bounds.low * (1 - 1e-10) <= by_chain["failures"] <= bounds.high * (1 + 1e-10)


def delayed_fire(**more):
    fire = {"event": "Fire", "delay_hours": 2, "condition": "Leak and not Leak.detected"}
    return detector_site(40, events=[LEAK, fire], metrics=[metric("occurs", "Fire")], **more)


def test_a_fixed_delay_is_simulated_with_relative_accuracy():
    expected = leak_missed(lambda t: like_detector(t) ** 40, end=10)
    row = barriers.evaluate(delayed_fire(), "P").table.loc["occurs"]
    assert expected < 1e-7
    assert row["method"] == "simulated"
    assert abs(row["probability"] - expected) < 4 * row["standard_error"] < 0.15 * expected
    for method in ("exact", "net"):
        with pytest.raises(InputError, match="fixed delay"):
            barriers.evaluate(delayed_fire(), "P", method=method)


def test_simulation_finds_a_large_vote_among_many_isolations():
    vote = " + ".join(f"D{number}.failed" for number in range(30)) + " >= 29"
    isolations = [isolation("P", f"D{number}", 2, 12) for number in range(20)]
    site = detector_site(30, 2e-5, metrics=[metric("failures", vote)], isolations=isolations)
    expected = binom.sf(8, 10, -math.expm1(-2e-5 * 5012))
    risk = barriers.evaluate(site, "P", method="simulated", max_histories=2000)
    row = risk.table.loc["failures"]
    assert abs(row["probability"] - expected) < 4 * row["standard_error"] < 0.4 * expected
    assert "sampled over 30 components" in " ".join(risk.warnings)


def test_zero_hits_is_an_upper_bound_and_never_acceptable():
    site = delayed_fire(detection=[detects("D0", 1, 0)], rate=0)
    risk = barriers.evaluate(site, "P", max_histories=1000)
    assert (risk.method, risk.verdict) == ("bounded", "unknown")
    assert risk["occurs"] > 1e-3
    assert "either side" in risk.warnings[0]


def test_one_seed_gives_one_answer_on_any_workers():
    def run(workers, seed=1):
        with ThreadPoolExecutor(workers) as executor:
            options = {"executor": executor, "seed": seed, "max_histories": 6000}
            site = detector_site(2, metrics=[metric("late", "Leak")])
            return barriers.evaluate(site, "P", method="simulated", **options)["late"]

    assert run(1) == run(3) != run(1, seed=2)


@pytest.mark.slow
def test_simulated_intervals_cover_the_truth():
    site = random_site(3)
    exact = barriers.evaluate(site, "P").table["probability"]
    covered = []
    for seed in range(40):
        table = barriers.evaluate(site, "P", method="simulated", seed=seed).table
        covered += list((table["low"] <= exact) & (exact <= table["high"]))
    assert sum(covered) >= 0.88 * len(covered)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exakt"}, "Did you mean 'exact'"),
        ({"max_state": 9}, "Did you mean 'max_states'"),
        ({"seed": -1}, "seed"),
        ({"confidence": math.nan}, "confidence"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        barriers.decide(detector_site(1), "P", **options)
