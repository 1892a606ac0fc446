"""Formulas as LaTeX, with long runs of like factors or terms written under one Π or Σ.

Only plain letters and digits of a user's name enter the LaTeX. Other names go to the legend.
"""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from workbench.core.expressions import Expression, Name, Number, Operation
from workbench.reliability.proofs.algebra import name_counts, nodes, operands

_SHORTEST_RUN = 5
_STEPS_SHOWN = 12
_INDICES = "ijklmn"
_LETTERS = "abcdfghuvwxyz"
_GREEK = "alpha beta gamma delta eta theta lambda mu rho sigma tau Lambda"
_GREEK_SIGNS = dict(zip("αβγδηθλμρστΛ", _GREEK.split(), strict=True))
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


@dataclass(frozen=True)
class _Family(Name):
    """The names that take one place in the members of a run, from the first to the last."""

    last: str
    count: int
    indices: str


def typeset(
    formula: Expression,
    steps: Mapping[str, Expression],
    meanings: Mapping[str, str],
    *,
    as_components: bool = False,
) -> tuple[tuple[str, ...], dict[str, str]]:
    """The equations for R and its steps, and the meaning of each symbol that needs one.

    With `as_components`, a name in `meanings` is written as the reliability R with a subscript.
    """
    printer = _Printer(meanings, as_components, set(name_counts([formula, *steps.values()])))
    equations = [f"R = {printer.write(formula)}"]
    for name in steps if len(steps) <= _STEPS_SHOWN else list(steps)[::-1][:_STEPS_SHOWN]:
        equations.append(f"{printer.write(Name(name))} = {printer.write(steps[name])}")
    if len(steps) > _STEPS_SHOWN:
        equations.append(rf"\text{{and {len(steps) - _STEPS_SHOWN} more steps}}")
    if Name("R") in printer.symbols and not as_components:
        equations[0] = r"R_{\text{system}}" + equations[0][1:]
    return tuple(equations), printer.legend


def _leaves(formula: Expression) -> list[Name]:
    return [node for node in nodes(formula) if isinstance(node, Name)]


def _outline(formula: Expression) -> tuple[object, ...]:
    """What two formulas share if they differ only in their names."""
    return tuple(
        (node.operator, len(node.operands))
        if isinstance(node, Operation)
        else (node if isinstance(node, Number) else getattr(node, "indices", ""))
        for node in nodes(formula)
    )


def _general_member(run: list[Expression], index: str) -> Expression:
    """The run's first member, with a family in place of each name that changes along the run."""

    def rebuilt(formula: Expression) -> Expression:
        if isinstance(formula, Operation):
            return Operation(formula.operator, tuple(map(rebuilt, formula.operands)))
        if not isinstance(formula, Name) or len(set(column := next(columns))) == 1:
            return formula
        return _Family(
            formula.name,
            getattr(column[-1], "last", column[-1].name),
            sum(getattr(name, "count", 1) for name in column),
            getattr(formula, "indices", "") + index,
        )

    columns = zip(*map(_leaves, run), strict=True)
    return rebuilt(run[0])


class _Printer:
    def __init__(self, meanings: Mapping[str, str], as_components: bool, taken: set[str]) -> None:
        self.meanings, self.as_components = meanings, as_components
        self.symbols: dict[Name, str] = {}
        self.legend: dict[str, str] = {}
        letters = [letter for letter in _LETTERS if as_components or letter not in taken]
        self.letters = itertools.chain(letters, (f"{{z^{{({n})}}}}" for n in itertools.count(2)))

    def write(self, formula: Expression, least: int = _SUM, level: int = 0) -> str:
        text, binding = self._written(formula, level)
        return text if binding >= least else rf"\left({text}\right)"

    def _written(self, formula: Expression, level: int) -> tuple[str, int]:
        if isinstance(formula, Name):
            return self._symbol(formula), _ATOM
        if isinstance(formula, Number):
            digits, _, exponent = repr(float(formula.value)).removesuffix(".0").partition("e")
            if exponent:
                return rf"{digits} \cdot 10^{{{int(exponent)}}}", _PRODUCT
            return digits, _ATOM if formula.value >= 0 else _SUM
        assert isinstance(formula, Operation)
        first, last = formula.operands[0], formula.operands[-1]

        def part(inner: Expression, least: int = _SUM) -> str:
            return self.write(inner, least, level)

        match formula.operator:
            case "exp":
                return f"e^{{{part(first)}}}", _POWER
            case "^":
                return f"{part(first, _ATOM)}^{{{part(last)}}}", _POWER
            case "/":
                return rf"\frac{{{part(first)}}}{{{part(last)}}}", _POWER
            case "neg":
                return f"-{part(first, _PRODUCT)}", _SUM
            case "-":
                return f"{part(first)} - {part(last, _PRODUCT)}", _SUM
            case "+":
                return " + ".join(self._runs(formula, level)).replace("+ -", "- "), _SUM
        if negated := operands(first, "neg"):
            return f"-{part(Operation('*', (*negated, *formula.operands[1:])), _PRODUCT)}", _SUM
        return re.sub(r"\\, (?=\d)", r"\\cdot ", r" \, ".join(self._runs(formula, level))), _PRODUCT

    def _runs(self, formula: Operation, level: int) -> Iterator[str]:
        is_sum = formula.operator == "+"
        for _, members in itertools.groupby(formula.operands, _outline):
            run = list(members)
            if len(run) < _SHORTEST_RUN or level >= len(_INDICES) or not self._folds(run):
                yield from (
                    self.write(member, _SUM if is_sum else _PRODUCT, level) for member in run
                )
                continue
            index = _INDICES[level]
            member = self.write(_general_member(run, index), _POWER, level + 1)
            text = (r"\sum" if is_sum else r"\prod") + f"_{{{index}=1}}^{{{len(run)}}} {member}"
            # Without brackets, the sign would seem to reach over what follows it.
            yield text if run[-1] is formula.operands[-1] else rf"\left({text}\right)"

    def _folds(self, run: list[Expression]) -> bool:
        """Terms that draw on the same few names are clearer written out."""
        columns = zip(*map(_leaves, run), strict=True)
        varying = [column for column in columns if len(set(column)) > 1]
        names = [name for column in set(varying) for name in column]
        return bool(names) and len(set(names)) == len(names)

    def _symbol(self, name: Name) -> str:
        if name not in self.symbols:
            symbol, meaning = self._new_symbol(name)
            self.symbols[name] = symbol
            self.legend |= {symbol: meaning} if meaning else {}
        return self.symbols[name]

    def _new_symbol(self, name: Name) -> tuple[str, str | None]:
        text = name.name
        is_component = self.as_components and text in self.meanings
        if isinstance(name, _Family):
            members = f"{text} to {name.last} ({name.count:,} in all)"
            symbol = f"{next(self.letters)}_{{{','.join(name.indices)}}}"
            return symbol, f"the reliabilities of {members}" if is_component else members
        if is_component:
            if re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(?:[ -][A-Za-z0-9]+)*", text) and len(text) <= 14:
                return rf"R_{{\text{{{text}}}}}", None
            return f"R_{{{len(self.legend) + 1}}}", f"the reliability of {text}"
        if not (match := re.fullmatch(rf"([A-Za-z]{{1,14}}|[{''.join(_GREEK_SIGNS)}])(\d*)", text)):
            return rf"\xi_{{{len(self.legend) + 1}}}", self.meanings.get(text, text)
        word = _GREEK_SIGNS.get(match[1], match[1])
        symbol = rf"\{word}" if word in _GREEK.split() else rf"\mathit{{{word}}}"
        symbol = word if len(word) == 1 else symbol
        return symbol + (f"_{{{match[2]}}}" if match[2] else ""), self.meanings.get(text)
