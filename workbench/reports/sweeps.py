"""One report over a table of parameter sets, ending in one comparison table."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from pathlib import Path
from typing import Any
from uuid import uuid4

import pandas as pd

from workbench.core.errors import WorkbenchWarning, nearest, raise_faults
from workbench.core.tables import Column, TableSpec
from workbench.core.tables.case import read_with_faults
from workbench.core.tables.export import csv_bytes
from workbench.core.tasks import progress_bar
from workbench.reports import folders, page
from workbench.reports.batches import RunOptions, new_job, run_jobs
from workbench.reports.catalogue import Report
from workbench.reports.execution import Outcome
from workbench.reports.folders import COMPARISON_FILE, INDEX_FILE
from workbench.reports.parameters import Given, checked_values, unknown_names
from workbench.views.tables import cell_text

_LABEL = Column("label", default="", aliases=("name", "scenario", "run", "note", "comment"))
_KINDS: dict[str, Any] = {"float": "number", "int": "number", "number": "number"}


@dataclass(frozen=True)
class Run:
    """One row of a sweep: its place in the table, its parameter values and how it went."""

    name: str
    label: str
    values: Mapping[str, Any]
    outcome: Outcome | None


def sweep(
    report: Report, table: Path, given: Mapping[str, Given], options: RunOptions
) -> tuple[list[Run], Path]:
    """Run the report for each row, and return the runs and the folder with their comparison."""
    faults = unknown_names(list(report.parameters), given)
    shared = checked_values(report.parameters, given, faults)
    raise_faults(faults)
    runs = list(_planned_runs(report, table, shared))
    folder = options.out / f"{report.name}-sweep"
    folders.check_folder(folder, [INDEX_FILE, COMPARISON_FILE], _summary_files)
    for run in runs:
        if (folder / run.name).exists():
            folders.check_folder(folder / run.name)
    # Rows gather apart, so that an earlier sweep stays whole until this one is.
    unfinished = folder / f"unfinished-{uuid4().hex[:6]}"
    try:
        runs = _finished(report, runs, unfinished, options)
        comparison = _comparison(report, runs)
        files: dict[str, bytes | Path] = {
            path.relative_to(unfinished).as_posix(): path for path in unfinished.glob("run-*/*")
        }
        files[INDEX_FILE] = _page(report, comparison).encode()
        files[COMPARISON_FILE] = csv_bytes(comparison)
        failed = {run.name for run in runs if run.outcome and run.outcome.failure}
        folders.install(files, folder, partial(_sweep_files, but=failed))
    finally:
        for place in (*_rows(unfinished), unfinished, *_rows(folder)):
            with suppress(OSError):
                place.rmdir()  # Only if it is empty.
        if unfinished.exists():
            message = f"The rows that finished are in {unfinished}."
            warnings.warn(message, WorkbenchWarning, stacklevel=2)
    return runs, folder


def _rows(folder: Path) -> list[Path]:
    """The folders that have a row's name. One that the user has renamed is theirs."""
    return [path for path in folder.glob("run-*") if re.fullmatch(r"run-\d{3,}", path.name)]


def _summary_files(folder: Path) -> set[str]:
    """The comparison is ours to replace only beside the page that came with it."""
    names = {INDEX_FILE, COMPARISON_FILE} if folders.is_our_page(folder / INDEX_FILE) else set()
    return {name for name in names if (folder / name).is_file()}


def _sweep_files(folder: Path, but: set[str]) -> set[str]:
    """The files of an earlier sweep, but for those of some rows."""
    rows = [row for row in _rows(folder) if row.name not in but]
    reports = {f"{row.name}/{name}" for row in rows for name in folders.report_files(row)}
    return reports | _summary_files(folder)


def _finished(report: Report, runs: list[Run], folder: Path, options: RunOptions) -> list[Run]:
    """The runs, each with its outcome, and with its report in the folder."""
    on_one_machine = replace(options, scheduler=None)  # A row is the unit that a cluster shares.
    ready = [run for run in runs if run.outcome is None]
    jobs = [(new_job(report, run.values, on_one_machine), folder / run.name) for run in ready]
    done = {}
    with (
        progress_bar(report.name, len(jobs)) as bar,
        closing(run_jobs(jobs, options.jobs, options.scheduler)) as outcomes,
    ):
        for run, outcome in zip(ready, outcomes, strict=True):
            done[run.name] = replace(run, outcome=outcome)
            bar.update()
    return [done.get(run.name, run) for run in runs]


def _planned_runs(report: Report, path: Path, shared: Mapping[str, Any]) -> Iterator[Run]:
    """A run for each row. A row with a bad value has failed already, and stops no other."""
    columns = [
        Column(name, _KINDS.get(parameter.kind, "text"), default=None)
        for name, parameter in report.parameters.items()
    ]
    own_label = [] if _LABEL.name in report.parameters else [_LABEL]
    table, faults = read_with_faults(path, TableSpec("sweep", columns + own_label, keep_extra=True))
    raise_faults(fault for fault in faults if table is None or fault.row not in table.row_numbers)
    assert table is not None
    raise_faults(
        table.fault(
            None, name, "The report has no such parameter", nearest(name, report.parameters)
        )
        for name in sorted(table.given - {*report.parameters, _LABEL.name})
    )
    for count, (row, cells) in enumerate(table.rows(), start=1):
        label = cells.pop(_LABEL.name) if own_label else ""
        found = [fault for fault in faults if fault.row == row]
        given = {
            name: Given(value, table.file, row)
            for name, value in cells.items()
            if value is not None
        }
        values = {**shared, **checked_values(report.parameters, given, found)}
        failure = Outcome(failure="; ".join(map(str, found))) if found else None
        if found:
            values |= {name: entry.value for name, entry in given.items() if name not in values}
            values |= {fault.column: fault.value for fault in found if fault.column}
        yield Run(f"run-{count:03}", label, values, failure)


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Nested results as columns such as `reliability.z4` and `levels.0`."""
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        yield name, ", ".join(value)
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(item, f"{name}.{key}" if name else str(key))
    else:
        yield name, value


def _comparison(report: Report, runs: list[Run]) -> pd.DataFrame:
    varied = [name for name in report.parameters if any(name in run.values for run in runs)]
    rows = []
    for run in runs:
        assert run.outcome is not None
        row = {"run": run.name} | ({"label": run.label} if any(r.label for r in runs) else {})
        row |= {name: run.values.get(name, report.parameters[name].default) for name in varied}
        row["status"] = "failed" if run.outcome.failure else "ok"
        row["error"] = " ".join(run.outcome.failure.split())
        for name, value in _leaves(dict(run.outcome.results), ""):
            row[f"results.{name}" if name in row else name] = value
        rows.append(row)
    return pd.DataFrame(rows, dtype=object)


def _page(report: Report, comparison: pd.DataFrame) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in comparison.columns)
    rows = []
    for row in comparison.to_dict("records"):
        cells = [escape(cell_text(value, 6)) for value in row.values()]
        if row["status"] == "ok":
            cells[0] = f'<a href="{row["run"]}/{folders.PAGE_FILE}">{cells[0]}</a>'
        rows.append("<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>")
    finished = (comparison["status"] == "ok").sum()
    return page.document(
        f"Sweep: {report.title}",
        f"<h1>Sweep: {escape(report.title)}</h1><p>{finished} of {len(rows)} runs finished. "
        f'Every digit is in <a href="{COMPARISON_FILE}">{COMPARISON_FILE}</a>.</p>'
        f'<div class="wide"><table><thead><tr>{head}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody></table></div>",
    )
