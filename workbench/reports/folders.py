"""Putting a report's files in place: all of them or none, and none over a user's own."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from workbench.core.errors import Fault, InputError
from workbench.core.files import write_text
from workbench.reports.page import GENERATOR
from workbench.views.publishing import RESULTS_FILE

PAGE_FILE, NOTEBOOK_FILE = "report.html", "executed.ipynb"
RESULTS_FORMAT = 1
_FIXED_FILES = (PAGE_FILE, NOTEBOOK_FILE, RESULTS_FILE)


def is_record(content: object) -> bool:
    """Whether this is what a run's results.json holds."""
    keys = {"format", "parameters", "versions", "results"}
    return isinstance(content, dict) and keys <= content.keys()


def _earlier_files(folder: Path) -> set[str]:
    """The files that an earlier run wrote here. Its executed notebook lists the tables."""
    files: set[str] = set()
    with suppress(OSError, ValueError, LookupError, TypeError):
        if is_record(json.loads((folder / RESULTS_FILE).read_bytes())):
            files |= set(_FIXED_FILES)
    with suppress(OSError, ValueError, LookupError, TypeError):
        tables = json.loads((folder / NOTEBOOK_FILE).read_bytes())["metadata"]["workbench"][
            "tables"
        ]
        files |= {*_FIXED_FILES, *(Path(name).name for name in tables)}
    return {name for name in files if (folder / name).is_file()}


def _not_ours(path: Path) -> InputError:
    remedy = "Move it, or choose another folder with --out."
    return InputError(Fault("No report wrote this, so it is not replaced", remedy, str(path)))


def check_folder(folder: Path, names: Iterable[str] = _FIXED_FILES) -> None:
    """Refuse a folder in which these files cannot be written, or would replace a user's own."""
    nearest_existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest_existing.is_dir() or not os.access(nearest_existing, os.W_OK):
        problem = "This is not a folder that can be written to"
        raise InputError(Fault(problem, "Choose another with --out.", str(nearest_existing)))
    earlier = _earlier_files(folder)
    for name in names:
        if os.path.lexists(folder / name) and name not in earlier:
            raise _not_ours(folder / name)


def install(files: Mapping[str, bytes], folder: Path) -> None:
    """Replace the earlier report in the folder. On any failure that report is put back."""
    check_folder(folder, files)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".staging-", dir=folder))
        try:
            for name, content in files.items():
                (staging / f"new-{name}").write_bytes(content)
        except BaseException:
            shutil.rmtree(staging, ignore_errors=True)
            raise
        moves = [(folder / name, staging / f"old-{name}") for name in _earlier_files(folder)]
        _move_all([*moves, *((staging / f"new-{name}", folder / name) for name in files)], staging)
    except OSError as error:
        remedy = "Free some space, or close programs that have its files open."
        problem = f"The report cannot be written ({error.strerror}); any earlier one is whole"
        raise InputError(Fault(problem, remedy, str(folder))) from None


def _move_all(moves: list[tuple[Path, Path]], staging: Path) -> None:
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        shutil.rmtree(staging, ignore_errors=True)  # Only once all is back in its place.
        raise
    shutil.rmtree(staging, ignore_errors=True)


def check_page(path: Path) -> None:
    """Refuse to replace a page that the workbench did not write."""
    if path.exists() and (not path.is_file() or GENERATOR.encode() not in path.read_bytes()[:500]):
        raise _not_ours(path)


def write_page(path: Path, html: str) -> None:
    """Write an index page, over an earlier one only."""
    check_page(path)
    write_text(path, html, overwrite=True)
