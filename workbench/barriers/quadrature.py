"""The fastest exact route: one spontaneous event, and detectors that are tried once.

    P = ∫ λ exp(-λ τ(t)) Q(t) dt

τ(t) is the time so far in which the event was possible, and Q(t) the chance that all detectors
miss it at t. Every term is positive, so small probabilities keep their relative accuracy.
"""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from workbench.barriers.detection import all_miss
from workbench.barriers.logic import Array
from workbench.barriers.scenario import Life, Scenario, within
from workbench.barriers.selection import Scope

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(16)
NODES, WEIGHTS = (_ROOTS + 1) / 2, _WEIGHTS / 2
OUTCOMES = {"late": "not_on_time", "undetected": "never"}


class Solution(NamedTuple):
    """A metric's probability between two limits, and its growth over the hours of the work."""

    probability: float
    low: float
    high: float
    method: str
    hours: tuple[float, ...]
    curve: tuple[float, ...]
    standard_error: float = 0.0
    histories: int = 0

    @classmethod
    def exact(cls, hours: Iterable[float], curve: Iterable[float]) -> "Solution":
        """An exact curve, whose last value is the answer."""
        values = tuple(min(max(float(value), 0.0), 1.0) for value in curve)
        return cls(values[-1], values[-1], values[-1], "exact", tuple(hours), values)


def mesh(start: float, end: float, rate: float, lives: Iterable[Life]) -> list[float]:
    """Offsets from `start` that cut a phase into steps on which 16 Gauss nodes are exact.

    The steps grow geometrically from the fastest time scale, so a large rate costs only its
    logarithm. A Weibull life is not smooth at age zero, so near there they start smaller still.
    """
    length, first, growth = end - start, math.inf, 2.0
    for life in lives:
        rate += life.rate
        if life.shape != 1 and life.rate:
            least = min(length, 1 / life.rate) * 1e-12 ** (1 / life.shape)
            steepness = max(life.shape, 1.0)
            first = min(first, max(life.age(start) / steepness, least), 1 / life.rate / steepness)
            growth = min(growth, 2 ** (1 / steepness))
    edge = max(min(first, 1 / rate if rate else math.inf), 1e-300)
    edges = [0.0]
    while edge < length:
        edges.append(edge)
        edge *= growth
    return [*edges, length]


def applies(scope: Scope) -> bool:
    """Whether the metric is about one event that waits for nothing and happens at most once."""
    if scope.metric.kind == "failures" or len(scope.events) != 1 or scope.delayed_links:
        return False
    (event,) = scope.events
    spontaneous = event.timing.rate_per_hour is not None and event.condition is None
    return spontaneous and (event.recovery is None or scope.metric.kind == "occurs")


def with_recurrence(first: Solution, scenario: Scenario) -> Solution:
    """Bounds for an event that may recur, from the chance that its first occurrence is missed.

    That chance is ∫ λ exp(-λτ) Q dt. The expected number of misses is at most ∫ λ Q dt, which is
    at most exp(λτ) times as much.
    """
    (event,), (window,) = scenario.scope.events, scenario.windows
    exposure = sum(min(end, scenario.hours) - max(start, 0) for start, end in window)
    factor = math.exp(min((event.timing.rate_per_hour or 0.0) * exposure, 700))
    curve = tuple(min(factor * value, 1.0) for value in first.curve)
    method = "bounded" if curve[-1] > first.low else "exact"
    return first._replace(probability=curve[-1], high=curve[-1], method=method, curve=curve)


def solve(scenario: Scenario, points: int) -> Solution:
    """Integrate over each phase of the work."""
    (event,), (window,) = scenario.scope.events, scenario.windows
    rate = event.timing.rate_per_hour or 0.0
    times = scenario.boundaries(points)
    ageing = [life for life in scenario.lives if life.shape != 1]
    speed = rate + sum(life.rate for life in scenario.lives if life.shape == 1)
    steps = []
    exposure = 0.0
    for phase, (start, end) in enumerate(pairwise(times)):
        if within(window, start):
            edges = mesh(start, end, speed, ageing)
            for low, high in pairwise(edges):
                steps.append((phase, start + low, exposure + low, high - low))
            exposure += end - start
    phases, starts, exposures, widths = np.array(steps).reshape(-1, 4).T
    offsets = widths[:, None] * NODES
    density: Array = rate * np.exp(-rate * (exposures[:, None] + offsets))
    if steps and (outcome := OUTCOMES.get(scenario.scope.metric.kind)):
        hours = (starts[:, None] + offsets).ravel()
        missed = all_miss(scenario, event.name, outcome, hours, ((event.name, True),))
        density *= missed.reshape(density.shape)
    gains = np.bincount(phases.astype(int), density @ WEIGHTS * widths, len(times) - 1)
    return Solution.exact(times, [0.0, *gains.cumsum()])
