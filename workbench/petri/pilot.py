"""Simulating a net for which nobody has tuned a run: how long, how often, and when to give up."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.expressions import Expression
from workbench.core.laws import Law
from workbench.core.results import Estimate
from workbench.petri.delays import At, Fixed, Rate
from workbench.petri.net import Net
from workbench.petri.quantities import value_of
from workbench.petri.results import Curves, Simulation
from workbench.petri.simulation import simulate

_EVENTS_A_FIGURE = 4e7
_FEWEST_HISTORIES = 32
# The length of a run for the long-run figure, in mean delays of the slowest transition.
_LONGEST, _SHORTEST = 1000.0, 50.0
_WINDOWS = 5
_DRIFT_IN_ERRORS = 4.0
_LONGER_TRIES = 12
_NAME = "condition"


@dataclass(frozen=True)
class Pilot:
    """Chooses the length and number of histories for each figure, within a budget of firings."""

    net: Net
    histories: int
    seed: int

    def chance_by(
        self, condition: Expression, horizon: float, points: int
    ) -> tuple[Estimate, Curves | None]:
        """The probability of reaching the condition by the horizon, and its curve."""
        length, reach = horizon or math.ulp(1e-300), {_NAME: condition}
        trial = self._run(length, _FEWEST_HISTORIES, reach=reach)
        run = self._run(length, self._affordable(trial.events / trial.histories), reach=reach)
        if not horizon:
            return run[_NAME], None
        times = pd.Index(np.linspace(0, horizon, points), name="time")
        shares = np.searchsorted(np.sort(_samples(run)), times, side="right") / run.histories
        return run[_NAME], Curves(
            title="Probability of having reached the condition",
            table=pd.DataFrame({"probability": shares}, times),
            method="simulated",
        )

    def mean_time(self, condition: Expression) -> tuple[Estimate | None, str]:
        """The mean time to the condition, given only if every history gets there."""
        horizon, histories = self._slowest_delay(), _FEWEST_HISTORIES
        for _ in range(_LONGER_TRIES):
            horizon *= 10
            run = self._run(horizon, histories, reach={_NAME: condition})
            if run[_NAME].mean == 1 and histories == _FEWEST_HISTORIES:
                histories = self._affordable(run.events / run.histories)
                run = self._run(horizon, histories, reach={_NAME: condition})
            if run[_NAME].mean == 1:
                return Estimate.from_samples(_samples(run)), ""
            if run.events > _EVENTS_A_FIGURE / 4:
                break
        missed = int(np.isinf(_samples(run)).sum())
        return None, (
            f"{missed:,} of {run.histories:,} histories had not reached it by time {horizon:.3g}, "
            "so the mean is long or infinite."
        )

    def long_run(self, condition: Expression) -> tuple[Estimate | None, str]:
        """The share of time in the condition over a long run, given only if it has settled."""
        slowest, rewards = self._slowest_delay(), {_NAME: condition}
        trial = self._run(slowest, 2, rewards=rewards)
        events_a_delay = 1 + trial.events / trial.histories
        delays = min(_LONGEST, _EVENTS_A_FIGURE / _FEWEST_HISTORIES / events_a_delay)
        if delays < _SHORTEST:
            return None, "The net's delays differ too much for a simulation to reach the long run."
        horizon = delays * slowest
        window = horizon / _WINDOWS
        histories = self._affordable(delays * events_a_delay)
        run = self._run(
            horizon, histories, rewards=rewards, warm_up=window, window=window * (1 - 1e-9)
        )
        assert run.windows is not None
        windows = run.windows[_NAME].unstack().to_numpy()
        drift = Estimate.from_samples(windows[:, -1] - windows[:, 0])
        span = f"from time {window:.3g} to {horizon:.3g}"
        if abs(drift.mean) > max(_DRIFT_IN_ERRORS * drift.standard_error, 0.01 * run[_NAME].mean):
            return None, f"The share of time was still changing {span}."
        if not run[_NAME].mean:
            # A history's share is at most 1, so the bound on meeting it at all bounds the share.
            bound = Estimate.from_hits(0, run.histories).high
            return replace(run[_NAME], high=bound), f"No history spent any time in it {span}."
        return run[_NAME], f"The average {span}. A still slower change would not show."

    def _run(self, horizon: float, histories: int, **measures: Any) -> Simulation:
        options = {"histories": histories, "seed": self.seed, "keep": True}
        return simulate(self.net, horizon=horizon, **options, **measures)  # type: ignore[arg-type]

    def _affordable(self, events_a_history: float) -> int:
        affordable = max(int(_EVENTS_A_FIGURE / (1 + events_a_history)), _FEWEST_HISTORIES + 1)
        return min(self.histories, affordable)

    def _slowest_delay(self) -> float:
        """The longest mean delay of any transition, with a token in every place."""
        tokens = {place: max(count, 1) for place, count in self.net.initial_marking.items()}
        values = {**self.net.constants, **tokens}
        means = []
        for delay in (transition.delay for transition in self.net.transitions):
            if isinstance(delay, Rate):
                means.append(1 / (value_of(delay.rate, values) or math.inf))
            elif isinstance(delay, Fixed):
                means.append(value_of(delay.delay, values))
            elif isinstance(delay, At):
                means.append(max(delay.times[-1], delay.every or 0))
            elif isinstance(delay, Law):
                means.append(delay.mean)
        return max((mean for mean in means if 0 < mean < 1e200), default=1.0)


def _samples(run: Simulation) -> Any:
    assert run.samples is not None
    return run.samples[_NAME].to_numpy()
