"""Sentences with computed numbers in them, and displaying several things from one cell."""

import re
import warnings
from inspect import cleandoc
from typing import Any

import pandas as pd
from IPython import get_ipython
from IPython.display import display

from workbench.core.errors import WorkbenchWarning
from workbench.views.tables import table

_MARKUP = re.compile(r"[\\`*_\[\]<>&$|~#!]")


class Prose:
    """Markdown whose text form is the same, so that a regression test sees its numbers."""

    def __init__(self, markdown: str) -> None:
        self._markdown = markdown

    def _repr_markdown_(self) -> str:
        return self._markdown

    def __repr__(self) -> str:
        return self._markdown


def escape(text: object) -> str:
    """Users' text made safe to put into Markdown: it shows as typed.

    >>> escape("<b>")
    '&#60;b&#62;'
    """
    safe = _MARKUP.sub(lambda sign: f"&#{ord(sign[0])};", " ".join(str(text).split()))
    # JupyterLab looks for formulas in the finished page, where an entity is a plain sign again.
    return re.sub(r"&#(36|92);", r'<span class="mathjax_ignore">\g<0></span>', safe)


def displayable(item: Any) -> Any:
    """A string as Markdown, a DataFrame as a table, and anything else as it is."""
    if isinstance(item, str):
        return Prose(cleandoc(item))
    return table(item) if isinstance(item, pd.DataFrame | pd.Series) else item


def show(*items: Any) -> None:
    """Display figures, results, models, DataFrames and Markdown, one after the other."""
    for item in items:
        if isinstance(item, list | tuple):
            show(*item)
        elif item is not None:
            display(displayable(item))


def _quoted(markdown: str) -> str:
    return "\n".join(f"> {line}".rstrip() for line in markdown.splitlines())


def answer(markdown: str) -> None:
    """Display the headline answer. Tag its cell `answer`, and the report opens with it."""
    show(markdown)


def note(markdown: str, warning: bool = False) -> None:
    """Display a computed remark, or a warning that stands out."""
    show(_quoted(f"**Warning.** {cleandoc(markdown)}") if warning else markdown)


def _plain_warnings() -> None:
    """Our warnings are about the user's data, so a line of our source would only distract."""
    standard = warnings.formatwarning

    def formatted(message: Any, category: type[Warning], *place: Any, **options: Any) -> str:
        if issubclass(category, WorkbenchWarning):
            return f"Warning: {message}\n"
        return standard(message, category, *place, **options)

    warnings.formatwarning = formatted  # type: ignore[assignment]


if get_ipython() is not None:
    _plain_warnings()
