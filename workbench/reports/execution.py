"""Running one notebook through papermill, and gathering its report's files in memory.

Nothing here touches the output folder, so a run may fail, or happen on another machine.
"""

import hashlib
import json
import logging
import platform
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import CellTimeoutError, DeadKernelError

import workbench
from workbench.core.cluster import abandonment
from workbench.core.errors import WorkbenchError
from workbench.core.files.disk import INPUT_LOG_VARIABLE
from workbench.core.locations import NOTEBOOK_FOLDER_VARIABLE, bundled_root
from workbench.reports import page
from workbench.reports.catalogue import Report
from workbench.reports.folders import NOTEBOOK_FILE, PAGE_FILE, RESULTS_FORMAT
from workbench.reports.guard import afterwards, clear_scratch
from workbench.reports.kernels import KERNEL_NAME, Kernel
from workbench.views.publishing import FOLDER_VARIABLE, RESULTS_FILE

_LIBRARIES = "numpy scipy pandas numba networkx highspy oxidd sympy z3-solver plotly papermill"
_OUR_ERRORS = ("InputError", "LimitError", "SolverError", "WorkbenchError")
_POLL_SECONDS = 0.1
_MEMORY_REMEDY = "Try a smaller case, fewer --jobs or more memory."


@dataclass(frozen=True)
class Job:
    """A report with checked parameter values, to be run in the user's folder."""

    report: Report
    values: Mapping[str, Any]
    folder: Path
    environment: Mapping[str, str]
    timeout_seconds: float


@dataclass(frozen=True)
class Outcome:
    """A finished run's files by name, or the cause of its failure."""

    failure: str = ""
    files: Mapping[str, bytes] = field(default_factory=dict)
    results: Mapping[str, Any] = field(default_factory=dict)
    answer_html: str = ""
    warnings: tuple[str, ...] = ()


def run_job(job: Job, stopped: Callable[[], bool]) -> Outcome:
    """Run a report until `stopped()`. A failure comes back as an outcome, so that others go on."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        scratch = Path(mkdtemp(prefix="workbench-"))
        with afterwards(clear_scratch, scratch):
            return _gather(job, _execute(job, scratch, stopped), scratch)
    except WorkbenchError as error:
        return Outcome(failure=str(error))
    except OSError as error:
        return Outcome(failure=f"{error}. Check the space and permissions of the temporary folder.")
    except MemoryError:
        return Outcome(failure=f"It ran out of memory. {_MEMORY_REMEDY}")
    except Exception as error:
        return Outcome(failure=f"{type(error).__name__}: {_one_line(str(error))}")


def run_job_on_worker(job: Job) -> Outcome:
    """Run a report on a Dask worker, for as long as the command that sent it waits for it."""
    return run_job(job, abandonment())


def _execute(job: Job, scratch: Path, stopped: Callable[[], bool]) -> nbformat.NotebookNode:
    environment = {
        **job.environment,
        FOLDER_VARIABLE: str(scratch / "published"),
        INPUT_LOG_VARIABLE: str(scratch / "inputs"),
        NOTEBOOK_FOLDER_VARIABLE: str(job.report.path.parent),
    }
    kernel = Kernel(scratch, job.folder if job.folder.is_dir() else scratch, environment)
    notebook = nbformat.reads(job.report.source, as_version=4)
    _prepare(notebook)
    deadline = time.monotonic() + job.timeout_seconds
    try:
        with _watched(kernel, lambda: stopped() or time.monotonic() >= deadline):
            notebook = papermill.execute_notebook(
                notebook,
                None,
                dict(job.values),
                kernel_name=KERNEL_NAME,
                language="python",
                progress_bar=False,
                start_timeout=300,
                execution_timeout=int(job.timeout_seconds) + 1,
                km=kernel,
            )
    except papermill.PapermillExecutionError as error:
        raise WorkbenchError(_cause(error.ename, error.evalue, error.exec_count)) from None
    except (DeadKernelError, CellTimeoutError, RuntimeError) as error:
        if time.monotonic() >= deadline:
            cause = f"It did not finish in {job.timeout_seconds:g} s. Allow more with --timeout."
        else:
            words = kernel.last_words() if "died" in str(error) else _one_line(str(error))
            cause = f"The kernel stopped ({words}). It may have run out of memory. {_MEMORY_REMEDY}"
        raise WorkbenchError(cause) from None
    _check_complete(notebook)
    return notebook


def _prepare(notebook: nbformat.NotebookNode) -> None:
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
            if "widget" in cell.metadata.tags:  # Controls do not survive export.
                cell.metadata.tags.append("skip-execution")
    notebook.metadata["papermill"] = {"parameters": {}, "environment_variables": {}}


def _check_complete(notebook: nbformat.NotebookNode) -> None:
    """Papermill passes a run that `sys.exit` cut short, or in which only a display failed."""
    for cell in notebook.cells:
        if "skip-execution" in cell.metadata.tags and "widget" in cell.metadata.tags:
            cell.metadata.tags.remove("skip-execution")
        for output in cell.get("outputs", ()):
            if output.output_type == "error" and "raises-exception" not in cell.metadata.tags:
                raise WorkbenchError(_cause(output.ename, output.evalue, cell.execution_count))


def _cause(name: str, message: str, cell: int | None) -> str:
    if name in _OUR_ERRORS:
        return message
    if name.endswith("MemoryError"):
        return f"Code cell {cell} ran out of memory. {_MEMORY_REMEDY}"
    if name == "CellExecutionError":  # Papermill's name for an error that IPython could not show.
        return (
            f"Code cell {cell} failed without a message, as when memory runs out. {_MEMORY_REMEDY}"
        )
    return f"Code cell {cell} raised {name}: {_one_line(message)}"


def _one_line(message: str) -> str:
    return " ".join(message.split())[:500]


@contextmanager
def _watched(kernel: Kernel, is_over: Callable[[], bool]) -> Iterator[None]:
    """Kill the kernel as soon as `is_over()` or it starves, and in any case at the end."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(_POLL_SECONDS):
            if is_over() or kernel.is_starved():
                kernel.kill_now()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        kernel.close()


def _gather(job: Job, notebook: nbformat.NotebookNode, scratch: Path) -> Outcome:
    files = {path.name: path.read_bytes() for path in sorted(scratch.glob("published/*"))}
    defaults = {name: parameter.default for name, parameter in job.report.parameters.items()}
    own, shipped = _inputs(scratch / "inputs", job.folder)
    record = {
        "format": RESULTS_FORMAT,
        "parameters": defaults | dict(job.values),
        "versions": _versions(),
        "inputs": own | shipped,
        "results": json.loads(files.pop(RESULTS_FILE, b"{}")),
    }
    # A default of the user's own notebook may be infinite, or not JSON at all.
    record = json.loads(json.dumps(record, default=str), parse_constant=lambda _: None)
    tables = list(files)
    notebook.metadata.pop("widgets", None)
    notebook.metadata["workbench"] = {"tables": tables}
    files[PAGE_FILE] = page.report_page(job.report, notebook, record, tables, set(shipped)).encode()
    files[NOTEBOOK_FILE] = nbformat.writes(notebook).encode()
    files[RESULTS_FILE] = (json.dumps(record, indent=2, allow_nan=False) + "\n").encode()
    return Outcome(
        files=files,
        results=record["results"],
        answer_html=page.answer_prose(notebook),
        warnings=(*page.warnings_of(notebook), *_unread_edits(shipped, job.folder)),
    )


def _versions() -> dict[str, str]:
    versions = {"workbench": workbench.__version__, "python": platform.python_version()}
    for library in _LIBRARIES.split():
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def _inputs(log: Path, folder: Path) -> tuple[dict[str, str], dict[str, str]]:
    """The SHA-256 of each file read: the user's own, named from their folder, and the shipped."""
    own, shipped = {}, {}
    for line in sorted(log.read_text("utf-8").splitlines()) if log.exists() else ():
        name, digest = json.loads(line)
        path = Path(name)
        if path.is_relative_to(bundled_root() / "data"):
            shipped[path.relative_to(bundled_root()).as_posix()] = digest
        else:
            own[path.relative_to(folder).as_posix() if path.is_relative_to(folder) else name] = (
                digest
            )
    # A copy made by `init` has the same names as the shipped files.
    return own, {f"shipped:{n}" if n in own else n: digest for n, digest in shipped.items()}


def _unread_edits(shipped: Mapping[str, str], folder: Path) -> Iterator[str]:
    """Someone who has edited a copy made by `init` may think that this run read it."""
    for name, digest in shipped.items():
        own = folder / name
        if own.is_file() and hashlib.sha256(own.read_bytes()).hexdigest() != digest:
            yield (
                f"Warning: this run did not read your edited {name}. Name your own data with "
                "a parameter such as -p case FOLDER, or run your copy of the notebook by its path."
            )
