"""Running independent pieces of work on all cores, on a given Executor, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from workbench.core.checks import check_integer
from workbench.core.cluster import Cluster, adopted, cluster
from workbench.core.errors import InputError, SolverError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

SCHEDULER_VARIABLE = "WORKBENCH_SCHEDULER"
_LOOK_UP_SECONDS = 1.0
_AHEAD_ON_GIVEN_EXECUTOR = 256  # Its size is unknown, so queue enough to fill a large cluster.


def stream(seed: int, *key: int) -> np.random.SeedSequence:
    """The random stream of one piece of work, the same wherever and whenever that piece runs."""
    return np.random.SeedSequence(check_integer("seed", seed, at_least=0), spawn_key=key)


def worker_count() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def progress_bar(label: str | None, total: int | None = None) -> Any:
    """A tqdm bar that appears only if the work lasts, and never without a label."""
    from tqdm.auto import tqdm

    hidden = not label or bool(os.environ.get("TQDM_DISABLE"))
    return tqdm(desc=label, total=total, delay=1.0, leave=False, disable=hidden)


@contextmanager
def one_connection(executor: Executor | None) -> Iterator[Executor | None]:
    """The given executor, or else the cluster of --scheduler, kept for many calls of run_tasks."""
    if executor is None and (address := os.environ.get(SCHEDULER_VARIABLE)):
        with cluster(address) as executor:
            yield executor
    else:
        yield adopted(executor)


def run_tasks(
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    executor: Executor | None = None,
    progress: str | None = None,
) -> Generator[Outcome, None, None]:
    """Yield `function(task)` for each task, in the tasks' order whatever order they finish in.

    Only a few tasks are in flight at once, so `tasks` may be endless and the caller may stop
    early. On an interrupt or an early stop, tasks that have not started are cancelled.
    """
    with ExitStack() as stack:
        ahead = _AHEAD_ON_GIVEN_EXECUTOR
        executor = stack.enter_context(one_connection(executor))
        if executor is None:
            executor, ahead = ThreadPoolExecutor(worker_count()), 2 * worker_count()
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        elif not hasattr(executor, "submit"):
            raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
        total = len(tasks) if isinstance(tasks, Sized) else None
        bar = stack.enter_context(progress_bar(progress, total))
        for outcome in _in_order(function, iter(tasks), executor, ahead):
            bar.update()
            yield outcome


def _in_order(
    function: Callable[[Task], Outcome], tasks: Iterator[Task], executor: Executor, ahead: int
) -> Iterator[Outcome]:
    running: deque[Future[Outcome]] = deque()
    try:
        while True:
            for task in islice(tasks, ahead - len(running)):
                running.append(executor.submit(function, task))
            if not running:
                return
            outcome = _outcome(running[0], executor)
            running.popleft()
            yield outcome
    except BrokenExecutor as error:
        # A broken pool that meets a cancelled future fails to end its other processes.
        running.clear()
        raise SolverError(
            "A worker process died, so the result would be incomplete. It may have run out of "
            "memory. Run again with a new executor."
        ) from error
    finally:
        for future in running:
            future.cancel()


def _outcome(future: Future[Outcome], executor: Executor) -> Outcome:
    """Wait in short turns: a cluster may have died, and Windows interrupts no endless wait."""
    while not future.done():
        try:
            return future.result(_LOOK_UP_SECONDS)
        except TimeoutError:
            if isinstance(executor, Cluster) and not future.done():
                executor.check()
    return future.result()
