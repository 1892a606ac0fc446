"""Exercises on lifetimes and hazard."""

from math import exp, expm1, log

from workbench.course.problems import HOURS_A_YEAR, PROBABILITY, Mistake, Problem, exercise, steps

_SHAPES, _SCALES = steps(1.5, 3.5, 0.1), steps(12_000, 40_000, 1000)


@exercise(per_million_hours=steps(4, 30, 0.2), years=steps(2, 6))
def _constant_hazard(per_million_hours: float, years: int) -> Problem:
    gathered = per_million_hours * 1e-6 * HOURS_A_YEAR * years
    return Problem(
        f"A pressure transmitter has a constant hazard of {per_million_hours:g} failures per "
        f"million hours. What is the probability that it fails within {years} years of 8,760 h?",
        answer=-expm1(-gathered),
        unit=PROBABILITY,
        sensible=(0.05, 0.7),
        method="Find H = λt with t in hours. Then F = 1 − exp(−H).",
        mistakes=[
            Mistake(gathered, "That is λt, the cumulative hazard. It is near F only while tiny."),
            Mistake(exp(-gathered), "That is R(t), the probability that it survives."),
            Mistake(-expm1(-gathered / HOURS_A_YEAR), "The rate is per hour: put t in hours too."),
        ],
    )


@exercise(shape=_SHAPES, scale_hours=_SCALES)
def _b10_life(shape: float, scale_hours: int) -> Problem:
    gathered = -log(0.9)
    return Problem(
        f"A bearing has a Weibull life with shape {shape:g} and scale {scale_hours:,} h. What is "
        "its B10 life, the age by which 10% of such bearings have failed?",
        answer=scale_hours * gathered ** (1 / shape),
        unit="hours",
        sensible=(2000, 25_000),
        method="Set exp(−(t/η)^β) equal to 0.9, take logarithms, and solve for t.",
        mistakes=[
            Mistake(
                scale_hours * log(10) ** (1 / shape),
                "By that age 90% have failed. At the B10 life it is F that is 0.1, not R.",
            ),
            Mistake(scale_hours * gathered**shape, "To undo a power of β, take the power 1/β."),
            Mistake(scale_hours * gathered, "That holds for a shape of 1. Bring the shape in."),
            Mistake(scale_hours / 10, "Failures are not spread evenly over age. Invert F(t)."),
        ],
    )


@exercise(
    shape=_SHAPES,
    scale_hours=_SCALES,
    age_hours=steps(8000, 20_000, 1000),
    more_hours=steps(2000, 6000, 500),
)
def _used_seal(shape: float, scale_hours: int, age_hours: int, more_hours: int) -> Problem:
    def surviving(hours: float) -> float:
        return exp(-((hours / scale_hours) ** shape))

    now, then = surviving(age_hours), surviving(age_hours + more_hours)
    return Problem(
        f"A seal with a Weibull life of shape {shape:g} and scale {scale_hours:,} h has run for "
        f"{age_hours:,} h and is still tight. The next shutdown is {more_hours:,} h away. What is "
        "the probability that the seal fails before then?",
        answer=1 - then / now,
        unit=PROBABILITY,
        sensible=(0.03, 0.6),
        method="It survives from age a to age a + d with probability R(a + d) / R(a).",
        mistakes=[
            Mistake(1 - surviving(more_hours), "That is for a new seal. This one has worn."),
            Mistake(1 - then, "That includes failing before today, and you know that it has not."),
            Mistake(
                now - then, "That is a share of all new seals. Divide by the share still left."
            ),
        ],
    )


@exercise(shape=_SHAPES, scale_hours=_SCALES, age_hours=steps(6000, 24_000, 1000))
def _hazard_at_an_age(shape: float, scale_hours: int, age_hours: int) -> Problem:
    gathered = (age_hours / scale_hours) ** shape
    hazard = 1e6 * shape * gathered / age_hours
    return Problem(
        f"A choke valve erodes with a Weibull life of shape {shape:g} and scale {scale_hours:,} h. "
        f"What is its hazard at an age of {age_hours:,} h?",
        answer=hazard,
        unit="failures per million hours",
        sensible=(5, 300),
        method="The hazard is the slope of H(t) = (t/η)^β, which is (β/η)(t/η)^(β − 1).",
        mistakes=[
            Mistake(hazard / 1e6, "That is per hour. Give it per million hours."),
            Mistake(hazard * exp(-gathered), "That is the density f. The hazard is f / R."),
            Mistake(hazard / shape, "That is H/t, the average so far. The slope has a factor β."),
            Mistake(1e6 / scale_hours, "The hazard is 1/η only if the shape is 1."),
        ],
    )


EXERCISES = (_constant_hazard, _b10_life, _used_seal, _hazard_at_an_age)
