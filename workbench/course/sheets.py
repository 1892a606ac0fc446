"""One student's exercises for one lesson."""

from types import SimpleNamespace
from typing import Any

from workbench.core.checks import check_choice, check_integer
from workbench.course.lessons import LESSONS
from workbench.course.marking import Feedback, mark
from workbench.course.problems import COUNT, PROBABILITY
from workbench.views.prose import Prose

_FORMS = {
    PROBABILITY: "Answer with a number from 0 to 1, to three significant digits.",
    COUNT: "Answer with a whole number.",
    "": "Answer to three significant digits.",
}


class Sheet:
    """A lesson's exercises, numbered from 1. It remembers the latest verdict on each."""

    def __init__(self, lesson: str, seed: int) -> None:
        self._lesson, self._seed = lesson, seed
        self._drawn = [
            one.draw(f"{lesson}/{number}/{seed}") for number, one in enumerate(LESSONS[lesson], 1)
        ]
        self._verdicts = ["unanswered"] * len(self._drawn)

    def __len__(self) -> int:
        return len(self._drawn)

    def __repr__(self) -> str:
        return f"<{len(self)} exercises on {self._lesson}, seed {self._seed}>"

    def question(self, number: int) -> Prose:
        """An exercise's text, to display."""
        _, problem = self._drawn[self._position(number)]
        form = _FORMS.get(problem.unit, f"Answer in {problem.unit}, to three significant digits.")
        return Prose(f"**Exercise {number}.** {problem.question} *{form}*")

    def given(self, number: int) -> SimpleNamespace:
        """The numbers in an exercise's text, by name."""
        return SimpleNamespace(**self._drawn[self._position(number)][0])

    def check(self, number: int, answer: Any) -> Feedback:
        """Mark an answer: a number, a result that holds one, or None for no answer yet.

        It is right within 1%, or exactly if it is a count. A wrong one gets a hint, never an error.
        """
        position = self._position(number)
        feedback = mark(self._drawn[position][1], answer)
        self._verdicts[position] = feedback.verdict
        return feedback

    def score(self) -> Prose:
        """How many exercises are right so far, to display."""
        left = [str(n) for n, verdict in enumerate(self._verdicts, 1) if verdict != "right"]
        to_do = f" Still to do: {', '.join(left)}." if left else ""
        return Prose(
            f"**{len(self) - len(left)} of {len(self)} right** (seed {self._seed}).{to_do}"
        )

    def _position(self, number: int) -> int:
        return check_integer("The exercise's number", number, at_least=1, at_most=len(self)) - 1


def exercises(lesson: str, *, seed: int) -> Sheet:
    """A lesson's exercises, with the numbers of one seed. These are the same on every machine.

    The lesson is named as its notebook is, without the number. The sheet shows a `question(n)`,
    holds its numbers in `given(n)`, marks an answer with `check(n, answer)`, and keeps a `score()`.

    >>> import math
    >>> sheet = exercises("lifetimes", seed=1)
    >>> given = sheet.given(1)
    >>> sheet.check(1, 1 - math.exp(-given.per_million_hours * 1e-6 * 8760 * given.years))
    ✓ Right.
    """
    return Sheet(check_choice("lesson", lesson, LESSONS), check_integer("seed", seed, at_least=0))
