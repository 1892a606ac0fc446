"""Opening a net's file, whichever tool saved it."""

from __future__ import annotations

import re
from collections.abc import Mapping

from workbench.core.checks import check_number
from workbench.core.errors import InputError, LimitError, nearest
from workbench.core.expressions import to_float
from workbench.core.files import XmlNode, read_xml
from workbench.core.files.disk import PathLike
from workbench.petri.files import pnml, pnpro
from workbench.petri.files.draft import Draft
from workbench.petri.net import Net

# The root element of each format: the element that holds a net, how to name it and to read it.
_FORMATS = {
    "pnml": ("net", pnml.name_of, pnml.read),
    "project": ("gspn", pnpro.name_of, pnpro.read),
}
_SEPARATOR = re.compile(r"[,;]|(?<=\d)\s+(?=[^\W\d]\w*\s*=)")


def load(
    source: PathLike,
    *,
    constants: Mapping[str, float] | str | None = None,
    name: str | None = None,
) -> Net:
    """Read a net from a PNML or PNPRO file. The content decides the format, not the suffix.

    The transitions of standard PNML have no timing, so they are ``Untimed``. What the reader
    assumed or passed over is listed in the net's ``notes``.

    Args:
        source: The file.
        constants: Values that replace the file's own, as a dict or as text like ``"K=5,N=3"``.
        name: Which net to read, if the file holds several.

    Raises:
        InputError: With the line of every fault, and the name of everything not supported.

    >>> from workbench import data_path
    >>> load(data_path("nets") / "pump_station.pnml", constants="pumps=4").initial_marking["ready"]
    4
    """
    given = _given_constants(constants)
    root = read_xml(source)
    if root.tag not in _FORMATS:
        problem = f"The root element is <{root.tag}>, so this is neither PNML nor PNPRO"
        raise InputError(root.fault(problem, "Export the net in one of those formats."))
    tag, name_of, read = _FORMATS[root.tag]
    nets = [(name_of(node), node) for node in root.findall(tag)]
    if not nets:
        raise InputError(root.fault(f"The file has no <{tag}> element", "Save it with a net."))
    title, node = _choose(root, nets, name)
    draft = Draft(node, title, given)
    try:
        read(draft, root)
        return draft.finish()
    except RecursionError:
        raise LimitError(f"{root.file} is nested too deep for Python. Simplify it.") from None


def _choose(
    root: XmlNode, nets: list[tuple[str, XmlNode]], name: str | None
) -> tuple[str, XmlNode]:
    titles = [title for title, _ in nets]
    chosen = [net for net in nets if name in (None, net[0], net[1].attrib.get("id"))]
    if not chosen:
        raise InputError(root.fault(f"The file has no net {name!r}", nearest(name, titles)))
    if len(chosen) > 1:
        problem = f"The file holds several nets: {', '.join(titles)}"
        raise InputError(root.fault(problem, "Choose one by `name` (in a report, `net_name`)."))
    return chosen[0]


def _given_constants(constants: Mapping[str, float] | str | None) -> dict[str, float]:
    if isinstance(constants, str):
        constants = _parse_constants(constants)
    if constants is not None and not isinstance(constants, Mapping):
        raise InputError(f"The constants are {constants!r}. Give a dict, or text like 'K=5,N=3'.")
    return {
        name: check_number(f"constant {name!r}", value) for name, value in (constants or {}).items()
    }


def _parse_constants(text: str) -> dict[str, float]:
    values: dict[str, float] = {}
    for part in filter(None, map(str.strip, _SEPARATOR.split(text))):
        name, _, number = map(str.strip, part.partition("="))
        if name in values:
            raise InputError(f"The constants {text!r} give {name!r} twice. Give it once.")
        try:
            values[name] = to_float(number)
        except ValueError:
            raise InputError(
                f"In the constants {text!r}, {part!r} is not a name and a number. "
                "Write them like K=5,rate=0.25, with a decimal point."
            ) from None
    return values
