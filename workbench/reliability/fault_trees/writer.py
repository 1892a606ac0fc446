"""Fault trees as files in the Open-PSA Model Exchange Format."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from workbench.core.errors import InputError
from workbench.core.files import write_text
from workbench.core.files.disk import PathLike
from workbench.core.laws import Exponential, Weibull
from workbench.reliability.fault_trees.definitions import FORMAT, FORMAT_ATTRIBUTE, NAME_ATTRIBUTE
from workbench.reliability.fault_trees.grammar import PAIRED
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
    MISSION_TIME,
    Quantity,
    constant,
    parts,
    unrepaired,
)
from workbench.reliability.fault_trees.solved import needed
from workbench.reliability.lifetimes import Fixed

_TAGS = {Gate: "gate", BasicEvent: "basic-event", HouseEvent: "house-event"}
_IDENTIFIER = re.compile(r"[A-Za-z_]\w*(-\w+)*", re.ASCII)
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def save(tree: Event | Mapping[str, Event], path: PathLike, *, overwrite: bool = False) -> None:
    """Write a tree, or the trees that `load_tops` gave, as one Open-PSA file.

    A name that the format does not allow is changed for other tools, and `load` restores it.
    Raises InputError for a lifetime that the format lacks: any but exponential and Weibull.
    """
    tops = list(tree.values()) if isinstance(tree, Mapping) else [tree]
    walk(*tops)
    events = walk(*(top if isinstance(top, Gate) else Gate("or", (top,)) for top in tops[::-1]))
    check_distinct_names(events)
    root = _Writer(events).document()
    indent(root)
    text = _NOT_IN_XML.sub("\ufffd", tostring(root, encoding="unicode"))
    write_text(path, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n', overwrite=overwrite)


class _Writer:
    def __init__(self, events: list[Event]) -> None:
        self._events = events
        basic = [event for event in events if isinstance(event, BasicEvent)]
        self._sources = {event.group or event: _quantity(event) for event in basic}
        betas = [owner.beta for owner in self._sources if isinstance(owner, CommonCause)]
        roots = [*(source for source in self._sources.values() if source), *betas]
        quantities = parts(roots)
        uses = Counter([*roots, *(each for quantity in quantities for each in quantity.operands)])
        # What is shared becomes a parameter, so that it is still drawn once when sampled.
        self._parameters = {
            quantity: None
            for quantity in quantities
            if quantity.operands and (quantity.name or uses[quantity] > 1)
        }
        self._by_name = {event.name: event for event in basic}
        self._identifiers: dict[Any, str] = {}
        self._taken: Counter[str] = Counter()
        # Names that are valid as they stand are claimed first, so that they never have to change.
        for event in events:
            if event.name and _IDENTIFIER.fullmatch(event.name):
                self._identifier(event, event.name)

    def document(self) -> Element:
        root = Element("opsa-mef")
        _annotate(root, FORMAT_ATTRIBUTE, str(FORMAT))
        tree = SubElement(root, "define-fault-tree", name="tree")
        for event in reversed(self._events):
            if isinstance(event, Gate):
                self._gate(self._define(tree, event), event)
        for owner, source in self._sources.items():
            if isinstance(owner, CommonCause) and source:
                self._group(root, owner, source)
        data = SubElement(root, "model-data")
        for event in self._events:
            if isinstance(event, HouseEvent):
                SubElement(self._define(data, event), "constant", value=str(event.state).lower())
            elif isinstance(event, BasicEvent) and not event.group:
                definition = self._define(data, event)
                if source := self._sources[event]:
                    self._expression(definition, source)
        for quantity in self._parameters:
            name = self._identifier(quantity, quantity.name or "shared")
            definition = SubElement(data, "define-parameter", name=name)
            if quantity.unit:
                definition.set("unit", quantity.unit)
            if quantity.operator == "parameter":
                self._expression(definition, quantity.operands[0])
            else:
                self._operation(definition, quantity)
        return root

    def _identifier(self, owner: Any, name: str) -> str:
        if owner not in self._identifiers:
            base = (
                name if _IDENTIFIER.fullmatch(name) else re.sub(r"\W+", "_", name, flags=re.ASCII)
            )
            base = identifier = f"_{base}" if base[0].isdigit() else base
            while self._taken[identifier]:
                self._taken[base] += 1
                identifier = f"{base}-{self._taken[base]}"
            self._taken[identifier] = 1
            self._identifiers[owner] = identifier
        return self._identifiers[owner]

    def _name(self, event: Event) -> str:
        return self._identifier(event, event.name or _TAGS[type(event)])

    def _define(self, parent: Element, event: Event) -> Element:
        element = SubElement(parent, f"define-{_TAGS[type(event)]}", name=self._name(event))
        if event.label.strip():
            SubElement(element, "label").text = event.label
        if event.name and event.name != self._name(event):
            _annotate(element, NAME_ATTRIBUTE, event.name)
        return element

    def _gate(self, parent: Element, gate: Gate) -> None:
        """Other tools refuse a repeated input, and a gate that a simpler kind could stand for."""
        inputs, kind = list(dict.fromkeys(gate.inputs)), gate.kind
        if kind == "atleast" and needed(gate) in (1, len(inputs)):
            kind = "or" if gate.k == 1 else "and"
        if len(inputs) > 1 or kind == "not":
            parent = SubElement(parent, kind, {"min": str(gate.k)} if kind == "atleast" else {})
        for event in inputs:
            SubElement(parent, _TAGS[type(event)], name=self._name(event))

    def _group(self, parent: Element, group: CommonCause, source: Quantity) -> None:
        name = self._identifier(group, group.name)
        element = SubElement(parent, "define-CCF-group", name=name, model="beta-factor")
        # The format gives a member no place for notes, so the group keeps them.
        notes = {NAME_ATTRIBUTE: group.name} if name != group.name else {}
        members = Element("members")
        for member in group.members:
            event = self._by_name.get(member)
            identifier = self._identifier(
                event if event and event.group is group else (group, member), member
            )
            SubElement(members, "basic-event", name=identifier)
            if identifier != member:
                notes[f"{NAME_ATTRIBUTE}-{identifier}"] = member
        for key, value in notes.items():
            _annotate(element, key, value)
        element.append(members)
        self._expression(SubElement(element, "distribution"), source)
        self._expression(SubElement(element, "factor", level=str(len(members))), group.beta)

    def _expression(self, parent: Element, quantity: Quantity) -> None:
        if quantity in self._parameters:
            name = self._identifier(quantity, quantity.name or "shared")
            SubElement(parent, "parameter", name=name)
        elif quantity.operator == "float":
            SubElement(parent, "float", value=repr(float(quantity.number)))
        else:
            self._operation(parent, quantity)

    def _operation(self, parent: Element, quantity: Quantity) -> None:
        element = holder = SubElement(parent, quantity.operator)
        pair, loose = PAIRED.get(quantity.operator, ("", 0))
        for index, operand in enumerate(quantity.operands):
            if not pair or index == loose % len(quantity.operands):
                holder = element
            elif holder is element or len(holder) == 2:
                holder = SubElement(element, pair)
            self._expression(holder, operand)


def _annotate(element: Element, name: str, value: str) -> None:
    if (attributes := element.find("attributes")) is None:
        attributes = SubElement(element, "attributes")
    SubElement(attributes, "attribute", name=name, value=value)


def _quantity(event: BasicEvent) -> Quantity | None:
    source = event.probability
    if source is None or isinstance(source, Quantity):
        return source
    if isinstance(source, Fixed):
        return constant(source.failed)
    if isinstance(source, Exponential):
        return unrepaired(source.rate)
    if isinstance(source, Weibull):
        return Quantity("Weibull", (*map(constant, (source.scale, source.shape, 0)), MISSION_TIME))
    raise InputError(
        f"Open-PSA has no form for the lifetime of '{event.name}'. Give it an exponential or "
        "Weibull law, or its probability at the mission time."
    )
