"""The plans from which the simulation draws, each of which makes some rare road to harm common."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.barriers.library import Event
from workbench.barriers.logic import Array
from workbench.barriers.rules import Clock
from workbench.barriers.scenario import ALWAYS, Scenario


def draw(chances: Array, random: np.random.Generator) -> NDArray[np.intp]:
    """An index along the last axis, for each row of chances."""
    totals = chances.cumsum(axis=-1)
    return (random.random((*chances.shape[:-1], 1)) * totals[..., -1:] >= totals).sum(axis=-1)


class Lesson(NamedTuple):
    """What a pilot run suggests: a rate for each clock, and chances for each life's fault."""

    rates: Array
    chances: Array


class Mixture(NamedTuple):
    """Plans along the first axis, with the share of histories that follow each."""

    plans: Array
    shares: Array

    @classmethod
    def of(cls, plans: Array, learnt: Any) -> "Mixture":
        """Equal shares, except that a learnt plan, if there is one, takes half."""
        shares = np.full(len(plans), 1 / len(plans))
        if learnt is None:
            return cls(plans, shares)
        return cls(np.concatenate([plans, [learnt]]), np.append(shares, 1) / 2)

    def choose(self, count: int, random: np.random.Generator) -> NDArray[np.intp]:
        """A plan's number for each history."""
        return random.choice(len(self.shares), size=count, p=self.shares)

    def weight(self, log_ratios: Array) -> Array:
        """The true density over the mixture's, from the log of each plan's over the true one."""
        with np.errstate(over="ignore"):
            return 1 / (np.exp(log_ratios) @ self.shares)


def clock_plans(scenario: Scenario, clocks: Sequence[Clock]) -> Array:
    """A row of rates a plan, with the true ones first.

    Then come a few events of any kind; many; many with slow recovery; and, for each spontaneous
    event, that one alone with all that can follow from it.
    """
    true = np.array([clock.timing.rate_per_hour or 0.0 for clock in clocks])
    hours = np.array([_hours_open(scenario, clock) for clock in clocks])
    once = np.divide(1, hours, out=true.copy(), where=(hours > 0) & (true > 0))
    ends = np.array([clock.ends for clock in clocks], dtype=bool)
    spontaneous = np.array([_is_spontaneous(clock) for clock in clocks], dtype=bool)

    def raised(count: float) -> Array:
        return np.where(ends, true, np.maximum(true, count * once))

    lasting = np.where(ends, np.minimum(true, once), raised(4))
    plans = [true, raised(1 / max((~ends).sum(), 1)), raised(2), lasting]
    for number in np.flatnonzero(spontaneous):
        plans.append(np.where(spontaneous & (np.arange(true.size) != number), true, lasting))
    return np.array(plans)


def _is_spontaneous(clock: Clock) -> bool:
    return isinstance(clock.subject, Event) and clock.subject.condition is None and not clock.ends


def _hours_open(scenario: Scenario, clock: Clock) -> float:
    _, subject, ends = clock
    spans = scenario.window[subject.name] if isinstance(subject, Event) and not ends else ALWAYS
    return sum(min(end, scenario.hours) - max(start, 0) for start, end in spans)


class FaultPlans:
    """Plans for the components' own faults: one draw for each life between two renewals."""

    def __init__(self, scenario: Scenario, lesson: Lesson | None) -> None:
        self.scenario = scenario
        self.spells = [
            (part, life, birth, end)
            for part, life in zip(scenario.scope.components, scenario.lives, strict=True)
            for birth, end in zip(life.births, (*life.births[1:], scenario.hours), strict=True)
        ]
        width = 1 + max((len(part.modes) for part in scenario.scope.components), default=1)
        self.true, self.shares = np.zeros((2, len(self.spells), width))
        for row, (part, life, birth, end) in enumerate(self.spells):
            hazard = life.cumulative_hazard(end - birth)
            self.shares[row, 1 : 1 + len(part.shares)] = part.shares
            self.true[row] = -np.expm1(-hazard) * self.shares[row]
            self.true[row, 0] = np.exp(-hazard)
        detectors = {one.component for one in scenario.scope.detections}
        detects = np.array([part.name in detectors for part, *_ in self.spells], dtype=bool)
        self.groups: list[tuple[NDArray[np.intp], Mixture]] = []
        for members, tilts in ((detects, self._tilts()), (~detects, [])):
            if (rows := np.flatnonzero(members)).size:
                plans = np.unique(np.array([*self._floors(rows.size), *tilts])[:, rows], axis=0)
                self.groups.append((rows, Mixture.of(plans, lesson and lesson.chances[rows])))
        # The true chances are among a group's plans, with the same share as its first.
        self.max_weight = math.prod(1 / float(mixture.shares[0]) for _, mixture in self.groups)

    def current(self, hour: float) -> list[int]:
        """The number of each component's life at that hour."""
        spells = enumerate(self.spells)
        return list(
            {part.name: row for row, (part, _, birth, _) in spells if birth <= hour}.values()
        )

    def _floors(self, count: int) -> list[Array]:
        """The true chances, and plans in which a few, half or nearly all components fail.

        Forcing faults that are not needed would miss the likeliest histories. So there are also
        plans that spare the components isolated in one phase, and the shared causes.
        """
        plans = [self.true]
        faulty = self.true[:, 1:].sum(axis=1, keepdims=True)
        for floor in (min(0.5, 1.5 / max(count, 1)), min(0.5, 4 / max(count, 1)), 0.5, 0.9):
            raised = floor * self.shares
            raised[:, 0] = 1 - floor
            plans.append(np.where((faulty > 0) & (faulty < floor), raised, self.true))
        outages = dict.fromkeys(phase.setting.isolated for phase in self.scenario.phases())
        widest = [one for one in outages if not any(one < other for other in outages)]
        causes = self.scenario.scope.causes
        for names in filter(None, dict.fromkeys([*widest, *(one | causes for one in widest)])):
            spared = np.array([part.name in names for part, *_ in self.spells])
            plans += [np.where(spared[:, None], self.true, plan) for plan in plans[3:5]]
        return plans

    def _tilts(self) -> list[Array]:
        """The faults' chances given that all detectors in service during a phase miss an event."""
        scope, plans = self.scenario.scope, []
        for phase in self.scenario.phases():
            rows = dict(zip(self.scenario.life, self.current(phase.start), strict=True))
            for event in scope.observed:
                for outcome in ("not_on_time", "never"):
                    plan = self.true.copy()
                    for one in scope.detections:
                        deviated = self.scenario.life[one.component].deviation
                        idle = deviated or one.component in phase.setting.isolated
                        if one.event == event and not idle:
                            _tilt(plan[rows[one.component]], getattr(one, outcome))
                    plans.append(plan)
        return plans

    def sample(self, count: int, random: np.random.Generator) -> tuple[Array, Any, Array]:
        """Each life's hour of fault (infinite for none) and mode, and each history's weight."""
        modes = np.zeros((count, len(self.spells)), dtype=np.int32)
        weights = np.ones(count)
        for rows, mixture in self.groups:
            drawn = draw(mixture.plans[mixture.choose(count, random)], random)
            modes[:, rows] = drawn
            index = np.arange(rows.size), drawn
            with np.errstate(divide="ignore"):
                true, *logs = (
                    np.log(x)[index].sum(axis=1) for x in (self.true[rows], *mixture.plans)
                )
            weights *= mixture.weight(np.column_stack(logs) - true[:, None])
        hours = np.full(modes.shape, math.inf)
        for row, (_, life, birth, _) in enumerate(self.spells):
            faulty = np.flatnonzero(modes[:, row])
            if faulty.size:
                hazard = -np.log1p(-random.random(faulty.size) * self.true[row, 1:].sum())
                hours[faulty, row] = birth + hazard ** (1 / life.shape) / life.rate
        return hours, modes, weights


def _tilt(chances: Array, misses: tuple[float, ...]) -> None:
    tilted = chances[: len(misses)] * misses
    if tilted.sum() > 0:
        chances[: len(misses)] = tilted / tilted.sum()
