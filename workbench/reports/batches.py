"""Several reports at once: checked first, run side by side, and listed on an index page."""

import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from pathlib import Path
from urllib.parse import quote

from workbench.core import settings
from workbench.core.cluster import cluster
from workbench.core.errors import Fault, InputError, raise_faults
from workbench.core.tasks import SCHEDULER_VARIABLE, run_tasks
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
) -> Generator[Outcome, None, None]:
    """Run each job here or on a cluster, put its files in its folder, and yield its outcome."""
    with ExitStack() as stack:
        pool: Executor
        run: Callable[[Job], Outcome]
        if scheduler:
            pool, run = stack.enter_context(cluster(scheduler)), execution.run_job_on_worker
        else:
            pool, stop = stack.enter_context(ThreadPoolExecutor(at_once)), threading.Event()
            run = partial(execution.run_job, stopped=stop.is_set)
            stack.callback(stop.set)  # Before the pool waits for its threads.
        outcomes = stack.enter_context(closing(run_tasks(run, [job for job, _ in jobs], pool)))
        for (_, folder), outcome in zip(jobs, outcomes, strict=True):
            try:
                if not outcome.failure:
                    folders.install(outcome.files, folder)
            except InputError as error:
                outcome = Outcome(failure=str(error))
            yield replace(outcome, files={})


def run_reports(
    reports: Sequence[Report], given: Mapping[str, Given], options: RunOptions
) -> Generator[tuple[Report, Outcome], None, None]:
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
    with closing(run_jobs(jobs, options.jobs)) as outcomes:
        yield from zip(reports, outcomes, strict=True)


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
