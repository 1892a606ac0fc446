"""Components' states as a Boolean function of independent draws, solved by a decision diagram.

The function holds no age and no time, so it is built once and solved for many what-if questions.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.barriers.conditions import as_vote, is_truth
from workbench.barriers.library import Component
from workbench.barriers.selection import Scope
from workbench.barriers.signals import holds
from workbench.core.errors import LimitError
from workbench.core.expressions import Expression, Name, Operation
from workbench.reliability.logic.circuit import FALSE, TRUE, Circuit
from workbench.reliability.logic.structure import MAX_NODES, Structure

Array = NDArray[np.float64]
# From the chances that each input is true and false, a row an input and a column a case.
Function = Callable[[Array, Array], Array]

_MAX_ARITHMETIC_SIGNALS = 12


class Logic:
    """Builds one function. `signals` holds the literal of each signal, and of each delayed link."""

    def __init__(self, scope: Scope, max_draws: int) -> None:
        self.scope, self.circuit = scope, Circuit(max_draws)
        self.signals: dict[Any, int] = {}
        self._chances: list[tuple[float, float]] = []
        self._inputs: list[int] = []

    def draw(self, true: float, false: float) -> int:
        """A draw with known chances."""
        if not true or not false:
            return TRUE if true else FALSE
        self._chances.append((true, false))
        return self.circuit.variable(len(self._chances) - 1)

    def input(self) -> int:
        """A draw whose chances are given when the function is solved."""
        self._inputs.append(len(self._chances))
        return self.draw(math.nan, math.nan)

    def modes(self, part: Component) -> list[int]:
        """Which mode a fault will have: the first whose draw comes up."""
        modes, undecided = [], TRUE
        for number, share in enumerate(part.shares):
            later = math.fsum(part.shares[number + 1 :])
            chosen = self.draw(share / (share + later), later / (share + later)) if share else FALSE
            modes.append(self.circuit.all_of([undecided, chosen]))
            undecided = self.circuit.all_of([undecided, chosen ^ 1])
        return modes

    def set_signals(
        self,
        part: Component,
        errors: Sequence[int],
        deviations: Mapping[str, int],
        isolated: int,
        used_up: bool,
    ) -> None:
        """Derive a component's signals. Those of its causes must be set already."""
        causes = {
            mode: [error, deviations.get(mode, FALSE)]
            for mode, error in zip(part.modes, errors, strict=True)
        }
        for link in self.scope.links_into[part.name]:
            active = self.literal(link.cause) if link.timing.immediate else self.signals[link]
            causes[link.mode].append(active)
        modes = [self.circuit.any_of(listed) for listed in causes.values()]
        failed = self.circuit.any_of([*modes, isolated, TRUE if used_up else FALSE])
        self.signals |= zip(part.signals, [*modes, isolated, failed], strict=True)

    def literal(self, condition: Expression) -> int:
        """The literal that is true where the condition holds."""
        if isinstance(condition, Name):
            return self.signals[condition.name]
        if isinstance(condition, Operation):
            if condition.operator == "not":
                return self.literal(condition.operands[0]) ^ 1
            vote = as_vote(condition)
            if vote is not None and (is_truth(*vote[1]) or condition.operator in ("and", "or")):
                return self.circuit.at_least(vote[0], [self.literal(part) for part in vote[1]])
        return self._truth_table(condition)

    def _truth_table(self, condition: Expression) -> int:
        names = sorted(condition.names)
        if len(names) > _MAX_ARITHMETIC_SIGNALS:
            raise LimitError(
                f"The arithmetic in '{condition}' reads too many signals to be solved exactly. "
                "Write it as a vote, such as A.failed + B.failed >= 2, or use method='simulated'."
            )
        rows = np.arange(2 ** len(names))
        truths = holds(condition, {name: rows >> bit & 1 for bit, name in enumerate(names)})
        literals = [TRUE if true else FALSE for true in np.broadcast_to(truths, rows.shape)]
        either, both = self.circuit.any_of, self.circuit.all_of
        for signal in map(self.signals.__getitem__, names):
            literals = [
                off if off == on else either([both([signal ^ 1, off]), both([signal, on])])
                for off, on in zip(literals[::2], literals[1::2], strict=True)
            ]
        return literals[0]

    def function(self, root: int, *, in_order: bool, max_nodes: int = MAX_NODES) -> Function:
        """The chance of a literal. `in_order` says that the draws were made in a good order."""
        try:
            structure = Structure(self.circuit, root, max_nodes, trust_order=in_order)
        except LimitError:
            raise LimitError(
                f"The exact solution needs a decision diagram of more than {max_nodes:,} nodes. "
                "Use method='auto' or 'simulated'."
            ) from None
        known, inputs = np.array(self._chances).reshape(-1, 2).T[:, :, None], self._inputs

        def chance(true: Array, false: Array) -> Array:
            found = np.empty(true.shape[1])
            for cases in structure.batches(found.size):
                every = np.repeat(known, found[cases].size, axis=2)
                every[0, inputs], every[1, inputs] = true[:, cases], false[:, cases]
                found[cases] = structure.chances(*every)[0]
            return np.minimum(found, 1.0)

        return chance
