"""The one parser for conditions, guards and formulas from users' files. Nothing reaches `eval`.

An expression is a tree of `Number`, `Name` and `Operation`. True is 1 and false is 0.

>>> parse("p + q > 4 and not r").evaluate({"p": 2, "q": 3, "r": 0})
1.0
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple, NoReturn

import numpy as np

from workbench.core import settings
from workbench.core.errors import Fault, InputError, LimitError, nearest, raise_faults

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_BINDING = {
    "or": 1,
    "and": 2,
    "not": 3,
    **dict.fromkeys(COMPARISONS, 4),
    "+": 5,
    "-": 5,
    "*": 6,
    "/": 6,
    "neg": 7,
    "^": 8,
}
_ASSOCIATIVE = ("or", "and", "+", "*")
_LONG_SUM = 20  # From this depth on, a - b + c goes on as one sum, and nests no further.
# The number of operands of each function; None is "one or more".
FUNCTIONS = {
    **dict.fromkeys(("min", "max")),
    **dict.fromkeys(("abs", "exp", "log", "sqrt", "floor", "ceil"), 1),
    "if": 3,
}
_SPELLINGS = {
    "&&": "and",
    "&": "and",
    "||": "or",
    "|": "or",
    "!": "not",
    "=": "==",
    "<>": "!=",
    "≠": "!=",
    "≤": "<=",
    "≥": ">=",
    "**": "^",
    "×": "*",
    "·": "*",
    "−": "-",
    ";": ",",
}
_TRUTHS = {"true": 1.0, "false": 0.0}
_WORDS = ("and", "or", "not")
_PLAIN_NAME = r"[^\W\d]\w*(?:\.\w+)*"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    |\#?(?P<name>{_PLAIN_NAME})
    |\#?(?P<quoted>'(?:[^']|'')*'|"(?:[^"]|"")*"|‘[^’]*’|“[^”]*”)
    |\#\(\s*(?P<tokens_of>{_PLAIN_NAME})\s*\)
    |(?P<sign>&&|\|\||\*\*|<=|>=|==|!=|<>|[-+*/^<>=!&|(),;≠≤≥×·−])
    |(?P<space>[\s\u200b\u2060\ufeff]+)
    |(?P<other>.)""",
    re.VERBOSE,
)
_QUOTED = re.compile(r"""'[^']*'|"[^"]*"|‘[^’]*’|“[^”]*”""")
_LOST_QUOTE = "A spreadsheet drops an apostrophe that starts a cell, so use double quotes there."
_UFUNCS: dict[str, Callable[..., Any]] = {
    "or": np.logical_or,
    "and": np.logical_and,
    "not": np.logical_not,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "neg": np.negative,
    "^": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "floor": np.floor,
    "ceil": np.ceil,
    "if": np.where,
}


class Expression:
    """A parsed formula or condition."""

    @cached_property
    def names(self) -> frozenset[str]:
        """Every name that it reads."""
        if isinstance(self, Operation):
            return frozenset().union(*[operand.names for operand in self.operands])
        return frozenset([self.name] if isinstance(self, Name) else [])

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """Its value as a float, or as an array where the values are arrays.

        Arithmetic follows IEEE 754: a division by zero gives inf or NaN for the caller to judge.
        """
        for name in sorted(self.names):
            if name not in values:
                raise InputError(f"'{name}' in '{self}' is not defined. {nearest(name, values)}")
        with np.errstate(all="ignore"):
            value = _evaluate(self, values)
        return float(value) if value.ndim == 0 else value

    def substitute(self, values: Mapping[str, "Expression | float"]) -> "Expression":
        """A copy with the given names replaced."""
        if isinstance(self, Operation):
            operands = [operand.substitute(values) for operand in self.operands]
            return Operation(self.operator, tuple(operands))
        if isinstance(self, Name) and self.name in values:
            return parse(values[self.name])
        return self

    def __str__(self) -> str:
        return _write(self, 0)


@dataclass(frozen=True)
class Number(Expression):
    """A constant."""

    value: float


@dataclass(frozen=True)
class Name(Expression):
    """A place, unit or constant, looked up on evaluation."""

    name: str


@dataclass(frozen=True)
class Operation(Expression):
    """An operator or function. `+`, `*`, `and`, `or`, `min` and `max` take many operands."""

    operator: str
    operands: tuple[Expression, ...]


def _evaluate(node: Expression, values: Mapping[str, Any]) -> Any:
    if isinstance(node, Operation):
        function = _UFUNCS[node.operator]
        operands = [_evaluate(operand, values) for operand in node.operands]
        many = node.operator in (*_ASSOCIATIVE, "min", "max")
        value = reduce(function, operands) if many else function(*operands)
    else:
        value = values[node.name] if isinstance(node, Name) else node.value  # type: ignore[attr-defined]
    return np.asarray(value, dtype=np.float64)


def to_float(text: str) -> float:
    """Like `float`, but a typeset minus sign is a minus too."""
    return float(text.replace("−", "-"))


def quote(name: str) -> str:
    """The name as an expression must spell it."""
    if re.fullmatch(_PLAIN_NAME, name) and name.casefold() not in (*_WORDS, *_TRUTHS):
        return name
    return "'" + name.replace("'", "''") + "'"


def check_quotes(text: str, names: Iterable[str]) -> None:
    """Refuse an expression that holds one of the names without the quotes that it needs.

    Bare, the tag P-1 would be read as P less 1, and 101 as true. Letter case is ignored.
    """
    bare = _QUOTED.sub("''", text).casefold()
    faults = []
    for name in dict.fromkeys(names):
        if name.casefold() not in bare or quote(name) == name:
            continue
        for found in re.finditer(rf"(?<![\w.]){re.escape(name.casefold())}(?![\w.])", bare):
            is_bound = name.isdigit() and bare[: found.start()].rstrip().endswith(tuple("<>=≠≤≥"))
            if not is_bound:
                remedy = f"Put such a name in quotes: {quote(name)}."
                remedy += f" {_LOST_QUOTE}" * (text.count("'") % 2)
                faults.append(Fault(f"{name!r} is a name, but would not be read as one", remedy))
                break
    raise_faults(faults)


def _write(node: Expression, outer: int) -> str:
    if isinstance(node, Name):
        return quote(node.name)
    if isinstance(node, Number):
        text = repr(float(node.value)).removesuffix(".0")
        return f"({text})" if text.startswith("-") and outer else text
    assert isinstance(node, Operation)
    if node.operator in FUNCTIONS:
        return f"{node.operator}({', '.join([_write(operand, 0) for operand in node.operands])})"
    binding = _BINDING[node.operator]
    if node.operator in ("neg", "not"):
        text = ("-" if node.operator == "neg" else "not ") + _write(node.operands[0], binding)
    else:
        first = binding + (node.operator == "^" or node.operator in COMPARISONS)
        parts = [_write(node.operands[0], first)]
        parts += [_write(operand, binding + 1) for operand in node.operands[1:]]
        text = f" {node.operator} ".join(parts)
    return f"({text})" if binding < outer else text


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        word = match[kind]
        if kind == "quoted":
            word = word[1:-1].replace(word[0] * 2, word[0])
        elif kind == "name" and match[0].casefold() in _WORDS:
            kind, word = "sign", word.casefold()
        elif kind == "sign":
            word = _SPELLINGS.get(word, word)
        if kind != "space":
            yield _Token(kind, word, match.start())
    yield _Token("end", "", len(text))


class _Parser:
    """Pratt's precedence climbing. Each step returns a node and the depth of its tree."""

    def __init__(self, text: str, functions: Mapping[str, int | None]) -> None:
        self.text = text
        self.functions = functions
        self.tokens = _tokens(text)
        self.next = next(self.tokens)
        self.max_depth = settings.current().max_depth

    def take(self) -> _Token:
        token, self.next = self.next, next(self.tokens, self.next)
        return token

    def at(self, *signs: str) -> bool:
        return self.next.kind == "sign" and self.next.text in signs

    def refuse(self, token: _Token, remedy: str) -> NoReturn:
        shown = self.text if len(self.text) <= 120 else self.text[:120] + "…"
        found = "ends too soon" if token.kind == "end" else f"has an unexpected '{token.text}'"
        if re.match(r"[^']+'", self.text) and self.text.count("'") % 2:
            remedy += f" {_LOST_QUOTE}"
        raise InputError(f"'{shown}' {found} at character {token.position + 1}. {remedy}")

    def check_depth(self, depth: int) -> None:
        if depth > self.max_depth:
            raise LimitError(
                f"The expression '{self.text[:40]}…' is nested more than {self.max_depth} deep. "
                "Simplify it, or raise max_depth with workbench.reading or --max-depth."
            )

    def expression(self, floor: int, level: int) -> tuple[Expression, int]:
        self.check_depth(level)
        left, depth = self.operand(level)
        while self.at(*_BINDING) and not self.at("not") and _BINDING[self.next.text] > floor:
            if depth >= _LONG_SUM and self.at("+", "-"):
                left, depth = self.long_sum((left, depth), level)
                continue
            operator = self.take().text
            binding = _BINDING[operator] - (operator == "^")  # A power groups to the right.
            parts = [(left, depth), self.expression(binding, level + 1)]
            while operator in _ASSOCIATIVE and self.at(operator):
                self.take()
                parts.append(self.expression(binding, level + 1))
            if operator in COMPARISONS and self.at(*COMPARISONS):
                self.refuse(self.next, "Join two comparisons with 'and'.")
            left, depth = self.operation(operator, parts)
        return left, depth

    def long_sum(self, first: tuple[Expression, int], level: int) -> tuple[Expression, int]:
        parts = [first]
        while self.at("+", "-"):
            sign, term = self.take().text, self.expression(_BINDING["+"], level + 1)
            parts.append(term if sign == "+" else self.operation("neg", [term]))
        return self.operation("+", parts)

    def operation(
        self, operator: str, parts: list[tuple[Expression, int]]
    ) -> tuple[Expression, int]:
        depth = 1 + max(depth for _, depth in parts)
        self.check_depth(depth)
        return Operation(operator, tuple(node for node, _ in parts)), depth

    def operand(self, level: int) -> tuple[Expression, int]:
        token = self.take()
        if token.kind == "number":
            if not math.isfinite(value := to_float(token.text)):
                self.refuse(token, "That number is too large.")
            return Number(value), 1
        if token.kind == "name" and self.at("("):
            return self.call(token, level)
        if token.kind == "name" and token.text.casefold() in _TRUTHS:
            return Number(_TRUTHS[token.text.casefold()]), 1
        if token.kind in ("name", "quoted", "tokens_of"):
            return Name(token.text), 1
        if token.kind == "sign" and token.text == "(":
            inner = self.expression(0, level + 1)
            self.close()
            return inner
        if token.kind == "sign" and token.text in ("+", "-", "not"):
            operator = "not" if token.text == "not" else "neg"
            inner = self.expression(_BINDING[operator], level + 1)
            return inner if token.text == "+" else self.operation(operator, [inner])
        self.refuse(token, "A number, a name or '(' belongs there.")

    def call(self, token: _Token, level: int) -> tuple[Expression, int]:
        function = token.text.casefold()
        if function not in self.functions:
            self.refuse(token, f"There is no such function. {nearest(function, self.functions)}")
        parts: list[tuple[Expression, int]] = []
        while not parts or self.at(","):
            self.take()
            parts.append(self.expression(0, level + 1))
        self.close()
        if self.functions[function] not in (None, len(parts)):
            self.refuse(token, f"It takes {self.functions[function]} value(s), not {len(parts)}.")
        return self.operation(function, parts)

    def close(self) -> None:
        if not self.at(")"):
            self.refuse(self.next, "An operator or ')' belongs there.")
        self.take()


def parse(
    text: "str | float | Expression", *, functions: Mapping[str, int | None] = FUNCTIONS
) -> Expression:
    """The tree of an expression. A number or a tree is passed through.

    A caller that walks the tree itself may name other `functions`, with their operand counts.
    Raises InputError with the place of the first fault, or LimitError if it is nested too deep.
    """
    if isinstance(text, Expression):
        return text
    if isinstance(text, int | float | np.number | np.bool_) and math.isfinite(text):
        return Number(float(text))
    if not isinstance(text, str):
        raise InputError(f"An expression must be text or a finite number, not {text!r}.")
    parser = _Parser(text, functions)
    try:
        tree, _ = parser.expression(0, 0)
    except RecursionError:
        raise LimitError("An expression is nested too deep for Python. Simplify it.") from None
    if parser.at(","):
        parser.refuse(parser.next, "Write decimals in an expression with a point, as in 0.5.")
    if parser.next.kind != "end":
        parser.refuse(parser.next, "An operator belongs there; put a name with spaces in quotes.")
    return tree
