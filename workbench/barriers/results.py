"""What the analyses return: a permit's risk, the advice on it, and the board for a meeting."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from workbench.barriers.site import Permit, Site
from workbench.core.checks import check_choice
from workbench.core.results import Method, Result

ADVISORY = "The workbench advises; a person decides."
ASSUMPTIONS = (
    "Events count only during the permit's own hours, and none is present at its start.",
    "Each detector is tried once, at the moment of the event.",
    "A component was as good as new at its last repair, and its faults since then are hidden.",
    "Planned repairs, and replacements under released permits, happen on time.",
    "Other applications count with their isolations and their work, but not with their measures "
    "or replacements, since they may be turned down.",
)


def weakest(methods: Iterable[str]) -> Method:
    """The method to name for a table that mixes several."""
    used = set(methods)
    return "simulated" if "simulated" in used else "bounded" if "bounded" in used else "exact"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Risk(Result):
    """A permit's metrics against their thresholds; `risk["late_X1"]` is one probability.

    The table has a row a metric. Its `status` is "below", "above", or "undecided" where the
    threshold lies between `low` and `high`. A bounded `probability` is the upper bound.
    `gaps` says what is unknown, and `curves` holds each metric's growth over the work.
    """

    topic = "barriers"

    permit: Permit
    gaps: tuple[str, ...]
    curves: pd.DataFrame

    def __getitem__(self, metric: str) -> float:
        check_choice("metric", metric, self.table.index)
        return float(self.table.loc[metric, "probability"])

    @property
    def verdict(self) -> str:
        """On its own metrics: "acceptable", "warning", or "unknown" if anything is in doubt."""
        statuses = set(self.table["status"])
        if "above" in statuses:
            return "warning"
        return "acceptable" if statuses == {"below"} and not self.gaps else "unknown"


class Remedy(NamedTuple):
    """A change that was tried, and brought the figures below their thresholds.

    `kind` is "move", "hold back", "repair", "measure" or "repair and measure". `site` is the site
    with the change made.
    """

    kind: str
    text: str
    site: Site


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Decision(Risk):
    """The advice on one permit: its risk, the reasons in words, and what would clear a warning.

    `harmed` names the permits that this application would put, or keep, above a threshold.
    """

    reasons: tuple[str, ...]
    remedies: tuple[Remedy, ...]
    conflicts: pd.DataFrame
    harmed: tuple[str, ...]

    @property
    def verdict(self) -> str:
        """As for a `Risk`, but also "warning" if the application harms another permit."""
        return "warning" if self.harmed else super().verdict

    def __repr__(self) -> str:
        advice = [f"Remedy: {remedy.text}" for remedy in self.remedies]
        return "\n".join([super().__repr__(), *self.reasons, *advice])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Board(Result):
    """All permits before a meeting; `board["WP1"]` is one `Decision`.

    The table has a row a permit, `metrics` a row a permit and metric, and `conflicts` a row for
    each permit that raises a metric of another.
    """

    topic = "barriers"

    decisions: Mapping[str, Decision]
    metrics: pd.DataFrame
    conflicts: pd.DataFrame

    def __getitem__(self, permit: str) -> Decision:
        return self.decisions[check_choice("permit", permit, self.decisions)]
