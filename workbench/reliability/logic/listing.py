"""Minimal cut sets and path sets as a result: all of them counted, and the first few listed."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd

from workbench.core.checks import check_choice, check_integer
from workbench.core.errors import InputError, LimitError
from workbench.core.laws import Floats
from workbench.core.results import Result
from workbench.reliability.logic.minimal import MinimalSets

MAX_LISTED = 1_000_000
# The cost of an impossible event: more than that of any probability a float can hold.
_IMPOSSIBLE = 800.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CutSets(Result):
    """Minimal cut sets or path sets.

    `count` and `count_by_order` cover them all. `sets` and `table` hold the ones listed.
    `rare_event` is the sum of the probabilities of them all, up to 1: the usual approximation.
    """

    topic = "blocks"
    count: int
    count_by_order: Mapping[int, int]
    sets: tuple[frozenset[str], ...]
    rare_event: float | None


@dataclass(frozen=True)
class Listing:
    """Which sets a user has asked to see."""

    by: str
    limit: int | None
    max_order: int | None
    max_listed: int

    def __post_init__(self) -> None:
        check_choice("by", self.by, ("order", "probability"))
        for name in ("limit", "max_order", "max_listed"):
            if (value := getattr(self, name)) is not None or name == "max_listed":
                object.__setattr__(self, name, check_integer(name, value, at_least=0))


def list_sets(
    kind: str,
    family: MinimalSets,
    names: Sequence[str],
    chances: Floats | None,
    listing: Listing,
    assumptions: tuple[str, ...],
    warnings: tuple[str, ...],
) -> CutSets:
    """The result for a family of `kind` ("cut" or "path") sets of the named variables."""
    if chances is None and listing.by == "probability":
        raise InputError("Sets can be listed by probability only at a time. Give `time`.")
    found = _select(family, np.ones(len(names)) if chances is None else chances, listing)
    table = pd.DataFrame(
        {
            f"{kind} set": [", ".join(names[i] for i in each) or "(empty)" for each in found],
            "order": np.array([len(each) for each in found], dtype=int),
        }
    )
    if chances is not None:
        table["probability"] = np.array([chances[each].prod() for each in found], dtype=float)
    title = f"Minimal {kind} sets: {count_in_words(family.count)}"
    if len(found) < family.count:
        within = "" if listing.max_order is None else f" up to order {listing.max_order}"
        title += f" in all, the first {len(found):,} by {listing.by}{within} listed"
    return CutSets(
        title=title,
        table=table,
        method="exact",
        assumptions=assumptions,
        warnings=warnings,
        count=family.count,
        rare_event=None if chances is None else min(1.0, float(family.total(chances.tolist()))),
        count_by_order=dict(family.count_by_order),
        sets=tuple(frozenset(names[i] for i in each) for each in found),
    )


def count_in_words(count: int) -> str:
    """A count in full, or rounded if it is too long to read. It may be too large for a float."""
    return f"{count:,}" if count < 10**18 else f"about {Decimal(count):.3e}"


def _select(family: MinimalSets, chances: Floats, listing: Listing) -> list[list[int]]:
    orders = family.count_by_order
    highest = max(orders, default=0) if listing.max_order is None else listing.max_order
    eligible = {order: count for order, count in orders.items() if order <= highest}
    available = sum(eligible.values())
    wanted = available if listing.limit is None else min(listing.limit, available)
    # The likeliest sets among the short ones are found by ranking all the short ones.
    rank_all = listing.by == "probability" and available < family.count and wanted > 0
    drawn = available if rank_all else wanted
    _check_size(eligible, drawn, listing)
    with np.errstate(divide="ignore"):
        costs = np.minimum(-np.log(chances), _IMPOSSIBLE)
    by_order = costs + costs.sum() + 1
    steering = by_order if listing.by == "order" or rank_all else costs
    found = list(itertools.islice(family.cheapest_first(steering.tolist()), drawn))

    def rank(each: list[int]) -> tuple[int, float, int, list[int]]:
        rarity = round(float(costs[each].sum()), 10)
        return len(each) if listing.by == "order" else 0, rarity, len(each), each

    return sorted(found, key=rank)[:wanted]


def _check_size(eligible: Mapping[int, int], drawn: int, listing: Listing) -> None:
    """Refuse, before listing any, sets that would hold too many names between them."""
    size, left = 0, drawn
    for order, count in sorted(eligible.items()):
        size += max(order, 1) * min(count, left)
        left -= min(count, left)
    if size > listing.max_listed:
        raise LimitError(
            f"Listing {count_in_words(drawn)} sets takes {count_in_words(size)} names or more, "
            f"past max_listed = {listing.max_listed:,}. Lower limit or max_order, or raise "
            "max_listed. Counting needs no list: limit=0 does it."
        )
