"""The fast route, the composed net and the two simulations agree on random small sites."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.barriers.sites import random_site
from workbench import barriers, petri

seeds = st.integers(0, 10**6)


def net_simulation(site, histories):
    model = barriers.compose(site, "P")
    reach = dict(model.conditions)
    return petri.simulate(model.net, horizon=model.end_hour, reach=reach, histories=histories)


def assert_near(estimate, error, truth, truth_error=0.0):
    assert abs(estimate - truth) <= 4.5 * (error + truth_error) + 1e-12


@settings(max_examples=12)
@given(seeds)
def test_fast_route_equals_the_exact_solution_of_the_net(seed):
    site = random_site(seed)
    fast, net = (barriers.evaluate(site, "P", method=method) for method in ("exact", "net"))
    assert fast.table["probability"].to_dict() == pytest.approx(
        net.table["probability"].to_dict(), rel=1e-9, abs=0
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_whole_composed_net_gives_each_metric(seed):
    site = random_site(seed)
    model, exact = barriers.compose(site, "P"), barriers.evaluate(site, "P")
    simulated = net_simulation(site, 20_000)
    for name, condition in model.conditions.items():
        solved = petri.probability_to_reach(model.net, condition, [model.end_hour])
        assert solved["probability"][0] == pytest.approx(exact[name], rel=1e-9, abs=0)
        assert_near(simulated[name].mean, (exact[name] / 20_000) ** 0.5, exact[name])


@settings(max_examples=5)
@given(seeds)
def test_rare_event_simulation_agrees_with_the_exact_answer(seed):
    site = random_site(seed)
    exact = barriers.evaluate(site, "P", method="exact")
    simulated = barriers.evaluate(site, "P", method="simulated", max_histories=3000)
    for name, row in simulated.table.iterrows():
        if row["method"] == "bounded":
            assert exact[name] == 0 < row["high"]
        else:
            assert_near(row["probability"], row["standard_error"], exact[name])


@pytest.mark.parametrize("seed", range(6))
def test_fixed_delays_and_weibull_lives_agree_with_the_simulated_net(seed):
    site = random_site(seed, markovian=False)
    ours, net = barriers.evaluate(site, "P", max_histories=3000), net_simulation(site, 20_000)
    for name, row in ours.table.iterrows():
        if row["method"] == "bounded":
            slack = 4.5 * (row["low"] / 20_000) ** 0.5
            assert row["low"] - slack <= net[name].mean <= (row["low"] and row["high"] + slack)
        else:
            spread = (row["probability"] / 20_000) ** 0.5
            assert_near(row["probability"], row["standard_error"], net[name].mean, spread)
