"""Choosing the route for a metric: exact where the model allows, else bounded, else simulated."""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field, replace

from workbench.barriers import chain, combinations, quadrature, simulation
from workbench.barriers.library import Metric
from workbench.barriers.quadrature import Solution
from workbench.barriers.scenario import KnownLives, Scenario, Surroundings
from workbench.barriers.site import Site
from workbench.core.checks import check_choice, check_integer, check_number
from workbench.core.errors import InputError, LimitError
from workbench.core.expressions import Expression, Name, Operation

METHODS = ("auto", "exact", "net", "simulated")
_TIGHT_BOUNDS = 1.05
_BRIEF_NODES = 200_000


@dataclass(kw_only=True)
class Solver:
    """The options of `evaluate`, and the solutions found so far with them."""

    method: str = "auto"
    max_states: int = 5_000
    max_histories: int = 200_000
    seed: int = 0
    confidence: float = 0.95
    executor: Executor | None = None
    progress: bool = True
    _solved: dict[tuple[Scenario, int], Solution] = field(default_factory=dict, init=False)
    _lives: KnownLives = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        self.max_states = check_integer("max_states", self.max_states, at_least=3)
        self.max_histories = check_integer("max_histories", self.max_histories, at_least=2)
        self.seed = check_integer("seed", self.seed, at_least=0)
        check_number("confidence", self.confidence, above=0, below=1)

    def surroundings(self, site: Site, permit: str) -> Surroundings:
        """The named permit among the others. All sites given to one solver share a library."""
        return Surroundings(site, site.permit(permit), self._lives)

    def solve(self, surroundings: Surroundings, metric: Metric, points: int = 0) -> Solution:
        """The metric's probability, with a curve of about that many points."""
        scenario = surroundings.scenario(metric)
        if (scenario, points) not in self._solved:
            solution = self._solve(scenario, points)
            self._solved[scenario, points] = solution
            self._solved.setdefault((scenario, 0), solution)
        return self._solved[scenario, points]

    def _solve(self, scenario: Scenario, points: int) -> Solution:
        if self.method == "net":
            return _solve_net(scenario, points)
        if _cannot_occur(scenario):
            return Solution.exact([0.0, scenario.hours], [0.0, 0.0])
        if self.method == "exact":
            return self._exact(scenario, points)
        if self.method == "auto" and (solution := self._without_sampling(scenario, points)):
            return solution
        return simulation.solve(
            scenario,
            points,
            max_histories=self.max_histories,
            seed=self.seed,
            confidence=self.confidence,
            executor=self.executor,
            progress=f"Simulating {scenario.scope.metric.name}" if self.progress else None,
        )

    def _without_sampling(self, scenario: Scenario, points: int) -> Solution | None:
        metric, bounds = scenario.scope.metric, None
        with suppress(LimitError):
            bounds = self._quick_bounds(scenario, points)
            if bounds and _are_useful(bounds, metric):
                decided = not bounds.low < metric.threshold <= bounds.high
                # A vote's exact solution may be far out of reach, so it gets one brief try at most.
                if metric.condition and not decided:
                    return combinations.solve(scenario, max_nodes=_BRIEF_NODES)
                if decided and (metric.condition or _are_tight(bounds)):
                    return bounds
            if scenario.scope.markovian:
                return self._exact(scenario, points)
        # Sampling would not improve on these, even with the threshold between them.
        return bounds if bounds and _are_useful(bounds, metric) else None

    def _quick_bounds(self, scenario: Scenario, points: int) -> Solution | None:
        """Bounds for the two kinds of model whose exact solution is slow, or does not exist."""
        scope = scenario.scope
        if combinations.applies(scope) and combinations.is_large(scenario):
            return combinations.solve(scenario, frozen=True)
        once = scope.first_occurrence
        if once and once.markovian and (combinations.has_many_states(scope) or not scope.markovian):
            first = replace(scenario, scope=once, windows=(scenario.window[scope.metric.subject],))
            return quadrature.with_recurrence(self._exact(first, points), first)
        return None

    def _exact(self, scenario: Scenario, points: int) -> Solution:
        scope = scenario.scope
        if not scope.markovian:
            raise InputError(
                f"{scope.metric.name} depends on a fixed delay, so it has no exact solution. "
                "Use method='auto' or 'simulated'."
            )
        if quadrature.applies(scope):
            return quadrature.solve(scenario, points)
        if combinations.applies(scope):
            return combinations.solve(scenario)
        steering = chain.steering(scope)
        if not scope.looks_again:
            return chain.solve(scenario, points, steering, self.max_states)
        try:
            return chain.solve(scenario, points, frozenset(scenario.life), self.max_states)
        except LimitError:
            bounds = chain.solve(scenario, points, steering, self.max_states)
            if bounds.method == "exact" or (
                self.method == "auto" and _are_useful(bounds, scope.metric)
            ):
                return bounds
            raise


def _are_tight(bounds: Solution) -> bool:
    return bounds.high <= _TIGHT_BOUNDS * bounds.low


def _are_useful(bounds: Solution, metric: Metric) -> bool:
    return bounds.high < metric.threshold or _are_tight(bounds)


def _cannot_occur(scenario: Scenario) -> bool:
    """Whether the metric's event needs work that is not in progress, or a rate that is zero."""
    scope = scenario.scope
    if scope.metric.kind == "failures":
        return False
    possible: set[str] = set()

    def may_hold(condition: Expression | None) -> bool:
        if isinstance(condition, Name):
            owner = scope.library.owners[condition.name]
            return owner in possible or owner not in scope.library.events
        if isinstance(condition, Operation) and condition.operator in ("and", "or"):
            return (all if condition.operator == "and" else any)(map(may_hold, condition.operands))
        return True

    def has_time(name: str) -> bool:
        timing = scope.library.events[name].timing
        no_chance = timing.rate_per_hour is not None and not (
            timing.rate_per_hour and scenario.hours
        )
        too_late = (timing.delay_hours or 0) > scenario.hours
        return bool(scenario.window[name]) and not no_chance and not too_late

    for _ in scope.events:
        possible.update(
            [x.name for x in scope.events if has_time(x.name) and may_hold(x.condition)]
        )
    return scope.metric.subject not in possible


def _solve_net(scenario: Scenario, points: int) -> Solution:
    from workbench import petri
    from workbench.barriers.composer import composition_of

    metric = scenario.scope.metric
    if not scenario.scope.markovian or any(x.rate and x.shape != 1 for x in scenario.lives):
        raise InputError(
            f"{metric.name} depends on a fixed delay or a Weibull life, so its net has no exact "
            "solution. Use method='auto'."
        )
    model = composition_of(scenario, metric.name, (metric,))
    hours = scenario.boundaries(points)
    times = [model.start_hour + hour for hour in hours]
    reached = petri.probability_to_reach(model.net, model.conditions[metric.name], times)
    return Solution.exact(hours, reached["probability"])
