"""The pumps as a discrete-time Markov chain: its states, their probabilities, and samples of it.

Every pump works in the first interval. Before each later one, a working pump fails with
probability λτ and a failed one returns with probability μτ, each on its own.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from workbench.core.checks import check_integer
from workbench.core.errors import InputError, LimitError, nearest
from workbench.core.results import Result
from workbench.core.tables import match_name
from workbench.core.tasks import stream
from workbench.supply.model import (
    Heads,
    Pipeline,
    Pump,
    available_head,
    check_pipeline,
    pump_stations,
)
from workbench.supply.problem import Flags, Floats, Integers

Outages = Mapping[str, str | int | Iterable[int]]

CHUNK_TRIALS = 10_000
ASSUMPTIONS = (
    "Every pump works in the first interval, then fails and returns on its own at constant rates.",
    "The probability of a step is the rate times the length of an interval.",
    "A standby starts at once and without fail.",
)

_SPAN = re.compile(r"\s*(\d{1,9})\s*(?:(?:-|–|to)\s*(\d{1,9}))?\s*")


def step_probabilities(pump: Pump, interval_hours: float) -> tuple[float, float]:
    """The probabilities that a pump fails, and that it is repaired, in one step."""
    return min(pump.failure_rate * interval_hours, 1.0), min(pump.repair_rate * interval_hours, 1.0)


def step_warnings(pipeline: Pipeline) -> list[str]:
    """A message if a mean time is shorter than an interval, which the chain cannot show."""
    names = [
        pump.name
        for pump in pipeline.pumps
        if pump.failure_rate
        and max(pump.failure_rate, pump.repair_rate) * pipeline.interval_hours > 1
    ]
    if not names:
        return []
    return [
        f"A rate of {', '.join(names)} times the interval exceeds 1, so that step is taken as "
        "certain and every outage lasts at least a whole interval. Use shorter intervals."
    ]


def _failed_in(pumps: Sequence[Pump], mask: int) -> list[str]:
    return [pump.name for bit, pump in enumerate(pumps) if mask >> bit & 1]


def head_levels(pumps: Sequence[Pump]) -> tuple[list[float], Integers]:
    """A station's heads from the highest down, and the level for each bit mask of failed pumps.

    A standby that never fails counts as working in every mask.
    """
    sound = {pump.name for pump in pumps if pump.standby and not pump.failure_rate}
    heads = [
        available_head(pumps, set(_failed_in(pumps, mask)) - sound)
        for mask in range(2 ** len(pumps))
    ]
    levels = sorted(set(heads), reverse=True)
    return levels, np.array([levels.index(head) for head in heads])


def _down_probabilities(pump: Pump, pipeline: Pipeline) -> Floats:
    """The probability that a pump is down in each interval."""
    fails, returns = step_probabilities(pump, pipeline.interval_hours)
    down = [0.0]
    for _ in range(1, pipeline.intervals):
        down.append(down[-1] * (1 - returns) + (1 - down[-1]) * fails)
    return np.array(down)


def pump_states(pipeline: Pipeline) -> Result:
    """The states S1, S2, ... of each pump station, from the highest head down (Table 7).

    Each row has the head, the smallest groups of failed pumps that give it, and the exact share
    of the horizon that the station is expected to spend in that state.

    >>> from workbench import data_path, supply
    >>> pump_states(supply.load(data_path("pipeline"))).table["head_m"].tolist()[:5]
    [820.0, 650.0, 490.0, 320.0, 160.0]
    """
    check_pipeline(pipeline)
    rows = []
    for station, pumps in pump_stations(pipeline).items():
        levels, level_of = head_levels(pumps)
        probabilities = np.ones((1, pipeline.intervals))
        for pump in pumps:
            down = _down_probabilities(pump, pipeline)
            probabilities = np.vstack([probabilities * (1 - down), probabilities * down])
        shares = np.bincount(level_of, probabilities.mean(axis=1))
        for level, head in enumerate(levels):
            groups = [
                _failed_in(pumps, mask) for mask in np.flatnonzero(level_of == level).tolist()
            ]
            fewest = min(map(len, groups))
            failed = " or ".join(" + ".join(group) for group in groups if len(group) == fewest)
            rows.append((station, f"S{level + 1}", failed or "none", head, shares[level]))
    return Result(
        title="States of the pump stations",
        table=pd.DataFrame(
            rows, columns=["station", "state", "failed_pumps", "head_m", "share_of_time"]
        ),
        method="exact",
        assumptions=ASSUMPTIONS,
        warnings=tuple(step_warnings(pipeline)),
    )


def sample_down(pipeline: Pipeline, seed: int, chunk: int, trials: int) -> Flags:
    """Whether each pump is down, by pump, trial and interval, in the first trials of a chunk.

    Each pump has its own stream, in which low draws fail it and high draws repair it. So a
    pipeline with a better pump meets the same luck, and is never worse off in any trial.
    """
    down = np.zeros((len(pipeline.pumps), trials, pipeline.intervals), dtype=bool)
    for index, pump in enumerate(pipeline.pumps):
        fails, returns = step_probabilities(pump, pipeline.interval_hours)
        if not fails:
            continue
        draws = np.random.default_rng(stream(seed, chunk, index)).random(down.shape[1:])
        rows = np.unique(np.flatnonzero(draws < fails) // pipeline.intervals)
        is_down = np.zeros(len(rows), dtype=bool)
        for interval, draw in enumerate(draws[rows, 1:].T, start=1):
            down[index, rows, interval] = is_down = draw < np.where(is_down, 1 - returns, fails)
    return down


def chunks(trials: int) -> Iterator[tuple[int, int]]:
    """The number and size of each chunk of trials."""
    for chunk, first in enumerate(range(0, trials, CHUNK_TRIALS)):
        yield chunk, min(CHUNK_TRIALS, trials - first)


def states_in(pipeline: Pipeline, down: Flags) -> tuple[list[Heads], Integers]:
    """The distinct states where the pumps (first axis) are down, and which one each entry is."""
    levels, codes = [], []
    for pumps in pump_stations(pipeline).values():
        heads, level_of = head_levels(pumps)
        own = down[[pipeline.pumps.index(pump) for pump in pumps]]
        levels.append(heads)
        codes.append(level_of[sum(row * (1 << bit) for bit, row in enumerate(own))])
    shape = [len(heads) for heads in levels]
    if math.prod(shape) >= 2**62:
        raise LimitError("The pumps have over 2^62 states. Study the line in shorter sections.")
    distinct, which = np.unique(np.ravel_multi_index(codes, shape), return_inverse=True)
    states = [
        tuple(heads[level] for heads, level in zip(levels, choice, strict=True))
        for choice in zip(*np.unravel_index(distinct, shape), strict=True)
    ]
    return states, which.reshape(down.shape[1:])


def pump_named(pipeline: Pipeline, name: object) -> str:
    """The pump's name as the pipeline spells it, or an InputError with the nearest one."""
    names = [pump.name for pump in pipeline.pumps]
    if (found := match_name(str(name), names)) is None:
        raise InputError(f"There is no pump '{name}'. {nearest(name, names)}")
    return found


def failed_by_interval(pipeline: Pipeline, outages: Outages | None) -> list[tuple[str, ...]]:
    """The pumps that are down in each interval, from outages such as {"P1": "10-25"}."""
    if outages is not None and not isinstance(outages, Mapping):
        raise InputError(f'outages must be a dict such as {{"P1": "10-25"}}, not {outages!r}.')
    down: dict[str, set[int]] = {}
    for name, when in (outages or {}).items():
        pump = pump_named(pipeline, name)
        down.setdefault(pump, set()).update(_intervals(pump, when, pipeline.intervals))
    return [
        tuple(pump.name for pump in pipeline.pumps if interval in down.get(pump.name, ()))
        for interval in range(1, pipeline.intervals + 1)
    ]


def _intervals(pump: str, when: str | int | Iterable[int], count: int) -> Iterator[int]:
    def checked(number: object) -> int:
        return check_integer(f"An interval of {pump}'s outage", number, at_least=1, at_most=count)

    if isinstance(when, tuple) and len(when) == 2:
        raise InputError(
            f"The outage {when} of {pump} could be two intervals or a span. "
            f'Write "{when[0]}, {when[1]}" or "{when[0]}-{when[1]}".'
        )
    if not isinstance(when, str):
        yield from map(checked, when if isinstance(when, Iterable) else [when])
        return
    for part in re.split("[,;]", when) if when.strip() else ():
        if not (span := _SPAN.fullmatch(part)) or int(span[1]) > int(span[2] or span[1]):
            raise InputError(f"The outage '{when}' of {pump} is unclear. Write it as '3, 10-25'.")
        yield from range(checked(int(span[1])), checked(int(span[2] or span[1])) + 1)


def spans(down: Flags) -> str:
    """The intervals in which a pump is down, as text such as "3, 10-25"."""
    edges = np.flatnonzero(np.diff(down, prepend=False, append=False)).reshape(-1, 2).tolist()
    return ", ".join(f"{start + 1}-{end}" if end > start + 1 else f"{end}" for start, end in edges)
