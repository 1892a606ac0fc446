"""Several reports at once: checked first, run side by side, and listed on an index page."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from urllib.parse import quote

from workbench.core import settings
from workbench.core.errors import Fault, InputError, raise_faults
from workbench.core.tasks import SCHEDULER_VARIABLE, cluster, run_tasks
from workbench.reports import execution, folders, page
from workbench.reports.catalogue import Report
from workbench.reports.execution import Job, Outcome
from workbench.reports.parameters import Given, checked_values, unknown_names


@dataclass(frozen=True)
class RunOptions:
    """Where reports go, how many run at once, for how long, and on which Dask scheduler."""

    out: Path
    jobs: int
    timeout_seconds: float
    scheduler: str | None


def new_job(report: Report, values: Mapping[str, object], options: RunOptions) -> Job:
    """A job in the current folder, under the current settings for reading files."""
    environment = settings.current().as_environment()
    if options.scheduler:
        environment[SCHEDULER_VARIABLE] = options.scheduler
    return Job(report, values, Path.cwd(), environment, options.timeout_seconds)


def run_jobs(
    jobs: Sequence[tuple[Job, Path]], at_once: int, scheduler: str | None = None
) -> Iterator[Outcome]:
    """Run each job here or on a cluster, put its files in its folder, and yield its outcome."""
    with ExitStack() as stack:
        stack.callback(execution.STOP.clear)
        pool = stack.enter_context(cluster(scheduler) if scheduler else ThreadPoolExecutor(at_once))
        stack.callback(execution.STOP.set)  # Before the pool waits for its threads.
        tasks = [job for job, _ in jobs]
        outcomes = stack.enter_context(closing(run_tasks(execution.run_job, tasks, pool)))
        for (_, folder), outcome in zip(jobs, outcomes, strict=True):
            try:
                if not outcome.failure:
                    folders.install(outcome.files, folder)
            except InputError as error:
                outcome = Outcome(failure=str(error))
            yield replace(outcome, files={})


def run_reports(
    reports: Sequence[Report], given: Mapping[str, Given], options: RunOptions
) -> Iterator[tuple[Report, Outcome]]:
    """Check everything, then run the reports. Each takes those given values that it declares."""
    faults = unknown_names([name for report in reports for name in report.parameters], given)
    jobs: list[tuple[Job, Path]] = []
    for report in reports:
        folder = options.out / report.name
        if any(folder == other for _, other in jobs):
            faults.append(Fault(f"Two of the reports are named '{report.name}'", "Run them apart."))
        job = new_job(report, checked_values(report.parameters, given, faults), options)
        jobs.append((job, folder))
    raise_faults(dict.fromkeys(faults))
    for _, folder in jobs:
        folders.check_folder(folder)
    if options.scheduler:
        with cluster(options.scheduler):
            pass  # A wrong address is refused now, not in the middle of a run.
    yield from zip(reports, run_jobs(jobs, options.jobs), strict=True)


def index_page(outcomes: Sequence[tuple[Report, Outcome]]) -> str:
    """A page with each report's answer and a link to it."""
    parts = ["<h1>Reliability reports</h1>"]
    for report, outcome in outcomes:
        title = escape(report.title)
        if outcome.failure:
            cause = f"This run failed: {escape(outcome.failure)}"
            parts.append(f'<h2>{title}</h2><section class="answer failed">{cause}</section>')
            continue
        parts.append(f'<h2><a href="{quote(report.name)}/{folders.PAGE_FILE}">{title}</a></h2>')
        parts.append(f'<section class="answer">{outcome.answer_html}</section>')
    return page.document("Reliability reports", "\n".join(parts))
