"""Open-PSA's units of rates and times, beside a mission time that is in hours."""

from dataclasses import replace

from workbench.core.errors import InputError
from workbench.reliability.blocks.solved import some_of
from workbench.reliability.fault_trees.quantities import Quantity, constant, depends_on_time

_FACTORS = {"years": 8760.0, "years-1": 1 / 8760, "fit": 1e-9}
_AS_GIVEN = ("", "bool", "int", "float", "hours", "hours-1", "demands")
_TIMES, _RATES = ("hours", "years"), ("hours-1", "years-1", "fit")
# The units that each operand may have, by operation and number of operands.
_EXPECTED = {
    ("exponential", 2): (_RATES, _TIMES),
    ("Weibull", 4): (_TIMES, (), _TIMES, _TIMES),
    ("GLM", 4): ((), _RATES, _RATES, _TIMES),
    ("periodic-test", 4): (_RATES, _TIMES, _TIMES, _TIMES),
    ("periodic-test", 5): (_RATES, _RATES, _TIMES, _TIMES, _TIMES),
}
# These have the unit of their first operand.
_CARRIERS = (
    ("parameter", 1),
    ("lognormal-deviate", 3),
    ("normal-deviate", 2),
    ("uniform-deviate", 2),
)


def in_hours(quantity: Quantity) -> Quantity:
    """A law of time with its operands converted to hours, if all their units are known.

    Raises InputError where a declared unit cannot be right, or cannot be squared with the rest.
    """
    expected = _EXPECTED.get((quantity.operator, len(quantity.operands)))
    if expected is None:
        return quantity
    operands, undeclared = [], False
    for operand, allowed in zip(quantity.operands, expected, strict=True):
        unit = _unit(operand) if allowed else ""
        if unit in (*_TIMES, *_RATES) and unit not in allowed:
            problem = f"<{quantity.operator}> takes {' or '.join(allowed)} where it has {unit}"
            raise InputError(quantity.place.fault(problem, "Check the units and their order"))
        is_zero = operand.unnamed().operator == "float" and not operand.unnamed().number
        undeclared |= bool(allowed) and unit not in allowed and not is_zero
        converted = Quantity("mul", (operand, constant(_FACTORS.get(unit, 1.0))))
        operands.append(converted if unit in _FACTORS else operand)
    if not undeclared:
        return replace(quantity, operands=tuple(operands))
    if operands != list(quantity.operands) and _unit(quantity.operands[-1]) == "hours":
        problem = f"<{quantity.operator}> mixes hours, another unit and a figure without a unit"
        remedy = "Make each of its rates and times a parameter with a unit, or give all in hours"
        raise InputError(quantity.place.fault(problem, remedy))
    return quantity


def unit_warnings(quantities: list[Quantity]) -> tuple[str, ...]:
    """Which parameters are converted to hours, and which are in other units and may not be."""
    as_they_stand = {quantity for quantity in quantities if quantity.operator == "parameter"}
    converted = {
        each
        for quantity in quantities
        if _is_conversion(quantity)
        for each in _carriers(quantity.operands[0])
    }
    elsewhere = {
        operand
        for quantity in quantities
        if quantity not in converted and not _is_conversion(quantity)
        for operand in quantity.operands
    }
    as_they_stand -= converted - {each for operand in elsewhere for each in _carriers(operand)}
    texts = (
        (converted, "Converted to hours, with 8,760 to a year; SCRAM would not convert them"),
        (as_they_stand, "The mission time is in hours. Check that the model itself converts"),
    )
    return tuple(
        f"{text}: {some_of(names)}."
        for group, text in texts
        if (names := [_described(q) for q in quantities if q.unit not in _AS_GIVEN and q in group])
    )


def _described(parameter: Quantity) -> str:
    return f"{parameter.name} ({parameter.unit})"


def _carriers(quantity: Quantity) -> list[Quantity]:
    """The quantity, and those within it that have the same unit."""
    chain = [quantity]
    while (chain[-1].operator, len(chain[-1].operands)) in _CARRIERS:
        chain.append(chain[-1].operands[0])
    return chain


def _unit(quantity: Quantity) -> str:
    chain = _carriers(quantity)
    if depends_on_time(chain):
        return "hours"
    return next((each.unit for each in chain if each.unit in (*_TIMES, *_RATES)), "")


def _is_conversion(quantity: Quantity) -> bool:
    if quantity.operator != "mul" or len(quantity.operands) != 2:
        return False
    return quantity.operands[1].number == _FACTORS.get(_unit(quantity.operands[0]))
