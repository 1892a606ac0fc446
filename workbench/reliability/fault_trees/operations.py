"""The operations of Open-PSA's stochastic layer, on arrays. Times are hours, rates are per hour."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from workbench.core.laws import Floats

# An operand's name and the least and greatest value it may have.
Bounds = tuple[str, float, float]
_POSITIVE = math.ulp(0.0)


@dataclass(frozen=True)
class Operation:
    """How to work out a value. A deviate's is its mean, and `draw` takes a generator and a size."""

    value: Callable[..., Any]
    fewest: int
    most: float
    bounds: Callable[[int], list[Bounds]] = lambda count: []
    draw: Callable[..., Floats] | None = None


def _at_least_zero(*names: str) -> list[Bounds]:
    return [(name, 0.0, math.inf) for name in names]


def _above_zero(*names: str) -> list[Bounds]:
    return [(name, _POSITIVE, math.inf) for name in names]


def _exponential(rate: Floats, time: Floats) -> Floats:
    return 0.0 - np.expm1(-rate * time)


def _weibull(scale: Floats, shape: Floats, shift: Floats, time: Floats) -> Floats:
    return 0.0 - np.expm1(-((np.maximum(time - shift, 0) / scale) ** shape))


def _relaxed(rate: Floats, time: Floats) -> Floats:
    """(1 - exp(-rate time)) / rate, also where the rate is 0."""
    return np.where(rate > 0, _exponential(rate, time) / np.where(rate > 0, rate, 1), time)


def _repairable(on_demand: Floats, rate: Floats, repair: Floats, time: Floats) -> Floats:
    total = rate + repair
    return np.minimum(rate * _relaxed(total, time) + on_demand * np.exp(-total * time), 1)


def _periodic_test(rate: Floats, *rest: Floats) -> Floats:
    """Failures stay hidden until a test. At the instant of a test, it has not been made yet."""
    interval, first, time = rest[-3:]
    tests = np.maximum(np.ceil((time * (1 - 1e-13) - first) / interval), 0)
    since = np.where(tests > 0, time - first - (tests - 1) * interval, time)
    if len(rest) == 3:
        return _exponential(rate, since)
    repair = rest[0]
    # The chance of being found failed at a test is linear in that at the test before.
    fresh = _exponential(rate, interval)
    carried = _down_after_repair(rate, repair, interval) - fresh
    steps = np.maximum(tests - 1, 0)
    geometric = np.where(carried < 1, (1 - carried**steps) / (1 - carried), steps)
    found = _exponential(rate, first) * carried**steps + fresh * geometric
    found = np.where(tests > 0, np.clip(found, 0, 1), 0)
    return found * _down_after_repair(rate, repair, since) + (1 - found) * _exponential(rate, since)


def _down_after_repair(rate: Floats, repair: Floats, time: Floats) -> Floats:
    """For an item that went into repair at 0: the chance that it is still there, or failed anew."""
    slower = np.minimum(rate, repair)
    between = np.exp(-slower * time) * _relaxed(np.abs(rate - repair), time)
    failed_anew = np.maximum(_exponential(slower, time) - slower * between, 0)
    return np.minimum(np.exp(-repair * time) + failed_anew, 1)


def _lognormal_mean(first: Floats, second: Floats, level: Floats | None = None) -> Floats:
    return np.exp(first + second**2 / 2) if level is None else first


def _lognormal_draw(rng: np.random.Generator, size: int, *operands: Floats) -> Floats:
    if len(operands) == 2:
        return rng.lognormal(operands[0], operands[1], size)
    from scipy.special import ndtri

    mean, error_factor, level = operands
    sigma = np.log(error_factor) / ndtri(level)
    return mean * np.exp(sigma * rng.standard_normal(size) - sigma**2 / 2)


def _lognormal_bounds(count: int) -> list[Bounds]:
    if count == 2:
        return [("mu", -math.inf, math.inf), *_at_least_zero("sigma")]
    level = "level", math.nextafter(0.5, 1), math.nextafter(1, 0)
    return [*_at_least_zero("mean"), ("error factor", 1.0, math.inf), level]


def _bins(operands: tuple[Floats, ...]) -> tuple[Floats, Floats]:
    """A histogram's edges and shares, from its lowest edge and then edge and weight in turn."""
    rows = np.array(np.broadcast_arrays(*map(np.atleast_1d, operands)))
    edges, weights = np.concatenate([rows[:1], rows[1::2]]), rows[2::2]
    valid = (np.diff(edges, axis=0) > 0) & (weights >= 0)
    return edges, np.where(valid, weights, np.nan) / weights.sum(axis=0)


def _histogram_mean(*operands: Floats) -> Floats:
    edges, shares = _bins(operands)
    return (shares * (edges[:-1] + edges[1:]) / 2).sum(axis=0)


def _histogram_draw(rng: np.random.Generator, size: int, *operands: Floats) -> Floats:
    edges, shares = _bins(operands)
    into = rng.random(size) - (shares.cumsum(axis=0) - shares)
    filled = np.where(shares == 0, into > 0, np.clip(into / shares, 0, 1))
    return edges[0] + (filled * np.diff(edges, axis=0)).sum(axis=0)


def _switch(*operands: Floats) -> Floats:
    value = operands[-1]
    for condition, outcome in zip(operands[-3::-2], operands[-2::-2], strict=False):
        value = np.where(condition != 0, outcome, value)
    return value


def _folding(function: Callable[..., Any], fewest: int = 2) -> Operation:
    return Operation(lambda *operands: reduce(function, operands), fewest, math.inf)


_UNARY = ("abs", "cos", "sin", "tan", "cosh", "sinh", "tanh", "acos", "asin", "atan")
_BINARY = {
    "pow": np.power,
    "mod": np.fmod,
    "eq": np.equal,
    "df": np.not_equal,
    "lt": np.less,
    "gt": np.greater,
    "leq": np.less_equal,
    "geq": np.greater_equal,
}

OPERATIONS: dict[str, Operation] = {
    **{name: Operation(getattr(np, name), 1, 1) for name in _UNARY},
    **{
        n: Operation(getattr(np, n), 1, 1) for n in ("exp", "log", "log10", "sqrt", "ceil", "floor")
    },
    **{name: Operation(function, 2, 2) for name, function in _BINARY.items()},
    "neg": Operation(np.negative, 1, 1),
    "not": Operation(np.logical_not, 1, 1),
    "add": _folding(np.add, 1),
    "mul": _folding(np.multiply, 1),
    "sub": _folding(np.subtract),
    "div": _folding(np.divide),
    "min": _folding(np.minimum, 1),
    "max": _folding(np.maximum, 1),
    "and": _folding(np.logical_and),
    "or": _folding(np.logical_or),
    "mean": Operation(lambda *operands: sum(operands) / len(operands), 1, math.inf),
    "ite": Operation(_switch, 3, 3),
    "switch": Operation(_switch, 1, math.inf),
    "parameter": Operation(lambda value: value, 1, 1),
    "exponential": Operation(_exponential, 2, 2, lambda _: _at_least_zero("rate", "time")),
    "Weibull": Operation(
        _weibull, 4, 4, lambda _: _above_zero("scale", "shape") + _at_least_zero("shift", "time")
    ),
    "GLM": Operation(
        _repairable,
        4,
        4,
        lambda _: [("probability on demand", 0, 1), *_at_least_zero("rate", "repair rate", "time")],
    ),
    "periodic-test": Operation(
        _periodic_test,
        4,
        5,
        lambda count: [
            *_at_least_zero("rate", "repair rate")[: count - 3],
            *_above_zero("test interval"),
            *_at_least_zero("time of the first test", "time"),
        ],
    ),
    "uniform-deviate": Operation(
        lambda low, high: np.where(low <= high, (low + high) / 2, np.nan),
        2,
        2,
        draw=lambda rng, size, low, high: low + (high - low) * rng.random(size),
    ),
    "normal-deviate": Operation(
        lambda mean, _: mean,
        2,
        2,
        lambda _: [("mean", -math.inf, math.inf), *_at_least_zero("standard deviation")],
        lambda rng, size, mean, sigma: rng.normal(mean, sigma, size),
    ),
    "lognormal-deviate": Operation(_lognormal_mean, 2, 3, _lognormal_bounds, _lognormal_draw),
    "gamma-deviate": Operation(
        np.multiply,
        2,
        2,
        lambda _: _above_zero("shape", "scale"),
        lambda rng, size, shape, scale: rng.gamma(shape, scale, size),
    ),
    "beta-deviate": Operation(
        lambda alpha, beta: alpha / (alpha + beta),
        2,
        2,
        lambda _: _above_zero("alpha", "beta"),
        lambda rng, size, alpha, beta: rng.beta(alpha, beta, size),
    ),
    "histogram": Operation(_histogram_mean, 3, math.inf, draw=_histogram_draw),
}
