"""Expressions as instructions for a small stack machine, and that machine."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.core.expressions import Expression, Name, Number, Operation
from workbench.petri.engine.compiler import routine, spliced
from workbench.petri.quantities import MAX_TOKENS, value_of

Array = NDArray[Any]
# An expression, or the places of a sum that is kept.
Operand = Expression | tuple[int, ...]

INSTRUCTION = np.dtype(
    [("code", "i4"), ("argument", "i4"), ("low", "i4"), ("high", "i4"), ("number", "f8")]
)
# The formula of a quantity that does not depend on the marking.
CONSTANT = -1

(RETURN, NUMBER, TOKENS, WITHIN, AND, OR, UNLESS, JUMP) = range(8)
(TRUTH, NOT, NEGATE, ABS, EXP, LOG, SQRT, FLOOR, CEIL) = range(8, 17)
(ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX) = range(17, 24)
(LESS, AT_MOST, GREATER, AT_LEAST, EQUAL, UNEQUAL) = range(24, 30)

_UNARY = ("not", "neg", "abs", "exp", "log", "sqrt", "floor", "ceil")
_BINARY = ("+", "-", "*", "/", "^", "min", "max", "<", "<=", ">", ">=", "==", "!=")
# From this many places on, a sum is worth keeping up to date.
_LONG_SUM = 6
_CODES = {name: code for code, name in enumerate((*_UNARY, *_BINARY), start=NOT)}


class Assembler:
    """Gathers the formulas of one net in one array of instructions.

    With `keep_sums`, a long sum of places is read from a further entry of the marking, which the
    caller keeps up to date. `sums` then gives the entry of each such list of places.
    """

    def __init__(
        self, places: Sequence[str], constants: Mapping[str, float], keep_sums: bool
    ) -> None:
        self.keep_sums = keep_sums
        self.sums: dict[tuple[int, ...], int] = {}
        self.places = {place: index for index, place in enumerate(places)}
        self.constants = constants
        self.instructions: list[list[float]] = []
        self.depth = 1

    def is_constant(self, expression: Expression) -> bool:
        """Tell whether an expression reads no place."""
        return self.places.keys().isdisjoint(expression.names)

    def quantity(self, expression: Expression) -> tuple[float, int]:
        """Return a constant's value and CONSTANT, or zero and where the formula starts."""
        if self.is_constant(expression):
            return value_of(expression, self.constants), CONSTANT
        return 0.0, self.formula(expression)

    def formula(self, expression: Expression) -> int:
        """Add an expression's instructions and return where they start."""
        start = len(self.instructions)
        self._write(expression, 1)
        self._emit(RETURN)
        return start

    def token_range(self, condition: Expression) -> tuple[int, int, int] | None:
        """Return (place, least, most) if a condition only bounds the tokens of one place."""
        if isinstance(condition, Name):
            condition = Operation(">", (condition, Number(0.0)))
        elif isinstance(condition, Operation) and condition.operator == "not":
            condition = Operation("==", (*condition.operands, Number(0.0)))
        if not isinstance(condition, Operation) or len(condition.operands) != 2:
            return None
        place, bound = condition.operands
        if not (isinstance(place, Name) and place.name in self.places and self.is_constant(bound)):
            return None
        number = value_of(bound, self.constants)
        if not abs(number) < MAX_TOKENS - 1:
            return None
        below, above = math.floor(number), math.ceil(number)
        limits = {
            "<": (0, above - 1),
            "<=": (0, below),
            ">": (below + 1, MAX_TOKENS),
            ">=": (above, MAX_TOKENS),
            "==": (above, below),
        }.get(condition.operator)
        return None if limits is None else (self.places[place.name], *limits)

    def array(self) -> Array:
        """Return all instructions so far."""
        return np.array([tuple(row) for row in self.instructions], dtype=INSTRUCTION)

    def _emit(self, code: int, argument: int = 0, low: int = 0, high: int = 0) -> list[float]:
        self.instructions.append([code, argument, low, high, 0.0])
        return self.instructions[-1]

    def _land(self, jump: list[float]) -> None:
        jump[1] = len(self.instructions)

    def _write(self, node: Operand, depth: int) -> None:
        self.depth = max(self.depth, depth)
        if isinstance(node, tuple):
            self._emit(TOKENS, self.sums.setdefault(node, len(self.places) + len(self.sums)))
        elif isinstance(node, Number) or self.is_constant(node):
            self._emit(NUMBER)[4] = value_of(node, self.constants)
        elif isinstance(node, Name):
            self._emit(TOKENS, self.places[node.name])
        elif limits := self.token_range(node):
            self._emit(WITHIN, *limits)
        elif isinstance(node, Operation):
            self._write_operation(node.operator, self._operands(node), depth)

    def _operands(self, node: Operation) -> Sequence[Operand]:
        if not self.keep_sums or node.operator not in ("+", "or"):
            return node.operands
        places, rest = [], []
        for operand in node.operands:
            if isinstance(operand, Name) and operand.name in self.places:
                places.append(self.places[operand.name])
            else:
                rest.append(operand)
        if len(places) < _LONG_SUM:
            return node.operands
        return [tuple(sorted(places)), *(rest or [Number(0.0)])]

    def _write_operation(self, operator: str, operands: Sequence[Operand], depth: int) -> None:
        self._write(operands[0], depth)
        if operator in ("and", "or"):
            shortcuts = []
            for operand in operands[1:]:
                shortcuts.append(self._emit(AND if operator == "and" else OR))
                self._write(operand, depth)
            for shortcut in shortcuts:
                self._land(shortcut)
            if operands[1:]:
                self._emit(TRUTH)
        elif operator == "if":
            otherwise = self._emit(UNLESS)
            self._write(operands[1], depth)
            end = self._emit(JUMP)
            self._land(otherwise)
            self._write(operands[2], depth)
            self._land(end)
        elif operator in _UNARY:
            self._emit(_CODES[operator])
        else:
            for operand in operands[1:]:
                self._write(operand, depth + 1)
                self._emit(_CODES[operator])


@routine
def evaluate(instructions: Array, position: Any, marking: Array, stack: Array) -> float:
    """Run the formula that starts at a position. The top of the stack is kept in `value`."""
    value = 0.0
    height = 0
    while True:
        step = instructions[position]
        position += 1
        code = step.code
        if code == RETURN:
            return value
        if code <= WITHIN:
            stack[height] = value
            height += 1
            if code == NUMBER:
                value = step.number
            elif code == TOKENS:
                value = marking[step.argument]
            else:
                tokens = marking[step.argument]
                value = 1.0 * ((step.low <= tokens) & (tokens <= step.high))
        elif code == JUMP or (code <= OR and (value != 0) == (code == OR)):
            position = step.argument
        elif code <= UNLESS:
            if code == UNLESS and value == 0:
                position = step.argument
            height -= 1
            value = stack[height]
        elif code < ADD:
            value = _unary(code, value)
        else:
            height -= 1
            value = _binary(code, stack[height], value)


@spliced
def _unary(code: int, value: float) -> float:
    if code <= NOT:
        return 1.0 * ((value != 0) == (code == TRUTH))
    if code == NEGATE:
        return -value
    if code == ABS:
        return abs(value)
    if code == EXP:
        return np.exp(value)
    if code == LOG:
        return np.log(value)
    if code == SQRT:
        return np.sqrt(value)
    return np.floor(value) if code == FLOOR else np.ceil(value)


@spliced
def _binary(code: int, left: float, right: float) -> float:
    if code == ADD:
        return left + right
    if code == SUBTRACT:
        return left - right
    if code == MULTIPLY:
        return left * right
    if code == DIVIDE:
        return left / right
    if code == POWER:
        return left**right
    if code == MIN:
        return np.minimum(left, right)
    if code == MAX:
        return np.maximum(left, right)
    if code <= AT_MOST:
        return 1.0 * (left < right if code == LESS else left <= right)
    if code <= AT_LEAST:
        return 1.0 * (left > right if code == GREATER else left >= right)
    return 1.0 * ((left == right) == (code == EQUAL))
