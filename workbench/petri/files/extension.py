"""Our <toolspecific> elements, which carry what standard PNML cannot. Both ways are here."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from workbench.core.errors import InputError, nearest
from workbench.core.expressions import Expression
from workbench.core.files import XmlNode
from workbench.core.laws import Lognormal, Weibull
from workbench.petri.delays import At, Delay, Fixed, Immediate, Rate, Untimed
from workbench.petri.elements import Case, Transition
from workbench.petri.files.draft import Draft, Sketch, attribute, number

TOOL = "oilgas-workbench"
FORMAT = 1

# Each delay's element. Its attributes are the fields of its class.
_DELAYS: dict[str, Any] = {
    "immediate": Immediate,
    "exponential": Rate,
    "fixed": Fixed,
    "at": At,
    "weibull": Weibull,
    "lognormal": Lognormal,
    "untimed": Untimed,
}
_FORMULAS = ("weight", "rate", "delay")
_OPTIONAL = ("weight", "priority", "every")
_SINGLE = ("guard", "servers", "memory", "name", "tokens", "capacity", "weight")
_ATTRIBUTES = {
    **dict.fromkeys(_SINGLE, ("value",)),
    **{tag: tuple(field.name for field in fields(kind)) for tag, kind in _DELAYS.items()},
    "inhibitor": ("place", "weight"),
    "output": ("place", "weight"),
    "reset": ("place",),
    "assign": ("place", "value"),
    "case": ("probability", "name"),
    "constant": ("name", "value"),
    "note": ("text",),
    "bend": ("source", "target"),
}
_CONTENT = {
    "net": ("name", "constant", "note", "bend"),
    "place": ("name", "tokens", "capacity"),
    "arc": ("weight",),
    "transition": (
        *_DELAYS,
        *("name", "guard", "servers", "memory", "inhibitor", "reset", "assign", "case"),
    ),
    "case": ("output", "assign"),
    "bend": ("position",),
}


def elements(node: XmlNode, *tags: str) -> list[XmlNode]:
    """The elements with these tags in a node's extension."""
    return [child for block in _blocks(node) for child in block.children if child.tag in tags]


def value(node: XmlNode, tag: str) -> str | None:
    """The value of an element that a node's extension has at most once."""
    found = elements(node, tag)
    if len(found) > 1:
        raise InputError(found[1].fault(f"<{tag}> is given twice", "Keep one."))
    return attribute(found[0], "value") if found else None


def check(draft: Draft, node: XmlNode) -> None:
    """Refuse a later format, and whatever this one does not have."""
    for block in _blocks(node):
        if (version := block.attrib.get("version", "")) != str(FORMAT):
            problem = f"This is format {version!r} of {TOOL}, and only format {FORMAT} is known"
            raise InputError(block.fault(problem, "Upgrade the workbench."))
        _check_content(draft, block, node.tag)


def _blocks(node: XmlNode) -> list[XmlNode]:
    return [block for block in node.findall("toolspecific") if block.attrib.get("tool") == TOOL]


def _check_content(draft: Draft, parent: XmlNode, owner: str) -> None:
    draft.allow(parent, _CONTENT.get(owner, ()))
    for child in parent.children:
        if (known := _ATTRIBUTES.get(child.tag)) is not None:
            draft.faults += [
                child.fault(f"<{child.tag}> has no attribute {name!r}", nearest(name, known))
                for name in child.attrib
                if name not in known
            ]
            _check_content(draft, child, child.tag)


def read_delay(draft: Draft, node: XmlNode) -> Delay | None:
    """The delay in a transition's extension, if it has one."""
    found = elements(node, *_DELAYS)
    if len(found) > 1:
        raise InputError(found[1].fault("The transition has two delays", "Keep one."))
    if not found:
        return None
    (element,) = found
    arguments: dict[str, Any] = {}
    for name in _ATTRIBUTES[element.tag]:
        if name in _OPTIONAL and name not in element.attrib:
            continue
        text = attribute(element, name)
        if name in _FORMULAS:
            arguments[name] = draft.expression(text)
        elif name == "times":
            arguments[name] = [number(element, "time", time) for time in text.split()]
        else:
            arguments[name] = number(element, name, text)
    return _DELAYS[element.tag](**arguments)


def read_rules(draft: Draft, sketch: Sketch) -> None:
    """Add all but the delay of a transition's extension to its sketch."""
    node, options = sketch.node, sketch.options
    if guard := value(node, "guard"):
        options["guard"] = draft.expression(guard)
    if servers := value(node, "servers"):
        options["servers"] = math.inf if servers == "inf" else number(node, "servers", servers)
    if memory := value(node, "memory"):
        options["memory"] = memory
    options["inhibitors"] = _by_place(draft, elements(node, "inhibitor"), "weight")
    options["resets"] = [attribute(reset, "place") for reset in elements(node, "reset")]
    options["assign"] = _by_place(draft, elements(node, "assign"), "value")
    options["cases"] = [
        Case(
            draft.expression(attribute(case, "probability")),
            outputs=_by_place(draft, case.findall("output"), "weight"),
            assign=_by_place(draft, case.findall("assign"), "value"),
            name=case.attrib.get("name", ""),
        )
        for case in elements(node, "case")
    ]


def _by_place(draft: Draft, nodes: list[XmlNode], key: str) -> dict[str, Expression]:
    found = {}
    for node in nodes:
        if (place := attribute(node, "place")) in found:
            raise InputError(node.fault(f"<{node.tag}> names {place!r} twice", "Keep one."))
        found[place] = draft.expression(attribute(node, key))
    return found


def add(owner: Element, tag: str, **attributes: object) -> Element:
    """Add an element to a node's extension."""
    block = owner.find("toolspecific")
    if block is None:
        block = SubElement(owner, "toolspecific", tool=TOOL, version=str(FORMAT))
    return SubElement(block, tag, {name: str(given) for name, given in attributes.items()})


def write_transition(owner: Element, transition: Transition) -> None:
    """Write all that standard PNML cannot say of a transition."""
    tag = next(tag for tag, kind in _DELAYS.items() if isinstance(transition.delay, kind))
    timing = {name: getattr(transition.delay, name) for name in _ATTRIBUTES[tag]}
    if "times" in timing:
        timing["times"] = " ".join(map(repr, timing["times"]))
    add(owner, tag, **{name: given for name, given in timing.items() if given is not None})
    for name, usual in (("guard", None), ("servers", 1), ("memory", "enabling")):
        if (given := getattr(transition, name)) != usual:
            add(owner, name, value=given)
    # As <arc> elements, these would pass for input arcs in a tool that does not know them.
    for place, weight in transition.inhibitors.items():
        add(owner, "inhibitor", place=place, weight=weight)
    for place in transition.resets:
        add(owner, "reset", place=place)
    for place, formula in transition.assign.items():
        add(owner, "assign", place=place, value=formula)
    for case in transition.cases:
        element = add(owner, "case", probability=case.probability, name=case.name)
        _write_by_place(element, "output", "weight", case.outputs)
        _write_by_place(element, "assign", "value", case.assign)


def _write_by_place(parent: Element, tag: str, key: str, values: Mapping[str, Expression]) -> None:
    for place, formula in values.items():
        SubElement(parent, tag, {"place": place, key: str(formula)})
