"""What permits do to each other's metrics, found by taking them away."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from workbench.barriers.evaluation import status_of
from workbench.barriers.library import Metric
from workbench.barriers.scenario import Surroundings
from workbench.barriers.selection import enables, metrics_for
from workbench.barriers.site import Permit
from workbench.barriers.solver import Solver
from workbench.barriers.wording import listed, span

NOTICEABLE = 1.01
_HIDDEN_CAUSE = 2.0


class Conflict(NamedTuple):
    """The `other` permit raises a metric of `permit` from `without` to `with_other`.

    `masked` means that further permits hide the effect, so both figures are without them.
    """

    permit: str
    other: str
    how: str
    metric: Metric
    with_other: float
    without: float
    serious: bool
    masked: bool


def fails(solver: Solver, surroundings: Surroundings, metric: Metric) -> bool:
    """Whether the metric is not surely below its threshold."""
    return status_of(solver.solve(surroundings, metric), metric) != "below"


def failing(solver: Solver, surroundings: Surroundings) -> list[Metric]:
    """The permit's metrics that fail, the furthest beyond its threshold first."""
    metrics = metrics_for(surroundings.site.library, surroundings.permit)
    return _worst_first(
        solver, surroundings, [x for x in metrics if fails(solver, surroundings, x)]
    )


def _worst_first(solver: Solver, surroundings: Surroundings, metrics: list[Metric]) -> list[Metric]:
    def share(metric: Metric) -> float:
        # Rounded, so that equal figures keep the order of the table on every machine.
        return float(f"{solver.solve(surroundings, metric).high / metric.threshold:.9g}")

    return sorted(metrics, key=share, reverse=True)


def conflicts_of(solver: Solver, surroundings: Surroundings) -> list[Conflict]:
    """One conflict for each other permit that raises a metric, the serious ones first."""
    metrics = list(metrics_for(surroundings.site.library, surroundings.permit))
    found = [_conflict(solver, surroundings, one, metrics) for one in surroundings.permits[1:]]
    return sorted(
        filter(None, found),
        key=lambda one: (not one.serious, one.masked, one.without / (one.with_other or 1)),
    )


def harms_by(solver: Solver, culprit: Surroundings) -> Iterator[Conflict]:
    """The serious conflicts that an application causes for other permits."""
    if culprit.permit.status == "applied":
        for other in culprit.permits[1:]:
            victim = solver.surroundings(culprit.site, other.name)
            metrics = metrics_for(culprit.site.library, other)
            if conflict := harm_to(solver, victim, culprit.permit, metrics):
                yield conflict


def harm_to(
    solver: Solver, victim: Surroundings, culprit: Permit, metrics: Iterable[Metric]
) -> Conflict | None:
    """The culprit's effect on those of the victim's metrics that are not below their thresholds."""
    if not _reaches(culprit, victim):
        return None
    return _conflict(solver, victim, culprit, [x for x in metrics if fails(solver, victim, x)])


def _reaches(other: Permit, surroundings: Surroundings) -> bool:
    return surroundings.meets(other) or any(map(surroundings.meets, other.isolations))


def _conflict(
    solver: Solver, surroundings: Surroundings, other: Permit, metrics: list[Metric]
) -> Conflict | None:
    """The effect on the metric that is nearest to its threshold, or furthest beyond it."""
    if not metrics or not _reaches(other, surroundings):
        return None
    site, name = surroundings.site, surroundings.permit.name
    without = solver.surroundings(site.without_permits(other.name), name)
    for metric in _worst_first(solver, surroundings, metrics):
        if not (how := _how(other, surroundings, metric)):
            continue
        serious = fails(solver, surroundings, metric)
        if figures := _rise(solver, surroundings, without, metric, NOTICEABLE):
            return Conflict(name, other.name, how, metric, *figures, serious, masked=False)
        if serious and len(surroundings.permits) > 2:
            # Two permits that isolate the same thing each look harmless while the other stays.
            pair = site.without_permits(*(site.permits.keys() - {name, other.name}))
            both = solver.surroundings(pair, name)
            alone = solver.surroundings(pair.without_permits(other.name), name)
            if figures := _rise(solver, both, alone, metric, _HIDDEN_CAUSE):
                return Conflict(name, other.name, how, metric, *figures, serious, masked=True)
    return None


def _rise(
    solver: Solver, after: Surroundings, before: Surroundings, metric: Metric, factor: float
) -> tuple[float, float] | None:
    """The figures after and before, if the rise counts. Below the threshold it needs `factor`."""
    if after.scenario(metric) == before.scenario(metric):
        return None
    high, low = solver.solve(after, metric), solver.solve(before, metric)
    status = status_of(high, metric)
    if status == "below":
        # Noise in a simulated figure is no reason to report a conflict.
        clear = "simulated" not in (high.method, low.method) or high.low > low.high
        raised = clear and high.probability > factor * low.probability
    else:
        tipped = status == "undecided" or status_of(low, metric) == "below"
        raised = tipped or high.probability > NOTICEABLE * low.probability
    return (high.probability, low.probability) if raised else None


def isolations_in_words(permit: Permit, surroundings: Surroundings, metric: Metric) -> list[str]:
    """The permit's isolations that touch the metric, as "A and B from … to …"."""
    lives = surroundings.scenario(metric).life
    spans: dict[str, list[str]] = {}
    for one in filter(surroundings.meets, permit.isolations):
        if one.component in lives:
            spans.setdefault(span(one.start, one.end), []).append(one.component)
    return [f"{listed(names)} from {when}" for when, names in spans.items()]


def _how(other: Permit, surroundings: Surroundings, metric: Metric) -> str:
    acts = []
    if isolations := isolations_in_words(other, surroundings, metric):
        acts.append(f"isolates {listed(isolations)}")
    if surroundings.meets(other):
        events = [x.name for x in surroundings.scenario(metric).scope.events if enables(other, x)]
        if events:
            acts.append(f"makes {listed(events)} possible from {span(other.start, other.end)}")
    return listed(acts)
