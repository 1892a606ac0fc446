"""A user's own copy of the notebooks and data, and JupyterLab on it."""

import os
import sqlite3
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import nbformat
from nbformat.sign import NotebookNotary

from workbench.core.files import write_bytes
from workbench.core.locations import bundled_root
from workbench.reports.templates import STUDIES, study_workbook

START = Path("notebooks", "start.ipynb")
DEFAULT_FOLDER = Path("my-workbench")


def _shipped_files() -> Iterator[Path]:
    root = bundled_root()
    for path in sorted([*(root / "notebooks").rglob("*"), *(root / "data").rglob("*")]):
        relative = path.relative_to(root)
        if path.is_file() and not any(part.startswith((".", "__")) for part in relative.parts):
            yield relative


def init(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy what the folder lacks, and return the files written and those left as they were."""
    contents: dict[Path, Callable[[], bytes]] = {
        relative: (bundled_root() / relative).read_bytes for relative in _shipped_files()
    }
    for study in STUDIES:
        contents[Path("workbooks", f"{study}.xlsx")] = partial(study_workbook, study)
    written, kept = [], []
    for relative, content in contents.items():
        if os.path.lexists(folder / relative):
            kept.append(folder / relative)
        else:
            written.append(write_bytes(folder / relative, content()))
    return written, kept


def _trust_shipped_notebooks() -> None:
    """JupyterLab hides the stored diagrams of a notebook that it has not been told to trust.

    A signature is of the content, so it covers unchanged copies of our notebooks and nothing else.
    """
    with suppress(OSError, sqlite3.Error), NotebookNotary() as notary:
        for relative in _shipped_files():
            if relative.suffix == ".ipynb":
                notary.sign(nbformat.read(bundled_root() / relative, as_version=4))


def lab(folder: Path, options: Sequence[str]) -> int:
    """Become JupyterLab on the folder's start notebook, on loopback and with Jupyter's token."""
    _trust_shipped_notebooks()
    command = [
        *(sys.executable, "-P", "-m", "jupyterlab"),
        f"--ServerApp.root_dir={folder.resolve()}",
        "--ServerApp.ip=127.0.0.1",
        f"--LabApp.default_url=/lab/tree/{START.as_posix()}",
        *options,
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0 and "--allow-root" not in options:
        command.append("--allow-root")  # As in a container, where root is the only user.
    # So that the kernel is this environment's, even if the user has registered a `python3`.
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"}
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    return subprocess.call(command, env=environment)
