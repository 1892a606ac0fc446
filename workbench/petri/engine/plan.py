"""What one simulation needs besides the net's program: timers, measures and their dependencies."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from workbench.core.expressions import Expression
from workbench.core.laws import Lognormal, Weibull
from workbench.petri.delays import At, Fixed, Immediate, Rate
from workbench.petri.elements import Transition
from workbench.petri.engine.bytecode import CONSTANT, Array
from workbench.petri.engine.program import Translation, raise_fault, record
from workbench.petri.experiment import Experiment
from workbench.petri.quantities import MAX_TOKENS
from workbench.petri.schedule import ticks

# Gauges are expressions read in a marking: reward rates, final values and conditions, in order.
SETTINGS = record(
    "first_timed first_timer rewards finals conditions clocks tilted windows",
    "horizon warm_up window max_events",
)
# `scale` and `shape` are a Weibull's, or mu and sigma, or the ticks per unit time and the period.
TIMER = record("kind ages formula times times_end", "scale shape")
IMPULSE = record("reward formula", "amount")
# `floor` is the least rate of a rare transition, `share` its least part in an even choice.
EXTRA = record("impulses impulses_end", "floor share")


class Plan(NamedTuple):
    """The arrays that the simulation kernel reads.

    `readers[reader_starts[p]:reader_starts[p + 1]]` lists what reads place p: transitions by
    index, and gauges numbered after them. `sums` lists in the same way the entries of a
    marking, after those of the places, that hold a sum in which p has a part.
    """

    settings: Array
    initial: Array
    gauges: Array
    timers: Array
    set_times: Array
    extras: Array
    impulses: Array
    reader_starts: Array
    readers: Array
    watched: Array
    sum_starts: Array
    sums: Array


def make_plan(translation: Translation, experiment: Experiment) -> Plan:
    """Return the plan of an experiment, adding its formulas to the translation."""
    assembler = translation.assembler
    gauges = list(experiment.gauges.values())
    timed = [one for one in translation.order if not isinstance(one.delay, Immediate)]
    timers = [one for one in timed if not isinstance(one.delay, Rate)]
    count = len(translation.order)
    settings = (
        *(count - len(timed), count - len(timers)),
        *(len(experiment.rewards), len(experiment.final), len(experiment.reach)),
        sum(not isinstance(one.delay, At) for one in timers),
        *(bool(experiment.rare), experiment.window_count, experiment.horizon, experiment.warm_up),
        *(experiment.window or math.inf, experiment.max_events),
    )
    formulas = (
        _integers(assembler.formula(gauge) for gauge in gauges),
        *_timers(translation, timers),
        *_extras(translation, experiment),
    )
    # Only now are all sums known.
    totals = [translation.initial[list(places)].sum(dtype=np.int64) for places in assembler.sums]
    if max(totals, default=0) > MAX_TOKENS:
        raise_fault(translation.net, translation.initial)
    return Plan(
        np.array([settings], dtype=SETTINGS),
        _integers([*translation.initial, *totals]),
        *formulas,
        *_readers(translation, gauges),
        _integers(assembler.places[place] for place in experiment.occupancy),
        *_by_place(translation, {entry: places for places, entry in assembler.sums.items()}),
    )


def _integers(values: Iterable[int]) -> Array:
    return np.array(list(values), dtype=np.int32)


def _timers(translation: Translation, transitions: Sequence[Transition]) -> tuple[Array, Array]:
    kinds = translation.program().transitions["kind"][len(translation.order) - len(transitions) :]
    rows = []
    set_times: list[float] = []
    for transition, kind in zip(transitions, kinds, strict=True):
        delay, first, formula, shape = transition.delay, len(set_times), CONSTANT, 0.0
        if isinstance(delay, Fixed):
            scale, formula = translation.assembler.quantity(delay.delay)
        elif isinstance(delay, Weibull):
            scale, shape = delay.scale, delay.shape
        elif isinstance(delay, Lognormal):
            scale, shape = delay.mu, delay.sigma
        elif isinstance(delay, At):
            times, shape, scale = ticks(delay)
            set_times += times
        ages = transition.memory == "age"
        rows.append((kind, ages, formula, first, len(set_times), scale, shape))
    return np.array(rows, dtype=TIMER), np.array(set_times, dtype=float)


def _extras(translation: Translation, experiment: Experiment) -> tuple[Array, Array]:
    extras = []
    impulses: list[tuple[int, int, float]] = []
    for transition in translation.order:
        first = len(impulses)
        for index, reward in enumerate(experiment.rewards.values()):
            if transition.name in reward.impulses:
                amount, formula = translation.assembler.quantity(reward.impulses[transition.name])
                impulses.append((index, formula, amount))
        boost = experiment.rare.get(transition.name, 0.0)
        extras.append((first, len(impulses), boost / experiment.horizon, min(boost, 1.0)))
    return np.array(extras, dtype=EXTRA), np.array(impulses, dtype=IMPULSE)


def _readers(translation: Translation, gauges: Sequence[Expression]) -> tuple[Array, Array]:
    reads = [translation.places_read(transition) for transition in translation.order]
    reads += [set(gauge.names).difference(translation.net.constants) for gauge in gauges]
    index = translation.assembler.places
    return _by_place(
        translation, {n: [index[name] for name in names] for n, names in enumerate(reads)}
    )


def _by_place(translation: Translation, uses: Mapping[int, Sequence[int]]) -> tuple[Array, Array]:
    """Turn the places of each user into the users of each place, in compressed rows."""
    assembler = translation.assembler
    users: list[list[int]] = [[] for _ in range(len(assembler.places) + len(assembler.sums))]
    for user, places in uses.items():
        for place in places:
            users[place].append(user)
    return _integers(np.cumsum([0, *map(len, users)])), _integers(chain.from_iterable(users))
