"""Moving distributions forward in time, by sums of terms that are never negative.

Uniformisation costs in proportion to the fastest rate times the time. Squaring a dense matrix of
transition probabilities costs in proportion to the logarithm of that, so it takes stiff chains.
Where both would take long, implicit steps stand in.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import sparse

from workbench.core.errors import LimitError
from workbench.petri.engine.bytecode import Array
from workbench.petri.markov import implicit
from workbench.petri.progress import stage

MAX_SQUARED_STATES = 5_000
# Poisson terms below this are left out, so probabilities above 1e-30 keep ten digits.
_TAIL = 1e-40
# Smaller probabilities are dropped: their products would be subnormal, and a hundred times slower.
_NEGLIGIBLE = 1e-150
_JUMPS_PER_LEG = 2_000
_SETTLED_ERROR = 1e-8
_LADDER_BYTES = 800e6
# Costs are in multiplications by an entry of a sparse matrix, each about a nanosecond.
_CALL_COST = 10_000
_DENSE_COST = 0.06
_AFFORDABLE, _WORTH_A_TRY = 3e11, 2e10
_JUMPS_AN_IMPLICIT_STEP = 8_000


class Propagator:
    """Advances distributions, the columns of a matrix, and integrates rewards on the way.

    Args:
        rates: The rates between states.
        rewards: A row a state and a column a reward to integrate.
        duration: The whole time that will be asked for; it guides the choice of method.
        legs: In how many calls.
        report: Is told each stretch of time that has been done.
        width: With how many distributions at once.

    Attributes:
        estimated: Whether an implicit step was taken, whose error is not proven.
    """

    def __init__(
        self,
        rates: sparse.csr_array,
        rewards: sparse.csr_array,
        duration: float,
        legs: int,
        report: Callable[[float], object],
        width: int = 1,
    ) -> None:
        size = rates.shape[0]
        self.estimated = False
        self._report = report
        self._steps_left = 0.0
        self._rates = rates
        self._exits = rates.sum(axis=1)
        self._rewards = rewards.T.tocsr()
        self._pace = 1.02 * float(self._exits.max())
        self._rungs: list[tuple[float, Array, Array]] = []
        if self._pace == 0 or duration == 0:
            return
        stay = sparse.diags_array(1 - self._exits / self._pace)
        self._jump = (rates.T / self._pace + stay).tocsr()
        self._jump_cost = _CALL_COST + width * (rates.nnz + 4 * size)
        jumps = 1.3 * self._pace * duration + 50 * legs
        squarings = math.log2(2 + self._pace * duration)
        ladder_cost = _DENSE_COST * size**2 * squarings * (size + legs * max(width, 4))
        ladder_cost += 60 * size * (rates.nnz + 4 * size)
        self._allowance = math.inf if jumps * self._jump_cost < _AFFORDABLE else _WORTH_A_TRY
        self._duration = duration
        cost = jumps * self._jump_cost
        if size <= MAX_SQUARED_STATES and ladder_cost < cost:
            # A large chain may settle long before a ladder could be built, so it gets a try.
            self._allowance, cost = ladder_cost / 4 if ladder_cost > 1e9 else 0, ladder_cost
        steps = legs + squarings + jumps / implicit.MAX_JUMPS_A_STEP
        stepping_cost = steps * _JUMPS_AN_IMPLICIT_STEP * self._jump_cost
        in_reach = width == 1 and self._pace * duration <= implicit.MAX_JUMPS
        if in_reach and cost > max(_WORTH_A_TRY, 2 * stepping_cost):
            self._stride, self._steps_left = _JUMPS_PER_LEG / self._pace, 200 + 10 * steps
            self._allowance_after_steps, self._allowance = self._allowance, stepping_cost / 20

    def advance(self, columns: Array, time: float) -> tuple[Array, Array]:
        """Return the distributions after a time, and the rewards (a row each) gained during it."""
        gained = np.zeros((self._rewards.shape[0], columns.shape[1]))
        if time == 0 or self._pace == 0:
            return columns, time * (self._rewards @ columns)
        while time > 0 and not self._rungs:
            leg = min(time, _JUMPS_PER_LEG / self._pace)
            self._allowance -= (self._pace * leg + 50) * self._jump_cost
            if self._allowance < 0 and self._steps_left <= 0:
                self._build_ladder()
                break
            if self._allowance < 0 and time > leg and (taken := self._step(columns, time)):
                leg, columns, gain = taken
                time, gained = time - leg, gained + gain
                self._report(leg)
                continue
            before, time = columns, time - leg
            columns, gain = self._uniformise(columns, leg)
            gained += gain
            self._report(leg)
            if time > 0 and self._has_settled(before, columns, time / leg):
                columns, gain = self._coast(columns, time)
                self._report(time)
                return columns, gained + gain
        self._report(time)
        for step, matrix, gains in reversed(self._rungs):
            while time >= step:
                gained += gains @ columns
                columns, time = matrix @ columns, time - step
        if time > 0:
            columns, gain = self._uniformise(columns, time)
            gained += gain
        return _tidied(columns), gained

    def _step(self, columns: Array, time: float) -> tuple[float, Array, Array] | None:
        """Try an implicit step. Its length doubles after a success, and shrinks after a failure."""
        leg = min(time, self._stride)
        found = implicit.step(self._rates, columns[:, 0], leg)
        jumps = self._pace * (leg / 4 if found is None else max(2 * leg, self._stride))
        self._stride = min(max(jumps, _JUMPS_PER_LEG), implicit.MAX_JUMPS_A_STEP) / self._pace
        self._steps_left -= 1
        if self._steps_left <= 0:
            self._allowance = self._allowance_after_steps
        if found is None:
            return None
        self.estimated = True
        return leg, _tidied(found[0][:, None]), self._rewards @ found[1][:, None]

    def _uniformise(self, columns: Array, time: float) -> tuple[Array, Array]:
        chances, beyond = _poisson(self._pace * time)
        integrate = self._rewards.shape[0] > 0
        result, stays = np.zeros_like(columns), np.zeros_like(columns)
        for jumps, (chance, more) in enumerate(zip(chances, beyond, strict=True)):
            if chance > _TAIL:
                result += chance * columns
            if integrate:
                stays += more * columns
            columns = self._jump @ columns
            if jumps % 16 == 15:
                columns[columns < _NEGLIGIBLE] = 0
        return _tidied(result), self._rewards @ stays / self._pace

    def _has_settled(self, before: Array, after: Array, legs_left: float) -> bool:
        """Tell whether all states that can be left now only decay, at one common rate.

        If a leg multiplies each by a factor from a to b, then so does every later leg, because
        the transition matrix has no negative entry. That bounds the error of coasting.
        """
        if before.shape[1] > 1:
            return False
        held = (self._exits > 0) & ((before[:, 0] > 1e-100) | (after[:, 0] > 1e-100))
        if not held.any():
            return True
        if not before[held].all():
            return False
        factors = after[held] / before[held]
        spread = float(factors.max() - factors.min()) + 1e-15
        return spread * (1 + legs_left) <= _SETTLED_ERROR * factors.min()

    def _coast(self, columns: Array, time: float) -> tuple[Array, Array]:
        moving = self._exits[:, None] > 0
        held, kept = columns * moving, columns * ~moving
        absorbed = (self._rates.T @ held) * ~moving
        decay = float(absorbed.sum() / held.sum()) if held.any() else 0.0
        # The integral of exp(-decay t) up to the time, and the integral of that.
        once = -math.expm1(-decay * time) / decay if decay else time
        if decay * time > 1e-4:
            twice = (time - once) / decay
        else:
            twice = time**2 * (1 / 2 - decay * time / 6 + (decay * time) ** 2 / 24)
        gained = self._rewards @ (held * once + kept * time + absorbed * twice)
        return held * math.exp(-decay * time) + kept + absorbed * once, gained

    def _build_ladder(self) -> None:
        """Square the matrix of a short step up to the whole duration, keeping what fits."""
        size = len(self._exits)
        if size > MAX_SQUARED_STATES:
            raise LimitError(
                f"The chain has {size:,} states and makes up to {self._pace * self._duration:.1e} "
                "jumps in the time asked for without settling. Above "
                f"{MAX_SQUARED_STATES:,} states, that takes implicit steps, which must converge "
                f"and go up to {implicit.MAX_JUMPS:.0e} jumps. Make its fastest transitions "
                "immediate, shorten the time, solve independent parts apart, or simulate."
            )
        # A power of two, so that subtracting steps from a time is exact.
        step = 2.0 ** math.floor(math.log2(min(0.5 / self._pace, self._duration)))
        squarings = math.floor(math.log2(self._duration / step))
        stride = math.ceil((squarings + 1) * 8 * size**2 / _LADDER_BYTES)
        matrix, gains = self._uniformise(np.eye(size), step)
        levels = squarings - squarings % stride + 1
        with stage("Squaring", levels, wanted=size > 500) as bar:
            for level in range(levels):
                if level:
                    gains = gains + gains @ matrix
                    matrix, step = _tidied(matrix @ matrix), 2 * step
                if level % stride == 0:
                    self._rungs.append((step, matrix, gains))
                bar.update()


def _tidied(columns: Array) -> Array:
    """Rescale to sums of one: their rounding errors would otherwise double at each squaring."""
    tidy = columns / columns.sum(axis=0)
    tidy[tidy < _NEGLIGIBLE] = 0
    return tidy


@lru_cache(maxsize=64)
def _poisson(mean: float) -> tuple[list[float], list[float]]:
    """Return P(N = k) and P(N > k) from k = 0 until they are negligible."""
    mode = int(mean)
    above = np.cumprod(mean / np.arange(mode + 1, mode + 40 + 15 * math.sqrt(mean)))
    below = np.cumprod(np.arange(mode, 0, -1) / mean)[::-1]
    chances = np.concatenate([below, [1.0], above[: max(2, int((above > _TAIL).sum()))]])
    chances /= chances.sum()
    beyond = np.append(np.cumsum(chances[:0:-1])[::-1], 0.0)
    return chances.tolist(), beyond.tolist()
