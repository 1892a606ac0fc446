"""The steps of an exact solution. Each gives the chances of some gates from independent inputs.

`chance` has a row for each literal and a column for each case. Only positive terms are ever
added, so a probability keeps its relative accuracy however near it is to 0 or to 1.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.core.laws import Floats

if TYPE_CHECKING:
    from workbench.reliability.logic.bdd import Bdd

Literals = NDArray[np.int64]


class Conditionals(NamedTuple):
    """The chances of a gate given the state of one input, indexed by input, gate and case."""

    true_if_true: Floats
    false_if_true: Floats
    true_if_false: Floats
    false_if_false: Floats
    # true_if_true - true_if_false, found without that subtraction.
    slope: Floats


@dataclass(frozen=True, eq=False)
class Votes:
    """At-least-k gates of one size, solved together. `inputs` has a column a gate."""

    k: int
    inputs: Literals
    outputs: Literals

    @property
    def cells(self) -> int:
        """How many numbers its conditionals hold for each case."""
        return self.inputs.size * (8 if self.k == len(self.inputs) else 8 + 4 * self.k)

    def chances(self, true: Floats, false: Floats) -> tuple[Floats, Floats]:
        """The chances that each gate is true, and false."""
        if self.k == len(true):
            every = true.prod(axis=0)
            return every, _complement(every, _logs(false).sum(axis=0))
        counts = _none_counted(self.k, true)
        for pair in zip(true, false, strict=True):
            counts = _count_one_more(counts, *pair)
        return np.minimum(counts[-1], 1.0), np.minimum(counts[:-1].sum(axis=0), 1.0)

    def conditionals(self, true: Floats, false: Floats) -> Conditionals:
        """How each gate depends on each of its inputs."""
        if self.k == len(true):
            others = _over_others(np.multiply, true)
            not_others = _complement(others, _over_others(np.add, _logs(false)))
            return Conditionals(others, not_others, 0 * others, np.ones_like(others), others)
        fewer, deciding, enough = _count_others(self.k, true, false)
        return Conditionals(deciding + enough, fewer, enough, fewer + deciding, deciding)


@dataclass(frozen=True, eq=False)
class Tangle:
    """A module whose gates share inputs, solved by its BDD."""

    bdd: "Bdd"
    inputs: Literals
    outputs: Literals

    @property
    def cells(self) -> int:
        """How many numbers its conditionals hold for each case."""
        return 8 * self.inputs.size

    def chances(self, true: Floats, false: Floats) -> tuple[Floats, Floats]:
        """The chances that the module is true, and false."""
        result = self.bdd.chances(true[:, 0], false[:, 0])
        return result[:1], result[1:]

    def conditionals(self, true: Floats, false: Floats) -> Conditionals:
        """How the module depends on each of its inputs."""
        return Conditionals(*self.bdd.conditionals(true[:, 0], false[:, 0])[:, :, None])


def _logs(false: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log1p(-false)


def _complement(product: Floats, logarithm: Floats) -> Floats:
    return np.where(product < 0.5, 1 - product, 0.0 - np.expm1(logarithm))


def _over_others(operation: np.ufunc, values: Floats) -> Floats:
    """For each row, the sum or product of all the other rows."""
    result = np.full(values.shape, float(operation.identity))
    result[1:] = operation.accumulate(values[:-1], axis=0)
    result[:-1] = operation(result[:-1], operation.accumulate(values[:0:-1], axis=0)[::-1])
    return result


def _none_counted(k: int, true: Floats) -> Floats:
    """The chances of exactly 0, 1, ... k - 1 true inputs and of k or more, before any input."""
    counts = np.zeros((k + 1, *true.shape[1:]))
    counts[0] = 1.0
    return counts


def _count_one_more(counts: Floats, true: Floats, false: Floats) -> Floats:
    following = counts * false
    following[-1] = counts[-1]
    following[1:] += counts[:-1] * true
    return following


def _count_others(k: int, true: Floats, false: Floats) -> Floats:
    """For each input, the chances that fewer than, exactly and more than k - 1 others are true."""
    later = [_none_counted(k, true)]
    for row in range(len(true) - 1, 0, -1):
        later.append(_count_one_more(later[-1], true[row], false[row]))
    result = np.empty((3, *true.shape))
    earlier = _none_counted(k, true)
    for row in range(len(true)):
        after = later.pop()
        result[0, row] = (earlier[: k - 1] * after[: k - 1].cumsum(axis=0)[::-1]).sum(axis=0)
        result[1, row] = (earlier[:k] * after[k - 1 :: -1]).sum(axis=0)
        result[2, row] = (earlier * after[::-1].cumsum(axis=0)).sum(axis=0)
        earlier = _count_one_more(earlier, true[row], false[row])
    return result
