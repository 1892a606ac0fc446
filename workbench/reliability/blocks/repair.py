"""The chances that independently repaired components are down and up."""

import math
from typing import Any

import numpy as np

from workbench.core.errors import InputError
from workbench.core.laws import Floats, Law
from workbench.reliability.blocks.lives import mean_life
from workbench.reliability.blocks.model import Block, Component, Standby
from workbench.reliability.blocks.solved import outline, some_of
from workbench.reliability.lifetimes import Fixed, Lifetimes


class Repairs:
    """The components of a diagram, in the order of its variables, with their repair."""

    ASSUMPTION = (
        "Each component has its own repairer, is repaired at once to as good as new, and goes on "
        "ageing while the system is down."
    )

    def __init__(self, system: Block) -> None:
        blocks = outline(system)
        if groups := [block.name for block in blocks if isinstance(block, Standby)]:
            raise InputError(
                f"The members of a standby block depend on each other ({some_of(groups)}), so "
                "they are not repaired independently. Model repaired standby as a Petri net."
            )
        self._components = [block for block in blocks if isinstance(block, Component)]
        ageing = [each for each in self._components if not isinstance(each.lifetime, Fixed)]
        self._unrepaired = [each.name for each in ageing if each.mttr is None]
        if len(self._unrepaired) == len(ageing) > 0:
            raise self._no_mttr()
        fixed = [each for each in self._components if isinstance(each.lifetime, Fixed)]
        if names := [each.name for each in fixed if each.mttr is not None]:
            raise InputError(
                f"A Fixed probability is already an unavailability ({some_of(names)}). Leave out "
                "its mttr, or give it a lifetime law."
            )

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader must know about the availability over time."""
        names = self._unrepaired
        return (f"Never repaired, for lack of an mttr: {some_of(names)}.",) if names else ()

    def long_run(self) -> tuple[Floats, Floats]:
        """The shares of time down and up, with a row a component."""
        if self._unrepaired:
            raise self._no_mttr()
        means: dict[Any, float] = {}
        shares = []
        for each in self._components:
            if isinstance(each.lifetime, Fixed):
                shares.append((each.lifetime.failed, each.lifetime.working))
                continue
            if each.lifetime not in means:
                means[each.lifetime] = _mean(each)
            up, down = means[each.lifetime], each.mttr or 0.0
            shares.append((down / (up + down), up / (up + down) if up < math.inf else 1.0))
        columns = np.array(shares)
        return columns[:, :1], columns[:, 1:]

    def at(self, times: Floats, lifetimes: Lifetimes) -> tuple[Floats, Floats]:
        """The chances of down and up, with a row a component and a column a time."""
        rows = [row for row, each in enumerate(self._components) if each.mttr is not None]
        if others := [self._components[row].name for row in rows if np.isnan(lifetimes.rates[row])]:
            raise InputError(
                f"Availability at a time needs exponential lifetimes, which these lack: "
                f"{some_of(others)}. Leave out the times for the long run, or simulate a Petri net."
            )
        down, up = lifetimes.chances(times)
        failure = lifetimes.rates[rows, None]
        repair = 1 / np.array([self._components[row].mttr for row in rows], dtype=float)[:, None]
        total = failure + repair
        down[rows] = failure / total * -np.expm1(-total * times)
        up[rows] = (repair + failure * np.exp(-total * times)) / total
        return down, up

    def _no_mttr(self) -> InputError:
        return InputError(
            f"Availability needs a mean time to repair, which these lack: "
            f"{some_of(self._unrepaired)}. Give component(name, lifetime, mttr=...)."
        )


def _mean(item: Component) -> float:
    if isinstance(item.lifetime, Law):
        return item.lifetime.mean
    alone = Lifetimes([item.lifetime])
    return mean_life(lambda times: np.concatenate(alone.chances(times)))
