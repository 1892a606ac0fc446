"""A route as people write it in one cell: `T1 > P1 > LA1`, `T1, P1, LA1` or `T-1-P-1-LA-1`."""

import re

from workbench.core.errors import InputError
from workbench.routing.topology import Topology

# The plainest first. The last serves a mixture, or a list pasted from a program.
_SEPARATORS = (
    r"\s(?:[-=]{0,2}>|→)\s",
    r"[-=]{0,2}>|→",
    ";",
    ",",
    r"\|",
    r"\s[-–—]\s",
    r"\s+",
    "[-–—]",
    "/",
    r"""[\s\[\]()'"=>→;,|/–—-]""",
)
_PIECES_PER_NAME = 8


def read_route(text: str, topology: Topology) -> tuple[str, ...]:
    """The pipes that a cell names; failing that, the split with the most known names.

    Names may hold the sign that parts them. Raises InputError if that leaves two readings.
    """
    nearest: tuple[str, ...] = (text,)
    most = 0
    for separator in _SEPARATORS:
        pieces = re.split(f"({separator})", text)
        readings = sorted(map(topology.name_pipes, _readings(pieces, topology)))
        if len(readings) > 1:
            first, second = (" > ".join(reading) for reading in readings[:2])
            raise InputError(f"This may mean {first} or {second}. Put ' > ' between the pipes.")
        if readings:
            return readings[0]
        parts = [piece.strip() for piece in pieces[::2] if piece.strip()]
        if (known := sum(topology.find_pipe(part) is not None for part in parts)) > most:
            nearest, most = tuple(parts), known
    return nearest


def _readings(pieces: list[str], topology: Topology) -> list[tuple[int, ...]]:
    """Up to two ways to join pieces into known pipes. Every other piece is a separator."""
    ways: dict[int, set[tuple[int, ...]]] = {0: {()}}
    for start in range(0, len(pieces), 2):
        before = sorted(ways.pop(start, ()))[:2]
        if not pieces[start].strip():
            ways.setdefault(start + 2, set()).update(before)
        for end in range(start, min(start + 2 * _PIECES_PER_NAME, len(pieces)), 2):
            name = "".join(pieces[start : end + 1])
            if before and (pipe := topology.find_pipe(name)) is not None:
                ways.setdefault(end + 2, set()).update((*way, pipe) for way in before)
    return [way for way in ways.get(len(pieces) + 1, ()) if len(way) > 1]
