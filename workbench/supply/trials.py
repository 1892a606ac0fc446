"""Monte Carlo trials, reduced to their distinct trajectories."""

from dataclasses import dataclass

import numpy as np

from workbench.supply.catalogue import Catalogue
from workbench.supply.failures import chunks, sample_down, states_in
from workbench.supply.model import Pipeline
from workbench.supply.problem import Integers


@dataclass(frozen=True, eq=False)
class Trials:
    """The distinct trajectories, of which the first has no failure, and each trial's own."""

    trajectories: Integers
    which: Integers

    @property
    def counts(self) -> Integers:
        """The number of trials of each trajectory."""
        return np.bincount(self.which, minlength=len(self.trajectories))


def sample(pipeline: Pipeline, catalogue: Catalogue, trials: int, seed: int) -> Trials:
    """Sample the pumps of a pipeline, which may differ from the catalogue's in its pumps alone."""
    distinct = {np.zeros(pipeline.intervals, dtype=np.int64).tobytes(): 0}
    which = []
    for chunk, size in chunks(trials):
        down = sample_down(pipeline, seed, chunk, size)
        rows = np.flatnonzero(down.any(axis=(0, 2)))
        states, state_at = states_in(pipeline, down[:, rows])
        which.append(np.zeros(size, dtype=np.int64))
        which[-1][rows] = [
            distinct.setdefault(trajectory.tobytes(), len(distinct))
            for trajectory in catalogue.numbers(states)[state_at]
        ]
    trajectories = np.frombuffer(b"".join(distinct), dtype=np.int64)
    return Trials(trajectories.reshape(-1, pipeline.intervals), np.concatenate(which))
