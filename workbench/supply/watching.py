"""Showing that the solves go on, and ending them once their caller has gone.

An interrupt reaches only the main thread, and one search may take minutes. So each solve reports to
the watch of the call that it serves, which counts it on a progress bar or ends the search.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Generic

from workbench.core.tasks import Outcome, Task, progress_bar, run_tasks

UNASKED_SECONDS = 10.0  # The wait for the bar of a function that has no `progress` option.


@dataclass
class _Watch:
    bar: Any
    is_over: bool = False


_current: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watching(label: str | None, after_seconds: float = 1.0) -> Iterator[None]:
    """Count the solves made within on a bar, and end any that outlast it. Also a decorator."""
    with progress_bar(label) as bar:
        bar.unit, bar.delay = " solves", after_seconds
        bar.miniters, bar.dynamic_miniters = 0, False  # So that a note alone redraws it.
        token = _current.set(watch := _Watch(bar))
        try:
            yield
        finally:
            watch.is_over = True
            _current.reset(token)


def report(note: str = "", solves: int = 0) -> None:
    """Show progress. Raises CancelledError if nobody waits for this work any longer."""
    if watch := _current.get():
        if watch.is_over:
            raise CancelledError
        if note:
            watch.bar.set_postfix_str(note, refresh=False)
        watch.bar.update(solves)


@dataclass(frozen=True)
class _Watched(Generic[Task, Outcome]):
    """A function that takes its watch along to another thread, but not to another process."""

    function: Callable[[Task], Outcome]
    watch: _Watch | None = None
    on_done: Callable[[Task, Outcome], None] | None = None

    def __call__(self, task: Task) -> Outcome:
        token = _current.set(self.watch)
        try:
            outcome = self.function(task)
        finally:
            _current.reset(token)
        if self.on_done:
            self.on_done(task, outcome)
        return outcome

    def __reduce__(self) -> tuple[Any, ...]:
        return _Watched, (self.function,)


def run_watched(
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    executor: Executor | None,
    on_done: Callable[[Task, Outcome], None] | None = None,
) -> Iterator[Outcome]:
    """`run_tasks` under the caller's watch."""
    return run_tasks(_Watched(function, _current.get(), on_done), tasks, executor)
