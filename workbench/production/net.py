"""The stochastic Petri net of a plant.

Each unit is one token that moves between the places of its states, and each crew is a place with
a token for each job that it could take on.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from workbench.core.errors import InputError
from workbench.core.expressions import Expression, Name, Number, Operation, parse, quote
from workbench.petri import At, Fixed, Immediate, Net, Rate, Transition
from workbench.production.conditions import (
    in_states,
    is_able,
    is_needed,
    joined,
    meanings,
    negated,
    place_of,
)
from workbench.production.model import Change, Crew, Plant, Task, Unit

# A task's places in its crew's queue are the bits of one number of tokens, which keeps the markings
# few. Rounds that fall due while the queue is full wait outside it, and none is lost.
QUEUE_LENGTH = 30


def to_net(plant: Plant) -> Net:
    """Return the stochastic Petri net that the analyses solve. Its unit of time is the hour.

    >>> from workbench import data_path, production
    >>> to_net(production.load(data_path("offshore")).cases()["A"])
    <Net 'plant': 23 places, 34 transitions>
    """
    if not isinstance(plant, Plant):
        raise InputError(f"A plant is needed, not {plant!r}. Read one with production.load.")
    builder = _Builder(plant)
    return Net(builder.places(), list(builder.transitions()), name="plant")


def crew_place(crew: str) -> str:
    """The place with a token for each free member of a crew."""
    return f"{crew} crew"


def queue_place(crew: str) -> str:
    """The place that counts the rounds of tasks in a crew's queue."""
    return f"{crew} queue"


def working_crews(plant: Plant) -> list[Crew]:
    """The crews that have repairs or tasks to do."""
    named = {crew for unit in plant.units for crew in unit.crews.values()}
    return [crew for crew in plant.crews if crew.name in named | {t.crew for t in plant.tasks}]


def repairs_wanted(plant: Plant, crew: Crew) -> Expression:
    """The number of units with a repair that this crew could work on."""
    terms = meanings(plant.units)
    return joined("+", [_calls_crew(unit, state, terms) for unit, state in _repairs(plant, crew)])


def _may_proceed(unit: Unit, state: str, terms: Mapping[str, Expression]) -> Expression | None:
    """The condition under which a crew's repair from a state can go on, or None for always."""
    conditions = [one.when for one in unit.changes if one.crew and one.source == state]
    return None if None in conditions else joined("or", conditions).substitute(terms)


def _calls_crew(unit: Unit, state: str, terms: Mapping[str, Expression]) -> Expression:
    return joined("and", [in_states(unit, [state]), _may_proceed(unit, state, terms)])


def _repairs(plant: Plant, crew: Crew) -> list[tuple[Unit, str]]:
    return [
        (unit, s) for unit in plant.units for s, name in unit.crews.items() if name == crew.name
    ]


def _repair_place(unit: Unit, state: str) -> str:
    return f"{place_of(unit, state)} in repair"


def _job_place(unit: Unit, task: Task) -> str:
    return f"{unit.name} in {task.name}"


def _guard(*conditions: Expression | None) -> Expression | None:
    return joined("and", conditions) if any(conditions) else None


class _Builder:
    """Writes a plant's places and transitions."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.units = {unit.name: unit for unit in plant.units}
        self.crews = {crew.name: crew for crew in working_crews(plant)}
        self.meanings = meanings(plant.units)
        self.urgencies = sorted({rule.priority for rule in plant.priorities})

    def places(self) -> dict[str, int]:
        tokens: dict[str, int] = {}
        for unit in self.plant.units:
            tokens |= {place_of(unit, state): int(state == unit.states[0]) for state in unit.states}
            tokens |= dict.fromkeys([*self.repair_places(unit).values(), *self.job_places(unit)], 0)
        tokens |= {crew_place(crew.name): crew.size for crew in self.crews.values()}
        for task in self.plant.tasks:
            own = [f"{task.name} due", f"{task.name} queued"]
            tokens |= dict.fromkeys([*own, queue_place(task.crew), f"{task.crew} turn"], 0)
        return tokens

    def transitions(self) -> Iterator[Transition]:
        for unit in self.plant.units:
            for number, change in enumerate(unit.changes):
                twins = [(one.source, one.target) for one in unit.changes[:number]]
                repeat = twins.count((change.source, change.target))
                name = f"{unit.name} {change.source}→{change.target}"
                yield self.change(unit, change, f"{name} ({repeat + 1})" if repeat else name)
            yield from self.repair_starts(unit)
        for task in self.plant.tasks:
            yield from self.calendar(task)
            for turn, name in enumerate(task.units):
                yield self.job_start(task, self.units[name], turn)
                yield self.job_end(task, self.units[name])

    def of_places(self, condition: Expression | None) -> Expression | None:
        return None if condition is None else condition.substitute(self.meanings)

    def repair_places(self, unit: Unit) -> dict[str, str]:
        """By state, the place of a started repair. A preemptive crew is never tied to one."""
        return {
            state: _repair_place(unit, state)
            for state, crew in unit.crews.items()
            if not self.crews[crew].preemptive
        }

    def job_places(self, unit: Unit) -> list[str]:
        return [_job_place(unit, task) for task in self.plant.tasks if unit.name in task.units]

    def change(self, unit: Unit, change: Change, name: str) -> Transition:
        rate: Expression = Number(change.rate_per_hour)
        inputs = [place_of(unit, change.source)]
        outputs: dict[str, Any] = {place_of(unit, change.target): 1}
        conditions = [self.of_places(change.when)]
        resets: list[str] = []
        if change.worsens and (needed := is_needed(unit, self.plant.units)):
            if unit.idle_factor:
                rate = Operation(
                    "if", (needed, rate, Number(change.rate_per_hour * unit.idle_factor))
                )
            else:
                conditions.append(needed)
        if started := self.repair_places(unit).get(change.source):
            # However the unit leaves this state, a crew at work on it is free again.
            outputs[crew_place(unit.crews[change.source])] = 1 if change.crew else Name(started)
            (inputs if change.crew else resets).append(started)
        elif change.crew:
            conditions.append(self.is_served(unit, change.source))
        if not change.during_repair and change.source in unit.crews:
            conditions.append(
                negated(Name(started) if started else self.is_served(unit, change.source))
            )
        guard = _guard(*conditions)
        return Transition(
            name, Rate(rate), inputs=inputs, outputs=outputs, resets=resets, guard=guard
        )

    def ranks(self, unit: Unit, state: str) -> list[tuple[int, Expression | None]]:
        """The ranks that a repair can have, the most urgent (lowest) first, with conditions."""
        rules = [
            (self.urgencies.index(rule.priority), self.of_places(rule.when))
            for rule in self.plant.priorities
            if (rule.unit, rule.state) == (unit.name, state)
        ]
        ranks: list[tuple[int, Expression | None]] = []
        for urgency in sorted({urgency for urgency, _ in rules} | {len(self.urgencies)}):
            conditions = [when for other, when in rules if other == urgency]
            rank = urgency * len(self.units) + self.plant.units.index(unit)
            if not conditions or None in conditions:
                return [*ranks, (rank, None)]
            ranks.append((rank, joined("or", conditions)))
        raise AssertionError("The last urgency has no condition.")

    def repair_starts(self, unit: Unit) -> Iterator[Transition]:
        # Above the priorities 1 and 2 of tasks, so that a shared crew repairs first.
        top = (len(self.urgencies) + 1) * len(self.units) + 2
        for state, started in self.repair_places(unit).items():
            crew, calls = crew_place(unit.crews[state]), _calls_crew(unit, state, self.meanings)
            if _may_proceed(unit, state, self.meanings):
                # Else the crew could wait for ever for a unit that only it can repair.
                name, first = f"suspend {started}", Immediate(priority=top + 1)
                yield Transition(name, first, inputs=started, outputs=crew, guard=negated(calls))
            for number, (rank, when) in enumerate(ranks := self.ranks(unit, state), start=1):
                words = [f"start {unit.name}", state * (len(unit.crews) > 1)]
                words.append(f"({number})" * (len(ranks) > 1))
                yield Transition(
                    " ".join(filter(None, words)),
                    Immediate(priority=top - rank),
                    inputs=crew,
                    outputs=started,
                    guard=_guard(calls, negated(Name(started)), when),
                )

    def rank(self, unit: Unit, state: str) -> Expression:
        *conditional, (last, _) = self.ranks(unit, state)
        rank: Expression = Number(float(last))
        for better, when in reversed(conditional):
            rank = Operation("if", (joined("and", [when]), Number(float(better)), rank))
        return rank

    def is_served(self, unit: Unit, state: str) -> Expression:
        """Whether a preemptive crew has a member left after all the more urgent repairs."""
        crew, own = self.crews[unit.crews[state]], self.rank(unit, state)
        ahead = [
            joined(
                "and",
                [_calls_crew(other, s, self.meanings), Operation("<", (self.rank(other, s), own))],
            )
            for other, s in _repairs(self.plant, crew)
            if other is not unit
        ]
        has_member = Operation("<", (joined("+", ahead), Name(crew_place(crew.name))))
        return joined("and", [_may_proceed(unit, state, self.meanings), has_member])

    def calendar(self, task: Task) -> Iterator[Transition]:
        due, queued, queue = f"{task.name} due", f"{task.name} queued", queue_place(task.crew)
        when = At(task.first_due_hours, every=task.period_hours)
        yield Transition(f"{task.name} falls due", when, outputs=due)
        yield Transition(
            f"{task.name} joins queue",
            Immediate(priority=2),
            inputs=due,
            outputs={queued: f"2 ^ {quote(queue)}", queue: 1},
            guard=f"{quote(queue)} < {QUEUE_LENGTH}",
        )

    def is_busy(self, unit: Unit) -> Expression:
        """Whether a unit is down, in a state that calls a crew, or in maintenance."""
        states = dict.fromkeys([*unit.down_states, *unit.crews])
        places = [place_of(unit, state) for state in states] + self.job_places(unit)
        return joined("or", map(Name, places))

    def job_start(self, task: Task, unit: Unit, turn: int) -> Transition:
        crew, queued, turns = (
            self.crews[task.crew],
            quote(f"{task.name} queued"),
            f"{task.crew} turn",
        )
        concerned = [unit] if task.when else self.plant.units
        conditions = [
            parse(f"{queued} > 2 * floor({queued} / 2) and {quote(turns)} == {turn}"),
            is_able(unit),
            negated(joined("or", map(self.is_busy, concerned))),
            self.of_places(task.when),
        ]
        if crew.preemptive:
            free = Name(crew_place(crew.name))
            conditions.append(Operation("<", (repairs_wanted(self.plant, crew), free)))
        assign: dict[str, Any] = {turns: (turn + 1) % len(task.units)}
        if turn + 1 == len(task.units):
            assign[queue_place(crew.name)] = f"{quote(queue_place(crew.name))} - 1"
            for place in (
                f"{one.name} queued" for one in self.plant.tasks if one.crew == crew.name
            ):
                assign[place] = f"floor({quote(place)} / 2)"
        return Transition(
            f"{unit.name} starts {task.name}",
            Immediate(priority=1),
            inputs=crew_place(crew.name),
            outputs=_job_place(unit, task),
            resets=[place_of(unit, state) for state in unit.working_states if task.stops_unit],
            guard=joined("and", conditions),
            assign=assign,
        )

    def job_end(self, task: Task, unit: Unit) -> Transition:
        new = place_of(unit, unit.states[0])
        outputs: dict[str, Any] = {crew_place(task.crew): 1, new: 1}
        resets = []
        if not task.stops_unit:
            # The unit ran on, and may by now be failed or be waiting for a crew; that is left be.
            worn = [state for state in unit.working_states[1:] if state not in unit.crews]
            outputs[new], resets = in_states(unit, worn), [place_of(unit, state) for state in worn]
        hours = task.duration_hours
        return Transition(
            f"{unit.name} ends {task.name}",
            Fixed(hours) if task.duration_law == "fixed" else Rate(1 / hours),
            inputs=_job_place(unit, task),
            outputs=outputs,
            resets=resets,
        )
