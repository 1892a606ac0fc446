"""A simulation's question, checked and in one piece."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from workbench.core.checks import check_number
from workbench.core.errors import InputError, LimitError, nearest
from workbench.core.expressions import Expression
from workbench.petri.delays import Immediate, Rate
from workbench.petri.elements import Reward
from workbench.petri.net import Net
from workbench.petri.quantities import Quantity, as_expressions, as_names
from workbench.petri.schedule import Schedule
from workbench.petri.validation import check_expression

MAX_WINDOW_ROWS = 200_000


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """The arguments of ``simulate`` that decide its numbers."""

    net: Net
    rewards: Mapping[str, Reward]
    final: Mapping[str, Expression]
    reach: Mapping[str, Expression]
    occupancy: tuple[str, ...]
    rare: Mapping[str, float]
    horizon: float
    warm_up: float
    window: float | None
    histories: int
    keep: bool
    seed: int
    max_events: int

    def __post_init__(self) -> None:
        names = [*self.rewards, *self.final, *self.reach]
        if not names and not self.occupancy:
            raise InputError(
                "There is nothing to measure. Give rewards, reach, final or occupancy."
            )
        if repeated := [name for name in self.gauges if names.count(name) > 1]:
            raise InputError(f"Two measures are called {repeated[0]!r}. Rename one.")
        if self.rare and (self.keep or self.window or self.occupancy):
            raise InputError(
                "With `rare`, histories are not typical and only their weighted mean counts. "
                "Leave out keep, window and occupancy, or leave out rare."
            )
        if self.window and not 1 <= self.window_count <= MAX_WINDOW_ROWS:
            raise InputError(
                f"{self.window_count:,} windows of {self.window:g} fit between the warm-up and the "
                f"horizon. Choose a window that gives from 1 to {MAX_WINDOW_ROWS:,}."
            )
        if Schedule(self.net.transitions).count_until(self.horizon) > self.max_events:
            raise LimitError(
                f"The set times up to the horizon pass the limit max_events={self.max_events:,}. "
                "Raise max_events, or shorten the horizon."
            )

    @property
    def gauges(self) -> dict[str, Expression]:
        """What is read in a marking for each measure: rewards, final values, then conditions."""
        rates = {name: reward.rate for name, reward in self.rewards.items()}
        return {**rates, **self.final, **self.reach}

    @property
    def window_count(self) -> int:
        """The number of whole windows in a history."""
        if self.window is None:
            return 0
        return math.floor(min((self.horizon - self.warm_up) / self.window + 1e-9, 1e18))

    @property
    def histories_with_windows(self) -> int:
        """The number of first histories whose windows are kept."""
        return MAX_WINDOW_ROWS // self.window_count if self.window else 0


def check_measures(
    net: Net, what: str, measures: Mapping[str, Quantity] | None
) -> dict[str, Expression]:
    """Return named expressions, each of which refers only to what the net has."""
    return {
        name: check_expression(net, f"{what} ({name!r})", (measures or {})[name])
        for name in as_expressions(what, measures)
    }


def check_rare(net: Net, rare: Iterable[str] | Mapping[str, float] | None) -> dict[str, float]:
    """Return the boost of each rare transition.

    By default all together are forced about twice in a history: many more forced events would
    make the likelihood ratios differ widely.
    """
    if not isinstance(rare, Mapping):
        names = set(as_names("rare", () if rare is None else rare))
        rare = {name: min(1.0, 2 / len(names)) for name in sorted(names)}
    transitions = {transition.name: transition for transition in net.transitions}
    for name in rare:
        if name not in transitions:
            raise InputError(f"The net has no transition {name!r}. {nearest(name, transitions)}")
        transition = transitions[name]
        if not isinstance(transition.delay, Immediate | Rate) and not transition.cases:
            raise InputError(
                f"Transition {name!r} cannot be made more likely: only exponential delays, "
                "immediate transitions and cases can. Leave it out of `rare`."
            )
    return {name: check_number(f"the boost of {name!r}", rare[name], above=0) for name in rare}
