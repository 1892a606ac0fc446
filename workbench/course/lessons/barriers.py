"""Exercises on barriers and risk decisions."""

from math import expm1, log1p

from workbench.course.problems import PROBABILITY, Mistake, Problem, exercise, steps

_LEAKS, _MISSED = steps(10, 60, 5), steps(0.4, 0.8, 0.05)


@exercise(
    per_year=steps(0.1, 0.8, 0.05),
    operator=steps(0.1, 0.3, 0.05),
    trip=steps(0.01, 0.08, 0.01),
    relief=steps(0.005, 0.02, 0.005),
)
def _layers(per_year: float, operator: float, trip: float, relief: float) -> Problem:
    through = operator * trip * relief
    stopped_by_all = (1 - operator) * (1 - trip) * (1 - relief)
    return Problem(
        f"A separator's outlet is blocked {per_year:g} times a year. Three independent barriers "
        f"can each stop the overpressure. On a demand the operator fails with probability "
        f"{operator:g}, the trip with {trip:g} and the relief valve with {relief:g}. How often "
        "does an overpressure get past all three?",
        answer=per_year * through,
        unit="events per year",
        sensible=(1e-6, 5e-4),
        method="Multiply the frequency of demands by the probability that every barrier fails.",
        mistakes=[
            Mistake(through, "That is per demand. Multiply by how often demands come."),
            Mistake(per_year * (1 - stopped_by_all), "That is any barrier failing. All must fail."),
            Mistake(per_year * (operator + trip + relief), "For 'and', multiply; do not add."),
            Mistake(1 / (per_year * through), "That is the years between events. Invert it."),
        ],
    )


@exercise(
    leaks_per_million_hours=_LEAKS,
    work_hours=steps(4, 12),
    faults_per_million_hours=steps(20, 90, 5),
    age_hours=steps(3000, 8000, 250),
    missed=_MISSED,
)
def _undetected_leak(
    leaks_per_million_hours: int,
    work_hours: int,
    faults_per_million_hours: int,
    age_hours: int,
    missed: float,
) -> Problem:
    leak = -expm1(-leaks_per_million_hours * 1e-6 * work_hours)
    rate = faults_per_million_hours * 1e-6
    dead = -expm1(-rate * age_hours)
    return Problem(
        f"Welding will take {work_hours} h in an area with {leaks_per_million_hours} leaks per "
        f"million hours. Its one gas detector dies, unseen, at {faults_per_million_hours} faults "
        f"per million hours, and was last tested {age_hours:,} h ago; neglect its ageing during "
        f"the work. The crew misses a leak with probability {missed:g}. What is the probability "
        "of a leak during the work that neither detects?",
        answer=leak * dead * missed,
        unit=PROBABILITY,
        sensible=(1e-6, 3e-4),
        method="Multiply three probabilities: a leak, a dead detector, and a crew that misses it.",
        mistakes=[
            Mistake(
                leak * -expm1(-rate * work_hours) * missed,
                "The detector may have died at any time since its test, not only during the work.",
            ),
            Mistake(leak * dead, "The crew is a barrier too."),
            Mistake(dead * missed, "That is given a leak. How likely is the leak itself?"),
            Mistake(leak * rate * age_hours * missed, "λt is too large here to stand for F(t)."),
        ],
    )


@exercise(detector=steps(0.04, 0.1, 0.002), percent=steps(5, 20))
def _common_cause(detector: float, percent: int) -> Problem:
    common = detector * percent / 100
    own = detector - common
    return Problem(
        f"Each of two detectors is dead with probability q = {detector:g}. A share β = {percent}% "
        "of that comes from a cause that kills both, such as one faulty calibration gas. In the "
        "beta-factor model, what is the probability that both are dead?",
        answer=common + (1 - common) * own**2,
        unit=PROBABILITY,
        sensible=(0.002, 0.05),
        method="Both are dead from the common cause, βq, or else each from its own, (1 − β)q.",
        mistakes=[
            Mistake(detector**2, "That takes them to be independent, which flatters the pair."),
            Mistake(common, "That is the common cause alone. They can also both die separately."),
            Mistake(common + detector**2, "Only (1 − β)q is left for each detector's own faults."),
            Mistake(own**2, "That is their own faults alone. Add the common cause."),
        ],
    )


@exercise(leaks_per_million_hours=_LEAKS, detector=steps(0.02, 0.15, 0.01), missed=_MISSED)
def _longest_permit(leaks_per_million_hours: int, detector: float, missed: float) -> Problem:
    def hours(unseen: float) -> float:
        return -log1p(-1e-5 / unseen) / (leaks_per_million_hours * 1e-6)

    return Problem(
        f"An area has {leaks_per_million_hours} leaks per million hours and two detectors, each "
        f"dead with probability {detector:g}. One of them is isolated for the whole job. The crew "
        f"misses a leak with probability {missed:g}. The site's limit on the probability of an "
        "undetected leak is 1e-5 for a permit. How long may the job last at most?",
        answer=hours(detector * missed),
        unit="hours",
        sensible=(2, 24),
        method="Set leak rate × hours × P(nothing detects it) equal to the limit.",
        mistakes=[
            Mistake(
                hours(detector**2 * missed), "An isolated detector detects nothing: its q is 1."
            ),
            Mistake(hours(detector), "The crew is a barrier too."),
            Mistake(hours(missed), "One detector is still in service."),
            Mistake(hours(1), "The limit is on undetected leaks, not on all leaks."),
        ],
    )


EXERCISES = (_layers, _undetected_leak, _common_cause, _longest_permit)
