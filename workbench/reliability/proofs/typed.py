"""Diagrams and formulas that a user types. They go through the core's parser, never `eval`."""

import re
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

from workbench.core.errors import InputError, nearest
from workbench.core.expressions import Expression, Name, Number, Operation, parse
from workbench.reliability.blocks.model import (
    Block,
    component,
    k_out_of_n,
    network,
    parallel,
    series,
)
from workbench.reliability.proofs.algebra import nodes

_JOINS = {"series": series, "and": series, "parallel": parallel, "or": parallel}
_FUNCTIONS = {"series": None, "parallel": None, "k_out_of_n": None, "bridge": 5}
_BRIDGE = (("in", 1), ("in", 2), (1, 2), (1, "out"), (2, "out"))
_ARITHMETIC = ("+", "-", "*", "/", "^", "neg", "exp")
_QUOTED_OR_NUMBER = re.compile(
    r"'[^']*'|(?<![\w.])((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
)


def parse_diagram(text: str, lifetime: Any) -> Block:
    """A block diagram from text, with one `lifetime` for all components or a dict of them by name.

    The text may use `series(...)`, `parallel(...)`, `k_out_of_n(k, ...)`, `and`, `or`, and
    `bridge(A, B, C, D, E)`, in which A and B leave the source, C is the cross-link, and D and E
    follow A and B. A name used twice is one component; a name with spaces goes in quotes.

    >>> from workbench.reliability import Exponential
    >>> parse_diagram("series(A, k_out_of_n(2, B, C, D or A))", Exponential(0.1))
    <Series of 4 components>
    """
    tree = parse(text, functions=_FUNCTIONS)
    laws = lifetime if isinstance(lifetime, Mapping) else dict.fromkeys(tree.names, lifetime)
    for name in sorted(tree.names.difference(laws)):
        raise InputError(f"The component '{name}' has no lifetime. {nearest(name, laws)}")
    return _block(tree, {name: component(name, laws[name]) for name in tree.names})


def _block(tree: Expression, components: Mapping[str, Block]) -> Block:
    if isinstance(tree, Name):
        return components[tree.name]
    if not isinstance(tree, Operation) or tree.operator not in (*_JOINS, *_FUNCTIONS):
        found = f"'{tree.operator}'" if isinstance(tree, Operation) else f"The number {tree}"
        raise InputError(
            f"{found} has no meaning in a diagram. Join names with series, parallel, k_out_of_n "
            "or bridge, and put a name such as 'P-101' in quotes."
        )
    first, *rest = tree.operands
    if tree.operator == "k_out_of_n":
        if not isinstance(first, Number):
            raise InputError("k_out_of_n starts with the number needed: k_out_of_n(2, A, B, C).")
        return k_out_of_n(first.value, [_block(part, components) for part in rest])  # type: ignore[arg-type]
    members = [_block(part, components) for part in tree.operands]
    if tree.operator == "bridge":
        links = [(*ends, member) for ends, member in zip(_BRIDGE, members, strict=True)]
        return network(links, source="in", sink="out")
    return _JOINS[tree.operator](members)


def parse_formula(text: str | float | Expression) -> Expression:
    """A formula of + - * / ^ and exp, every number of which is held exactly as typed."""
    tree = parse(text)
    for node in nodes(tree):
        if isinstance(node, Operation) and node.operator not in _ARITHMETIC:
            raise InputError(
                f"A formula to prove may use + - * / ^ and exp, not '{node.operator}'."
            )
    for digits in filter(None, _QUOTED_OR_NUMBER.findall(text if isinstance(text, str) else "")):
        if not _survives_rounding(digits):
            raise InputError(
                f"The number {digits} would be rounded, and another formula proved in its place. "
                "Keep to 15 digits, or write it as a sum or a fraction."
            )
    return tree


def _survives_rounding(digits: str) -> bool:
    try:
        return Decimal(digits) == Decimal(repr(float(digits)))
    except InvalidOperation:
        return False
