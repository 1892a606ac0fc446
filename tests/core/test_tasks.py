"""Parallel work, and the estimates that come of it."""

import itertools
import math
import multiprocessing
import os
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from workbench import InputError, SolverError
from workbench.core.checks import check_integer, check_number, check_times
from workbench.core.results import Estimate
from workbench.core.tasks import run_tasks, stream


def test_outcomes_keep_the_order_of_their_tasks():
    second_done = threading.Event()

    def work(task):
        second_done.set() if task == 1 else second_done.wait()
        return task

    with ThreadPoolExecutor(2) as pool:
        assert list(run_tasks(work, range(5), pool)) == [0, 1, 2, 3, 4]


def test_endless_tasks_stop_when_the_caller_does():
    assert list(itertools.islice(run_tasks(abs, itertools.count()), 3)) == [0, 1, 2]


def test_a_killed_worker_is_an_error_not_a_partial_result():
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with pool, pytest.raises(SolverError, match="worker process died"):
        list(run_tasks(os._exit, [1], pool))


def test_streams_depend_on_seed_and_key_alone():
    first, again, other = (stream(1, key).generate_state(2).tolist() for key in (0, 0, 1))
    assert first == again != other


def test_intervals_agree_with_scipy():
    values = np.random.default_rng(1).normal(size=12)
    estimate = Estimate.from_samples(values, 0.9)
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.9)
    assert (estimate.low, estimate.high) == pytest.approx(expected)
    for hits in (0, 3, 40):
        estimate = Estimate.from_hits(hits, 40)
        assert (estimate.low, estimate.high) == pytest.approx(
            stats.binomtest(hits, 40).proportion_ci()
        )


@pytest.mark.parametrize("value", [math.nan, math.inf, -1, "1", None, True, 10**400])
def test_arguments_are_checked(value):
    for check in (check_number, check_integer):
        with pytest.raises(InputError, match="rate must be"):
            check("rate", value, at_least=0)
    with pytest.raises(InputError, match="times must be"):
        check_times("times", [value])
