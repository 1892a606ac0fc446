"""The rules of enabling and firing, compiled. `workbench.petri.game` states them plainly."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from workbench.petri.engine.bytecode import CONSTANT, Array, evaluate
from workbench.petri.engine.compiler import inlined, routine, spliced
from workbench.petri.engine.program import Program, Translation
from workbench.petri.quantities import MAX_TOKENS, TOLERANCE

# Stands for any value that breaks the rules; the token game then says which and why.
INVALID = -1


class Scratch(NamedTuple):
    """Working room for one thread."""

    stack: Array
    after: Array
    shares: Array


def new_scratch(translation: Translation, program: Program) -> Scratch:
    """Return working room for a program."""
    return Scratch(
        np.zeros(translation.assembler.depth + 1),
        np.zeros(len(translation.initial), dtype=np.int64),
        np.zeros(len(program.cases)),
    )


@inlined
def weigh(program: Program, index: int, marking: Array, scratch: Scratch) -> float:
    """Return a transition's rate or weight (one if it has a timer), 0 if disabled, or INVALID."""
    transition = program.transitions[index]
    for row in range(transition.tests, transition.tests_end):
        test = program.tests[row]
        if not test.low <= marking[test.place] <= test.high:
            return 0.0
    if transition.plain:
        return transition.amount
    return _weigh_fully(program, index, marking, scratch)


@routine
def _weigh_fully(program: Program, index: int, marking: Array, scratch: Scratch) -> float:
    transition = program.transitions[index]
    if transition.guard != CONSTANT:
        truth = evaluate(program.instructions, transition.guard, marking, scratch.stack)
        if truth == 0 or np.isnan(truth):
            return 0.0 if truth == 0 else INVALID
    sets = np.inf
    for row in range(transition.needs, transition.needs_end):
        need = program.needs[row]
        count = _count(program.instructions, need.formula, need.amount, marking, scratch.stack)
        if count == INVALID:
            return INVALID
        if (marking[need.place] >= count) == (need.inhibits == 1):
            return 0.0
        if count > 0 and not need.inhibits:
            sets = min(sets, marking[need.place] // count)
    if transition.capped:
        room = _has_room(program, index, marking, scratch)
        if room != 1:
            return room
    weight = transition.amount
    if transition.formula != CONSTANT:
        weight = evaluate(program.instructions, transition.formula, marking, scratch.stack)
    if sets < np.inf:
        weight *= min(sets, transition.servers)
    return weight if 0 <= weight < np.inf else INVALID


@spliced
def _has_room(program: Program, index: int, marking: Array, scratch: Scratch) -> int:
    """Return 1 if no possible case overflows a capacity, 0 if one does, or INVALID."""
    if not share_cases(program, index, marking, scratch):
        return INVALID
    transition = program.transitions[index]
    for case in range(transition.cases, transition.cases_end):
        if scratch.shares[case] == 0:
            continue
        if not apply(program, case, marking, scratch):
            return INVALID
        for row in range(program.cases[case].changes, program.cases[case].changes_end):
            if scratch.after[program.changes[row].place] > program.changes[row].capacity:
                return 0
    return 1


@inlined
def share_cases(program: Program, index: int, marking: Array, scratch: Scratch) -> bool:
    """Put the probabilities of a transition's cases in `scratch.shares`; False if invalid."""
    transition = program.transitions[index]
    total = 0.0
    for row in range(transition.cases, transition.cases_end):
        case = program.cases[row]
        share = case.amount
        if case.formula != CONSTANT:
            share = evaluate(program.instructions, case.formula, marking, scratch.stack)
        if not share >= 0:
            return False
        scratch.shares[row] = share
        total += share
    return abs(total - 1) <= TOLERANCE


@inlined
def apply(program: Program, case: int, marking: Array, scratch: Scratch) -> bool:
    """Put in `scratch.after` the new tokens of the places that a case changes; False if invalid."""
    after = scratch.after
    first, end = program.cases[case].changes, program.cases[case].changes_end
    for row in range(first, end):
        after[program.changes[row].place] = marking[program.changes[row].place]
    for row in range(first, end):
        change = program.changes[row]
        count = _count(program.instructions, change.formula, change.amount, marking, scratch.stack)
        after[change.place] = after[change.place] + change.sign * count if change.sign else count
        if count == INVALID or after[change.place] > MAX_TOKENS:
            return False
    return True


@inlined
def _count(instructions: Array, formula: int, amount: float, marking: Array, stack: Array) -> int:
    if formula == CONSTANT:
        return int(amount)
    value = evaluate(instructions, formula, marking, stack)
    whole = np.rint(value)
    return int(whole) if 0 <= whole <= MAX_TOKENS and abs(value - whole) <= TOLERANCE else INVALID
