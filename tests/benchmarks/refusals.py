"""Time and peak memory of the refusal at each default limit, under a cap of 2 GB (Linux only).

python tests/benchmarks/refusals.py [NAME...]
"""

import os
import random
import resource
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from tests.benchmarks.timing import fresh_processes, peak_mb

CAP_BYTES = 2_000_000 * 1024


def written(name, text):
    (path := Path(name)).write_text(text)
    return path


def rows():
    from workbench.reliability import life_data

    file = written("lives.csv", "time,event\n" + "100,1\n" * 5_000_000)
    return lambda: life_data.load(file)


def elements():
    from workbench.reliability import fault_trees

    file = written("tree.xml", f"<opsa-mef>{'<label/>' * 5_000_000}</opsa-mef>")
    return lambda: fault_trees.load(file)


def nesting():
    from workbench import petri

    file = written("net.pnml", f"<pnml>{'<page>' * 500_000}{'</page>' * 500_000}</pnml>")
    return lambda: petri.load(file)


def banks(count, units, repaired):
    from tests.benchmarks.scale_petri import bank
    from workbench import petri

    petri.explore(bank("a", units))  # Loads the kernels.
    net = petri.compose(*(bank(f"b{n}", units, repaired) for n in range(count)))
    return lambda: petri.explore(net)


def markings():
    return banks(8, 9, repaired=True)


def markings_without_repair():
    return banks(40, 1, repaired=False)


def unbounded():
    from workbench import petri

    banks(1, 1, repaired=True)
    net = petri.Net({"queue": 0}, [petri.Transition("arrive", petri.Rate(1), outputs="queue")])
    return lambda: petri.explore(net)


def cut_sets():
    from workbench.reliability import fault_trees as trees

    events = [trees.basic_event(f"e{n}", 0.01) for n in range(400)]
    top = trees.and_gate([trees.or_gate(events[n::40]) for n in range(40)])
    return lambda: trees.cut_sets(top, limit=None)


def nodes():
    """Random gates over shared events, which no order of the variables helps."""
    from workbench.reliability import fault_trees as trees

    events, draw = [trees.basic_event(f"e{n}", 0.01) for n in range(200)], random.Random(0)
    top = trees.or_gate([trees.and_gate(draw.sample(events, 3)) for _ in range(600)])
    return lambda: trees.probability(top)


def trajectories():
    from workbench import data_path, supply

    line = supply.load(data_path("pipeline")).with_settings(failure_rate=0.05)
    return lambda: supply.simulate(line, trials=20_000_000)


def measure(name):
    """In a process of its own: the seconds, the process's peak in MB, and the message."""
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
    from workbench import LimitError

    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        work, start = WORKLOADS[name](), time.perf_counter()
        try:
            work()
        except LimitError as error:
            return time.perf_counter() - start, peak_mb(), str(error)
    raise AssertionError(f"{name} was not refused")


WORKLOADS = {
    workload.__name__: workload
    for workload in (
        *(rows, elements, nesting, unbounded, markings, markings_without_repair),
        *(cut_sets, nodes, trajectories),
    )
}

if __name__ == "__main__":
    names = sys.argv[1:] or list(WORKLOADS)
    with fresh_processes() as pool:
        for name, figures in zip(names, pool.map(measure, names), strict=True):
            print("| {} | {:.2g} s | {:.0f} MB | {} |".format(name, *figures), flush=True)
