"""The picture of a block diagram, folded until it can be read."""

import itertools
import re
from collections import Counter
from collections.abc import Hashable

from workbench.core.display import render
from workbench.core.laws import Exponential, Lognormal, Weibull
from workbench.reliability.blocks.model import (
    Block,
    Component,
    KOutOfN,
    Network,
    Series,
    Standby,
    walk,
)
from workbench.reliability.lifetimes import Fixed, Lifetime, SciPyLifetime
from workbench.views.blocks import pieces
from workbench.views.blocks.meshes import mesh
from workbench.views.blocks.pieces import Piece
from workbench.views.svg import Drawing

_PLAIN, _REPEATED, _FOLDED = "#E3F0F9", "#FCEFD0", "#EEF1F4"
_SHORTEST_FOLDED_RUN = 5
_MOST_MEMBERS = 12
_MOST_LINKS = 40
_MOST_BOXES = 120
_DEEPEST = 8
_KINDS = {"KOutOfN": "k out of n"}


@render.register
def _(system: Block) -> str:
    layout = _Layout(system)
    depth = next(d for d in range(_DEEPEST, -1, -1) if layout.boxes(system, d) <= _MOST_BOXES)
    whole = pieces.in_a_row([pieces.TERMINAL, layout.piece(system, depth), pieces.TERMINAL])
    canvas = Drawing(f"Block diagram {system.name or ''}".strip())
    whole.draw(canvas, 0, 0)
    if layout.shows_repeats:
        legend = "* one physical item, drawn in each place where it is used"
        canvas.text(0, whole.below + 16, legend, anchor="start", size=11, fill=pieces.SOFT_INK)
    return canvas.html()


def describe(lifetime: Lifetime) -> str:
    """A lifetime in a few characters."""
    match lifetime:
        case Exponential(rate):
            return f"λ = {rate:.3g}"
        case Weibull(shape, scale):
            return f"Weibull({shape:.3g}, {scale:.4g})"
        case Lognormal(mu, sigma):
            return f"Lognormal({mu:.3g}, {sigma:.3g})"
        case Fixed(failed, working):
            return f"q = {failed:.3g}" if failed <= working else f"R = {working:.3g}"
    return repr(lifetime) if isinstance(lifetime, SciPyLifetime) else "derived lifetime"


class _Layout:
    def __init__(self, system: Block) -> None:
        blocks = walk(system)
        uses = Counter(member for block in blocks for member in block.members)
        self._repeated = {block for block, count in uses.items() if count > 1}
        for block in reversed(blocks):
            if block in self._repeated:
                self._repeated.update(block.members)
        shapes: dict[Hashable, int] = {}
        self._shape: dict[Block, int] = {}
        for block in blocks:
            self._shape[block] = shapes.setdefault(self._signature(block), len(shapes))
        self._boxes: dict[tuple[Block, int], int] = {}
        self.shows_repeats = False

    def _signature(self, block: Block) -> Hashable:
        """Blocks are alike if they differ only in the numbers in their names and in their laws."""
        stem = re.sub(r"\d+", "", block.name or ""), block in self._repeated
        if isinstance(block, Component):
            return stem, type(block.lifetime)
        inside = tuple(self._shape[member] for member in block.members)
        return (
            stem,
            type(block).__name__,
            getattr(block, "k", 0),
            getattr(block, "ends", ()),
            inside,
        )

    def _shown(self, block: Block) -> list[Block | int]:
        """The members to draw, with the number of those left out in their place."""
        shown: list[Block | int] = []
        for _, members in itertools.groupby(block.members, self._shape.__getitem__):
            run = list(members)
            shown += run if len(run) < _SHORTEST_FOLDED_RUN else [run[0], len(run) - 2, run[-1]]
        if len(shown) <= _MOST_MEMBERS:
            return shown
        return [*block.members[:4], -(len(block.members) - 5), block.members[-1]]

    def boxes(self, block: Block, depth: int) -> int:
        if not self._is_open(block, depth):
            return 1
        if isinstance(block, Network):
            return len(block.members)
        if (block, depth) not in self._boxes:
            members = (each for each in self._shown(block) if isinstance(each, Block))
            self._boxes[block, depth] = sum(self.boxes(each, depth - 1) for each in members)
        return self._boxes[block, depth]

    def _is_open(self, block: Block, depth: int) -> bool:
        too_many = isinstance(block, Network) and len(block.members) > _MOST_LINKS
        return bool(block.members) and depth > 0 and not too_many

    def piece(self, block: Block, depth: int) -> Piece:
        if not self._is_open(block, depth):
            return self._box(block)
        if isinstance(block, Network):
            piece = mesh(block, [self._box(member) for member in block.members])
        else:
            piece = self._group(block, depth)
        if isinstance(block, Standby):
            return pieces.framed(piece, _standby_caption(block))
        return pieces.framed(piece, block.name) if block.name else piece

    def _group(self, block: Block, depth: int) -> Piece:
        members = [
            self.piece(each, depth - 1) if isinstance(each, Block) else _left_out(block, each)
            for each in self._shown(block)
        ]
        if isinstance(block, Series):
            return pieces.in_a_row(members)
        piece = pieces.side_by_side(members, switched=isinstance(block, Standby))
        if isinstance(block, KOutOfN):
            return pieces.in_a_row([piece, pieces.vote(block.k, len(block.members))])
        return piece

    def _box(self, block: Block) -> Piece:
        repeated = block in self._repeated
        self.shows_repeats |= repeated
        kind = type(block).__name__
        name = "*" * repeated + (block.name or _KINDS.get(kind, kind.lower()))
        if isinstance(block, Component):
            detail = describe(block.lifetime)
            tooltip = f"{block.name}: {detail}" + (f", MTTR {block.mttr:g}" if block.mttr else "")
            return pieces.box(name, detail, tooltip, _REPEATED if repeated else _PLAIN)
        count = sum(isinstance(each, Component) for each in walk(block))
        tooltip = f"{name}: folded. Display it alone to see inside."
        return pieces.box(name, f"{count:,} components", tooltip, _FOLDED, stacked=True)


def _left_out(block: Block, count: int) -> Piece:
    """Members that are not drawn; the count is negative if they are not alike."""
    words = f"{count:,} more alike" if count > 0 else f"{-count:,} others"
    if isinstance(block, Series):
        return pieces.gap(words)
    # Between two rails a bare wire would read as a bypass.
    return pieces.box(words, "side by side", words, _FOLDED, stacked=True)


def _standby_caption(block: Standby) -> str:
    words = [
        f"warm standby, idle λ = {block.dormant_rate:.3g}" if block.dormant_rate else "standby"
    ]
    if block.switch_reliability < 1:
        words.append(f"switch {block.switch_reliability:.6g}")
    return ("" if block.name.startswith("standby(") else f"{block.name}: ") + ", ".join(words)
