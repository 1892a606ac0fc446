"""A second route to exact answers: the token game, dense matrices and SciPy's exponential."""

import numpy as np
from scipy.linalg import expm
from scipy.sparse.csgraph import shortest_path

from workbench.petri import At, Immediate, Reward, moves


class EndlessLoopError(Exception):
    pass


def connected(matrix):
    """Where a path leads: elsewhere an inverse or an exponential holds only rounding errors."""
    return np.isfinite(shortest_path((matrix != 0).astype(float)))


class Reference:
    """All markings of a small net, with set times allowed to fire in any tangible marking."""

    def __init__(self, net, rewards=(), stop=None):
        self.net = net
        rewards = [one if isinstance(one, Reward) else Reward(one) for one in rewards]
        delays = {transition.name: transition.delay for transition in net.transitions}
        self.markings, firings = [net.initial_marking], []
        for source, marking in enumerate(self.markings):
            for move in (
                [] if stop and self.value(Reward(stop).rate, marking) else moves(net, marking)
            ):
                if move.marking not in self.markings:
                    self.markings.append(move.marking)
                firings.append((source, self.markings.index(move.marking), move))
        size = len(self.markings)
        kinds = ["now", "rate", *(name for name, delay in delays.items() if isinstance(delay, At))]
        weights = {kind: np.zeros((size, size)) for kind in kinds}
        impulses = {kind: np.zeros((size, len(rewards))) for kind in kinds}
        for source, target, move in firings:
            kind = move.transition if move.transition in kinds else "rate"
            kind = "now" if isinstance(delays[move.transition], Immediate) else kind
            weight = move.probability * (move.weight or 1)
            weights[kind][source, target] += weight
            for column, reward in enumerate(rewards):
                if move.transition in reward.impulses:
                    amount = self.value(reward.impulses[move.transition], self.markings[source])
                    impulses[kind][source, column] += weight * amount
        totals = weights["now"].sum(axis=1, keepdims=True)
        self.vanishing = totals[:, 0] > 0
        totals[~self.vanishing] = 1
        system = np.eye(size) - weights["now"] / totals
        if np.linalg.matrix_rank(system) < size:
            raise EndlessLoopError
        visits = np.linalg.inv(system) * connected(system)
        self.landing, self.on_the_way = (
            visits * ~self.vanishing,
            visits @ (impulses["now"] / totals),
        )
        rates = weights["rate"] @ self.landing
        self.generator = rates - np.diag(rates.sum(axis=1))
        self.state_rates = np.array(
            [[self.value(reward.rate, marking) for reward in rewards] for marking in self.markings]
        )
        self.gains = self.state_rates + impulses["rate"] + weights["rate"] @ self.on_the_way
        self.jumps = {
            name: (
                weights[name] @ self.landing + np.diag(1 - weights[name].sum(axis=1)),
                impulses[name] + weights[name] @ self.on_the_way,
            )
            for name in kinds[2:]
        }

    def value(self, expression, marking):
        return expression.evaluate({**self.net.constants, **marking})

    def passage(self, start, end):
        """The matrix that takes a distribution and its gains through the times (start, end]."""
        events = sorted(
            (time + cycle * (one.delay.every or 0), -one.delay.priority, index, one.name)
            for index, one in enumerate(self.net.transitions)
            if isinstance(one.delay, At)
            for time in one.delay.times
            for cycle in range(int(end / one.delay.every) + 1 if one.delay.every else 1)
        )
        size, width = self.gains.shape
        extended = np.block([[self.generator, self.gains], [np.zeros((width, size + width))]])
        matrix, now, possible = np.eye(size + width), max(start, 0), connected(extended)
        for time, *_, name in [*(one for one in events if start < one[0] <= end), (end, None)]:
            step, now = expm(extended * (time - now)) * possible, time
            if name:
                step[:size] = step[:size, :size] @ np.hstack(self.jumps[name]) + np.hstack(
                    [np.zeros((size, size)), step[:size, size:]]
                )
            matrix = matrix @ step
        return matrix

    def until(self, horizon):
        """The distribution at the horizon and the rewards gained by then."""
        state = np.append(self.landing[0], self.on_the_way[0]) @ self.passage(-1, horizon)
        return np.split(state, [len(self.markings)])

    def in_the_end(self):
        """The distribution after 2^80 periods of 3, the gains by then, and those of one more."""
        size = len(self.markings)
        period = self.passage(3, 6)[:size]
        matrix, gains = abs(period[:, :size]), period[:, size:]
        for _ in range(80):
            matrix, gains = matrix @ matrix, gains + matrix @ gains
            matrix /= matrix.sum(axis=1, keepdims=True)
        start, gained = self.until(3)
        return start @ matrix, gained + start @ gains, start @ matrix @ period[:, size:]

    def meets(self, condition):
        return np.array([self.value(Reward(condition).rate, one) for one in self.markings])
