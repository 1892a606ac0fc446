"""Exercises on Monte Carlo simulation and its error."""

from math import log, sqrt

from workbench.course.problems import PROBABILITY, Mistake, Problem, exercise, steps

_Z95 = 1.96


@exercise(
    shape=steps(1.5, 3.5, 0.1),
    scale_hours=steps(4000, 20_000, 500),
    uniform=steps(0.05, 0.95, 0.01),
)
def _draw_a_life(shape: float, scale_hours: int, uniform: float) -> Problem:
    gathered = -log(1 - uniform)
    return Problem(
        f"A simulator needs the life of a seal, which is Weibull with shape {shape:g} and scale "
        f"{scale_hours:,} h. It draws the uniform number u = {uniform:g} and solves F(t) = u. "
        "What life does it get?",
        answer=scale_hours * gathered ** (1 / shape),
        unit="hours",
        sensible=(500, 40_000),
        method="Solve 1 − exp(−(t/η)^β) = u for t.",
        mistakes=[
            Mistake(
                scale_hours * (-log(uniform)) ** (1 / shape),
                "You solved R(t) = u. That is a sound sampler too, but this one solves F(t) = u.",
            ),
            Mistake(scale_hours * gathered, "That is an exponential life. Bring the shape in."),
            Mistake(scale_hours * gathered**shape, "To undo a power of β, take the power 1/β."),
        ],
    )


@exercise(histories=steps(1000, 5000, 250), hits=steps(80, 400))
def _standard_error(histories: int, hits: int) -> Problem:
    share = hits / histories
    spread = sqrt(share * (1 - share))
    error = spread / sqrt(histories)
    return Problem(
        f"A depot ran dry in {hits} of {histories:,} simulated years. What is the standard error "
        "of the estimated probability of running dry in a year?",
        answer=error,
        unit="",
        sensible=(0.001, 0.02),
        method="With p = hits / n, the standard error is √(p(1 − p)/n).",
        mistakes=[
            Mistake(share, "That is the estimate itself. How far may it be off?"),
            Mistake(error**2, "That is the variance of the estimate. Take its square root."),
            Mistake(spread, "That is the spread of one history. A mean of n is √n times tighter."),
            Mistake(spread / histories, "The error falls with √n, not with n."),
            Mistake(_Z95 * error, "That is the half-width of the 95% interval: 1.96 errors."),
        ],
    )


@exercise(probability=steps(0.0002, 0.005, 0.0001), percent=(2, 4, 5, 8, 10, 15, 20))
def _histories_needed(probability: float, percent: int) -> Problem:
    needed = (_Z95 * 100 / percent) ** 2 * (1 - probability) / probability
    return Problem(
        f"A leak goes undetected with a probability of about {probability:g}. How long a run "
        f"does plain simulation need for a 95% interval of ±{percent}% of that value?",
        answer=needed,
        unit="histories",
        sensible=(10_000, 5e7),
        method="Set 1.96 √(p(1 − p)/n) equal to the wanted share of p, and solve for n.",
        mistakes=[
            Mistake(needed / _Z95**2, "That makes one standard error so small. You need 1.96."),
            Mistake(needed / _Z95, "The factor 1.96 is squared along with the rest."),
            Mistake(needed * probability**2, "The half-width is a share of p, not of 1."),
            Mistake(needed * percent / 100, "The precision enters squared: half costs four times."),
        ],
    )


@exercise(histories=steps(500, 50_000, 100))
def _no_hits(histories: int) -> Problem:
    return Problem(
        f"In {histories:,} simulated years the flare was never overloaded. What is the upper end "
        "of the exact two-sided 95% interval for the probability of an overload in a year?",
        answer=1 - 0.025 ** (1 / histories),
        unit=PROBABILITY,
        sensible=(5e-5, 0.01),
        method="Find the p at which n histories without a hit have probability 0.025.",
        mistakes=[
            Mistake(0, "√(p(1 − p)/n) fails when there are no hits. Never seen is not impossible."),
            Mistake(
                1 - 0.05 ** (1 / histories),
                "That is the one-sided bound. A two-sided interval leaves 2.5% in each tail.",
            ),
            Mistake(1 / histories, "At p = 1/n, over a third of such runs would have no hit."),
        ],
    )


EXERCISES = (_draw_a_life, _standard_error, _histories_needed, _no_hits)
