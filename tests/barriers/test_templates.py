"""The behaviour of each of the eight templates, as a net on its own."""

import math

import pytest

from workbench import InputError, petri
from workbench.barriers import templates
from workbench.core.laws import Weibull


def settled(net, marking=None, **tokens):
    """The marking after all immediate firings, none of which may be a choice."""
    marking = {**(marking or net.initial_marking), **tokens}
    immediate = {one.name for one in net.transitions if isinstance(one.delay, petri.Immediate)}
    while ready := [name for name in petri.enabled(net, marking) if name in immediate]:
        marking = petri.fire(net, marking, ready[0])
    return marking


def chance(net, condition, time):
    return petri.transient(net, {"p": condition}, [time])["p"][0]


def test_event_occurrence_waits_for_its_precondition_and_leaves_it():
    net = templates.event_occurrence("Leak", petri.Rate(0.5), precondition="open")
    assert chance(net, "Leak", 2) == 0
    assert chance(net.with_tokens({"open": 1}), "Leak == 1 and open", 2) == pytest.approx(
        1 - math.exp(-1)
    )


def test_event_recovery_clears_the_event_and_its_detection():
    net = templates.event_recovery("Leak", petri.Rate(1), possible="crew")
    present = dict.fromkeys(["Leak", "Leak.on_time", "Leak.detected"], 1)
    assert petri.enabled(net, {**present, "crew": 0}) == ()
    after = petri.fire(net, {**present, "crew": 1}, "Leak:recover")
    assert after == {**dict.fromkeys(present, 0), "crew": 1}


def test_generic_component_divides_its_faults_among_its_modes():
    net = templates.generic_component(
        "A", fault=petri.Rate(0.1), modes={"late": 0.25, "dead": 0.75}
    )
    assert chance(net, "A.late and A.failed", 10) == pytest.approx(0.25 * (1 - math.exp(-1)))
    repaired = settled(net, petri.fire(net, net.initial_marking, "A:fault", 1), **{"A:repair": 1})
    assert repaired == net.initial_marking


def test_generic_component_follows_external_faults_and_isolation():
    net = templates.generic_component(
        "A", fault=None, modes={"dead": 1}, external={"dead": "surge"}
    )
    struck = settled(net, surge=1)
    assert (struck["A.dead"], struck["A.failed"]) == (1, 1)
    assert settled(net, struck, surge=0) == net.initial_marking
    isolated = settled(net, **{"A.isolated": 1})
    assert (isolated["A.dead"], isolated["A.failed"]) == (0, 1)


def test_a_repair_restarts_the_life_of_a_healthy_component():
    net = petri.compose(
        templates.generic_component("A", fault=Weibull(3, 10), modes={"dead": 1}),
        templates.timeline("history", [(6, {"A:repair": 1})]),
    )
    failed = petri.simulate(net, horizon=11, final={"p": "A.failed"}, histories=4000)["p"]
    assert abs(failed.mean - (1 - math.exp(-0.125))) < 4 * failed.standard_error


def test_condition_checker_follows_its_inputs_both_ways():
    net = templates.condition_checker("ready", "gas and not fan")
    on = settled(net, gas=3)
    assert (on["ready"], settled(net, on, fan=1)["ready"]) == (1, 0)


@pytest.mark.parametrize(
    ("state", "on_time", "detected"),
    [
        ({}, 0.7, 0.9),
        ({"A.slow": 1, "A.failed": 1}, 0.0, 0.8),
        ({"A.slow": 1, "A.dirty": 1, "A.failed": 1}, 0.0, 0.5),
        ({"A.failed": 1}, 0.0, 0.0),
        ({"A.slow": 1, "A.isolated": 1}, 0.0, 0.0),
    ],
)
def test_detector_outcomes_depend_on_the_component(state, on_time, detected):
    modes = {"slow": (0, 0.8), "dirty": (0.4, 0.1)}
    net = templates.detector("A", "Leak", healthy=(0.7, 0.2), modes=modes)
    net = net.with_tokens({"Leak": 1, **state})
    assert chance(net, "Leak.on_time", 1) == pytest.approx(on_time)
    assert chance(net, "Leak.detected", 1) == pytest.approx(detected)


def test_detector_tries_once_for_each_occurrence():
    net = templates.detector("A", "Leak", healthy=(0, 0))
    tried = settled(net, Leak=1)
    assert petri.enabled(net, tried) == ()
    assert petri.enabled(net, {**settled(net, tried, Leak=0), "Leak": 1}) == ("A:detects:Leak",)


def test_consumable_barrier_blocks_until_its_items_run_out():
    net = templates.consumable_barrier("Spark", "Fire", {"Bottle": True})
    marking = {**net.initial_marking, "Bottle:items": 2}
    assert settled(net, marking, Spark=1, **{"Bottle.failed": 1})["Fire"] == 1
    history = []
    for _ in range(3):
        marking = settled(net, marking, Spark=1)
        history.append((marking["Bottle:items"], marking["Spark"], marking["Fire"]))
    assert history == [(1, 0, 0), (0, 0, 0), (0, 1, 1)]


def test_disabler_holds_until_every_isolation_is_lifted():
    net = templates.disabler("A")
    twice = settled(net, **{"A:disable": 2})
    once = settled(net, twice, **{"A:enable": 1})
    lifted = settled(net, once, **{"A:enable": 1})
    assert [one["A.isolated"] for one in (twice, once, lifted)] == [1, 1, 0]


def test_timeline_sets_its_places_in_order():
    net = templates.timeline("plan", [(1, {"on": 1}), (3, {"on": 2}), (3, {"on": 0})])
    assert [chance(net, "on", time) for time in (0.5, 2, 4)] == [0, 1, 0]


@pytest.mark.parametrize(
    "build",
    [
        lambda: templates.timeline("plan", [(2, {}), (1, {})]),
        lambda: templates.detector("A", "Leak", healthy=(0.7, 0.7)),
        lambda: templates.generic_component("A", fault=None, modes={"a": 1}, external={"b": "x"}),
        lambda: templates.generic_component("A", fault=petri.Rate(1), modes={"a": 0.5}),
    ],
)
def test_bad_arguments_are_refused(build):
    with pytest.raises(InputError):
        build()
