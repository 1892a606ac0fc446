"""A tree as a structure function of its basic events, kept for as long as the tree is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from workbench.core.errors import raise_faults
from workbench.core.laws import Floats
from workbench.reliability.blocks.solved import some_of
from workbench.reliability.fault_trees.model import (
    BasicEvent,
    CommonCause,
    Event,
    Gate,
    HouseEvent,
    check_distinct_names,
    walk,
)
from workbench.reliability.fault_trees.quantities import (
    Evaluation,
    Place,
    Quantity,
    is_deviate,
    parts,
)
from workbench.reliability.fault_trees.units import unit_warnings
from workbench.reliability.lifetimes import Lifetime
from workbench.reliability.logic.circuit import FALSE, TRUE, Circuit
from workbench.reliability.logic.minimal import MinimalSets
from workbench.reliability.logic.structure import MAX_NODES, Structure

_ROUGH_SHARE = 0.01


@dataclass(frozen=True)
class Cause:
    """An independent variable: a basic event, or the own or the common part of a group's member."""

    name: str
    label: str
    probability: Quantity | Lifetime | None
    place: Place
    beta: Quantity | None = None
    is_common: bool = False


class Causes:
    """The independent variables of a tree, and their probabilities."""

    def __init__(self, causes: Sequence[Cause]) -> None:
        self.all = causes
        self.names = [cause.name for cause in causes]
        given = (each for cause in causes for each in (cause.probability, cause.beta))
        self.quantities = parts(each for each in given if isinstance(each, Quantity))
        self.is_uncertain = any(map(is_deviate, self.quantities))
        self.are_known = all(cause.probability is not None for cause in causes)

    def chances(self, hours: Floats) -> tuple[Floats, Floats]:
        """The chances that each has occurred and has not, with a column a time."""
        return self.chances_in(Evaluation(self.quantities, hours), hours)

    def chances_in(self, evaluation: Evaluation, hours: Floats) -> tuple[Floats, Floats]:
        """The same, for given values of the quantities."""
        raise_faults(
            cause.place.fault(f"The basic event '{cause.name}' has no probability", "Give it one")
            for cause in self.all
            if cause.probability is None
        )
        true, false = np.empty((2, len(self.all), len(hours)))
        for row, cause in enumerate(self.all):
            if isinstance(cause.probability, Quantity):
                true[row] = _share(evaluation, cause.probability, "probability", cause)
                false[row] = 1 - true[row]
            elif cause.probability is not None:
                true[row] = cause.probability.unreliability(hours)
                false[row] = cause.probability.reliability(hours)
            if cause.beta is not None:
                beta = _share(evaluation, cause.beta, "beta factor", cause)
                part, rest = (beta, 1 - beta) if cause.is_common else (1 - beta, beta)
                true[row], false[row] = part * true[row], rest + part * false[row]
        return true, false


def _share(evaluation: Evaluation, quantity: Quantity, what: str, cause: Cause) -> Floats:
    value = evaluation.values[quantity]
    return evaluation.within(value, (what, 0.0, 1.0), f"'{cause.name}'", cause.place)


@dataclass(frozen=True, eq=False)
class Solved:
    """A tree ready to evaluate. It holds no event, or the cache would keep every tree alive."""

    structure: Structure
    causes: Causes
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    @cached_property
    def cut_sets(self) -> MinimalSets:
        """The minimal sets of basic events that cause the top event."""
        return MinimalSets(self.structure)

    def warnings_at(self, hours: Floats) -> tuple[str, ...]:
        """Its warnings, and one if a common cause is too likely for the beta-factor model."""
        groups = [cause for cause in self.causes.all if cause.is_common]
        if not (groups and hours.size and self.causes.are_known):
            return self.warnings
        common = Causes(groups).chances(hours)[0]
        whole = Causes([replace(cause, beta=None) for cause in groups]).chances(hours)[0]
        # A member's total falls short of its Q by the product of its two parts.
        rough = (common * (whole - common) > _ROUGH_SHARE * whole).any(axis=1)
        if not rough.any():
            return self.warnings
        names = some_of([groups[index].name for index in np.flatnonzero(rough)])
        return (
            *self.warnings,
            "The beta-factor model is meant for small probabilities. Here it understates that of "
            f"a member by more than {_ROUGH_SHARE:.0%}: {names}. Give the common cause and each "
            "member a basic event with its own rate.",
        )

    def chances(self, hours: Floats) -> Floats:
        """Rows of the chances that the top event holds and does not."""
        result = np.empty((2, len(hours)))
        for batch in self.structure.batches(len(hours)):
            result[:, batch] = self.structure.chances(*self.causes.chances(hours[batch]))
        return result


_solved: WeakKeyDictionary[Event, dict[int, Solved]] = WeakKeyDictionary()


def solve(tree: Event, max_nodes: int = MAX_NODES) -> Solved:
    """The tree's structure function. Raises LimitError if its BDD passes `max_nodes`."""
    known = _solved.setdefault(tree, {}) if isinstance(tree, Event) else {}
    if max_nodes not in known:
        events = walk(tree)
        variables = causes_of(events)
        circuit = Circuit(len(variables))
        own = {key: circuit.variable(index) for index, key in enumerate(variables)}
        causes = Causes(list(variables.values()))
        structure = Structure(circuit, _logic(circuit, events, own), max_nodes)
        known[max_nodes] = Solved(
            structure, causes, _assumptions(events, causes), unit_warnings(causes.quantities)
        )
    return known[max_nodes]


def causes_of(events: list[Event]) -> dict[Event | CommonCause, Cause]:
    """The independent variable of each basic event, and of each common-cause group."""
    check_distinct_names(events)
    causes: dict[Event | CommonCause, Cause] = {}
    for event in events:
        if isinstance(event, BasicEvent):
            group, source = event.group, (event.probability, event.place)
            if group:
                label = f"Common cause of {some_of(group.members)}"
                causes[group] = Cause(group.name, label, *source, group.beta, is_common=True)
            label = event.label or ("On its own, apart from the common cause" if group else "")
            causes[event] = Cause(event.name, label, *source, group.beta if group else None)
    return causes


def _logic(circuit: Circuit, events: list[Event], own: dict[Event | CommonCause, int]) -> int:
    logic: dict[Event, int] = {}
    for event in events:
        if isinstance(event, BasicEvent):
            logic[event] = (
                circuit.any_of([own[event.group], own[event]]) if event.group else own[event]
            )
        elif isinstance(event, HouseEvent):
            logic[event] = TRUE if event.state else FALSE
        elif isinstance(event, Gate):
            inputs = [logic[each] for each in event.inputs]
            if event.kind == "xor":
                logic[event] = circuit.odd(inputs)
            elif event.kind == "not":
                logic[event] = inputs[0] ^ 1
            else:
                logic[event] = circuit.at_least(needed(event), inputs)
    return logic[events[-1]]


def needed(gate: Gate) -> int:
    """How many inputs must occur for an AND, OR or at-least gate to."""
    return {"and": len(gate.inputs), "or": 1}.get(gate.kind, gate.k)


def _assumptions(events: list[Event], causes: Causes) -> tuple[str, ...]:
    found = ["Basic events are independent of each other."]
    if groups := [cause.name for cause in causes.all if cause.is_common]:
        found = [
            f"Basic events are independent, but for the common causes: {some_of(groups)}. Each "
            "takes the share beta of its members' probability; a member's name stands for the rest."
        ]
    houses = [event for event in events if isinstance(event, HouseEvent) and event.name]
    if houses:
        states = [f"{house.name} is {str(house.state).lower()}" for house in houses]
        found.append(f"House events: {some_of(states)}.")
    if causes.is_uncertain:
        found.append("Uncertain figures are taken at their means, except where they are sampled.")
    if any(quantity.operator == "periodic-test" for quantity in causes.quantities):
        found.append(
            "Tests are perfect and instant. One due at the very time asked for is not yet made."
        )
    return tuple(found)
