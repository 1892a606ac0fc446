"""How a scenario moves from state to state, for many states at once.

After any change, and with no time passing: failures propagate; a new event meets its detectors;
then the first event without a wait whose condition holds occurs; and so on until nothing is left.
The exact chain and the simulation both follow these rules. The composed net does so on its own.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.barriers.library import Event, Link, Timing
from workbench.barriers.scenario import Setting
from workbench.barriers.selection import Scope
from workbench.barriers.signals import component_signals, holds, miss_chance

States = NDArray[np.int32]
Signals = dict[Any, Any]

# The first column is a history's fate; the second counts the times that its detectors were tried.
FATE, LOOKS = 0, 1
OPEN, HIT, UNKNOWN = 0, 1, 2
# An event's column. One that nothing watches goes straight to NEVER.
ABSENT, PENDING, NEVER, LATE, ON_TIME = range(5)


class Clock(NamedTuple):
    """A change that takes time: the event or the link that it sets, or the event that it ends."""

    timing: Timing
    subject: Event | Link
    ends: bool = False


class Branches(NamedTuple):
    """States, each with the row it came from, its weight, and the label of a further weight."""

    states: States
    origins: NDArray[np.intp]
    weights: NDArray[np.float64]
    labels: NDArray[np.intp]

    def take(self, rows: Any) -> "Branches":
        """A copy of some rows."""
        return Branches(*(column[rows] for column in self))


def joined(parts: Iterable[Branches]) -> Branches:
    """All the rows of several batches."""
    return Branches(*(np.concatenate(column) for column in zip(*parts, strict=True)))


# Given an event and the rows in which it is new: weights and labels of never, late and on time.
Observer = Callable[[str, Branches, Signals], tuple[Any, Any]]


class Rules:
    """The rules of a scope. Only the `tracked` components have their state in a column."""

    def __init__(self, scope: Scope, tracked: frozenset[str]) -> None:
        self.scope = scope
        self.components = [part for part in scope.components if part.name in tracked]
        stocks = [(part.name, "items") for part in self.components if part.kind == "consumable"]
        keys = [one.name for one in scope.events] + [one.name for one in self.components]
        every = [*keys, *stocks, *scope.delayed_links]
        self.column: dict[Any, int] = {key: number for number, key in enumerate(every, 2)}
        self.width = len(every) + 2
        self.clocks = [
            *(Clock(one.timing, one) for one in scope.events if not one.timing.immediate),
            *(Clock(one.timing, one) for one in scope.delayed_links),
            *(Clock(one.recovery, one, True) for one in scope.events if one.recovery is not None),
        ]

    def blank(self, count: int, items: Callable[[str], int | None]) -> States:
        """States with no event and no fault, and with full stocks."""
        states = np.zeros((count, self.width), dtype=np.int32)
        for part in self.components:
            if part.kind == "consumable":
                states[:, self.column[part.name, "items"]] = min(items(part.name) or 0, 2**30)
        return states

    def signals(self, states: States, setting: Setting, starting: bool = False) -> Signals:
        """Every signal. This also updates the delayed links in `states`.

        A link lapses with its cause. When `starting`, any cause has already run its wait.
        """
        values: Signals = {}
        for event in self.scope.events:
            stage = states[:, self.column[event.name]]
            values[event.name] = stage != ABSENT
            values[f"{event.name}.detected"] = stage >= LATE
            values[f"{event.name}.on_time"] = stage == ON_TIME

        def active(link: Link) -> Any:
            if link.timing.immediate:
                return holds(link.cause, values)
            latch = states[:, self.column[link]]
            latch[:] = holds(link.cause, values) & (starting | (latch != 0))
            values[link] = latch != 0
            return values[link]

        everywhere = np.ones(len(states), dtype=bool)
        for part in self.components:
            imposed = [(link.mode, active(link)) for link in self.scope.links_into[part.name]]
            if setting.deviations:
                known = [x for x in part.modes if f"{part.name}.{x}" in setting.deviations]
                imposed += [(mode, True) for mode in known]
            stock = self.column.get((part.name, "items"))
            used_up = stock is not None and states[:, stock] == 0
            isolated = everywhere if part.name in setting.isolated else ~everywhere
            error = states[:, self.column[part.name]]
            values |= component_signals(part, error, isolated, used_up, imposed)
        for link in self.scope.delayed_links:
            if link not in values:
                active(link)
        return values

    def outcome_chances(self, event: str, signals: Signals, count: int) -> NDArray[np.float64]:
        """The chances of never, late and on time, where every detector is tracked."""
        never, not_on_time = np.ones(count), np.ones(count)
        for one in self.scope.detections:
            if one.event == event:
                part = self.scope.library.components[one.component]
                never *= miss_chance(one, "never", part, signals)
                not_on_time *= miss_chance(one, "not_on_time", part, signals)
        return split_outcomes(never, not_on_time).T

    def running(self, states: States, setting: Setting) -> NDArray[np.bool_]:
        """Which clocks run in each state: a row a state, a column a clock."""
        values = self.signals(states, setting)
        running = np.zeros((len(states), len(self.clocks)), dtype=bool)
        for number, (_, subject, ends) in enumerate(self.clocks):
            if isinstance(subject, Link):
                running[:, number] = ~values[subject] & holds(subject.cause, values)
            elif ends:
                recovering = holds(subject.recovery_condition, values)
                running[:, number] = values[subject.name] & recovering
            else:
                running[:, number] = self._possible(subject, values, setting)
        return running

    def ring(self, states: States, rows: Any, clock: Clock) -> None:
        """Make the change for which a clock was running."""
        if isinstance(clock.subject, Link):
            states[rows, self.column[clock.subject]] = 1
        elif clock.ends:
            states[rows, self.column[clock.subject.name]] = ABSENT
        else:
            self._occur(states, rows, clock.subject)

    def settle(self, states: States, setting: Setting, observe: Observer) -> Branches:
        """Follow all that takes no time. A state branches on the outcomes of detection."""
        count = len(states)
        batch = Branches(states.copy(), np.arange(count), np.ones(count), np.zeros(count, np.intp))
        done = [batch.take(slice(0))]
        while len(batch.states):
            values = self.signals(batch.states, setting)
            if self.scope.metric.condition is not None:
                met = holds(self.scope.metric.condition, values) & (batch.states[:, FATE] == OPEN)
                batch.states[met, FATE] = HIT
            idle = batch.states[:, FATE] == OPEN
            done.append(batch.take(~idle))
            moved = []
            for name in self.scope.observed:
                rows = idle & (batch.states[:, self.column[name]] == PENDING)
                if rows.any():
                    seen = {key: value[rows] for key, value in values.items()}
                    moved.append(self._detect(name, batch.take(rows), seen, observe))
                    idle &= ~rows
            for event in self.scope.immediate_events:
                rows = idle & self._possible(event, values, setting)
                if rows.any():
                    self._escalate(batch.states, rows, event, values)
                    moved.append(batch.take(rows))
                    idle &= ~rows
            done.append(batch.take(idle))
            batch = joined(moved) if moved else done[0]
        return joined(done)

    def _possible(self, event: Event, values: Signals, setting: Setting) -> Any:
        awake = event.name not in setting.dormant
        return ~values[event.name] & holds(event.condition, values) & awake

    def _occur(self, states: States, rows: Any, event: Event) -> None:
        states[rows, self.column[event.name]] = (
            PENDING if event.name in self.scope.observed else NEVER
        )
        if (self.scope.metric.kind, self.scope.metric.subject) == ("occurs", event.name):
            states[rows, FATE] = HIT

    def _escalate(self, states: States, rows: Any, event: Event, values: Signals) -> None:
        for blocker in event.blocked_by:
            blocked = rows & ~values[f"{blocker}.failed"]
            states[blocked, self.column[event.incoming]] = ABSENT
            if (blocker, "items") in self.column:
                states[blocked, self.column[blocker, "items"]] -= 1
            rows = rows & ~blocked
        self._occur(states, rows, event)

    def _detect(self, event: str, batch: Branches, values: Signals, observe: Observer) -> Branches:
        weights, labels = observe(event, batch, values)
        rows, outcomes = np.nonzero(weights)
        new = batch.take(rows)
        new.weights[:] *= weights[rows, outcomes]
        if labels is not None:
            new.labels[:] = np.where(labels[rows, outcomes], labels[rows, outcomes], new.labels)
        stage = NEVER + outcomes
        new.states[:, self.column[event]] = stage
        metric = self.scope.metric
        if metric.subject == event and metric.kind in ("late", "undetected"):
            missed = stage <= (LATE if metric.kind == "late" else NEVER)
            new.states[missed & (new.states[:, FATE] == OPEN), FATE] = HIT
        return new


def split_outcomes(never: Any, not_on_time: Any) -> NDArray[np.float64]:
    """The chances of never, late and on time, along a new first axis."""
    return np.maximum([never, not_on_time - never, 1 - not_on_time], 0.0)
