"""Structure functions, decision diagrams and formulas written as SMT-LIB obligations.

No name of a user's reaches the solver: every identifier is made up here.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from workbench.core.errors import SolverError
from workbench.core.expressions import Expression, Name, Number, Operation
from workbench.reliability.proofs.algebra import ONE, exact, nodes, operands
from workbench.reliability.proofs.decisions import Decision, step_name
from workbench.reliability.proofs.solver import Obligation, obligation
from workbench.reliability.proofs.structure import Structure

# A sum of products: the coefficient of each sorted tuple of factors.
Terms = dict[tuple[str, ...], Fraction]

_MAX_TERMS = 100_000
_MAX_DEGREE = 10**9


def _apply(operator: str, parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"({operator} {' '.join(parts)})"


def same_function(claim: str, structure: Structure, decisions: Sequence[Decision]) -> Obligation:
    """In every state of the inputs, the decisions lead to the value of the structure function."""
    lines = [f"(declare-const x{index} Bool)" for index in range(structure.size)]
    for index, (operator, parts) in enumerate(structure.gates, start=structure.size):
        lines.append(f"(define-fun x{index} () Bool {_apply(operator, [f'x{n}' for n in parts])})")
    lines += ["(define-fun d0 () Bool false)", "(define-fun d1 () Bool true)"]
    for index, (tested, works, fails) in enumerate(decisions, start=2):
        lines.append(f"(define-fun d{index} () Bool (ite x{tested} d{works} d{fails}))")
    last = structure.size + len(structure.gates) - 1
    return obligation(claim, lines, f"(= x{last} d{len(decisions) + 1})")


def same_probability(
    claim: str,
    decisions: Sequence[Decision],
    names: Sequence[str],
    steps: Mapping[str, Expression],
    formula: Expression,
) -> Obligation:
    """The formula equals the decisions read as p R(works) + (1 - p) R(fails).

    A step is checked against its own decision, with the steps below it as unknowns. That spares the
    solver from multiplying out the whole diagram.
    """
    reals = _Reals({}, [])
    values, equalities = ["0.0", "1.0"], []
    for index, (tested, works, fails) in enumerate(decisions, start=2):
        # The reading is valid only if no path tests an input twice.
        if any(node > 1 and decisions[node - 2].input <= tested for node in (works, fails)):
            raise SolverError("A decision diagram is out of order, so nothing can be proved.")
        chance = reals.term(Name(names[tested]))
        value = reals.define(
            f"(+ (* {chance} {values[works]}) (* (- 1.0 {chance}) {values[fails]}))"
        )
        if (name := step_name(index)) in steps:
            equalities.append(f"(= {reals.term(steps[name])} {value})")
            value = reals.term(Name(name))
        values.append(value)
    equalities.append(f"(= {reals.term(formula)} {values[-1]})")
    return obligation(claim, reals.lines, _apply("and", equalities))


def same_value(
    claim: str, steps: Mapping[str, Expression], left: Expression, right: Expression
) -> Obligation:
    """Two formulas are equal wherever both are defined."""
    reals = _Reals(steps, [left, right])
    equal = f"(= {reals.term(left)} {reals.term(right)})"
    return obligation(claim, reals.lines, equal)


class _Reals:
    """Writes formulas as real arithmetic.

    exp(Σ c m) becomes Π E_m^(c / u_m), with one positive unknown E_m = exp(u_m m) for each product
    m of names. A power that is not whole becomes an unknown of its own. What holds for all values
    of these unknowns holds for their true values, so a proof stays sound; a model need not be real.
    """

    def __init__(self, steps: Mapping[str, Expression], formulas: Iterable[Expression]) -> None:
        self.lines: list[str] = []
        self._unknowns: dict[object, str] = {}
        self._exponents = {
            node: _terms(argument)
            for formula in (*steps.values(), *formulas)
            for node in nodes(formula)
            for argument in operands(node, "exp")
        }
        self._units: Terms = {}
        for terms in self._exponents.values():
            for factors, coefficient in terms.items():
                self._units[factors] = _common_unit(
                    self._units.get(factors, coefficient), coefficient
                )
        for name, step in steps.items():
            self._unknowns[Name(name)] = self.define(self.term(step))

    def term(self, formula: Expression) -> str:
        if isinstance(formula, Number):
            return _number(exact(formula))
        if not isinstance(formula, Operation):
            return self._unknown(formula)
        if formula.operator == "exp":
            powers = [
                self._power(self._unknown(factors, positive=True), int(size / self._units[factors]))
                for factors, size in self._exponents[formula].items()
            ]
            return _apply("*", powers or ["1.0"])
        if formula.operator == "^":
            exponent = whole_number(formula.operands[1])
            if exponent is None:
                return self._unknown(formula)
            return self._power(self.term(formula.operands[0]), exponent)
        parts = [self.term(part) for part in formula.operands]
        if formula.operator == "/":
            return f"(* {parts[0]} {self._power(parts[1], -1)})"
        operator = {"+": "+", "-": "-", "*": "*", "neg": "-"}[formula.operator]
        return f"({operator} {' '.join(parts)})"

    def _unknown(self, key: object, positive: bool = False) -> str:
        if key not in self._unknowns:
            self._unknowns[key] = name = f"p{len(self.lines)}"
            bound = f" (assert (> {name} 0.0))" if positive else ""
            self.lines.append(f"(declare-const {name} Real){bound}")
        return self._unknowns[key]

    def define(self, term: str) -> str:
        name = f"v{len(self.lines)}"
        self.lines.append(f"(define-fun {name} () Real {term})")
        return name

    def _power(self, base: str, exponent: int) -> str:
        """By repeated squaring, since SMT-LIB has no power."""
        if exponent in (0, 1):
            return base if exponent else "1.0"
        base = self.define(base) if base.startswith("(") else base
        if exponent < 0:
            self.lines.append(f"(assert (not (= {base} 0.0)))")
            return f"(/ 1.0 {self._power(base, -exponent)})"
        if exponent <= 4:
            return _apply("*", [base] * exponent)
        half = self._power(self.define(f"(* {base} {base})"), exponent // 2)
        return f"(* {base} {half})" if exponent % 2 else half


def _number(value: Fraction) -> str:
    size = f"{abs(value.numerator)}.0"
    size = size if value.denominator == 1 else f"(/ {size} {value.denominator}.0)"
    return f"(- {size})" if value < 0 else size


def _common_unit(first: Fraction, second: Fraction) -> Fraction:
    """The largest number, with the first one's sign, of which both are whole multiples."""
    size = Fraction(
        math.gcd(first.numerator, second.numerator), math.lcm(first.denominator, second.denominator)
    )
    return size if first > 0 else -size


def whole_number(formula: Expression) -> int | None:
    """The formula's value if it is a whole constant of a usable size."""
    terms = _terms(formula)
    value = terms.pop((), Fraction(0))
    usable = not terms and value.denominator == 1 and abs(value) <= _MAX_DEGREE
    return int(value) if usable else None


def _terms(formula: Expression) -> Terms:
    """The formula multiplied out. A part that is no polynomial counts as one factor."""
    if isinstance(formula, Number):
        return {(): exact(formula)} if formula.value else {}
    if isinstance(formula, Operation) and formula.operator in ("+", "-", "neg", "*", "/"):
        parts = [_terms(part) for part in formula.operands]
        if formula.operator in ("-", "neg"):
            parts[-1] = {factors: -size for factors, size in parts[-1].items()}
        elif formula.operator == "/":
            inverse: Terms = {(str(Operation("/", (ONE, formula.operands[1]))),): Fraction(1)}
            parts[1] = {(): 1 / parts[1][()]} if set(parts[1]) == {()} else inverse
        if formula.operator not in ("*", "/"):
            return _gathered(term for part in parts for term in part.items())
        if math.prod(map(len, parts)) <= _MAX_TERMS:
            return _multiplied(parts)
    return {(str(formula),): Fraction(1)}


def _multiplied(parts: list[Terms]) -> Terms:
    result: Terms = {(): Fraction(1)}
    for part in parts if all(parts) else [{}]:
        result = _gathered(
            (tuple(sorted(left + right)), first * second)
            for left, first in result.items()
            for right, second in part.items()
        )
    return result


def _gathered(terms: Iterable[tuple[tuple[str, ...], Fraction]]) -> Terms:
    sums: Terms = defaultdict(Fraction)
    for factors, size in terms:
        sums[factors] += size
    return {factors: size for factors, size in sums.items() if size}
