"""The symbols of a fault tree, after IEC 61025. Each gate also carries its name in letters."""

from workbench.reliability.fault_trees.model import Gate
from workbench.views.svg import Drawing
from workbench.views.theme import PAPER

GATE_HEIGHT = 36
BASIC, REPEATED, GATE = "#E3F0F9", "#FCEFD0", "#EEF1F4"


def gate_symbol(canvas: Drawing, x: float, y: float, gate: Gate) -> None:
    """The gate's symbol, hanging from (x, y)."""
    words = f"{gate.k}/{len(gate.inputs)}" if gate.kind == "atleast" else gate.kind.upper()
    if gate.kind == "and":
        outline = f"M{x - 19} {y + 36}v-17a19 19 0 0 1 38 0v17z"
    elif gate.kind == "not":
        outline = f"M{x - 23} {y + 36}l23 -29l23 29z"
        canvas.circle(x, y + 3.5, 3.5)
    else:
        outline = f"M{x - 19} {y + 36}q0 -26 19 -36q19 10 19 36q-19 -10 -38 0z"
    tooltip = f"At least {gate.k} of {len(gate.inputs)} occur" if gate.kind == "atleast" else words
    canvas.path(outline, [(x - 23, y), (x + 23, y + 36)], fill=PAPER, title=tooltip)
    if gate.kind == "xor":
        canvas.path(f"M{x - 19} {y + 40}q19 -10 38 0")
    level = {"and": 22, "not": 29}.get(gate.kind, 20)
    canvas.text(x, y + level, words, size=10 if len(words) < 5 else 8, bold=True, title=tooltip)


def house_symbol(canvas: Drawing, x: float, y: float, tooltip: str) -> None:
    """A house event around (x, y)."""
    canvas.path(f"M{x - 9} {y + 9}v-11l9 -8l9 8v11z", fill=PAPER, title=tooltip)


def transfer_symbol(canvas: Drawing, x: float, y: float, fill: str, tooltip: str) -> None:
    """A gate that is not drawn here, around (x, y)."""
    canvas.path(f"M{x - 11} {y + 9}l11 -19l11 19z", fill=fill, title=tooltip)
