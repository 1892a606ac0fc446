"""Simulating a net whose markings seldom recur: the table has one state, changed in place.

A firing costs only what reads the places that it changes. The weights of immediate and
exponential transitions lie in the two halves of a tree of partial sums. The winner of the next
race is drawn in advance, so the state has the edges of that transition alone, a row a case.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from workbench.petri.engine.bytecode import Array
from workbench.petri.engine.compiler import inlined, routine, spliced, wide
from workbench.petri.engine.firing import INVALID, Scratch, share_cases, weigh
from workbench.petri.engine.memo import BROKEN_RULE, UNKNOWN, Memo, measure
from workbench.petri.engine.plan import Plan
from workbench.petri.engine.program import SET_TIME, Program

# Node n of the tree is the sum of nodes 2n and 2n + 1.
_IMMEDIATES, _RATES = 2, 3


@inlined
def note_change(plan: Plan, memo: Memo, place: int) -> None:
    """Take a place's tokens from the working row, and queue what they may affect."""
    if memo.known[place] == memo.markings[-1, place]:
        return
    memo.known[place] = memo.markings[0, place] = memo.markings[-1, place]
    sizes, blockers = memo.sizes[0], memo.blockers
    for row in range(
        np.uint32(plan.reader_starts[place]), np.uint32(plan.reader_starts[place + 1])
    ):
        reader = np.uint32(plan.readers[row])
        if blockers[reader] in (UNKNOWN, place) and not memo.stale[reader]:
            memo.stale[reader] = True
            if reader < len(memo.queue):
                memo.queue[sizes.queued] = reader
                sizes.queued += 1


@spliced
def settle(program: Program, plan: Plan, memo: Memo, scratch: Scratch, random: Generator) -> int:
    """Bring the one state up to date with the known marking, and return it, or a fault."""
    sizes, state, tree = memo.sizes[0], memo.states[0], memo.tree
    while sizes.queued:
        sizes.queued -= 1
        if not _update(program, plan, memo, scratch, wide(memo.queue[sizes.queued])):
            return BROKEN_RULE
    state.vanishing = tree[_IMMEDIATES] > 0
    state.edges = state.edges_end = 0
    state.total, state.drift, state.spent = tree[_RATES], 0.0, 0.0
    winner = UNKNOWN
    if state.vanishing:
        winner = _immediate_winner(program.transitions, memo, random)
        if winner == UNKNOWN:
            return BROKEN_RULE
        state.total = 1.0
    elif sizes.broken or state.total == np.inf:
        return BROKEN_RULE
    elif state.total:
        leaf = _descend(tree, _RATES, random.random() * state.total)
        winner = leaf - 3 * len(tree) // 4 + plan.settings[0].first_timed
    if winner != UNKNOWN:
        transition = program.transitions[winner]
        state.edges, state.edges_end = transition.cases, transition.cases_end
        _write_cases(program.transitions, scratch.shares, memo.edges, winner, state.total)
    state.stay = 1 / state.total
    return measure(program, plan, memo, scratch, wide(0))


@spliced
def _update(program: Program, plan: Plan, memo: Memo, scratch: Scratch, number: int) -> bool:
    """Weigh a transition anew; False if it has a clock and its enabling is undefined.

    Any other broken rule counts only once the transition could be the next to fire.
    """
    settings = plan.settings[0]
    memo.stale[number] = False
    memo.blockers[number] = _blocker(program, plan, memo.known, number)
    weight = 0.0
    if memo.blockers[number] == UNKNOWN:
        weight = weigh(program, number, memo.known, scratch)
    timer = number - settings.first_timer
    if weight == INVALID and timer >= 0 and plan.timers[timer].kind != SET_TIME:
        return False
    if weight > 0 and not share_cases(program, number, memo.known, scratch):
        weight = INVALID
    if number >= settings.first_timed:
        memo.sizes[0].broken += (weight == INVALID) - (memo.values[number] == INVALID)
    changed, memo.values[number] = weight != memo.values[number], weight
    if timer >= 0:
        memo.timer_edges[0, timer] = program.transitions[number].cases if weight else UNKNOWN
        _write_cases(program.transitions, scratch.shares, memo.edges, number, 1.0)
    elif changed:
        node = len(memo.tree) // 2 + number
        if number >= settings.first_timed:
            node += len(memo.tree) // 4 - settings.first_timed
        _set_leaf(memo.tree, node, abs(weight))
    return True


@inlined
def _blocker(program: Program, plan: Plan, marking: Array, number: int) -> int:
    """Return a place whose tokens alone disable a transition, or UNKNOWN.

    Until it changes, nothing else can matter. Of several, the least read is likely to last.
    """
    transition, blocker, fewest = program.transitions[number], UNKNOWN, len(plan.readers) + 1
    for row in range(transition.tests, transition.tests_end):
        test = program.tests[row]
        if not test.low <= marking[test.place] <= test.high:
            readers = plan.reader_starts[test.place + 1] - plan.reader_starts[test.place]
            if readers < fewest:
                blocker, fewest = test.place, readers
    return blocker


@spliced
def _immediate_winner(transitions: Array, memo: Memo, random: Generator) -> int:
    """Draw among the highest priority that is enabled; UNKNOWN if one of them breaks a rule."""
    first = _descend(memo.tree, _IMMEDIATES, 0.0) - len(memo.tree) // 2
    end, total = wide(transitions[first].rivals_end), 0.0
    for number in range(first, end):
        if memo.values[number] == INVALID:
            return UNKNOWN
        total += memo.values[number]
    winner, left = first, random.random() * total
    for number in range(first, end):
        if memo.values[number] and left >= 0:
            winner, left = number, left - memo.values[number]
    return winner if total < np.inf else UNKNOWN


@routine
def _descend(tree: Array, node: int, draw: float) -> int:
    """Return the leaf below a node at which the running total passes the draw."""
    while 2 * node < len(tree):
        node *= 2
        if draw >= tree[node] and tree[node + 1] > 0:
            draw -= tree[node]
            node += 1
    return node


@inlined
def _set_leaf(tree: Array, node: int, weight: float) -> None:
    """Sums are added up afresh, since corrections would leave a residue of rounding."""
    tree[node] = weight
    while node > _RATES:
        node >>= 1
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@routine
def _write_cases(
    transitions: Array, shares: Array, edges: Array, number: int, total: float
) -> None:
    limit = 0.0
    for case in range(transitions[number].cases, transitions[number].cases_end):
        limit += total * shares[case]
        edge = edges[case]
        edge.target, edge.case, edge.transition = UNKNOWN, case, number
        edge.limit, edge.log_ratio = limit, 0.0
