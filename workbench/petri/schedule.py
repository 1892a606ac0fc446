"""The set times of a net in order, computed so that equal decimal times are equal floats."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from workbench.petri.delays import At
from workbench.petri.elements import Transition

_LARGEST_DENOMINATOR = 10**6


def ticks(delay: At) -> tuple[list[float], float, float]:
    """Return the times and the period (0 if none) in ticks, and the ticks in a unit of time.

    Whole ticks make the third repeat of 0.1 fall at 0.3 and not just after it.
    """
    if delay.every is None:
        return list(delay.times), 0.0, 1.0
    exact = [_fraction(time) for time in (*delay.times, delay.every)]
    scale = math.lcm(*(time.denominator for time in exact))
    if scale > _LARGEST_DENOMINATOR:
        return list(delay.times), delay.every, 1.0
    *times, period = (float(time * scale) for time in exact)
    return times, period, float(scale)


def set_times(delay: At) -> Iterator[float]:
    """Yield the times of one transition, without end if they repeat."""
    times, period, scale = ticks(delay)
    for cycle in itertools.count() if period else (0,):
        yield from ((time + cycle * period) / scale for time in times)


class Schedule:
    """All events at set times, as (time, index of the transition), ties in the order given.

    Attributes:
        start: The time after which nothing happens, or the same happens in every period.
        period: The least common period, or None if no time repeats.
    """

    def __init__(self, transitions: Sequence[Transition]) -> None:
        self._delays = {
            index: transition.delay
            for index, transition in enumerate(transitions)
            if isinstance(transition.delay, At)
        }
        delays = self._delays.values()
        self.start = max((delay.times[-1] for delay in delays), default=0.0)
        periods = [_fraction(delay.every) for delay in delays if delay.every]
        self.period: float | None = None
        self.events_per_period = 0
        if periods:
            common = Fraction(
                math.lcm(*(period.numerator for period in periods)),
                math.gcd(*(period.denominator for period in periods)),
            )
            self.period = float(min(common, Fraction(10) ** 300))
            self.events_per_period = sum(
                len(delay.times) * int(common / _fraction(delay.every))
                for delay in delays
                if delay.every
            )

    def __bool__(self) -> bool:
        return bool(self._delays)

    def __iter__(self) -> Iterator[tuple[float, int]]:
        return heapq.merge(
            *(
                zip(set_times(delay), itertools.repeat(index))
                for index, delay in self._delays.items()
            )
        )

    def count_until(self, horizon: float) -> float:
        """Return about how many events fall in [0, horizon]."""
        return sum(
            1 + ((horizon - time) / delay.every if delay.every else 0)
            for delay in self._delays.values()
            for time in delay.times
            if time <= horizon
        )

    def has_ties(self, horizon: float | None) -> bool:
        """Tell whether an event falls at time zero, or at the same time as another."""
        end = self.start + (self.period or 0) if horizon is None else horizon
        times = itertools.takewhile(lambda time: time <= end, (time for time, _ in self))
        return any(a == b for a, b in itertools.pairwise(itertools.chain([0.0], times)))

    def opening_and_cycle(self) -> tuple[list[tuple[float, int]], list[tuple[float, int]]]:
        """Return the events up to `start`, and those of the period that follows it."""
        events = iter(self)
        opening: list[tuple[float, int]] = []
        for event in events:
            if event[0] > self.start:
                return opening, [event, *itertools.islice(events, self.events_per_period - 1)]
            opening.append(event)
        return opening, []


def _fraction(time: float) -> Fraction:
    simple = Fraction(time).limit_denominator(_LARGEST_DENOMINATOR)
    return simple if float(simple) == time else Fraction(repr(time))
