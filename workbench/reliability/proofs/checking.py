"""Prove or refute a user's formula for a diagram."""

from collections.abc import Iterable, Mapping

from workbench.core.checks import check_number
from workbench.core.errors import InputError, nearest
from workbench.core.expressions import Expression, Name, Number
from workbench.reliability.blocks.model import Block
from workbench.reliability.proofs import algebra, smtlib
from workbench.reliability.proofs.certificate import (
    INDEPENDENCE,
    Certificate,
    doubts,
    status_of,
    verdict_table,
)
from workbench.reliability.proofs.counterexamples import Probes
from workbench.reliability.proofs.derivation import MAX_NODES, TRUSTED, derive, items, standby_notes
from workbench.reliability.proofs.latex import typeset
from workbench.reliability.proofs.solver import FAILS, HOLDS, MAX_SECONDS, discharge
from workbench.reliability.proofs.structure import split
from workbench.reliability.proofs.typed import parse_formula

Formula = str | float | Expression

_EXPONENTIAL = "exp(x + y) = exp(x) exp(y), and exp(x) > 0."
_INTERVALS = "The interval arithmetic of mpmath, in which the counterexample was confirmed."
_PARTIAL = "Nothing is claimed where a divisor is 0 or a power is undefined."


def check(
    system: Block,
    formula: Formula,
    *,
    each: Formula | Mapping[str, Formula] | None = None,
    max_seconds: float = MAX_SECONDS,
    max_nodes: int = MAX_NODES,
) -> Certificate:
    """Prove that a formula is the diagram's reliability for all values of its names, or refute it.

    A component's name stands for its reliability, whatever law it has in the diagram. `each` gives
    the reliabilities other formulas instead: one for all, such as "R" or "exp(-rate * t)", or a
    dict by component. Formulas may use + - * / ^ and exp.

    A refutation comes with a counterexample. The status is "unknown" if there is none and the
    solver finds no proof within `max_seconds`. Raises InputError for a name that means nothing.

    >>> from workbench.reliability import Exponential, component, copies, k_out_of_n
    >>> lines = k_out_of_n(2, copies(component("line", Exponential(1)), 3))
    >>> check(lines, "3*R^2 - 2*R^3", each="R").status
    'proved'
    >>> print(check(lines, "3*R^2*(1 - R) + 3*R^3", each="R").counterexample)
    At R = 1 the formula gives 3, but the reliability is 1.
    """
    check_number("max_seconds", max_seconds, above=0)
    typed, modules = parse_formula(formula), split(system)
    leaves = _reliabilities(items(modules), each)
    distinct = dict.fromkeys(leaves.values())
    names = list(algebra.name_counts(distinct))
    for name in sorted(typed.names.difference(names)):
        hint = (
            ""
            if each is not None
            else ' For like components, give their reliability with each="R".'
        )
        raise InputError(f"'{name}' is in no component's reliability. {nearest(name, names)}{hint}")
    found = derive(modules, leaves, set(names), max_nodes)
    probes = Probes(typed, found.formula, found.steps, distinct, names)
    claim = "The formula equals the closed form of these modules"
    obligations = [*found.obligations, smtlib.same_value(claim, found.steps, typed, found.formula)]
    # Multiplying out a large false identity takes the solver far longer than a trial point does.
    witness = probes.counterexample(thorough=False)
    verdicts = discharge(found.obligations if witness else obligations, max_seconds)
    if not witness and verdicts[-1] != HOLDS:
        witness = probes.counterexample(thorough=True)
    verdicts[len(found.obligations) :] = [FAILS] if witness else verdicts[-1:]
    # A counterexample refutes only the closed form, until that is tied to the diagram.
    status = "refuted" if witness and set(verdicts[:-1]) == {HOLDS} else status_of(verdicts)
    own_names = each is None
    meanings = {name: name for name in names if own_names}
    equations, legend = typeset(typed, {}, meanings, as_components=own_names)
    parts = [node for one in (typed, *distinct) for node in algebra.nodes(one)]
    uses_exp = any(algebra.operands(node, "exp") for node in parts)
    return Certificate(
        title="The formula for " + (f"'{system.name}'" if system.name else "the diagram"),
        table=verdict_table(obligations, verdicts),
        method="exact",
        assumptions=(INDEPENDENCE, _laws(leaves, not own_names), *standby_notes(list(leaves))),
        warnings=doubts(status) + (_PARTIAL,) * (status == "proved" and _is_partial(parts)),
        status=status,
        equations=equations,
        legend=legend,
        trusted=TRUSTED + (_EXPONENTIAL,) * uses_exp + (_INTERVALS,) * (status == "refuted"),
        counterexample=witness if status == "refuted" else None,
        _obligations=tuple(obligations),
    )


def _reliabilities(
    blocks: list[Block], each: Formula | Mapping[str, Formula] | None
) -> dict[Block, Expression]:
    if each is not None and not isinstance(each, Mapping):
        return dict.fromkeys(blocks, parse_formula(each))
    given = {name: parse_formula(value) for name, value in (each or {}).items()}
    names = [str(block.name) for block in blocks]
    for name in sorted(set(given).difference(names), key=str):
        raise InputError(f"The diagram has no component '{name}'. {nearest(name, names)}")
    return {block: given.get(name, Name(name)) for block, name in zip(blocks, names, strict=True)}


def _laws(leaves: Mapping[Block, Expression], given: bool) -> str:
    if not given:
        return "Any lifetime laws: a component's name stands for its reliability at one time t."
    if len(set(leaves.values())) == 1:
        return f"Every component has the reliability {next(iter(leaves.values()))}."
    listed = [f"{block.name}: {value}" for block, value in list(leaves.items())[:6]]
    return f"The components' reliabilities are {'; '.join(listed)}{'; …' * (len(leaves) > 6)}."


def _is_partial(parts: Iterable[Expression]) -> bool:
    for node in parts:
        if (quotient := algebra.operands(node, "/")) and not isinstance(quotient[1], Number):
            return True
        if raised := algebra.operands(node, "^"):
            exponent = smtlib.whole_number(raised[1])
            if exponent is None or exponent < 0:
                return True
    return False
