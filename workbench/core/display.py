"""How a model or result draws itself without importing the views above it.

A class inherits `Viewable` and names its `topic`. On first display the topic's views are loaded,
and they register what to draw with `render` (HTML) and `figure` (plotly).
"""

from collections.abc import Callable
from functools import singledispatch
from typing import Any, ClassVar

from workbench.core.errors import InputError

_loaders: list[Callable[[str], None]] = []


def set_view_loader(loader: Callable[[str], None]) -> None:
    """Say how a topic's views are imported."""
    _loaders[:] = [loader]


@singledispatch
def render(item: object) -> str | None:
    """The item as HTML, or None where it has only its text form."""
    return None


@singledispatch
def figure(item: object, **options: Any) -> Any:
    """The item as a plotly figure."""
    raise InputError(f"A {type(item).__name__} has no plot. Display it instead.")


class Viewable:
    """Something that shows itself in a notebook."""

    __slots__ = ()
    topic: ClassVar[str] = ""

    def plot(self, **options: Any) -> Any:
        """A plotly figure of this."""
        _loaders[0](self.topic)
        return figure(self, **options)

    def _repr_html_(self) -> str | None:
        _loaders[0](self.topic)
        return render(self)
