"""Building and composing nets, the token game, and compiled expressions."""

import dataclasses
import math
import pickle
import subprocess
import sys
from random import Random
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.petri.nets import random_net, seeds, step, unit
from workbench import petri
from workbench.core.errors import InputError
from workbench.core.expressions import Name, Number, Operation
from workbench.core.laws import Exponential, Weibull
from workbench.petri import At, Case, Fixed, Immediate, Net, Place, Rate, Transition


def test_a_firing_is_atomic_and_reads_the_marking_before_it():
    mix = Transition(
        "mix", inputs={"a": 2}, resets="b", outputs={"b": "a", "c": "b"}, assign={"d": "a + c"}
    )
    net = Net({"a": 3, "b": 5, "c": 1, "d": 9}, [mix])
    assert petri.fire(net, None, "mix") == {"a": 1, "b": 3, "c": 6, "d": 4}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"inputs": ["p", "p"]}, True),
        ({"inputs": {"p": 3}}, False),
        ({"inhibitors": {"p": 3}}, True),
        ({"inhibitors": {"p": "p"}}, False),
        ({"guard": "p > 2"}, False),
        ({"outputs": "p"}, True),
        ({"outputs": {"p": 2}}, False),
        ({"inputs": "p", "outputs": {"p": 2}}, True),
        ({"cases": [Case(0.5), Case(0.5, assign={"p": 4})]}, False),
        ({"cases": [Case(1), Case(0, assign={"p": 4})]}, True),
        ({"delay": Rate("p - 2")}, False),
        ({"delay": Immediate(0)}, False),
    ],
)
def test_enabling(options, expected):
    net = Net([Place("p", 2, capacity=3)], [Transition("t", **options)])
    assert petri.enabled(net) == ("t",) * expected


def test_only_the_top_priority_competes():
    delays = {"slow": Rate(1), "low": Immediate(9), "x": Immediate(1, 2), "y": Immediate(3, 2)}
    net = Net({"p": 1}, [step(name, delay, "p") for name, delay in delays.items()])
    assert [(move.transition, move.weight) for move in petri.moves(net)] == [("x", 1), ("y", 3)]
    with pytest.raises(InputError, match="Those that can: 'x', 'y'"):
        petri.fire(net, None, "slow")


@pytest.mark.parametrize(("servers", "rate"), [(1, 2), (2, 4), (math.inf, 6)])
def test_servers_multiply_the_rate(servers, rate):
    net = Net({"p": 7}, [step("t", Rate(2), {"p": 2}, servers=servers)])
    assert petri.moves(net)[0].weight == rate


def test_a_case_is_chosen_by_name_or_index():
    cases = [Case(0.9, name="works"), Case(0.1, outputs="p", name="fails")]
    net = Net(["p"], [Transition("demand", Rate(1), cases=cases)])
    assert petri.fire(net, {}, "demand", "fails") == petri.fire(net, {}, "demand", 1) == {"p": 1}
    with pytest.raises(InputError, match="'works', 'fails'"):
        petri.fire(net, {}, "demand")


def test_instances_share_a_crew():
    template = Net(
        {"up": 1, "down": 0, "mending": 0, "crew": 0},
        [
            step("fail", Rate("rate"), "up", "down"),
            step("start", Immediate(), ["down", "crew"], "mending"),
            step("end", Rate(1), "mending", ["up", "crew"]),
        ],
        constants={"rate": 0},
    )
    pumps = [template.instance(f"P {n}", shared=["crew"], constants={"rate": 0.1}) for n in "12"]
    net = petri.compose(*pumps, Net({"crew": 1}, []))
    both = petri.long_run(net, {"both": "'P 1.up' and 'P 2.up'"})["both"]
    assert both == pytest.approx(1 / (1 + 0.2 + 0.02))


@given(seeds)
def test_an_instance_behaves_as_its_template(seed):
    net = random_net(seed, set_times=True, clocks=True)
    original, copy = (petri.trace(one, steps=15, seed=seed) for one in (net, net.instance("x")))
    assert copy["time"].tolist() == original["time"].tolist()
    assert [list(m.values()) for m in copy["marking"]] == [
        list(m.values()) for m in original["marking"]
    ]


def test_nets_are_immutable_values():
    net = Net({"p": "n"}, [], constants={"n": 2})
    assert net.with_constants(n=5).initial_marking == {"p": 5}
    assert net.with_tokens({"p": 1}).initial_marking == {"p": 1}
    assert net.initial_marking == {"p": 2}
    assert {pickle.loads(pickle.dumps(unit()))} == {unit()}
    with pytest.raises(dataclasses.FrozenInstanceError):
        net.name = "other"
    with pytest.raises(TypeError):
        net.constants["n"] = 3


def test_whatever_holds_a_law_is_a_delay():
    assert Transition("t", SimpleNamespace(law=Weibull(2, 9))).delay == Weibull(2, 9)
    assert Transition("t", Exponential(0.5)).delay == Rate(0.5)


def test_all_faults_of_a_net_come_at_once():
    with pytest.raises(InputError) as caught:
        Net([Place("pump", -1), "pump"], [step("t", Rate(-2), "pmup", guard="speed > 1")])
    assert len(caught.value.faults) == 5
    assert "Did you mean 'pump'?" in str(caught.value)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Net([], []), "no places"),
        (lambda: Net({"p": 1.5}, []), "whole number"),
        (lambda: Net({"p": "q", "q": 1}, []), "no constant 'q'"),
        (lambda: Net([Place("p", 3, capacity=2)], []), "capacity of 2"),
        (lambda: Net(["p"], [], constants={"p": 1}), "called 'p'"),
        (lambda: Net(["p"], [], constants={"k": math.nan}), "finite"),
        (lambda: Net(["p"], [Transition("t", cases=[Case(0.5), Case(0.4)])]), "sum to 0.9"),
        (lambda: Place(" "), "not blank"),
        (lambda: Rate(math.inf), "finite"),
        (lambda: Transition("t", 0.01), r"Rate\(rate\)"),
        (lambda: Transition("t", guard="a >"), "guard of transition 't'"),
        (lambda: Transition("t", Fixed(1), servers=2), "several servers"),
        (lambda: Transition("t", memory="age"), "no clock"),
        (lambda: Transition("t", outputs="p", assign={"p": 1}), "one assignment"),
        (lambda: At([1, 1]), "only once"),
        (lambda: At([0, 5], every=5), "first period"),
        (lambda: unit().with_constants(n=1), "no constant 'n'"),
        (lambda: unit().instance("a", shared=["upp"]), "Did you mean 'up'"),
        (lambda: unit().instance("a", shared={"up": "x", "down": "x"}), "one name"),
        (lambda: petri.compose(unit(), unit()), "transitions are called 'fail'"),
        (lambda: petri.compose(Net({"p": 1}, []), Net({"p": 2}, [])), "shared place 'p'"),
        (lambda: petri.enabled(unit(), {"upp": 1}), "Did you mean 'up'"),
    ],
)
def test_bad_models(build, message):
    with pytest.raises(InputError, match=message):
        build()


ARITIES = {
    **dict.fromkeys(["not", "neg", "abs", "exp", "log", "sqrt", "floor", "ceil"], (1,)),
    **dict.fromkeys(["-", "/", "^", "<", "<=", ">", ">=", "==", "!="], (2,)),
    **dict.fromkeys(["+", "*", "min", "max", "and", "or"], (1, 2, 3)),
    "if": (3,),
}
LEAVES = [*map(Name, "aabbk"), *map(Number, (0.0, 1.0, 2.0, 1.5, -1.0))]


def random_expression(random, depth):
    if depth == 0 or random.random() < 0.15:
        return random.choice(LEAVES)
    operator = random.choice(list(ARITIES))
    operands = range(random.choice(ARITIES[operator]))
    return Operation(operator, tuple(random_expression(random, depth - 1) for _ in operands))


@settings(max_examples=120)
@given(seeds, st.integers(0, 3), st.integers(0, 3))
def test_compiled_expressions_equal_interpreted_ones(seed, a, b):
    expression = random_expression(Random(seed), 3)
    expected = expression.evaluate({"a": a, "b": b, "k": 2})
    net = Net({"a": a, "b": b}, [], constants={"k": 2})
    options = {"final": {"x": expression}, "horizon": 1, "histories": 1, "progress": False}
    if math.isfinite(expected):
        assert petri.simulate(net, **options)["x"].mean == pytest.approx(expected)
    else:
        with pytest.raises(InputError, match="undefined"):
            petri.simulate(net, **options)


def test_building_a_net_does_not_load_the_compiler():
    code = "import sys, workbench.petri; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
