"""Where the notebooks and their data are."""

import os
from pathlib import Path

from workbench.core.errors import InputError, nearest

NOTEBOOK_FOLDER_VARIABLE = "WORKBENCH_NOTEBOOK_FOLDER"


def bundled_root() -> Path:
    """The folder with the shipped `notebooks` and `data`: a checkout, or a part of the wheel."""
    package = Path(__file__).resolve().parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent


def data_path(name: str) -> Path:
    """The path of a shipped case or sample file, such as "terminal".

    A notebook in a copy made by `workbench init` gets that copy's data, so edits there count.

    >>> data_path("terminal").name
    'terminal'
    """
    start = Path(os.environ.get(NOTEBOOK_FOLDER_VARIABLE) or Path.cwd()).resolve()
    copies = [folder for folder in (start, *start.parents) if (folder / "notebooks").is_dir()]
    for root in [*copies[:1], bundled_root()]:
        if (root / "data" / name).exists():
            return root / "data" / name
    shipped = bundled_root() / "data"
    names = [path.relative_to(shipped).as_posix() for path in sorted(shipped.rglob("*"))]
    raise InputError(f"There is no shipped data named '{name}'. {nearest(name, names)}")
