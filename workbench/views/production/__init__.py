"""Pictures, tables and figures of a plant and its production."""

from workbench.views.production import plant  # noqa: F401 - registers how a plant draws itself
from workbench.views.production.figures import levels_figure
from workbench.views.production.tables import level_table, output_table

__all__ = ["level_table", "levels_figure", "output_table"]
