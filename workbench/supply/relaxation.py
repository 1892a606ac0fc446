"""Appendix B as a linear programme in cumulative volumes, for given windows of the events.

The variables are the volume that each segment has carried by each node, and for each event the
volumes that its station has sent on and has taken when it happens. If an event happens no earlier
than a node, those volumes are at least the node's; if no later, at most. So narrowing a window
only changes bounds, needs no big constant, and gives Appendix B exactly once every window is one
node, one set of limits is chosen in each interval and every minimum flow is decided.
"""

import math
from dataclasses import dataclass

import numpy as np

from workbench.supply.corners import attainable
from workbench.supply.linear import LinearProgramme
from workbench.supply.problem import Floats, Problem

Terms = list[tuple[int, float]]


@dataclass(frozen=True)
class Decisions:
    """What a branch of the search has decided."""

    earliest: tuple[int, ...]
    latest: tuple[int, ...]
    barred: frozenset[int] = frozenset()  # The columns of the sets of limits that are ruled out.
    switched: frozenset[tuple[int, bool]] = frozenset()  # (switch, whether it is on)


@dataclass(frozen=True)
class Switch:
    """A row that must be zero or lie between `least` and `most`."""

    row: int
    least: float
    most: float
    interval: int
    segment: int
    is_delivery: bool


def _minus(terms: Terms) -> Terms:
    return [(column, -weight) for column, weight in terms]


class Relaxation:
    """The linear programme of one trajectory."""

    def __init__(self, problem: Problem, limits: Floats) -> None:
        self.problem, self.limits = problem, attainable(problem, limits)
        self.programme = programme = LinearProgramme()
        self.carried = [
            [programme.column(high=math.inf if node else 0.0) for _ in range(problem.segments)]
            for node in range(problem.intervals + 1)
        ]
        self.sent = [
            programme.column(high=math.inf if event.station < problem.segments else 0.0)
            for event in problem.events
        ]
        self.taken = [
            programme.column(high=math.inf if event.station else 0.0) for event in problem.events
        ]
        self.happens = [programme.column(high=1.0) for _ in problem.events]
        self.short = np.array([[programme.column() for _ in row] for row in problem.demands])
        self.switches: list[Switch] = []
        self.choices: dict[int, dict[int, int]] = {}  # Interval, then column, to set.
        self._window_rows: dict[tuple[int, int], list[int]] = {}
        self._add_flows(problem.forced_injection(limits).tolist())
        self._add_movement()
        self._add_demands()
        count = len(problem.events)
        self._applied = Decisions((0,) * count, (problem.never,) * count)
        for event in range(count):
            self._move_window(event, (0, 0), (0, problem.never))

    def apply(self, decisions: Decisions) -> None:
        """Make the programme that of a branch."""
        old, self._applied = self._applied, decisions
        windows = zip(old.earliest, old.latest, decisions.earliest, decisions.latest, strict=True)
        for event, (was_first, was_last, first, last) in enumerate(windows):
            if was_first != first or was_last != last:
                self._move_window(event, (was_first, was_last), (first, last))
        for column in sorted(old.barred ^ decisions.barred):
            self.programme.bound_column(column, 0.0, float(column not in decisions.barred))
        for index, _ in sorted(old.switched - decisions.switched):
            self.programme.bound_row(self.switches[index].row, 0.0, self.switches[index].most)
        for index, is_on in sorted(decisions.switched - old.switched):
            switch = self.switches[index]
            self.programme.bound_row(switch.row, switch.least * is_on, switch.most * is_on)

    def _move_window(self, event: int, old: tuple[int, int], new: tuple[int, int]) -> None:
        tracked = self.problem.tracked
        first, last = min(new[0], tracked), min(new[1], tracked)
        for node in sorted({min(old[0], tracked), min(old[1], tracked), first, last}):
            low, high = 0.0 if node == last else -math.inf, 0.0 if node == first else math.inf
            for row in self._rows_at(event, node):
                self.programme.bound_row(row, low, high)
        self.programme.bound_column(
            self.happens[event], float(new[1] <= tracked), float(new[0] <= tracked)
        )

    def _rows_at(self, event: int, node: int) -> list[int]:
        """Rows of a node's volumes less an event's, made when first needed to keep solves quick."""
        if (event, node) not in self._window_rows:
            station, rows = self.problem.events[event].station, []
            if station < self.problem.segments:
                rows.append([(self.carried[node][station], 1.0), (self.sent[event], -1.0)])
            if station:
                rows.append([*self._taken_by(node, station), (self.taken[event], -1.0)])
            self._window_rows[event, node] = [self.programme.row(terms) for terms in rows]
        return self._window_rows[event, node]

    def _taken_by(self, node: int, station: int) -> Terms:
        carried = self.carried[node]
        onward = [(carried[station], -1.0)] if station < self.problem.segments else []
        return [(carried[station - 1], 1.0), *onward]

    def _flow(self, interval: int, segment: int) -> Terms:
        return [(self.carried[interval + 1][segment], 1.0), (self.carried[interval][segment], -1.0)]

    def _delivery(self, interval: int, station: int) -> Terms:
        return self._taken_by(interval + 1, station) + _minus(self._taken_by(interval, station))

    def _add_flows(self, forced: list[float]) -> None:
        problem, add = self.problem, self.programme.row
        segment_min = [problem.least_injection, *problem.segment_min[1:].tolist()]
        station_min, station_max = problem.station_min.tolist(), problem.station_max.tolist()
        segment_min[-1] = max(segment_min[-1], station_min[-1])
        for interval, capacity in enumerate(self.limits.max(axis=1).tolist()):
            for segment, most in enumerate(capacity):
                low = 0.0 if segment else forced[interval]
                row = add(self._flow(interval, segment), low, most)
                if low:
                    self.programme.bound_row(row, segment_min[0], most)
                elif least := segment_min[segment]:
                    self.switches.append(Switch(row, least, most, interval, segment, False))
            # The terminal takes what the last segment carries, so it needs no row of its own.
            for station in range(1, problem.segments):
                least, most = station_min[station], station_max[station]
                row = add(self._delivery(interval, station), 0.0, most)
                if least:
                    self.switches.append(Switch(row, least, most, interval, station - 1, True))
            self._add_choice(interval)
        self.programme.bound_column(self.carried[-1][0], 0.0, -float(problem.heads[-1]))

    def _add_choice(self, interval: int) -> None:
        """Keep an interval's flows within a mixture of its sets of limits."""
        sets = {tuple(row): index for index, row in enumerate(self.limits[interval].tolist())}
        if len(sets) == 1:
            return
        shares = {self.programme.column(high=1.0): limit for limit in sets}
        self.choices[interval] = {column: sets[limit] for column, limit in shares.items()}
        self.programme.row([(column, 1.0) for column in shares], 1.0, 1.0)
        for segment in range(self.problem.segments):
            if len({limit[segment] for limit in sets}) > 1:
                mixture = [(column, -limit[segment]) for column, limit in shares.items()]
                self.programme.row(self._flow(interval, segment) + mixture, high=0.0)

    def _add_movement(self) -> None:
        """A head covers at most the stretch before a station, and all of it if it arrives."""
        add, index = self.programme.row, self.problem.event_index
        for event, (station, batch, distance) in enumerate(self.problem.events):
            moved = [(self.sent[event], 1.0), (self.taken[event], 1.0)]
            if (upstream := index.get((station - 1, batch))) is None:
                add(moved, high=distance)
            else:
                moved.append((self.sent[upstream], -1.0))
                add([*moved, (self.happens[upstream], -distance)], high=0.0)
            add([*moved, (self.happens[event], -distance)], low=0.0)
            if (ahead := index.get((station, batch - 1))) is not None:
                for columns in (self.sent, self.taken):
                    add([(columns[event], 1.0), (columns[ahead], -1.0)], low=0.0)
                add([(self.happens[ahead], 1.0), (self.happens[event], -1.0)], low=0.0)

    def _add_demands(self) -> None:
        problem = self.problem
        for station in range(1, problem.segments + 1):
            received = self._received(station)
            for product, demand in enumerate(problem.demands[station].tolist()):
                total = {int(self.short[station, product]): 1.0}
                for batch, terms in received.items():
                    for column, weight in terms if problem.products[batch] == product else ():
                        total[column] = total.get(column, 0.0) + weight
                self.programme.row([item for item in total.items() if item[1]], demand, demand)
        for column in self.short[0].tolist():
            self.programme.bound_column(column, 0.0, 0.0)

    def _received(self, station: int) -> dict[int, Terms]:
        """What a station takes of each batch that has not yet passed it."""
        problem, received, untracked = self.problem, {}, []
        first = int((problem.heads[1:-1] > problem.positions[station]).sum())
        for batch in range(first, len(problem.products)):
            head = problem.event_index.get((station, batch))
            tail = problem.event_index.get((station, batch + 1))
            by_end = self._taken_by(problem.tracked, station)
            terms = by_end if tail is None else [(self.taken[tail], 1.0)]
            if head is not None:
                terms.append((self.taken[head], -1.0))
            if problem.tracked < problem.intervals:
                untracked.append((self._untracked_delivery(station, head, tail), 1.0))
                terms.append(untracked[-1])
            if head is not None:
                demand = float(problem.demands[station, problem.products[batch]])
                self.programme.row([*terms, (self.happens[head], -demand)], high=0.0)
            received[batch] = terms
        if untracked:
            last = self._delivery(problem.tracked, station)
            self.programme.row(untracked + _minus(last), 0.0, 0.0)
        return received

    def _untracked_delivery(self, station: int, head: int | None, tail: int | None) -> int:
        """The last interval's delivery, credited to the batch that is there when it starts."""
        column = self.programme.column()
        most = min(self.problem.station_max[station], self.limits[-1, :, station - 1].max())
        terms = [(column, 1.0)]
        if head is not None:
            terms.append((self.happens[head], -most))
        if tail is not None:
            terms.append((self.happens[tail], most))
        self.programme.row(terms, high=most if head is None else 0.0)
        return column
