"""Rules that share out the least total shortage, which many schedules achieve.

A rule is a list of stages. Each stage is minimised while the total and the earlier stages keep
their values, so a rule solved to optimality gives one DS for each station and one RS for each
product, whichever schedule the solver meets first.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.core.errors import InputError, nearest
from workbench.core.tables import match_name
from workbench.supply.model import Pipeline
from workbench.supply.problem import PROVEN_M3, Floats, Plan, Problem
from workbench.supply.relaxation import Terms
from workbench.supply.search import CLOSE_M3, Outcome, Search

Rule = str | Sequence[str]

# Far above a plan's rounding. Or it would cut off plans as good, and a false proof would follow.
_SLACK_M3 = 2 * CLOSE_M3
_TOLERANCE_M3 = PROVEN_M3 / 2


@dataclass(frozen=True, eq=False)
class Stage:
    """The sum of the `worst` largest of some weighted sums of the shortages."""

    weights: Floats  # By group, station and product.
    worst: int = 1
    is_of_stations: bool = True

    def value(self, plan: Plan) -> float:
        """The stage's objective for a plan."""
        sums = (self.weights * plan.shortages).sum(axis=(1, 2))
        return float(np.sort(sums)[-self.worst :].sum())

    def objective(self, search: Search) -> Terms:
        """The objective in the search's programme, after Ogryczak and Tamir for the worst few."""
        sums = [
            list(zip(search.short[group != 0].tolist(), group[group != 0].tolist(), strict=True))
            for group in self.weights
        ]
        if len(sums) == 1:
            return sums[0]
        level = search.programme.column()
        excesses = [search.programme.column() for _ in sums]
        for terms, excess in zip(sums, excesses, strict=True):
            search.programme.row([*terms, (level, -1.0), (excess, -1.0)], high=0.0)
        return [(level, float(self.worst)), *((excess, 1.0) for excess in excesses)]


def groups(problem: Problem, axis: int) -> Floats:
    """For each station (axis 0) or product (axis 1), a mask of its own shortages."""
    index = np.indices(problem.demands.shape)[axis]
    return np.array([index == own for own in range(index.max() + 1)], dtype=np.float64)


def _evenly(problem: Problem, axis: int) -> Iterator[Stage]:
    """The largest relative shortfall, then the next, each scaled to m3 of the whole demand."""
    demands = problem.demands.sum(axis=1 - axis)
    scales = demands.sum() / demands[demands > 0]
    weights = groups(problem, axis)[demands > 0] * scales[:, None, None]
    return (Stage(weights, worst, axis == 0) for worst in range(1, len(weights)))


def stages_of(pipeline: Pipeline, problem: Problem, rule: Rule) -> tuple[list[Stage], str]:
    """The stages of a rule, and its name in words."""
    names = [station.name for station in pipeline.stations]
    served = [name for name, row in zip(names, problem.demands, strict=True) if row.any()]
    first: list[str] = []
    if isinstance(rule, str) and rule in ("upstream", "downstream"):
        first = served if rule == "upstream" else served[::-1]
    elif isinstance(rule, str) and rule != "equal":
        hint = nearest(rule, ("equal", "upstream", "downstream"))
        raise InputError(f"rule cannot be '{rule}'. {hint} A list of stations sets a priority.")
    elif not isinstance(rule, str):
        first = _stations_named(rule, served)
    masks = groups(problem, 0)
    stages = [Stage(masks[[names.index(name)]]) for name in first[: len(served) - 1]]
    if len(stages) < len(served) - 1:
        stages += _evenly(problem, 0)
    label = f"station priority ({', '.join(first)})" if first else "equal relative shortfall"
    return [*stages, *_evenly(problem, 1)], label


def _stations_named(rule: object, served: list[str]) -> list[str]:
    if not isinstance(rule, Sequence) or not rule:
        raise InputError(f"rule must be a name or a list of stations, not {rule!r}.")
    names = []
    for name in rule:
        if (found := match_name(str(name), served)) is None:
            raise InputError(f"No station '{name}' has a demand. {nearest(name, served)}")
        if found in names:
            raise InputError(f"The rule names {found} twice. Name each station once.")
        names.append(found)
    return names


class Floor(NamedTuple):
    """A stage is at least `bound`, while every earlier stage is at most its own `cap`."""

    cap: float
    bound: float

    def admits(self, value: float) -> bool:
        """Whether a value of the stage keeps the floors of the later ones in force."""
        return value <= self.cap + _SLACK_M3 / 10


@dataclass(frozen=True, eq=False)
class Sharing:
    """A trajectory's limits, its least total shortage, a plan with it, and the stages to apply."""

    problem: Problem
    limits: Floats
    total: float
    plan: Plan
    stages: Sequence[Stage]
    max_solves: int
    floors: Sequence[Floor] = ()  # Proven under limits that are nowhere tighter.


@dataclass(frozen=True, eq=False)
class Shared:
    """A plan under a rule, and whether its DS, and then its RS too, are proven to be the rule's."""

    plan: Plan
    stations_proven: bool
    products_proven: bool
    floors: Sequence[Floor] = ()
    solves: int = 0


def _at_same_total(task: Sharing) -> Search:
    search = Search(task.problem, task.limits, _TOLERANCE_M3)
    search.programme.row(search.total_shortage, task.total - _SLACK_M3, task.total + _SLACK_M3)
    return search


def share(task: Sharing) -> Shared:
    """Apply the stages in turn. Each may use half of the solves that are left, and the last all."""
    search = _at_same_total(task)
    plan, unproven, given, floors = task.plan, [], list(task.floors), []
    for done, stage in enumerate(task.stages):
        objective = stage.objective(search)
        solves = (task.max_solves - search.programme.solves) // min(len(task.stages) - done, 2)
        known = Outcome(plan, stage.value(plan), given[done].bound if given else 0.0)
        outcome = search.minimise(objective, known, [plan.pattern], solves)
        plan = outcome.plan or plan
        if outcome.value - outcome.bound > PROVEN_M3:
            unproven.append(stage)
        if given and not given[done].admits(outcome.value):
            given = []
        floors.append(Floor(outcome.value + _SLACK_M3, outcome.bound))
        search.programme.row(objective, high=floors[-1].cap)
    stations_proven = not any(stage.is_of_stations for stage in unproven)
    return Shared(plan, stations_proven, not unproven, floors, search.programme.solves)


def shortage_range(task: Sharing) -> tuple[float, float, bool]:
    """Bounds on the one stage of a task among plans with its total, and whether both are met."""
    (stage,) = task.stages
    ends, is_met = [], True
    for sign in (1.0, -1.0):
        search = _at_same_total(task)
        objective = [(column, sign * weight) for column, weight in stage.objective(search)]
        floor = min(sign * (task.total + _SLACK_M3), 0.0)
        known = Outcome(task.plan, sign * stage.value(task.plan), floor)
        outcome = search.minimise(objective, known, [task.plan.pattern], task.max_solves // 2)
        is_close = outcome.value - outcome.bound <= PROVEN_M3
        ends.append(abs(outcome.value if is_close else outcome.bound))
        is_met &= is_close
    return ends[0], ends[1], is_met
