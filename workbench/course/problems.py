"""An exercise, and the problem that it becomes once a seed has chosen its numbers."""

import itertools
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from workbench.core.errors import SolverError

HOURS_A_YEAR = 8760
PROBABILITY, COUNT = "probability", "count"

# Three significant digits are at most 0.5% off, which leaves as much for rounding on the way.
TOLERANCE = 0.01
# Further apart than two tolerances, so that no number matches two values.
_LEAST_GAP = 0.03
_MOST_DRAWS = 1000


class Mistake(NamedTuple):
    """Where a typical wrong line of thought ends, and what to tell the student who took it."""

    value: float
    hint: str


@dataclass(frozen=True)
class Problem:
    """A question in Markdown, with its answer.

    `unit` is PROBABILITY, COUNT or a unit's name. `method` is the hint for an answer that matches
    no mistake. Numbers that put the answer outside `sensible` are never set.
    """

    question: str
    _: KW_ONLY
    answer: float
    unit: str
    sensible: tuple[float, float]
    method: str
    mistakes: Sequence[Mistake]

    def matches(self, attempt: float, value: float) -> bool:
        """Whether an attempt is the value, as far as rounding goes. A count must be exact."""
        return abs(attempt - value) <= (0 if self.unit == COUNT else TOLERANCE * abs(value))

    @property
    def slips(self) -> list[Mistake]:
        """The mistakes that any probability invites."""
        if self.unit != PROBABILITY:
            return []
        return [
            Mistake(1 - self.answer, "That is the probability of the opposite event."),
            Mistake(100 * self.answer, "That looks like a percentage. Give a number from 0 to 1."),
        ]

    @property
    def is_fair(self) -> bool:
        """Whether the answer is sensible, and tells itself and each mistake from the others."""
        values = [self.answer, *(mistake.value for mistake in self.mistakes)]
        pairs = [*itertools.combinations(values, 2)]
        pairs += [(self.answer, slip.value) for slip in self.slips]
        gap = 0 if self.unit == COUNT else _LEAST_GAP
        apart = all(abs(one - other) > gap * max(abs(one), abs(other)) for one, other in pairs)
        return apart and self.sensible[0] <= self.answer <= self.sensible[1]


@dataclass(frozen=True)
class Exercise:
    """A function that poses a problem, and the values from which each argument is drawn."""

    pose: Callable[..., Problem]
    options: Mapping[str, Sequence[float]]

    def draw(self, key: str) -> tuple[dict[str, float], Problem]:
        """The first fair problem in the key's random stream, after the numbers that it is given."""
        # Python promises this one stream for ever, and NumPy promises none. Student and lecturer
        # must see the same numbers whatever each has installed.
        uniform = random.Random(key).random
        for _ in range(_MOST_DRAWS):
            given = {
                name: among[int(uniform() * len(among))] for name, among in self.options.items()
            }
            if (problem := self.pose(**given)).is_fair:
                return given, problem
        raise SolverError(f"No fair numbers were found for exercise {key}. Widen its options.")


def exercise(**options: Sequence[float]) -> Callable[[Callable[..., Problem]], Exercise]:
    """Make an exercise of a function, given the values that each of its arguments may take."""
    return lambda pose: Exercise(pose, options)


def steps(first: float, last: float, step: float = 1) -> tuple[float, ...]:
    """Round numbers from the first to the last.

    >>> steps(0.1, 0.3, 0.1), steps(2, 4)
    ((0.1, 0.2, 0.3), (2, 3, 4))
    """
    return tuple(round(first + i * step, 12) for i in range(round((last - first) / step) + 1))
