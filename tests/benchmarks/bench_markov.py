"""Build and solve five banks of nine units with a repairer each (100,000 states), beside Storm.

Each side starts from its own description of the model and uses its default solver.
"""

import math
import tempfile
from pathlib import Path

from tests.benchmarks.timing import median_seconds
from workbench import petri

UNITS, NEEDED, REPAIR = 9, 6, 0.1
FAILURES = [0.004, 0.005, 0.006, 0.007, 0.008]


def ours():
    fail = petri.Transition(
        "fail", petri.Rate("failure"), inputs="up", outputs="down", servers=math.inf
    )
    repair = petri.Transition("repair", petri.Rate(REPAIR), inputs="down", outputs="up")
    bank = petri.Net({"up": UNITS, "down": 0}, [fail, repair], constants={"failure": 0})
    banks = [bank.instance(f"b{n}", constants={"failure": f}) for n, f in enumerate(FAILURES)]
    working = " and ".join(f"{one.name}.up >= {NEEDED}" for one in banks)
    space = petri.explore(petri.compose(*banks))
    return space.tangible_count, petri.long_run(space, {"working": working})["working"]


def prism_text():
    modules = [
        f"module bank{n}\n up{n} : [0..{UNITS}] init {UNITS};\n"
        f" [] up{n} > 0 -> up{n} * {failure} : (up{n}' = up{n} - 1);\n"
        f" [] up{n} < {UNITS} -> {REPAIR} : (up{n}' = up{n} + 1);\nendmodule"
        for n, failure in enumerate(FAILURES)
    ]
    working = " & ".join(f"up{n} >= {NEEDED}" for n in range(len(FAILURES)))
    return "\n".join(["ctmc", *modules, f'label "working" = {working};'])


def peer(path):
    import stormpy

    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    properties = stormpy.parse_properties('LRA=? ["working"]', program)
    model = stormpy.build_model(program, properties)
    result = stormpy.model_checking(model, properties[0], only_initial_states=True)
    return model.nr_states, float(result[next(iter(model.initial_states))])


def closed_form():
    product = 1.0
    for failure in FAILURES:
        weights = [math.perm(UNITS, down) * (failure / REPAIR) ** down for down in range(UNITS + 1)]
        product *= sum(weights[: UNITS - NEEDED + 1]) / sum(weights)
    return product


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "banks.prism"
        path.write_text(prism_text())
        ours(), peer(path)
        ours_s, (states, value) = median_seconds(ours)
        peer_s, (peer_states, peer_value) = median_seconds(lambda: peer(path))
    exact = closed_form()
    if states != peer_states or abs(value - exact) > 1e-9 or abs(peer_value - exact) > 1e-4:
        raise AssertionError(f"Ours {value}, the peer's {peer_value}, the closed form {exact}.")
    return {"ours_s": ours_s, "peer_s": peer_s}
