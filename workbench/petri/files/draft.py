"""A net as it is being read: its parts so far, and every fault with its line."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from workbench.core.errors import Fault, InputError, LimitError, nearest, raise_faults
from workbench.core.expressions import Expression, Name, Operation, parse, to_float
from workbench.core.files import XmlNode
from workbench.petri.elements import Place, Position, Transition
from workbench.petri.net import Net

REDRAW = "Model it with the elements that are supported, or remove it."
# Constants that each use the last one twice would double the formula at every step.
_LONGEST_FORMULA = 2000
_HINTS_GIVEN = 20  # Finding the nearest of many names is slow.


@dataclass
class Sketch:
    """A transition whose arcs are still being gathered."""

    node: XmlNode
    name: str
    options: dict[str, Any] = field(default_factory=dict)

    def connect(self, role: str, place: str, weight: Expression) -> None:
        """Add an arc. Parallel arcs add up, and of parallel inhibitors the lightest decides."""
        arcs = self.options.setdefault(role, {})
        if place in arcs:
            operator, earlier = "min" if role == "inhibitors" else "+", arcs[place]
            is_alike = isinstance(earlier, Operation) and earlier.operator == operator
            weight = Operation(operator, (*(earlier.operands if is_alike else [earlier]), weight))
        arcs[place] = weight


class Draft:
    """What the readers of all formats fill in. Places and transitions go by the file's ids."""

    def __init__(self, node: XmlNode, title: str, given: Mapping[str, float]) -> None:
        self.node = node
        self.title = title
        self.given = given
        self.constants: dict[str, float] = {}
        self.place_names: dict[str, str] = {}
        self.places: list[Place] = []
        self.sketches: dict[str, Sketch] = {}
        self.bends: dict[tuple[str, str], tuple[Position, ...]] = {}
        self.notes: list[str] = []
        self.faults: list[Fault] = []
        self._stand_ins: dict[str, Expression] = {}
        self._lines: dict[str, int] = {}

    @contextmanager
    def at(self, node: XmlNode) -> Iterator[None]:
        """Record the faults raised inside at this element, and go on to find the others."""
        try:
            yield
        except InputError as error:
            self.faults += [
                replace(fault, file=node.file, line=fault.line or node.line)
                for fault in error.faults
            ]
        except LimitError as error:
            raise LimitError(str(node.fault(str(error)))) from None

    def allow(self, node: XmlNode, tags: Collection[str]) -> None:
        """Refuse by name each child element that is not one of these."""
        self.faults += [
            child.fault(f"<{child.tag}> in <{node.tag}> is not supported", REDRAW)
            for child in node.children
            if child.tag not in tags
        ]

    def define(self, definitions: Sequence[tuple[XmlNode, str, str | Expression, bool]]) -> None:
        """Set the constants from (element, name, formula, whole) and the values given."""
        nodes = {name: node for node, name, _, _ in definitions}
        for name in self.given:
            if name not in nodes:
                problem = f"The net has no constant {name!r}"
                self.faults.append(Fault(problem, nearest(name, nodes), self.node.file))
        formulas: dict[str, Expression] = {}
        for node, name, text, whole in definitions:
            with self.at(node):
                if name in formulas:
                    raise InputError(f"Constant {name!r} is defined twice. Keep one.")
                if whole and not self.given.get(name, 0.0).is_integer():
                    raise InputError(f"Constant {name!r} is an integer. Give a whole number.")
                formulas[name] = parse(self.given.get(name, text))
        raise_faults(self.faults)
        for name in _in_order_of_use(formulas, nodes):
            # One that builds on a faulty constant would only repeat the fault.
            needs = formulas[name].names & formulas.keys()
            if all(need in self.constants or need in self._stand_ins for need in needs):
                with self.at(nodes[name]):
                    self._define(name, formulas[name].substitute(self._stand_ins))
        raise_faults(self.faults)
        self.constants = {name: self.constants[name] for name in nodes if name in self.constants}

    def _define(self, name: str, formula: Expression) -> None:
        if len(text := str(formula)) > _LONGEST_FORMULA:
            raise InputError(f"Constant {name!r} builds on too many others. Give it a number.")
        formula = parse(text)  # The limit on nesting holds for it written out, too.
        value = formula.evaluate(self.constants)
        if not math.isfinite(value):
            raise InputError(f"Constant {name!r} comes to {value}. Look for a division by zero.")
        if formula.names:
            # Written out wherever it is used, so that it follows Net.with_constants.
            self._stand_ins[name] = formula
        else:
            self.constants[name] = value

    def name_places(self, names: Mapping[str, str]) -> None:
        """Set the name of each place's id. An expression may use either."""
        self.place_names = dict(names)
        taken = {*names.values(), *self.constants, *self._stand_ins}
        self._stand_ins |= {key: Name(name) for key, name in names.items() if key not in taken}

    def expression(self, text: str | Expression) -> Expression:
        """Parse a formula of the file."""
        return parse(text).substitute(self._stand_ins)

    def add_place(self, node: XmlNode, place: Place) -> None:
        """Add a place, and remember its line."""
        self.places.append(place)
        self._lines[f"place {place.name!r}"] = node.line

    def connect(
        self, kind: str, source: str, target: str, weight: Expression, bends: list[Position]
    ) -> None:
        """Add a "normal", "inhibitor", "reset" or "read" arc between two ids."""
        forwards = source in self.place_names and target in self.sketches
        if not forwards and not (source in self.sketches and target in self.place_names):
            raise InputError(self._misconnection(source, target))
        place = self.place_names[source if forwards else target]
        sketch = self.sketches[target if forwards else source]
        if kind == "normal":
            sketch.connect("inputs" if forwards else "outputs", place, weight)
        elif kind == "reset":
            sketch.options.setdefault("resets", []).append(place)
        elif not forwards:
            raise InputError(f"This {kind} arc starts at a transition. Start it at the place.")
        elif kind == "inhibitor":
            sketch.connect("inhibitors", place, weight)
        else:
            sketch.connect("inputs", place, weight)
            sketch.connect("outputs", place, weight)
        if bends:
            self.bends[(place, sketch.name) if forwards else (sketch.name, place)] = tuple(bends)

    def _misconnection(self, source: str, target: str) -> Fault:
        for end in (source, target):
            if end not in self.place_names and end not in self.sketches:
                is_early = len(self.faults) < _HINTS_GIVEN
                hint = nearest(end, [*self.place_names, *self.sketches]) if is_early else ""
                return Fault(f"An arc ends at {end!r}, which does not exist", hint)
        problem = f"The arc from {source!r} to {target!r} joins two nodes of one kind"
        return Fault(problem, "Join a place and a transition.")

    def finish(self) -> Net:
        """Return the net, or raise every fault found."""
        transitions = []
        for sketch in self.sketches.values():
            self._lines[f"transition {sketch.name!r}"] = sketch.node.line
            with self.at(sketch.node):
                transitions.append(Transition(sketch.name, **sketch.options))
        raise_faults(self.faults)
        try:
            return Net(
                self.places,
                transitions,
                constants=self.constants,
                name=self.title,
                notes=dict.fromkeys(self.notes),
                bends=self.bends,
            )
        except InputError as error:
            raise InputError(map(self._located, error.faults)) from None

    def _located(self, fault: Fault) -> Fault:
        lines = (line for words, line in reversed(self._lines.items()) if words in fault.problem)
        return replace(fault, file=self.node.file, line=next(lines, None))


def _in_order_of_use(formulas: Mapping[str, Expression], nodes: Mapping[str, XmlNode]) -> list[str]:
    needs = {name: sorted(formula.names & formulas.keys()) for name, formula in formulas.items()}
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1]
        problem = f"These constants define each other: {', '.join(circle[1:])}"
        raise InputError(nodes[circle[0]].fault(problem, "Give one of them a number.")) from None


def attribute(node: XmlNode, name: str) -> str:
    """Return an attribute that must be there."""
    if not node.attrib.get(name, "").strip():
        raise InputError(node.fault(f"<{node.tag}> has no {name!r}", "Add that attribute."))
    return node.attrib[name]


def number(node: XmlNode, what: str, text: str) -> float:
    """Return text as a finite number."""
    try:
        if math.isfinite(value := to_float(text)):
            return value
    except ValueError:
        pass
    raise InputError(node.fault(f"The {what} is {text!r}", "Give a number, with a decimal point."))


def point(node: XmlNode | None) -> Position | None:
    """Return an element's x and y. They only serve drawing, so a broken pair is none at all."""
    if node is None:
        return None
    try:
        x, y = (number(node, axis, node.attrib.get(axis, "")) for axis in "xy")
    except InputError:
        return None
    return x, y


def check_distinct(nodes: list[XmlNode], key: str) -> None:
    """Refuse nodes that lack or share the attribute by which arcs refer to them."""
    seen: set[str] = set()
    faults = []
    for node in nodes:
        if (value := attribute(node, key)) in seen:
            faults.append(node.fault(f"The {key} {value!r} is used twice", "Make each distinct."))
        seen.add(value)
    raise_faults(faults)
