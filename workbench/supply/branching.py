"""Where a solution of the relaxation breaks a rule of Appendix B, and how to split there."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench.supply.bounds import running_total
from workbench.supply.problem import ROUNDING_M3, Floats, Pattern
from workbench.supply.relaxation import Decisions, Relaxation

Children = tuple[Decisions | None, Decisions | None]

_WHOLE = 1e-9


class Breach(NamedTuple):
    """A broken rule. For an event, a split after any node from `first` to `last` cuts it off."""

    kind: str  # "happens" or "when" for an event, "set" for an interval, or "switch".
    item: int
    first: int = 0
    last: int = 0


class Brancher:
    """Reads the solutions of one relaxation."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.problem = relaxation, relaxation.problem
        totals = running_total(relaxation.limits.max(axis=1))
        self._totals = totals[: self.problem.never].T.tolist()
        self._carried_columns = np.array(relaxation.carried)
        self._event_columns = np.array(
            [relaxation.sent, relaxation.taken, relaxation.happens], dtype=np.int64
        )
        self._stations = np.array([event.station for event in self.problem.events], dtype=np.int64)
        switches = [(one.interval, one.segment, one.is_delivery) for one in relaxation.switches]
        self._switch_places = np.array(switches, dtype=np.int64).reshape(-1, 3).T
        self._switch_least = np.array([switch.least for switch in relaxation.switches])
        # The last column is for the segment beyond the terminal, which carries nothing.
        self._carried = np.zeros((self.problem.intervals + 1, self.problem.segments + 1))
        self._values = np.empty(0)

    def read(self, decisions: Decisions) -> tuple[list[Breach], Floats, Pattern]:
        """The breaches of the last solution, its flows, and its pattern if there is no breach."""
        self._values = self.relaxation.programme.values()
        self._carried[:, :-1] = self._values[self._carried_columns]
        flows = self._carried[1:] - self._carried[:-1]
        breaches, pattern = self._event_breaches(decisions)
        excess = (flows[:, None, :-1] - self.relaxation.limits).max(axis=2).min(axis=1)
        breaches += [Breach("set", interval) for interval in _where(excess > ROUNDING_M3)]
        intervals, segments, is_delivery = self._switch_places
        volumes = flows[intervals, segments] - is_delivery * flows[intervals, segments + 1]
        between = (volumes > ROUNDING_M3) & (volumes < self._switch_least - ROUNDING_M3)
        breaches += [
            Breach("switch", index, int(2 * volumes[index] > self._switch_least[index]))
            for index in _where(between)
        ]
        return breaches, flows[:, :-1], pattern

    def _event_breaches(self, decisions: Decisions) -> tuple[list[Breach], Pattern]:
        """An event is sound if, at some node, its station's volumes are both the event's."""
        tracked = self.problem.tracked
        sent, taken, happens = self._values[self._event_columns]
        # HiGHS may miss a bound by its tolerance, and a split on what is settled would never end.
        happens = np.clip(
            happens,
            np.less_equal(decisions.latest, tracked),
            np.less_equal(decisions.earliest, tracked),
        )
        leaving = self._carried[: tracked + 1, self._stations]
        arriving = self._carried[: tracked + 1, np.maximum(self._stations - 1, 0)]
        sent_over, taken_over = leaving - sent, arriving - leaving - taken
        last_before = (np.maximum(sent_over, taken_over) <= ROUNDING_M3).sum(axis=0) - 1
        first_after = (np.minimum(sent_over, taken_over) < -ROUNDING_M3).sum(axis=0)
        unsure = (happens < 1 - _WHOLE) & ((happens > _WHOLE) | (last_before < tracked))
        breaches = [Breach("happens", event, tracked, tracked) for event in _where(unsure)]
        breaches += [
            Breach("when", event, int(last_before[event]), int(first_after[event]) - 1)
            for event in _where(~unsure & (last_before < first_after))
        ]
        nodes = np.where(happens > 0.5, np.maximum(first_after, decisions.earliest), tracked + 1)
        return breaches, tuple(nodes.tolist())

    def time_of(self, decisions: Decisions, breach: Breach) -> float:
        """When in the horizon a breach lies."""
        if breach.kind == "when":
            return decisions.earliest[breach.item] - 0.5
        if breach.kind == "switch":
            return self.relaxation.switches[breach.item].interval
        return breach.item if breach.kind == "set" else self.problem.never

    def near(self, pattern: Pattern) -> Decisions | None:
        """Windows around a pattern, once it has been put off as far as these limits demand."""
        never = self.problem.never
        if not (delayed := self.narrowed(Decisions(pattern, (never,) * len(pattern)))):
            return None
        earliest = tuple(max(node - 1, 0) for node in pattern)
        latest = tuple(min(node + 2, never) for node in delayed.earliest)
        return self.narrowed(Decisions(earliest, latest))

    def without_deadlines(self, decisions: Decisions, since: float) -> Decisions | None:
        """The decisions with every latest node from `since` onwards lifted."""
        never = self.problem.never
        latest = tuple(never if node >= since else node for node in decisions.latest)
        return self.narrowed(replace(decisions, latest=latest))

    def split(self, decisions: Decisions, breach: Breach, guide: Pattern | None) -> Children:
        """The two branches that mend a breach, the more promising first. None is an empty one."""
        if breach.kind == "set":
            columns = sorted(self.relaxation.choices[breach.item].keys() - decisions.barred)
            # The sets are in order, so a cut amid those that are mixed parts unlike from unlike.
            shares = self._values[columns]
            middle = math.fsum(shares * np.arange(len(columns)))  # The same on every processor.
            cut = min(max(int(middle) + 1, 1), len(columns) - 1)
            low = replace(decisions, barred=decisions.barred.union(columns[cut:]))
            high = replace(decisions, barred=decisions.barred.union(columns[:cut]))
            return (low, high) if shares[:cut].sum() >= 0.5 else (high, low)
        if breach.kind == "switch":
            is_on = bool(breach.first)
            return (
                replace(decisions, switched=decisions.switched | {(breach.item, is_on)}),
                replace(decisions, switched=decisions.switched | {(breach.item, not is_on)}),
            )
        wanted = guide[breach.item] if guide else (breach.first + breach.last) // 2
        node = min(max(wanted, breach.first), breach.last)
        earliest, latest = list(decisions.earliest), list(decisions.latest)
        latest[breach.item], earliest[breach.item] = node, node + 1
        early = self.narrowed(replace(decisions, latest=tuple(latest)))
        late = self.narrowed(replace(decisions, earliest=tuple(earliest)))
        return (early, late) if wanted <= node else (late, early)

    def narrowed(self, decisions: Decisions) -> Decisions | None:
        """Narrow the windows by the precedences, or return None if one closes."""
        never = self.problem.never
        # The extra last entry is that of START.
        earliest, latest = [*decisions.earliest, 0], [*decisions.latest, never]
        for before, after, segment, volume in self.problem.precedences:
            node, totals = earliest[before], self._totals[segment]
            if node < never:
                node = bisect_left(totals, totals[node] + volume - ROUNDING_M3, node)
            if node > earliest[after]:
                earliest[after] = node
        for before, after, segment, volume in reversed(self.problem.precedences):
            node, totals = latest[after], self._totals[segment]
            if node < earliest[after]:
                return None
            if node < never:
                node = bisect_right(totals, totals[node] - volume + ROUNDING_M3, 0, node + 1) - 1
                if node < latest[before]:
                    latest[before] = node
        return replace(decisions, earliest=tuple(earliest[:-1]), latest=tuple(latest[:-1]))


def _where(mask: np.ndarray) -> list[int]:
    return list(mask.nonzero()[0].tolist())
