"""What to tell a student about an answer. No answer, however odd, raises an error."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from workbench.core.results import Estimate
from workbench.course.problems import COUNT, PROBABILITY, Problem
from workbench.views.tables import callout
from workbench.views.theme import BAD, GOOD, MUTED

Verdict = Literal["right", "wrong", "unanswered"]

_LOOKS = {
    "right": ("✓ Right.", GOOD),
    "wrong": ("✗ Not yet.", BAD),
    "unanswered": ("Not answered yet.", MUTED),
}
_NEAR = 0.05


@dataclass(frozen=True, repr=False)
class Feedback:
    """A `verdict` of "right", "wrong" or "unanswered", with a `hint`. It is true only if right."""

    verdict: Verdict
    hint: str = ""

    def __bool__(self) -> bool:
        return self.verdict == "right"

    def __repr__(self) -> str:
        return f"{_LOOKS[self.verdict][0]} {self.hint}".strip()

    def _repr_html_(self) -> str:
        return callout(repr(self), _LOOKS[self.verdict][1])


def mark(problem: Problem, answer: Any) -> Feedback:
    """The verdict on an answer, with the hint that fits it best."""
    if answer is None or answer is Ellipsis:
        return Feedback("unanswered", "Put your answer in place of None, and run the cell again.")
    attempt = _as_number(answer)
    if attempt is None:
        return Feedback("wrong", _about_the_form(answer))
    if not math.isfinite(attempt):
        return Feedback("wrong", f"That is not a finite number. {problem.method}")
    if problem.matches(attempt, problem.answer):
        return Feedback("right")
    return Feedback("wrong", _hint(problem, attempt))


def _as_number(answer: Any) -> float | None:
    """The one number in an answer, which may be a result of the workbench or an array."""
    if isinstance(answer, Estimate):
        return answer.mean
    if isinstance(answer, bool | str | bytes):
        return None
    try:
        if not isinstance(answer, Real):
            answer = np.asarray(answer).item()
        return None if isinstance(answer, bool | str) else float(answer)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        return None


def _about_the_form(answer: Any) -> str:
    if isinstance(answer, tuple):
        return "Python reads a comma as the start of another number. Write 0.25 or 12500."
    if isinstance(answer, str):
        return "That is text. Give the number alone, without quotes or a unit."
    return f"One number is needed, not a {type(answer).__name__}. Pick the number out of it."


def _hint(problem: Problem, attempt: float) -> str:
    for mistake in (*problem.mistakes, *problem.slips):
        if problem.matches(attempt, mistake.value):
            return mistake.hint
    if problem.unit == PROBABILITY and not 0 <= attempt <= 1:
        return f"A probability lies between 0 and 1. {problem.method}"
    if problem.unit == COUNT and not attempt.is_integer():
        return f"A count is a whole number. {problem.method}"
    if problem.unit != COUNT and abs(attempt / problem.answer - 1) < _NEAR:
        return f"You are close. Round only at the end, and take no short cut. {problem.method}"
    return problem.method
