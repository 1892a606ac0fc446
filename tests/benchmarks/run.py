"""Time each workload on the workbench and on its peer, and check that their answers agree.

    python tests/benchmarks/run.py [NAME...] [--json FILE]

The peers come with the `bench` extra, and SCRAM from the system's packages.
"""

import argparse
import json
import os
import sys
from importlib import import_module
from pathlib import Path

# The least that the peer's time may be, as a multiple of ours.
TARGETS = {
    "blocks": 10,
    "simulation": 2,
    "markov": 0.5,
    "fault_trees": 0.5,
    "supply": 300,
    "routing": 3,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TARGETS))
    parser.add_argument("--json", type=Path, metavar="FILE", help="where to write the times")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in TARGETS]:
        parser.error(f"no benchmark is named {unknown[0]}; choose from {', '.join(TARGETS)}")
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ["TQDM_DISABLE"] = "1"
    sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
    times, unmeasured = {}, []
    for name in arguments.names or TARGETS:
        try:
            times[name] = measured = import_module(f"tests.benchmarks.bench_{name}").measure()
        except (ImportError, FileNotFoundError) as error:
            unmeasured.append(name)
            print(f"{name:<12} not measured, for want of its peer or its models: {error}")
            continue
        ratio = measured["peer_s"] / measured["ours_s"]
        verdict = "met" if ratio >= TARGETS[name] else "MISSED"
        print(
            f"{name:<12} ours {measured['ours_s']:9.4g} s   peer {measured['peer_s']:9.4g} s   "
            f"ratio {ratio:7.3g}   target {TARGETS[name]:g} {verdict}",
            flush=True,
        )
        if arguments.json:
            arguments.json.write_text(json.dumps(times, indent=2) + "\n")
    return 1 if unmeasured else 0


if __name__ == "__main__":
    sys.exit(main())
