"""Every seed's problems are sensible, and every answer gets the feedback that it should."""

import math
import random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench import InputError, SolverError, course
from workbench.core.results import Estimate
from workbench.course.lessons import LESSONS
from workbench.course.problems import COUNT, PROBABILITY, Mistake, Problem, exercise
from workbench.reliability import Exponential, component, unreliability

EVERY_EXERCISE = [
    pytest.param(lesson, number, id=f"{lesson}-{number}")
    for lesson, exercises in LESSONS.items()
    for number in range(1, len(exercises) + 1)
]
SEEDS = st.integers(0, 2**64)


def problem_of(sheet, lesson, number):
    return LESSONS[lesson][number - 1].pose(**vars(sheet.given(number)))


def typed(problem, value):
    """The value as a student would give it."""
    return value if problem.unit == COUNT else float(f"{value:.3g}")


@pytest.mark.parametrize("lesson", LESSONS)
@given(seed=SEEDS)
def test_the_answer_passes_and_each_mistake_gets_its_own_hint(lesson, seed):
    sheet = course.exercises(lesson, seed=seed)
    assert len(sheet) >= 3
    for number in range(1, len(sheet) + 1):
        problem = problem_of(sheet, lesson, number)
        assert 0 < problem.sensible[0] <= problem.answer <= problem.sensible[1]
        assert problem.unit != PROBABILITY or problem.answer < 0.9
        assert sheet.check(number, typed(problem, problem.answer))
        assert len({mistake.hint for mistake in problem.mistakes}) == len(problem.mistakes) >= 3
        for mistake in problem.mistakes:
            feedback = sheet.check(number, typed(problem, mistake.value))
            assert (feedback.verdict, feedback.hint) == ("wrong", mistake.hint)
        for slip in problem.slips:
            assert not sheet.check(number, typed(problem, slip.value))


@pytest.mark.parametrize(("lesson", "number"), EVERY_EXERCISE)
def test_fair_numbers_are_so_common_that_no_seed_runs_out_of_draws(lesson, number):
    # If a quarter of the draws are fair, a thousand unfair ones in a row have the chance 1e-125.
    one, choose = LESSONS[lesson][number - 1], random.Random(0).choice
    drawn = [{name: choose(among) for name, among in one.options.items()} for _ in range(200)]
    assert sum(one.pose(**numbers).is_fair for numbers in drawn) >= 60


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_class_gets_different_numbers_and_every_number_is_in_the_question(lesson):
    sheets = [course.exercises(lesson, seed=seed) for seed in range(40)]
    for number in range(1, len(sheets[0]) + 1):
        assert len({repr(sheet.question(number)) for sheet in sheets}) >= 28
        for sheet in sheets:
            text = repr(sheet.question(number)).replace(",", "")
            for value in vars(sheet.given(number)).values():
                assert f"{value:g}" in text or f"{value:.0%}" in text


def test_a_seed_keeps_its_numbers():
    # Copies in students' hands depend on this. The stored lessons pin all the numbers of seed 1.
    assert vars(course.exercises("lifetimes", seed=2024).given(1)) == {
        "per_million_hours": 5.2,
        "years": 6,
    }


def test_unfair_numbers_are_never_set():
    @exercise(wrong=(1.0, 1.02))
    def muddled(wrong):
        mistakes = [Mistake(wrong, "")]
        return Problem("", answer=1, unit="", sensible=(0, 2), method="", mistakes=mistakes)

    with pytest.raises(SolverError, match="No fair numbers"):
        muddled.draw("key")


@pytest.fixture
def sheet():
    return course.exercises("lifetimes", seed=1)


@pytest.fixture
def right(sheet):
    numbers = sheet.given(1)
    return 1 - math.exp(-numbers.per_million_hours * 8760e-6 * numbers.years)


def test_wrong_lines_of_thought_are_recognised(sheet, right):
    hints = {
        -math.log(1 - right): "cumulative hazard",
        1 - right: "survives",
        100 * right: "percentage",
        1.02 * right: "You are close",
        -0.3: "between 0 and 1",
        right / 3: "F = 1 − exp(−H)",
    }
    for attempt, hint in hints.items():
        feedback = sheet.check(1, attempt)
        assert feedback.verdict == "wrong"
        assert hint in feedback.hint


def test_the_tolerance_is_one_percent_and_a_count_is_exact(sheet, right):
    verdicts = [bool(sheet.check(1, right * factor)) for factor in (0.989, 0.991, 1.009, 1.011)]
    assert verdicts == [False, True, True, False]
    trees = course.exercises("fault_trees", seed=1)
    count = problem_of(trees, "fault_trees", 2).answer
    assert trees.check(2, float(count))
    assert "whole number" in trees.check(2, count + 0.01).hint


def test_an_answer_may_be_anything_that_holds_one_number(sheet, right):
    numbers = sheet.given(1)
    transmitter = component("transmitter", Exponential(numbers.per_million_hours / 1e6))
    result = unreliability(transmitter, 8760 * numbers.years)
    estimate = Estimate(right, 0.01, right - 0.02, right + 0.02, 100)
    for answer in (result, estimate, np.float32(right), np.array([right]), pd.Series([right])):
        assert sheet.check(1, answer)


@pytest.mark.parametrize(
    ("answer", "hint"),
    [
        ((0, 25), "comma"),
        ("0.25", "That is text"),
        (True, "One number is needed"),
        ([0.1, 0.2], "One number is needed"),
        (Exponential(1), "One number is needed"),
        (1j, "One number is needed"),
        (math.nan, "not a finite number"),
        (10**400, "not a finite number"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_answer_in_the_wrong_form_is_explained(sheet, answer, hint):
    assert hint in sheet.check(1, answer).hint


@given(st.recursive(st.none() | st.floats() | st.integers() | st.text(), st.lists, max_leaves=4))
def test_no_answer_raises(answer):
    feedback = course.exercises("fault_trees", seed=1).check(2, answer)
    assert (feedback.verdict == "unanswered") == (answer is None)


def test_the_score_follows_the_latest_answers(sheet, right):
    assert repr(sheet.score()) == "**0 of 4 right** (seed 1). Still to do: 1, 2, 3, 4."
    assert "✓ Right." in sheet.check(1, right)._repr_html_()
    assert repr(sheet.score()) == "**1 of 4 right** (seed 1). Still to do: 2, 3, 4."
    assert sheet.check(1, None).verdict == "unanswered"
    assert "0 of 4" in repr(sheet.score())


def test_a_wrong_lesson_seed_or_number_is_refused(sheet):
    with pytest.raises(InputError, match="Did you mean 'lifetimes'"):
        course.exercises("01_lifetimes", seed=1)
    with pytest.raises(InputError, match="seed must be at least 0"):
        course.exercises("lifetimes", seed=-1)
    with pytest.raises(InputError, match="at least 1 and at most 4, not 0"):
        sheet.check(0, 0.5)
