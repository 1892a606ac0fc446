"""Exact measures against closed forms, published answers and a dense reference."""

import math
from collections import defaultdict
from unittest.mock import MagicMock

import numpy as np
import pytest
from hypothesis import assume, given, settings

from tests.petri.nets import chain, random_net, random_rewards, seeds, side_by_side, step, unit
from tests.petri.reference import EndlessLoopError, Reference
from workbench import petri
from workbench.core.errors import InputError, LimitError
from workbench.core.laws import Exponential, Weibull
from workbench.petri import At, Case, Fixed, Immediate, Net, Place, Rate, Reward, Transition
from workbench.petri.engine import explorer

TIMINGS = [{}, {"set_times": True}, {"set_times": True, "repeating": True}]


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def reference_of(net, rewards=(), stop=None):
    try:
        return Reference(net, rewards, stop)
    except EndlessLoopError:
        assume(False)


@settings(max_examples=40)
@given(seeds)
def test_markings_are_those_of_the_token_game(seed):
    net = random_net(seed)
    try:
        reference = Reference(net)
    except EndlessLoopError:
        with pytest.raises(InputError, match="endless loop"):
            petri.explore(net)
        return
    space = petri.explore(net)
    found = space.find("true").to_dict("records")
    assert sorted(found, key=str) == sorted(reference.markings, key=str)
    assert space.vanishing_count == reference.vanishing.sum()
    dead = [marking for marking in reference.markings if not petri.enabled(net, marking)]
    assert sorted(space.dead_markings.to_dict("records"), key=str) == sorted(dead, key=str)


@pytest.mark.parametrize("timing", TIMINGS)
@settings(max_examples=10)
@given(seed=seeds)
def test_rewards_of_random_nets(timing, seed):
    net = random_net(seed, **timing)
    rewards = random_rewards(net)
    reference = reference_of(net, rewards.values())
    times = [2.0, 0.0, 1.0, 3.3]
    totals = petri.accumulated(net, rewards, times).table.to_numpy()
    values = petri.transient(net, {"tokens": rewards["tokens"]}, times)["tokens"]
    for time, total, value in zip(times, totals, values, strict=True):
        distribution, gained = reference.until(time)
        assert total == pytest.approx(gained, abs=1e-9)
        assert value == pytest.approx(distribution @ reference.state_rates[:, 1], abs=1e-9)
    found = petri.long_run(net, rewards).table["value"].to_numpy()
    assert found == pytest.approx(reference.in_the_end()[2] / 3, abs=1e-7)


@pytest.mark.parametrize("timing", TIMINGS)
@settings(max_examples=10)
@given(seed=seeds)
def test_reaching_in_random_nets(timing, seed):
    net, condition = random_net(seed, **timing), "a == 2 and b != 1"
    reference = reference_of(net, [f"not ({condition})"], condition)
    meets = reference.meets(condition)
    chances = petri.probability_to_reach(net, condition, [0, 1, 2.5])["probability"]
    assert chances == pytest.approx([reference.until(t)[0] @ meets for t in (0, 1, 2.5)], abs=1e-10)
    distribution, waited, _ = reference.in_the_end()
    found = petri.time_to_reach(net, condition)
    assert found["probability"] == pytest.approx(distribution @ meets, abs=1e-8)
    certain = distribution @ meets > 1 - 1e-9
    assert found["mean_time"] == pytest.approx(
        waited[0] if certain else math.inf, abs=1e-7, rel=1e-6
    )


def test_stiff_chain():
    net = chain({("A", "B"): 1e3, ("B", "A"): 1e3, ("B", "C"): 1e-6, ("C", "B"): 2e-6}, "A")
    places = {name: name for name in "ABC"}
    assert petri.long_run(net, places).table["value"].tolist() == close([0.4, 0.4, 0.2], 1e-14)
    # Once A and B have mixed, C fills at 0.5e-6 and empties at 2e-6.
    times = np.array([1e5, 1e6, 1e9])
    expected = 0.2 * -np.expm1(-2.5e-6 * times)
    assert petri.transient(net, places, times)["C"] == close(expected, 1e-7)
    assert petri.accumulated(net, places, times)["C"] == close(
        0.2 * times - expected / 2.5e-6, 1e-7
    )


def test_dead_marking():
    net = chain({("P", "Q"): 1}, "P")
    assert petri.explore(net).dead_markings.to_dict("records") == [{"P": 0, "Q": 1}]
    assert petri.probability_to_reach(net, "Q", 1)["probability"] == close([1 - math.exp(-1)])
    assert petri.long_run(net, {"Q": "Q"})["Q"] == 1


def test_each_closed_class_counts_with_its_probability():
    net = chain({("s", "a"): 1, ("s", "end"): 3, ("a", "b"): 2, ("b", "a"): 6}, "s")
    assert petri.long_run(net, {"b": "b"})["b"] == close(0.25 * 0.25)
    result = petri.time_to_reach(net, "b")
    assert (result["mean_time"], result["probability"]) == (math.inf, close(0.25))
    assert "infinite" in result.warnings[0]


def test_conditions_met_at_once_or_never():
    assert petri.time_to_reach(unit(), "up").table["value"].tolist() == [0, 1]
    assert petri.time_to_reach(unit(), "up > 1").table["value"].tolist() == [math.inf, 0]
    assert petri.probability_to_reach(unit(), "up", [0, 5])["probability"].tolist() == [1, 1]
    assert petri.probability_to_reach(unit(), "up > 1", 5)["probability"].tolist() == [0]


def test_a_vanishing_marking_is_reached_but_holds_no_time():
    net = Net(
        {"a": 1, "b": 0}, [step("go", Rate(2), "a", "b"), step("back", Immediate(), "b", "a")]
    )
    assert petri.time_to_reach(net, "b")["mean_time"] == close(0.5)
    result = petri.long_run(net, {"b": "b", "returns": Reward(impulses={"back": 1})})
    assert (result["b"], result["returns"]) == (0, close(2))


def test_a_loop_of_immediates_with_a_tiny_exit_is_solved():
    retry = Transition(
        "try",
        inputs="a",
        cases=[Case(1 - 4e-13, outputs="b"), Case(1e-13, outputs="x"), Case(3e-13, outputs="y")],
    )
    net = Net({"a": 1, "b": 0, "x": 0, "y": 0}, [retry, step("again", Immediate(), "b", "a")])
    assert petri.long_run(net, {"x": "x"})["x"] == close(0.25, 1e-13)


@pytest.mark.parametrize("time", [1e-3, 1.0, 1e4])
def test_tiny_probabilities_keep_their_digits(time):
    net = Net({"up": 4}, [step("fail", Rate(1e-4), "up", servers=math.inf)])
    expected = (-math.expm1(-1e-4 * time)) ** 4
    assert petri.probability_to_reach(net, "up == 0", time)["probability"] == close([expected])


def test_mean_time_to_a_very_rare_failure():
    failure, repair, wait, total = 1e-7, 10.0, 0.0, 0.0
    for up in (4, 3, 2, 1):
        wait = (1 + repair * wait) / (up * failure)
        total += wait
    assert petri.time_to_reach(unit(failure, repair, 4), "up == 0")["mean_time"] == close(total)


def test_periodic_proof_test():
    rate, interval = 2e-6, 8760
    net = unit(rate, At(interval, every=interval))
    expected = 1 + math.expm1(-rate * interval) / (rate * interval)
    assert petri.long_run(net, {"pfd": "down"})["pfd"] == close(expected)
    mean = petri.accumulated(net, {"pfd": "down"}, 20 * interval, average=True)
    assert mean["pfd"] == close([expected])
    assert petri.transient(net, {"pfd": "down"}, interval)["pfd"] == [0]


def test_decimal_periods_land_on_decimal_times():
    net = Net(["ticks"], [step("tick", At(0.1, every=0.1), target="ticks")])
    assert petri.transient(net, {"n": "ticks"}, [0.3, 0.7])["n"].tolist() == [3, 7]


def test_set_times_only_fire_when_they_are_due():
    net = Net(
        ["p"],
        [step("drop", At(1), "p"), step("add", At([2, 3]), target="p"), step("go", Rate(1), "p")],
    )
    assert petri.explore(net).tangible_count == 3
    early = petri.explore(net, horizon=2)
    assert early.tangible_count == 2
    assert petri.transient(early, {"p": "p"}, 3)["p"] == close([1 + math.exp(-1)])


def test_markings_between_simultaneous_set_times_are_flagged_and_hold_no_probability():
    net = Net({"p": 1, "q": 0}, [step("take", At(0), "p"), step("slip", Rate(1), "p", "q")])
    assert "probability of zero" in petri.explore(net).warnings[0]
    assert petri.time_to_reach(net, "q")["probability"] == 0
    assert not petri.explore(unit(1, At(5, every=5))).warnings


def test_occupancy_is_the_joint_distribution():
    net = unit(0.1, 0.2, 2)
    shares = petri.long_run(net, occupancy=["down"]).occupancy["probability"]
    assert shares.to_dict() == {(0,): close(0.4), (1,): close(0.4), (2,): close(0.2)}
    result = petri.accumulated(net, {"one": "down == 1"}, [3, 7], occupancy=["up", "down"])
    assert result.occupancy.loc[(1, 1)].tolist() == close(result["one"])
    assert result.occupancy.sum().tolist() == close([3, 7])


def test_places_grow_to_any_count():
    net = Net(
        [Place("p", 1, capacity=2**30 - 1), "q"],
        [step("double", Rate(1), target={"p": "p", "q": 1})],
    )
    assert petri.explore(net).markings["p"].tolist() == [2**power for power in range(30)]


def test_an_unbounded_net_is_refused_with_its_place():
    net = Net(["queue"], [step("in", Rate(1), target="queue"), step("out", Rate(2), "queue")])
    with pytest.raises(LimitError, match="unbounded: place 'queue'"):
        petri.long_run(net, {"queue": "queue"}, max_markings=10**9)
    assert petri.time_to_reach(net, "queue == 2")["mean_time"] == close(4)


def queue(*more, rate=1, **options):
    arrive = step("arrive", Rate(rate), target="queue", **options)
    serve = step("serve", Rate("0.1 * queue"), "queue", guard="queue > 2")
    return Net({"queue": 0, "idle": 0}, [arrive, serve, *more])


@pytest.mark.parametrize(
    "net",
    [
        queue(guard="queue >= 0 and not idle"),
        queue(rate="1 + min(queue, 3) / 2", inhibitors="idle"),
        queue(step("start", Immediate(), ["queue", "idle"])),
        queue(step("wake", Immediate(), target="idle", inhibitors=["queue", "idle"])),
    ],
)
def test_guards_and_inhibitors_do_not_hide_an_unbounded_place(net):
    with pytest.raises(LimitError, match="is unbounded: place 'queue'"):
        petri.explore(net, max_markings=5000)


@pytest.mark.parametrize(
    "net",
    [
        queue(guard="2 * queue - idle < 6000"),
        queue(guard="queue != 3000 or idle"),
        queue(guard="queue * queue < 9e6"),
        queue(inhibitors={"queue": 3000}),
        queue(rate="max(3000 - queue, 0)"),
        queue(step("flush", Immediate(), {"queue": 3000})),
        queue(Transition("flush", guard="queue / 3 >= 1000", resets="queue")),
    ],
)
def test_a_distant_bound_is_not_mistaken_for_none(net):
    assert petri.explore(net).marking_count == 3001


@pytest.mark.parametrize("growing", [False, True])
def test_a_net_past_the_limit_is_refused_before_its_firings_are_kept(monkeypatch, growing):
    monkeypatch.setattr(explorer, "_SCOUT_FROM", 500)
    monkeypatch.setattr(explorer, "_FIRINGS_PER_MARKING", 1)
    counter = Net(["n"], [Transition("add", Rate(1), assign={"n": "n + 1"})])
    net = side_by_side(*[unit()] * 8, counter) if growing else side_by_side(*[unit()] * 30)
    with pytest.raises(LimitError, match="more than 50,000 markings"):
        petri.explore(net, max_markings=50_000)


def test_a_scout_does_not_change_what_is_found(monkeypatch):
    monkeypatch.setattr(explorer, "_SCOUT_FROM", 500)
    assert (
        petri.explore(side_by_side(*[unit(count=8)] * 4), max_markings=9**4).marking_count == 9**4
    )


@pytest.mark.parametrize("progress", [True, False])
def test_each_stage_reports_its_progress(monkeypatch, progress):
    bars = defaultdict(MagicMock)
    monkeypatch.setattr("workbench.petri.progress.progress_bar", lambda label, _: bars[label])
    net, rewards = side_by_side(*[unit(count=6)] * 4), {"up": "u0.up"}
    petri.long_run(net, rewards, progress=progress)
    petri.transient(net, rewards, 5, progress=progress)
    moved = [label for label, bar in bars.items() if label and bar.__enter__().update.called]
    assert moved == ["Finding markings", "Iterating on 2,401 states", "Following time"] * progress


@pytest.mark.parametrize("text", ["P-1 > 0", "101 > 0"])
def test_a_name_is_not_read_as_arithmetic(text):
    net = Net({"P": 0, "P-1": 1, "101": 0}, [])
    for ask in (
        lambda: petri.long_run(net, {"a": text}),
        lambda: petri.time_to_reach(net, text),
        lambda: petri.simulate(net, reach={"a": text}, horizon=1),
    ):
        with pytest.raises(InputError, match="in quotes"):
            ask()


def test_limits_are_named(monkeypatch):
    monkeypatch.setattr("workbench.petri.markov.graph._MAX_PERIODS", 50)
    counter = Net(["n"], [Transition("count", Rate(1), assign={"n": "n + 1"})])
    with pytest.raises(LimitError, match=r"max_markings=5,000.*'n'"):
        petri.explore(counter, max_markings=5000)
    assert petri.explore(unit(count=9), max_markings=10).marking_count == 10
    with pytest.raises(LimitError, match="max_markings=9"):
        petri.explore(unit(count=9), max_markings=9)
    with pytest.raises(LimitError, match="at set times"):
        petri.transient(unit(1, At(1, every=1)), {"up": "up"}, 1e9)
    with pytest.raises(LimitError, match="seems unbounded"):
        petri.explore(Net(["n"], [step("tick", At(1, every=1), target="n")]))
    with pytest.raises(LimitError, match="tokens in a place"):
        petri.explore(Net({"n": 1}, [step("double", Rate(1), target={"n": "n"})]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay": Rate("n - 1.5")}, r"-0.5 as the rate of transition 't'.*\{n=1\}"),
        ({"delay": Rate("1 / (n - 1)")}, "inf as the rate"),
        ({"outputs": {"m": "n / 2"}}, "1.5 as the weight of output 'm'"),
        ({"assign": {"m": "n - 2"}}, "-1 as the assignment to 'm'"),
        ({"guard": "m / m"}, "guard of transition 't' is undefined"),
        ({"cases": [Case("n / 3"), Case(0)]}, "sum to 0.666"),
    ],
)
def test_broken_rules_are_reported_with_the_marking(options, message):
    net = Net({"n": 3, "m": 0}, [Transition("t", **{"delay": Rate(1), "inputs": "n", **options})])
    with pytest.raises(InputError, match=message):
        petri.explore(net)
    with pytest.raises(InputError, match=message):
        petri.simulate(net, {"n": "n"}, horizon=100)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: petri.long_run(unit(1, Fixed(2)), {"a": "up"}), "'repair' has a Fixed delay"),
        (lambda: petri.time_to_reach(unit(Weibull(2, 1)), "down"), "Simulate"),
        (lambda: petri.long_run(unit(petri.Untimed()), {"a": "up"}), "'fail' has no timing"),
        (lambda: petri.long_run(unit(), {"a": "upp"}), "Did you mean 'up'"),
        (lambda: petri.long_run(unit(), {"a": "1 / down"}), r"inf as reward 'a'.*\{up=1\}"),
        (lambda: petri.long_run(unit(), "up"), "Give a dict"),
        (lambda: petri.long_run(unit()), "nothing to measure"),
        (lambda: petri.long_run("net.xml", {"a": "up"}), "Expected a Net"),
        (lambda: petri.long_run(unit(), {"alpha": "up"})["alfa"], "Did you mean 'alpha'"),
        (lambda: petri.long_run(unit(), {"a": Reward(impulses={"fial": 1})}), "mean 'fail'"),
        (lambda: petri.transient(unit(), {"a": Reward(impulses={"fail": 1})}, 1), "instant"),
        (lambda: petri.transient(unit(), {"a": "up"}, -1), "at least 0"),
        (lambda: petri.transient(unit(), {"a": "up"}, []), "at least one"),
        (lambda: petri.accumulated(unit(), {"a": "up"}, 0, average=True), "above 0"),
        (lambda: petri.time_to_reach(unit(), "down / down"), "condition is undefined"),
    ],
)
def test_bad_questions(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_an_exponential_law_is_markovian():
    assert petri.long_run(unit(Exponential(1), 3), {"up": "up"})["up"] == close(0.75)


def test_a_net_without_transitions_stays_put():
    net = Net({"p": 2}, [])
    assert petri.long_run(net, {"p": "p"})["p"] == 2
    assert petri.accumulated(net, {"p": "p"}, 3)["p"] == [6]
    assert petri.simulate(net, {"p": "p"}, horizon=3)["p"].mean == 2


def dead_end(net):
    (marking, *others) = petri.explore(net).dead_markings.to_dict("records")
    return " or ".join(
        "(" + " and ".join(f"'{place}' == {tokens}" for place, tokens in one.items()) + ")"
        for one in (marking, *others)
    )


@pytest.mark.parametrize(
    ("size", "markings", "mean_time", "digits"),
    [
        (4, 34, 550 / 101, 1e-12),
        (12, 39_202, 9.55736, 1e-6),
        pytest.param(16, 1_331_714, 10.78297345, 1e-8, marks=pytest.mark.slow),
    ],
)
def test_philosophers(public, size, markings, mean_time, digits):
    net = petri.load(public / "nets" / f"philosophers.{size}.PNPRO")
    assert petri.explore(net).marking_count == markings
    deadlock = dead_end(net)
    assert petri.time_to_reach(net, deadlock)["mean_time"] == close(mean_time, digits)
    if size == 4:
        by_one = petri.probability_to_reach(net, deadlock, 1)["probability"]
        assert by_one == close([0.0912394], 1e-6)


def test_flexible_manufacturing(public):
    net = petri.load(public / "nets" / "flexible-manufacturing.PNPRO", constants={"N": 3})
    space = petri.explore(net)
    assert (space.marking_count, space.tangible_count) == (1675, 675)
    third, second = "M3on > 0 and M3go == 0", "M2on > 0 and M2go == 0 and Spares == 0"
    assert petri.long_run(space, {"third": third})["third"] == close(0.0922603512, 1e-8)
    assert petri.time_to_reach(space, third)["mean_time"] == close(88.145739, 1e-8)
    assert petri.time_to_reach(space, second)["mean_time"] == close(4_892_261.71, 1e-8)
