"""PNML: the standard's place/transition nets, PIPE's stochastic nets, and our own."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from workbench.core.checks import check_integer
from workbench.core.errors import InputError, raise_faults
from workbench.core.expressions import Expression, Name, Number
from workbench.core.files import XmlNode
from workbench.petri.delays import Immediate, Rate, Untimed
from workbench.petri.elements import Place, Position
from workbench.petri.files import extension
from workbench.petri.files.draft import (
    REDRAW,
    Draft,
    Sketch,
    attribute,
    check_distinct,
    number,
    point,
)

_COMMON = ("name", "graphics", "toolspecific")
_REFERENCES = ("referencePlace", "referenceTransition")
_REMARKS = {
    "labels": "text labels",
    "stategroup": "state groups",
    "finalmarkings": "final markings",
}
_ON_A_PAGE = (
    *("page", "place", "transition", "arc", "definition", "token", "tokenclass"),
    *_REFERENCES,
    *_REMARKS,
)
_LABELS = {
    "net": _ON_A_PAGE,
    "page": _ON_A_PAGE,
    "place": ("initialMarking", "capacity", "tagged"),
    "transition": (
        *("orientation", "rate", "timed", "infiniteServer", "priority", "parameter", "tagged"),
    ),
    "arc": ("inscription", "arcpath", "type", "arctype", "tagged"),
}
_ARC_KINDS = {
    "normal": "normal",
    "regular": "normal",
    "inhibitor": "inhibitor",
    "inhibition": "inhibitor",
    "reset": "reset",
    "read": "read",
    "test": "read",
}
_HIGH_LEVEL = re.compile(r"symmetric|highlevel|hlpn|hlcore|colou?r", re.IGNORECASE)
_COLOURED = re.compile(r"([^\W\d][\w ]*),(.*)", re.DOTALL)
_PARAMETERS = {"rate": "rateDefinition", "initialMarking": "markingDefinition"}
# Attributes in which some tools put what would change the net's behaviour.
_MEANINGFUL = (
    *("weight", "inscription", "initialmarking", "marking", "tokens", "capacity"),
    *("guard", "rate", "delay", "priority"),
)
# PIPE gives a node's corner but an arc's true points.
_PIPE_CENTRE = 12


def name_of(net: XmlNode) -> str:
    """The name of a <net>, or failing that its id."""
    named = net.find("name") is not None
    return extension.value(net, "name") or _label(net, "name") or ("" if named else _id(net))


def read(draft: Draft, root: XmlNode) -> None:
    """Fill the draft from its <net>, with all its pages."""
    draft.allow(root, ("net", "toolspecific"))
    if _HIGH_LEVEL.search(kind := draft.node.attrib.get("type", "")):
        problem = f"High-level (coloured) nets are not supported, and this is of type {kind}"
        raise InputError(draft.node.fault(problem, "Unfold it to a place/transition net."))
    nodes = list(_walk(draft, draft.node))
    places, transitions, arcs = (_tagged(nodes, tag) for tag in ("place", "transition", "arc"))
    references = _tagged(nodes, *_REFERENCES)
    check_distinct([*places, *transitions, *references], "id")
    _read_declarations(draft, nodes)
    draft.name_places(_names(draft, places))
    names = _names(draft, transitions)
    colours: set[str] = set()
    for node in places:
        with draft.at(node):
            _read_place(draft, node, colours)
    for node in transitions:
        sketch = draft.sketches[_id(node)] = Sketch(node, names[_id(node)])
        with draft.at(node):
            _read_transition(draft, sketch)
    originals = _originals(references)
    for node in arcs:
        with draft.at(node):
            _read_arc(draft, node, originals, colours)
    if len(colours) > 1:
        problem = f"Tokens of several colours are not supported: {', '.join(sorted(colours))}"
        draft.faults.append(draft.node.fault(problem, "Unfold the net to one colour."))


def _id(node: XmlNode) -> str:
    return node.attrib.get("id", "")


def _tagged(nodes: list[XmlNode], *tags: str) -> list[XmlNode]:
    return [node for node in nodes if node.tag in tags]


def _walk(draft: Draft, node: XmlNode) -> Iterator[XmlNode]:
    """Yield the nodes of every page, and refuse or note what will not be read."""
    yield node
    if node.tag in _REMARKS:
        draft.notes.append(f"The file's {_REMARKS[node.tag]} have no effect on the net.")
    if node.tag not in _LABELS:
        return
    draft.allow(node, (*_COMMON, *_LABELS[node.tag]))
    extension.check(draft, node)
    with draft.at(node):
        _check_extras(node)
    for block in node.findall("toolspecific"):
        tool = block.attrib.get("tool", "")
        if tool != extension.TOOL and not set(_PARAMETERS.values()) & set(block.attrib):
            draft.notes.append(
                f"The tool-specific data of {tool!r} are not read, nor any timing held in them."
            )
    for child in node.children:
        if child.tag in _ON_A_PAGE:
            yield from _walk(draft, child)


def _check_extras(node: XmlNode) -> None:
    if _flag(node, "tagged"):
        raise InputError(f"A tagged {node.tag} is not supported. {REDRAW}")
    for name, value in node.attrib.items():
        if value.strip() and name.casefold() in _MEANINGFUL:
            raise InputError(
                f"The attribute {name!r} of <{node.tag}> is not supported. Give it as a label, "
                "such as <initialMarking> or <inscription>, or remove it."
            )


def _linked(draft: Draft, node: XmlNode, tag: str, plain: Expression) -> Expression:
    """The parameter to which PIPE ties a label. The label itself only repeats its value."""
    for block in node.findall("toolspecific"):
        if name := block.attrib.get(_PARAMETERS[tag]):
            return draft.expression(Name(name))
    return plain


def _label(node: XmlNode, tag: str) -> str:
    """A label's text, which the standard keeps in <text> and PIPE in <value>."""
    labels = node.findall(tag)
    if len(labels) > 1:
        raise InputError(labels[1].fault(f"<{tag}> is given twice", "Keep one."))
    if not labels:
        return ""
    holder = labels[0].find("text") or labels[0].find("value")
    if holder is None and (unread := [c for c in labels[0].children if c.tag not in _COMMON]):
        raise InputError(
            labels[0].fault(f"A <{unread[0].tag}> in <{tag}> is not supported", REDRAW)
        )
    return holder.text if holder else labels[0].attrib.get("value", labels[0].text)


def _flag(node: XmlNode, tag: str) -> bool | None:
    text = _label(node, tag).casefold()
    if text not in ("", "true", "false"):
        raise InputError(f"<{tag}> is {text!r}. Write true or false.")
    return text == "true" if text else None


def _read_declarations(draft: Draft, nodes: list[XmlNode]) -> None:
    definitions = [
        (node, attribute(node, "name"), attribute(node, "value"), False)
        for node in extension.elements(draft.node, "constant")
    ]
    for node in _tagged(nodes, "definition"):
        name = node.attrib.get("name") or attribute(node, "id")
        whole = node.attrib.get("defType") == "int"
        definitions.append((node, name, attribute(node, "expression"), whole))
    draft.define(definitions)
    draft.notes += [attribute(note, "text") for note in extension.elements(draft.node, "note")]
    for node in extension.elements(draft.node, "bend"):
        arc = attribute(node, "source"), attribute(node, "target")
        draft.bends[arc] = tuple(filter(None, map(point, node.children)))


def _names(draft: Draft, nodes: list[XmlNode]) -> dict[str, str]:
    """The name of each id. Nodes may share a label, but a condition must tell them apart."""
    labels = {
        _id(node): extension.value(node, "name") or _label(node, "name") or _id(node)
        for node in nodes
    }
    uses = Counter(labels.values())
    names = dict(labels)
    for key, label in labels.items():
        if uses[label] > 1:
            names[key] = key if key not in uses or key == label else f"{label}_{key}"
            draft.notes.append(f"Several {nodes[0].tag}s are labelled {label!r}, so they go by id.")
    return names


def _position(node: XmlNode) -> Position | None:
    graphics = node.find("graphics")
    return point(graphics.find("position")) if graphics else None


def _count(draft: Draft, node: XmlNode, tag: str, usual: int, colours: set[str]) -> Expression:
    """A marking or an arc's weight, which PIPE writes after its colour: "Default,1"."""
    text = _label(node, tag)
    if not _COLOURED.fullmatch(text):
        return draft.expression(text or str(usual))
    parts = re.split(r",(?![^(]*\))", text)
    if len(parts) % 2:
        raise InputError(f"<{tag}> is {text!r}. Write a colour and a count, as in Default,1.")
    counts = zip(map(str.strip, parts[::2]), map(draft.expression, parts[1::2]), strict=True)
    used = [(colour, count) for colour, count in counts if count != Number(0)]
    if len(used) > len(dict(used)):
        raise InputError(f"<{tag}> is {text!r}. Name each colour once.")
    colours.update(dict(used))
    return used[0][1] if used else Number(0)


def _read_place(draft: Draft, node: XmlNode, colours: set[str]) -> None:
    tokens = _count(draft, node, "initialMarking", 0, colours)
    tokens = _linked(draft, node, "initialMarking", tokens)
    if formula := extension.value(node, "tokens"):
        tokens = _overriding(draft, node, "initialMarking", tokens, formula)
    capacity: Expression | None = draft.expression(_label(node, "capacity") or "0")
    if formula := extension.value(node, "capacity"):
        capacity = draft.expression(formula)
    elif capacity == Number(0):  # PIPE's word for no limit.
        capacity = None
    name = draft.place_names[_id(node)]
    draft.add_place(node, Place(name, tokens, capacity=capacity, position=_position(node)))


def _overriding(draft: Draft, node: XmlNode, tag: str, plain: Expression, text: str) -> Expression:
    """Our formula for a standard label, unless an edit to the label would be lost."""
    formula = draft.expression(text)
    comparable = formula.names <= set(draft.constants) and not formula.names & set(draft.given)
    if _label(node, tag) and comparable:
        stated, computed = (one.evaluate(draft.constants) for one in (plain, formula))
        if not math.isclose(stated, computed):
            raise InputError(
                f"<{tag}> is {stated:g}, but the formula {text!r} beside it gives {computed:g}. "
                "Make them agree, or remove one."
            )
    return formula


def _read_transition(draft: Draft, sketch: Sketch) -> None:
    node = sketch.node
    timing = _pipe_timing(draft, node)
    if (delay := extension.read_delay(draft, node)) is not None:
        if timing:
            raise InputError("The transition has both PIPE's timing and a delay. Keep one.")
        timing = {"delay": delay}
    sketch.options |= {"delay": Untimed(), "position": _position(node), **timing}
    extension.read_rules(draft, sketch)


def _pipe_timing(draft: Draft, node: XmlNode) -> dict[str, Any]:
    timed, rate = _flag(node, "timed"), _label(node, "parameter") or _label(node, "rate")
    if timed is None and not rate:
        if _label(node, "priority"):
            raise InputError("The transition has a <priority> but no <timed>. Add <timed>.")
        return {}
    if timed is None:
        raise InputError(
            "The transition has a <rate> but no <timed>, so it may be a rate or a weight. "
            "Add <timed><value>true</value></timed> for a rate."
        )
    formula = _linked(draft, node, "rate", draft.expression(rate or "1"))
    if not timed:
        priority = number(node, "priority", _label(node, "priority") or "1")
        return {"delay": Immediate(formula, check_integer("priority", priority))}
    if not rate:
        raise InputError("The transition is timed but has no <rate>. Add one.")
    servers = math.inf if _flag(node, "infiniteServer") else 1
    return {"delay": Rate(formula), "servers": servers}


def _originals(references: list[XmlNode]) -> dict[str, str]:
    """The node for which each reference node stands, perhaps through other references."""
    targets = {_id(node): attribute(node, "ref") for node in references}
    originals: dict[str, str] = {}
    faults = []
    for node in references:
        key, seen = _id(node), set()
        while key in targets and key not in seen:
            seen.add(key)
            key = originals.get(key, targets[key])
        if key in targets:
            faults.append(node.fault("This reference leads in a circle", "Point it at a node."))
        originals[_id(node)] = key
    raise_faults(faults)
    return originals


def _read_arc(draft: Draft, node: XmlNode, originals: Mapping[str, str], colours: set[str]) -> None:
    kind = _label(node, "type") or _label(node, "arctype") or node.attrib.get("type", "normal")
    if kind.casefold() not in _ARC_KINDS:
        raise InputError(f"An arc of type {kind!r} is not supported. {REDRAW}")
    weight = _count(draft, node, "inscription", 1, colours)
    if formula := extension.value(node, "weight"):
        weight = _overriding(draft, node, "inscription", weight, formula)
    source, target = attribute(node, "source"), attribute(node, "target")
    ends = originals.get(source, source), originals.get(target, target)
    draft.connect(_ARC_KINDS[kind.casefold()], *ends, weight, _bends(node))


def _bends(arc: XmlNode) -> list[Position]:
    if path := arc.findall("arcpath"):
        return [
            (x - _PIPE_CENTRE, y - _PIPE_CENTRE) for x, y in filter(None, map(point, path[1:-1]))
        ]
    graphics = arc.find("graphics")
    return list(filter(None, map(point, graphics.findall("position")))) if graphics else []
