"""Exercises on fault trees and importance."""

from math import comb

from workbench.course.problems import COUNT, PROBABILITY, Mistake, Problem, exercise, steps

_OVERFILL = {
    "alarm": steps(0.05, 0.3, 0.01),
    "trip": steps(0.02, 0.15, 0.01),
    "bypass": steps(0.04, 0.1, 0.005),
}


@exercise(
    valve_a=steps(0.05, 0.2, 0.01),
    valve_b=steps(0.05, 0.2, 0.01),
    solenoid=steps(0.01, 0.05, 0.005),
)
def _shared_solenoid(valve_a: float, valve_b: float, solenoid: float) -> Problem:
    either_a, either_b = (1 - (1 - valve) * (1 - solenoid) for valve in (valve_a, valve_b))
    return Problem(
        "A riser is not isolated if both of its shutdown valves stay open. A valve stays open if "
        "it sticks, or if the one solenoid that serves both fails. On a demand valve A sticks with "
        f"probability {valve_a:g}, valve B with {valve_b:g}, and the solenoid fails with "
        f"{solenoid:g}. What is the probability that the riser is not isolated?",
        answer=solenoid + (1 - solenoid) * valve_a * valve_b,
        unit=PROBABILITY,
        sensible=(0.01, 0.1),
        method="Split on the solenoid: either it has failed, or it works and both valves stick.",
        mistakes=[
            Mistake(either_a * either_b, "Multiplying the branches gives each its own solenoid."),
            Mistake(valve_a * valve_b, "That is one cut set. The solenoid alone is another."),
            Mistake(valve_a * valve_b * solenoid, "Not all three must fail. List the cut sets."),
            Mistake(1 - (1 - either_a) * (1 - valve_b), "One valve that closes is enough."),
        ],
    )


@exercise(electric=steps(3, 9), diesel=steps(3, 12), detectors=steps(4, 8))
def _count_cut_sets(electric: int, diesel: int, detectors: int) -> Problem:
    pairs = comb(detectors, 2)
    return Problem(
        f"A deluge system fails if any 2 of its {detectors} flame detectors fail, or if both of "
        f"its pumps fail. The electric pump fails from any of {electric} faults of its own, and "
        f"the diesel pump from any of {diesel}. Each pump also fails if their one shared intake "
        "is blocked. How many minimal cut sets are there?",
        answer=pairs + electric * diesel + 1,
        unit=COUNT,
        sensible=(10, 150),
        method="Count the pairs of detectors, the pairs of pump faults, and the single events.",
        mistakes=[
            Mistake(
                pairs + (electric + 1) * (diesel + 1),
                "The intake is a cut set alone, so no larger set that holds it is minimal.",
            ),
            Mistake(pairs + electric + diesel + 1, "An AND gate multiplies its inputs' counts."),
            Mistake(pairs + electric * diesel, "One is missing: which event is enough by itself?"),
            Mistake(2 * pairs + electric * diesel + 1, "{A, B} and {B, A} are the same set."),
        ],
    )


def _overfill_story(alarm: float, trip: float, bypass: float) -> str:
    return (
        "A tank overfills if its alarm and its trip both fail, or if a bypass has been left open. "
        f"The probabilities are {alarm:g} for the alarm, {trip:g} for the trip and {bypass:g} for "
        "the bypass."
    )


def _overfill(alarm: float, trip: float, bypass: float) -> float:
    return bypass + (1 - bypass) * alarm * trip


@exercise(**_OVERFILL)
def _birnbaum(alarm: float, trip: float, bypass: float) -> Problem:
    top, slope = _overfill(alarm, trip, bypass), alarm * (1 - bypass)
    return Problem(
        f"{_overfill_story(alarm, trip, bypass)} What is the Birnbaum importance of the trip?",
        answer=slope,
        unit=PROBABILITY,
        sensible=(0.04, 0.3),
        method="Find the top probability with the trip failed, then with it perfect. Subtract.",
        mistakes=[
            Mistake(alarm, "The trip decides the outcome only if the bypass is shut as well."),
            Mistake(_overfill(alarm, 1, bypass), "Now subtract the case of a perfect trip."),
            Mistake(slope * trip / top, "That is criticality, which is Birnbaum times q / Q."),
            Mistake(trip * (1 - bypass), "That is the alarm's. The trip's own q does not enter."),
        ],
    )


@exercise(**_OVERFILL)
def _achievement_worth(alarm: float, trip: float, bypass: float) -> Problem:
    top, without = _overfill(alarm, trip, bypass), _overfill(alarm, 1, bypass)
    return Problem(
        f"{_overfill_story(alarm, trip, bypass)} The trip is to be taken out of service for a "
        "day. By what factor does the probability of an overfill rise?",
        answer=without / top,
        unit="",
        sensible=(1.3, 8),
        method="This is the risk achievement worth: Q with the trip failed, over Q as it is.",
        mistakes=[
            Mistake(without, "That is the new probability. Divide it by the usual one."),
            Mistake(
                top / bypass, "That is the risk reduction worth, the gain from a perfect trip."
            ),
            Mistake(1 / trip, "Only one cut set rises by that factor. The bypass stays as it was."),
            Mistake(without / bypass, "Divide by Q as it is, not by Q with a perfect trip."),
        ],
    )


EXERCISES = (_shared_solenoid, _count_cut_sets, _birnbaum, _achievement_worth)
