"""Maintenance triggers: when each valve's reliability first falls below a threshold."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from workbench.core.checks import check_number
from workbench.core.errors import InputError
from workbench.core.results import Result
from workbench.reliability.valves import Move, ValveModel
from workbench.routing.network import Network
from workbench.routing.scheduling import Schedule
from workbench.routing.topology import Flags, Floats, Integers
from workbench.routing.wear import Change, Service, Wear

# Hazard need not rise with age, so a crossing is first bracketed on steps of this share of η.
_STEPS_PER_SCALE = 200
_MAX_STEPS = 2000
_BISECTIONS = 40
_PAPER_COMMUTATIONS_PER_HOUR = 1 / 48


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Triggers(Result):
    """A row for each valve, the most pressing first. `due` names those that are triggered."""

    topic = "routing"

    threshold: float
    due: tuple[str, ...]


def maintenance_triggers(
    subject: Network | Schedule, *, threshold: float = 0.9, horizon_hours: float = 200_000.0
) -> Triggers:
    """When each valve's reliability on demand falls below the threshold.

    Reliability on demand is that of the harder move, to open or to close. `trigger_hour` is 0 for
    a valve already below, the hour of a schedule at which it falls below, or else blank.
    `service_hours_left` looks on from the end, at the valve's own pace of commutation so far; it
    is infinite if the valve stays above the threshold for `horizon_hours` more.

    >>> from workbench import data_path, routing
    >>> port = routing.load(data_path("seaport")).network
    >>> maintenance_triggers(port, threshold=0.847).due
    ('V12',)
    """
    if not isinstance(subject, Network | Schedule):
        raise InputError(f"Give a Network or a Schedule, not a {type(subject).__name__}.")
    threshold = check_number("threshold", threshold, above=0, below=1)
    horizon = check_number("horizon_hours", horizon_hours, above=0)
    start = subject.case.network if isinstance(subject, Schedule) else subject
    end = subject.network if isinstance(subject, Schedule) else subject
    monitor = _Monitor(start.model, -math.log(threshold))
    triggered = monitor.during(start, subject._changes if isinstance(subject, Schedule) else ())
    pace = np.full(len(end.hours), _PAPER_COMMUTATIONS_PER_HOUR)
    np.divide(end.commutations, end.hours, out=pace, where=end.hours > 0)
    table = pd.DataFrame(
        {
            "valve": start.topology.valve_names,
            "hours": start.hours,
            "commutations": start.commutations,
            "reliability_now": np.exp(-monitor.hazard(start.hours, start.commutations)),
            "reliability_after": np.exp(-monitor.hazard(end.hours, end.commutations)),
            "trigger_hour": triggered,
            "service_hours_left": monitor.crossing(end.hours, end.commutations, pace, horizon),
        }
    ).sort_values(["trigger_hour", "service_hours_left", "reliability_now"], ignore_index=True)
    return Triggers(
        title=f"Maintenance triggers at a reliability on demand of {threshold:g}",
        table=table if isinstance(subject, Schedule) else table.drop(columns="reliability_after"),
        method="exact",
        assumptions=(
            "Each valve goes on commuting at its own average pace.",
            "Reliability is examined in steps, as a rule of η/200; a shorter dip can be missed.",
        ),
        warnings=start.model.warnings,
        threshold=threshold,
        due=tuple(table["valve"][table["trigger_hour"].notna()]),
    )


@dataclass(frozen=True)
class _Monitor:
    model: ValveModel
    limit: float

    def hazard(self, hours: Floats, commutations: Floats) -> Floats:
        harder: Move = "open" if self.model.to_open > self.model.to_close else "close"
        return self.model.cumulative_hazard(hours=hours, commutations=commutations, move=harder)

    def during(self, network: Network, changes: Sequence[Change]) -> Floats:
        """The hour at which each valve first passes the limit, or NaN."""
        wear = Wear(network)
        found = np.where(self.hazard(wear.hours, wear.commutations) > self.limit, 0.0, np.inf)
        for change in changes:
            if isinstance(change, Service):
                valves, span = change.valves, change.until_hour - change.hour
                state = wear.hours[valves], wear.commutations[valves]
                later = self.crossing(*state, np.zeros(len(valves)), span)
                wear.apply(change)
            else:
                wear.apply(change)
                valves = np.append(change.opened, change.closed)
                hazards = self.hazard(wear.hours[valves], wear.commutations[valves])
                later = np.where(hazards > self.limit, 0.0, np.inf)
            found[valves] = np.minimum(found[valves], change.hour + later)
        return np.where(np.isinf(found), np.nan, found)

    def crossing(self, hours: Floats, commutations: Floats, pace: Floats, span: float) -> Floats:
        """The further hours of service, up to `span`, after which each valve passes the limit."""

        def is_past(valves: Integers, more: Floats | float) -> Flags:
            count = commutations[valves] + pace[valves] * more
            return self.hazard(hours[valves] + more, count) > self.limit

        steps = min(math.ceil(_STEPS_PER_SCALE * span / self.model.scale_hours), _MAX_STEPS)
        found, pending = np.full(len(hours), np.inf), np.arange(len(hours))
        for more in np.linspace(0.0, span, steps + 1):
            past = is_past(pending, more)
            found[pending[past]], pending = more, pending[~past]
        bracketed = np.flatnonzero((found > 0) & (found < np.inf))
        if len(bracketed):
            found[bracketed] = _bisect(
                lambda more: is_past(bracketed, more), found[bracketed], span / steps
            )
        return found


def _bisect(is_past: Callable[[Floats], Flags], high: Floats, width: float) -> Floats:
    for _ in range(_BISECTIONS):
        width /= 2
        high = np.where(is_past(high - width), high - width, high)
    return high
