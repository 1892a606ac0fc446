"""Exercises on block diagrams and redundancy."""

from math import expm1

from workbench.course.problems import PROBABILITY, Mistake, Problem, exercise, steps


@exercise(
    strainer=steps(0.03, 0.12, 0.01), pump=steps(0.15, 0.4, 0.01), valve=steps(0.02, 0.1, 0.01)
)
def _pump_skid(strainer: float, pump: float, valve: float) -> Problem:
    singles = (1 - strainer) * (1 - valve)
    return Problem(
        "A skid has one strainer, then two pumps of which either is enough, then one valve. "
        f"Within a year the strainer fails with probability {strainer:g}, each pump with {pump:g} "
        f"and the valve with {valve:g}. What is the probability that the skid fails in that year?",
        answer=1 - singles * (1 - pump**2),
        unit=PROBABILITY,
        sensible=(0.05, 0.35),
        method="Reduce the two pumps to one block first. Then multiply the three reliabilities.",
        mistakes=[
            Mistake(1 - singles * (1 - pump) ** 2, "That needs both pumps, but either will do."),
            Mistake(1 - singles * (1 - pump), "That has one pump. The pair fails only if both do."),
            Mistake(strainer + pump**2 + valve, "Adding counts twice the years when two fail."),
            Mistake(strainer * pump**2 * valve, "In series it is reliabilities that multiply."),
        ],
    )


@exercise(rate_per_year=steps(0.04, 0.2, 0.002), years=steps(2, 5))
def _two_out_of_three(rate_per_year: float, years: int) -> Problem:
    one = -expm1(-rate_per_year * years)
    return Problem(
        "A platform needs two of its three generators. All three run, each fails at a constant "
        f"{rate_per_year:g} per year, and none is repaired. What is the probability that the "
        f"platform is short of power within {years} years?",
        answer=3 * one**2 * (1 - one) + one**3,
        unit=PROBABILITY,
        sensible=(0.02, 0.45),
        method="Find one generator's F. Add the cases of exactly two and of three failed.",
        mistakes=[
            Mistake(one**3, "That is all three failing. Two failures are enough."),
            Mistake(3 * one**2 * (1 - one), "That is exactly two failing. Add the case of three."),
            Mistake(3 * one**2, "That counts the case of three failures three times."),
            Mistake(
                1 - (1 - one) ** 3, "That is at least one failing, which the platform survives."
            ),
        ],
    )


@exercise(mttf_hours=steps(3000, 12_000, 250), starts=steps(0.7, 0.92, 0.01))
def _cold_standby(mttf_hours: int, starts: float) -> Problem:
    return Problem(
        f"A duty pump has a constant hazard and a mean life of {mttf_hours:,} h. Its twin waits in "
        f"cold standby, and starts with probability {starts:g} when the duty pump fails. Nothing "
        "is repaired. What is the mean time until there is no pump running?",
        answer=mttf_hours * (1 + starts),
        unit="hours",
        sensible=(5000, 24_000),
        method="You always get the first pump's life, and the second's only if it starts.",
        mistakes=[
            Mistake(2 * mttf_hours, "That takes the standby always to start."),
            Mistake(1.5 * mttf_hours, "That is for two running pumps. A cold one does not age."),
            Mistake(2 * mttf_hours * starts, "A failed start does not undo the first pump's life."),
        ],
    )


@exercise(segments=steps(20, 90), per_segment=steps(0.002, 0.009, 0.0005))
def _twin_lines(segments: int, per_segment: float) -> Problem:
    line = 1 - (1 - per_segment) ** segments
    return Problem(
        f"Two separate lines of {segments} segments each run from a tank farm to a jetty, and "
        f"either is enough. Each segment fails within a year with probability {per_segment:g}. "
        "What is the probability that both lines fail in that year?",
        answer=line**2,
        unit=PROBABILITY,
        sensible=(0.001, 0.3),
        method="Find F for one whole line, a series. Then put the two lines in parallel.",
        mistakes=[
            Mistake(
                1 - (1 - per_segment**2) ** segments,
                "That needs a crossover at every joint. Here any one segment stops its whole line.",
            ),
            Mistake(line, "That is one line. Both must fail."),
            Mistake(1 - (1 - line) ** 2, "That is at least one line failing. Both must fail."),
            Mistake((segments * per_segment) ** 2, "n·q overstates a line's F. Use 1 − (1 − q)^n."),
        ],
    )


EXERCISES = (_pump_skid, _two_out_of_three, _cold_standby, _twin_lines)
