"""A Boolean function of independent variables, as a circuit of at-least gates.

Node 0 is the constant, nodes 1 to n are the variables, and gates follow. A literal is twice its
node, plus one if negated.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from workbench.reliability.logic.graphs import bottom_up

FALSE, TRUE = 0, 1


class Vote(NamedTuple):
    """A gate that is true when at least k of its literals are. OR is stored as a negated AND."""

    k: int
    literals: tuple[int, ...]

    @property
    def is_and(self) -> bool:
        """Whether every literal is needed."""
        return self.k == len(self.literals)


class Circuit:
    """Builds gates. Constants are folded away, and equal gates are made once."""

    def __init__(self, variable_count: int) -> None:
        self.variable_count = variable_count
        self.gates: dict[int, Vote] = {}
        self._children: dict[int, list[int]] = {}
        self._made: dict[tuple[int, tuple[int, ...]], int] = {}

    @staticmethod
    def variable(index: int) -> int:
        """The literal of a variable, counted from 0."""
        return 2 * index + 2

    def children(self, node: int) -> Sequence[int]:
        """The nodes that a node reads."""
        return self._children.get(node, ())

    def gates_below(self, literal: int) -> list[int]:
        """The gates that a literal depends on, each after those that it reads."""
        return [node for node in bottom_up([literal >> 1], self.children) if node in self.gates]

    def all_of(self, literals: Iterable[int]) -> int:
        """AND."""
        needed = dict.fromkeys(literals)
        needed.pop(TRUE, None)
        if FALSE in needed or any(literal ^ 1 in needed for literal in needed):
            return FALSE
        if len(needed) <= 1:
            return next(iter(needed), TRUE)
        return self._gate(len(needed), tuple(needed))

    def any_of(self, literals: Iterable[int]) -> int:
        """OR."""
        return self.all_of([literal ^ 1 for literal in literals]) ^ 1

    def at_least(self, k: int, literals: Sequence[int]) -> int:
        """True when k or more literals are. A literal given twice counts twice."""
        k -= literals.count(TRUE)
        open_literals = [literal for literal in literals if literal > TRUE]
        if k <= 0 or k > len(open_literals):
            return TRUE if k <= 0 else FALSE
        if k == len(open_literals):
            return self.all_of(open_literals)
        if k == 1:
            return self.any_of(open_literals)
        # Counting costs k steps a literal, so count whichever of true and false needs fewer.
        if (dual := len(open_literals) - k + 1) < k:
            return self._gate(dual, tuple(literal ^ 1 for literal in open_literals)) ^ 1
        return self._gate(k, tuple(open_literals))

    def odd(self, literals: Iterable[int]) -> int:
        """XOR: true when an odd number of literals are."""
        result = FALSE
        for literal in literals:
            only_one = [self.all_of([result, literal ^ 1]), self.all_of([result ^ 1, literal])]
            result = self.any_of(only_one)
        return result

    def is_coherent(self, root: int) -> bool:
        """Whether no variable lies below an odd number of negations."""

        def reads(literal: int) -> list[int]:
            gate = self.gates.get(literal >> 1)
            return [below ^ (literal & 1) for below in gate.literals] if gate else []

        last = 2 * self.variable_count + 1
        return not any(TRUE < found <= last and found & 1 for found in bottom_up([root], reads))

    def _gate(self, k: int, literals: tuple[int, ...]) -> int:
        key = k, tuple(sorted(literals))
        if key not in self._made:
            node = self._made[key] = self.variable_count + 1 + len(self.gates)
            self.gates[node] = Vote(k, literals)
            self._children[node] = [literal >> 1 for literal in literals]
        return 2 * self._made[key]
