"""Look for values at which two formulas differ, and confirm them in interval arithmetic."""

import operator
from collections.abc import Collection, Mapping
from functools import reduce
from typing import Any

import numpy as np

from workbench.core.errors import InputError
from workbench.core.expressions import Expression, Name, Number, Operation
from workbench.reliability.proofs.algebra import evaluate, exact, nodes, operands
from workbench.reliability.proofs.certificate import Counterexample
from workbench.reliability.proofs.smtlib import whole_number

_ROUND_VALUES = (0.0, 1.0, 0.5, 0.9)
_SCALES = (1.0, 1.0, 0.03, 0.001)
_BITS = (192, 4096)
_LARGEST_EXPONENT = 10**9
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class _Undecided(Exception):
    """The formula may be undefined at the point, or is too large to work out."""


class Probes:
    """Trial points, simplest first, at which every reliability lies between 0 and 1."""

    def __init__(
        self,
        formula: Expression,
        truth: Expression,
        steps: Mapping[str, Expression],
        reliabilities: Collection[Expression],
        names: list[str],
    ) -> None:
        self._formula, self._truth, self._steps = formula, truth, steps
        self._names = names
        random = np.random.default_rng(0)
        points = [np.full(len(names), value) for value in _ROUND_VALUES]
        points += [random.integers(1, 10, len(names)) / 10 for _ in range(4)]
        points += [scale * random.random(len(names)) for scale in _SCALES]
        self._points = np.array(points)
        values = dict(zip(names, self._points.T, strict=True))
        typed = formula.evaluate(values) + np.zeros(len(points))
        self._usable = np.isfinite(typed)
        for reliability in reliabilities:
            chance = reliability.evaluate(values)
            self._usable &= (chance >= 0) & (chance <= 1)
        # Nowhere defined, a formula would be "equal wherever defined" to anything. Floating point
        # can miss that: it takes 1 / (1 / 0) for 0.
        risky = [one for one in (formula, *reliabilities) if _may_be_undefined(one)]
        if not any(
            self._enclosed(risky, {}, point, _BITS[0]) is not None
            for point in self._points[self._usable]
        ):
            raise InputError(
                "With its names between 0 and 1, the formula is undefined or a component's "
                "reliability is no probability. Check the signs and the divisions."
            )
        self._apart = ~np.isclose(typed, evaluate(steps, truth, values), rtol=1e-9, atol=0)

    def counterexample(self, *, thorough: bool) -> Counterexample | None:
        """A confirmed difference. Unless `thorough`, only where floating point suggests one."""
        for bits in _BITS if thorough else _BITS[:1]:
            for point in self._points[self._usable & (self._apart | thorough)]:
                if found := self._enclosed([self._formula, self._truth], self._steps, point, bits):
                    typed, truth = found
                    if typed.b < truth.a or truth.b < typed.a:
                        values = dict(zip(self._names, point.tolist(), strict=True))
                        return Counterexample(values, float(typed.mid), float(truth.mid))
        return None

    def _enclosed(
        self, formulas: list[Expression], steps: Mapping[str, Expression], point: Any, bits: int
    ) -> list[Any] | None:
        from mpmath.ctx_iv import MPIntervalContext

        context = MPIntervalContext()
        context.prec = bits
        values: dict[str, Any] = {}
        given = zip(self._names, map(Number, point), strict=True) if formulas else ()
        try:
            for name, value in (*given, *steps.items()):
                values[name] = _enclose(value, values, context)
            return [_enclose(formula, values, context) for formula in formulas]
        except _Undecided:
            return None


def _may_be_undefined(formula: Expression) -> bool:
    return any(operands(node, "/") or operands(node, "^") for node in nodes(formula))


def _enclose(formula: Expression, values: Mapping[str, Any], context: Any) -> Any:
    """An interval that surely holds the formula's value."""
    if isinstance(formula, Name):
        return values[formula.name]
    if isinstance(formula, Number):
        fraction = exact(formula)
        return context.mpf(fraction.numerator) / context.mpf(fraction.denominator)
    assert isinstance(formula, Operation)
    parts = [_enclose(part, values, context) for part in formula.operands]
    if formula.operator == "neg":
        return -parts[0]
    if formula.operator == "exp":
        return _exp(parts[0], context)
    if formula.operator == "^":
        exponent = whole_number(formula.operands[1])
        if exponent is not None and (exponent >= 0 or 0 not in parts[0]):
            return parts[0] ** exponent
        if not parts[0].a > 0:
            raise _Undecided
        return _exp(parts[1] * context.log(parts[0]), context)
    if formula.operator == "/" and 0 in parts[1]:
        raise _Undecided
    return reduce(_ARITHMETIC[formula.operator], parts)


def _exp(argument: Any, context: Any) -> Any:
    if not abs(argument).b < _LARGEST_EXPONENT:
        raise _Undecided
    return context.exp(argument)
