"""What the names in a plant's conditions mean, in terms of the places of its net.

A unit's name is 1 while it runs, and a type's name counts its running units. With a state after a
dot, they count the units running in that working state, or lying in that down state or in
maintenance.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from workbench.core.errors import Fault, InputError, nearest, raise_faults
from workbench.core.expressions import Expression, Name, Number, Operation, check_quotes, parse
from workbench.core.tables import match_name
from workbench.production.model import MAINTENANCE, Unit, terms_of

# A row a situation, a column a unit: the index of its state, or one past the last for maintenance.
Situations = NDArray[np.int16]


def place_of(unit: Unit, state: str) -> str:
    """The place that holds a token while the unit is in the state."""
    return f"{unit.name}.{state}"


def joined(operator: str, parts: Iterable[Expression | None]) -> Expression:
    """The sum ("+"), conjunction ("and") or disjunction ("or") of the parts that are not None."""
    listed: list[Expression] = []
    for part in parts:
        if isinstance(part, Operation) and part.operator == operator:
            listed += part.operands
        elif part is not None:
            listed.append(part)
    if not listed:
        return Number(float(operator == "and"))
    return listed[0] if len(listed) == 1 else Operation(operator, tuple(listed))


def negated(condition: Expression) -> Expression:
    """The opposite of a condition."""
    return Operation("not", (condition,))


def in_states(unit: Unit, states: Iterable[str]) -> Expression:
    """1 while the unit is in one of the states."""
    return joined("+", [Name(place_of(unit, state)) for state in states])


def is_able(unit: Unit) -> Expression:
    """1 while the unit is neither down nor stopped for maintenance."""
    return in_states(unit, unit.working_states)


def is_needed(unit: Unit, units: Sequence[Unit]) -> Expression | None:
    """Whether a standby is called for: the able units before it are too few. None for duty."""
    if not unit.standby_for:
        return None
    duty = [other for other in units if other.name in unit.standby_for]
    earlier = [one for one in units[: units.index(unit)] if one.standby_for == unit.standby_for]
    return Operation("<", (joined("+", map(is_able, duty + earlier)), Number(float(len(duty)))))


@lru_cache(maxsize=8)  # Sharing the losses asks again for every batch of situations.
def meanings(units: tuple[Unit, ...]) -> Mapping[str, Expression]:
    """Each name that a condition may use, as an expression of places."""
    parts = defaultdict(list)
    for unit in units:
        needed = is_needed(unit, units)
        for term, state in terms_of(unit):
            if state == MAINTENANCE:
                count = negated(in_states(unit, unit.states))
            elif state in unit.down_states:
                count = in_states(unit, [state])
            else:
                able = is_able(unit) if state is None else in_states(unit, [state])
                count = joined("and", [able, needed])
            parts[term].append(count)
    return {term: joined("+", counts) for term, counts in parts.items()}


def read_condition(text: str, units: Sequence[Unit], *, only_running: bool = False) -> Expression:
    """Parse a condition, and spell its names as the plant does."""
    known = [term for unit in units for term, _ in terms_of(unit)]
    check_quotes(text, known)
    condition = parse(text)
    if not condition.names and condition.evaluate({}) not in (0, 1):
        raise InputError(Fault("This is a number, not a condition", "Name a unit or a type in it."))
    allowed = [term for unit in units for term, _ in terms_of(unit, only_running=only_running)]
    spelt, faults = {}, []
    for name in sorted(condition.names):
        if (term := match_name(name, known)) is None:
            faults.append(Fault(f"{name!r} is no unit, type or state", nearest(name, allowed)))
        elif term not in allowed:
            problem = f"A level depends on what runs, but {name!r} is a reason for not running"
            faults.append(Fault(problem, "Count the running units, as in 'pump < 2'."))
        else:
            spelt[name] = Name(term)
    raise_faults(faults)
    return condition.substitute(spelt)


def holds(
    conditions: Sequence[Expression], units: tuple[Unit, ...], situations: Situations
) -> NDArray[np.bool_]:
    """Whether each condition (column) holds in each situation (row)."""
    by_unit = np.ascontiguousarray(situations.T)
    places = {
        place_of(unit, state): by_unit[column] == index
        for column, unit in enumerate(units)
        for index, state in enumerate(unit.states)
    }
    used = frozenset().union(*[condition.names for condition in conditions])
    terms = meanings(units)
    counts = {term: terms[term].evaluate(places) for term in used if term in terms}
    truths = np.empty((len(situations), len(conditions)), dtype=bool)
    for column, condition in enumerate(conditions):
        values = condition.evaluate(counts)
        if np.isnan(values).any():
            raise InputError(f"The condition '{condition}' is undefined. Look for a division by 0.")
        truths[:, column] = values != 0
    return truths


def state_name(unit: Unit, index: int) -> str:
    """The state for which a number in a situation stands."""
    return (*unit.states, MAINTENANCE)[index]


def in_words(units: Sequence[Unit], situation: Situations) -> str:
    """A situation, by the units that are not as new."""
    parts = [
        f"{unit.name} is {'in ' if index == len(unit.states) else ''}{state_name(unit, index)}"
        for unit, index in zip(units, situation, strict=True)
        if index
    ]
    return " and ".join(parts) or "every unit is as new"
