"""Plain reasons why a task falls short even when no pump fails."""

from itertools import pairwise

import numpy as np

from workbench.supply.catalogue import Catalogue
from workbench.supply.model import Pipeline, all_batches
from workbench.supply.problem import PROVEN_M3, ROUNDING_M3, Problem


def unmet_demands(pipeline: Pipeline) -> list[str]:
    """A message for each demand that the batches or the stations can never meet."""
    messages = []
    batches = all_batches(pipeline)
    for product, demands in zip(
        pipeline.products, zip(*pipeline.demands_m3, strict=True), strict=True
    ):
        held = sum(batch.volume_m3 for batch in batches if batch.product == product.name)
        if sum(demands) > held + PROVEN_M3:
            messages.append(
                f"The batches cannot meet the demand for {product.name}: it is "
                f"{sum(demands):,.0f} m3, and the line fill and batches hold {held:,.0f} m3. "
                "Add a batch or lower the demand."
            )
    injected = sum(batch.volume_m3 for batch in pipeline.batches)
    if pipeline.demand_m3 > injected + PROVEN_M3:
        messages.append(
            f"The batches cannot meet the total demand of {pipeline.demand_m3:,.0f} m3: the line "
            f"stays full, so it delivers only as much as the {injected:,.0f} m3 injected. "
            "Add a batch at the end to push the others out."
        )
    hours = pipeline.intervals * pipeline.interval_hours
    for station, demands in zip(pipeline.stations, pipeline.demands_m3, strict=True):
        if sum(demands) > station.max_flow_m3_h * hours + PROVEN_M3:
            messages.append(
                f"{station.name} cannot take its demand of {sum(demands):,.0f} m3 in {hours:g} h "
                f"at {station.max_flow_m3_h:g} m3/h."
            )
        least = station.min_flow_m3_h * pipeline.interval_hours
        messages += [
            f"{station.name} cannot take its {demand:,.0f} m3 of {product.name}: an interval at "
            f"its minimum flow brings {least:,.0f} m3. Use more and shorter intervals."
            for product, demand in zip(pipeline.products, demands, strict=True)
            if PROVEN_M3 < demand < least - ROUNDING_M3
        ]
    return messages


def short_without_failure(catalogue: Catalogue, shortage_m3: float, bound_m3: float) -> list[str]:
    """The message for a task that is short with no failure, with its likely causes."""
    if shortage_m3 <= PROVEN_M3:
        return []
    pipeline, problem = catalogue.pipeline, catalogue.problem
    causes = unmet_demands(pipeline) + _blockage(pipeline, problem) + _steps_too_small(problem)
    causes += _bottleneck(catalogue)
    causes = causes or [
        "Lengthen the horizon, or check that the order of the batches lets each station take "
        "its share."
    ]
    return [
        f"The task {'is' if bound_m3 > PROVEN_M3 else 'may be'} short with no failure: the best "
        f"schedule found leaves {shortage_m3:,.0f} m3 "
        f"({shortage_m3 / pipeline.demand_m3:.2%} of the demand) undelivered. {' '.join(causes)}"
    ]


def _bottleneck(catalogue: Catalogue) -> list[str]:
    """The segment that falls furthest short of carrying all that is wanted beyond it."""
    problem = catalogue.problem
    wanted = np.cumsum(problem.demands.sum(axis=1)[:0:-1])[::-1]
    carried = problem.intervals * catalogue.limits[0].max(axis=0)
    index = int(np.argmax(wanted - carried))
    if wanted[index] <= carried[index] + PROVEN_M3:
        return []
    return [
        f"{catalogue.pipeline.segments[index].name} can carry {carried[index]:,.0f} m3 within the "
        f"horizon, and {wanted[index]:,.0f} m3 is wanted beyond it."
    ]


def _blockage(pipeline: Pipeline, problem: Problem) -> list[str]:
    """A product that nobody can take, ahead of a batch that the terminal is waiting for."""
    for batch in range(1, len(problem.products)):
        product = problem.products[batch - 1]
        wanted_later = np.delete(problem.demands[-1], problem.products[:batch]).any()
        for station in range(1, problem.segments + 1) if wanted_later else ():
            # Whatever has passed one station can be taken only by those after it.
            ends = problem.heads[: batch + 1]
            ends = np.maximum(ends, problem.positions[station - 1]) if station > 1 else ends
            volume = -np.diff(ends)[problem.products[:batch] == product].sum()
            wanted = problem.demands[station:, product].sum()
            if volume > wanted + ROUNDING_M3:
                return [
                    f"{pipeline.products[product].name} blocks the line: {volume:,.2f} m3 must "
                    f"leave it at or after {pipeline.stations[station].name} before the next batch "
                    f"reaches the terminal, and the demand there is only {wanted:,.2f} m3."
                ]
    return []


def _steps_too_small(problem: Problem) -> list[str]:
    injections = [problem.injected_by(event) for event in problem.events if event.station <= 1]
    for earlier, later in pairwise([0.0, *injections]):
        if ROUNDING_M3 < later - earlier < problem.least_injection - ROUNDING_M3:
            return [
                "An interface may reach a station only at the end of an interval, but after "
                f"{earlier:,.0f} m3 of injection the next one is {later - earlier:,.0f} m3 away, "
                f"less than the least injection of an interval ({problem.least_injection:,.0f} "
                "m3). Use more and shorter intervals."
            ]
    return []
