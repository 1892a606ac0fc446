"""Timing for the benchmarks."""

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
