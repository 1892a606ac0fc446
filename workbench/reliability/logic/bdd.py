"""Binary decision diagrams of a circuit's modules, built under several variable orders at once."""

from array import array
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.core.errors import LimitError
from workbench.core.laws import Floats
from workbench.core.tasks import progress_bar
from workbench.reliability.logic import kernels, sums
from workbench.reliability.logic.circuit import FALSE, TRUE, Vote
from workbench.reliability.logic.kernels import COUNT, DEPTH, LEFT, RIGHT, STEP, WORK, Table

# Compiled code cannot be interrupted, so it hands back control after this many steps.
WORK_SLICE = 4_000_000
# A build that has taken this many steps for each node it may hold is not going to end soon.
WORK_PER_NODE = 16
_HEAD_START = 500_000
# Working out the other orders takes about as long as this many steps for each gate.
_HEAD_START_A_GATE = 1000
_RIVAL_HANDICAP = 8
# The rivals' programs may hold this many partial counts between them.
_RACE_COUNTS = 2_000_000
_SMALL_TABLE = 1 << 16
_CELLS = 1 << 21


@dataclass(frozen=True, eq=False)
class Bdd:
    """A finished diagram. Level i tests the circuit's node `inputs[i]`."""

    nodes: Table
    root: int
    inputs: Sequence[int]

    def chances(self, true: Floats, false: Floats) -> Floats:
        """The chances of true and of false, from those of each level; a column is a case."""
        width = max(1, min(_CELLS // len(self.nodes), true.shape[1]))
        result = np.empty((2, true.shape[1]))
        chance = np.empty((2 * len(self.nodes), width))
        for start in range(0, true.shape[1], width):
            part = np.s_[:, start : start + width]
            sums.weigh(self.nodes, true[part].copy(), false[part].copy(), chance)
            result[part] = chance[[self.root, self.root ^ 1], : result[part].shape[1]]
        return np.minimum(result, 1.0)

    def conditionals(self, true: Floats, false: Floats) -> Floats:
        """The five figures of `steps.Conditionals` for each level and case."""
        given = np.zeros((5, *true.shape))
        sums.condition(self.nodes, self.root, true.copy(), false.copy(), given)
        return given


class Build:
    """A diagram under construction, which can be paused and taken up again."""

    def __init__(self, inputs: Sequence[int], program: Table, root: int) -> None:
        self._inputs, self._program, self._root = inputs, program, root
        count = len(inputs) + 1
        self._nodes = np.zeros((1 << (4 * count + 1000).bit_length(), 4), np.int32)
        self._nodes[:count, kernels.LEVEL] = [len(inputs), *range(len(inputs))]
        self._nodes[1:count, kernels.HIGH] = TRUE
        self._edges = np.zeros(count + len(program), np.int32)
        self._edges[:count] = 2 * np.arange(count)
        self._last_read = np.zeros(len(self._edges), np.int64)
        np.maximum.at(self._last_read, program >> 1, np.arange(len(program))[:, None])
        self._last_read[root >> 1] = len(program)
        self._stack = np.zeros((count, 6), np.int32)
        self._state = np.array([count, 0, 0, 0, 0, 0], np.int64)
        self._index()

    @property
    def progress(self) -> float:
        """The share of the program that has run."""
        return int(self._state[STEP]) / len(self._program) if len(self._program) else 1.0

    @property
    def work(self) -> int:
        """The number of steps taken."""
        return int(self._state[WORK])

    def advance(self, work_limit: int, max_nodes: int) -> bool:
        """Build until done or at the work limit. False means that the nodes ran out."""
        while self.progress < 1 and self.work < work_limit:
            full = self._state[COUNT] + self._state[DEPTH] + 1 >= len(self._nodes)
            # Much work for few new nodes means that the cache forgets what is still needed.
            forgetful = self.work >= self._review_at
            if (full or forgetful) and not self._make_room(max_nodes, forgetful):
                return False
            tables = self._edges, self._nodes, self._heads, self._cache, self._stack, self._state
            pause_at = min(work_limit, self._review_at, self.work + WORK_SLICE)
            kernels.conjoin(self._program, *tables, pause_at)
        return True

    def finish(self, max_nodes: float) -> Bdd:
        """The diagram of the finished program."""
        self._collect()
        if self._state[COUNT] > max_nodes:
            raise node_limit(max_nodes)
        root = int(self._edges[self._root >> 1]) ^ (self._root & 1)
        return Bdd(self._nodes[: self._state[COUNT], :3].copy(), root, self._inputs)

    def _collect(self) -> Table:
        """Drop the nodes that nothing needs any more, and return the new number of each."""
        state = self._state
        self._edges[self._last_read < state[STEP]] = FALSE
        if not state[DEPTH]:
            state[LEFT] = state[RIGHT] = FALSE
        held: list[NDArray[Any]] = [
            self._edges,
            self._stack[: state[DEPTH], :5],
            state[LEFT : RIGHT + 1],
        ]
        number = np.zeros(state[COUNT], np.int32)
        for edges in held:
            number[edges[edges > 0] >> 1] = 1
        state[COUNT] = kernels.compact(self._nodes, state[COUNT], number, 1)
        for edges in held:
            edges[...] = np.where(edges > 0, 2 * number[edges >> 1] + (edges & 1), edges)
        return number

    def _make_room(self, max_nodes: int, forgetful: bool) -> bool:
        number, cache = self._collect(), self._cache
        count, size = int(self._state[COUNT]), len(self._nodes)
        if count > max_nodes:
            return False
        # A quarter to spare keeps collections rare, yet shows soon that the limit is passed.
        largest = max(max_nodes + max_nodes // 4 + 2 * len(self._stack), _SMALL_TABLE)
        if size < largest and (size < _SMALL_TABLE or forgetful or 3 * count > size):
            grown = np.zeros((min(size * (4 if size < 1 << 20 else 2), largest), 4), np.int32)
            grown[:count] = self._nodes[:count]
            self._nodes = grown
        self._index()
        kernels.recache(cache, number, self._cache)
        return True

    def _index(self) -> None:
        self._review_at = self.work + 4 * len(self._nodes)
        self._heads = np.zeros(slots_for(len(self._nodes)), np.int32)
        self._cache = np.zeros((len(self._heads) // 2, 3), np.int32)
        kernels.rehash(self._nodes, self._state[COUNT], self._heads)


def build_bdd(gates: Mapping[int, Vote], orders: Iterator[list[int]], max_nodes: int) -> Bdd:
    """The diagram of the last of the gates, each of which comes after those that it reads.

    The orders race, and the first to finish wins. The leader gets most of the work, so that the
    race costs little when it is good; the others get enough to overtake it when it is bad.
    If one runs out of nodes, only the furthest advanced of the rest goes on, to refuse quickly.
    Work is counted in steps, not seconds, so the outcome is the same on every machine.
    """
    # A vote of k out of n is built from k (n - k + 1) partial counts, whatever the order.
    counts = [gate.k * (len(gate.literals) - gate.k + 1) for gate in gates.values()]
    if sum(counts) > max(max_nodes, _RACE_COUNTS):
        raise node_limit(max_nodes)
    builds = [compile_gates(gates, next(orders))]
    orders = islice(orders, _RACE_COUNTS // sum(counts))
    work, most = max(_HEAD_START, _HEAD_START_A_GATE * len(gates)), WORK_PER_NODE * max_nodes
    with ExitStack() as stack:
        bar = None
        while builds:
            entrants = len(builds)
            builds = _run_round(builds, work, most, max_nodes)
            if builds and builds[0].progress == 1:
                return builds[0].finish(max_nodes)
            some_lost = len(builds) < entrants
            builds.extend(compile_gates(gates, order) for order in orders)
            if some_lost:
                builds = sorted(builds, key=lambda build: -build.progress)[:1]
            if work > WORK_SLICE:
                if bar is None:
                    bar = stack.enter_context(progress_bar("Decision diagram, rounds of work"))
                bar.update()
            work += min(work // 2, WORK_SLICE)
    raise node_limit(max_nodes)


def _run_round(builds: list[Build], work: int, most: int, max_nodes: int) -> list[Build]:
    """Give each build its share of the work. Returns the winner alone, or all that may yet win."""
    left = []
    for place, build in enumerate(builds):
        fits = build.advance(min(work // (_RIVAL_HANDICAP if place else 1), most), max_nodes)
        if build.progress == 1:
            return [build]
        if fits and build.work < most:
            left.append(build)
    return left


def slots_for(rows: int) -> int:
    """The size of the hash tables for so many nodes: a power of two."""
    return 1 << (rows - 1).bit_length()


def node_limit(max_nodes: float) -> LimitError:
    """The error for a diagram that takes more nodes or more work than its limit allows."""
    return LimitError(
        f"The decision diagram cannot be built within max_nodes = {max_nodes:,}. Raise max_nodes "
        "(allow 100 bytes a node), or analyse a part of the model."
    )


def compile_gates(gates: Mapping[int, Vote], inputs: Sequence[int]) -> Build:
    """Turn the gates into a program of two-input ANDs over the inputs in the given order."""
    entry = {node: 2 * level + 2 for level, node in enumerate(inputs)}
    top_level = {node: level for level, node in enumerate(inputs)}
    program = array("i")

    def both(first: int, second: int) -> int:
        if first <= TRUE or second <= TRUE:
            return max(first, second) if min(first, second) else FALSE
        program.extend((first, second))
        return 2 * len(inputs) + len(program)

    for node, gate in gates.items():
        # Working up from the deepest operand leaves what is already built untouched.
        literals = sorted(gate.literals, key=lambda literal: -top_level[literal >> 1])
        top_level[node] = top_level[literals[-1] >> 1]
        reached = [TRUE] + [FALSE] * gate.k
        for index, literal in enumerate(literals):
            operand = entry[literal >> 1] ^ (literal & 1)
            fewest = max(1, gate.k - len(literals) + index + 1)
            for count in range(min(index + 1, gate.k), fewest - 1, -1):
                reached[count] = both(both(operand, reached[count - 1]) ^ 1, reached[count] ^ 1) ^ 1
        entry[node] = reached[gate.k]
    return Build(inputs, np.array(program, np.int32).reshape(-1, 2), entry[list(gates)[-1]])
