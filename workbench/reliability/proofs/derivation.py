"""A diagram's closed form, put together from formulas that are proved module by module."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from workbench.core.checks import check_integer
from workbench.core.expressions import Expression, Name
from workbench.core.laws import Exponential, Weibull
from workbench.reliability.blocks.model import Block, Component, Standby
from workbench.reliability.proofs import algebra, smtlib
from workbench.reliability.proofs.certificate import (
    INDEPENDENCE,
    SOLVER,
    ClosedForm,
    doubts,
    status_of,
    verdict_table,
)
from workbench.reliability.proofs.decisions import decision_diagram, propose
from workbench.reliability.proofs.latex import typeset
from workbench.reliability.proofs.solver import MAX_SECONDS, Obligation, discharge
from workbench.reliability.proofs.structure import Module, Structure, is_item, split

MAX_NODES = 20_000
TRUSTED = (
    "Pivotal decomposition: R = p R(given that it works) + (1 - p) R(given that it has failed).",
    "Modules that share no component are independent, so one's formula may be put into another's.",
    "Our reading of the diagram as modules and structure functions, and our writing of formulas.",
    SOLVER,
)
_DEEPEST_INPUT = 12


class _Proposal(NamedTuple):
    steps: Mapping[str, Expression]
    formula: Expression
    repeated: frozenset[str]
    obligations: tuple[Obligation, ...]


@dataclass
class Derivation:
    """A formula with its named steps, and the obligations on which it rests."""

    formula: Expression = algebra.ONE
    steps: dict[str, Expression] = field(default_factory=dict)
    obligations: list[Obligation] = field(default_factory=list)


@lru_cache(maxsize=256)
def _proposal(structure: Structure, names: tuple[str, ...], max_nodes: int) -> _Proposal:
    decisions = decision_diagram(structure, max_nodes)
    steps, formula = propose(structure, decisions, names)
    counts = algebra.name_counts([*steps.values(), formula])
    obligations = (
        smtlib.same_function("its decisions match its structure function", structure, decisions),
        smtlib.same_probability(
            "its formula is the probability of those decisions", decisions, names, steps, formula
        ),
    )
    return _Proposal(steps, formula, frozenset(n for n in counts if counts[n] > 1), obligations)


def _kind(structure: Structure, names: tuple[str, ...]) -> str:
    size, needed = structure.size, structure.needed
    if needed in (1, size):
        return f"Series of {size}" if needed == size else f"Parallel of {size}"
    alike = " alike" if len(set(names)) == 1 else ""
    return f"{needed} out of {size}{alike}" if needed else f"Network of {size}{alike}"


def items(modules: list[Module]) -> list[Block]:
    """The components and standby blocks, which are the unknowns of a formula."""
    return [block for module in modules for block in module.inputs if is_item(block)]


def standby_notes(blocks: list[Block]) -> tuple[str, ...]:
    """The assumption that standby blocks bring with them."""
    text = "A standby block counts as one component: its own reliability is not proved here."
    return (text,) * any(isinstance(block, Standby) for block in blocks)


def derive(
    modules: list[Module],
    leaves: Mapping[Block, Expression],
    taken: Collection[str],
    max_nodes: int,
) -> Derivation:
    """The closed form in the given reliabilities. Its steps avoid the `taken` names."""
    max_nodes = check_integer("max_nodes", max_nodes, at_least=1, at_most=10**7)
    values, named = dict(leaves), dict[Expression, str]()
    fresh = (name for name in map("M{}".format, itertools.count(1)) if name not in taken)
    uses: dict[tuple[Structure, tuple[str, ...]], int] = {}

    def step(value: Expression) -> Expression:
        if algebra.operands(value) and value not in named:
            named[value] = next(fresh)
        return Name(named[value]) if value in named else value

    for block, inputs, structure in modules:
        names = _input_names(structure, [values[member] for member in inputs])
        proposal = _proposal(structure, names, max_nodes)
        uses[structure, names] = uses.get((structure, names), 0) + 1
        local = dict(zip(names, (values[member] for member in inputs), strict=True))
        for name, value in local.items():
            if name in proposal.repeated or algebra.depth(value) > _DEEPEST_INPUT:
                local[name] = step(value)
        for name, value in proposal.steps.items():
            local[name] = step(algebra.insert(value, local))
        values[block] = algebra.insert(proposal.formula, local)
    obligations = [
        Obligation(f"{_kind(*key)}{f' (× {count:,})' * (count > 1)}: {one.claim}", one.script)
        for key, count in uses.items()
        for one in _proposal(*key, max_nodes).obligations
    ]
    steps = {name: value for value, name in named.items()}
    return Derivation(values[modules[-1].block], steps, obligations)


def _input_names(structure: Structure, values: list[Expression]) -> tuple[str, ...]:
    """Inputs of equal reliability share a name where that shortens the formula."""
    if structure.needed in (1, structure.size):
        return tuple(f"p{index}" for index in range(structure.size))
    first: dict[Expression, int] = {}
    return tuple(f"p{first.setdefault(value, index)}" for index, value in enumerate(values))


def closed_form(
    system: Block,
    *,
    merge_alike: bool = False,
    max_seconds: float = MAX_SECONDS,
    max_nodes: int = MAX_NODES,
) -> ClosedForm:
    """A diagram's reliability as a formula in its components' reliabilities, SMT-checked.

    The formula holds whatever the lifetime laws. With `merge_alike`, components of equal law share
    one symbol, which gives a shorter formula that holds while their laws stay equal.

    The status is "unknown" if the solver needs over `max_seconds`. Raises LimitError if one
    module's decision diagram has over `max_nodes` nodes.

    >>> from workbench.reliability import Exponential, component, copies, k_out_of_n
    >>> pumps = k_out_of_n(2, copies(component("pump", Exponential(0.1)), 3))
    >>> found = closed_form(pumps, merge_alike=True)
    >>> found.status, str(found.formula)
    ('proved', '3 * p ^ 2 * (1 - p) + p ^ 3')
    """
    modules = split(system)
    blocks = items(modules)
    symbols, meanings = _shared_symbols(blocks) if merge_alike else _own_symbols(blocks)
    leaves = {block: Name(symbols[str(block.name)]) for block in blocks}
    found = derive(modules, leaves, meanings, max_nodes)
    verdicts = discharge(found.obligations, max_seconds)
    equations, legend = typeset(found.formula, found.steps, meanings, as_components=not merge_alike)
    laws = "Components that share a symbol have one lifetime law."
    return ClosedForm(
        title="Reliability of " + (f"'{system.name}'" if system.name else "the diagram"),
        table=verdict_table(found.obligations, verdicts),
        method="exact",
        assumptions=(
            INDEPENDENCE,
            laws if merge_alike else "Any lifetime laws: a symbol is a reliability at one time t.",
            *standby_notes(blocks),
        ),
        warnings=doubts(status_of(verdicts)),
        status=status_of(verdicts),
        equations=equations,
        legend=legend,
        trusted=TRUSTED,
        formula=found.formula,
        steps=found.steps,
        symbols=symbols,
        _obligations=tuple(found.obligations),
    )


def _own_symbols(blocks: list[Block]) -> tuple[dict[str, str], dict[str, str]]:
    names = {str(block.name): str(block.name) for block in blocks}
    return names, names


def _shared_symbols(blocks: list[Block]) -> tuple[dict[str, str], dict[str, str]]:
    groups: dict[object, list[str]] = {}
    for block in blocks:
        law: object = block.lifetime if isinstance(block, Component) else block
        groups.setdefault(law, []).append(str(block.name))
    symbols: dict[str, str] = {}
    meanings = {}
    for number, (law, names) in enumerate(groups.items(), start=1):
        symbol = f"p{number}" if len(groups) > 1 else "p"
        symbols |= dict.fromkeys(names, symbol)
        others = f" and {len(names) - 1:,} like it" if len(names) > 1 else ""
        meanings[symbol] = f"{_law_in_words(law)}, for {names[0]}{others}"
    return symbols, meanings


def _law_in_words(law: object) -> str:
    if isinstance(law, Exponential):
        return f"exp(-{law.rate:.12g} t)"
    if isinstance(law, Weibull):
        return f"exp(-(t / {law.scale:.12g})^{law.shape:.12g})"
    return "R(t) of the standby block" if isinstance(law, Standby) else f"R(t) of {law!r}"
