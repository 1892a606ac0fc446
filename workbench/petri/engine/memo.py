"""A bounded table of the markings that a simulation has visited, with all that follows from each.

Most nets spend their time in a few thousand markings. Once one is in the table, an event there
costs two random numbers and a look-up, however long the guards and however many the rewards.
For a new marking, only what reads a changed place is evaluated. A full table is emptied.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from workbench.petri.engine.bytecode import Array, evaluate
from workbench.petri.engine.compiler import inlined, routine, spliced
from workbench.petri.engine.firing import INVALID, Scratch, share_cases, weigh
from workbench.petri.engine.plan import Plan
from workbench.petri.engine.program import SET_TIME, Program, record

UNKNOWN = -1
# What can go wrong, as negative numbers that cannot be mistaken for a row.
BROKEN_RULE, UNDEFINED_GAUGE, TOO_MANY_COUNTS = -2, -3, -4
MAX_JOINT_COUNTS = 200_000
TABLE_BYTES = 128_000_000

# The edges from `edges` to `edges_end` race. `drift` is the tilted total rate less the true one.
STATE = record("edges edges_end vanishing meets counts", "total stay drift spent")
# `limit` is a running total of weights; `log_ratio` is that of true to tilted chances, if tilted.
EDGE = record("target case transition impulses", "limit log_ratio")
SIZES = record("states edges counts touched misses")


class Memo(NamedTuple):
    """The table. The last rows of `markings` and `counts` are working room.

    Attributes:
        timer_edges: For each state and timer, the edge of its first case, or UNKNOWN if disabled.
        touched: The states whose time `spent` has not been turned into rewards yet.
        known: The marking last evaluated; `values` holds for it wherever `stale` is not set.
        counts: The distinct joint token counts of the watched places. It is never emptied.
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


def new_memo(program: Program, plan: Plan, most_states: int) -> Memo:
    """Return an empty table. Its pages take no memory until they are used."""
    places, cases = len(plan.initial), len(program.cases)
    edges_each = min(cases, 8 + cases // 2)
    bytes_each = 4 * places + 8 * len(plan.gauges) + 4 * len(plan.timers) + 32 * edges_each + 64
    room = max(2, min(most_states, TABLE_BYTES // bytes_each))
    joint = MAX_JOINT_COUNTS if len(plan.watched) else 0
    readers = len(program.transitions) + len(plan.gauges)
    return Memo(
        sizes=np.zeros(1, SIZES),
        keys=np.random.default_rng(0).integers(2**32, size=places, dtype=np.uint32),
        markings=np.empty((room + 1, places), np.int32),
        slots=np.zeros(2 ** (2 * room - 1).bit_length(), np.int32),
        states=np.empty(room, STATE),
        edges=np.empty(room * edges_each + cases, EDGE),
        gauges=np.empty((room, len(plan.gauges))),
        timer_edges=np.empty((room, len(plan.timers)), np.int32),
        touched=np.empty(room, np.int32),
        known=plan.initial.copy(),
        values=np.zeros(readers),
        stale=np.ones(readers, bool),
        counts=np.empty((joint + 1, len(plan.watched)), np.int32),
        count_slots=np.zeros(2 ** (2 * joint).bit_length(), np.int32),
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
    state = _find_or_add(memo.markings, memo.slots, memo.keys, np.int64(sizes.states))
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
    if not _read_gauges(program, plan, memo, scratch, state):
        return UNDEFINED_GAUGE
    if len(plan.watched) and not memo.states[state].vanishing:
        for column in range(len(plan.watched)):
            memo.counts[-1, column] = marking[plan.watched[column]]
        row = _find_or_add(memo.counts, memo.count_slots, memo.keys, np.int64(sizes.counts))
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
    slot = np.int64((code * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(40)) & (len(slots) - 1)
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
    """Write the possible firings of the known marking; False if it breaks a rule."""
    settings, state = plan.settings[0], memo.states[index]
    first = end = np.int64(memo.sizes[0].edges)
    vanishing, priority, rivals, total = False, 0, 0, 0.0
    for number in range(len(program.transitions)):
        transition = program.transitions[number]
        if vanishing and (number >= settings.first_timed or transition.priority < priority):
            break
        weight = _weight(program, memo, scratch, number)
        if number >= settings.first_timer:
            memo.timer_edges[index, number - settings.first_timer] = end if weight else UNKNOWN
        if weight == 0:
            continue
        if weight == INVALID or not share_cases(program, number, memo.known, scratch):
            return False
        vanishing, priority = number < settings.first_timed, transition.priority
        # Each timer chooses among its cases alone; all other transitions share one draw.
        limit = total if number < settings.first_timer else 0.0
        for case in range(transition.cases, transition.cases_end):
            limit += weight * scratch.shares[case]
            edge = memo.edges[end]
            edge.target, edge.case, edge.transition = UNKNOWN, case, number
            edge.impulses = plan.extras[number].impulses_end - plan.extras[number].impulses
            edge.limit, edge.log_ratio = limit, weight * scratch.shares[case]
            end += 1
        if number < settings.first_timer:
            total, rivals = limit, rivals + transition.cases_end - transition.cases
    if vanishing and settings.clocks and not _note_timers(program, plan, memo, scratch, index):
        return False
    state.edges, state.edges_end, memo.sizes[0].edges = first, first + rivals, end
    state.vanishing, state.total, state.drift, state.spent = vanishing, total, 0.0, 0.0
    if settings.tilted:
        _tilt(program.transitions, plan.extras, memo.edges, memo.states, index, end)
    state.stay = 1 / state.total
    return total < np.inf


@spliced
def _weight(program: Program, memo: Memo, scratch: Scratch, number: int) -> float:
    if memo.stale[number]:
        memo.values[number] = weigh(program, number, memo.known, scratch)
        memo.stale[number] = False
    return memo.values[number]


@spliced
def _note_timers(program: Program, plan: Plan, memo: Memo, scratch: Scratch, index: int) -> bool:
    """Note which clocks a vanishing marking disables; False if it breaks a rule."""
    for timer in range(len(plan.timers)):
        weight = 0.0
        if plan.timers[timer].kind != SET_TIME:
            weight = _weight(program, memo, scratch, plan.settings[0].first_timer + timer)
        if weight == INVALID:
            return False
        memo.timer_edges[index, timer] = 0 if weight else UNKNOWN
    return True


@routine
def _tilt(
    transitions: Array, extras: Array, edges: Array, states: Array, index: int, end: int
) -> None:
    """Favour rare transitions and cases. On entry, `log_ratio` holds each edge's true weight."""
    state = states[index]
    rivals = 0
    for row in range(state.edges, state.edges_end):
        rivals += edges[row].case == transitions[edges[row].transition].cases
    total, first = 0.0, np.int64(state.edges)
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
