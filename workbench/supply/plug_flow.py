"""A plug-flow check of a schedule, which shares nothing with the scheduler but the Pipeline.

Each segment is a queue of parcels. Flows are steady within an interval, so a station takes the
same share of every parcel that reaches it.
"""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from workbench.supply.model import Pipeline, all_batches

Parcel = tuple[int, float]  # The place of a batch among all batches, and a volume in m3.
Rows = Sequence[Sequence[float]]

TOLERANCE_M3 = 0.01


@dataclass(frozen=True)
class Movement:
    """Where the batches go under given flows."""

    received: list[list[Counter[str]]]  # By interval and station, in m3 of each product.
    heads_m3: list[list[float]]  # By node and batch, from the source; 0 until it is injected.
    overdrawn_m3: float  # Injected beyond the last batch.


def _pop(queue: deque[Parcel], volume: float) -> list[Parcel]:
    parcels = []
    while queue and volume > 1e-9:
        batch, held = queue.popleft()
        parcels.append((batch, min(held, volume)))
        if held > volume:
            queue.appendleft((batch, held - volume))
        volume -= held
    return parcels


def move(pipeline: Pipeline, volumes_m3: Rows) -> Movement:
    """Push the volume of each interval (rows) through each segment (columns)."""
    batches = all_batches(pipeline)
    waiting = deque(enumerate(batch.volume_m3 for batch in batches))
    pipes = [deque(_pop(waiting, segment.volume_m3)) for segment in pipeline.segments[::-1]][::-1]
    excess = sum(row[0] for row in volumes_m3) - sum(volume for _, volume in waiting)
    waiting.append((len(batches) - 1, max(excess, 0.0)))
    received, heads = [], [_heads(pipes, len(batches))]
    for volumes in volumes_m3:
        entering = _pop(waiting, volumes[0])
        received.append([Counter[str]()])
        for pipe, volume, onward in zip(pipes, volumes, [*volumes[1:], 0.0], strict=True):
            pipe.extend(entering)
            leaving = _pop(pipe, volume)
            share = min(onward / volume, 1.0) if volume > 0 else 0.0
            entering = [(batch, part * share) for batch, part in leaving if share]
            received[-1].append(Counter())
            for batch, part in leaving:
                received[-1][-1][batches[batch].product] += part * (1 - share)  # type: ignore[assignment]
        heads.append(_heads(pipes, len(batches)))
    return Movement(received, heads, max(excess, 0.0))


def _heads(pipes: list[deque[Parcel]], count: int) -> list[float]:
    held = [0.0] * count
    for pipe in pipes:
        for batch, volume in pipe:
            held[batch] += volume
    return list(accumulate(held[::-1]))[::-1]


def flow_faults(pipeline: Pipeline, volumes_m3: Rows, limits_m3: Sequence[Rows]) -> Iterator[str]:
    """Each way in which the volumes break the limits of the pumps, stations and segments."""
    hours, source = pipeline.interval_hours, pipeline.stations[0]
    for interval, (volumes, sets) in enumerate(zip(volumes_m3, limits_m3, strict=True), start=1):
        taken = [a - b for a, b in zip(volumes, [*volumes[1:], 0.0], strict=True)]
        if not any(
            all(volume <= most + TOLERANCE_M3 for volume, most in zip(volumes, limits, strict=True))
            for limits in sets
        ):
            yield f"Interval {interval}: the flows fit no set of limits."
        for station, volume in zip(pipeline.stations, [volumes[0], *taken], strict=True):
            least, most = station.min_flow_m3_h * hours, station.max_flow_m3_h * hours
            if abs(volume) > TOLERANCE_M3 and not (
                least - TOLERANCE_M3 <= volume <= most + TOLERANCE_M3
            ):
                yield (
                    f"Interval {interval}: {station.name} moves {volume / hours:.6g} m3/h, outside "
                    f"its range of {station.min_flow_m3_h:g} to {station.max_flow_m3_h:g} m3/h."
                )
        for segment, volume in zip(pipeline.segments, volumes, strict=True):
            if TOLERANCE_M3 < volume < segment.min_flow_m3_h * hours - TOLERANCE_M3:
                yield f"Interval {interval}: {segment.name} carries less than its minimum flow."
        least = max(source.min_flow_m3_h, pipeline.segments[0].min_flow_m3_h) * hours
        is_idle = least > 0 and volumes[0] <= TOLERANCE_M3
        if is_idle and not pipeline.injection_may_stop and _can_inject(pipeline, sets, least):
            yield f"Interval {interval}: injection stops, although the line can flow."


def _can_inject(pipeline: Pipeline, sets: Sequence[Sequence[float]], least: float) -> bool:
    """Whether some set of limits lets the stations take the least injection."""
    hours = pipeline.interval_hours
    for limits in sets:
        most = 0.0
        for segment, station, limit in reversed(
            list(zip(pipeline.segments, pipeline.stations[1:], limits, strict=True))
        ):
            most = min(limit, most + station.max_flow_m3_h * hours)
            most = most if most >= segment.min_flow_m3_h * hours else 0.0
        if most >= least:
            return True
    return False


def delivery_faults(
    pipeline: Pipeline, movement: Movement, credited: Sequence[Sequence[str]]
) -> tuple[list[str], float]:
    """Faults in what is delivered, and the volume credited to a product that it is not.

    `credited` names the product that the schedule counts, by interval and station. The wrong
    product is no fault in a last interval that the pipeline does not track.
    """
    faults, wrong_m3 = [], 0.0
    totals: dict[tuple[str, str], float] = {}
    for interval, (received, claims) in enumerate(zip(movement.received, credited, strict=True), 1):
        for station, volumes, claim in zip(pipeline.stations, received, claims, strict=True):
            key = station.name, claim
            totals[key] = totals.get(key, 0.0) + volumes.total()
            if (wrong := volumes.total() - volumes[claim]) <= TOLERANCE_M3:
                continue
            wrong_m3 += wrong
            if pipeline.track_last_interval or interval < pipeline.intervals:
                faults.append(
                    f"Interval {interval}: {wrong:,.0f} m3 of what {station.name} takes is not "
                    f"{claim}."
                )
    for station, demands in zip(pipeline.stations, pipeline.demands_m3, strict=True):
        for product, demand in zip(pipeline.products, demands, strict=True):
            if (total := totals.get((station.name, product.name), 0.0)) > demand + TOLERANCE_M3:
                faults.append(
                    f"{station.name} takes {total:,.0f} m3 of {product.name}, more than its demand."
                )
    if movement.overdrawn_m3 > TOLERANCE_M3:
        faults.append(f"{movement.overdrawn_m3:,.0f} m3 is injected beyond the last batch.")
    return faults, wrong_m3
