"""Names, numbers and arcs as users write them, turned into the forms that a net stores."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import TypeAlias, TypeVar

import numpy as np

from workbench.core.errors import InputError
from workbench.core.expressions import Expression, Number, parse

Quantity: TypeAlias = float | str | Expression
Arcs: TypeAlias = str | Iterable[str] | Mapping[str, Quantity]

MAX_TOKENS = 2**31 - 1
# Sums of probabilities and computed token counts may be off by this much through rounding.
TOLERANCE = 1e-9
_PLACES_SHOWN = 20

Key = TypeVar("Key")
Value = TypeVar("Value")


class FrozenMap(Mapping[Key, Value]):
    """A mapping that cannot change and, unlike a mapping proxy, hashes and pickles."""

    def __init__(self, items: Mapping[Key, Value] | None = None) -> None:
        self._items = dict(items or {})

    def __getitem__(self, key: Key) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def set_fields(instance: object, **fields: object) -> None:
    """Fill the fields of a frozen dataclass from its own constructor."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def as_name(what: str, name: object) -> str:
    """Return a name, refusing anything but text that is not blank."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"The name of {what} is {name!r}. Give text that is not blank.")
    return name


def as_expression(what: str, quantity: object) -> Expression:
    """Return a number, a text or an expression as an expression."""
    if isinstance(quantity, Expression):
        return quantity
    if isinstance(quantity, str):
        try:
            return parse(quantity)
        except InputError as error:
            raise InputError(f"In {what}: {error}") from None
    if isinstance(quantity, Real | np.bool_) and math.isfinite(quantity):
        return Number(float(quantity))
    raise InputError(f"Found {quantity!r} as {what}. Give a finite number or an expression.")


def as_expressions(
    what: str, quantities: Mapping[str, Quantity] | None
) -> FrozenMap[str, Expression]:
    """Return a mapping of names to quantities as one to expressions."""
    if quantities is not None and not isinstance(quantities, Mapping):
        raise InputError(f"Found {quantities!r} as {what}. Give a dict of names and values.")
    return FrozenMap(
        {
            as_name(f"an entry in {what}", name): as_expression(f"{what} ({name!r})", quantity)
            for name, quantity in (quantities or {}).items()
        }
    )


def as_names(what: str, names: str | Iterable[str]) -> tuple[str, ...]:
    """Return one name or several as a tuple."""
    if not isinstance(names, Iterable):
        raise InputError(f"Found {names!r} as {what}. Give a name or a list of names.")
    listed = [names] if isinstance(names, str) else names
    return tuple(as_name(f"an entry in {what}", name) for name in listed)


def as_arcs(what: str, arcs: Arcs) -> FrozenMap[str, Expression]:
    """Return arcs as a mapping of places to weights; a place listed twice has weight two."""
    if isinstance(arcs, Mapping):
        return as_expressions(what, arcs)
    weights: dict[str, float] = {}
    for place in as_names(what, arcs):
        weights[place] = weights.get(place, 0) + 1
    return as_expressions(what, weights)


def value_of(expression: Expression, values: Mapping[str, float]) -> float:
    """Evaluate an expression on scalars; the caller judges an infinite or undefined result."""
    if isinstance(expression, Number):
        return expression.value
    return float(expression.evaluate(values))


def as_count(what: str, value: float) -> int:
    """Return a number of tokens, refusing a negative, fractional or vast one."""
    if not 0 <= value + TOLERANCE <= MAX_TOKENS + 1e-3 or abs(value - round(value)) > TOLERANCE:
        raise InputError(
            f"Found {value:g} as {what}. It must be a whole number from 0 to {MAX_TOKENS:,}."
        )
    return round(value)


def as_amount(what: str, value: float) -> float:
    """Return a rate, weight, delay or probability, refusing a negative or undefined one."""
    if not 0 <= value < math.inf:
        raise InputError(f"Found {value:g} as {what}. It must be finite and not negative.")
    return value


def describe(marking: Mapping[str, int]) -> str:
    """Return the filled places of a marking for a message, the first few if there are many."""
    filled = [f"{place}={tokens}" for place, tokens in marking.items() if tokens]
    return "{" + ", ".join(filled[:_PLACES_SHOWN] + ["…"] * (len(filled) > _PLACES_SHOWN)) + "}"
