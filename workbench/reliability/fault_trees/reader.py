"""Fault trees from files in the Open-PSA Model Exchange Format."""

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from workbench.core.errors import Fault, InputError, nearest, raise_faults
from workbench.core.files import XmlNode, read_xml
from workbench.core.files.disk import PathLike, as_path
from workbench.reliability.blocks.solved import some_of
from workbench.reliability.fault_trees.definitions import EVENT_KINDS, Definition, Definitions, body
from workbench.reliability.fault_trees.grammar import TRUTH, check, group_operands, number, operands
from workbench.reliability.fault_trees.model import BasicEvent, CommonCause, Event, Gate, HouseEvent
from workbench.reliability.fault_trees.quantities import MISSION_TIME, Place, Quantity, check_share
from workbench.reliability.fault_trees.units import in_hours
from workbench.reliability.logic.graphs import bottom_up


def load(source: PathLike | Iterable[PathLike], *, top: str | None = None) -> Event:
    """The fault tree in an Open-PSA file, a list of files, or all the XML files of a folder.

    `top` names any gate; it is needed if the model has several top gates. Raises InputError with
    the file and line of every unsupported element, undefined name, cycle and impossible value.
    """
    gates, tops = _read(source)
    if top is None and len(tops) > 1:
        raise InputError(
            f"The model has {len(tops)} top gates: {some_of(list(tops))}. Choose one with "
            "top=..., or take them all with load_tops."
        )
    if top is not None and top not in gates:
        raise InputError(f"The model has no gate '{top}'. {nearest(top, {**tops, **gates})}")
    return next(iter(tops.values())) if top is None else gates[top]


def load_tops(source: PathLike | Iterable[PathLike]) -> dict[str, Event]:
    """Every gate that no other gate uses, by name, in the order of the files. See `load`."""
    return _read(source)[1]


def _read(source: PathLike | Iterable[PathLike]) -> tuple[dict[str, Event], dict[str, Event]]:
    files = _files(source)
    definitions = Definitions(map(read_xml, files))
    built = _Builder(check(definitions)).build(definitions.all)
    raise_faults(_range_faults(built.values()))
    used = {target for definition in definitions.all for target in definition.uses}
    gates = [definition for definition in definitions.all if definition.kind == "gate"]
    if not gates:
        remedy = "Load it together with the file that holds the tree"
        raise InputError(Fault("The model defines no gate", remedy, file=str(files[0])))
    return (
        {gate.shown_name: built[gate] for gate in gates},
        {gate.shown_name: built[gate] for gate in gates if gate not in used},
    )


def _files(source: Any) -> list[Path]:
    single = isinstance(source, str | os.PathLike) or not isinstance(source, Iterable)
    found: dict[Path, Path] = {}
    for each in [source] if single else source:
        if not isinstance(each, str | os.PathLike):
            raise InputError(f"Give the path of an Open-PSA file or a list of paths, not {each!r}.")
        paths = [as_path(each)]
        if paths[0].is_dir():
            listed = (p for p in sorted(paths[0].iterdir()) if not p.name.startswith((".", "~$")))
            paths = [path for path in listed if path.suffix.lower() == ".xml"]
            if not paths:
                raise InputError(Fault("The folder holds no .xml file", file=str(each)))
        found.update({path.resolve(): path for path in paths})
    if not found:
        raise InputError("Give at least one Open-PSA file.")
    return list(found.values())


def _range_faults(built: Iterable[Any]) -> list[Fault]:
    """Impossible values, as far as they show without knowing the mission time."""
    faults: dict[Fault, None] = {}
    for event in built:
        if not isinstance(event, BasicEvent) or not isinstance(event.probability, Quantity):
            continue
        shares = {"probability": event.probability}
        if event.group:
            shares["beta factor"] = event.group.beta
        for what, quantity in shares.items():
            try:
                check_share(
                    quantity, what, event.group.name if event.group else event.name, event.place
                )
            except InputError as error:
                faults.update(dict.fromkeys(error.faults))
    return list(faults)


class _Builder:
    """Turns checked definitions into events and quantities."""

    def __init__(self, targets: dict[XmlNode, Definition]) -> None:
        self._targets = targets
        self._built: dict[Definition, Any] = {}
        self._members: dict[Definition, list[str]] = {}
        self._event_names: set[str] = set()

    def build(self, definitions: list[Definition]) -> dict[Definition, Any]:
        for each in definitions:
            if each.kind in EVENT_KINDS:
                self._event_names.add(each.shown_name)
            if each.group:
                self._members.setdefault(each.group, []).append(each.shown_name)
        for each in bottom_up(definitions, lambda d: [d.group] if d.group else d.uses):
            self._built[each] = self._definition(each)
        return self._built

    def _definition(self, definition: Definition) -> Any:
        node, name, label = definition.node, definition.shown_name, definition.label
        if definition.kind == "CCF-group":
            probability, beta = map(self._expression, group_operands(node))
            # In a file a group may share its name with an event, but here it is one itself.
            name += " (common cause)" * (name in self._event_names)
            return probability, CommonCause(name, tuple(self._members[definition]), beta)
        if definition.group:
            probability, group = self._built[definition.group]
            return BasicEvent(name, probability, label, group, _place(definition.group.node))
        content = next(iter(body(node)), None)
        if definition.kind == "house-event":
            return HouseEvent(name, content is not None and _truth(content), label)
        if content is None or definition.kind == "basic-event":
            return BasicEvent(
                name,
                None if content is None else self._expression(content),
                label,
                None,
                _place(node),
            )
        if definition.kind == "parameter":
            unit = node.attrib.get("unit", "")
            return Quantity("parameter", (self._expression(content),), name=name, unit=unit)
        event = self._formula(content)
        gate = event if isinstance(event, Gate) and not event.name else Gate("or", (event,))
        return replace(gate, name=name, label=label)

    def _formula(self, root: XmlNode) -> Event:
        events: dict[XmlNode, Event] = {}
        for node in bottom_up([root], operands):
            if node in self._targets:
                events[node] = self._built[self._targets[node]]
            else:
                events[node] = _connect(node, tuple(events[child] for child in node.children))
        return events[root]

    def _expression(self, root: XmlNode) -> Quantity:
        values: dict[XmlNode, Quantity] = {}
        for node in bottom_up([root], operands):
            if node in self._targets:
                values[node] = self._built[self._targets[node]]
            elif node.tag == "system-mission-time":
                values[node] = MISSION_TIME
            elif node.children:
                below = tuple(values[child] for child in operands(node))
                values[node] = in_hours(Quantity(node.tag, below, place=_place(node)))
            else:
                values[node] = Quantity("float", number=_literal(node))
        return values[root]


def _connect(node: XmlNode, inputs: tuple[Event, ...]) -> Event:
    match node.tag:
        case "and" | "or" | "not" | "xor" as kind:
            return Gate(kind, inputs)
        case "nand":
            return Gate("not", (Gate("and", inputs),))
        case "nor":
            return Gate("not", (Gate("or", inputs),))
        case "iff":
            return Gate("not", (Gate("xor", inputs),))
        case "imply":
            return Gate("or", (Gate("not", inputs[:1]), inputs[1]))
        case "atleast":
            return _at_least(number(node.attrib["min"]), inputs)
        case "cardinality":
            too_many = _at_least(number(node.attrib["max"]) + 1, inputs)
            enough = _at_least(number(node.attrib["min"]), inputs)
            return Gate("and", (enough, Gate("not", (too_many,))))
    return HouseEvent(None, _truth(node))


def _at_least(k: float, inputs: tuple[Event, ...]) -> Event:
    return Gate("atleast", inputs, k=int(k)) if 1 <= k <= len(inputs) else HouseEvent(None, k < 1)


def _truth(node: XmlNode) -> bool:
    return TRUTH[node.attrib["value"].strip().lower()]


def _literal(node: XmlNode) -> float:
    if node.tag == "pi":
        return math.pi
    return float(_truth(node)) if node.tag == "bool" else number(node.attrib["value"])


def _place(node: XmlNode) -> Place:
    return Place(node.file, node.line)
