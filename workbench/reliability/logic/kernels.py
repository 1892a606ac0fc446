"""Compiled loops that build decision diagrams. Import this only when one is needed.

A table has a row a node: level, low, high, and the next node in its hash chain. Children come
before their parents. In a BDD an edge is twice its node, plus one if complemented; node 0 is
false, and no low edge is complemented. No loop recurses, so depth costs only memory.
"""

import numpy as np
from numpy.typing import NDArray

from workbench.core.compiled import kernel, routine

Table = NDArray[np.int32]

LEVEL, LOW, HIGH, NEXT = 0, 1, 2, 3
# What a paused build remembers.
COUNT, STEP, DEPTH, LEFT, RIGHT, WORK = 0, 1, 2, 3, 4, 5


@routine
def _slot(first: int, second: int, size: int) -> int:
    return ((first * 1103515245 + second * 2654435761) >> 11) & (size - 1)


@routine
def _find(nodes: Table, heads: Table, count: int, level: int, low: int, high: int) -> int:
    """The node with these fields. It is `count` if it had to be made."""
    slot = _slot(low + 7919 * level, high, len(heads))
    node = heads[slot]
    while node:
        if nodes[node, LOW] == low and nodes[node, HIGH] == high and nodes[node, LEVEL] == level:
            return node
        node = nodes[node, NEXT]
    nodes[count, LEVEL], nodes[count, LOW], nodes[count, HIGH] = level, low, high
    nodes[count, NEXT], heads[slot] = heads[slot], count
    return count


@kernel
def conjoin(
    program: Table,
    edges: Table,
    nodes: Table,
    heads: Table,
    cache: Table,
    stack: Table,
    state: NDArray[np.int64],
    work_limit: int,
) -> None:
    """Run a program of ANDs until it ends, the table is full or the work limit is reached.

    Each row of the program names two earlier entries of `edges` as literals, and fills the next.
    A row of the stack is: both operands, both their high edges, the low result (or -1), the level.
    """
    count, step, depth = state[COUNT], state[STEP], state[DEPTH]
    left, right, work = state[LEFT], state[RIGHT], state[WORK]
    offset = len(edges) - len(program)
    while step < len(program) and work < work_limit and count + depth + 1 < len(nodes):
        if depth == 0:
            left = edges[program[step, 0] >> 1] ^ (program[step, 0] & 1)
            right = edges[program[step, 1] >> 1] ^ (program[step, 1] & 1)
        if left > right:
            left, right = right, left
        if left == 0 or left == right ^ 1:
            result = 0
        elif left == 1 or left == right:
            result = right
        else:
            slot = _slot(left, right, len(cache))
            if cache[slot, 0] != left or cache[slot, 1] != right:
                level = min(nodes[left >> 1, LEVEL], nodes[right >> 1, LEVEL])
                stack[depth, 0] = stack[depth, 2] = left
                stack[depth, 1] = stack[depth, 3] = right
                stack[depth, 4], stack[depth, 5] = -1, level
                if nodes[left >> 1, LEVEL] == level:
                    stack[depth, 2] = nodes[left >> 1, HIGH] ^ (left & 1)
                    left = nodes[left >> 1, LOW] ^ (left & 1)
                if nodes[right >> 1, LEVEL] == level:
                    stack[depth, 3] = nodes[right >> 1, HIGH] ^ (right & 1)
                    right = nodes[right >> 1, LOW] ^ (right & 1)
                depth += 1
                work += 1
                continue
            result = cache[slot, 2]
        while depth and stack[depth - 1, 4] >= 0:
            depth -= 1
            low = stack[depth, 4]
            if low != result:
                flip = low & 1
                node = _find(nodes, heads, count, stack[depth, 5], low ^ flip, result ^ flip)
                count += node == count
                result = 2 * node + flip
            slot = _slot(stack[depth, 0], stack[depth, 1], len(cache))
            cache[slot, 0], cache[slot, 1] = stack[depth, 0], stack[depth, 1]
            cache[slot, 2] = result
        if depth:
            stack[depth - 1, 4] = result
            left, right = stack[depth - 1, 2], stack[depth - 1, 3]
        else:
            edges[offset + step] = result
            step += 1
    state[COUNT], state[STEP], state[DEPTH] = count, step, depth
    state[LEFT], state[RIGHT], state[WORK] = left, right, work


@kernel
def compact(nodes: Table, count: int, number: Table, shift: int) -> int:
    """Keep only the nodes below those marked 1 in `number`, and return how many there are.

    Afterwards `number` holds each node's new number, or -1. `shift` is 1 if edges carry a
    complement bit, else 0.
    """
    for node in range(count - 1, 0, -1):
        if number[node]:
            number[nodes[node, LOW] >> shift] = number[nodes[node, HIGH] >> shift] = 1
    number[0], kept = 0, 1
    for node in range(1, count):
        if not number[node]:
            number[node] = -1
            continue
        number[node] = kept
        low, high = nodes[node, LOW], nodes[node, HIGH]
        nodes[kept, LEVEL] = nodes[node, LEVEL]
        nodes[kept, LOW] = number[low >> shift] << shift | low & shift
        nodes[kept, HIGH] = number[high >> shift] << shift | high & shift
        kept += 1
    return kept


@kernel
def rehash(nodes: Table, count: int, heads: Table) -> None:
    """Chain the nodes into an empty hash table."""
    for node in range(1, count):
        slot = _slot(nodes[node, LOW] + 7919 * nodes[node, LEVEL], nodes[node, HIGH], len(heads))
        nodes[node, NEXT], heads[slot] = heads[slot], node


@kernel
def recache(old: Table, number: Table, cache: Table) -> None:
    """Carry over the cached results whose nodes have all survived a compaction."""
    for row in range(len(old)):
        left, right, result = old[row, 0], old[row, 1], old[row, 2]
        if left and number[left >> 1] > 0 and number[right >> 1] > 0 and number[result >> 1] >= 0:
            left, right = 2 * number[left >> 1] + (left & 1), 2 * number[right >> 1] + (right & 1)
            slot = _slot(left, right, len(cache))
            cache[slot, 0], cache[slot, 1] = left, right
            cache[slot, 2] = 2 * number[result >> 1] + (result & 1)


@kernel
def minimal_solutions(
    bdd: Table,
    root: int,
    flipped: NDArray[np.bool_],
    monotone: bool,
    family: Table,
    nodes: Table,
    heads: Table,
    cache: Table,
    stack: Table,
    state: NDArray[np.int64],
    work_limit: int,
) -> None:
    """Rauzy's minimal solutions of a BDD, as a zero-suppressed diagram.

    There, node 0 is no set and node 1 the empty set. `family` gets the result for each edge that
    is marked -1 in it. A flipped variable counts as occurring when false. Returns early, to be
    called again, if the table is full or the work limit is reached.
    """
    count, work = state[COUNT], state[WORK]
    edge = state[STEP]
    while edge <= root and work < work_limit:
        if family[edge] == -1:
            level = bdd[edge >> 1, LEVEL]
            low = family[bdd[edge >> 1, LOW] ^ (edge & 1)]
            high = family[bdd[edge >> 1, HIGH] ^ (edge & 1)]
            if flipped[level]:
                low, high = high, low
            state[COUNT] = count
            high = _without(high, low, monotone, nodes, heads, cache, stack, state, work_limit)
            count, work = state[COUNT], state[WORK]
            if high < 0:
                break
            family[edge] = _find(nodes, heads, count, level, low, high) if high else low
            count += family[edge] == count
        edge += 1
    state[COUNT], state[STEP] = count, edge


@routine
def _without(
    sets: int,
    others: int,
    monotone: bool,
    nodes: Table,
    heads: Table,
    cache: Table,
    stack: Table,
    state: NDArray[np.int64],
    work_limit: int,
) -> int:
    """The sets that contain none of the others, or -1 if the table is full or the work is up.

    For a monotone function a set can contain one of the others only by being equal to it, which
    saves a pass. A row of the stack is: both operands, the stage reached, the high result.
    """
    depth = 0
    while state[COUNT] + depth + 2 < len(nodes) and state[WORK] < work_limit:
        if sets > 1 or (monotone and sets == 1):
            while nodes[others, LEVEL] < nodes[sets, LEVEL]:
                others = nodes[others, LOW]
        if sets == 0 or sets == others or (others == 1 and not monotone):
            result = 0
        elif others == 0 or sets == 1:
            result = sets
        else:
            slot = _slot(sets, others, len(cache))
            if cache[slot, 0] != sets or cache[slot, 1] != others:
                same = nodes[sets, LEVEL] == nodes[others, LEVEL]
                stack[depth, 0], stack[depth, 1] = sets, others
                stack[depth, 2] = 0 if same and not monotone else 1
                depth += 1
                state[WORK] += 1
                if same:
                    others = nodes[others, HIGH]
                elif monotone:
                    others = 0
                sets = nodes[sets, HIGH]
                continue
            result = cache[slot, 2]
        while depth and stack[depth - 1, 2] == 2:
            depth -= 1
            if stack[depth, 3]:
                level = nodes[stack[depth, 0], LEVEL]
                result = _find(nodes, heads, state[COUNT], level, result, stack[depth, 3])
                state[COUNT] += result == state[COUNT]
            slot = _slot(stack[depth, 0], stack[depth, 1], len(cache))
            cache[slot, 0], cache[slot, 1] = stack[depth, 0], stack[depth, 1]
            cache[slot, 2] = result
        if depth == 0:
            return result
        sets, others = stack[depth - 1, 0], stack[depth - 1, 1]
        if nodes[sets, LEVEL] == nodes[others, LEVEL]:
            others = nodes[others, LOW]
        stack[depth - 1, 2] += 1
        stack[depth - 1, 3] = result
        sets = result if stack[depth - 1, 2] == 1 else nodes[sets, LOW]
    return -1


@kernel
def mark_edges(bdd: Table, root: int, family: Table) -> None:
    """Write -1 at each edge, but the two constants, that the root leads to."""
    family[root] = -1
    for edge in range(root, 1, -1):
        if family[edge]:
            family[bdd[edge >> 1, LOW] ^ (edge & 1)] = family[
                bdd[edge >> 1, HIGH] ^ (edge & 1)
            ] = -1
    family[0], family[1] = 0, 1
