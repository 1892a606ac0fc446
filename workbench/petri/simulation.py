"""Monte Carlo simulation of any timed net."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from workbench.core.checks import check_integer, check_number
from workbench.core.errors import InputError
from workbench.core.tasks import progress_bar, run_tasks
from workbench.petri.elements import Reward
from workbench.petri.estimates import Estimates
from workbench.petri.experiment import Experiment, check_measures, check_rare
from workbench.petri.net import Net, check_is_net
from workbench.petri.quantities import Quantity
from workbench.petri.results import Simulation
from workbench.petri.validation import check_places, check_rewards, check_timed

if TYPE_CHECKING:
    from workbench.petri.engine.runner import Outcome

# Big-endian, so that the bytes of token counts sort as the counts do.
_SORTABLE = ">i4"


def simulate(
    net: Net,
    rewards: Mapping[str, Reward | Quantity] | None = None,
    *,
    horizon: float,
    histories: int = 1000,
    reach: Mapping[str, Quantity] | None = None,
    final: Mapping[str, Quantity] | None = None,
    occupancy: Iterable[str] = (),
    warm_up: float = 0.0,
    window: float | None = None,
    keep: bool = False,
    precision: float | None = None,
    rare: Iterable[str] | Mapping[str, float] | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    executor: Executor | None = None,
    progress: bool = True,
    max_events: int = 10**8,
) -> Simulation:
    """Estimate measures from independent histories, each from the initial marking to the horizon.

    One seed gives the same numbers on any number of workers. Events at the horizon itself count.

    Args:
        net: The net.
        rewards: Named rewards or expressions, each averaged per unit time after the warm-up.
        horizon: The length of a history.
        histories: How many to run; with ``precision``, the most.
        reach: Named conditions, for the probability that each holds at some moment from time 0,
            also in a vanishing marking.
        final: Named expressions, for the mean of each at the horizon.
        occupancy: Places whose joint distribution over time is wanted as ``result.occupancy``.
        warm_up: The time at the start that rewards and occupancy leave out.
        window: Also average the rewards over consecutive windows of this length, as
            ``result.windows``. The first histories are kept, up to 200,000 rows.
        keep: Also return each history's values as ``result.samples``.
        precision: Stop once each interval's half-width is under this share of its mean.
        rare: Transitions to make likelier by importance sampling, or a dict of them and their
            boosts. An exponential rate is raised to at least boost / horizon; an immediate
            transition, and each case, to at least min(boost, 1) of an even share. Likelihood
            ratios keep the estimates unbiased.
        seed: Decides the random numbers.
        confidence: The level of the intervals.
        executor: Where to run; by default, threads on all cores.
        progress: Whether a long run shows a progress bar.
        max_events: The limit of firings in one history.

    Raises:
        InputError: For a bad argument, an expression that breaks the rules in some marking, or an
            endless loop of firings that take no time.
        LimitError: If a history passes ``max_events``.

    >>> from workbench.petri import Fixed, Rate, Transition
    >>> fail = Transition("fail", Rate(0.01), inputs="up", outputs="down")
    >>> repair = Transition("repair", Fixed(25), inputs="down", outputs="up")
    >>> pump = Net({"up": 1, "down": 0}, [fail, repair])
    >>> round(simulate(pump, {"availability": "up > 0"}, horizon=1e5)["availability"].mean, 2)
    0.8
    """
    from workbench.petri.engine.runner import Runner

    check_timed(check_is_net(net))
    horizon = check_number("horizon", horizon, above=0)
    confidence = check_number("confidence", confidence, above=0, below=1)
    experiment = Experiment(
        net=net,
        rewards=check_rewards(net, {} if rewards is None else rewards),
        final=check_measures(net, "final", final),
        reach=check_measures(net, "reach", reach),
        occupancy=check_places(net, "occupancy", occupancy),
        rare=check_rare(net, rare),
        horizon=horizon,
        warm_up=check_number("warm_up", warm_up, at_least=0, below=horizon),
        window=None if window is None else check_number("window", window, above=0),
        histories=check_integer("histories", histories, at_least=1),
        keep=bool(keep),
        seed=check_integer("seed", seed, at_least=0),
        max_events=check_integer("max_events", max_events, at_least=1),
    )
    if precision is not None:
        precision = check_number("precision", precision, above=0, below=1)
        if not experiment.gauges:
            raise InputError("precision applies to rewards, reach and final. Give one of them.")
    runner = Runner(experiment)
    totals = _Totals(experiment)
    with progress_bar("Simulating" if progress else None, experiment.histories) as bar:
        for outcome in run_tasks(runner, runner.pieces(precision is not None), executor):
            totals.add(outcome)
            bar.update(outcome.moments.count)
            if precision and not totals.estimates(confidence).imprecise(precision):
                break
    return totals.result(confidence, precision)


class _Totals:
    """The outcomes of the pieces so far, merged in their order."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.events = 0
        self.moments: Any = None
        self.samples: list[NDArray[Any]] = []
        self.windows: list[NDArray[Any]] = []
        self.occupancy: dict[bytes, NDArray[Any]] = {}

    def add(self, outcome: Outcome) -> None:
        self.events += outcome.events
        self.moments = outcome.moments if self.moments is None else self.moments + outcome.moments
        if outcome.samples is not None:
            self.samples.append(outcome.samples)
        if len(outcome.windows):
            self.windows.append(outcome.windows)
        keys = map(np.ndarray.tobytes, outcome.counts.astype(_SORTABLE))
        for key, times in zip(keys, outcome.occupancy, strict=True):
            self.occupancy[key] = self.occupancy.get(key, 0) + times

    def estimates(self, confidence: float) -> Estimates:
        return Estimates(self.experiment, self.moments, confidence)

    def result(self, confidence: float, precision: float | None) -> Simulation:
        experiment, estimates = self.experiment, self.estimates(confidence)
        if precision and (names := estimates.imprecise(precision)):
            estimates.warnings.append(
                f"The precision of {precision:g} was not reached for {', '.join(map(repr, names))} "
                f"in {self.moments.count:,} histories. Allow more."
            )
        columns = ["mean", "standard_error", "low", "high", "samples"]
        rows = [[getattr(one, column) for column in columns] for one in estimates.by_name.values()]
        occupancy, batch_sizes = self._occupancy()
        return Simulation(
            title="Simulated values",
            table=pd.DataFrame(rows, pd.Index(list(estimates.by_name), name="measure"), columns),
            method="simulated",
            units={name: one.unit for name, one in experiment.rewards.items() if one.unit},
            assumptions=self._assumptions(confidence),
            warnings=tuple(estimates.warnings),
            estimates=estimates.by_name,
            histories=self.moments.count,
            events=self.events,
            samples=self._samples(),
            windows=self._windows(),
            occupancy=occupancy,
            batch_sizes=batch_sizes,
        )

    def _assumptions(self, confidence: float) -> tuple[str, ...]:
        experiment = self.experiment
        lines = [
            f"{self.moments.count:,} histories from the initial marking to time "
            f"{experiment.horizon:g}, seed {experiment.seed}; {100 * confidence:.4g}% intervals."
        ]
        if experiment.rewards:
            lines.append(f"Rewards are averages per unit time from time {experiment.warm_up:g}.")
        if experiment.reach:
            lines.append("A condition counts as reached in any marking, also a vanishing one.")
        if experiment.rare:
            lines.append(f"Importance sampling favours {', '.join(experiment.rare)}.")
        return (*experiment.net.notes, *lines)

    def _samples(self) -> pd.DataFrame | None:
        if not self.samples:
            return None
        samples = pd.DataFrame(np.concatenate(self.samples), columns=list(self.experiment.gauges))
        return samples.rename_axis("history")

    def _windows(self) -> pd.DataFrame | None:
        if not self.windows:
            return None
        windows = np.concatenate(self.windows)
        histories, each, rewards = windows.shape
        index = pd.MultiIndex.from_product(
            [range(histories), range(each)], names=["history", "window"]
        )
        return pd.DataFrame(
            windows.reshape(histories * each, rewards), index, list(self.experiment.rewards)
        )

    def _occupancy(self) -> tuple[pd.DataFrame | None, NDArray[np.int64] | None]:
        from workbench.petri.engine.histories import BATCHES

        experiment, histories = self.experiment, self.moments.count
        if not experiment.occupancy:
            return None, None
        sizes = (histories - np.arange(min(BATCHES, histories)) + BATCHES - 1) // BATCHES
        visited = sorted(counts for counts, times in self.occupancy.items() if times.any())
        times = np.array([self.occupancy[counts][: len(sizes)] for counts in visited])
        shares = times / sizes / (experiment.horizon - experiment.warm_up)
        tokens = np.frombuffer(b"".join(visited), _SORTABLE).reshape(len(visited), -1)
        columns = [column.astype(np.int64) for column in tokens.T]
        index = pd.MultiIndex.from_arrays(columns, names=experiment.occupancy)
        return pd.DataFrame(shares, index).rename_axis(columns="batch"), sizes
