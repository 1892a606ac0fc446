"""Putting a report's files in place: all of them or none, and none over a user's own."""

import json
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from workbench.core.errors import Fault, InputError
from workbench.core.files import write_text
from workbench.reports.guard import MOVES_FILE, afterwards, end_swap
from workbench.reports.page import GENERATOR
from workbench.views.publishing import RESULTS_FILE

PAGE_FILE, NOTEBOOK_FILE = "report.html", "executed.ipynb"
INDEX_FILE, COMPARISON_FILE = "index.html", "comparison.csv"
RESULTS_FORMAT = 1
_FIXED_FILES = (PAGE_FILE, NOTEBOOK_FILE, RESULTS_FILE)
_SWAP_FOLDER = ".workbench-swap"
_ABANDONED_SECONDS = 30

# Names the files in a folder that an earlier run wrote, and that this one replaces.
Earlier = Callable[[Path], set[str]]


def is_record(content: object) -> bool:
    """Whether this is what a run's results.json holds."""
    keys = {"format", "parameters", "versions", "results"}
    return isinstance(content, dict) and keys <= content.keys()


def is_our_page(path: Path) -> bool:
    """Whether the workbench wrote this HTML file."""
    with suppress(OSError), path.open("rb") as page:
        return GENERATOR.encode() in page.read(500)
    return False


def report_files(folder: Path) -> set[str]:
    """The files that an earlier report wrote here. Its executed notebook lists the tables."""
    files = set(_FIXED_FILES) if is_our_page(folder / PAGE_FILE) else set()
    with suppress(OSError, ValueError, LookupError, TypeError):
        if is_record(json.loads((folder / RESULTS_FILE).read_bytes())):
            files |= set(_FIXED_FILES)
    with suppress(OSError, ValueError, LookupError, TypeError):
        notebook = json.loads((folder / NOTEBOOK_FILE).read_bytes())
        tables = notebook["metadata"]["workbench"]["tables"]
        files |= {*_FIXED_FILES, *(Path(name).name for name in tables)}
    return {name for name in files if (folder / name).is_file()}


def _not_ours(path: Path) -> InputError:
    remedy = "Move it, or choose another folder with --out."
    return InputError(Fault("No report wrote this, so it is not replaced", remedy, str(path)))


def check_folder(
    folder: Path, names: Iterable[str] = _FIXED_FILES, earlier: Earlier = report_files
) -> None:
    """Refuse a folder in which these files cannot be written, or would replace a user's own."""
    nearest_existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest_existing.is_dir() or not os.access(nearest_existing, os.W_OK):
        problem = "This is not a folder that can be written to"
        raise InputError(Fault(problem, "Choose another with --out.", str(nearest_existing)))
    if nearest_existing == folder:
        with _turn(folder):
            _check_names(folder, names, earlier(folder))


def _check_names(folder: Path, names: Iterable[str], ours: set[str]) -> None:
    for name in names:
        if os.path.lexists(folder / name) and name not in ours:
            raise _not_ours(folder / name)


@contextmanager
def _turn(folder: Path) -> Iterator[Path]:
    """Sole use of the folder, and a place in it for files on their way in and out.

    That place is the lock too, since making a folder is atomic on every file system.
    """
    swap = folder / _SWAP_FOLDER
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _claim(swap)
        with afterwards(end_swap, swap):
            yield swap
    except OSError as error:
        remedy = "Free some space, or close programs that have its files open."
        problem = f"The report cannot be written ({error.strerror}); any earlier one is whole"
        raise InputError(Fault(problem, remedy, str(folder))) from None


def _claim(swap: Path) -> None:
    """Make the folder, once another run has removed it or has plainly left it for good."""
    stamp, since = None, time.monotonic()
    while True:
        with suppress(FileExistsError):
            return swap.mkdir()
        with suppress(FileNotFoundError):
            if (latest := swap.stat().st_mtime_ns) != stamp:
                stamp, since = latest, time.monotonic()
            elif time.monotonic() - since > _ABANDONED_SECONDS:  # As after a power cut.
                end_swap(swap)
                swap.rmdir()  # Raises if it cannot be removed, where waiting would never end.
        time.sleep(0.05)


def install(
    files: Mapping[str, bytes | Path], folder: Path, earlier: Earlier = report_files
) -> None:
    """Replace the earlier report by these contents or files. On any failure it is put back."""
    with _turn(folder) as swap:
        old = earlier(folder)
        _check_names(folder, files, old)
        # The file that programs read leaves first and arrives last: if it is there, all is.
        leaving = sorted(old, key=_is_summary, reverse=True)
        moves = [(folder / name, swap / f"old-{count}") for count, name in enumerate(leaving)]
        for count, name in enumerate(sorted(files, key=_is_summary)):
            source = files[name]
            if isinstance(source, bytes):
                source = _written(swap / f"new-{count}", source)
            (folder / name).parent.mkdir(exist_ok=True)
            moves.append((source, folder / name))
        names = [[str(path.relative_to(folder)) for path in move] for move in moves]
        _written(swap / MOVES_FILE, json.dumps(names).encode())
        for source, target in moves:
            source.replace(target)
        (swap / MOVES_FILE).unlink()


def _is_summary(name: str) -> bool:
    return name in (RESULTS_FILE, COMPARISON_FILE)


def _written(path: Path, content: bytes) -> Path:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # Some file systems tell of a full disk only now.
    return path


def check_page(path: Path) -> None:
    """Refuse to replace a page that the workbench did not write."""
    if path.exists() and not is_our_page(path):
        raise _not_ours(path)


def write_page(path: Path, html: str) -> None:
    """Write an index page, over an earlier one only."""
    check_page(path)
    write_text(path, html, overwrite=True)
