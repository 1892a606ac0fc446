"""Pictures of fault trees, and figures of their analyses."""

from workbench.views.fault_trees import figures  # noqa: F401
from workbench.views.fault_trees.tree import draw

__all__ = ["draw"]
