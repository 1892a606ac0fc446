"""Small nets for the tests, and random ones that use every feature."""

import math

import numpy as np
from hypothesis import strategies as st

from workbench.core.laws import Lognormal, Weibull
from workbench.petri import (
    At,
    Case,
    Fixed,
    Immediate,
    Net,
    Place,
    Rate,
    Reward,
    Transition,
    compose,
)

seeds = st.integers(0, 10**6)


def step(name, delay, source=(), target=(), **options):
    return Transition(name, delay, inputs=source, outputs=target, **options)


def chain(rates, start):
    """One token that moves between places at the rates {(source, target): rate}."""
    places = {place: int(place == start) for pair in rates for place in pair}
    return Net(places, [step(f"{a}>{b}", Rate(rate), a, b) for (a, b), rate in rates.items()])


def unit(failure=0.01, repair=0.1, count=1):
    """Identical units with one repairer; a number stands for a rate."""
    servers = 1 if count == 1 else math.inf
    failure, repair = (Rate(x) if isinstance(x, float | int) else x for x in (failure, repair))
    return Net(
        {"up": count, "down": 0},
        [
            step("fail", failure, "up", "down", servers=servers),
            step("repair", repair, "down", "up"),
        ],
    )


def side_by_side(*nets):
    return compose(*(net.instance(f"u{index}") for index, net in enumerate(nets)))


def bank_distribution(count, failure, repair):
    """The long-run probabilities of 0, 1, ... units down, from the balance of neighbours."""
    logs = np.cumsum([0, *(math.log((count - down) * failure / repair) for down in range(count))])
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def random_net(seed, *, set_times=False, repeating=False, clocks=False):
    """A net of three small places, bounded by capacities; its immediate firings may loop."""
    random = np.random.default_rng(seed)
    names = ["a", "b", "c"]

    def pick(*options):
        return options[random.integers(len(options))]

    def arcs(chance, *weights):
        return {name: pick(*weights) for name in names if random.random() < chance}

    def transition(index, delay):
        x, y, z = (str(name) for name in random.permutation(names))
        options = pick(
            {"inputs": x, "outputs": y},
            {"inputs": x, "outputs": y},
            {"outputs": x},
            {"inputs": arcs(0.5, 1, 2, f"min({z}, 1)"), "outputs": arcs(0.4, 1, z)},
            {"inputs": x, "resets": y, "outputs": {z: y}},
            {"inputs": x, "assign": {y: f"2 - {z}", z: f"min({y}, 2)"}, "guard": f"{z} <= 2"},
            {"inputs": x, "cases": [Case(0.3, outputs=y), Case(0.7, assign={z: 0})]},
            {"inputs": x, "cases": [Case(f"{y} / 4", outputs=z), Case(f"1 - {y} / 4")]},
        )
        options.setdefault("guard", pick(None, None, f"{y} < 2 and {z} != 1", f"{y} + {z} > k"))
        options["inhibitors"] = arcs(0.12, 2, f"{y} + 1")
        if isinstance(delay, Rate):
            options["servers"] = pick(1, 2, math.inf)
        elif not isinstance(delay, Immediate | At):
            options["memory"] = pick("enabling", "age")
        return Transition(f"t{index}", delay, **options)

    delays = [Rate(pick(0.5, 1, 2, "0.5 + a", "k * b")) for _ in range(4)]
    delays += [Immediate(pick(1, 3, "c"), pick(1, 2)) for _ in range(pick(0, 1, 2, 3))]
    if set_times:
        delays += [At(pick(0, 1, [0.5, 1, 2]), priority=pick(1, 2)) for _ in range(2)]
    if repeating:
        delays += [At(pick(0, 0.5), every=pick(0.5, 1, 1.5)) for _ in range(2)]
    if clocks:
        laws = (Fixed(0.5), Fixed("0.25 + a / 4"), Weibull(2, 0.7), Lognormal(-0.7, 0.5))
        delays += [pick(*laws) for _ in range(3)]
    feed = Transition("feed", Rate(1), outputs=pick(*names))
    return Net(
        [Place(name, pick(0, 1, 2), capacity=pick(2, 3)) for name in names],
        [feed, *(transition(index, delay) for index, delay in enumerate(delays))],
        constants={"k": pick(0, 1, 2)},
    )


def random_rewards(net):
    impulses = {transition.name: "1 + b" for transition in net.transitions[1::2]}
    return {"full": "a >= 2", "tokens": "a + 2 * b - c", "work": Reward("c", impulses=impulses)}
