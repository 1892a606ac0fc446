"""A reliability workbench for oil and gas systems.

The methods live in subpackages, which load on first use so that `import workbench` is quick.
"""

from importlib import import_module
from types import ModuleType

from workbench.core import display
from workbench.core.errors import (
    InputError,
    LimitError,
    SolverError,
    WorkbenchError,
    WorkbenchWarning,
)
from workbench.core.locations import data_path
from workbench.core.settings import reading

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "LimitError",
    "SolverError",
    "WorkbenchError",
    "WorkbenchWarning",
    "data_path",
    "reading",
]

_SUBPACKAGES = (
    "barriers",
    "course",
    "petri",
    "production",
    "reliability",
    "routing",
    "supply",
    "views",
)


def __getattr__(name: str) -> ModuleType:
    if name in _SUBPACKAGES:
        return import_module(f"workbench.{name}")
    raise AttributeError(f"module 'workbench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])


def _load_views(topic: str) -> None:
    import_module(f"workbench.views.{topic}" if topic else "workbench.views")


display.set_view_loader(_load_views)
