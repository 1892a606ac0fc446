"""Pictures of block diagrams, and figures of their measures."""

from workbench.views.blocks import diagram, figures  # noqa: F401

__all__: list[str] = []
