"""The picture of a fault tree. Gates are opened from the top down for as long as there is room."""

import textwrap
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from workbench.core.checks import check_integer
from workbench.core.display import render
from workbench.reliability.fault_trees.analysis import model_name
from workbench.reliability.fault_trees.model import BasicEvent, Event, Gate, HouseEvent, walk
from workbench.reliability.fault_trees.quantities import Quantity
from workbench.views.blocks.diagram import describe
from workbench.views.blocks.pieces import SOFT_INK
from workbench.views.fault_trees import symbols
from workbench.views.svg import Drawing, shorten
from workbench.views.tables import Html

_COLUMN, _BOX, _ROW = 160, 146, 32
_DEEPEST = 8
_MOST_ROWS = 10


@dataclass(eq=False)
class _Branch:
    """An opened gate. Its inputs that are not opened hang below it in one column."""

    gate: Gate
    depth: int
    closed: list[Event]
    opened: list["_Branch"] = field(default_factory=list)

    @property
    def columns(self) -> int:
        return bool(self.closed) + sum(branch.columns for branch in self.opened)


def draw(tree: Event, *, columns: int = 6) -> Html:
    """The tree, folded to this many columns. Display one of its `gates` to see what is folded."""
    columns = check_integer("columns", columns, at_least=1, at_most=200)
    return Html(_Picture(tree, columns).html(), repr(tree))


@render.register
def _(tree: Event) -> str:
    return draw(tree).html


class _Picture:
    def __init__(self, tree: Event, columns: int) -> None:
        self._tree = tree
        self._uses = Counter(each for event in walk(tree) for each in event.inputs)
        self._canvas = Drawing(f"Fault tree {tree.name or ''}".strip())
        self._opened: set[Event] = {tree}
        self._legend: dict[str, None] = {}
        self._bottom = 0.0
        if isinstance(tree, Gate):
            self._branch(self._unfold(tree, columns), 0, 0)
        else:
            self._leaf(tree, 0, 0)

    def html(self) -> str:
        for line, words in enumerate(self._legend):
            level = self._bottom + 26 + 15 * line
            self._canvas.text(0, level, words, anchor="start", size=11, fill=SOFT_INK)
        return self._canvas.html()

    def _unfold(self, top: Gate, columns: int) -> _Branch:
        queue, used = [_Branch(top, 1, list(top.inputs))], 1
        for branch in queue:
            for gate in list(branch.closed) if branch.depth < _DEEPEST else ():
                # Opening the last closed input frees the column that it stood in.
                extra = len(branch.closed) > 1
                if isinstance(gate, Gate) and gate not in self._opened and used + extra <= columns:
                    used += extra
                    # Only a gate with a name can be referred to from another place.
                    self._opened.update([gate] if gate.name else [])
                    branch.closed.remove(gate)
                    branch.opened.append(_Branch(gate, branch.depth + 1, list(gate.inputs)))
                    queue.append(branch.opened[-1])
        return queue[0]

    def _branch(self, branch: _Branch, left: float, top: float) -> None:
        canvas, centre = self._canvas, left + branch.columns * _COLUMN / 2
        y = self._caption(branch.gate, centre, top)
        passes_through = len(branch.gate.inputs) == 1 and branch.gate.kind != "not"
        rail = y + 14 + (0 if passes_through else symbols.GATE_HEIGHT + 6)
        canvas.line([(centre, y), (centre, rail)])
        if not passes_through:
            symbols.gate_symbol(canvas, centre, y + 8, branch.gate)
        drops = [centre]
        if branch.closed:
            drops.append(left + 10)
            self._leaves(branch.closed, left + 10, rail)
            left += _COLUMN
        for below in branch.opened:
            drops.append(left + below.columns * _COLUMN / 2)
            canvas.line([(drops[-1], rail), (drops[-1], rail + 10)])
            self._branch(below, left, rail + 10)
            left += below.columns * _COLUMN
        canvas.line([(min(drops), rail), (max(drops), rail)])

    def _caption(self, gate: Gate, x: float, top: float) -> float:
        """The box that names a gate. Gives the level of its lower edge."""
        if not gate.name and not gate.label:
            return top
        lines = textwrap.wrap(gate.label[:300], 24, max_lines=3, placeholder="…")
        height, tooltip = 24 + 12 * len(lines), _tooltip(gate)
        self._canvas.rect(
            x - _BOX / 2, top, _BOX, height, fill=symbols.GATE, radius=3, title=tooltip
        )
        self._canvas.text(
            x, top + 12, _middle_cut(gate.name or "", 21), size=11, bold=True, title=tooltip
        )
        for index, line in enumerate(lines):
            self._canvas.text(x, top + 26 + 12 * index, line, size=10, fill=SOFT_INK, title=tooltip)
        return top + height

    def _leaves(self, events: list[Event], x: float, rail: float) -> None:
        shown = events if len(events) <= _MOST_ROWS else events[: _MOST_ROWS - 1]
        y = rail - 10
        for event in shown:
            y += _ROW
            self._canvas.line([(x, y), (x + 16, y)])
            self._leaf(event, x + 18, y)
        if len(shown) < len(events):
            y += _ROW
            self._canvas.text(
                x + 8, y, f"and {len(events) - len(shown):,} more", anchor="start", size=11
            )
        self._canvas.line([(x, rail), (x, y)])
        self._bottom = max(self._bottom, y + 10)

    def _leaf(self, event: Event, x: float, y: float) -> None:
        name, tooltip = event.name or "", _tooltip(event)
        if isinstance(event, BasicEvent):
            repeated = self._uses[event] > 1
            if repeated:
                name = f"*{name}"
                self._legend["* one event that occurs under several gates"] = None
            fill = symbols.REPEATED if repeated else symbols.BASIC
            self._canvas.circle(x, y, 9, fill=fill, title=tooltip)
            detail = _probability(event)
        elif isinstance(event, HouseEvent):
            symbols.house_symbol(self._canvas, x, y, tooltip)
            detail = f"set to {str(event.state).lower()}"
        else:
            symbols.transfer_symbol(self._canvas, x, y, symbols.GATE, tooltip)
            name, detail = name or getattr(event, "kind", "").upper(), self._transfer(event)
        style: dict[str, Any] = {"anchor": "start", "title": tooltip}
        self._canvas.text(x + 15, y - 6, _middle_cut(name, 18), size=11, bold=True, **style)
        self._canvas.text(x + 15, y + 7, shorten(detail, 22), size=10, fill=SOFT_INK, **style)

    def _transfer(self, gate: Event) -> str:
        self._legend["△ a gate that is folded, or drawn elsewhere"] = None
        if gate in self._opened:
            return "drawn elsewhere"
        count = sum(isinstance(each, BasicEvent) for each in walk(gate))
        return f"{count:,} basic event" + "s" * (count != 1)


def _probability(event: BasicEvent) -> str:
    source = event.probability
    if source is None:
        return "no probability"
    if not isinstance(source, Quantity):
        words = describe(source)
    elif source.unnamed().operator == "float":
        words = f"q = {source.unnamed().number:.3g}"
    else:
        words = model_name(source)
    return f"{words}, CCF" if event.group else words


def _tooltip(event: Event) -> str:
    group = getattr(event, "group", None)
    parts = [event.name, event.label, group and f"in the common-cause group {group.name}"]
    return ": ".join(part for part in parts if part)


def _middle_cut(name: str, length: int) -> str:
    """Names of like items differ at their ends, so a long one loses its middle."""
    return name if len(name) <= length else f"{name[: length - 8]}…{name[-7:]}"
