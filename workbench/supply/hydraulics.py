"""Appendix A: friction, the flow limits of a state, and the pressures along the line.

As in the paper, the pumps lift the lightest product, and the pipes hold the heaviest and most
viscous one, so that the limits do not depend on where the batches are.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from operator import ge

import numpy as np

from workbench.supply.linear import LinearProgramme
from workbench.supply.model import (
    FlowSets,
    Heads,
    Pipeline,
    Product,
    Segment,
    all_batches,
    pump_stations,
)
from workbench.supply.problem import Floats

GRAVITY = 9.8  # m/s2, as in the paper.
ASSUMPTIONS = (
    "Steady flow with Leibenzon's friction formula; the ground is straight between stations.",
    "The pumps lift the lightest product; the pipes hold the heaviest and the most viscous.",
    "A pump's head is the same at every flow, and a station may throttle.",
)

_CHORDS = 50
_MOST_CHORDS = 10_000  # With so many, a chord's error is far below the step of a limit.
_LIMIT_STEP_M3_H = 0.01
_CLEARLY_MORE = 1.02


def _carried(pipeline: Pipeline) -> list[Product]:
    """The products of the batches. One that is only listed must not change the limits."""
    names = {batch.product for batch in all_batches(pipeline)}
    return [product for product in pipeline.products if product.name in names]


def _viscosity_m2_s(pipeline: Pipeline) -> float:
    return 1e-6 * max(product.viscosity_mm2_s for product in _carried(pipeline))


def reynolds(pipeline: Pipeline, segment: Segment, flow_m3_h: float) -> float:
    """The Reynolds number 4q / (π d ν)."""
    return 4 * flow_m3_h / 3600 / (math.pi * segment.diameter_mm / 1e3 * _viscosity_m2_s(pipeline))


def loss_mpa(pipeline: Pipeline, index: int, flow_m3_h: float) -> float:
    """The pressure lost along a segment to friction and to the rise of the ground (A.4)."""
    return float(_losses_mpa(pipeline, index, np.array(flow_m3_h)))


def _losses_mpa(pipeline: Pipeline, index: int, flows_m3_h: Floats) -> Floats:
    segment, m = pipeline.segments[index], pipeline.friction_m
    friction_m = (
        pipeline.friction_beta
        * (flows_m3_h / 3600) ** (2 - m)
        * _viscosity_m2_s(pipeline) ** m
        * (1e3 * segment.length_km)
        / (segment.diameter_mm / 1e3) ** (5 - m)
    )
    rise_m = pipeline.stations[index + 1].elevation_m - pipeline.stations[index].elevation_m
    density = max(product.density_kg_m3 for product in _carried(pipeline))
    return np.asarray(1e-6 * density * GRAVITY * (friction_m + rise_m))


def boosts_mpa(pipeline: Pipeline, state: Heads) -> list[float]:
    """The most pressure that each station adds (A.2)."""
    heads = dict(zip(pump_stations(pipeline), state, strict=True))
    density = min(product.density_kg_m3 for product in _carried(pipeline))
    return [
        1e-6 * density * GRAVITY * min(heads.get(station.name, 0.0), station.max_head_m or math.inf)
        for station in pipeline.stations
    ]


def pressures_mpa(
    pipeline: Pipeline, state: Heads, flows_m3_h: Sequence[float]
) -> list[tuple[float, float]]:
    """The highest inlet and outlet pressure that each station can have at these flows."""
    inlet, pressures = pipeline.stations[0].min_inlet_mpa, []
    boosts = boosts_mpa(pipeline, state)
    for index, station in enumerate(pipeline.stations):
        outlet = min(inlet + boosts[index], station.max_outlet_mpa or math.inf)
        pressures.append((inlet, outlet))
        if index < len(flows_m3_h):
            inlet = outlet - loss_mpa(pipeline, index, flows_m3_h[index])
    return pressures


def pressure_deficit_mpa(pipeline: Pipeline, state: Heads, flows_m3_h: Sequence[float]) -> float:
    """The most by which a station that receives flow falls below its lowest inlet pressure."""
    pressures = pressures_mpa(pipeline, state, flows_m3_h)
    downstream = zip(pipeline.stations[1:], pressures[1:], flows_m3_h, strict=True)
    deficits = [station.min_inlet_mpa - inlet for station, (inlet, _), flow in downstream if flow]
    return max([0.0, *deficits])


def computed_limits(pipeline: Pipeline, state: Heads) -> FlowSets:
    """The limits in m3/h that maximise each weighted sum of flows (A.1).

    Friction is convex in the flow and a station may throttle, so the loss need only lie above
    every chord, and the paper's binaries are not needed. A segment that cannot be filled even at
    rest has a limit of 0, as have those after it.
    """
    at_rest = pressures_mpa(pipeline, state, [0.0] * len(pipeline.segments))
    boosts = boosts_mpa(pipeline, state)
    programme = LinearProgramme()
    feed = pipeline.stations[0].min_inlet_mpa
    inlet = programme.column(feed, feed)
    flows: list[int] = []
    for index, (station, following) in enumerate(pairwise(pipeline.stations)):
        if at_rest[index + 1][0] < following.min_inlet_mpa:
            break
        outlet = programme.column(-math.inf, station.max_outlet_mpa or math.inf)
        programme.row([(outlet, 1.0), (inlet, -1.0)], high=boosts[index])
        inlet = programme.column(following.min_inlet_mpa)
        flows.append(programme.column(high=pipeline.segments[index].design_flow_m3_h))
        for slope, intercept in _chords(pipeline, index):
            programme.row([(outlet, 1.0), (inlet, -1.0), (flows[-1], -slope)], low=intercept)
    for upstream, downstream in pairwise(flows):
        programme.row([(upstream, 1.0), (downstream, -1.0)], low=0.0)
    sets = np.zeros((len(pipeline.flow_weights), len(pipeline.segments)))
    for limits, weights in zip(sets, pipeline.flow_weights, strict=True):
        programme.minimise(zip(flows, np.negative(weights) / max(weights), strict=False))
        programme.solve()
        limits[: len(flows)] = programme.values()[flows]
    # Rounding down keeps a limit safe, and the same on every machine.
    rounded = np.floor(sets / _LIMIT_STEP_M3_H + 1e-4) * _LIMIT_STEP_M3_H
    return tuple(map(tuple, rounded.round(6).tolist()))


def _chords(pipeline: Pipeline, index: int) -> list[tuple[float, float]]:
    """The slope and intercept of each chord of a segment's loss."""
    design = pipeline.segments[index].design_flow_m3_h
    step = max(pipeline.chord_m3_h or design / _CHORDS, design / _MOST_CHORDS)
    flows = step * np.arange(math.ceil(design / step) + 1, dtype=np.float64)
    losses = _losses_mpa(pipeline, index, flows)
    slopes = np.diff(losses) / step
    return list(zip(slopes.tolist(), (losses[:-1] - slopes * flows[:-1]).tolist(), strict=True))


def limits_of(pipeline: Pipeline, state: Heads) -> FlowSets:
    """The limits in m3/h of a state: those given in the tables, or else the computed ones."""
    return dict(pipeline.given_limits).get(state) or computed_limits(pipeline, state)


def regime_warnings(pipeline: Pipeline, sets: Sequence[Sequence[float]]) -> list[str]:
    """A message for each side on which some flow leaves the regime of the friction formula."""
    numbers = [
        (reynolds(pipeline, segment, flow), segment.name, flow)
        for segment, flows in zip(pipeline.segments, zip(*sets, strict=True), strict=False)
        if (moving := [flow for flow in flows if flow > 0])
        for flow in (min(moving), max(moving))
    ]
    too_low = sorted(entry for entry in numbers if entry[0] < pipeline.min_reynolds)[:1]
    too_high = sorted(entry for entry in numbers if entry[0] > pipeline.max_reynolds)[-1:]
    return [
        f"At {flow:,.0f} m3/h the Reynolds number in {name} is {number:,.0f}, outside the range of "
        f"the friction formula ({pipeline.min_reynolds:,.0f} to {pipeline.max_reynolds:,.0f}), "
        "so the loss there may be understated."
        for number, name, flow in too_low + too_high
    ]


def limit_warnings(pipeline: Pipeline, limits: Mapping[Heads, FlowSets]) -> list[str]:
    """Every doubt about the limits of some states."""
    given = dict(pipeline.given_limits)
    computed = [flows for state, sets in limits.items() if state not in given for flows in sets]
    return [
        *_unsupported_limits(pipeline),
        *_limits_out_of_order(given, limits),
        *regime_warnings(pipeline, computed),
    ]


def _limits_out_of_order(
    given: Mapping[Heads, FlowSets], limits: Mapping[Heads, FlowSets]
) -> list[str]:
    """A message if, through a slip or a missing row in the table, less head gives more flow."""
    most = {state: np.max(sets, axis=0).sum() for state, sets in {**given, **limits}.items()}
    for pair in product(given, most):
        for better, worse in (pair, pair[::-1]):
            if most[worse] > _CLEARLY_MORE * most[better] and all(map(ge, better, worse)):
                low, high = (
                    f"{', '.join(f'{head:g}' for head in state)} m "
                    f"({'given' if state in given else 'computed'})"
                    for state in (worse, better)
                )
                return [
                    f"The flow limits are higher with heads of {low} than with {high}, so a "
                    "failure speeds the line up. Correct or complete the table of flow limits."
                ]
    return []


def _unsupported_limits(pipeline: Pipeline) -> list[str]:
    """A message if the limits given in the tables need pressure that the pumps do not have."""
    deficits = [
        pressure_deficit_mpa(pipeline, state, flows)
        for state, sets in pipeline.given_limits
        for flows in sets
    ]
    # A limit rounded to a whole m3/h is out by about a hundredth of a megapascal.
    if max(deficits, default=0.0) < 0.05:
        return []
    return [
        f"The table of flow limits allows flows that need up to {max(deficits):.2f} MPa more than "
        "the pumps give. The table is used as it stands."
    ]
