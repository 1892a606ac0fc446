"""A structure function, split into independent modules and ready to evaluate."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from workbench.core.checks import check_integer
from workbench.core.laws import Floats
from workbench.reliability.logic.circuit import TRUE, Circuit, Vote
from workbench.reliability.logic.graphs import bottom_up, visit
from workbench.reliability.logic.ordering import orders
from workbench.reliability.logic.simplify import simplify
from workbench.reliability.logic.steps import Tangle, Votes

if TYPE_CHECKING:
    from workbench.reliability.logic.bdd import Bdd

MAX_NODES = 10_000_000
# Cases are evaluated in batches of about this many numbers, which bounds the memory.
_CELLS = 1 << 21
_LARGE = 5000


class Sensitivity(NamedTuple):
    """How the function depends on each variable, with a row a variable and a column a case."""

    true: Floats
    false: Floats
    if_true: Floats
    if_false: Floats
    slope: Floats


class Structure:
    """A Boolean function of independent variables, with its exact probability.

    A module whose inputs are independent is solved in closed form, and any other by a BDD.
    `trust_order` says that the variables are numbered in an order that suits a BDD.
    """

    def __init__(
        self, circuit: Circuit, root: int, max_nodes: int = MAX_NODES, trust_order: bool = False
    ) -> None:
        self.max_nodes = check_integer("max_nodes", max_nodes, at_least=1, at_most=250_000_000)
        self.circuit, self._given_root, self._trust_order = circuit, root, trust_order
        # A large network is a decision diagram in all but name, which rewriting cannot improve.
        as_it_stands = trust_order and len(circuit.gates) > _LARGE
        self.root = root if as_it_stands else simplify(circuit, root)
        # Each module with the gates that it alone holds, its own last; inner modules come first.
        self.modules = _split(circuit, self.root)
        self._bdds: dict[int, Bdd] = {}
        variables = range(circuit.variable_count + 1)
        self._rows = {node: row for row, node in enumerate([*variables, *self.modules])}
        self._steps = self._schedule()

    @cached_property
    def is_coherent(self) -> bool:
        """Whether the function is written without negating a variable."""
        return self.circuit.is_coherent(self._given_root)

    def is_any_of_all(self) -> bool:
        """Whether the function is the plain OR of all its variables."""
        every = map(self.circuit.variable, range(self.circuit.variable_count))
        return self.root == self.circuit.any_of(every)

    def plain_vote(self, module: int) -> Vote | None:
        """The module as one gate over independent inputs, if that is all it is."""
        gate = self.circuit.gates[module]
        distinct = len(set(self.circuit.children(module))) == len(gate.literals)
        return gate if len(self.modules[module]) == 1 and distinct else None

    def bdd(self, module: int) -> "Bdd":
        """The decision diagram of a module."""
        from workbench.reliability.logic.bdd import build_bdd

        if module not in self._bdds:
            gates = self.modules[module]
            candidates = orders(gates, self._written_places, self._trust_order)
            self._bdds[module] = build_bdd(gates, candidates, self.max_nodes)
        return self._bdds[module]

    def batches(self, cases: int) -> Iterator[slice]:
        """Slices of the cases that are small enough to evaluate at once."""
        cells = max([2 * len(self._rows), *(step.cells // 8 for step in self._steps)])
        width = max(1, _CELLS // cells)
        return (slice(start, start + width) for start in range(0, cases, width))

    def chances(self, true: Floats, false: Floats) -> Floats:
        """The chances of true and of false, from those of each variable; a column is a case."""
        root = self._row(self.root)
        return self._solve(true, false)[[root, root ^ 1]]

    def sensitivity(self, true: Floats, false: Floats) -> Sensitivity:
        """The chance of true given each state of each variable, in one sweep from the top down."""
        chance, root = self._solve(true, false), self._row(self.root)
        given = np.tile(chance[root], (len(chance), 1))
        slope = np.zeros_like(chance)
        given[root], given[root ^ 1], slope[root], slope[root ^ 1] = 1.0, 0.0, 1.0, -1.0
        for step in reversed(self._steps):
            local = step.conditionals(chance[step.inputs], chance[step.inputs ^ 1])
            up, down = given[step.outputs], given[step.outputs ^ 1]
            given[step.inputs] = local.true_if_true * up + local.false_if_true * down
            given[step.inputs ^ 1] = local.true_if_false * up + local.false_if_false * down
            slope[step.inputs] = local.slope * slope[step.outputs]
            slope[step.inputs ^ 1] = -slope[step.inputs]
        rows = 2 * np.arange(1, len(true) + 1)
        return Sensitivity(
            chance[root], chance[root ^ 1], given[rows], given[rows + 1], slope[rows] + 0.0
        )

    def _solve(self, true: Floats, false: Floats) -> Floats:
        chance = np.zeros((2 * len(self._rows), true.shape[1]))
        chance[TRUE] = 1.0
        chance[2 : 2 * len(true) + 2 : 2], chance[3 : 2 * len(true) + 2 : 2] = true, false
        for step in self._steps:
            solved = step.chances(chance[step.inputs], chance[step.inputs ^ 1])
            chance[step.outputs], chance[step.outputs ^ 1] = solved
        return chance

    def _row(self, literal: int) -> int:
        return 2 * self._rows[literal >> 1] + (literal & 1)

    def _schedule(self) -> list[Votes | Tangle]:
        """Order the modules by height, with like gates of one height sharing a step."""
        height: dict[int, int] = {}
        alike: dict[tuple[int, int, int], list[int]] = defaultdict(list)
        for module, gates in self.modules.items():
            below = (child for gate in gates for child in self.circuit.children(gate))
            height[module] = 1 + max(height.get(child, 0) for child in below)
            vote = self.plain_vote(module)
            kind = (vote.k, len(vote.literals)) if vote else (0, module)
            alike[height[module], *kind].append(module)
        steps: list[Votes | Tangle] = []
        for (_, k, _), modules in sorted(alike.items()):
            outputs = np.array([self._row(2 * module) for module in modules])
            if k:
                rows = [list(map(self._row, self.circuit.gates[m].literals)) for m in modules]
                steps.append(Votes(k, np.array(rows).T.copy(), outputs))
            else:
                bdd = self.bdd(modules[0])
                inputs = np.array([[self._row(2 * node)] for node in bdd.inputs])
                steps.append(Tangle(bdd, inputs, outputs))
        return steps

    @cached_property
    def _written_places(self) -> dict[int, int]:
        places = {node: node for node in range(self.circuit.variable_count + 1)}
        for node in self.circuit.gates_below(self.root):
            places[node] = min(places[child] for child in self.circuit.children(node))
        return places


def _split(circuit: Circuit, root: int) -> dict[int, dict[int, Vote]]:
    visits = visit(root >> 1, circuit.children)

    def inner_gates(node: int) -> list[int]:
        below = circuit.children(node)
        return [child for child in below if child in circuit.gates and child not in visits.modules]

    return {
        module: {node: circuit.gates[node] for node in bottom_up([module], inner_gates)}
        for module in visits.left
        if module in visits.modules
    }
