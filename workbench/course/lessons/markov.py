"""Exercises on Markov availability."""

from math import expm1

from workbench.course.problems import HOURS_A_YEAR, PROBABILITY, Mistake, Problem, exercise, steps

_UNIT = {"mttf_hours": steps(400, 1500, 25), "mttr_hours": steps(30, 96, 2)}


def _means(mttf_hours: int, mttr_hours: int) -> str:
    return (
        f"runs for {mttf_hours:,} h on average before it fails, and a repair takes {mttr_hours} h"
    )


@exercise(**_UNIT)
def _downtime(mttf_hours: int, mttr_hours: int) -> Problem:
    down = mttr_hours / (mttf_hours + mttr_hours)
    return Problem(
        f"A gas compressor {_means(mttf_hours, mttr_hours)} on average. In the long run, for how "
        "long is it down in a year of 8,760 h?",
        answer=HOURS_A_YEAR * down,
        unit="hours",
        sensible=(200, 1500),
        method="Find the share of one whole cycle, up and then down, that is spent down.",
        mistakes=[
            Mistake(
                HOURS_A_YEAR * mttr_hours / mttf_hours,
                "It cannot fail while under repair: a cycle lasts MTTF + MTTR.",
            ),
            Mistake(HOURS_A_YEAR * (1 - down), "That is the time for which it is up."),
            Mistake(down, "That is the share of time. Turn it into hours a year."),
        ],
    )


@exercise(hours=steps(12, 48, 2), **_UNIT)
def _soon_after_start(hours: int, mttf_hours: int, mttr_hours: int) -> Problem:
    down = mttr_hours / (mttf_hours + mttr_hours)
    settled = -expm1(-hours * (1 / mttf_hours + 1 / mttr_hours))
    return Problem(
        f"A loading pump {_means(mttf_hours, mttr_hours)} on average; both times are exponential. "
        f"It is running now. What is the probability that it is down when a tanker berths, "
        f"{hours} h from now?",
        answer=down * settled,
        unit=PROBABILITY,
        sensible=(0.005, 0.1),
        method="U(t) climbs from 0 to its long-run value by the factor 1 − exp(−(λ + μ)t).",
        mistakes=[
            Mistake(down, "That is the long run. Knowing that it runs now still helps this soon."),
            Mistake(-expm1(-hours / mttf_hours), "It may also fail and be repaired by then."),
            Mistake(down * (1 - settled), "That is the gap still left to the long-run value."),
        ],
    )


@exercise(**_UNIT)
def _one_crew(mttf_hours: int, mttr_hours: int) -> Problem:
    ratio = mttr_hours / mttf_hours
    return Problem(
        f"Two generators both run. Each {_means(mttf_hours, mttr_hours)} on average; both times "
        "are exponential. One crew repairs one generator at a time. For what share of the time "
        "are both down, in the long run?",
        answer=2 * ratio**2 / (1 + 2 * ratio + 2 * ratio**2),
        unit=PROBABILITY,
        sensible=(0.001, 0.08),
        method="Balance the flows between 0, 1 and 2 down, and make the three shares sum to 1.",
        mistakes=[
            Mistake((ratio / (1 + ratio)) ** 2, "Squaring one unit's share needs a crew for each."),
            Mistake(
                ratio**2 / (1 + ratio + ratio**2),
                "While both run, the first failure comes at the rate 2λ, not λ.",
            ),
            Mistake(
                2 * ratio**2, "That is relative to the state with none down. Divide by the sum."
            ),
        ],
    )


@exercise(**_UNIT)
def _first_blackout(mttf_hours: int, mttr_hours: int) -> Problem:
    fail, repair = 1 / mttf_hours, 1 / mttr_hours
    return Problem(
        f"Two cooling pumps are both running. Each {_means(mttf_hours, mttr_hours)} on average; "
        "both times are exponential. What is the mean time until both are down at once?",
        answer=(3 * fail + repair) / (2 * fail**2),
        unit="hours",
        sensible=(1500, 40_000),
        method="Write m₀ = 1/(2λ) + m₁ and m₁ = 1/(λ + μ) + m₀ μ/(λ + μ), and solve for m₀.",
        mistakes=[
            Mistake(1.5 / fail, "That is without repair. Most first failures are mended in time."),
            Mistake(repair / (2 * fail**2), "μ/(2λ²) is a short cut for far quicker repairs."),
            Mistake((2 * fail + repair) / fail**2, "That is a cold standby. Here both pumps run."),
        ],
    )


EXERCISES = (_downtime, _soon_after_start, _one_crew, _first_blackout)
