"""Exercises on Petri nets and maintenance."""

from math import comb, expm1

from workbench.course.problems import (
    COUNT,
    HOURS_A_YEAR,
    PROBABILITY,
    Mistake,
    Problem,
    exercise,
    steps,
)


@exercise(pumps=steps(6, 24), crews=steps(2, 5))
def _count_markings(pumps: int, crews: int) -> Problem:
    markings = sum(pumps - busy + 1 for busy in range(crews + 1))
    return Problem(
        f"A net has {pumps} tokens in `running` and {crews} in `crew`. *Fail* moves a token from "
        "`running` to `waiting`. *Start* takes one from `waiting` and one from `crew`, and puts "
        "one in `repair`. *Finish* takes one from `repair`, and gives one each to `running` and "
        "`crew`. All three are timed. How many markings can the net reach, counting the first?",
        answer=markings,
        unit=COUNT,
        sensible=(15, 150),
        method="For each possible count in 'repair', count the ways to split the other pumps.",
        mistakes=[
            Mistake(3**pumps, "Tokens have no names. A marking says only how many are where."),
            Mistake(comb(pumps + 2, 2), "No more pumps can be in repair than there are crews."),
            Mistake((pumps + 1) * (crews + 1), "A pump in repair is neither running nor waiting."),
            Mistake(pumps + 1, "Starting takes time here, so a pump can wait beside a free crew."),
        ],
    )


@exercise(failure_hours=steps(400, 1200, 25), overhaul_hours=steps(100, 350, 10))
def _race(failure_hours: int, overhaul_hours: int) -> Problem:
    ratio = overhaul_hours / failure_hours
    return Problem(
        "A token in `worn` enables two exponential transitions. *Fail* has a mean delay of "
        f"{failure_hours:,} h, and *overhaul* has one of {overhaul_hours} h. What is the "
        "probability that the pump fails before it is overhauled?",
        answer=ratio / (1 + ratio),
        unit=PROBABILITY,
        sensible=(0.05, 0.45),
        method="Each transition wins in proportion to its rate, which is 1 / its mean delay.",
        mistakes=[
            Mistake(
                1 / (1 + ratio), "Weigh by rates, not mean delays: the quicker wins more often."
            ),
            Mistake(ratio, "Those are the odds. Divide the rate by the sum of both rates."),
            Mistake(
                -expm1(-ratio), "That is for an overhaul after a fixed delay. This one varies."
            ),
        ],
    )


@exercise(per_million_hours=steps(8, 30, 0.2), years=steps(1, 3))
def _proof_test(per_million_hours: float, years: int) -> Problem:
    hours = years * HOURS_A_YEAR
    gathered = per_million_hours * 1e-6 * hours
    return Problem(
        f"A relief valve sticks, unseen, at {per_million_hours:g} failures per million hours. A "
        f"test every {hours:,} h finds the fault and mends it at once. For exactly what share of "
        "the time is the valve stuck?",
        answer=1 + expm1(-gathered) / gathered,
        unit=PROBABILITY,
        sensible=(0.04, 0.25),
        method="Average F(t) = 1 − exp(−λt) over one interval between tests.",
        mistakes=[
            Mistake(gathered / 2, "λT/2 is the short cut for a tiny λT. Here it is too high."),
            Mistake(-expm1(-gathered), "That is the peak, just before a test. Take the average."),
            Mistake(
                gathered / (1 + gathered),
                "That is for tests at random times. Tests by the calendar need petri.At.",
            ),
        ],
    )


@exercise(
    wear_hours=steps(1500, 4000, 100),
    failure_hours=steps(400, 1200, 50),
    notice_hours=steps(100, 350, 25),
    overhaul_hours=steps(8, 24, 4),
    repair_hours=steps(120, 240, 12),
)
def _overhaul_on_condition(
    wear_hours: int, failure_hours: int, notice_hours: int, overhaul_hours: int, repair_hours: int
) -> Problem:
    fails = notice_hours / (notice_hours + failure_hours)
    overhauling, repairing = (1 - fails) * overhaul_hours, fails * repair_hours
    cycle = wear_hours + fails * failure_hours + overhauling + repairing
    return Problem(
        f"A good compressor becomes worn after {wear_hours:,} h. A worn one still runs, and fails "
        f"after {failure_hours:,} h unless the wear is noticed first, which takes "
        f"{notice_hours} h. Noticed wear stops it for an overhaul of {overhaul_hours} h, and a "
        f"failure for a repair of {repair_hours} h; both make it good. All these times are the "
        "means of exponential delays. Build the net. In the long run, for how long is the "
        "compressor stopped in a year of 8,760 h?",
        answer=HOURS_A_YEAR * (overhauling + repairing) / cycle,
        unit="hours",
        sensible=(50, 600),
        method="Use four places and five transitions, and ask petri.long_run for the share of "
        "time in overhaul or repair.",
        mistakes=[
            Mistake(HOURS_A_YEAR * repairing / cycle, "It is stopped during an overhaul too."),
            Mistake((overhauling + repairing) / cycle, "That is the share. Turn it into hours."),
            Mistake(
                HOURS_A_YEAR * repair_hours / (wear_hours + failure_hours + repair_hours),
                "That is running to failure. Add the transition that notices the wear.",
            ),
            Mistake(HOURS_A_YEAR * (1 - wear_hours / cycle), "A worn compressor still runs."),
        ],
    )


EXERCISES = (_count_markings, _race, _proof_test, _overhaul_on_condition)
