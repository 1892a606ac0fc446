"""What a block diagram tells: reliability, hazard, lives, availability, sets and importance.

Times are in the unit of the lifetimes' parameters; `time_unit` only labels tables and plots.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workbench.core.checks import check_number, check_times
from workbench.core.errors import InputError
from workbench.core.laws import Floats
from workbench.core.results import Result
from workbench.reliability.blocks.lives import mean_life, time_to_share
from workbench.reliability.blocks.model import Block
from workbench.reliability.blocks.repair import Repairs
from workbench.reliability.blocks.solved import Solved, solve
from workbench.reliability.logic.listing import MAX_LISTED, CutSets, Listing, list_sets
from workbench.reliability.logic.ranking import Importance, rank_importance
from workbench.reliability.logic.structure import MAX_NODES

_NO_REPAIR = "Nothing is repaired."
# Below this, a reliability may have lost digits, and a hazard cannot be had from it.
_LEAST_RELIABILITY = 1e-130


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Measure(Result):
    """A figure, or a curve of them over time. `value` is a float, or an array like the times."""

    topic = "blocks"
    name: str
    value: Any

    def __float__(self) -> float:
        if np.size(self.value) != 1:
            raise InputError(f"This {self.name} is given at several times. Use its .value.")
        return float(np.ravel(self.value)[0])

    def __format__(self, pattern: str) -> str:
        return format(float(self), pattern) if pattern else repr(self)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.value, dtype=dtype)


def reliability(
    system: Block, times: ArrayLike, *, time_unit: str | None = None, max_nodes: int = MAX_NODES
) -> Measure:
    """R(t), the probability that the system has not failed by each time. Nothing is repaired.

    The table also holds the unreliability; each is exact to its own last digits, however small.
    Raises LimitError if repeated components need a decision diagram of over `max_nodes` nodes.

    >>> from workbench.reliability import Exponential, component, copies, parallel
    >>> pumps = parallel(copies(component("pump", Exponential(rate=0.1)), 2))
    >>> round(reliability(pumps, 1).value, 6)
    0.990944
    """
    return _survival("reliability", system, times, time_unit, max_nodes)


def unreliability(
    system: Block, times: ArrayLike, *, time_unit: str | None = None, max_nodes: int = MAX_NODES
) -> Measure:
    """F(t), the probability that the system has failed by each time, never found as 1 - R(t)."""
    return _survival("unreliability", system, times, time_unit, max_nodes)


def hazard(
    system: Block, times: ArrayLike, *, time_unit: str | None = None, max_nodes: int = MAX_NODES
) -> Measure:
    """h(t) = f(t) / R(t), the failure rate of a system that still works, per unit of time.

    The density f is the sum of each component's density times its Birnbaum importance, so no
    derivative is approximated. Where h cannot be had it is NaN, and the result says why.
    """
    moments = check_times("times", times)
    solved = solve(system, max_nodes, lumped=True)
    _, working, density = solved.curves(moments.ravel())
    rates = density / np.where(working > _LEAST_RELIABILITY, working, np.nan)
    gaps = (
        f"The hazard is NaN where the reliability is below {_LEAST_RELIABILITY:g}, or where an "
        "infinite density meets a zero importance, as it can at time 0.",
    ) * bool(np.isnan(rates).any())
    units = {"hazard": f"1/{time_unit}"} if time_unit else {}
    return _curve(
        "hazard", {"hazard": rates}, moments, time_unit, solved, (_NO_REPAIR,), gaps, units
    )


def mttf(system: Block, *, time_unit: str | None = None, max_nodes: int = MAX_NODES) -> Measure:
    """The mean time to failure without repair: the integral of R(t), to about 10 digits.

    It is infinite if the system may work for ever, as `Fixed` components allow.

    >>> from workbench.reliability import Exponential, component, copies, parallel
    >>> round(mttf(parallel(copies(component("pump", Exponential(rate=0.1)), 2))).value, 6)
    15.0
    """
    solved = solve(system, max_nodes, lumped=True)
    return _life("mttf", "Mean time to failure", mean_life(solved.chances), solved, time_unit)


def b_life(
    system: Block, percent: float = 10, *, time_unit: str | None = None, max_nodes: int = MAX_NODES
) -> Measure:
    """The time by which `percent` of such systems have failed: 10 gives the B10 life."""
    percent = check_number("percent", percent, above=0, below=100)
    solved = solve(system, max_nodes, lumped=True)
    life = time_to_share(solved.chances, percent / 100, (100 - percent) / 100)
    return _life("b_life", f"B{percent:g} life", life, solved, time_unit)


def availability(
    system: Block,
    times: ArrayLike | None = None,
    *,
    time_unit: str | None = None,
    max_nodes: int = MAX_NODES,
) -> Measure:
    """The probability that the system is up, in the long run or, from new, at the given times.

    Each component is repaired on its own, at once and to as good as new, and goes on ageing while
    the system is down. In the long run it is up for MTTF / (MTTF + mttr) of the time, whatever its
    law. At a given time its lifetime must be exponential, and repair is taken to be so too.
    """
    solved, repairs = solve(system, max_nodes), Repairs(system)
    if times is None:
        down, up = solved.structure.chances(*repairs.long_run())[:, 0]
        return Measure(
            title="Long-run availability",
            table=pd.DataFrame({"availability": [up], "unavailability": [down]}),
            method="exact",
            assumptions=(*solved.assumptions, repairs.ASSUMPTION),
            warnings=solved.warnings,
            name="availability",
            value=float(up),
        )
    moments = check_times("times", times)
    chances = np.empty((2, moments.size))
    for batch in solved.structure.batches(moments.size):
        states = repairs.at(moments.ravel()[batch], solved.lifetimes)
        chances[:, batch] = solved.structure.chances(*states)
    columns = {"availability": chances[1], "unavailability": chances[0]}
    assumptions = repairs.ASSUMPTION, "Repair times are exponential."
    return _curve(
        "availability", columns, moments, time_unit, solved, assumptions, repairs.warnings
    )


def cut_sets(
    system: Block,
    time: float | None = None,
    *,
    by: str = "order",
    limit: int | None = 100,
    max_order: int | None = None,
    max_listed: int = MAX_LISTED,
    max_nodes: int = MAX_NODES,
) -> CutSets:
    """The minimal sets of components whose failure fails the system.

    All are counted. The first `limit` (None for all) of at most `max_order` components are listed
    `by` "order" or "probability"; with `time`, each has its probability of having failed by then.
    Raises LimitError, at once, if the list would hold more than `max_listed` names.

    >>> from workbench.reliability import Exponential, component, parallel, series
    >>> a, b, c = (component(name, Exponential(1)) for name in "abc")
    >>> [sorted(names) for names in cut_sets(series(a, parallel(b, c))).sets]
    [['a'], ['b', 'c']]
    """
    listing, solved = Listing(by, limit, max_order, max_listed), solve(system, max_nodes)
    chances = None if time is None else _states(solved, time)[0]
    notes = solved.assumptions, solved.warnings
    return list_sets("cut", solved.cut_sets, solved.names, chances, listing, *notes)


def path_sets(
    system: Block,
    time: float | None = None,
    *,
    by: str = "order",
    limit: int | None = 100,
    max_order: int | None = None,
    max_listed: int = MAX_LISTED,
    max_nodes: int = MAX_NODES,
) -> CutSets:
    """The minimal sets of components that keep the system working. See `cut_sets`."""
    listing, solved = Listing(by, limit, max_order, max_listed), solve(system, max_nodes)
    chances = None if time is None else _states(solved, time)[1]
    notes = solved.assumptions, solved.warnings
    return list_sets("path", solved.path_sets, solved.names, chances, listing, *notes)


def importance(system: Block, time: float, *, max_nodes: int = MAX_NODES) -> Importance:
    """Birnbaum, criticality, Fussell-Vesely, diagnostic, RAW and RRW importance at a time.

    The result's `assumptions` define each. Raises InputError if the system cannot have failed.
    """
    solved = solve(system, max_nodes)
    states = _states(solved, time)
    return rank_importance(
        f"Importance at time {time:g}",
        solved.structure,
        solved.cut_sets,
        solved.names,
        states,
        (*solved.assumptions, _NO_REPAIR),
        solved.warnings,
    )


def _states(solved: Solved, time: float) -> tuple[Floats, Floats]:
    failed, working = solved.lifetimes.chances(np.array([check_number("time", time, at_least=0)]))
    return failed[:, 0], working[:, 0]


def _survival(
    name: str, system: Block, times: ArrayLike, time_unit: str | None, max_nodes: int
) -> Measure:
    moments = check_times("times", times)
    solved = solve(system, max_nodes, lumped=True)
    failed, working = solved.chances(moments.ravel())
    columns = {"reliability": working, "unreliability": failed}
    return _curve(name, columns, moments, time_unit, solved, (_NO_REPAIR,))


def _curve(
    name: str,
    columns: dict[str, Floats],
    times: Floats,
    time_unit: str | None,
    solved: Solved,
    assumptions: tuple[str, ...],
    warnings: tuple[str, ...] = (),
    units: dict[str, str] | None = None,
) -> Measure:
    values = columns[name].reshape(times.shape)
    return Measure(
        title=name.capitalize(),
        table=pd.DataFrame(columns, index=pd.Index(times.ravel(), name="time")),
        method="exact",
        units={"time": time_unit, **(units or {})} if time_unit else {},
        assumptions=(*solved.assumptions, *assumptions),
        warnings=(*solved.warnings, *warnings),
        name=name,
        value=values if times.ndim else float(values),
    )


def _life(name: str, title: str, value: float, solved: Solved, time_unit: str | None) -> Measure:
    endless = ("It is infinite: the system is too likely to work for ever.",) * (value == np.inf)
    return Measure(
        title=title,
        table=pd.DataFrame({name: [value]}),
        method="exact",
        units={name: time_unit} if time_unit else {},
        assumptions=(*solved.assumptions, _NO_REPAIR),
        warnings=(*solved.warnings, *endless),
        name=name,
        value=value,
    )
