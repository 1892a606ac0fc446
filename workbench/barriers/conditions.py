"""Building conditions from parts, and telling which kind a condition is."""

import math

from workbench.core.expressions import COMPARISONS, Expression, Name, Number, Operation, parse

Condition = float | str | Expression

_CONNECTIVES = ("and", "or", "not", "+", "*", "min", "max", "if")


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


def is_logical(condition: Expression) -> bool:
    """Whether it joins only truths. `Leak-3` and `Leak and 102` do not: they are misspelt tags."""
    if not isinstance(condition, Operation):
        return not isinstance(condition, Number) or condition.value in (0, 1)
    joins = condition.operator in _CONNECTIVES and all(map(is_logical, condition.operands))
    return joins or condition.operator in COMPARISONS


def is_truth(*conditions: Expression) -> bool:
    """Whether each can only be 0 or 1, so that a sum of them is a count."""
    logical = (*COMPARISONS, "and", "or", "not")
    return all(
        isinstance(one, Name) or (isinstance(one, Operation) and one.operator in logical)
        for one in conditions
    )


def as_vote(condition: Expression) -> tuple[int, tuple[Expression, ...]] | None:
    """An `and`, an `or` or `a + b + c >= k`, as the number needed and the parts."""
    if not isinstance(condition, Operation):
        return None
    operator, operands = condition.operator, condition.operands
    if operator in ("and", "or"):
        return len(operands) if operator == "and" else 1, operands
    if operator in (">=", ">", "<=", "<"):
        total, limit = operands if ">" in operator else operands[::-1]
        if isinstance(limit, Number):
            needed = math.ceil(limit.value) if "=" in operator else math.floor(limit.value) + 1
            return needed, _terms(total)
    return None


def _terms(total: Expression) -> tuple[Expression, ...]:
    if isinstance(total, Operation) and total.operator == "+":
        return tuple(term for part in total.operands for term in _terms(part))
    return (total,)


def is_vote(condition: Expression) -> bool:
    """Whether it is built of votes alone, so that one more signal can never make it false."""
    vote = as_vote(condition)
    return isinstance(condition, Name) or (vote is not None and all(map(is_vote, vote[1])))


def is_out_of_reach(condition: Expression) -> bool:
    """Whether it holds a vote that needs more parts than it has."""
    if not isinstance(condition, Operation):
        return False
    vote = as_vote(condition)
    too_many = vote is not None and vote[0] > len(vote[1]) and is_truth(*vote[1])
    return too_many or any(map(is_out_of_reach, condition.operands))
