"""The eight subnets of Montecchi and others (2016, section V.A), as `workbench.petri` nets.

Each function returns one instance. Instances are joined by `petri.compose` through the places
whose names they share. For an event `E` these are `E`, `E.on_time` and `E.detected`; for a
component `C` they are `C.<mode>`, `C.failed`, `C.isolated`, `C:repair` and `C:items`. A condition
may read any place. `priority` orders the immediate transitions of different instances.

>>> from workbench import petri
>>> net = petri.compose(
...     event_occurrence("Leak", petri.Rate(0.001)),
...     event_occurrence("Alarm", petri.Immediate(), precondition="Leak"),
... )
>>> petri.enabled(net, petri.fire(net, net.initial_marking, "Leak:occur"))
('Alarm:occur',)
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

from workbench.barriers.conditions import Condition, all_of, any_of, negated, operation
from workbench.core.checks import check_number
from workbench.core.errors import InputError
from workbench.core.expressions import Expression, Name, Number, parse
from workbench.petri import At, Case, Immediate, Net, Transition
from workbench.petri.delays import Delay

__all__ = [
    "condition_checker",
    "consumable_barrier",
    "detector",
    "disabler",
    "event_occurrence",
    "event_recovery",
    "generic_component",
    "timeline",
]


def event_occurrence(
    event: str, delay: Delay, *, precondition: Condition = 1, name: str | None = None
) -> Net:
    """The event occurs after the delay, while its precondition holds and it is not present."""
    name = name or f"{event}:occur"
    occur = Transition(name, delay, inhibitors=event, outputs=event, guard=parse(precondition))
    return _net(name, [occur])


def event_recovery(event: str, delay: Delay, *, possible: Condition = 1) -> Net:
    """The event ends after the delay, while recovery is possible. Its detection is forgotten."""
    name = f"{event}:recover"
    recover = Transition(name, delay, inputs=event, resets=_marks(event), guard=parse(possible))
    return _net(name, [recover])


def generic_component(
    component: str,
    *,
    fault: Delay | None,
    modes: Mapping[str, float],
    external: Mapping[str, Condition] | None = None,
    items: int | None = None,
    priority: int = 1,
) -> Net:
    """A component with faults of its own, external faults, isolation and repair.

    Args:
        component: Its name.
        fault: The time from new to a fault of its own, or None if it has none.
        modes: Each failure mode's share of those faults.
        external: For some modes, the condition under which the mode is imposed from outside.
        items: For a consumable, the number of items. With none left it counts as failed.
        priority: That of its immediate transitions.
    """
    healthy, repair = f"{component}:healthy", f"{component}:repair"
    errors = {mode: f"{component}:error:{mode}" for mode in modes}
    wanted = signal_definitions(component, modes, external or {}, items is not None)
    immediate = Immediate(priority=priority)
    transitions = [
        Transition(
            f"{component}:renew",
            immediate,
            resets=[repair, *errors.values()],
            assign={healthy: 1},
            guard=Name(repair),
        ),
        Transition(
            f"{component}:update",
            immediate,
            inhibitors=repair,
            guard=negated(consistent(wanted)),
            assign=wanted,
        ),
    ]
    if fault is not None:
        cases = [Case(share, outputs=errors[mode]) for mode, share in modes.items() if share]
        # A repair disables the fault for an instant, so a new delay is drawn.
        transitions.append(
            Transition(f"{component}:fault", fault, inputs=healthy, inhibitors=repair, cases=cases)
        )
    stock = {} if items is None else {f"{component}:items": items}
    return _net(component, transitions, {healthy: 1, **stock})


def signal_definitions(
    component: str, modes: Iterable[str], external: Mapping[str, Condition], consumable: bool
) -> dict[str, Expression]:
    """What each of a component's mode places, and `failed`, should hold."""
    names = list(modes)
    if unknown := [mode for mode in external if mode not in names]:
        raise InputError(f"{component} has no mode {unknown[0]!r}. Add it with a share of 0.")
    wanted = {
        f"{component}.{mode}": any_of(Name(f"{component}:error:{mode}"), external.get(mode, 0))
        for mode in names
    }
    used_up = negated(Name(f"{component}:items")) if consumable else 0
    failed = any_of(*wanted.values(), Name(f"{component}.isolated"), used_up)
    return {**wanted, f"{component}.failed": failed}


def consistent(wanted: Mapping[str, Expression]) -> Expression:
    """Whether each place holds what it should."""
    return all_of(*(operation("==", Name(place), value) for place, value in wanted.items()))


def condition_checker(place: str, condition: Condition, *, priority: int = 1) -> Net:
    """Keeps one token in the place while the condition holds, and none otherwise."""
    wanted = {place: operation("!=", condition, 0)}
    guard = negated(consistent(wanted))
    check = Transition(f"{place}:check", Immediate(priority=priority), guard=guard, assign=wanted)
    return _net(place, [check])


def detector(
    component: str,
    event: str,
    *,
    healthy: tuple[float, float],
    modes: Mapping[str, tuple[float, float]] | None = None,
    priority: int = 1,
) -> Net:
    """One try to detect each occurrence of the event: on time, late or never.

    `healthy` and each of the `modes` give the chances of on time and of late. Of several modes the
    worst counts. A component that is isolated, or failed in another way, detects nothing.
    """
    name, untried = f"{component}:detects:{event}", untried_place(component, event)
    states: dict[str | None, tuple[float, float]] = {None: healthy}
    states.update((modes or {}).items())
    for on_time, late in states.values():
        check_number("The chance of timely detection", on_time, at_least=0, at_most=1)
        check_number("The chance of late detection", late, at_least=0, at_most=1 + 1e-9 - on_time)
    not_on_time = _worst(component, {k: 1 - on_time for k, (on_time, _) in states.items()})
    never = _worst(component, {k: max(1 - sum(pair), 0) for k, pair in states.items()})
    on_time_mark, detected_mark = _marks(event)
    cases = [
        Case(operation("-", 1, not_on_time), assign={on_time_mark: 1, detected_mark: 1}),
        Case(operation("-", not_on_time, never), assign={detected_mark: 1}),
        Case(never),
    ]
    immediate = Immediate(priority=priority)
    transitions = [
        Transition(name, immediate, inputs=untried, guard=Name(event), cases=cases),
        Transition(f"{name}:reset", immediate, inhibitors=[untried, event], outputs=untried),
    ]
    return _net(name, transitions, {untried: 1})


def untried_place(component: str, event: str) -> str:
    """The place that has a token until the detector has tried the present occurrence."""
    return f"{component}:detects:{event}:untried"


def _worst(component: str, misses: Mapping[str | None, float]) -> Expression:
    # Rounded, or 1 - 0.7 - 0.3 would leave a perfect detector a chance of 6e-17 to miss.
    modes = {Name(f"{component}.{k}"): round(v, 15) for k, v in misses.items() if k is not None}
    chance = operation("if", Name(f"{component}.failed"), 1, round(misses[None], 15))
    if modes:
        worst = operation("max", *(operation("*", mode, miss) for mode, miss in modes.items()), 0)
        chance = operation("if", any_of(*modes), worst, chance)
    return operation("if", Name(f"{component}.isolated"), 1, chance)


def consumable_barrier(
    incoming: str,
    outgoing: str,
    blockers: Mapping[str, bool],
    *,
    precondition: Condition = 1,
    priority: int = 1,
) -> Net:
    """The incoming event is ended by the first blocker that works, or else escalates.

    `blockers` says of each component, in the order of use, whether a block uses up an item.
    """
    name, immediate = f"{outgoing}:barrier", Immediate(priority=priority)
    reached = all_of(Name(incoming), negated(Name(outgoing)), precondition)
    transitions = []
    for blocker, consumable in blockers.items():
        stock = [f"{blocker}:items"] if consumable else []
        works = all_of(negated(Name(f"{blocker}.failed")), *map(Name, stock))
        transitions.append(
            Transition(
                f"{name}:block:{blocker}",
                immediate,
                inputs=[incoming, *stock],
                resets=_marks(incoming),
                guard=all_of(reached, works),
            )
        )
        reached = all_of(reached, negated(works))
    transitions.append(Transition(f"{name}:propagate", immediate, outputs=outgoing, guard=reached))
    return _net(name, transitions)


def disabler(component: str, *, priority: int = 1) -> Net:
    """A token in `C:disable` isolates the component, and one in `C:enable` lifts one isolation."""
    isolated, immediate = f"{component}.isolated", Immediate(priority=priority)
    start, end, holds = (f"{component}:{place}" for place in ("disable", "enable", "isolations"))
    transitions = [
        Transition(
            f"{component}:isolate", immediate, inputs=start, outputs=holds, assign={isolated: 1}
        ),
        Transition(
            f"{component}:restore",
            immediate,
            inputs=[end, holds],
            inhibitors=start,
            assign={isolated: operation(">", Name(holds), 1)},
        ),
    ]
    return _net(f"{component}:disabler", transitions)


def timeline(
    name: str, phases: Sequence[tuple[float, Mapping[str, int]]], *, priority: int = 1
) -> Net:
    """At each of the times, in order, the given places are set to the given numbers of tokens."""
    times = [time for time, _ in phases]
    if times != sorted(times):
        raise InputError(f"The times of timeline {name!r} are {times}. List them in order.")
    count = f"{name}:phase"
    transitions = [
        Transition(
            f"{name}:{number + 1}",
            At(time, priority=priority),
            guard=operation("==", Name(count), number),
            outputs=count,
            assign=tokens,
        )
        for number, (time, tokens) in enumerate(phases)
    ]
    return _net(name, transitions, {count: 0})


def _marks(event: str) -> tuple[str, str]:
    return f"{event}.on_time", f"{event}.detected"


def _net(name: str, transitions: list[Transition], tokens: Mapping[str, int] | None = None) -> Net:
    """A net with every place that its transitions touch."""
    places = dict(tokens or {})
    for transition in transitions:
        for place in sorted(places_written(transition) | places_read(transition)):
            places.setdefault(place, 0)
    return Net(places, transitions, name=name)


def places_written(transition: Transition) -> set[str]:
    """The places whose tokens a firing can change."""
    places = {*transition.inputs, *transition.outputs, *transition.resets, *transition.assign}
    return places.union(*({*case.outputs, *case.assign} for case in transition.cases))


def places_read(transition: Transition) -> frozenset[str]:
    """The places on which a firing depends."""
    expressions = [transition.guard or Number(1), *transition.assign.values()]
    expressions += [case.probability for case in transition.cases]
    arcs = frozenset([*transition.inputs, *transition.inhibitors])
    return reduce(frozenset.union, (one.names for one in expressions), arcs)
