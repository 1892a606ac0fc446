"""From a Pipeline to the scheduler's arrays: the problem, and the limits of each state met."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np

from workbench.core.errors import InputError, LimitError
from workbench.supply import hydraulics
from workbench.supply.corners import unbeaten
from workbench.supply.model import FlowSets, Heads, Pipeline, all_batches, positions_m3, state_of
from workbench.supply.problem import ROUNDING_M3, Floats, Integers, Problem

_MAX_HOURS = 100_000
_MAX_LIMITS_HELD = 4_000_000  # States times sets times segments.


def build_problem(pipeline: Pipeline) -> Problem:
    """The pipeline in volumes an interval. Neighbouring batches of one product become one."""
    hours, names = pipeline.interval_hours, [product.name for product in pipeline.products]
    if hours > _MAX_HOURS:
        raise InputError(
            f"interval_hours is {hours:g}, but the solver loses its accuracy beyond "
            f"{_MAX_HOURS:,} h. Check that it is in hours."
        )
    positions = np.array(positions_m3(pipeline.segments))
    runs = [
        (names.index(product), sum(batch.volume_m3 for batch in batches))
        for product, batches in groupby(all_batches(pipeline), key=lambda batch: batch.product)
    ]
    heads = positions[-1] - np.cumsum([0.0, *(volume for _, volume in runs)])
    # A head that starts at a station must not be put past it by the rounding of these sums.
    for position in positions[:-1]:
        nearest = np.abs(heads - position).argmin()
        if abs(heads[nearest] - position) < ROUNDING_M3 / 10:
            heads[nearest] = position
    return Problem(
        positions=positions,
        heads=heads,
        products=np.array([product for product, _ in runs]),
        demands=np.array(pipeline.demands_m3),
        station_min=hours * np.array([station.min_flow_m3_h for station in pipeline.stations]),
        station_max=hours * np.array([station.max_flow_m3_h for station in pipeline.stations]),
        segment_min=hours * np.array([segment.min_flow_m3_h for segment in pipeline.segments]),
        intervals=pipeline.intervals,
        tracked=pipeline.intervals - (not pipeline.track_last_interval),
        may_stop=pipeline.injection_may_stop,
    )


class Catalogue:
    """The distinct limits met so far, numbered from 0 for the state with no failure.

    A trajectory is an array of these numbers, one an interval, so pump states that allow the same
    flows make the same trajectory. Raises InputError if the line cannot flow with no failure.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline, self.problem = pipeline, build_problem(pipeline)
        given = (len(sets) for _, sets in pipeline.given_limits)
        self._sets = max([len(pipeline.flow_weights), *given])
        self._by_state: dict[Heads, int] = {}
        self._by_limits: dict[bytes, int] = {}
        self._limits: list[Floats] = []
        self._met: dict[Heads, FlowSets] = {}
        self.numbers([state_of(pipeline, ())])
        self._check_flow()

    @property
    def limits(self) -> Floats:
        """The usable limits in m3 an interval, by number, set and segment."""
        return np.array(self._limits)

    @property
    def warnings(self) -> list[str]:
        """Doubts about the limits of the states met so far."""
        return hydraulics.limit_warnings(self.pipeline, self._met)

    def numbers(self, states: Iterable[Heads]) -> Integers:
        """The number of each state's limits."""
        states = list(states)
        most = _MAX_LIMITS_HELD // (self._sets * self.problem.segments)
        if len(self._met.keys() | states) > most:
            raise LimitError(
                f"The pumps meet over {most:,} states, the limit for {self._sets} sets of limits "
                f"on {self.problem.segments} segments. Lower trials or give fewer sets in "
                "flow_weights, and check that the failure rates are per hour."
            )
        return np.array([self._number(state) for state in states], dtype=np.int64)

    def _number(self, state: Heads) -> int:
        if state not in self._by_state:
            self._met[state] = hydraulics.limits_of(self.pipeline, state)
            given = np.array(self._met[state])
            sets = unbeaten(self.problem.usable(given * self.pipeline.interval_hours))
            limits = np.resize(sets, (self._sets, sets.shape[1]))
            number = self._by_limits.setdefault(limits.tobytes(), len(self._limits))
            if number == len(self._limits):
                self._limits.append(limits)
            self._by_state[state] = number
        return self._by_state[state]

    def _check_flow(self) -> None:
        stopped = np.flatnonzero(self._limits[0].max(axis=0) == 0)
        if stopped.size:
            limits = np.max(self._met[state_of(self.pipeline, ())], axis=0)
            index = int(np.argmin(limits) if limits.min() == 0 else stopped[0])
            raise InputError(
                f"The line cannot flow even with every pump working: "
                f"{self.pipeline.segments[index].name} can carry {limits[index]:,.0f} m3/h, which "
                "is nothing or less than a minimum flow. Check the heads, elevations, pressure "
                "limits and minimum flows; pressure_profile shows where the pressure runs out."
            )
