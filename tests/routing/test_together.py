import random
import re
from itertools import combinations

import pytest
from hypothesis import given, settings

from tests.benchmarks.bench_routing import grid_network
from tests.routing.reference import PAPER, POOR, STICKY, Plant, seeds, wear
from workbench import InputError, routing

THREE = {"A": ("T1", "LA1"), "B": ("T2", "LA2"), "C": ("T4", "LA3")}


def check_against_brute_force(plant, count):
    ends = plant.rng.sample(list(plant.pipes), 2 * count)
    journeys = {f"O{number}": tuple(ends[2 * number : 2 * number + 2]) for number in range(count)}
    journeys["extra"] = plant.journey()
    served = []
    for name in journeys:
        if plant.best_together([journeys[order] for order in [*served, name]]) is not None:
            served.append(name)
    result = routing.route_together(plant.network, journeys)
    assert (result.method, list(result.routes)) == ("exact", served)
    expected = plant.best_together([journeys[order] for order in served])
    assert result.srp == pytest.approx(expected, rel=1e-9)
    for name, route in result.routes.items():
        assert (route.pipes, route.to_open) in plant.routes(*journeys[name])
    for first, second in combinations(result.routes.values(), 2):
        assert not set(first.pipes) & set(second.pipes)


@settings(max_examples=40)
@given(seeds, wear)
def test_agrees_with_brute_force(seed, model):
    check_against_brute_force(Plant(seed, model, size=9, extras=False), 2)


@pytest.mark.slow
@pytest.mark.parametrize("model", [PAPER, POOR, STICKY])
def test_many_networks(model):
    for seed in range(100):
        check_against_brute_force(Plant(seed, model, size=10, extras=False), 2 + seed % 2)


def test_serves_the_order_that_first_come_strands(port):
    in_turn = routing.route_together(port, THREE, policy="first_come")
    assert list(in_turn.stranded) == ["C"] and "in use by order B" in in_turn.stranded["C"]
    together = routing.route_together(port, THREE)
    assert not together.stranded and "P7" in together.routes["A"].pipes


def test_out_of_time_is_said(port):
    result = routing.route_together(port, THREE, max_seconds=0)
    assert result.method == "bounded" and "max_seconds" in result.warnings[0]


def crowd(seed):
    """Three orders whose own best routes clash on a small grid."""
    ends = [f"P{pipe}" for pipe in random.Random(seed).sample(range(40), 6)]
    return grid_network(40, seed), {name: (ends.pop(), ends.pop()) for name in "ABC"}


def test_a_search_cut_short_states_a_true_gap_or_doubt():
    kinds = set()
    for seed in range(18, 26):
        network, journeys = crowd(seed)
        best = routing.route_together(network, journeys)
        quick = routing.route_together(network, journeys, max_seconds=0)
        assert best.method == "exact"
        if list(quick.routes) != list(best.routes):
            kinds.add("stranded")
            assert "might have fitted" in quick.warnings[0]
        elif quick.srp > best.srp * (1 + 1e-9):
            kinds.add("dearer")
            percent = float(re.search(r"up to ([\d.]+)%", quick.warnings[0])[1])
            assert best.srp >= quick.srp * (1 - percent / 100)
    assert kinds == {"stranded", "dearer"}


def test_depth_first_search_finds_the_same_total(monkeypatch):
    expected = [routing.route_together(*crowd(seed)).srp for seed in range(5)]
    monkeypatch.setattr("workbench.routing.disjoint._OPEN_BRANCHES", 0)
    assert [routing.route_together(*crowd(seed)).srp for seed in range(5)] == pytest.approx(
        expected
    )


def test_bad_journeys(port):
    with pytest.raises(InputError, match="a pair"):
        routing.route_together(port, {"A": "T1"})
    with pytest.raises(InputError, match="first_come"):
        routing.route_together(port, THREE, policy="first come")


def test_orders_that_must_cross_a_flat_network_are_settled_without_branching(monkeypatch):
    monkeypatch.delattr("workbench.routing.disjoint._Tree")
    corners = {"A": ("P0", "P249"), "B": ("P9", "P240")}
    result = routing.route_together(grid_network(250), corners)
    assert (result.method, list(result.stranded)) == ("exact", ["B"])


def test_a_bottleneck_is_settled_without_branching(monkeypatch):
    monkeypatch.delattr("workbench.routing.disjoint._Tree")
    # Of the ten pipes across the middle, two are left for three orders that need not cross.
    network = grid_network(250).without(pipes=[f"P{pipe}" for pipe in range(121, 129)])
    journeys = {"A": ("P0", "P240"), "B": ("P9", "P249"), "C": ("P25", "P225")}
    result = routing.route_together(network, journeys)
    assert (result.method, list(result.stranded)) == ("exact", ["C"])
