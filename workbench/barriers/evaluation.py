"""A permit's metrics against their thresholds."""

from concurrent.futures import Executor
from typing import Any

import pandas as pd

from workbench.barriers.gaps import blind_spots, gaps_of
from workbench.barriers.library import Metric
from workbench.barriers.quadrature import Solution
from workbench.barriers.results import ASSUMPTIONS, Risk, weakest
from workbench.barriers.scenario import Surroundings
from workbench.barriers.selection import metrics_for
from workbench.barriers.site import Site, hours_after
from workbench.barriers.solver import Solver

_CURVE_POINTS = 12
_MANY_COMPONENTS = 15
_COLUMNS = (
    "metric",
    "meaning",
    "probability",
    "threshold",
    "status",
    "method",
    "low",
    "high",
    "standard_error",
    "histories",
)


def evaluate(
    site: Site,
    permit: str,
    *,
    method: str = "auto",
    max_states: int = 5_000,
    max_histories: int = 200_000,
    seed: int = 0,
    confidence: float = 0.95,
    executor: Executor | None = None,
    progress: bool = True,
) -> Risk:
    """The probability of each metric of a permit's barriers, with the other permits in force.

    Args:
        site: The library, records and permits.
        permit: The permit's name.
        method: "auto" is exact where the model allows, else bounded, else simulated. "exact"
            refuses to be anything else, "net" solves the composed net exactly, and "simulated"
            always samples, with importance sampling.
        max_states: The most states of events and dependent components, for "auto" and "exact".
        max_histories: The most histories for a metric. Sampling stops earlier at ±5%.
        seed: The same seed gives the same numbers on any number of workers.
        confidence: That of simulated intervals.
        executor: Where to simulate; by default on all cores.
        progress: Whether a long simulation shows a progress bar.

    Raises:
        InputError: For an unknown permit or option, or a model that the method cannot solve.
        LimitError: If "exact" or "net" meets a model that is too large.

    >>> from workbench import barriers, data_path
    >>> risk = evaluate(barriers.load(data_path("work_permit")), "WP1")
    >>> risk.verdict, f"{risk['undetected_X1']:.6e}"
    ('warning', '3.403146e-06')
    """
    solver = Solver(
        method=method,
        max_states=max_states,
        max_histories=max_histories,
        seed=seed,
        confidence=confidence,
        executor=executor,
        progress=progress,
    )
    return Risk(title=f"Risk of {permit}", **risk_fields(solver, solver.surroundings(site, permit)))


def status_of(solution: Solution, metric: Metric) -> str:
    """Whether the probability is surely below its threshold, surely not, or in doubt."""
    if solution.high < metric.threshold:
        return "below"
    return "above" if solution.low >= metric.threshold else "undecided"


def risk_fields(solver: Solver, surroundings: Surroundings) -> dict[str, Any]:
    """All fields of a `Risk` but its title."""
    permit = surroundings.permit
    metrics = metrics_for(surroundings.site.library, permit)
    solved = {metric: solver.solve(surroundings, metric, _CURVE_POINTS) for metric in metrics}
    rows = [_row(metric, solution) for metric, solution in solved.items()]
    points = [
        (metric.name, hours_after(permit.start, hour), value)
        for metric, one in solved.items()
        for hour, value in zip(one.hours, one.curve, strict=True)
    ]
    gaps = gaps_of(surroundings)
    doubts = [
        _doubt(metric, one)
        for metric, one in solved.items()
        if status_of(one, metric) == "undecided"
    ]
    doubts += [
        f"{metric.name} is sampled over {count} components. If it takes many faults at once, "
        "sampling may miss the likeliest ways, and the interval may be too low. Leave a margin."
        for metric, one in solved.items()
        if one.method == "simulated"
        and (count := len(surroundings.scenario(metric).life)) > _MANY_COMPONENTS
    ]
    return {
        "table": pd.DataFrame(rows, columns=_COLUMNS).set_index("metric"),
        "method": weakest(one.method for one in solved.values()),
        "assumptions": ASSUMPTIONS,
        "warnings": (*gaps, *doubts, *blind_spots(surroundings)),
        "permit": permit,
        "gaps": gaps,
        "curves": pd.DataFrame(points, columns=["metric", "time", "probability"]),
    }


def _row(metric: Metric, one: Solution) -> tuple[Any, ...]:
    verdict = one.probability, metric.threshold, status_of(one, metric)
    accuracy = one.method, one.low, one.high, one.standard_error, one.histories
    return (metric.name, metric.meaning, *verdict, *accuracy)


def _doubt(metric: Metric, solution: Solution) -> str:
    return (
        f"{metric.name} lies between {solution.low:.3g} and {solution.high:.3g}, so it may be on "
        f"either side of its threshold of {metric.threshold:g}. Treat it as not shown to be below."
    )
