"""The headline and the outage panel of `workbench.supply`.

A pipeline draws itself, and its results have `.plot()`.
"""

from workbench.views.supply import charts, diagram, movement  # noqa: F401 - they register views
from workbench.views.supply.summaries import headline, outage_explorer

__all__ = ["headline", "outage_explorer"]
