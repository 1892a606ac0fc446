"""A net as arrays for the kernels.

Transitions are sorted: immediate ones by falling priority, then exponential ones, then those with
a timer in the order in which ties are settled. A pair of fields `x` and `x_end` is a range of rows.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np

from workbench.core.errors import InputError, LimitError
from workbench.core.expressions import Expression, Number, Operation
from workbench.core.laws import Lognormal, Weibull
from workbench.petri.delays import At, Fixed, Immediate, Rate, Untimed
from workbench.petri.elements import Case, Transition, outcomes, parts
from workbench.petri.engine.bytecode import CONSTANT, Array, Assembler
from workbench.petri.game import Rules, moves
from workbench.petri.net import Net
from workbench.petri.quantities import MAX_TOKENS, describe, value_of

IMMEDIATE, EXPONENTIAL, FIXED, WEIBULL, LOGNORMAL, UNTIMED, SET_TIME = range(7)
_KINDS = (Immediate, Rate, Fixed, Weibull, Lognormal, Untimed, At)


def record(integers: str, reals: str = "") -> np.dtype[Any]:
    """Return the type of a row with the named integer and real fields."""
    fields = [(name, "i4") for name in integers.split()] + [(name, "f8") for name in reals.split()]
    return np.dtype(fields, align=True)


# `plain` marks a transition that its tests alone enable, at a constant weight.
# `rivals_end` ends the run of transitions among which one random draw decides.
TRANSITION = record(
    "kind priority rivals_end plain capped guard formula "
    "tests tests_end needs needs_end cases cases_end",
    "amount servers",
)
TEST = record("place low high")
NEED = record("place inhibits formula", "amount")
CASE = record("transition changes changes_end formula", "amount")
# The sign is -1 to take, 1 to add and 0 to set.
CHANGE = record("place sign capacity formula", "amount")


class Program(NamedTuple):
    """The arrays that the kernels read."""

    transitions: Array
    tests: Array
    needs: Array
    cases: Array
    changes: Array
    instructions: Array


class Translation:
    """Builds a net's program. More formulas may be added to `assembler` before `program()`."""

    def __init__(self, net: Net, keep_sums: bool = False) -> None:
        self.net = net
        self.assembler = Assembler(net.place_names, net.constants, keep_sums)
        self.order = sorted(net.transitions, key=_rank)
        self.initial = np.array(list(net.initial_marking.values()), dtype=np.int32)
        self._capacities = {
            place.name: round(value_of(place.capacity, net.constants))
            for place in net.places
            if place.capacity is not None
        }
        self._tests: list[tuple[int, int, int]] = []
        self._needs: list[tuple[float, ...]] = []
        self._cases: list[tuple[float, ...]] = []
        self._changes: list[tuple[float, ...]] = []
        self._transitions = [self._translate(*pair) for pair in enumerate(self.order)]

    def program(self) -> Program:
        """Return the arrays."""
        return Program(
            np.array(self._transitions, dtype=TRANSITION),
            np.array(self._tests, dtype=TEST),
            np.array(self._needs, dtype=NEED),
            np.array(self._cases, dtype=CASE),
            np.array(self._changes, dtype=CHANGE),
            self.assembler.array(),
        )

    def places_read(self, transition: Transition) -> set[str]:
        """Return the places on which a transition's enabling, weight or choice of case depends."""
        names = {*transition.inputs, *transition.inhibitors}
        expressions = [*transition.inputs.values(), *transition.inhibitors.values()]
        expressions += [_amount(transition), transition.guard or Number(1)]
        expressions += [case.probability for case in transition.cases]
        if self._is_capped(transition):
            for case in outcomes(transition):
                for place, _, amount in _changes(transition, case):
                    names.add(place)
                    expressions.append(amount)
        names = names.union(*(expression.names for expression in expressions))
        return names - set(self.net.constants)

    def _is_capped(self, transition: Transition) -> bool:
        return any(
            place in self._capacities
            for part in parts(transition)
            for place in (*part.outputs, *part.assign)
        )

    def _translate(self, index: int, transition: Transition) -> tuple[float, ...]:
        tests, needs, cases = len(self._tests), len(self._needs), len(self._cases)
        self._add_arcs(transition)
        guard = self._add_guard(transition.guard)
        for case in outcomes(transition):
            self._add_case(index, transition, case)
        amount, formula = self.assembler.quantity(_amount(transition))
        capped = self._is_capped(transition)
        plain = guard == formula == CONSTANT and needs == len(self._needs) and not capped
        return (
            *(_kind(transition), _priority(transition), self._rivals_end(index)),
            *(plain, capped, guard, formula),
            *(tests, len(self._tests), needs, len(self._needs), cases, len(self._cases)),
            *(amount, transition.servers),
        )

    def _rivals_end(self, index: int) -> int:
        rank = _rank(self.order[index])
        return index + 1 if rank[0] == FIXED else bisect_right(self.order, rank, key=_rank)

    def _add_arcs(self, transition: Transition) -> None:
        for inhibits, arcs in enumerate((transition.inputs, transition.inhibitors)):
            for name, weight in arcs.items():
                place = self.assembler.places[name]
                amount, formula = self.assembler.quantity(weight)
                if formula == CONSTANT:
                    count = round(amount)
                    limits = (0, count - 1) if inhibits else (count, MAX_TOKENS)
                    self._tests.append((place, *limits))
                if formula != CONSTANT or (transition.servers > 1 and not inhibits):
                    self._needs.append((place, inhibits, formula, round(amount)))

    def _add_guard(self, guard: Expression | None) -> int:
        """Turn what it can of a guard into tests, and return the formula of the rest."""
        if guard is None:
            return CONSTANT
        rest = []
        for part in _conjuncts(guard):
            if limits := self.assembler.token_range(part):
                self._tests.append(limits)
            else:
                rest.append(part)
        if not rest:
            return CONSTANT
        whole = rest[0] is guard
        return self.assembler.formula(guard if whole else Operation("and", (*rest, Number(1))))

    def _add_case(self, index: int, transition: Transition, case: Case) -> None:
        first = len(self._changes)
        for name, sign, quantity in _changes(transition, case):
            amount, formula = self.assembler.quantity(quantity)
            capacity = self._capacities.get(name, MAX_TOKENS)
            place = self.assembler.places[name]
            self._changes.append((place, sign, capacity, formula, round(amount)))
        amount, formula = self.assembler.quantity(case.probability)
        self._cases.append((index, first, len(self._changes), formula, amount))


def raise_fault(net: Net, tokens: Array) -> NoReturn:
    """Say what a kernel found wrong in a marking, by playing the token game there."""
    marking = as_marking(net, tokens)
    try:
        moves(net, marking)
        rules = Rules(net, marking)
        for transition in net.transitions:
            if _kind(transition) in (FIXED, WEIBULL, LOGNORMAL):
                rules.allows(transition)
    except InputError as error:
        raise InputError(f"{error} This happens in the marking {describe(marking)}.") from None
    raise LimitError(
        f"A firing in the marking {describe(marking)} passes the limit of {MAX_TOKENS:,} tokens "
        "in a place, or its rate overflows. Count in larger units."
    )


def as_marking(net: Net, tokens: Array) -> Mapping[str, int]:
    """Return an array of tokens as a marking."""
    return dict(zip(net.place_names, tokens[: len(net.places)].tolist(), strict=True))


def _kind(transition: Transition) -> int:
    return next(code for code, kind in enumerate(_KINDS) if isinstance(transition.delay, kind))


def _priority(transition: Transition) -> int:
    return getattr(transition.delay, "priority", 1)


def _rank(transition: Transition) -> tuple[int, int]:
    return min(_kind(transition), FIXED), -_priority(transition)


def _amount(transition: Transition) -> Expression:
    """Return the weight or the rate of a transition, and one for any with a timer."""
    delay = transition.delay
    if isinstance(delay, Immediate):
        return delay.weight
    return delay.rate if isinstance(delay, Rate) else Number(1)


def _conjuncts(condition: Expression) -> Iterator[Expression]:
    if isinstance(condition, Operation) and condition.operator == "and":
        for operand in condition.operands:
            yield from _conjuncts(operand)
    else:
        yield condition


def _changes(transition: Transition, case: Case) -> Iterator[tuple[str, int, Expression]]:
    """Yield (place, sign, amount) in the order in which a firing applies them."""
    yield from ((place, -1, weight) for place, weight in transition.inputs.items())
    yield from ((place, 0, Number(0)) for place in transition.resets)
    for part in parts(transition, case):
        yield from ((place, 1, weight) for place, weight in part.outputs.items())
        yield from ((place, 0, value) for place, value in part.assign.items())
