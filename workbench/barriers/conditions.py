"""Building conditions from parts, whatever characters the names in them have."""

from workbench.core.expressions import Expression, Number, Operation, parse

Condition = float | str | Expression


def operation(operator: str, *operands: Condition) -> Expression:
    """An operator or function applied to numbers, texts or expressions."""
    return Operation(operator, tuple(map(parse, operands)))


def negated(condition: Condition) -> Expression:
    """1 where the condition is false, else 0."""
    return operation("not", condition)


def all_of(*conditions: Condition) -> Expression:
    """1 where all hold, else 0."""
    return _joined("and", 1.0, conditions)


def any_of(*conditions: Condition) -> Expression:
    """1 where any holds, else 0."""
    return _joined("or", 0.0, conditions)


def _joined(operator: str, neutral: float, conditions: tuple[Condition, ...]) -> Expression:
    parts: list[Expression] = []
    for part in map(parse, conditions):
        if isinstance(part, Operation) and part.operator == operator:
            parts += part.operands
        elif part != Number(neutral):
            parts.append(part)
    if len(parts) < 2:
        return operation("!=", parts[0], 0) if parts else Number(neutral)
    return Operation(operator, tuple(parts))
