"""The average probability of failure on demand of a safety function, and its SIL band."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from workbench.core.checks import check_integer, check_number
from workbench.core.errors import InputError, LimitError
from workbench.core.laws import Floats
from workbench.core.results import Result
from workbench.reliability.blocks.quadrature import Indices, gauss_points, integrate
from workbench.reliability.fault_trees.analysis import YEAR_HOURS, top_name
from workbench.reliability.fault_trees.model import Event
from workbench.reliability.fault_trees.quantities import (
    Evaluation,
    Quantity,
    depends_on_time,
    parts,
)
from workbench.reliability.fault_trees.solved import Causes, Solved, solve
from workbench.reliability.logic.structure import MAX_NODES

# The average must be below each of these for SIL 1, 2, 3 and 4: IEC 61508, low demand.
SIL_LIMITS = (1e-1, 1e-2, 1e-3, 1e-4)
_TOLERANCE = 1e-10
_PANELS_AT_ONCE = 200
_CURVE_POINTS = 600
_STEPPED_PANELS = 2000
_NOTICEABLE = 1.01
_TESTS_IN_A_CYCLE = 500
_JUMPING = ("lt", "gt", "leq", "geq", "mod", "floor", "ceil", "ite", "switch")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Demand(Result):
    """The probability of failure on demand: its `average`, its `peak`, and a `curve` over time.

    `sil` is the band that the average lies in, from 1 to 4, or 0 if it is too high for any.
    """

    topic = "fault_trees"
    average: float
    peak: float
    sil: int
    curve: pd.Series


def pfd(
    tree: Event,
    mission_hours: float = YEAR_HOURS,
    *,
    max_tests: int = 20_000,
    max_nodes: int = MAX_NODES,
) -> Demand:
    """PFDavg: the top event's probability averaged from 0 to the mission time, with its SIL band.

    The system's own curve is integrated from test to test. Combining the components' averages
    instead would be optimistic for redundant items tested together.

    >>> from workbench.reliability.fault_trees import basic_event, periodic_test
    >>> valve = basic_event("valve", periodic_test(1e-6, interval_hours=8760))
    >>> round(pfd(valve).average, 6), pfd(valve).sil
    (0.004367, 2)
    """
    hours = check_number("mission_hours", mission_hours, above=0)
    solved = solve(tree, max_nodes)
    schedules = _schedules(solved.causes)
    tests = _test_times(schedules, hours, check_integer("max_tests", max_tests, at_least=0))
    stepped = _may_jump(solved.causes)
    if stepped:
        tests = np.union1d(tests, np.linspace(0, hours, _STEPPED_PANELS + 1))
    coarse = (
        "A formula in the model may jump with time, so a spell shorter than "
        f"{hours / _STEPPED_PANELS / 10:.3g} h can escape the average.",
    ) * stepped
    average = min(_area(solved, tests) / hours, 1.0)
    curve = _curve(solved, tests)
    sil = sum(average < limit * (1 - 1e-12) for limit in SIL_LIMITS)
    cycle = max((max(schedule) for schedule in schedules), default=0.0)
    short = (
        f"The mission is shorter than the longest time to a test, {cycle:,g} h, so the average "
        "leaves out the worst part of that cycle.",
    ) * (hours < cycle)
    later = _cycle_average(solved, schedules)
    unsettled = (
        f"Over a whole cycle of tests, once past the start as new, the average is {later:.3g}. "
        "This mission covers too few whole cycles to show that.",
    ) * (later > _NOTICEABLE * average)
    return Demand(
        title=f"Probability of failure on demand of {top_name(tree)} over {hours:,g} h",
        table=pd.DataFrame({"average": [average], "peak": [curve.max()], "SIL band": [sil]}),
        method="exact",
        assumptions=(
            *solved.assumptions,
            "The band is that of IEC 61508 for low demand; 0 is none. A claim to a SIL also needs "
            "hardware fault tolerance and systematic capability, which a tree does not show.",
        ),
        warnings=(*solved.warnings_at(tests), *short, *unsettled, *coarse),
        average=average,
        peak=float(curve.max()),
        sil=sil,
        curve=curve,
    )


def _cycle_average(solved: Solved, schedules: set[tuple[float, float]]) -> float:
    """The average over a later cycle of all tests, or NaN if the curve has no short cycle."""
    if not schedules or _ages(solved.causes):
        return math.nan
    minutes = [60 * interval for interval, _ in schedules]
    if not all(each < 1e9 and math.isclose(each, round(each)) for each in minutes):
        return math.nan
    cycle = math.lcm(*map(round, minutes)) / 60
    start = max(first + interval for interval, first in schedules)
    if sum((start + cycle) / interval for interval, _ in schedules) > _TESTS_IN_A_CYCLE:
        return math.nan
    tests = _test_times(schedules, start + cycle, _TESTS_IN_A_CYCLE)
    return _area(solved, np.union1d(start, tests[tests > start])) / cycle


def _ages(causes: Causes) -> bool:
    """Whether anything changes with time but through periodic tests and repair."""
    return any(not isinstance(cause.probability, Quantity) for cause in causes.all) or any(
        quantity.operator not in ("periodic-test", "GLM", "parameter")
        and depends_on_time(operand.unnamed() for operand in quantity.operands)
        for quantity in causes.quantities
    )


def _may_jump(causes: Causes) -> bool:
    """Whether a formula can change abruptly at times that no schedule of tests gives away."""
    jumping = (quantity for quantity in causes.quantities if quantity.operator in _JUMPING)
    return depends_on_time(parts(jumping))


def _schedules(causes: Causes) -> set[tuple[float, float]]:
    """The interval and the first time of every periodic test."""
    values = Evaluation(causes.quantities, np.zeros(1)).values
    found = set()
    for test in causes.quantities:
        if test.operator == "periodic-test":
            interval, first, clock = test.operands[-3:]
            if not depends_on_time(parts(test.operands[-3:])):
                continue
            if not depends_on_time([clock.unnamed()]) or depends_on_time(parts([interval, first])):
                problem = "The times of this periodic test cannot be told in advance"
                remedy = "Give it a fixed schedule, and the plain mission time"
                raise InputError(test.place.fault(problem, remedy))
            found.add((values[interval].item(), values[first].item()))
    return found


def _test_times(schedules: set[tuple[float, float]], hours: float, max_tests: int) -> Floats:
    """The times of all tests, with the start and the end of the mission."""
    if sum(max(hours - first, 0) / interval for interval, first in schedules) > max_tests:
        raise LimitError(
            f"The mission holds more than max_tests = {max_tests:,} tests. Shorten it to a few "
            "of the longest test intervals, or raise max_tests."
        )
    each = (np.arange(min(first, hours), hours, interval) for interval, first in schedules)
    return np.unique(np.concatenate([[0.0, hours], *each]).clip(0, hours))


def _area(solved: Solved, tests: Floats) -> float:
    def rule(_: Indices, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        times, weights = gauss_points(starts, ends)
        values = solved.chances(times.ravel())[0].reshape(times.shape)
        return (weights * values).sum(axis=1)[None], np.zeros((1, len(starts)))

    # A repair that follows a test, or the start, may be over before the first point of a panel.
    repairs = any(
        q.operator == "periodic-test" and len(q.operands) == 5 for q in solved.causes.quantities
    )
    starts = tests[:-1] if repairs else tests[:1]
    early = starts[:, None] + np.diff(tests)[: len(starts), None] * np.array([1e-6, 1e-4, 1e-2])
    breaks = np.union1d(tests, early)
    area = np.zeros((1, 1))
    for start in range(0, len(breaks) - 1, _PANELS_AT_ONCE):
        area = integrate(rule, area, breaks[start : start + _PANELS_AT_ONCE + 1], _TOLERANCE)
    return float(area[0, 0])


def _curve(solved: Solved, tests: Floats) -> pd.Series:
    just_after = tests[:-1] + 1e-7 * np.diff(tests)
    times = np.unique([*np.linspace(0, tests[-1], _CURVE_POINTS), *tests, *just_after[1:]])
    return pd.Series(solved.chances(times)[0], pd.Index(times, name="time"), name="probability")
