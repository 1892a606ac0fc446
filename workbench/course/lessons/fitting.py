"""Exercises on fitting failure data."""

from collections.abc import Sequence
from math import log

from workbench.course.problems import HOURS_A_YEAR, PROBABILITY, Mistake, Problem, exercise, steps


@exercise(
    first_hours=steps(800, 3000, 100),
    second_hours=steps(3500, 6000, 100),
    third_hours=steps(6500, 9500, 100),
    survivors=steps(4, 12),
    end_hours=steps(10_000, 14_000, 1000),
)
def _time_on_test(
    first_hours: int, second_hours: int, third_hours: int, survivors: int, end_hours: int
) -> Problem:
    failed, running = first_hours + second_hours + third_hours, survivors * end_hours
    return Problem(
        f"Of {survivors + 3} level switches, three failed, at {first_hours:,}, {second_hours:,} "
        f"and {third_hours:,} h, and were not replaced. The other {survivors} still worked at "
        f"{end_hours:,} h. Take the hazard to be constant, and estimate the mean time to failure.",
        answer=(failed + running) / 3,
        unit="hours",
        sensible=(15_000, 65_000),
        method="Add up the hours that every switch ran, and divide by the number of failures.",
        mistakes=[
            Mistake(failed / 3, "That leaves out the survivors, whose hours are evidence too."),
            Mistake((failed + running) / (survivors + 3), "Divide by failures, not by switches."),
            Mistake(running / 3, "The switches that failed also ran for a while. Add their hours."),
            Mistake(3 / (failed + running), "That is the rate. The mean life is its inverse."),
        ],
    )


@exercise(hoses=steps(14, 26), early=steps(1, 4), removed=steps(3, 7), late=steps(2, 5))
def _kaplan_meier(hoses: int, early: int, removed: int, late: int) -> Problem:
    at_risk = hoses - early - removed
    return Problem(
        f"A jetty began with {hoses} new loading hoses. In the first year {early} failed. At the "
        f"end of that year {removed} sound ones were taken away for another berth. In the second "
        f"year {late} more failed. What is the Kaplan-Meier estimate of the reliability at two "
        "years?",
        answer=(1 - early / hoses) * (1 - late / at_risk),
        unit=PROBABILITY,
        sensible=(0.3, 0.85),
        method="For each year find 1 − failures / hoses at risk in that year, and multiply.",
        mistakes=[
            Mistake(
                1 - (early + late) / hoses,
                "That counts the removed hoses as surviving a second year, which nobody saw.",
            ),
            Mistake(
                1 - (early + late) / (hoses - removed),
                "That drops the removed hoses altogether, but they did survive the first year.",
            ),
            Mistake((at_risk - late) / hoses, "That counts the removed hoses as failures."),
            Mistake(1 - late / at_risk, "That is the second year alone. Multiply by the first."),
        ],
    )


def _likeliest_shape(failures: Sequence[int], suspensions: Sequence[int]) -> float:
    """The root of Σ t^β ln t / Σ t^β − 1/β = mean ln t of the failures, by bisection."""
    ages = [*failures, *suspensions]
    mean_log = sum(map(log, failures)) / len(failures)
    low, high = 0.01, 50.0
    while high - low > 1e-12:
        shape = (low + high) / 2
        weighted_log = sum(age**shape * log(age) for age in ages) / sum(age**shape for age in ages)
        low, high = (shape, high) if weighted_log - 1 / shape < mean_log else (low, shape)
    return low


@exercise(
    first_hours=steps(2000, 5000, 100),
    second_hours=steps(5500, 8000, 100),
    third_hours=steps(8500, 11_000, 100),
    fourth_hours=steps(11_500, 13_500, 100),
    survivors=steps(4, 12),
    end_hours=steps(14_000, 16_000, 500),
)
def _weibull_shape(survivors: int, end_hours: int, **failure_hours: int) -> Problem:
    failures, running = list(failure_hours.values()), [end_hours] * survivors
    listed = "{:,}, {:,}, {:,} and {:,}".format(*failures)
    return Problem(
        f"Four compressor valves failed, at {listed} h. Another {survivors} were still running "
        f"at {end_hours:,} h. Fit a Weibull law with `life_data.fit`. What is its shape?",
        answer=_likeliest_shape(failures, running),
        unit="",
        sensible=(1.1, 4),
        method="Give life_data.records every valve's age, with failed=False for the survivors. "
        "The shape is life_data.fit(records).law.shape.",
        mistakes=[
            Mistake(_likeliest_shape(failures, []), "That fits the failures alone. Add the rest."),
            Mistake(
                _likeliest_shape(failures + running, []),
                "That takes the survivors for failures. Mark them with failed=False.",
            ),
            Mistake(
                _likeliest_shape(failures, [end_hours]),
                "That has one survivor. Give a record for each, or use counts=.",
            ),
        ],
    )


@exercise(valves=steps(12, 90), years=steps(2, 8), confidence=(0.9, 0.95))
def _no_failures(valves: int, years: int, confidence: float) -> Problem:
    million_hours = valves * years * HOURS_A_YEAR / 1e6
    bound = -log(1 - confidence) / million_hours
    return Problem(
        f"A vendor's {valves} shutdown valves have each served {years} years of 8,760 h without "
        f"a failure. What is the one-sided {confidence:.0%} upper bound on their constant hazard?",
        answer=bound,
        unit="failures per million hours",
        sensible=(0.3, 15),
        method="Find the λ at which no failure in the total time T has probability 1 − confidence.",
        mistakes=[
            Mistake(0, "Zero is the estimate. The bound is the largest rate the record allows."),
            Mistake(bound / 1e6, "That is per hour. Give it per million hours."),
            Mistake(bound * valves, "That is one valve's service. Add up the hours of all."),
            Mistake(-log(confidence) / million_hours, "Set exp(−λT) to 1 − confidence instead."),
            Mistake(1 / million_hours, "Supposing one failure gives only 63% confidence."),
        ],
    )


EXERCISES = (_time_on_test, _kaplan_meier, _weibull_shape, _no_failures)
