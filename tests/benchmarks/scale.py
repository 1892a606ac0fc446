"""Time and peak memory of each method at its usual size, and at ten times that.

python tests/benchmarks/scale.py [TOPIC...]
"""

import sys
import time
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1]))

from tests.benchmarks.timing import fresh_processes, peak_mb  # noqa: E402


def measure(topic, factor):
    """In a process of its own: what grows, the warm seconds, and the process's peak in MB."""
    workload = import_module(f"tests.benchmarks.scale_{topic}").workload
    workload(1)()
    work = workload(factor)
    start = time.perf_counter()
    work()
    seconds = time.perf_counter() - start
    grows = (workload.__doc__ or sys.modules[workload.__module__].__doc__).splitlines()[0]
    return grows, seconds, peak_mb()


if __name__ == "__main__":
    topics = [path.stem.removeprefix("scale_") for path in sorted(HERE.glob("scale_*.py"))]
    with fresh_processes() as pool:
        for topic in sys.argv[1:] or topics:
            (grows, *usual), (_, *large) = pool.map(measure, [topic] * 2, [1, 10])
            figures = " | ".join("{:.3g} s, {:.0f} MB".format(*pair) for pair in (usual, large))
            print(f"| {topic} | {grows} | {figures} |", flush=True)
