"""How verdicts and series are told apart, by shape as well as by colour."""

from typing import Any, NamedTuple

from workbench.views.theme import BAD, COLOURS, GOOD, WARNING

_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "cross", "star")
PATTERNS = ("", "/", ".", "\\", "x", "-")


class Look(NamedTuple):
    """A verdict's colour and sign."""

    colour: str
    sign: str


LOOKS = {"acceptable": Look(GOOD, "✓"), "warning": Look(BAD, "▲"), "unknown": Look(WARNING, "?")}


def series(number: int) -> dict[str, Any]:
    """The line and markers of the series with that number."""
    colour = COLOURS[number % len(COLOURS)]
    return {
        "mode": "lines+markers",
        "line": {"color": colour, "dash": _DASHES[number % len(_DASHES)]},
        "marker": {"color": colour, "symbol": _SYMBOLS[number % len(_SYMBOLS)], "size": 7},
    }
