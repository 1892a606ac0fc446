"""Work permits on show: the meeting's board, advice, risk figures, and drawings of the model."""

from workbench.views.barriers import board, cards, drawings  # noqa: F401 (they register views)
from workbench.views.barriers.figures import cases_figure, sweep_figure

__all__ = ["cases_figure", "sweep_figure"]
