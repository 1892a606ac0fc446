"""Exact measures of nets whose transitions are immediate, exponential or at set times.

The solvers load SciPy and numba, so each function imports them only when called.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from workbench.core.checks import check_times
from workbench.core.errors import InputError
from workbench.petri.delays import At, Immediate, Rate
from workbench.petri.elements import Reward
from workbench.petri.net import Net, check_is_net
from workbench.petri.progress import showing
from workbench.petri.quantities import Quantity
from workbench.petri.results import Curves, Measures
from workbench.petri.space import MAX_MARKINGS, StateSpace, search
from workbench.petri.validation import check_expression, check_places, check_rewards, check_timed

if TYPE_CHECKING:
    from workbench.petri.markov.chain import Chain

Rewards = Mapping[str, Reward | Quantity]

_VANISHING_COUNTS = "The condition counts as reached in any marking, also a vanishing one."


def long_run(
    model: Net | StateSpace,
    rewards: Rewards | None = None,
    *,
    occupancy: Iterable[str] = (),
    max_markings: int = MAX_MARKINGS,
    progress: bool = True,
) -> Measures:
    """Return the long-run average of each reward per unit time, from the initial marking.

    The net need not return to its start: each closed class of markings counts with the
    probability of ending in it. With repeating set times, the average is over their period.

    Args:
        model: A net, or its state space.
        rewards: Named rewards or expressions. A condition gives its probability, and an impulse
            of 1 the frequency of a transition.
        occupancy: Places whose joint distribution is wanted as ``result.occupancy``.
        max_markings: The limit of the search for markings.
        progress: Whether long work shows a progress bar.

    Raises:
        InputError: If a delay is fixed, Weibull or lognormal, or the net breaks its own rules.
        LimitError: If the net is unbounded or too large.
        SolverError: If no answer with a proven error was found.

    >>> from workbench.petri import Transition
    >>> fail = Transition("fail", Rate(0.01), inputs="up", outputs="down")
    >>> repair = Transition("repair", Rate(0.09), inputs="down", outputs="up")
    >>> pump = Net({"up": 1, "down": 0}, [fail, repair])
    >>> round(long_run(pump, {"availability": "up > 0"})["availability"], 12)
    0.9
    """
    from workbench.petri.markov.course import long_run_means

    with showing(progress):
        question = _Question(model, rewards, occupancy, max_markings, None)
        means, error = long_run_means(question.chain, question.columns)
    named = len(question.rewards)
    return Measures(
        title="Long-run values",
        table=_values(dict(zip(question.rewards, means[:named], strict=True))),
        method="exact",
        units=question.units,
        assumptions=_assumptions(question.chain, error),
        occupancy=question.occupancy(means[named:, None], ["probability"]),
    )


def transient(
    model: Net | StateSpace,
    rewards: Rewards | None,
    times: ArrayLike,
    *,
    occupancy: Iterable[str] = (),
    max_markings: int = MAX_MARKINGS,
    progress: bool = True,
) -> Curves:
    """Return the mean of each reward at each time, after any events set for that time.

    The other arguments and the errors are those of ``long_run``. Impulses have no value at an
    instant and are refused: use ``accumulated``.

    >>> from workbench.petri import Transition
    >>> lamp = Net({"lit": 1}, [Transition("fail", Rate(1), inputs="lit")])
    >>> transient(lamp, {"lit": "lit"}, [0, 1])["lit"].round(6).tolist()
    [1.0, 0.367879]
    """
    from workbench.petri.markov.course import follow

    asked, rising, order = _times(times)
    with showing(progress):
        question = _Question(model, rewards, occupancy, max_markings, rising[-1], impulses=False)
        course = follow(question.chain, rising, question.columns[:, :0])
        values = np.array([distribution @ question.columns for distribution, _ in course])
    return question.curves("Values over time", asked, values[order], question.units)


def accumulated(
    model: Net | StateSpace,
    rewards: Rewards | None,
    times: ArrayLike,
    *,
    average: bool = False,
    occupancy: Iterable[str] = (),
    max_markings: int = MAX_MARKINGS,
    progress: bool = True,
) -> Curves:
    """Return the mean gain of each reward over [0, t], impulses at both ends included.

    With ``average``, it is divided by t. The rest is as for ``long_run``.

    >>> from workbench.petri import Transition
    >>> lamp = Net({"lit": 1}, [Transition("fail", Rate(1), inputs="lit")])
    >>> accumulated(lamp, {"hours lit": "lit"}, 1)["hours lit"].round(6).tolist()
    [0.632121]
    """
    from workbench.petri.markov.course import follow

    asked, rising, order = _times(times)
    if average and rising[0] == 0:
        raise InputError("There is no average over a time of 0. Give times above 0.")
    with showing(progress):
        question = _Question(model, rewards, occupancy, max_markings, rising[-1])
        values = np.array(
            [gained for _, gained in follow(question.chain, rising, question.columns)]
        )
    if average:
        averages = values[order] / asked[:, None]
        return question.curves("Averages since time 0", asked, averages, question.units)
    units = {name: f"{unit} × time" for name, unit in question.units.items()}
    return question.curves("Totals since time 0", asked, values[order], units)


def probability_to_reach(
    model: Net | StateSpace,
    condition: Quantity,
    times: ArrayLike,
    *,
    max_markings: int = MAX_MARKINGS,
    progress: bool = True,
) -> Curves:
    """Return, as ``result["probability"]``, the chance that a condition has held by each time.

    A vanishing marking counts. The search stops at the condition, so what lies beyond it may be
    unbounded. The errors are those of ``long_run``.

    >>> from workbench.petri import Transition
    >>> lamp = Net({"lit": 1}, [Transition("fail", Rate(1e-12), inputs="lit")])
    >>> f"{probability_to_reach(lamp, 'lit == 0', 2)['probability'][0]:.9e}"
    '2.000000000e-12'
    """
    from scipy import sparse

    from workbench.petri.markov.course import follow

    asked, rising, order = _times(times)
    with showing(progress):
        chain = _stopped_chain(model, condition, max_markings, rising[-1])
        chances = np.zeros(len(rising))
        if chain.stopped.any():
            course = follow(chain, rising, sparse.csr_array((chain.size, 0)))
            chances[:] = [distribution[chain.stopped][0] for distribution, _ in course]
    return Curves(
        title=f"Probability of having reached {condition}",
        table=pd.DataFrame({"probability": chances[order]}, index=pd.Index(asked, name="time")),
        method="exact",
        assumptions=(*_assumptions(chain), _VANISHING_COUNTS),
    )


def time_to_reach(
    model: Net | StateSpace,
    condition: Quantity,
    *,
    max_markings: int = MAX_MARKINGS,
    progress: bool = True,
) -> Measures:
    """Return the ``mean_time`` until a condition first holds, and the ``probability`` that it will.

    The mean is infinite unless the condition is certain. See also ``probability_to_reach``.

    >>> from workbench.petri import Transition
    >>> lamps = Net({"lit": 2}, [Transition("fail", Rate("0.5 * lit"), inputs="lit")])
    >>> round(time_to_reach(lamps, "lit == 0")["mean_time"], 12)
    3.0
    """
    from workbench.petri.markov.course import time_to_stop

    with showing(progress):
        chain = _stopped_chain(model, condition, max_markings, None)
        mean_time, probability, error = time_to_stop(chain)
    never = "The condition may never be reached, so the mean time to it is infinite."
    return Measures(
        title=f"Time to reach {condition}",
        table=_values({"mean_time": mean_time, "probability": probability}),
        method="exact",
        assumptions=(*_assumptions(chain, error), _VANISHING_COUNTS),
        warnings=(never,) if np.isinf(mean_time) else (),
    )


class _Question:
    """A chain, and a column of values over its states for each reward and each joint count."""

    def __init__(
        self,
        model: Net | StateSpace,
        rewards: Rewards | None,
        occupancy: Iterable[str],
        max_markings: int,
        horizon: float | None,
        impulses: bool = True,
    ) -> None:
        from scipy import sparse

        from workbench.petri.markov.chain import Chain

        net = _markovian(model)
        self.rewards = check_rewards(net, {} if rewards is None else rewards)
        places = check_places(net, "occupancy", occupancy)
        if not self.rewards and not places:
            raise InputError("There is nothing to measure. Give rewards, or places as occupancy.")
        for name, reward in self.rewards.items():
            if reward.impulses and not impulses:
                raise InputError(
                    f"Reward {name!r} has impulses, which have no value at an instant. "
                    "Use accumulated or long_run."
                )
        self.units = {name: reward.unit for name, reward in self.rewards.items() if reward.unit}
        self.chain = Chain(search(model, max_markings, horizon), self.rewards)
        self.columns = sparse.csr_array(self.chain.reward_rates)
        self._counts = None
        if places:
            self._counts, members = self.chain.group_by(places)
            self.columns = sparse.hstack([self.columns, members], format="csr")

    def occupancy(self, values: NDArray[Any], columns: Any) -> pd.DataFrame | None:
        return None if self._counts is None else pd.DataFrame(values, self._counts, columns)

    def curves(
        self, title: str, times: NDArray[Any], values: NDArray[Any], units: Mapping[str, str]
    ) -> Curves:
        index, named = pd.Index(times, name="time"), len(self.rewards)
        return Curves(
            title=title,
            table=pd.DataFrame(values[:, :named], index, list(self.rewards)),
            method="exact",
            units=units,
            assumptions=_assumptions(self.chain),
            occupancy=self.occupancy(values[:, named:].T, index),
        )


def _markovian(model: Net | StateSpace) -> Net:
    net = model.net if isinstance(model, StateSpace) else check_is_net(model)
    check_timed(net)
    for transition in net.transitions:
        if not isinstance(transition.delay, Immediate | Rate | At):
            raise InputError(
                f"Transition {transition.name!r} has a {type(transition.delay).__name__} delay, "
                "and an exact solution takes only immediate transitions, exponential delays and "
                "set times. Simulate this net."
            )
    return net


def _stopped_chain(
    model: Net | StateSpace, condition: Quantity, max_markings: int, horizon: float | None
) -> Chain:
    from workbench.petri.markov.chain import Chain

    stop = check_expression(_markovian(model), "the condition", condition)
    return Chain(search(model, max_markings, horizon, stop), {})


def _times(times: ArrayLike) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Return the times as asked, the distinct ones rising, and where each asked one is there."""
    asked = np.atleast_1d(check_times("times", times))
    if asked.ndim != 1 or not asked.size:
        raise InputError("times must be one time or a flat list of at least one.")
    return asked, *np.unique(asked, return_inverse=True)


def _values(values: Mapping[str, float]) -> pd.DataFrame:
    return pd.DataFrame({"value": values}, dtype=float).rename_axis("measure")


def _assumptions(chain: Chain, error: float = 0.0) -> tuple[str, ...]:
    method = f"Solved as a Markov chain of {chain.size:,} states"
    if error:
        # Rounded up to a power of ten, so that the text is the same on every machine.
        bound = max(10 ** np.ceil(np.log10(error)), 1e-8)
        method += f", by iteration with a proven relative error under {bound:.0e} in each"
    if chain.estimated:
        method += ", by implicit steps in time with a relative error estimated at under 1e-06"
    return (*chain.graph.net.notes, f"{method}.")
