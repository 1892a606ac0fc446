"""Progress bars for the stages of an exact solution, which lie many calls below the question."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from workbench.core.tasks import progress_bar

_WANTED = ContextVar("progress", default=True)


@contextmanager
def showing(progress: bool) -> Iterator[None]:
    """Decide whether the stages inside show their bars."""
    token = _WANTED.set(progress)
    try:
        yield
    finally:
        _WANTED.reset(token)


def stage(label: str, total: int | None = None, *, wanted: bool = True) -> Any:
    """Return a bar that appears if the stage lasts, and if it is wanted."""
    return progress_bar(label if wanted and _WANTED.get() else None, total)
