"""The top probability of every Aralia tree, parsing included, beside SCRAM. One thread each."""

import math
import os
import re
import subprocess
from pathlib import Path

from tests.benchmarks.timing import median_seconds
from workbench.reliability import fault_trees

PUBLIC = Path(
    os.environ.get("WORKBENCH_PUBLIC", Path(__file__).resolve().parents[3] / "shared/public")
)


def ours(files):
    return [fault_trees.probability(fault_trees.load(file)).value for file in files]


def scram(file):
    command = ["scram", "--bdd", "--probability", "true", "-l", "1", file]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(re.search(r'<sum-of-products [^>]*probability="([^"]+)"', report)[1])


def measure():
    files = sorted((PUBLIC / "aralia").glob("*.xml"))
    if not files:
        raise FileNotFoundError(f"no trees in {PUBLIC / 'aralia'}; set WORKBENCH_PUBLIC")
    scram(files[0])
    ours(files[:1])
    ours_s, found = median_seconds(lambda: ours(files), repeats=3)
    peer_s, expected = median_seconds(lambda: [scram(file) for file in files], repeats=3)
    for file, one, other in zip(files, found, expected, strict=True):
        if not math.isclose(one, other, rel_tol=1e-5):
            raise AssertionError(f"{file.name}: ours {one}, SCRAM {other}")
    return {"ours_s": ours_s, "peer_s": peer_s}
