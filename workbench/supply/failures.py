"""The pumps as a discrete-time Markov chain: its states, their probabilities, and samples of it.

Every pump works in the first interval. Before each later one, a working pump fails with
probability λτ and a failed one returns with probability μτ, each on its own.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from workbench.core.checks import check_integer
from workbench.core.errors import InputError, nearest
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

ASSUMPTIONS = (
    "Every pump works in the first interval, then fails and returns on its own at constant rates.",
    "The probability of a step is the rate times the length of an interval.",
    "A standby starts at once and without fail.",
)

_CHUNK_TRIALS = 10_000  # Each chunk has its own random streams.
_DRAWS_AT_ONCE = 8_000_000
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


@lru_cache(maxsize=256)
def head_levels(pumps: tuple[Pump, ...]) -> tuple[list[float], Integers]:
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


def sample_down(pipeline: Pipeline, seed: int, first: int, trials: int) -> Flags:
    """Whether each pump is down, by pump, trial and interval, in one of the `blocks` or part of it.

    Each pump has its own stream, in which low draws fail it and high draws repair it. So a
    pipeline with a better pump meets the same luck, and is never worse off in any trial.
    """
    down = np.zeros((len(pipeline.pumps), trials, pipeline.intervals), dtype=bool)
    chunk, skipped = divmod(first, _CHUNK_TRIALS)
    for index, pump in enumerate(pipeline.pumps):
        fails, returns = step_probabilities(pump, pipeline.interval_hours)
        if not fails:
            continue
        bits = np.random.PCG64(stream(seed, chunk, index)).advance(skipped * pipeline.intervals)
        draws = np.random.Generator(bits).random(down.shape[1:])
        rows = np.unique(np.flatnonzero(draws < fails) // pipeline.intervals)
        is_down = np.zeros(len(rows), dtype=bool)
        for interval, draw in enumerate(draws[rows, 1:].T, start=1):
            down[index, rows, interval] = is_down = draw < np.where(is_down, 1 - returns, fails)
    return down


def blocks(pipeline: Pipeline, trials: int) -> Iterator[tuple[int, int]]:
    """The first trial and the size of each block that is sampled at once."""
    size = max(_DRAWS_AT_ONCE // (max(len(pipeline.pumps), 8) * pipeline.intervals), 1)
    for start in range(0, trials, _CHUNK_TRIALS):
        end = min(start + _CHUNK_TRIALS, trials)
        for first in range(start, end, size):
            yield first, min(size, end - first)


def states_in(pipeline: Pipeline, down: Flags) -> tuple[list[Heads], Integers]:
    """The distinct states where the pumps (first axis) are down, and which one each entry is."""
    flat = down.reshape(len(down), -1)
    found, codes, count = [], np.zeros(flat.shape[1], dtype=np.int64), 1
    for pumps in pump_stations(pipeline).values():
        heads, level_of = head_levels(pumps)
        own = flat[[pipeline.pumps.index(pump) for pump in pumps]]
        levels = level_of[sum(row * (1 << bit) for bit, row in enumerate(own))]
        if count * len(heads) >= 2**62:
            codes, count = np.unique(codes, return_inverse=True)[1], len(codes)
        codes, count = codes * len(heads) + levels, count * len(heads)
        found.append((np.array(heads), levels))
    distinct, which = np.unique(codes, return_inverse=True)
    examples = np.empty(len(distinct), dtype=np.int64)
    examples[which] = np.arange(len(which))
    states = list(zip(*(heads[levels[examples]].tolist() for heads, levels in found), strict=True))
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
