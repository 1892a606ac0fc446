"""Reliability estimated from the records alone, with no law assumed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from workbench.core.checks import check_number
from workbench.core.results import Result
from workbench.reliability.life_data.model import Floats, LifeData, check_data
from workbench.reliability.life_data.result import Fit, normal_limit

_MAX_ROUNDS = 20_000
_SETTLED = 1e-7
_NO_MASS = 1e-6


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SurvivalCurve(Result):
    """A step curve of reliability: one row for each age, or span of ages, at which it drops."""

    topic = "life_data"

    data: LifeData


def kaplan_meier(data: LifeData, *, confidence: float = 0.95) -> SurvivalCurve:
    """R(t) = Π (1 - failures / at risk) over the ages of failure up to t. Covariates are pooled.

    The interval is Greenwood's, on the scale of ln(-ln R). A unit is at risk after its entry and
    up to its last age. With failures known only between inspections the estimate is Turnbull's,
    which drops somewhere between `after` and `time` and has no interval.

    >>> from workbench.reliability.life_data import records
    >>> kaplan_meier(records([1, 2, 3, 4], [1, 0, 1, 0])).table.reliability.tolist()
    [0.75, 0.375]
    """
    check_data(data)
    confidence = check_number("confidence", confidence, above=0, below=1)
    warnings = []
    if (data.failed & ~data.exact).any():
        title = "Turnbull estimate of reliability"
        table, settled = _turnbull(data)
        if not settled:
            warnings.append("Turnbull's iteration had not settled: read the curve as approximate.")
    else:
        title = f"Kaplan-Meier estimate of reliability, with {100 * confidence:.4g}% intervals"
        table = _product_limit(data, confidence)
    if (first := data.entries.min()) > 0:
        warnings.append(f"No unit was watched before the age {first:g}: the curve starts there.")
    emptied = table.time[table.reliability < _NO_MASS]
    if len(emptied) and data.entries.max() >= emptied.iloc[0]:
        warnings.append(
            f"Every unit under watch had failed by the age {emptied.iloc[0]:g}, before others "
            "entered. The curve falls to 0 there and says nothing of later ages."
        )
    return SurvivalCurve(
        title=title,
        table=table,
        method="estimated",
        units={"time": data.time_unit},
        assumptions=("When a unit is suspended or entered says nothing of its life.",),
        warnings=tuple(warnings),
        data=data,
    )


def _count_below(ages: Floats, counts: Floats, times: Floats) -> Floats:
    order = np.argsort(ages)
    return np.append(0.0, np.cumsum(counts[order]))[np.searchsorted(ages[order], times)]


def _product_limit(data: LifeData, confidence: float) -> pd.DataFrame:
    times, positions = np.unique(data.lower[data.exact], return_inverse=True)
    failures = np.bincount(positions, data.counts[data.exact], len(times))
    at_risk = _count_below(data.entries, data.counts, times)
    at_risk -= _count_below(data.lower, data.counts, times)
    reliability = np.cumprod(1 - failures / at_risk)
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures))))
        power = np.exp(normal_limit(confidence) * spread / -np.log(reliability))
    return pd.DataFrame(
        {
            "time": times,
            "at_risk": at_risk.astype(np.int64),
            "failures": failures.astype(np.int64),
            "reliability": reliability,
            "low": reliability**power,
            "high": reliability ** (1 / power),
        }
    )


def _turnbull(data: LifeData) -> tuple[pd.DataFrame, bool]:
    """Turnbull's self-consistent masses on the spans between neighbouring recorded ages."""
    ages = np.unique(np.concatenate([data.lower, data.upper, data.entries, [np.inf]]))
    # Cell 2i is the age ages[i] itself, and cell 2i + 1 is the open span up to the next age.
    first = 2 * np.searchsorted(ages, data.lower) + ~data.exact
    last = 2 * np.searchsorted(ages, data.upper)
    unseen = 2 * np.searchsorted(ages, data.entries)
    # Mass lies only where a row's first cell is followed directly by a last or an unseen cell.
    starts, ends = np.unique(first), np.unique(np.append(last, unseen))
    ends = ends[np.searchsorted(ends, starts)]
    innermost = np.append(ends[1:] != ends[:-1], True)
    starts, ends = starts[innermost], ends[innermost]
    spans = [np.searchsorted(starts, first), np.searchsorted(ends, last, "right")]
    spans.append(np.searchsorted(ends, unseen, "right"))
    distinct, positions = np.unique(spans, axis=1, return_inverse=True)
    masses, settled = _self_consistent(distinct, np.bincount(positions.ravel(), data.counts))
    table = pd.DataFrame(
        {
            "after": ages[starts // 2],
            "time": ages[ends // 2],
            "reliability": np.append(np.cumsum(masses[::-1])[::-1][1:], 0.0),
        }
    )
    drops = np.isfinite(table.time) & (masses > _NO_MASS / data.units)
    return table[drops].reset_index(drop=True), settled


def _self_consistent(spans: np.ndarray, counts: np.ndarray) -> tuple[Floats, bool]:
    first, stop, seen = spans
    size = int(stop.max())
    masses = np.full(size, 1 / size)
    for _ in range(_MAX_ROUNDS):
        tails = np.append(np.cumsum(masses[::-1])[::-1], 0.0)
        shares = counts / np.maximum(tails[first] - tails[stop], 1e-300)
        # A late entrant stands also for those like it that failed before they could be seen.
        ghosts = counts / np.maximum(tails[seen], 1e-300)
        steps = np.bincount(first, shares, size + 1) - np.bincount(stop, shares, size + 1)
        steps -= np.bincount(seen, ghosts, size + 1)
        expected = masses * np.maximum(np.cumsum(steps)[:size] + ghosts.sum(), 0.0)
        before, masses = masses, expected / expected.sum()
        if np.abs(masses - before).sum() < _SETTLED:
            return masses, True
    return masses, False


def adjusted(fit: Fit) -> LifeData:
    """The records with each age moved to the one of equal hazard at the mean covariates."""
    data, typical = fit.data, fit.typical
    effects = sum(
        b * (data.covariates[name] - typical[name]) for name, b in fit.coefficients.items()
    )
    stretch = np.exp(effects / getattr(fit.baseline, "shape", 1.0))
    ages = {name: getattr(data, name) * stretch for name in ("lower", "upper", "entries")}
    return replace(data, **ages, covariates={})


def plotting_positions(fit: Fit) -> pd.DataFrame:
    """The points of a probability plot: each age of failure and the share failed by then.

    An exact age stands at the middle of its step. Where every unit entered late, the fitted law
    supplies the share that failed before the first entry.
    """
    data = adjusted(fit)
    table = kaplan_meier(data).table
    after = table.reliability.to_numpy()
    exact = table.time == table.get("after", table.time)
    reliability = np.where(exact, (np.append(1.0, after)[:-1] + after) / 2, after)
    reliability = reliability * fit.law_at(fit.typical).reliability(data.entries.min())
    points = pd.DataFrame({"time": table.time, "unreliability": 1 - reliability})
    return points[(points.unreliability > 0) & (points.unreliability < 1)]
