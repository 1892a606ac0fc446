"""Orders of a module's inputs. The size of a BDD turns on the order, and no one rule always wins.

The rules read only the shape of the circuit, never a name.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, reduce
from operator import or_
from statistics import fmean
from typing import Any

from workbench.reliability.logic.circuit import Vote
from workbench.reliability.logic.graphs import bottom_up

# Above this many inputs times gates, a set of inputs for every gate takes too much memory.
_MAX_SUPPORT_BITS = 1_000_000_000
# A very wide gate ranks its inputs afresh only this many times, to stay clear of quadratic time.
_RANKINGS = 64
_SPRING_ROUNDS = 30


def orders(
    gates: Mapping[int, Vote], written: Mapping[int, int], trusted: bool
) -> Iterator[list[int]]:
    """Orders to try, the most promising first, each worked out only when asked for.

    `written` gives each node's place in the model as written; if `trusted`, that order leads.
    """
    shape = _Shape(gates)
    as_written = sorted(shape.inputs, key=written.__getitem__)
    too_large = len(gates) * len(shape.inputs) > _MAX_SUPPORT_BITS
    if trusted or too_large:
        yield as_written
    if too_large:
        return
    yield shape.nearly_done_first()
    yield shape.depth_first(lambda node: (node not in gates, -shape.uses[node]))
    large_first = shape.depth_first(
        lambda node: (node in gates, -shape.support[node].bit_count(), -shape.uses[node])
    )
    yield large_first
    yield shape.pulled_together(large_first)
    if not trusted:
        yield as_written


class _Shape:
    def __init__(self, gates: Mapping[int, Vote]) -> None:
        self.root = list(gates)[-1]
        self.children = {
            node: [literal >> 1 for literal in gate.literals] for node, gate in gates.items()
        }
        self.uses = Counter(child for below in self.children.values() for child in below)
        self.inputs = [node for node in self.uses if node not in gates]

    @cached_property
    def support(self) -> dict[int, int]:
        """The inputs below each node, as bits."""
        support = {node: 1 << bit for bit, node in enumerate(self.inputs)}
        for node, below in self.children.items():
            support[node] = reduce(or_, map(support.__getitem__, below))
        return support

    def depth_first(self, key: Callable[[int], Any]) -> list[int]:
        """The inputs as met by a walk that takes each gate's children in the order of the key."""
        nodes = bottom_up([self.root], lambda node: sorted(self.children.get(node, ()), key=key))
        return [node for node in nodes if node not in self.children]

    def nearly_done_first(self) -> list[int]:
        """A walk that always enters the child with the smallest share of inputs left to place.

        A gate whose inputs are partly placed widens the BDD until the last of them is.
        """
        unplaced = self.support[self.root]

        def urgency(node: int) -> tuple[float, int, int]:
            size = self.support[node].bit_count()
            return (self.support[node] & unplaced).bit_count() / size, -self.uses[node], size

        def in_turn(below: list[int]) -> Iterator[int]:
            batch = len(below) // _RANKINGS + 1
            while below := sorted((n for n in below if self.support[n] & unplaced), key=urgency):
                yield from (node for node in below[:batch] if self.support[node] & unplaced)

        order, stack = [], [iter([self.root])]
        while stack:
            if (node := next(stack[-1], None)) is None:
                stack.pop()
            elif node in self.children:
                stack.append(in_turn(self.children[node]))
            else:
                order.append(node)
                unplaced ^= self.support[node]
        return order

    def pulled_together(self, start: list[int]) -> list[int]:
        """Aloul's FORCE: each gate draws its children towards their common centre."""
        place = {node: float(index) for index, node in enumerate(start)}
        for node, below in self.children.items():
            place[node] = fmean(place[child] for child in below)
        groups = [[node, *below] for node, below in self.children.items()]
        for _ in range(_SPRING_ROUNDS):
            pull = dict.fromkeys(place, 0.0)
            for group in groups:
                centre = sum(map(place.__getitem__, group)) / len(group)
                for node in group:
                    pull[node] += centre / (self.uses[node] + (node in self.children))
            place = {node: index for index, node in enumerate(sorted(pull, key=pull.__getitem__))}
        return [node for node in place if node not in self.children]
