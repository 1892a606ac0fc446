"""Monte Carlo trials, reduced to their distinct trajectories."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.core.errors import LimitError
from workbench.supply.catalogue import Catalogue
from workbench.supply.failures import blocks, sample_down, states_in
from workbench.supply.model import Pipeline
from workbench.supply.problem import Integers
from workbench.supply.watching import report

_MAX_TRAJECTORIES = 1_000_000
_MAX_INTERVALS_HELD = 50_000_000  # Of all the trajectories together.


@dataclass(frozen=True, eq=False)
class Trials:
    """The distinct trajectories, of which the first has no failure, and each trial's own."""

    trajectories: Integers
    which: Integers

    @cached_property
    def counts(self) -> Integers:
        """The number of trials of each trajectory."""
        return np.bincount(self.which, minlength=len(self.trajectories))


def sample(pipeline: Pipeline, catalogue: Catalogue, trials: int, seed: int) -> Trials:
    """Sample the pumps of a pipeline, which may differ from the catalogue's in its pumps alone."""
    distinct = {np.zeros(pipeline.intervals, dtype=np.int32).tobytes(): 0}
    most = min(_MAX_TRAJECTORIES, _MAX_INTERVALS_HELD // pipeline.intervals)
    which = np.zeros(trials, dtype=np.int32)
    for first, size in blocks(pipeline, trials):
        report(f"sampling trial {first + 1:,} of {trials:,}")
        down = sample_down(pipeline, seed, first, size)
        rows = np.flatnonzero(down.any(axis=(0, 2)))
        states, state_at = states_in(pipeline, down[:, rows])
        which[first + rows] = [
            distinct.setdefault(trajectory.tobytes(), len(distinct))
            for trajectory in catalogue.numbers(states).astype(np.int32)[state_at]
        ]
        if len(distinct) > most + 1:
            raise LimitError(
                f"The trials have over {most:,} distinct trajectories, the limit for "
                f"{pipeline.intervals:,} intervals. Lower trials to {first:,} or fewer, and check "
                "that the failure rates are per hour."
            )
    trajectories = np.frombuffer(b"".join(distinct), dtype=np.int32)
    return Trials(trajectories.reshape(-1, pipeline.intervals), which)
