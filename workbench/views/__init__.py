"""What a notebook shows: prose, tables, figures and controls, and what it hands to its report."""

from workbench.views.controls import choice, several, slider, text_box, toggle
from workbench.views.panels import explore, stepper
from workbench.views.prose import answer, escape, note, show
from workbench.views.publishing import publish
from workbench.views.tables import compare, number, table
from workbench.views.theme import new_figure

__all__ = [
    "answer",
    "choice",
    "compare",
    "escape",
    "explore",
    "new_figure",
    "note",
    "number",
    "publish",
    "several",
    "show",
    "slider",
    "stepper",
    "table",
    "text_box",
    "toggle",
]
