"""A bounded table of the markings that a simulation has visited, with all that follows from each.

Most nets spend their time in a few thousand markings. Once one is in the table, an event there
costs two random numbers and a look-up, however long the guards and however many the rewards.
For a new marking, only what reads a changed place is evaluated. A full table is emptied.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from workbench.petri.engine.bytecode import Array, evaluate
from workbench.petri.engine.compiler import inlined, routine, spliced, wide
from workbench.petri.engine.firing import INVALID, Scratch, share_cases, weigh
from workbench.petri.engine.plan import Plan
from workbench.petri.engine.program import SET_TIME, Program, record

UNKNOWN = -1
# What can go wrong, as negative numbers that cannot be mistaken for a row.
BROKEN_RULE, UNDEFINED_GAUGE, TOO_MANY_COUNTS = -2, -3, -4
MAX_JOINT_COUNTS = 200_000
TABLE_BYTES = 128_000_000
_MOST_STATES = 2**18

# The edges from `edges` to `edges_end` race. `drift` is the tilted total rate less the true one.
STATE = record("edges edges_end vanishing meets counts", "total stay drift spent")
# `limit` is a running total of weights; `log_ratio` is that of true to tilted chances, if tilted.
EDGE = record("target case transition", "limit log_ratio")
SIZES = record("states edges counts touched misses in_place queued broken")


class Memo(NamedTuple):
    """The table. The last rows of `markings` and `counts` are working room.

    Attributes:
        timer_edges: For each state and timer, the edge of its first case, or UNKNOWN if disabled.
        touched: The states whose time `spent` has not been turned into rewards yet.
        known: The marking last evaluated; `values` holds for it wherever `stale` is not set.
        counts: The distinct joint token counts of the watched places. It is never emptied.
        tree, queue, blockers: Only for `in_place`: sums of weights, the stale transitions, and
            for each reader a place that keeps it disabled.
    """

    sizes: Array
    keys: Array
    markings: Array
    slots: Array
    states: Array
    edges: Array
    gauges: Array
    timer_edges: Array
    touched: Array
    known: Array
    values: Array
    stale: Array
    counts: Array
    count_slots: Array
    tree: Array
    queue: Array
    blockers: Array


def new_memo(program: Program, plan: Plan, in_place: bool) -> Memo:
    """Return an empty table. Its pages take no memory until they are used."""
    places, cases = len(plan.initial), len(program.cases)
    edges_each = min(cases, 8 + cases // 2)
    bytes_each = 4 * places + 8 * len(plan.gauges) + 4 * len(plan.timers) + 32 * edges_each + 64
    room = 1 if in_place else max(2, min(_MOST_STATES, TABLE_BYTES // bytes_each))
    joint = MAX_JOINT_COUNTS if len(plan.watched) else 0
    readers = len(program.transitions) + len(plan.gauges)
    markings = np.empty((room + 1, places), np.int32)
    markings[0] = plan.initial
    sizes = np.zeros(1, SIZES)
    sizes["in_place"], sizes["queued"] = in_place, len(program.transitions)
    return Memo(
        sizes=sizes,
        keys=np.random.default_rng(0).integers(2**32, size=places, dtype=np.uint32),
        markings=markings,
        slots=np.zeros(2 ** (2 * room - 1).bit_length(), np.int32),
        states=np.zeros(room, STATE),
        edges=np.empty(room * edges_each + cases, EDGE),
        gauges=np.empty((room, len(plan.gauges))),
        timer_edges=np.empty((room, len(plan.timers)), np.int32),
        touched=np.empty(room, np.int32),
        known=plan.initial.copy(),
        values=np.zeros(readers),
        stale=np.ones(readers, bool),
        counts=np.empty((joint + 1, len(plan.watched)), np.int32),
        count_slots=np.zeros(2 ** (2 * joint).bit_length(), np.int32),
        tree=np.zeros(4 * 2 ** len(program.transitions).bit_length()),
        queue=np.arange(len(program.transitions), dtype=np.int32),
        blockers=np.full(readers, UNKNOWN, np.int32),
    )


@inlined
def is_full(memo: Memo, cases: int) -> bool:
    """Tell whether another state might not fit."""
    sizes = memo.sizes[0]
    return sizes.states == len(memo.states) or sizes.edges + cases > len(memo.edges)


@spliced
def visit(program: Program, plan: Plan, memo: Memo, scratch: Scratch) -> int:
    """Return the state of the marking in the working row, entering it if new, or a fault."""
    sizes = memo.sizes[0]
    state = _find_or_add(memo.markings, memo.slots, memo.keys, wide(sizes.states))
    if state < sizes.states:
        return state
    sizes.states += 1
    sizes.misses += 1
    marking = memo.markings[state]
    for place in range(len(marking)):
        if marking[place] != memo.known[place]:
            memo.known[place] = marking[place]
            for row in range(plan.reader_starts[place], plan.reader_starts[place + 1]):
                memo.stale[plan.readers[row]] = True
    if not _add_edges(program, plan, memo, scratch, state):
        return BROKEN_RULE
    return measure(program, plan, memo, scratch, state)


@routine
def measure(program: Program, plan: Plan, memo: Memo, scratch: Scratch, state: int) -> int:
    """Give the state of the known marking its gauges and joint counts; return it, or a fault."""
    sizes = memo.sizes[0]
    if not _read_gauges(program, plan, memo, scratch, state):
        return UNDEFINED_GAUGE
    if len(plan.watched) and not memo.states[state].vanishing:
        for column in range(len(plan.watched)):
            memo.counts[-1, column] = memo.known[plan.watched[column]]
        row = _find_or_add(memo.counts, memo.count_slots, memo.keys, wide(sizes.counts))
        if row == len(memo.counts) - 1:
            return TOO_MANY_COUNTS
        sizes.counts = max(sizes.counts, row + 1)
        memo.states[state].counts = row
    return state


@routine
def _find_or_add(rows: Array, slots: Array, keys: Array, count: int) -> int:
    """Return the row that equals the last, which is copied to row `count` if there is none."""
    work = len(rows) - 1
    code = np.uint32(0)
    for column in range(rows.shape[1]):
        code = np.uint32(code + np.uint32(rows[work, column]) * keys[column])
    slot = wide((code * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(40)) & (len(slots) - 1)
    # A slot holds its row plus one, so that fresh zeroed memory is an empty table.
    while slots[slot]:
        row = slots[slot] - 1
        difference = np.int32(0)
        for column in range(rows.shape[1]):
            difference = np.int32(difference | (rows[row, column] ^ rows[work, column]))
        if difference == 0:
            return row
        slot = (slot + 1) & (len(slots) - 1)
    for column in range(rows.shape[1]):
        rows[count, column] = rows[work, column]
    slots[slot] = count + 1
    return count


@spliced
def _add_edges(program: Program, plan: Plan, memo: Memo, scratch: Scratch, index: int) -> bool:
    """Write the possible firings of the known marking; False if it breaks a rule.

    Transitions come in groups that share a draw: each immediate priority, all exponential ones,
    and each timer alone. Once a marking proves vanishing, only its clocks still matter.
    """
    settings, state = plan.settings[0], memo.states[index]
    first_timed, first_timer = wide(settings.first_timed), wide(settings.first_timer)
    first = end = racing_end = wide(memo.sizes[0].edges)
    vanishing, total, start = False, 0.0, 0
    while start < len(program.transitions):
        stop = wide(program.transitions[start].rivals_end)
        if not vanishing or (
            start >= first_timer and plan.timers[start - first_timer].kind != SET_TIME
        ):
            if not _refresh(program, memo, scratch, start, stop, vanishing):
                return False
            if start >= first_timer:
                memo.timer_edges[index, start - first_timer] = (
                    end if memo.values[start] else UNKNOWN
                )
        if not vanishing:
            end, limit = _write_rivals(
                program.transitions, memo.values, scratch.shares, memo.edges, start, end
            )
            if start < first_timer:
                vanishing, total, racing_end = start < first_timed and limit > 0, limit, end
        start = stop
    state.edges, state.edges_end, memo.sizes[0].edges = first, racing_end, end
    state.vanishing, state.total, state.drift, state.spent = vanishing, total, 0.0, 0.0
    if settings.tilted:
        _tilt(program.transitions, plan.extras, memo.edges, memo.states, index, end)
    state.stay = 1 / state.total
    return total < np.inf


@spliced
def _refresh(
    program: Program, memo: Memo, scratch: Scratch, start: int, stop: int, vanishing: bool
) -> bool:
    """Bring the weights and case probabilities of some transitions up to date; False if invalid.

    In a vanishing marking, only the enabling of a timed transition has to make sense.
    """
    stale = memo.stale
    for number in range(np.uint64(start), np.uint64(stop)):
        if stale[number]:
            weight = memo.values[number] = weigh(program, wide(number), memo.known, scratch)
            if weight == INVALID:
                return False
            if not vanishing:
                stale[number] = False
                if weight and not share_cases(program, wide(number), memo.known, scratch):
                    return False
    return True


@routine
def _write_rivals(
    transitions: Array, weights: Array, shares: Array, edges: Array, start: int, end: int
) -> tuple[int, float]:
    """Append the edges of the transitions that share one draw; return their end and total."""
    limit = 0.0
    for number in range(np.uint64(start), np.uint64(transitions[start].rivals_end)):
        weight = weights[number]
        if weight:
            transition = transitions[number]
            for case in range(np.uint32(transition.cases), np.uint32(transition.cases_end)):
                part = weight * shares[case]
                limit += part
                edge = edges[np.uint64(end)]
                edge.target, edge.case, edge.transition = UNKNOWN, case, number
                edge.limit, edge.log_ratio = limit, part
                end += 1
    return end, limit


@routine
def _tilt(
    transitions: Array, extras: Array, edges: Array, states: Array, index: int, end: int
) -> None:
    """Favour rare transitions and cases. On entry, `log_ratio` holds each edge's true weight."""
    state = states[index]
    rivals = 0
    for row in range(state.edges, state.edges_end):
        rivals += edges[row].case == transitions[edges[row].transition].cases
    total, first = 0.0, wide(state.edges)
    while first < end:
        transition, extra = transitions[edges[first].transition], extras[edges[first].transition]
        last = first + transition.cases_end - transition.cases
        weight = 0.0
        for row in range(first, last):
            weight += edges[row].log_ratio
        if first >= state.edges_end:
            _tilt_cases(edges, first, last, extra.share, weight, weight, 0.0)
        else:
            least = extra.share * state.total / rivals if state.vanishing else extra.floor
            total = _tilt_cases(edges, first, last, extra.share, weight, max(weight, least), total)
        first = last
    if state.vanishing:
        for row in range(state.edges, state.edges_end):
            edges[row].log_ratio += np.log(total / state.total)
    state.total, state.drift = total, total - state.total


@routine
def _tilt_cases(
    edges: Array, first: int, last: int, share: float, weight: float, tilted: float, limit: float
) -> float:
    """Spread a tilted weight over one transition's cases, and return the new running total."""
    least, total = share * weight / (last - first), 0.0
    for row in range(first, last):
        if edges[row].log_ratio > 0:
            total += max(edges[row].log_ratio, least)
    for row in range(first, last):
        true = edges[row].log_ratio
        if true > 0:
            part = tilted * (max(true, least) / total)
            limit += part
            edges[row].log_ratio = np.log(true / part)
        edges[row].limit = limit
    return limit


@spliced
def _read_gauges(program: Program, plan: Plan, memo: Memo, scratch: Scratch, index: int) -> bool:
    """Evaluate what is measured in the known marking; False if a value is undefined."""
    settings, state = plan.settings[0], memo.states[index]
    first_condition = settings.rewards + settings.finals
    state.meets = False
    for gauge in range(first_condition if state.vanishing else 0, len(plan.gauges)):
        reader = len(program.transitions) + gauge
        if memo.stale[reader]:
            formula = plan.gauges[gauge]
            memo.values[reader] = evaluate(program.instructions, formula, memo.known, scratch.stack)
            memo.stale[reader] = False
        value = memo.gauges[index, gauge] = memo.values[reader]
        if not np.isfinite(value):
            return False
        state.meets |= gauge >= first_condition and value != 0
    return True
