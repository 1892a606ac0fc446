"""Why a permit's figures are what they are, in plain words."""

from collections.abc import Iterable
from datetime import datetime

from workbench.barriers.conflicts import NOTICEABLE, Conflict, isolations_in_words
from workbench.barriers.evaluation import status_of
from workbench.barriers.gaps import gaps_of
from workbench.barriers.library import Metric
from workbench.barriers.scenario import Surroundings, missing_from
from workbench.barriers.selection import metrics_for
from workbench.barriers.site import OUT_OF_SERVICE, Site
from workbench.barriers.solver import Solver
from workbench.barriers.wording import listed, moment, multiple

_SUSPECTS_TRIED = 6
_AGEING_NAMED = 2
_PERMITS_DETAILED = 3


def reasons_for(
    solver: Solver,
    surroundings: Surroundings,
    over: list[Metric],
    conflicts: list[Conflict],
    harms: list[Conflict],
) -> tuple[str, ...]:
    """What is above its threshold and what drives it, or else how close the permit comes.

    `over` lists the failing metrics, the worst first.
    """
    reasons = _own(solver, surroundings, over, conflicts) if over else []
    harms = sorted(harms, key=lambda one: -one.with_other / one.metric.threshold)
    reasons += [_harm(one) for one in harms[:_PERMITS_DETAILED]]
    if rest := [one.permit for one in harms[_PERMITS_DETAILED:]]:
        reasons.append(f"It also raises a metric that is too high for {listed(rest)}.")
    return tuple(reasons if over else [*reasons, *_margin(solver, surroundings, conflicts)])


def _own(
    solver: Solver, surroundings: Surroundings, over: list[Metric], conflicts: list[Conflict]
) -> list[str]:
    """The excess, then the permits, isolations and components behind it."""
    causes = [one for one in conflicts if one.serious]
    reasons = [_excess(solver, surroundings, over)]
    reasons += [_cause(one) for one in causes[:_PERMITS_DETAILED]]
    if rest := [one.other for one in causes[_PERMITS_DETAILED:]]:
        reasons.append(f"The figures are also raised by {listed(rest)}.")
    reasons += _own_isolations(solver, surroundings, over[0])
    return reasons + _components(solver, surroundings, over[0])


def _margin(solver: Solver, surroundings: Surroundings, conflicts: list[Conflict]) -> list[str]:
    metrics = metrics_for(surroundings.site.library, surroundings.permit)
    if not metrics:
        return ["No barrier matches this permit, so its risk has not been assessed."]
    shares = {x.name: solver.solve(surroundings, x).probability / x.threshold for x in metrics}
    name = max(shares, key=shares.__getitem__)
    allowed = f", allowing for {listed(one.other for one in conflicts)}" if conflicts else ""
    which = "The metrics that could be assessed" if gaps_of(surroundings) else "Its own metrics"
    return [
        f"{which} are below their thresholds{allowed}. "
        f"The nearest is {name}, at {100 * shares[name]:.3g}% of its threshold."
    ]


def _excess(solver: Solver, surroundings: Surroundings, over: list[Metric]) -> str:
    worst, *others = over
    solution = solver.solve(surroundings, worst)
    if status_of(solution, worst) == "undecided":
        size = f"may be as high as {solution.high:.3g}, against"
    else:
        ratio = multiple(solution.probability / worst.threshold)
        size = f"is {solution.probability:.3g}, {ratio} times"
    sentence = (
        f"The probability that {worst.meaning} ({worst.name}) {size} its threshold of "
        f"{worst.threshold:g}."
    )
    if others:
        figures = (f"{x.name} ({solver.solve(surroundings, x).probability:.3g})" for x in others)
        sentence += f" Also not below the threshold: {listed(figures)}."
    return sentence


def _cause(conflict: Conflict) -> str:
    name = conflict.metric.name
    if conflict.masked:
        return (
            f"{conflict.other} {conflict.how}. With no other permit, that would take {name} from "
            f"{conflict.without:.3g} to {conflict.with_other:.3g}."
        )
    return f"{conflict.other} {conflict.how}. Without it, {name} would be {conflict.without:.3g}."


def _harm(conflict: Conflict) -> str:
    return (
        f"This permit {conflict.how}. {'On its own that' if conflict.masked else 'That'} takes "
        f"{conflict.metric.name} of {conflict.permit} from {conflict.without:.3g} to "
        f"{conflict.with_other:.3g}, against a threshold of {conflict.metric.threshold:g}."
    )


def _own_isolations(solver: Solver, surroundings: Surroundings, metric: Metric) -> list[str]:
    permit = surroundings.permit
    if not (isolations := isolations_in_words(permit, surroundings, metric)):
        return []
    site = surroundings.site.with_permit(permit.name, isolations=())
    without = solver.solve(solver.surroundings(site, permit.name), metric).probability
    if solver.solve(surroundings, metric).probability <= NOTICEABLE * without:
        return []
    return [
        f"This permit itself isolates {listed(isolations)}. "
        f"Without that, {metric.name} would be {without:.3g}."
    ]


def suspects(surroundings: Surroundings, metrics: Iterable[Metric]) -> dict[str, float]:
    """The components that a repair could improve, with their chance of a fault, worst first."""
    site, start = surroundings.site, surroundings.permit.start
    chances = {}
    for metric in metrics:
        for part in surroundings.scenario(metric).scope.components:
            record = site.records.get(part.name)
            if record is None or missing_from(record, part, start) or part.name in chances:
                continue
            due = record.planned_repair is not None and record.planned_repair <= start
            if record.deviation is not None and not due:
                chances[part.name] = 1.0
            elif chance := float(surroundings.life(part).error_chances(part, 0.0)[1:].sum()):
                chances[part.name] = chance
    return dict(sorted(chances.items(), key=lambda item: -item[1]))


def repaired(site: Site, names: Iterable[str], when: datetime) -> Site:
    """The site with the components as good as new at that moment."""
    for name in names:
        site = site.with_repair(name, when)
    return site


def _components(solver: Solver, surroundings: Surroundings, metric: Metric) -> list[str]:
    """Known deviations, and the ageing components whose renewal would gain most."""
    site, permit = surroundings.site, surroundings.permit
    now = solver.solve(surroundings, metric)
    chances = suspects(surroundings, [metric])
    deviated = [
        name for name, chance in chances.items() if site.records[name].deviation and chance == 1
    ]
    tried = dict.fromkeys([*deviated, *list(chances)[:_SUSPECTS_TRIED]])
    figures = {
        name: solver.solve(
            solver.surroundings(repaired(site, [name], permit.start), permit.name), metric
        )
        for name in tried
    }
    ageing = [x for x in tried if x not in deviated and NOTICEABLE * figures[x].high < now.low]
    ageing.sort(key=lambda name: figures[name].probability)
    reasons = []
    for name in (*deviated, *ageing[:_AGEING_NAMED]):
        state = (
            _deviation(site, name) if name in deviated else _age(surroundings, name, chances[name])
        )
        reasons.append(
            f"{state} After a repair, {metric.name} would be {figures[name].probability:.3g}."
        )
    lives = surroundings.scenario(metric).life
    empty = [name for name in lives if name in site.records and site.records[name].items == 0]
    return [*reasons, *(f"{name} has no items left." for name in empty)]


def _deviation(site: Site, name: str) -> str:
    record = site.records[name]
    state = (
        "out of service" if record.deviation == OUT_OF_SERVICE else f"in mode {record.deviation}"
    )
    until = f" until {moment(record.planned_repair)}" if record.planned_repair else ""
    return f"{name} is known to be {state}{until}."


def _age(surroundings: Surroundings, name: str, chance: float) -> str:
    age = surroundings.life(surroundings.site.library.components[name]).age(0.0)
    return (
        f"Ageing of {name}: {age:,.0f} h since its last repair give a {100 * chance:.3g}% "
        "chance of a hidden fault."
    )
