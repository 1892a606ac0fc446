"""The kernel that finds the successors of markings, which it keeps packed in a hash table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from workbench.petri.engine.bytecode import CONSTANT, Array, evaluate
from workbench.petri.engine.compiler import inlined, kernel, spliced, wide
from workbench.petri.engine.firing import INVALID, Scratch, apply, share_cases, weigh
from workbench.petri.engine.program import IMMEDIATE, SET_TIME, Program, record

TANGIBLE, DEAD, STOPPED, VANISHING = range(4)
DONE, PAUSED, NEEDS_MARKINGS, NEEDS_FIRINGS, NEEDS_BITS, FAULT, UNDEFINED_STOP = range(7)
EVERY_TRANSITION, SCOUTING = -1, -2
EMPTY = -1
# The entries of `Store.found`: markings, those put on a scout's stack, and the firings it tried.
MARKINGS, STACKED, TRIED = range(3)
# Python sees an interrupt only between calls.
_ROWS_A_CALL = 2**15
# A scout then leaps to another marking, or a net without repairs would keep it in one corner.
_ROWS_A_DIVE = 8

# Where in a packed marking the tokens of a place lie.
FIELD = record("word shift mask")
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Store(NamedTuple):
    """The markings found so far. The last row of `words` is working room."""

    fields: Array
    words: Array
    slots: Array
    natures: Array
    parents: Array
    found: Array


class Firings(NamedTuple):
    """Possible firings in compressed rows, a row a source marking."""

    starts: Array
    targets: Array
    weights: Array
    transitions: Array


@kernel
def expand(
    program: Program,
    store: Store,
    firings: Firings,
    row: int,
    sources: Array,
    only: int,
    stop: np.int32,
    marking: Array,
    scratch: Scratch,
) -> tuple[int, int]:
    """Write rows of firings from `row` on; return why it ended, and the row to resume at.

    With `only` a transition, the rows are its firings in `sources`. With EVERY_TRANSITION, they
    are those of all markings, new ones included, except firings at set times; a marking that
    meets the formula `stop` gets none. SCOUTING finds the same markings depth first and keeps no
    firings: `sources` is then a stack, and `row` its height.
    """
    closing, scouting, found = only < 0, only == SCOUTING, store.found
    for step in range(_ROWS_A_CALL):
        if row == (0 if scouting else found[MARKINGS] if closing else len(sources)):
            return DONE, row
        if found[MARKINGS] + len(program.cases) >= len(store.words):
            return NEEDS_MARKINGS, row
        line = 0 if scouting else row
        if firings.starts[line] + len(program.cases) > len(firings.targets):
            return NEEDS_FIRINGS, row
        if scouting and step % _ROWS_A_DIVE == 0:
            other = wide((np.uint64(found[TRIED]) * _MIXER) >> np.uint64(32)) % row
            sources[row - 1], sources[other] = sources[other], sources[row - 1]
        source = sources[row - 1] if scouting else row if closing else sources[row]
        for place in range(len(marking)):
            field = store.fields[place]
            marking[place] = (store.words[source, field.word] >> field.shift) & field.mask
        firings.starts[line + 1] = firings.starts[line]
        met = 0.0
        if closing and stop != CONSTANT:
            met = evaluate(program.instructions, stop, marking, scratch.stack)
        if np.isnan(met):
            return UNDEFINED_STOP, row
        if met:
            store.natures[source] = STOPPED
        else:
            status = _write_row(program, store, firings, line, source, only, marking, scratch)
            if status != DONE:
                return status, row
        row += -1 if scouting else 1
        if scouting:
            found[TRIED] += firings.starts[1]
            for new in range(found[STACKED], found[MARKINGS]):
                sources[row] = new
                row += 1
            found[STACKED] = found[MARKINGS]
    return PAUSED, row


@spliced
def _write_row(
    program: Program,
    store: Store,
    firings: Firings,
    row: int,
    source: int,
    only: int,
    marking: Array,
    scratch: Scratch,
) -> int:
    closing = only < 0
    nature, priority, total = DEAD, 0, 0.0
    end = firings.starts[row]
    for index in range(max(only, 0), len(program.transitions) if closing else only + 1):
        transition = program.transitions[index]
        immediate = transition.kind == IMMEDIATE
        if nature == VANISHING and (not immediate or transition.priority < priority):
            break
        weight = weigh(program, index, marking, scratch)
        if weight == 0:
            continue
        nature, priority = VANISHING if immediate else TANGIBLE, transition.priority
        if closing and transition.kind == SET_TIME:
            continue
        if weight == INVALID or not share_cases(program, index, marking, scratch):
            return FAULT
        for case in range(transition.cases, transition.cases_end):
            if scratch.shares[case] == 0:
                continue
            if not apply(program, case, marking, scratch):
                return FAULT
            if not _pack(program, store, source, case, scratch.after):
                return NEEDS_BITS
            firings.targets[end] = _find_or_add(store, source if closing else EMPTY)
            firings.weights[end] = weight * scratch.shares[case]
            firings.transitions[end] = index
            total += firings.weights[end]
            end += 1
    if total == np.inf:
        return FAULT
    if nature == VANISHING or not closing:
        for firing in range(firings.starts[row], end):
            firings.weights[firing] /= total
    if closing:
        store.natures[source] = nature
    firings.starts[row + 1] = end
    return DONE


@spliced
def _pack(program: Program, store: Store, source: int, case: int, after: Array) -> bool:
    """Write a successor in the working row; False if a place has outgrown its bits."""
    words = store.words
    work = len(words) - 1
    for word in range(words.shape[1]):
        words[work, word] = words[source, word]
    for row in range(program.cases[case].changes, program.cases[case].changes_end):
        place = program.changes[row].place
        field = store.fields[place]
        if after[place] > field.mask:
            return False
        others = words[work, field.word] & ~(wide(field.mask) << field.shift)
        words[work, field.word] = others | (after[place] << field.shift)
    return True


@inlined
def _slot_of(words: Array, slots: Array, row: int) -> int:
    """Return the slot that holds a marking equal to the row, or the empty one where it belongs."""
    code = np.uint64(0)
    for word in range(words.shape[1]):
        code = (code ^ np.uint64(words[row, word])) * _MIXER
        code ^= code >> np.uint64(32)
    slot = wide((code * _MIXER) >> np.uint64(32)) & (len(slots) - 1)
    while slots[slot] != EMPTY:
        difference = 0
        for word in range(words.shape[1]):
            difference |= words[slots[slot], word] ^ words[row, word]
        if difference == 0:
            break
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@spliced
def _find_or_add(store: Store, parent: int) -> int:
    work = len(store.words) - 1
    slot = _slot_of(store.words, store.slots, work)
    if store.slots[slot] == EMPTY:
        new = store.found[MARKINGS]
        for word in range(store.words.shape[1]):
            store.words[new, word] = store.words[work, word]
        store.slots[slot] = new
        store.parents[new] = parent
        store.found[MARKINGS] += 1
    return store.slots[slot]


@kernel
def index_markings(words: Array, slots: Array, count: int) -> None:
    """Enter the first markings in an empty hash table."""
    for row in range(count):
        slots[_slot_of(words, slots, row)] = row
