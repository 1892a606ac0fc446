"""Split a diagram into independent modules, each with its Boolean structure function.

No solver can check this reading of a diagram, so it is kept short and shares no evaluation code
with the numerical measures, against which the tests compare it.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from workbench.core.errors import InputError, LimitError, SolverError
from workbench.reliability.blocks.model import (
    Block,
    Component,
    KOutOfN,
    Network,
    Parallel,
    Series,
    Standby,
    check_distinct_names,
    modules,
    walk,
)
from workbench.reliability.logic.graphs import bottom_up

# Wider blocks are nested, because the solver multiplies out all 2^n terms of a parallel formula.
_WIDEST = {Series: 1000, Parallel: 8}
_MAX_GATES = 100_000


class Structure(NamedTuple):
    """A Boolean function. Nodes 0 to size - 1 are inputs, then come the gates; the last is it.

    `needed` is k if the function is plainly "at least k of the inputs", else None.
    """

    size: int
    gates: tuple[tuple[str, tuple[int, ...]], ...]
    needed: int | None


class Module(NamedTuple):
    """A block as a function of `inputs`: components, or modules that share nothing."""

    block: Block
    inputs: tuple[Block, ...]
    structure: Structure


def is_item(block: Block) -> bool:
    """Whether a block has no Boolean structure inside it."""
    return isinstance(block, Component | Standby)


def split(system: Block) -> list[Module]:
    """The diagram's modules, each after those it is made of. The last is the whole diagram."""
    check_distinct_names(everything := walk(system))
    root = Series((system,)) if is_item(system) else system
    sealed = modules(root)
    for block in everything:
        if isinstance(block, Standby) and block not in sealed:
            raise InputError(f"The standby block '{block.name}' shares a component with the rest.")
    members = _regrouped(root, sealed)
    found = [
        _module(block, members, sealed)
        for block in bottom_up([root], lambda block: members.get(block, ()))
        if block in sealed and not is_item(block)
    ]
    if max(Counter(block for module in found for block in module.inputs).values()) > 1:
        raise SolverError("The diagram's modules are not independent, so nothing can be proved.")
    return found


def _regrouped(root: Block, sealed: set[Block]) -> dict[Block, Sequence[Block]]:
    """Each block's members, with those used nowhere else bundled into new, sealed blocks."""
    blocks = bottom_up([root], lambda block: () if is_item(block) else block.members)
    members: dict[Block, Sequence[Block]] = {b: b.members for b in blocks if not is_item(b)}
    uses = Counter(member for inside in members.values() for member in inside)

    def bundle(like: Series | Parallel, parts: Sequence[Block]) -> Block:
        if len(parts) == 1:
            return parts[0]
        sealed.add(made := type(like)(tuple(parts)))
        members[made] = parts
        return made

    for block in blocks:
        if isinstance(block, Series | Parallel):
            alone = {b: uses[b] == 1 and (is_item(b) or b in sealed) for b in block.members}
            private = [member for member in alone if alone[member]]
            shared = [member for member in alone if not alone[member]]
            width = _WIDEST[type(block)]
            while len(private) > (1 if shared else width):
                starts = range(0, len(private), width)
                private = [bundle(block, private[start : start + width]) for start in starts]
            members[block] = shared + private
    return members


def _module(root: Block, members: dict[Block, Sequence[Block]], sealed: set[Block]) -> Module:
    def is_input(block: Block) -> bool:
        return block is not root and (is_item(block) or block in sealed)

    def below(block: Block) -> Sequence[Block]:
        if is_input(block):
            return ()
        return _outwards(block) if isinstance(block, Network) else members[block]

    blocks = bottom_up([root], below)
    inputs = tuple(filter(is_input, blocks))
    node, gates = {block: index for index, block in enumerate(inputs)}, _Gates(len(inputs))
    for block in blocks:
        if not is_input(block):
            parts = [node[member] for member in members[block]]
            if isinstance(block, Network):
                node[block] = gates.joined(block, parts)
            else:
                node[block] = gates.at_least(_needed(block, len(parts)), parts)
    gates.add("and", [node[root]], always=True)
    plain = inputs == tuple(members[root]) and not isinstance(root, Network)
    needed = _needed(root, len(inputs)) if plain else None
    return Module(root, inputs, Structure(len(inputs), tuple(gates.made), needed))


def _needed(block: Block, count: int) -> int:
    if isinstance(block, KOutOfN):
        return block.k
    if isinstance(block, Series | Parallel):
        return count if isinstance(block, Series) else 1
    raise InputError(f"A {type(block).__name__} has no structure function to prove anything of.")


def _outwards(block: Network) -> list[Block]:
    """The links by their distance from the source: an order that keeps the formula short."""
    import networkx

    distance = networkx.shortest_path_length(networkx.Graph(block.ends), block.source)
    ranks = [sum(distance.get(end, 0) for end in pair) for pair in block.ends]
    return [block.members[link] for link in sorted(range(len(ranks)), key=ranks.__getitem__)]


class _Gates:
    def __init__(self, size: int) -> None:
        self.size = size
        self.made: list[tuple[str, tuple[int, ...]]] = []

    def add(self, operator: str, nodes: Iterable[int | None], always: bool = False) -> int:
        parts = tuple(node for node in nodes if node is not None)
        if len(parts) == 1 and not always:
            return parts[0]
        if len(self.made) >= _MAX_GATES:
            raise LimitError(
                f"One module of the diagram needs over {_MAX_GATES:,} gates, too many for a closed "
                "form. Prove its parts one by one; reliability() still gives the exact number."
            )
        self.made.append((operator, parts))
        return self.size + len(self.made) - 1

    def at_least(self, needed: int, nodes: list[int]) -> int:
        """If the first of a list works, k - 1 of the rest must; if not, k of the rest must."""
        if needed in (1, len(nodes)):
            return self.add("or" if needed == 1 else "and", nodes)
        rest: dict[int, int] = {}
        for seen, node in enumerate(reversed(nodes), start=1):
            counts = range(max(1, needed - len(nodes) + seen), min(needed, seen) + 1)
            rest = {k: self._either_way(node, rest.get(k - 1), rest.get(k)) for k in counts}
        return rest[needed]

    def _either_way(self, node: int, one_fewer: int | None, as_many: int | None) -> int:
        if one_fewer is None:  # None of the rest is needed.
            return self.add("or", [node, as_many])
        if as_many is None:  # The rest are too few.
            return self.add("and", [node, one_fewer])
        return self.add("ite", [node, one_fewer, as_many])

    def joined(self, block: Network, nodes: list[int]) -> int:
        """The sink is reached by a walk of fewer working links than there are junctions."""
        arcs = [(start, end, node) for (start, end), node in zip(block.ends, nodes, strict=True)]
        arcs += [] if block.directed else [(end, start, node) for start, end, node in arcs]
        reached: dict[Hashable, int | None] = {block.source: None}
        for _ in range(len({end for pair in block.ends for end in pair}) - 1):
            ways: dict[Hashable, list[int]] = {}
            for start, end, node in arcs:
                if start in reached and end != block.source:
                    ways.setdefault(end, []).append(self.add("and", [reached[start], node]))
            reached |= {end: self.add("or", found) for end, found in ways.items()}
        return self.add("or", [reached[block.sink]])
