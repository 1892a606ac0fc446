"""The markings of a net grow: 100,000 a factor, built and solved, then simulated."""

import math
from collections.abc import Callable

from workbench import petri


def bank(name, units, repaired=True):
    fail = petri.Transition(
        "fail", petri.Rate(0.05 / units), inputs="up", outputs="down", servers=math.inf
    )
    repair = petri.Transition("repair", petri.Rate(0.1), inputs="down", outputs="up")
    return petri.Net({"up": units, "down": 0}, [fail, repair] if repaired else [fail]).instance(
        name
    )


def workload(factor: int) -> Callable[[], object]:
    extra = [bank("f", factor - 1)] if factor > 1 else []
    net = petri.compose(*(bank(name, 9) for name in "abcde"), *extra)
    working = {"working": " and ".join(f"{name}.up >= 6" for name in "abcde")}
    # Load the kernels first.
    petri.long_run(bank("a", 2000), {"up": "a.up"})
    petri.simulate(bank("a", 2), {"up": "a.up"}, horizon=1)

    def work():
        return petri.long_run(net, working), petri.simulate(net, working, horizon=8760)

    return work
