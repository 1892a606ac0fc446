"""A plant: its units, who repairs and maintains them, and what it produces."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from workbench.core.checks import check_choice, check_integer, check_number
from workbench.core.display import Viewable
from workbench.core.errors import InputError
from workbench.core.expressions import Expression

MAINTENANCE = "maintenance"


@dataclass(frozen=True)
class Change:
    """A change of state at a constant rate. It `worsens` if it is a degradation or a failure."""

    source: str
    target: str
    rate_per_hour: float
    worsens: bool
    crew: str | None
    when: Expression | None
    during_repair: bool


@dataclass(frozen=True)
class Unit:
    """A piece of equipment. Its states run from best to worst, the working ones first."""

    name: str
    type: str
    working_states: tuple[str, ...]
    down_states: tuple[str, ...]
    changes: tuple[Change, ...]
    standby_for: frozenset[str] = frozenset()
    idle_factor: float = 0.0

    @property
    def states(self) -> tuple[str, ...]:
        """All its states; the first is "as new"."""
        return self.working_states + self.down_states

    @property
    def crews(self) -> dict[str, str]:
        """The crew for which it waits in each state that needs one."""
        return {change.source: change.crew for change in self.changes if change.crew}


@dataclass(frozen=True)
class Crew:
    """People who can do `size` jobs at once."""

    name: str
    size: int
    preemptive: bool


@dataclass(frozen=True)
class Priority:
    """The urgency of one unit's repair from one state while a condition holds; low goes first."""

    unit: str
    state: str
    priority: int
    when: Expression | None


@dataclass(frozen=True)
class Task:
    """Preventive work that falls due by the calendar, for each of its units in turn."""

    name: str
    units: tuple[str, ...]
    period_hours: float
    first_due_hours: float
    duration_hours: float
    duration_law: str
    stops_unit: bool
    crew: str
    when: Expression | None


@dataclass(frozen=True)
class Level:
    """A state of production, with its daily output of each of the plant's products."""

    name: str
    when: Expression
    outputs: tuple[float, ...]
    description: str


@dataclass(frozen=True)
class Product:
    """Something that the plant makes, and its unit of measure."""

    name: str
    unit: str


@dataclass(frozen=True, repr=False)
class Plant(Viewable):
    """A plant as `load` reads it from its tables. `vary` makes changed copies."""

    topic = "production"

    units: tuple[Unit, ...]
    crews: tuple[Crew, ...]
    priorities: tuple[Priority, ...]
    tasks: tuple[Task, ...]
    products: tuple[Product, ...]
    levels: tuple[Level, ...]

    def __repr__(self) -> str:
        return (
            f"<Plant: {len(self.units)} units, {len(self.crews)} crews, "
            f"{len(self.tasks)} preventive tasks, {len(self.levels)} levels>"
        )

    @property
    def types(self) -> tuple[str, ...]:
        """The types of its units."""
        return tuple(dict.fromkeys(unit.type for unit in self.units))

    @property
    def standbys(self) -> tuple[str, ...]:
        """The names of its standby units."""
        return tuple(unit.name for unit in self.units if unit.standby_for)

    def vary(
        self,
        *,
        failure_scale: float | Mapping[str, float] = 1.0,
        repair_scale: float | Mapping[str, float] = 1.0,
        period_scale: float = 1.0,
        crew_sizes: Mapping[str, int] | None = None,
        preemptive: bool | None = None,
        maintenance: bool = True,
        standby: bool = True,
    ) -> Plant:
        """Return a changed copy.

        Args:
            failure_scale: Multiplies every degradation and failure rate, or as a dict those of
                some units or types. The factors of a unit and of its type multiply.
            repair_scale: The same for repair rates.
            period_scale: Multiplies the period and first due date of every preventive task.
            crew_sizes: New sizes of some crews.
            preemptive: Whether every crew leaves a repair for a more urgent one; None keeps each.
            maintenance: False drops the preventive tasks.
            standby: False drops the standby units. In conditions they then count as 0.

        >>> from workbench import data_path, production
        >>> production.load(data_path("offshore")).vary(standby=False, maintenance=False)
        <Plant: 6 units, 2 crews, 0 preventive tasks, 7 levels>
        """
        failures = self._factors("failure_scale", failure_scale)
        repairs = self._factors("repair_scale", repair_scale)
        stretch = check_number("period_scale", period_scale, above=0)
        check_choice("maintenance", maintenance, (True, False))
        check_choice("standby", standby, (True, False))
        units = tuple(
            _scaled(unit, failures[unit.name], repairs[unit.name])
            for unit in self.units
            if standby or not unit.standby_for
        )
        kept = {unit.name for unit in units}
        tasks = [_stretched(task, stretch, kept) for task in self.tasks if maintenance]
        varied = replace(
            self,
            units=units,
            crews=self._crews(crew_sizes or {}, preemptive),
            priorities=tuple(rule for rule in self.priorities if rule.unit in kept),
            tasks=tuple(task for task in tasks if task.units),
        )
        return _with_zero(varied, _terms(self.units) - _terms(units))

    def cases(self) -> dict[str, Plant]:
        """Return four variants: A is bare, B has the tasks, C the standbys, and D both."""
        return {
            "A": self.vary(maintenance=False, standby=False),
            "B": self.vary(standby=False),
            "C": self.vary(maintenance=False),
            "D": self,
        }

    def _factors(self, what: str, scale: float | Mapping[str, float]) -> dict[str, float]:
        names = [unit.name for unit in self.units]
        if not isinstance(scale, Mapping):
            return dict.fromkeys(names, check_number(what, scale, at_least=0))
        factors = dict.fromkeys(names, 1.0)
        for name, given in scale.items():
            check_choice(f"A name in {what}", name, [*self.types, *names])
            for unit in self.units:
                if name in (unit.name, unit.type):
                    factors[unit.name] *= check_number(f"{what} of {name}", given, at_least=0)
        return factors

    def _crews(self, sizes: Mapping[str, int], preemptive: bool | None) -> tuple[Crew, ...]:
        check_choice("preemptive", preemptive, (True, False, None))
        if not isinstance(sizes, Mapping):
            raise InputError(f"crew_sizes is {sizes!r}. Give a dict of crews and sizes.")
        for name in sizes:
            check_choice("A name in crew_sizes", name, [crew.name for crew in self.crews])
        return tuple(
            Crew(
                crew.name,
                check_integer(
                    f"The size of {crew.name}", sizes.get(crew.name, crew.size), at_least=1
                ),
                crew.preemptive if preemptive is None else bool(preemptive),
            )
            for crew in self.crews
        )


def _scaled(unit: Unit, failures: float, repairs: float) -> Unit:
    changes = [
        replace(
            change, rate_per_hour=change.rate_per_hour * (failures if change.worsens else repairs)
        )
        for change in unit.changes
    ]
    return replace(unit, changes=tuple(changes))


def _stretched(task: Task, stretch: float, kept: Collection[str]) -> Task:
    return replace(
        task,
        units=tuple(name for name in task.units if name in kept),
        period_hours=task.period_hours * stretch,
        first_due_hours=task.first_due_hours * stretch,
    )


def terms_of(unit: Unit, *, only_running: bool = False) -> list[tuple[str, str | None]]:
    """The names by which conditions count a unit, each with its state (None: running in any)."""
    states = unit.working_states if only_running else (*unit.states, MAINTENANCE)
    return [
        (owner if state is None else f"{owner}.{state}", state)
        for owner in dict.fromkeys((unit.name, unit.type))
        for state in (None, *states)
    ]


def _terms(units: Collection[Unit]) -> set[str]:
    return {term for unit in units for term, _ in terms_of(unit)}


def _with_zero(plant: Plant, terms: Collection[str]) -> Plant:
    """Put 0 for the terms of units that are gone."""
    zeros = dict.fromkeys(terms, 0.0)

    def cleared(parts: tuple) -> tuple:
        return tuple(
            replace(part, when=part.when.substitute(zeros)) if part.when else part for part in parts
        )

    return replace(
        plant,
        units=tuple(replace(unit, changes=cleared(unit.changes)) for unit in plant.units),
        priorities=cleared(plant.priorities),
        tasks=cleared(plant.tasks),
        levels=cleared(plant.levels),
    )
