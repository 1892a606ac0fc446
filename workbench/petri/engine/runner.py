"""Runs a piece of a simulation, in whichever thread or process it is sent to."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np

from workbench.core.errors import InputError, LimitError
from workbench.core.tasks import stream
from workbench.petri.engine import histories, memo
from workbench.petri.engine.bytecode import Array
from workbench.petri.engine.firing import Scratch, new_scratch
from workbench.petri.engine.histories import BATCHES, CLOCK, CURSOR, Tally
from workbench.petri.engine.plan import make_plan
from workbench.petri.engine.program import Translation, as_marking, raise_fault
from workbench.petri.experiment import Experiment
from workbench.petri.moments import Moments
from workbench.petri.quantities import describe, value_of
from workbench.petri.schedule import Schedule

# The pilot is shorter on a large net, where each of its events may take a pass over all nodes.
_PILOT_EVENTS, _PILOT_NODES = 40_000, 10**7
# A piece is long enough to repay filling its table of markings, and short enough to interrupt.
_LEAST_EVENTS, _MOST_EVENTS = 5e5, 3e7
_PIECES_WANTED = 16
_MOST_SAMPLES = 1_000_000
# Past this cost of an event, in events whose marking is known, the table does not pay.
_IN_PLACE_FROM = 8.0


class Piece(NamedTuple):
    """Some consecutive histories, which share one random stream and one table of markings."""

    first: int
    size: int
    in_place: bool


@dataclass(frozen=True)
class Outcome:
    """What a piece has measured."""

    moments: Moments
    events: int
    samples: Array | None
    windows: Array
    counts: Array
    occupancy: Array


class Runner:
    """An experiment made ready for the kernel. Calling it runs one piece; it can be pickled."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        translation = Translation(experiment.net, keep_sums=True)
        self._names = [transition.name for transition in translation.order]
        self._plan = make_plan(translation, experiment)
        self._program = translation.program()
        self._scratch = new_scratch(translation, self._program)

    def __call__(self, piece: Piece) -> Outcome:
        experiment = self.experiment
        table, tally = self._play(piece, stream(experiment.seed, 1, piece.first), math.inf)
        samples, rewards = tally.samples, len(experiment.rewards)
        samples[:, :rewards] /= experiment.horizon - experiment.warm_up
        values = samples.copy()
        conditions = slice(rewards + len(experiment.final), None)
        values[:, conditions] = np.isfinite(samples[:, conditions])
        if experiment.rare:
            values *= np.exp(tally.log_ratios)
        joint = int(table.sizes["counts"][0])
        return Outcome(
            Moments.of(values),
            int(tally.cursor["events"][0]),
            samples if experiment.keep else None,
            tally.windows / (experiment.window or 1),
            table.counts[:joint].copy(),
            tally.occupancy[:joint].copy(),
        )

    def pieces(self, start_small: bool) -> Iterator[Piece]:
        """Split the histories in a way that depends on the experiment alone."""
        experiment = self.experiment
        size_of_net = len(experiment.net.places) + len(experiment.net.transitions)
        budget = max(min(_PILOT_EVENTS, _PILOT_NODES / size_of_net), _PILOT_EVENTS / 10)
        events_each, new_share = self._pilot(budget)
        # An event that meets a new marking costs about as much as a pass over the net.
        slowdown = 1 + new_share**2 * size_of_net / 8
        in_place = slowdown > _IN_PLACE_FROM and not experiment.rare
        slowdown = _IN_PLACE_FROM + size_of_net / 100 if in_place else slowdown
        least = _LEAST_EVENTS / slowdown
        even = events_each * experiment.histories / _PIECES_WANTED
        most = min(max(even, least), _MOST_EVENTS / slowdown)
        first, events = 0, least if start_small else most
        while first < experiment.histories:
            size = int(min(events / events_each, _MOST_SAMPLES / (1 + len(self._plan.gauges)))) + 1
            yield Piece(first, min(size, experiment.histories - first), in_place)
            first, events = first + size, min(most, 1.2 * events)

    def _pilot(self, budget: float) -> tuple[float, float]:
        """Return the events in a history, and the share that lead to a new marking.

        They come from a short run that is thrown away. Counts, unlike timings, split the work
        in the same way on every machine.
        """
        experiment = self.experiment
        # Set times take work even when nothing fires, and so does starting a history.
        idle = 5 + Schedule(experiment.net.transitions).count_until(experiment.horizon)
        piece = Piece(0, min(experiment.histories, 1 + int(budget / idle)), False)
        table, tally = self._play(piece, stream(experiment.seed, 0), budget)
        cursor = tally.cursor[0]
        done = cursor["history"] + max(cursor["now"], 0) / experiment.horizon
        events = max(float(cursor["events"]), 1.0)
        new_share = int(table.sizes["misses"][0]) / max(events, _PILOT_EVENTS / 10)
        return idle + events / max(done, 1e-9), new_share

    def _play(
        self, piece: Piece, seed: np.random.SeedSequence, budget: float
    ) -> tuple[memo.Memo, Tally]:
        table = memo.new_memo(self._program, self._plan, piece.in_place)
        tally = self._new_tally(piece, len(table.counts))
        scratch = Scratch(*(array.copy() for array in self._scratch))
        random = np.random.default_rng(seed)
        status = histories.play(
            self._program, self._plan, table, tally, scratch, random, float(budget)
        )
        if status not in (histories.DONE, histories.OUT_OF_BUDGET):
            self._refuse(status, table.markings[-1], tally.cursor[0])
        return table, tally

    def _new_tally(self, piece: Piece, joint_counts: int) -> Tally:
        experiment = self.experiment
        rewards = len(experiment.rewards)
        samples = np.zeros((piece.size, len(self._plan.gauges)))
        samples[:, rewards + len(experiment.final) :] = np.inf
        cursor = np.zeros(1, CURSOR)
        cursor["batch"] = piece.first % BATCHES
        with_windows = min(max(experiment.histories_with_windows - piece.first, 0), piece.size)
        return Tally(
            cursor=cursor,
            clocks=np.zeros(len(self._plan.timers), CLOCK),
            samples=samples,
            log_ratios=np.zeros(samples.shape),
            windows=np.zeros((with_windows, experiment.window_count, rewards)),
            gained=np.zeros(rewards),
            occupancy=np.zeros((joint_counts, BATCHES)),
        )

    def _refuse(self, status: int, tokens: Array, cursor: np.void) -> NoReturn:
        net = self.experiment.net
        if status == memo.BROKEN_RULE:
            raise_fault(net, tokens)
        if status == memo.UNDEFINED_GAUGE:
            marking = as_marking(net, tokens)
            names = [
                repr(name)
                for name, gauge in self.experiment.gauges.items()
                if not math.isfinite(value_of(gauge, {**net.constants, **marking}))
            ]
            raise InputError(
                f"Measure {', '.join(names)} is undefined in the marking {describe(marking)}. "
                "Look for a division by zero."
            )
        if status == memo.TOO_MANY_COUNTS:
            raise LimitError(
                f"The places of `occupancy` have more than {memo.MAX_JOINT_COUNTS:,} joint counts. "
                "Name fewer places, or use rewards."
            )
        where = f"transition {self._names[cursor['transition']]!r} at time {cursor['now']:g}"
        if status == histories.BAD_DELAY:
            raise InputError(f"The delay of {where} is negative or undefined. Check its formula.")
        if status == histories.UNDEFINED_IMPULSE:
            raise InputError(f"An impulse on {where} is undefined. Look for a division by zero.")
        if status == histories.ENDLESS_LOOP:
            raise InputError(
                f"After {histories.MAX_FIRINGS_AT_ONCE:,} firings with no time passing, {where} "
                "seems to be in an endless loop. Give the loop a delay, or a guard that ends it."
            )
        raise LimitError(
            f"A history has passed the limit max_events={self.experiment.max_events:,} with "
            f"{where}. Raise max_events, shorten the horizon, or slow the fastest transitions."
        )
