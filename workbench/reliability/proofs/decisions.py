"""Propose a decision diagram and a formula for a module. The solver checks both."""

import math
import operator
import os
from collections import Counter
from functools import reduce
from typing import Any, NamedTuple

from workbench.core.errors import LimitError
from workbench.core.expressions import Expression, Name, Number, Operation
from workbench.reliability.logic.graphs import bottom_up
from workbench.reliability.proofs import algebra
from workbench.reliability.proofs.algebra import ONE, ZERO, complement, power, product, total
from workbench.reliability.proofs.structure import Structure

_MAX_INPUTS = 2000
_DEEPEST_STEP = 6
# Up to here every coefficient of a polynomial in the inputs fits a float exactly.
_MAX_EXPANDED = 32
_MAX_BINOMIAL = 56
_MAX_TERMS = 256


class Decision(NamedTuple):
    """A test of one input. Nodes 0 and 1 are failed and working; node 2 is the first decision."""

    input: int
    works: int
    fails: int


def step_name(node: int) -> str:
    """The name of the step that holds a node's probability."""
    return f"s{node}"


def decision_diagram(structure: Structure, max_nodes: int) -> tuple[Decision, ...]:
    """The structure function's decisions, each after those it leads to."""
    from oxidd.bdd import BDDManager

    too_large = LimitError(
        f"One module of the diagram needs over {max_nodes:,} decisions or {_MAX_INPUTS:,} members, "
        "too many for a closed form. Raise max_nodes, or take the number from reliability()."
    )
    if structure.size > _MAX_INPUTS:
        raise too_large
    # OxiDD otherwise reserves a stack of 1 GB, which fails under a cap on memory.
    os.environ.setdefault("OXIDD_STACK_SIZE", str(64 << 20))
    manager = BDDManager(max(50 * max_nodes, 1 << 16), 1 << 16, 1)
    values = [manager.var(index) for index in manager.add_vars(structure.size)]
    try:
        for kind, parts in structure.gates:
            inputs = [values[part] for part in parts]
            if kind == "ite":
                values.append(inputs[0].ite(*inputs[1:]))
            else:
                values.append(
                    reduce(operator.and_ if kind == "and" else operator.or_, inputs[::-1])
                )
    except MemoryError:
        raise too_large from None
    if values[-1].node_count() > max_nodes + 2:
        raise too_large
    numbers, decisions = {manager.false(): 0, manager.true(): 1}, []
    for node in bottom_up([values[-1]], lambda node: node.cofactors() or ()):
        if (branches := node.cofactors()) and (tested := node.node_var()) is not None:
            numbers[node] = len(numbers)
            decisions.append(Decision(tested, *(numbers[branch] for branch in branches)))
    return tuple(decisions)


def propose(
    structure: Structure, decisions: tuple[Decision, ...], names: tuple[str, ...]
) -> tuple[dict[str, Expression], Expression]:
    """Named steps and a readable formula, in the names of the inputs' reliabilities."""
    inputs = [Name(name) for name in names]
    if structure.needed == structure.size:
        return {}, product(inputs)
    if structure.needed == 1:
        return {}, complement(product(map(complement, inputs)))
    if structure.needed and len(set(names)) == 1 and structure.size <= _MAX_BINOMIAL:
        return {}, _binomial(structure.needed, structure.size, inputs[0])
    steps, formula = _pivoted(decisions, inputs)
    terms = math.prod(count + 1 for count in Counter(names).values())
    if structure.size <= _MAX_EXPANDED and terms <= _MAX_TERMS:
        expanded = _expanded(decisions, names)
        if _length([expanded]) <= _length([*steps.values(), formula]):
            return {}, expanded
    return steps, formula


def _length(formulas: list[Expression]) -> int:
    return algebra.name_counts(formulas).total()


def _binomial(needed: int, size: int, works: Expression) -> Expression:
    def exactly(count: int) -> Expression:
        ways = Number(float(math.comb(size, count)))
        return product([ways, power(works, count), power(complement(works), size - count)])

    if size - needed + 1 <= needed:
        return total(map(exactly, range(needed, size + 1)))
    return complement(total(map(exactly, range(needed))))


def _pivoted(
    decisions: tuple[Decision, ...], inputs: list[Name]
) -> tuple[dict[str, Expression], Expression]:
    uses = Counter(branch for _, *branches in decisions for branch in branches)
    steps: dict[str, Expression] = {}
    values: list[Expression] = [ZERO, ONE]
    for tested, works, fails in decisions:
        branches = [(inputs[tested], works), (complement(inputs[tested]), fails)]
        value = total(product([chance, values[node]]) for chance, node in branches if node)
        used = uses[len(values)]
        if used and algebra.depth(value) > (0 if used > 1 else _DEEPEST_STEP):
            steps[name := step_name(len(values))] = value
            value = Name(name)
        values.append(value)
    return steps, values[-1]


def _expanded(decisions: tuple[Decision, ...], names: tuple[str, ...]) -> Expression:
    from sympy import ZZ, ring

    distinct = list(dict.fromkeys(names))
    polynomials, *generators = ring(distinct, ZZ)
    values: list[Any] = [polynomials.zero, polynomials.one]
    for tested, works, fails in decisions:
        chance = generators[distinct.index(names[tested])]
        values.append(chance * values[works] + (1 - chance) * values[fails])
    terms = []
    for exponents, factor in sorted(values[-1].terms(), key=lambda term: sum(term[0])):
        powers = map(power, map(Name, distinct), exponents)
        term = product([Number(float(abs(factor))), *powers])
        terms.append(term if factor > 0 else Operation("neg", (term,)))
    return total(terms)
