"""Writing a net as standard PNML, with our extension for the rest."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from workbench.core.errors import InputError
from workbench.core.expressions import Expression, Number
from workbench.core.files import write_text
from workbench.core.files.disk import PathLike, as_path
from workbench.petri.elements import Place, Position
from workbench.petri.files import extension
from workbench.petri.net import Net
from workbench.petri.quantities import value_of

_GRAMMAR = "http://www.pnml.org/version-2009/grammar"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def save(net: Net, path: PathLike, *, overwrite: bool = False) -> Path:
    """Write a net as PNML, from which ``load`` reads it back whole.

    Other tools see the places, tokens, transitions and ordinary arcs. Timing, inhibitor and reset
    arcs, guards, assignments, cases and constants are in ``<toolspecific>`` elements.

    Raises:
        InputError: If the file exists and ``overwrite`` is not set.
    """
    if not isinstance(net, Net):
        raise InputError(f"Only a net can be saved, not {net!r}. Write save(net, path).")
    if as_path(path).suffix.casefold() == ".pnpro":
        raise InputError("Nets are written as PNML only. End the file's name in .pnml.")
    root = Element("pnml", xmlns=f"{_GRAMMAR}/pnml")
    _write_net(SubElement(root, "net", id="net", type=f"{_GRAMMAR}/ptnet"), net)
    indent(root)
    text = tostring(root, encoding="unicode")
    if sign := _NOT_XML.search(text):
        raise InputError(f"A name holds {sign[0]!r}, which XML cannot store. Rename it.")
    return write_text(path, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n', overwrite)


def _write_net(element: Element, net: Net) -> None:
    _write_name(element, net.name)
    for name, value in net.constants.items():
        extension.add(element, "constant", name=name, value=Number(value))
    for note in net.notes:
        extension.add(element, "note", text=note)
    page = SubElement(element, "page", id="page")
    ids = {place.name: f"p{index}" for index, place in enumerate(net.places)}
    for place in net.places:
        _write_place(SubElement(page, "place", id=ids[place.name]), place, net)
    for index, transition in enumerate(net.transitions):
        node = SubElement(page, "transition", id=f"t{index}")
        _write_name(node, transition.name)
        _write_points(node, [transition.position] if transition.position else [])
        extension.write_transition(node, transition)
    for (source, target), points in _write_arcs(page, net, ids).items():
        _write_positions(extension.add(element, "bend", source=source, target=target), points)


def _write_place(node: Element, place: Place, net: Net) -> None:
    _write_name(node, place.name)
    _write_points(node, [place.position] if place.position else [])
    if tokens := round(value_of(place.tokens, net.constants)):
        _write_label(node, "initialMarking", str(tokens))
    if place.tokens != Number(tokens):
        extension.add(node, "tokens", value=place.tokens)
    if place.capacity is not None:
        extension.add(node, "capacity", value=place.capacity)


def _write_arcs(
    page: Element, net: Net, ids: dict[str, str]
) -> dict[tuple[str, str], tuple[Position, ...]]:
    """Write the input and output arcs, and return the bends that belong to other arcs."""
    bends = dict(net.bends)
    for index, transition in enumerate(net.transitions):
        key, name = f"t{index}", transition.name
        arcs = [(ids[p], key, (p, name), weight) for p, weight in transition.inputs.items()]
        arcs += [(key, ids[p], (name, p), weight) for p, weight in transition.outputs.items()]
        for source, target, ends, weight in arcs:
            node = SubElement(page, "arc", id=f"{source}-{target}", source=source, target=target)
            _write_points(node, bends.pop(ends, ()))
            _write_weight(node, weight, net)
    return bends


def _write_weight(node: Element, weight: Expression, net: Net) -> None:
    constant = weight.names <= set(net.constants)
    count = round(value_of(weight, net.constants)) if constant else 0
    if count > 1:
        _write_label(node, "inscription", str(count))
    if not count or weight != Number(count):
        extension.add(node, "weight", value=weight)


def _write_name(node: Element, name: str) -> None:
    _write_label(node, "name", name)
    # XML text loses the space at its ends and its carriage returns; an attribute does not.
    if name.strip() and (name != name.strip() or "\r" in name):
        extension.add(node, "name", value=name)


def _write_label(node: Element, tag: str, text: str) -> None:
    SubElement(SubElement(node, tag), "text").text = text


def _write_points(node: Element, points: Iterable[Position]) -> None:
    if listed := list(points):
        _write_positions(SubElement(node, "graphics"), listed)


def _write_positions(parent: Element, points: Iterable[Position]) -> None:
    for x, y in points:
        SubElement(parent, "position", x=str(Number(x)), y=str(Number(y)))
