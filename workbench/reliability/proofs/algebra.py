"""Building and inspecting formulas, which are the core's expression trees."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from workbench.core.expressions import Expression, Name, Number, Operation

ZERO, ONE = Number(0.0), Number(1.0)


def operands(formula: Expression, operator: str | None = None) -> tuple[Expression, ...]:
    """The formula's operands if it is an operation (of the given kind), else none."""
    if isinstance(formula, Operation) and operator in (None, formula.operator):
        return formula.operands
    return ()


def nodes(formula: Expression) -> Iterator[Expression]:
    """The formula and all its parts, from left to right."""
    stack = [formula]
    while stack:
        yield (node := stack.pop())
        stack += operands(node)[::-1]


def name_counts(formulas: Iterable[Expression]) -> Counter[str]:
    """How often each name is written, in order of first appearance."""
    return Counter(node.name for one in formulas for node in nodes(one) if isinstance(node, Name))


def depth(formula: Expression) -> int:
    """The number of operations on the longest path down the formula."""
    return max((1 + depth(part) for part in operands(formula)), default=0)


def exact(number: Number) -> Fraction:
    """The decimal that was typed: 0.1 is one tenth, not the nearest float."""
    return Fraction(repr(float(number.value)))


def complement(formula: Expression) -> Expression:
    """1 - formula."""
    parts = operands(formula, "-")
    return parts[1] if parts and parts[0] == ONE else Operation("-", (ONE, formula))


def power(base: Expression, exponent: int) -> Expression:
    """base ^ exponent, for an exponent of at least 0."""
    return (
        Operation("^", (base, Number(float(exponent)))) if exponent > 1 else (ONE, base)[exponent]
    )


def product(factors: Iterable[Expression]) -> Expression:
    """The product, flattened, with equal factors gathered into powers."""
    exponents: Counter[Expression] = Counter()
    for factor in (part for one in factors for part in operands(one, "*") or (one,)):
        base, raised = operands(factor, "^") or (factor, ONE)
        if isinstance(raised, Number) and raised.value >= 1 and float(raised.value).is_integer():
            exponents[base] += int(raised.value)
        else:
            exponents[factor] += 1
    exponents.pop(ONE, None)
    parts = tuple(power(base, exponent) for base, exponent in exponents.items())
    return Operation("*", parts) if len(parts) > 1 else parts[0] if parts else ONE


def total(terms: Iterable[Expression]) -> Expression:
    """The sum."""
    parts = tuple(terms)
    return Operation("+", parts) if len(parts) > 1 else parts[0] if parts else ZERO


def insert(formula: Expression, values: Mapping[str, Expression]) -> Expression:
    """The formula with each name replaced, and its products and complements tidied again."""
    if not isinstance(formula, Operation):
        return values[formula.name] if isinstance(formula, Name) else formula
    parts = tuple(insert(part, values) for part in formula.operands)
    if formula.operator == "*":
        return product(parts)
    if formula.operator == "-" and parts[0] == ONE:
        return complement(parts[1])
    return Operation(formula.operator, parts)


def evaluate(
    steps: Mapping[str, Expression], formula: Expression, values: Mapping[str, Any]
) -> Any:
    """The formula in floating point, after working out the steps in order."""
    known = dict(values)
    for name, step in steps.items():
        known[name] = step.evaluate(known)
    return formula.evaluate(known)
