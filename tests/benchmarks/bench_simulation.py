"""Three parallel pairs in series for a year, as a general net, beside RePyability's numba engine.

Both run the same number of histories on one thread. The peer's exact shortcuts are off, and its
availability curve is cut to two points, so that both only simulate.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

from tests.benchmarks.timing import median_seconds
from workbench import petri

HISTORIES = 20_000
HOURS, MTTF, MTTR = 8760.0, 100.0, 10.0
PAIRS = [("a1", "a2"), ("b1", "b2"), ("c1", "c2")]
UNITS = [name for pair in PAIRS for name in pair]
WORKING = {"availability": " and ".join(f"({one}.up or {other}.up)" for one, other in PAIRS)}


def build_net():
    fail = petri.Transition("fail", petri.Rate(1 / MTTF), inputs="up", outputs="down")
    repair = petri.Transition("repair", petri.Rate(1 / MTTR), inputs="down", outputs="up")
    unit = petri.Net({"up": 1, "down": 0}, [fail, repair])
    return petri.compose(*(unit.instance(name) for name in UNITS))


def ours():
    with ThreadPoolExecutor(1) as executor:
        options = {
            "horizon": HOURS,
            "histories": HISTORIES,
            "executor": executor,
            "progress": False,
        }
        return petri.simulate(build_net(), WORKING, **options)["availability"]


def peer():
    from repyability import RepairableRBD
    from surpyval import Exponential

    stages = [("source",), *PAIRS, ("sink",)]
    edges = [(a, b) for left, right in pairwise(stages) for a in left for b in right]
    unit = {
        "reliability": Exponential.from_params([1 / MTTF]),
        "repairability": Exponential.from_params([1 / MTTR]),
    }
    result = RepairableRBD(edges, dict.fromkeys(UNITS, unit)).availability(
        HOURS,
        mc_samples=HISTORIES,
        seed=1,
        n_jobs=1,
        engine="numba",
        curve_points=2,
        control_variate=False,
        conditional=False,
    )
    return result.sample_mean_availability


def measure() -> dict[str, float]:
    ours(), peer()
    ours_s, estimate = median_seconds(ours)
    peer_s, peer_mean = median_seconds(peer)
    exact = petri.accumulated(build_net(), WORKING, HOURS, average=True)["availability"][0]
    if max(abs(estimate.mean - exact), abs(peer_mean - exact)) > 4.5 * estimate.standard_error:
        raise AssertionError(f"Ours {estimate.mean}, the peer's {peer_mean}, exact {exact}.")
    return {"ours_s": ours_s, "peer_s": peer_s}
