"""What permits do to each other's metrics, found by taking them away."""

from collections.abc import Iterator
from typing import NamedTuple

from workbench.barriers.evaluation import status_of, surroundings_of
from workbench.barriers.library import Metric
from workbench.barriers.quadrature import Solution
from workbench.barriers.scenario import Surroundings
from workbench.barriers.selection import enables, metrics_for
from workbench.barriers.site import Permit
from workbench.barriers.solver import Solver
from workbench.barriers.wording import listed, span

NOTICEABLE = 1.01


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


def failing(solver: Solver, surroundings: Surroundings) -> Iterator[Metric]:
    """The permit's metrics that are not surely below their thresholds."""
    for metric in metrics_for(surroundings.site.library, surroundings.permit):
        if status_of(solver.solve(surroundings, metric), metric) != "below":
            yield metric


def conflicts_of(solver: Solver, surroundings: Surroundings) -> list[Conflict]:
    """One conflict for each other permit that raises a metric, the serious ones first."""
    metrics = list(metrics_for(surroundings.site.library, surroundings.permit))
    found = [_conflict(solver, surroundings, one, metrics) for one in surroundings.permits[1:]]
    return sorted(
        filter(None, found),
        key=lambda one: (not one.serious, one.masked, one.without / one.with_other),
    )


def harms_by(solver: Solver, culprit: Surroundings) -> Iterator[Conflict]:
    """The serious conflicts that an application causes for other permits."""
    if culprit.permit.status == "applied":
        for other in culprit.permits[1:]:
            victim = surroundings_of(culprit.site, other.name)
            if _reaches(culprit.permit, victim):
                over = list(failing(solver, victim))
                if conflict := _conflict(solver, victim, culprit.permit, over):
                    yield conflict


def _reaches(other: Permit, surroundings: Surroundings) -> bool:
    return surroundings.meets(other) or any(map(surroundings.meets, other.isolations))


def _conflict(
    solver: Solver, surroundings: Surroundings, other: Permit, metrics: list[Metric]
) -> Conflict | None:
    """The effect on the metric that is nearest to its threshold, or furthest beyond it."""
    if not metrics or not _reaches(other, surroundings):
        return None
    site, name = surroundings.site, surroundings.permit.name
    without = surroundings_of(site.without_permits(other.name), name)
    for metric in sorted(metrics, key=lambda x: -solver.solve(surroundings, x).high / x.threshold):
        how = _how(other, surroundings, metric)
        if not how:
            continue
        serious = status_of(solver.solve(surroundings, metric), metric) != "below"
        pairs = [(surroundings, without)]
        if serious and len(surroundings.permits) > 2:
            # Two permits that isolate the same thing each look harmless while the other stays.
            pair = site.without_permits(*(site.permits.keys() - {name, other.name}))
            alone = pair.without_permits(other.name)
            pairs.append((surroundings_of(pair, name), surroundings_of(alone, name)))
        for masked, (first, second) in enumerate(pairs):
            if first.scenario(metric) != second.scenario(metric):
                high, low = solver.solve(first, metric), solver.solve(second, metric)
                if _is_raised(high, low, metric):
                    figures = high.probability, low.probability
                    return Conflict(name, other.name, how, metric, *figures, serious, bool(masked))
    return None


def _is_raised(high: Solution, low: Solution, metric: Metric) -> bool:
    status = status_of(high, metric)
    if status == "below":
        # Noise in a simulated figure is no reason to report a conflict.
        noisy = "simulated" in (high.method, low.method)
        return high.low > low.high if noisy else high.probability > NOTICEABLE * low.probability
    tipped = status == "undecided" or status_of(low, metric) == "below"
    return tipped or high.probability > NOTICEABLE * low.probability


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
