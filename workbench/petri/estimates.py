"""From the moments of a simulation to estimates, and warnings where an interval would mislead."""

from __future__ import annotations

import math
from dataclasses import replace

from workbench.core.expressions import COMPARISONS, Expression, Operation
from workbench.core.results import Estimate
from workbench.petri.experiment import Experiment
from workbench.petri.moments import Moments

_CONDITIONS = frozenset(("and", "or", "not", *COMPARISONS))
_FEW_HISTORIES = 10
# A lucky start must not end a run early.
_HISTORIES_BEFORE_A_STOP = 30


class Estimates:
    """The estimate of each measure of an experiment, and what the reader should know of them."""

    def __init__(self, experiment: Experiment, moments: Moments, confidence: float) -> None:
        self._experiment = experiment
        self._moments = moments
        self._confidence = confidence
        self.warnings: list[str] = []
        self.by_name = {
            name: self._estimate(name, column) for column, name in enumerate(experiment.gauges)
        }

    def imprecise(self, precision: float) -> list[str]:
        """Return the measures whose half-width is not yet surely under a share of their mean."""
        moments = self._moments
        return [
            name
            for column, (name, estimate) in enumerate(self.by_name.items())
            if not (estimate.high - estimate.low) / 2 <= precision * abs(estimate.mean)
            or moments.count < _HISTORIES_BEFORE_A_STOP
            or (not moments.is_constant(column) and self._rests_on_few(name, column))
            or estimate.high == estimate.low == 0
        ]

    def _estimate(self, name: str, column: int) -> Estimate:
        moments, rare = self._moments, self._experiment.rare
        count, mean = moments.count, float(moments.means[column])
        is_share, constant = self._is_share(name), moments.is_constant(column)
        extreme = constant and min(abs(mean), abs(1 - mean)) < 1e-10
        # A share of time that was never above zero is bounded like an event that never happened.
        if not rare and (self._counts_hits(name) or (is_share and extreme)):
            return Estimate.from_hits(round(mean * count), count, self._confidence)
        variance = float(moments.squares[column]) / max(count - 1, 1)
        estimate = Estimate.from_moments(mean, variance, count, self._confidence)
        if rare and constant and mean == 0:
            self.warnings.append(
                f"No history contributed to {name!r}, so nothing is known of its size. "
                "Run more histories, or name other transitions as rare."
            )
            estimate = replace(estimate, low=-math.inf, high=math.inf)
        elif constant and count > 1:
            self.warnings.append(
                f"Every history gave {name!r} the same value. Its interval has no width, and "
                "cannot show events too rare to have occurred."
            )
        elif count > _FEW_HISTORIES and self._rests_on_few(name, column):
            self.warnings.append(
                f"The spread of {name!r} rests on very few histories, so its interval may be too "
                "narrow. Run more histories, or see `rare`."
            )
        if is_share:
            return replace(
                estimate, low=max(estimate.low, 0), high=min(estimate.high, max(mean, 1))
            )
        return estimate

    def _rests_on_few(self, name: str, column: int) -> bool:
        if self._counts_hits(name) and not self._experiment.rare:
            return False
        moments = self._moments
        return moments.effective_count(column) < min(_FEW_HISTORIES, moments.count / 4)

    def _counts_hits(self, name: str) -> bool:
        return name not in self._experiment.rewards and self._is_share(name)

    def _is_share(self, name: str) -> bool:
        experiment = self._experiment
        if name in experiment.rewards and experiment.rewards[name].impulses:
            return False
        return name in experiment.reach or _is_condition(experiment.gauges[name])


def _is_condition(expression: Expression) -> bool:
    if not isinstance(expression, Operation):
        return False
    if expression.operator in ("and", "or") and len(expression.operands) == 1:
        return _is_condition(expression.operands[0])
    return expression.operator in _CONDITIONS
