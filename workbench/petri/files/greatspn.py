"""GreatSPN's formulas, in terms of ours."""

from __future__ import annotations

import re

from workbench.core.errors import InputError
from workbench.core.expressions import FUNCTIONS, Expression, Operation, parse

# Its functions that we lack, by their operands a and b.
_SPELT_OUT = {
    "pow": parse("a ^ b"),
    "mod": parse("a - b * floor(a / b)"),
    "round": parse("floor(a + 0.5)"),
}
_FUNCTIONS = FUNCTIONS | {name: len(formula.names) for name, formula in _SPELT_OUT.items()}
_LONGEST_MOD = 20_000  # Mod names each operand twice, so nesting it doubles the formula.
_OF_REALS = ("floor", "ceil", "round")
_WHEN = re.compile(r"\s*when\b([^:;]*):([^:;]*);\s*ever\b([^:;]*);\s*")


def formula(text: str, *, whole: bool = False) -> Expression:
    """Parse a formula. In a `whole` one, such as a count of tokens, division rounds down."""
    if branches := _WHEN.fullmatch(text):
        text = f"If[{', '.join(branches.groups())}]"
    # Functions are called with square brackets.
    return _ours(parse(text.replace("[", "(").replace("]", ")"), functions=_FUNCTIONS), whole)


def _ours(node: Expression, whole: bool) -> Expression:
    if not isinstance(node, Operation):
        return node
    operands = tuple(
        # The condition of an If may compare reals.
        _ours(operand, whole and node.operator not in _OF_REALS and (node.operator, n) != ("if", 0))
        for n, operand in enumerate(node.operands)
    )
    if node.operator in _SPELT_OUT:
        spelt = _SPELT_OUT[node.operator].substitute(dict(zip("ab", operands, strict=False)))
        if node.operator == "mod" and len(str(spelt)) > _LONGEST_MOD:
            raise InputError("The formula has Mod within Mod too often. Simplify it.")
        return spelt
    result = Operation(node.operator, operands)
    return Operation("floor", (result,)) if whole and node.operator == "/" else result
