"""Estimates from values that each stand for many trials."""

from dataclasses import replace

import numpy as np

from workbench.core.results import Estimate
from workbench.supply.problem import Floats, Integers


def mean_of(values: Floats, counts: Integers, confidence: float, *, most: float) -> Estimate:
    """The mean of a quantity that lies from 0 to `most`, with Student's interval cut to that range.

    If every trial gave one value, that interval would have no width. It is then widened to allow
    for any other value, at the largest probability with which that could have gone unseen.
    """
    trials = int(counts.sum())
    mean = float(counts @ values) / trials
    variance = float(counts @ (values - mean) ** 2) / max(trials - 1, 1)
    estimate = Estimate.from_moments(mean, variance, trials, confidence)
    low, high = estimate.low, estimate.high
    if np.ptp(values[counts > 0]) <= 1e-6 * most:
        unseen = Estimate.from_hits(0, trials, confidence).high
        low, high = mean * (1 - unseen), mean + unseen * (most - mean)
    return replace(estimate, low=max(low, 0.0), high=min(high, most))


def as_row(estimate: Estimate) -> dict[str, float]:
    """An estimate as the cells of a table."""
    return {
        "mean": estimate.mean,
        "standard_error": estimate.standard_error,
        "low": estimate.low,
        "high": estimate.high,
    }
