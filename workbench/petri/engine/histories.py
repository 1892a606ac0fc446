"""The simulation kernel: it plays histories of a net, one event after another.

Exponential transitions race through their total rate. Every other timed transition has a timer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from workbench.petri.engine.bytecode import CONSTANT, Array, evaluate
from workbench.petri.engine.compiler import inlined, kernel, routine, spliced, wide
from workbench.petri.engine.firing import Scratch, apply
from workbench.petri.engine.in_place import note_change, settle
from workbench.petri.engine.memo import BROKEN_RULE, UNKNOWN, Memo, is_full, visit
from workbench.petri.engine.plan import Plan
from workbench.petri.engine.program import FIXED, SET_TIME, WEIBULL, Program, record
from workbench.petri.quantities import MAX_TOKENS

DONE = 0
BAD_DELAY, UNDEFINED_IMPULSE, ENDLESS_LOOP, TOO_MANY_EVENTS, OUT_OF_BUDGET = -5, -6, -7, -8, -9
MAX_FIRINGS_AT_ONCE = 1_000_000
BATCHES = 32
_COUNTED = 8

# `left` is what remains of a paused clock, or negative; `passed` counts set times gone by.
CLOCK = record("running", "due left passed")
# Where the run stands. `window` is -1 during the warm-up.
CURSOR = record("history batch window start transition", "now events")


class Tally(NamedTuple):
    """What the histories have measured.

    Attributes:
        samples: A row a history: total rewards, final values, first times of the conditions.
        log_ratios: The same shape: the log of the likelihood ratio that goes with each sample.
        windows: Total rewards by history and window, for as many histories as it has rows.
        gained: The rewards of the open window.
        occupancy: Time by joint token count and batch.
    """

    cursor: Array
    clocks: Array
    samples: Array
    log_ratios: Array
    windows: Array
    gained: Array
    occupancy: Array


@kernel
def play(
    program: Program,
    plan: Plan,
    memo: Memo,
    tally: Tally,
    scratch: Scratch,
    random: Generator,
    budget: float,
) -> int:
    """Fill the tally's samples, within a budget of events; return DONE or what went wrong."""
    cursor = tally.cursor[0]
    cursor.start = UNKNOWN
    while cursor.history < len(tally.samples):
        status = _play_history(program, plan, memo, tally, scratch, random, budget - cursor.events)
        if status != DONE:
            return status
        cursor.history += 1
        cursor.batch = (cursor.batch + 1) % BATCHES
    return DONE


@spliced
def _play_history(
    program: Program,
    plan: Plan,
    memo: Memo,
    tally: Tally,
    scratch: Scratch,
    random: Generator,
    budget: float,
) -> int:
    settings, cursor = plan.settings[0], tally.cursor[0]
    index = wide(cursor.start)
    if index == UNKNOWN:
        index = _follow(program, plan, memo, tally, scratch, random, index, index)
    next_timer, next_due = _reset_timers(plan.timers, plan.set_times, tally.clocks)
    cursor.window = -1 if settings.warm_up else 0
    boundary = _window_end(plan.settings, cursor.window)
    unmet = settings.conditions
    only_conditions = settings.rewards + settings.finals + len(plan.watched) == 0
    now, log_ratio, events, at_once = 0.0, 0.0, 0, 0
    most_events = min(settings.max_events, budget)
    # One loop and not several functions, so that the state of the history stays in registers.
    # A negative index is a fault, and a negative time means that the horizon has passed.
    while index >= 0:
        state = memo.states[np.uint64(index)]
        if state.meets and unmet:
            unmet -= _note_conditions(plan, memo, tally, index, now, log_ratio)
            if only_conditions and not unmet:
                break
        if settings.clocks:
            next_timer, next_due = _wind_clocks(
                program, plan, memo, tally, scratch, random, index, now
            )
            if next_timer == BAD_DELAY:
                index = BAD_DELAY
                break
        first, end, total = wide(state.edges), wide(state.edges_end), state.total
        if not state.vanishing:
            then = now + random.standard_exponential() * state.stay if total else np.inf
            timed_out = next_due <= then
            then = min(then, next_due)
            if then > now:
                at_once = 0
            log_ratio += state.drift * (min(then, settings.horizon) - now)
            while then > boundary and now >= 0:
                _spend(memo, index, boundary - now)
                now = boundary if boundary < settings.horizon else -1.0
                boundary = _close_window(plan, memo, tally)
            if now < 0:
                break
            _spend(memo, index, then - now)
            now = then
            if timed_out:
                first = memo.timer_edges[index, next_timer]
                cases = program.transitions[settings.first_timer + next_timer]
                next_timer, next_due = _expire(
                    plan.timers, plan.set_times, tally.clocks, next_timer
                )
                if first == UNKNOWN:  # A set time that finds its transition disabled.
                    continue
                end = first + cases.cases_end - cases.cases
                total = memo.edges[end - 1].limit
        if end - first > 1:
            first = _choose(memo.edges, first, end, random.random() * total)
        edge = memo.edges[np.uint64(first)]
        log_ratio += edge.log_ratio
        events += 1
        at_once += 1
        if events > most_events or at_once > MAX_FIRINGS_AT_ONCE:
            cursor.transition = edge.transition
            index = OUT_OF_BUDGET if events > budget else TOO_MANY_EVENTS
            index = ENDLESS_LOOP if at_once > MAX_FIRINGS_AT_ONCE else index
        elif len(plan.impulses) and not _add_impulses(
            program, plan, memo, tally, scratch, index, first
        ):
            index = UNDEFINED_IMPULSE
        elif edge.target == UNKNOWN:
            index = _follow(program, plan, memo, tally, scratch, random, index, first)
        else:
            index = edge.target
    cursor.now = now
    cursor.events += events
    if index < 0:
        return index
    for gauge in range(settings.rewards + settings.finals):
        tally.log_ratios[cursor.history, gauge] = log_ratio
        if gauge >= settings.rewards:
            tally.samples[cursor.history, gauge] = memo.gauges[index, gauge]
    return DONE


@inlined
def _choose(edges: Array, first: int, end: int, draw: float) -> int:
    """Return the first edge whose limit is above the draw.

    The last few are counted, since those comparisons neither wait for each other nor branch.
    """
    size = end - first
    while size > _COUNTED:
        half = size >> 1
        first += half * (edges[np.uint64(first + half - 1)].limit <= draw)
        size -= half
    passed, last = 0, first + size - 1
    for step in range(_COUNTED - 1):
        passed += edges[np.uint64(min(first + step, last))].limit <= draw
    return min(first + passed, last)


@routine
def _follow(
    program: Program,
    plan: Plan,
    memo: Memo,
    tally: Tally,
    scratch: Scratch,
    random: Generator,
    source: int,
    row: int,
) -> int:
    """Return the state that an edge leads to (the initial one if UNKNOWN), or a fault."""
    before = plan.initial if source == UNKNOWN else memo.markings[source]
    after, in_place = memo.markings[-1], memo.sizes[0].in_place
    if source == UNKNOWN or not in_place:
        for place in range(len(after)):
            after[place] = before[place]
            if in_place:
                note_change(plan, memo, place)
    if source != UNKNOWN:
        case = memo.edges[row].case
        if not (
            apply(program, case, before, scratch) and _move(program, plan, memo, scratch, case)
        ):
            return BROKEN_RULE
    if in_place:
        _collect(plan, memo, tally)
        return settle(program, plan, memo, scratch, random)
    emptied = is_full(memo, len(program.cases))
    if emptied:
        _collect(plan, memo, tally)
        for slot in range(len(memo.slots)):
            memo.slots[slot] = 0
        memo.sizes[0].states = memo.sizes[0].edges = 0
        tally.cursor[0].start = UNKNOWN
    target = visit(program, plan, memo, scratch)
    if source == UNKNOWN:
        tally.cursor[0].start = target
    elif not emptied:
        memo.edges[row].target = target
    return target


@spliced
def _move(program: Program, plan: Plan, memo: Memo, scratch: Scratch, case: int) -> bool:
    """Put the tokens that `apply` found in the working row; False if a sum of them overflows."""
    after, in_place = memo.markings[-1], memo.sizes[0].in_place
    for change in range(program.cases[case].changes, program.cases[case].changes_end):
        place = wide(program.changes[change].place)
        gain = scratch.after[place] - after[place]
        after[place] += gain
        for row in range(plan.sum_starts[place], plan.sum_starts[place + 1]):
            total = plan.sums[row]
            if after[total] + gain > MAX_TOKENS:
                return False
            after[total] += gain
            if in_place:
                memo.known[total] = memo.markings[0, total] = after[total]
        if in_place:
            note_change(plan, memo, place)
    return True


@inlined
def _spend(memo: Memo, index: int, time: float) -> None:
    state = memo.states[index]
    if state.spent == 0 and time > 0:
        memo.touched[memo.sizes[0].touched] = index
        memo.sizes[0].touched += 1
    state.spent += time


@routine
def _collect(plan: Plan, memo: Memo, tally: Tally) -> None:
    """Turn the time spent in each state into rewards."""
    cursor = tally.cursor[0]
    for row in range(memo.sizes[0].touched):
        index = memo.touched[row]
        spent = memo.states[index].spent
        memo.states[index].spent = 0
        for reward in range(len(tally.gained)):
            tally.gained[reward] += spent * memo.gauges[index, reward]
        if len(plan.watched) and cursor.window >= 0:
            tally.occupancy[memo.states[index].counts, cursor.batch] += spent
    memo.sizes[0].touched = 0


@routine
def _close_window(plan: Plan, memo: Memo, tally: Tally) -> float:
    """Book the rewards of the open window, and return the end of the next."""
    _collect(plan, memo, tally)
    cursor = tally.cursor[0]
    kept = cursor.history < len(tally.windows) and 0 <= cursor.window < tally.windows.shape[1]
    for reward in range(len(tally.gained)):
        if cursor.window >= 0:
            tally.samples[cursor.history, reward] += tally.gained[reward]
        if kept:
            tally.windows[cursor.history, cursor.window, reward] = tally.gained[reward]
        tally.gained[reward] = 0
    cursor.window += 1
    return _window_end(plan.settings, cursor.window)


@inlined
def _window_end(settings: Array, window: int) -> float:
    if window < 0:
        return settings[0].warm_up
    if window >= settings[0].windows:
        return settings[0].horizon
    return min(settings[0].warm_up + (window + 1) * settings[0].window, settings[0].horizon)


@spliced
def _note_conditions(
    plan: Plan, memo: Memo, tally: Tally, index: int, now: float, log_ratio: float
) -> int:
    """Record the conditions that a state is the first to meet, and return how many."""
    history, met = tally.cursor[0].history, 0
    for gauge in range(len(plan.gauges) - plan.settings[0].conditions, len(plan.gauges)):
        if memo.gauges[index, gauge] != 0 and tally.samples[history, gauge] == np.inf:
            tally.samples[history, gauge] = now
            tally.log_ratios[history, gauge] = log_ratio
            met += 1
    return met


@spliced
def _add_impulses(
    program: Program, plan: Plan, memo: Memo, tally: Tally, scratch: Scratch, index: int, edge: int
) -> bool:
    tally.cursor[0].transition = memo.edges[edge].transition
    extra = plan.extras[memo.edges[edge].transition]
    for row in range(extra.impulses, extra.impulses_end):
        impulse = plan.impulses[row]
        amount = impulse.amount
        if impulse.formula != CONSTANT:
            marking = memo.markings[index]
            amount = evaluate(program.instructions, impulse.formula, marking, scratch.stack)
        if not np.isfinite(amount):
            return False
        tally.gained[impulse.reward] += amount
    return True


@routine
def _reset_timers(timers: Array, set_times: Array, clocks: Array) -> tuple[int, float]:
    for number in range(len(timers)):
        timer, clock = timers[number], clocks[number]
        clock.running, clock.left, clock.passed = False, -1.0, 0.0
        clock.due = set_times[timer.times] / timer.scale if timer.kind == SET_TIME else np.inf
    return _earliest(clocks)


@routine
def _expire(timers: Array, set_times: Array, clocks: Array, number: int) -> tuple[int, float]:
    """Stop a clock that has run out, or move it to its next set time; return the earliest."""
    timer, clock = timers[number], clocks[number]
    clock.running, clock.due = False, np.inf
    if timer.kind != SET_TIME:
        return number, np.inf  # The clocks are wound again before the next event.
    clock.passed += 1
    cycle, turn = divmod(int(clock.passed), timer.times_end - timer.times)
    if timer.shape or cycle == 0:
        clock.due = (set_times[timer.times + turn] + cycle * timer.shape) / timer.scale
    return _earliest(clocks)


@inlined
def _earliest(clocks: Array) -> tuple[int, float]:
    earliest, due = 0, np.inf
    for number in range(len(clocks)):
        if clocks[number].due < due:
            earliest, due = number, clocks[number].due
    return earliest, due


@spliced
def _wind_clocks(
    program: Program,
    plan: Plan,
    memo: Memo,
    tally: Tally,
    scratch: Scratch,
    random: Generator,
    index: int,
    now: float,
) -> tuple[int, float]:
    """Start the clocks that a state enables and stop those it disables; return the earliest."""
    vanishing = memo.states[index].vanishing
    for number in range(len(plan.timers)):
        timer, clock = plan.timers[number], tally.clocks[number]
        enabled = memo.timer_edges[index, number] != UNKNOWN
        if enabled == clock.running or timer.kind == SET_TIME or (enabled and vanishing):
            continue
        clock.running = enabled
        if not enabled:
            clock.left, clock.due = clock.due - now if timer.ages else -1.0, np.inf
            continue
        if clock.left >= 0:
            delay = clock.left
        elif timer.kind == WEIBULL:
            delay = timer.scale * random.standard_exponential() ** (1 / timer.shape)
        elif timer.kind != FIXED:
            delay = np.exp(timer.scale + timer.shape * random.standard_normal())
        elif timer.formula == CONSTANT:
            delay = timer.scale
        else:
            marking = memo.markings[index]
            delay = evaluate(program.instructions, timer.formula, marking, scratch.stack)
            if not 0 <= delay < np.inf:
                tally.cursor[0].transition = plan.settings[0].first_timer + number
                return BAD_DELAY, np.inf
        clock.left, clock.due = -1.0, now + delay
    return _earliest(tally.clocks)
