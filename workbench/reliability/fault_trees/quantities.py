"""Numbers that depend on time or are uncertain: basic events' probabilities and rates."""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from workbench.core.checks import broken_bound, check_number
from workbench.core.errors import Fault, InputError
from workbench.core.laws import Floats
from workbench.reliability.fault_trees.operations import OPERATIONS, Bounds
from workbench.reliability.logic.graphs import bottom_up


@dataclass(frozen=True)
class Place:
    """Where something was defined."""

    file: str | None = None
    line: int | None = None

    def fault(self, problem: str, remedy: str = "") -> Fault:
        """A fault here."""
        return Fault(problem, remedy, file=self.file, line=self.line)


NOWHERE = Place()


@dataclass(frozen=True, eq=False, repr=False)
class Quantity:
    """A number, the mission time, or one of `OPERATIONS` on other quantities.

    One object is one unknown: an uncertain quantity used twice has the same value in both places.
    """

    operator: str
    operands: tuple["Quantity", ...] = ()
    number: float = 0.0
    # A parameter has a name, and may declare a unit.
    name: str = ""
    unit: str = ""
    place: Place = NOWHERE

    def unnamed(self) -> "Quantity":
        """What a parameter stands for; any other quantity itself."""
        quantity = self
        while quantity.operator == "parameter":
            quantity = quantity.operands[0]
        return quantity

    def __repr__(self) -> str:
        return f"{self.number:g}" if self.operator == "float" else f"<{self.name or self.operator}>"


MISSION_TIME = Quantity("system-mission-time")


def constant(number: float) -> Quantity:
    """A plain number."""
    return Quantity("float", number=number)


def uncertain(mean: float, *, error_factor: float) -> Quantity:
    """A probability or rate known only as a lognormal distribution with this mean.

    The error factor is its 95th percentile over its median. `uncertainty` samples it; every other
    analysis takes the mean. Use one object for items whose figure comes from the same data.
    """
    mean = check_number("mean", mean, at_least=0)
    error_factor = check_number("error_factor", error_factor, at_least=1)
    return Quantity("lognormal-deviate", tuple(map(constant, (mean, error_factor, 0.95))))


def unrepaired(rate: float | Quantity) -> Quantity:
    """The probability 1 - exp(-rate t), for a rate per hour that may be `uncertain`."""
    return Quantity("exponential", (as_quantity("rate", rate, at_least=0), MISSION_TIME))


def repairable(rate: float | Quantity, *, mttr_hours: float) -> Quantity:
    """The unavailability of an item, new at time 0, whose repair starts as soon as it fails."""
    operands = constant(0), as_quantity("rate", rate, at_least=0), _repair_rate(mttr_hours)
    return Quantity("GLM", (*operands, MISSION_TIME))


def periodic_test(
    rate: float | Quantity,
    *,
    interval_hours: float,
    first_test_hours: float | None = None,
    mttr_hours: float | None = None,
) -> Quantity:
    """The unavailability of an item whose failures, at `rate` per hour, only a proof test reveals.

    Tests are perfect and take no time. The first is after one interval, unless given. A failed
    item is as good as new at once, or after an exponential repair of mean `mttr_hours`.
    """
    interval = check_number("interval_hours", interval_hours, above=0)
    first = interval if first_test_hours is None else first_test_hours
    timing = constant(interval), constant(check_number("first_test_hours", first, at_least=0))
    repair = () if mttr_hours is None else (_repair_rate(mttr_hours),)
    failure = as_quantity("rate", rate, at_least=0)
    return Quantity("periodic-test", (failure, *repair, *timing, MISSION_TIME))


def as_quantity(name: str, value: Any, **bounds: float) -> Quantity:
    """A quantity as it is, or a number within the bounds as a quantity."""
    return value if isinstance(value, Quantity) else constant(check_number(name, value, **bounds))


def _repair_rate(mttr_hours: float) -> Quantity:
    return constant(1 / check_number("mttr_hours", mttr_hours, above=0))


def parts(quantities: Iterable[Quantity]) -> list[Quantity]:
    """The quantities and all that they are made of, each after its operands."""
    return bottom_up(quantities, attrgetter("operands"))


def is_deviate(quantity: Quantity) -> bool:
    """Whether this quantity itself is drawn at random."""
    return quantity.operator in OPERATIONS and OPERATIONS[quantity.operator].draw is not None


def depends_on_time(ordered: Iterable[Quantity]) -> bool:
    """Whether the mission time is among some parts. Pickling makes copies of it."""
    return any(quantity.operator == MISSION_TIME.operator for quantity in ordered)


def check_share(quantity: Quantity, what: str, owner: str, place: Place) -> None:
    """Refuse a probability that is out of range, or has an operand that is, whatever the time."""
    if quantity.operator == "float" and 0 <= quantity.number <= 1:
        return
    ordered = parts([quantity])
    # With no time to work on, all that depends on time is empty, and passes every check.
    evaluation = Evaluation(ordered, np.zeros(0))
    evaluation.within(evaluation.values[quantity], (what, 0.0, 1.0), f"'{owner}'", place)


class Evaluation:
    """The values of quantities, a column a time. With a generator, a column is also a sample.

    A mean outside its range is an error. A sample outside it is moved to the nearest end, and
    `clipped` marks its column.
    """

    def __init__(
        self, ordered: list[Quantity], times: Floats, rng: np.random.Generator | None = None
    ) -> None:
        self._rng = rng
        self.clipped = np.zeros(len(times), dtype=bool)
        self.values: dict[Quantity, Any] = {}
        with np.errstate(all="ignore"):
            for quantity in ordered:
                if quantity.operands:
                    self.values[quantity] = self._operate(quantity, len(times))
                else:
                    plain = np.float64(quantity.number)
                    self.values[quantity] = plain if quantity.operator == "float" else times

    def within(self, value: Any, bounds: Bounds, owner: str, place: Place) -> Any:
        """The value, once it is known or made to lie within the bounds."""
        name, least, greatest = bounds
        inside = (value >= least) & (value <= greatest) & np.isfinite(value)
        if inside.all():
            return value
        wrong = float(np.ravel(value)[~np.ravel(inside)][0])
        if not np.isfinite(value).all():
            problem = f"The {name} of {owner} is not a finite number"
            raise InputError(place.fault(problem, "Check the operands that it is made from"))
        if self._rng is None:
            raise InputError(
                place.fault(f"The {name} of {owner} is {wrong:g}", _remedy(bounds, wrong))
            )
        self.clipped |= ~inside
        return np.clip(value, least, greatest)

    def _operate(self, quantity: Quantity, size: int) -> Floats:
        operation = OPERATIONS[quantity.operator]
        operands = [self.values[operand] for operand in quantity.operands]
        for index, bounds in enumerate(operation.bounds(len(operands))):
            owner = f"<{quantity.operator}>"
            operands[index] = self.within(operands[index], bounds, owner, quantity.place)
        if self._rng is not None and operation.draw:
            return operation.draw(self._rng, size, *operands)
        return np.asarray(operation.value(*operands), dtype=float)


def _remedy(bounds: Bounds, wrong: float) -> str:
    _, least, greatest = bounds
    low, high = round(least, 9), round(greatest, 9)
    limits = {"at_least" if low == least else "above": low}
    if np.isfinite(high):
        limits["at_most" if high == greatest else "below"] = high
    return f"It must be {broken_bound(wrong, **limits)}"
