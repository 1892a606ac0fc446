"""One timed history of a net, event by event, in plain Python.

It follows the same rules of time as the compiled simulator, which is tested against it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from workbench.core.checks import check_integer, check_number
from workbench.core.laws import Law
from workbench.core.tasks import stream
from workbench.petri.delays import At, Fixed, Immediate, Rate
from workbench.petri.elements import Transition
from workbench.petri.game import Move, Rules
from workbench.petri.net import Net, check_is_net
from workbench.petri.quantities import as_amount, value_of
from workbench.petri.schedule import set_times
from workbench.petri.validation import check_timed


def trace(
    net: Net, *, steps: int = 100, horizon: float | None = None, seed: int = 0
) -> pd.DataFrame:
    """Return one random history: ``time``, ``transition``, ``case`` and the ``marking`` after it.

    Row 0 is the start. The history ends after ``steps`` firings, at the horizon, or when nothing
    more can fire. For estimates use ``simulate``, which is thousands of times faster.

    >>> bell = Net(["rung"], [Transition("ring", At(6, every=12), outputs="rung")])
    >>> trace(bell, steps=2)["time"].tolist()
    [0.0, 6.0, 18.0]
    """
    check_timed(check_is_net(net))
    steps = check_integer("steps", steps, at_least=0)
    end = math.inf if horizon is None else check_number("horizon", horizon, at_least=0)
    firings = _History(net, np.random.default_rng(stream(seed))).firings(end)
    rows = [(0.0, "", 0, net.initial_marking)]
    rows += [
        (time, move.transition, move.case, move.marking)
        for time, move in itertools.islice(firings, steps)
    ]
    return pd.DataFrame(rows, columns=["time", "transition", "case", "marking"]).rename_axis("step")


class _History:
    def __init__(self, net: Net, random: np.random.Generator) -> None:
        self.net = net
        self.random = random
        self.now = 0.0
        timers = [one for one in net.transitions if not isinstance(one.delay, Immediate | Rate)]
        self.timers = sorted(timers, key=lambda one: -getattr(one.delay, "priority", 1))
        self.calendars = {
            one.name: set_times(one.delay) for one in timers if isinstance(one.delay, At)
        }
        self.due = {name: next(times) for name, times in self.calendars.items()}
        self.paused: dict[str, float] = {}

    def firings(self, end: float) -> Iterator[tuple[float, Move]]:
        marking = self.net.initial_marking
        while options := self.next_moves(Rules(self.net, marking), end):
            chances = np.array([move.probability * (move.weight or 1) for move in options])
            move = options[self.random.choice(len(options), p=chances / chances.sum())]
            marking = move.marking
            yield self.now, move

    def next_moves(self, rules: Rules, end: float) -> Sequence[Move]:
        """Let time pass until something fires, and return the moves among which chance decides."""
        competitors = rules.competitors()
        moves = [move for pair in competitors for move in rules.moves(*pair)]
        vanishing = any(isinstance(transition.delay, Immediate) for transition, _ in competitors)
        self.wind_clocks(rules, vanishing)
        if vanishing:
            return moves
        total = sum(weight or 0 for _, weight in competitors)
        race = self.now + self.random.exponential(1 / total) if total else math.inf
        enabled = [one.name for one in self.timers if (one, None) in competitors]
        winner = min(enabled, key=self.due.__getitem__, default=None)
        self.now = min(race, self.due[winner]) if winner else race
        if self.now > end or self.now == math.inf:
            return []
        if winner is None or race < self.due[winner]:
            winner = None
        self.pass_set_times(winner)
        if winner is None:
            return [move for move in moves if move.weight]
        return [move for move in moves if move.transition == winner]

    def pass_set_times(self, winner: str | None) -> None:
        """Use up the winner's time, and the set times of disabled transitions that came first."""
        ahead = winner is not None
        for name in (timer.name for timer in self.timers):
            if name in self.calendars:
                while self.due[name] < self.now or (ahead and self.due[name] == self.now):
                    self.due[name] = next(self.calendars[name], math.inf)
            elif name == winner:
                del self.due[name]
            ahead = ahead and name != winner

    def wind_clocks(self, rules: Rules, vanishing: bool) -> None:
        for timer in self.timers:
            if timer.name in self.calendars:
                continue
            running, allowed = timer.name in self.due, rules.allows(timer)
            if running and not allowed:
                left = self.due.pop(timer.name) - self.now
                if timer.memory == "age":
                    self.paused[timer.name] = left
            elif allowed and not running and not vanishing:
                self.due[timer.name] = self.now + self.delay(timer, rules)

    def delay(self, timer: Transition, rules: Rules) -> float:
        if timer.name in self.paused:
            return self.paused.pop(timer.name)
        if isinstance(timer.delay, Fixed):
            what = f"the delay of transition {timer.name!r}"
            return as_amount(what, value_of(timer.delay.delay, rules.values))
        assert isinstance(timer.delay, Law)
        return float(timer.delay.quantile(self.random.random()))
