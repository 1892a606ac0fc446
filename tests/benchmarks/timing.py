"""Timing for the benchmarks."""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from statistics import median
from time import perf_counter


def median_seconds(function, repeats=5):
    """The median wall time of some calls, and the last call's value. Warm it up beforehand."""
    seconds = []
    for _ in range(repeats):
        start = perf_counter()
        value = function()
        seconds.append(perf_counter() - start)
    return median(seconds), value


def fresh_processes():
    """A pool that runs each task alone, in a new process with no progress bars."""
    os.environ["TQDM_DISABLE"] = "1"
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)


def peak_mb():
    """The most memory that this process has held."""
    import resource  # Windows has none.

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)
