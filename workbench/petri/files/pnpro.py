"""GreatSPN's project files."""

from __future__ import annotations

import math
import re
import warnings
from typing import Any

from workbench.core.errors import InputError, WorkbenchWarning, raise_faults
from workbench.core.expressions import Expression, Number, Operation
from workbench.core.files import XmlNode
from workbench.petri.delays import Fixed, Immediate, Rate
from workbench.petri.elements import Place, Position
from workbench.petri.files import greatspn
from workbench.petri.files.draft import (
    REDRAW,
    Draft,
    Sketch,
    attribute,
    check_distinct,
    point,
)

_PIXELS_A_UNIT = 24
# A node's x and y are its corner; these are half of its width. Every node is two units high.
_HALF_WIDTHS = {"place": 1.0, "EXP": 0.45, "GEN": 0.45, "IMM": 0.15}
_ATTRIBUTES = {
    "place": {"name", "marking", "domain", "type"},
    "transition": {"name", "type", "delay", "weight", "priority", "nservers", "guard"},
    "arc": {"head", "tail", "kind", "type", "mult"},
}
_COSMETIC = re.compile(
    r"(.*-)?[xyk]|magnets|.*-magnet|rotation|broken|superposition-tags|alt-name.*|.*partition"
)
_COUNTS = ("marking", "mult", "priority", "nservers")
_ARC_KINDS = {"INPUT": "normal", "OUTPUT": "normal", "INHIBITOR": "inhibitor"}
_FIXED_DELAY = re.compile(r"\s*(?:I|DiracDelta)\s*\[(.*)\]\s*")
_NAMES_SHOWN = 8
_ONE_SERVER = (
    "The rate of {} depends on the marking and has no nservers. It gets one server, as in "
    "GreatSPN's solvers, although the format's default is infinite. To settle it, write "
    'nservers="1", or nservers="Infinite" to multiply it by the enabling degree.'
)
_OWN_SERVERS = (
    "The rate of {} is a formula, and is multiplied by the busy servers as the file says. "
    "GreatSPN's solvers give a formula one server, and may then differ. For their reading, write "
    'nservers="1".'
)


def name_of(net: XmlNode) -> str:
    """The name of a <gspn> page."""
    return net.attrib.get("name", "")


def read(draft: Draft, project: XmlNode) -> None:
    """Fill the draft from its <gspn> page."""
    draft.allow(draft.node, ("nodes", "edges"))
    pages = {page.tag for page in project.children} - {"gspn", "measures", "resource-list"}
    if pages:
        draft.notes.append(f"The project's other pages are not read: {', '.join(sorted(pages))}.")
    nodes = _content(draft, "nodes", ("place", "transition", "constant", "template", "text-box"))
    check_distinct([node for node in nodes if node.tag != "text-box"], "name")
    _read_constants(draft, project, nodes)
    names = [node.attrib["name"] for node in nodes if node.tag == "place"]
    draft.name_places({name: name for name in names})
    readers = {"place": _read_place, "transition": _read_transition, "arc": _read_arc}
    for node in [*nodes, *_content(draft, "edges", ("arc",))]:
        if node.tag in readers:
            _check_attributes(draft, node)
            with draft.at(node):
                readers[node.tag](draft, node)
    _flag_formula_rates(draft)


def _content(draft: Draft, section: str, tags: tuple[str, ...]) -> list[XmlNode]:
    sections = draft.node.findall(section)
    for node in sections:
        draft.allow(node, tags)
    return [child for node in sections for child in node.children if child.tag in tags]


def _check_attributes(draft: Draft, node: XmlNode) -> None:
    draft.allow(node, ("point",) if node.tag == "arc" else ())
    draft.faults += [
        node.fault(f"The attribute {name!r} of <{node.tag}> is not supported", REDRAW)
        for name, value in node.attrib.items()
        if value and name not in _ATTRIBUTES[node.tag] and not _COSMETIC.fullmatch(name)
    ]


def _read_constants(draft: Draft, project: XmlNode, nodes: list[XmlNode]) -> None:
    definitions = []
    for node in nodes:
        if node.tag not in ("constant", "template"):
            continue
        with draft.at(node):
            name = node.attrib["name"]
            if name in draft.given:
                text = "0"
            elif node.tag == "constant":
                text = attribute(node, "value")
            else:
                text = _saved_binding(draft, project, node)
            whole = "INTEGER" in (node.attrib.get("consttype"), node.attrib.get("type"))
            definitions.append((node, name, greatspn.formula(text, whole=whole), whole))
    raise_faults(draft.faults)
    draft.define(definitions)


def _saved_binding(draft: Draft, project: XmlNode, template: XmlNode) -> str:
    """The value that the editor last gave a parameter, if the file leaves no doubt."""
    name = template.attrib["name"]
    values = {template.attrib.get("last-binding", "").strip()} | {
        assignment.attrib.get("single-val", "").strip()
        for page in project.findall("measures")
        if page.attrib.get("gspn-name") == draft.title
        for group in page.findall("assignments")
        for assignment in group.children
        if assignment.attrib.get("varname") == name
    }
    saved = sorted(values - {""})
    if len(saved) != 1:
        found = f"several saved values, {' and '.join(saved)}" if saved else "no value"
        raise InputError(f"Parameter {name!r} has {found}. Set it in `constants`, as {name}=3.")
    draft.notes.append(f"Parameter {name} = {saved[0]} is the value last saved in the file.")
    return saved[0]


def _formula(draft: Draft, node: XmlNode, name: str, default: str) -> Expression:
    text = node.attrib.get(name, "").strip() or default
    if node.tag != "transition" and re.search(r"<[\w\s,+-]*>", text):
        raise InputError(f"The coloured {name} {text!r} is not supported. Unfold the net first.")
    if name == "guard" and "/" in text:
        draft.notes.append(
            f"The guard {text!r} divides exactly, where GreatSPN would round a quotient of "
            "integers down. Write Floor[...] if that is meant."
        )
    return draft.expression(greatspn.formula(text, whole=name in _COUNTS))


def _centre(node: XmlNode, shape: str) -> Position | None:
    if (corner := point(node)) is None:
        return None
    return _PIXELS_A_UNIT * (corner[0] + _HALF_WIDTHS[shape]), _PIXELS_A_UNIT * (corner[1] + 1)


def _read_place(draft: Draft, node: XmlNode) -> None:
    name = node.attrib["name"]
    if domain := node.attrib.get("domain", "").strip():
        raise InputError(
            f"Place {name!r} has the colour domain {domain!r}, and coloured nets are not "
            "supported. Unfold the net first."
        )
    if (kind := node.attrib.get("type", "DISCRETE")).upper() != "DISCRETE":
        raise InputError(f"Place {name!r} is of type {kind}, which is not supported. {REDRAW}")
    tokens = _formula(draft, node, "marking", "0")
    draft.add_place(node, Place(name, tokens, position=_centre(node, "place")))


def _read_transition(draft: Draft, node: XmlNode) -> None:
    name = node.attrib["name"]
    sketch = draft.sketches[name] = Sketch(node, name)
    kind = attribute(node, "type").upper().replace("DET", "GEN")
    if kind not in _HALF_WIDTHS:
        raise InputError(f"Transition {name!r} is of type {kind}, which is not supported. {REDRAW}")
    guard = _formula(draft, node, "guard", "True")
    sketch.options |= _timing(draft, node, kind)
    sketch.options |= {"guard": None if guard == Number(1) else guard}
    sketch.options |= {"position": _centre(node, kind)}


def _timing(draft: Draft, node: XmlNode, kind: str) -> dict[str, Any]:
    name, text = node.attrib["name"], node.attrib.get("delay", "")
    if kind == "IMM":
        weight = _formula(draft, node, "weight", "1")
        return {"delay": Immediate(weight, _whole(draft, node, "priority"))}
    servers = node.attrib.get("nservers", "").strip().casefold()
    unlimited = servers in ("", "infinite", "inf")
    if fixed := _FIXED_DELAY.fullmatch(text):
        draft.notes.append("A fixed delay has one server, and starts afresh after a disabling.")
        delay = Fixed(draft.expression(greatspn.formula(fixed[1])), _whole(draft, node, "priority"))
        return {"delay": delay, "servers": 1 if unlimited else _whole(draft, node, "nservers")}
    if kind == "GEN":
        raise InputError(
            f"The delay {text!r} of transition {name!r} is not supported. Of general delays, "
            "only fixed ones such as I[6.0] are read."
        )
    rate = _formula(draft, node, "delay", "1")
    count = math.inf if unlimited else _whole(draft, node, "nservers")
    if not servers and not rate.names <= set(draft.constants):
        count = 1  # The formula is the whole rate, as for GreatSPN's solvers.
    return {"delay": Rate(rate), "servers": count}


def _flag_formula_rates(draft: Draft) -> None:
    """GreatSPN disagrees with itself on a rate that is a formula, so no reading may be silent.

    Its editor shows the servers of the file, infinite by default, but hands its solvers one.
    """
    readings: dict[str, list[str]] = {_ONE_SERVER: [], _OWN_SERVERS: []}
    for name, sketch in draft.sketches.items():
        options, given = sketch.options, sketch.node.attrib
        if not (isinstance(options.get("delay"), Rate) and options.get("inputs")):
            continue
        if options["servers"] == 1 and not given.get("nservers", "").strip():
            readings[_ONE_SERVER].append(repr(name))
        elif options["servers"] > 1 and _is_formula(draft, given.get("delay", "").strip() or "1"):
            readings[_OWN_SERVERS].append(repr(name))
    for reading, names in readings.items():
        if names:
            more = f" and {len(names) - _NAMES_SHOWN:,} more" * (len(names) > _NAMES_SHOWN)
            draft.notes.append(reading.format(", ".join(names[:_NAMES_SHOWN]) + more))
            warnings.warn(f"{draft.node.file}: {draft.notes[-1]}", WorkbenchWarning, stacklevel=4)


def _is_formula(draft: Draft, text: str) -> bool:
    rate = greatspn.formula(text)
    return isinstance(rate, Operation) or not rate.names.isdisjoint(draft.place_names)


def _whole(draft: Draft, node: XmlNode, name: str) -> int:
    formula = _formula(draft, node, name, "1")
    value = formula.evaluate(draft.constants)
    if not value.is_integer():
        raise InputError(f"The {name} is {value:g}. Give a whole number.")
    if formula.names:
        draft.notes.append(
            f"The {name} of {node.attrib['name']!r}, {formula}, is fixed at {value:g} on reading."
        )
    return int(value)


def _read_arc(draft: Draft, node: XmlNode) -> None:
    kind = (node.attrib.get("kind") or attribute(node, "type")).upper()
    if kind not in _ARC_KINDS:
        raise InputError(f"An arc of kind {kind} is not supported. {REDRAW}")
    tail, head = attribute(node, "tail"), attribute(node, "head")
    if tail in (draft.place_names if kind == "OUTPUT" else draft.sketches):
        raise InputError(f"An {kind} arc cannot start at {tail!r}. Swap its ends, or its kind.")
    bends = [
        (_PIXELS_A_UNIT * bend[0], _PIXELS_A_UNIT * bend[1])
        for bend in map(point, node.findall("point"))
        if bend
    ]
    draft.connect(_ARC_KINDS[kind], tail, head, _formula(draft, node, "mult", "1"), bends)
