"""Composing a permit's net from the templates, by the steps of the paper's section V.B."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

import pandas as pd

from workbench import petri
from workbench.barriers import templates
from workbench.barriers.conditions import Condition, all_of, any_of, negated
from workbench.barriers.library import Component, Event, Link, Metric, Timing
from workbench.barriers.scenario import Life, Scenario, Setting, Surroundings
from workbench.barriers.selection import metrics_for, overlap
from workbench.barriers.site import Site
from workbench.barriers.wording import counted
from workbench.core.display import Viewable
from workbench.core.errors import InputError
from workbench.core.expressions import Expression, Name
from workbench.core.laws import Weibull
from workbench.petri.delays import Delay

_WORK = ":work"
_RUNNING = ":work:running"
_TOP_PRIORITY = 1_000_000


class Instance(NamedTuple):
    """One use of a template: the template's name in the paper, what it stands for, its net."""

    template: str
    label: str
    net: petri.Net


@dataclass(frozen=True, eq=False, repr=False)
class Composition(Viewable):
    """A permit's model as wired template instances. It draws itself in a notebook.

    The net's clock starts at the oldest last repair. The work runs from `start_hour` to
    `end_hour`, and a metric is the probability of reaching its condition by then.
    """

    topic = "barriers"

    permit: str
    instances: tuple[Instance, ...]
    conditions: Mapping[str, Expression]
    start_hour: float
    end_hour: float

    def __repr__(self) -> str:
        kinds = ", ".join(f"{number} {template}" for template, number in self.counts.items())
        return (
            f"<Composition of {self.permit}: {counted(len(self.instances), 'instance')}: {kinds}>"
        )

    @cached_property
    def net(self) -> petri.Net:
        """All instances joined through their shared places."""
        read = sorted({name for one in self.conditions.values() for name in one.names})
        nets = [one.net for one in self.instances]
        return petri.compose(*nets, petri.Net(read, []), name=self.permit)

    @property
    def counts(self) -> dict[str, int]:
        """The number of instances of each template."""
        kinds = [one.template for one in self.instances]
        return {kind: kinds.count(kind) for kind in dict.fromkeys(kinds)}

    @cached_property
    def wiring(self) -> pd.DataFrame:
        """A row for each place that one instance sets and another reads; instances by position."""
        writers: dict[str, list[int]] = {}
        for number, one in enumerate(self.instances):
            for place in set().union(*map(templates.places_written, one.net.transitions)):
                writers.setdefault(place, []).append(number)
        rows = [
            (source, target, place)
            for target, one in enumerate(self.instances)
            for place in sorted(set().union(*map(templates.places_read, one.net.transitions)))
            for source in writers.get(place, ())
            if source != target
        ]
        return pd.DataFrame(rows, columns=["source", "target", "place"])


def compose(site: Site, permit: str) -> Composition:
    """Build one net for a permit's barriers and for those of permits at the same time and place.

    Raises:
        InputError: If the permit is unknown, or no barrier matches it.

    >>> from workbench import barriers, data_path
    >>> compose(barriers.load(data_path("work_permit")), "WP1").counts
    {'Timeline': 4, 'Disabler': 3, 'GenericComponent': 4, 'Detector': 8, 'EventOccurrence': 2}
    """
    surroundings = Surroundings(site, site.permit(permit))
    own = metrics_for(site.library, surroundings.permit)
    if not own:
        raise InputError(f"No barrier matches {permit}. Check its work, locations and risks.")
    here = surroundings.permit.locations
    beside = [
        x for x in surroundings.permits if surroundings.meets(x) and overlap(x.locations, here)
    ]
    every = dict.fromkeys(metric for one in beside for metric in metrics_for(site.library, one))
    return composition_of(surroundings.scenario(*every), permit, own)


def composition_of(scenario: Scenario, permit: str, metrics: tuple[Metric, ...]) -> Composition:
    """The net of a scenario, with the conditions of some of its metrics."""
    composer = _Composer(scenario)
    conditions = {metric.name: composer.condition(metric) for metric in metrics}
    start = composer.origin
    return Composition(permit, tuple(composer.instances), conditions, start, start + scenario.hours)


def _delay(timing: Timing, priority: Callable[[], int]) -> Delay:
    if timing.rate_per_hour is not None:
        return petri.Rate(timing.rate_per_hour)
    if timing.delay_hours is not None:
        return petri.Fixed(timing.delay_hours)
    return petri.Immediate(priority=priority())


def _fault(life: Life) -> Delay | None:
    if not life.rate:
        return None
    return petri.Rate(life.rate) if life.shape == 1 else Weibull(life.shape, 1 / life.rate)


class _Composer:
    """Adds instances in falling priority, which gives the order of all that takes no time."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.scope = scenario, scenario.scope
        self.origin = max([0.0, *(-life.births[0] for life in scenario.lives if life.rate)])
        self.instances: list[Instance] = []
        self.settled: list[Expression] = []
        self.priority = count(_TOP_PRIORITY, -1).__next__
        self.add_timelines()
        for part in self.scope.components:
            if part.kind != "person" or scenario.life[part.name].outages:
                net = templates.disabler(part.name, priority=self.priority())
                self.add("Disabler", part.name, net)
        for part in self.scope.components:
            self.add_component(part)
        self.add_detectors()
        self.add_events()

    def add(self, template: str, label: str, net: petri.Net) -> None:
        self.instances.append(Instance(template, label, net))

    def add_timelines(self) -> None:
        """One for each component's last repair, and one for all that is planned in the work."""
        phases: list[tuple[float, Mapping[str, int]]] = []
        before = Setting(frozenset(), frozenset(), frozenset())
        for phase in self.scenario.phases():
            now = phase.setting
            tokens = {f"{name}:disable": 1 for name in now.isolated - before.isolated}
            tokens |= {f"{name}:enable": 1 for name in before.isolated - now.isolated}
            tokens |= {f"{name}:repair": 1 for name in phase.renewed}
            for name, life in self.scenario.life.items():
                if life.deviation:
                    tokens[f"{name}:deviation"] = int(f"{name}.{life.deviation}" in now.deviations)
            for event in self.scope.events:
                if event.during_work:
                    tokens[f"{event.name}:work"] = int(event.name not in now.dormant)
            phases.append((self.origin + phase.start, dict(sorted(tokens.items()))))
            before = now
        # The state at the start settles first, and only then does the work begin.
        phases.insert(1, (self.origin, {_RUNNING: 1}))
        phases.append((self.origin + self.scenario.hours, {_RUNNING: 0}))
        self.add("Timeline", "the work", templates.timeline(_WORK, phases, priority=2))
        for name, life in self.scenario.life.items():
            if life.rate:
                repair = [(self.origin + life.births[0], {f"{name}:repair": 1})]
                net = templates.timeline(f"{name}:history", repair, priority=3)
                self.add("Timeline", f"repair of {name}", net)

    def add_component(self, part: Component) -> None:
        life = self.scenario.life[part.name]
        causes: dict[str, list[Condition]] = {}
        if life.deviation:
            causes[life.deviation] = [Name(f"{part.name}:deviation")]
        for number, link in enumerate(self.scope.links_into[part.name], 1):
            cause = link.cause if link.timing.immediate else self.add_delay(link, number)
            causes.setdefault(link.mode, []).append(cause)
        external = {mode: any_of(*listed) for mode, listed in causes.items()}
        net = templates.generic_component(
            part.name,
            fault=_fault(life),
            modes=dict(zip(part.modes, part.shares, strict=True)),
            external=external,
            items=life.items,
            priority=self.priority(),
        )
        self.add("GenericComponent", part.name, net)
        wanted = templates.signal_definitions(
            part.name, part.modes, external, life.items is not None
        )
        pending = [Name(f"{part.name}:{order}") for order in ("repair", "disable", "enable")]
        self.settled += [templates.consistent(wanted), negated(any_of(*pending))]

    def add_delay(self, link: Link, number: int) -> Expression:
        """An external fault that follows its cause after a wait, and at once before the work."""
        fault, label = f"{link.component}:external:{number}", f"{link.cause} → {link.component}"
        running = Name(_RUNNING)
        at_once = petri.Immediate(priority=self.priority())
        for name, delay, when in (
            ("delayed", _delay(link.timing, self.priority), running),
            ("before the work", at_once, negated(running)),
        ):
            net = templates.event_occurrence(
                fault, delay, precondition=all_of(link.cause, when), name=f"{fault}:{name}"
            )
            self.add("EventOccurrence", f"{label}, {name}", net)
        lapsed = negated(link.cause)
        self.add("EventRecovery", label, templates.event_recovery(fault, at_once, possible=lapsed))
        self.settled.append(negated(all_of(Name(fault), lapsed)))
        return Name(fault)

    def add_detectors(self) -> None:
        for one in self.scope.detections:
            part = self.scope.library.components[one.component]
            healthy, *modes = (
                (1 - not_on_time, not_on_time - never)
                for not_on_time, never in zip(one.not_on_time, one.never, strict=True)
            )
            net = templates.detector(
                part.name,
                one.event,
                healthy=healthy,
                modes=dict(zip(part.modes, modes, strict=True)),
                priority=self.priority(),
            )
            self.add("Detector", f"{part.name} / {one.event}", net)

    def add_events(self) -> None:
        ready = {event.name: self.precondition(event) for event in self.scope.events}
        timed = [event for event in self.scope.events if not event.timing.immediate]
        for event in (*timed, *self.scope.immediate_events):
            if event.blocked_by:
                parts = self.scope.library.components
                net = templates.consumable_barrier(
                    event.incoming,
                    event.name,
                    {name: parts[name].kind == "consumable" for name in event.blocked_by},
                    precondition=ready[event.name],
                    priority=self.priority(),
                )
                self.add("ConsumableBarrier", f"{event.incoming} → {event.name}", net)
            else:
                delay = _delay(event.timing, self.priority)
                net = templates.event_occurrence(event.name, delay, precondition=ready[event.name])
                self.add("EventOccurrence", event.name, net)
            if event.recovery is not None:
                net = templates.event_recovery(
                    event.name,
                    _delay(event.recovery, self.priority),
                    possible=event.recovery_condition or 1,
                )
                self.add("EventRecovery", event.name, net)

    def precondition(self, event: Event) -> Expression:
        needs = [Name(_RUNNING), *([Name(f"{event.name}:work")] if event.during_work else [])]
        if event.condition is not None and not event.blocked_by:
            place = f"{event.name}:precondition"
            net = templates.condition_checker(place, event.condition, priority=self.priority())
            self.add("ConditionChecker", str(event.condition), net)
            needs.append(Name(place))
        return all_of(*needs)

    def condition(self, metric: Metric) -> Expression:
        """The markings in which the metric is met. Half-updated ones must not count."""
        if metric.condition is not None:
            return all_of(Name(_RUNNING), metric.condition, *self.settled)
        event = metric.subject
        if metric.kind == "occurs":
            return Name(event)
        untried = [
            Name(templates.untried_place(one.component, event))
            for one in self.scope.detections
            if one.event == event
        ]
        mark = Name(f"{event}.on_time" if metric.kind == "late" else f"{event}.detected")
        return all_of(Name(event), negated(any_of(mark, *untried)))
