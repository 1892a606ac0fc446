"""The `workbench` command. Each command imports what it needs, so that `--help` is quick."""

import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

import workbench
from workbench.core.errors import InputError, SolverError, WorkbenchError, WorkbenchWarning
from workbench.reports.course_command import course

if TYPE_CHECKING:
    from workbench.reports.batches import RunOptions
    from workbench.reports.parameters import Given

Command = TypeVar("Command", bound=Callable[..., Any])

_FAILED, _REFUSED, _INTERRUPTED = 1, 2, 130
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_PATH = click.Path(path_type=Path)
_RUN_OPTIONS = [
    click.option("-p", "pairs", nargs=2, multiple=True, metavar="NAME VALUE", help="A parameter."),
    click.option("-f", "files", multiple=True, type=_PATH, help="A YAML file of parameters."),
    click.option("--out", type=_PATH, default="reports", show_default=True, help="Output folder."),
    click.option("--jobs", type=click.IntRange(1), help="Reports run at once.  [default: cores]"),
    click.option(
        "--timeout",
        type=click.FloatRange(0, 1e9, min_open=True),
        default=3600,
        show_default=True,
        metavar="SECONDS",
        help="The longest that one report may run.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Share the work out on a Dask cluster."),
    click.option("--decimal", metavar="point|comma", help="Settles numbers such as 1,234."),
    click.option("--dates", metavar="day-first|month-first", help="Settles 03/04/2026."),
    click.option("--encoding", metavar="NAME", help="The code page of files that are not Unicode."),
    click.option("--max-file-mb", type=float, help="Raise the limit on a file's size."),
    click.option("--max-depth", type=int, help="Raise the limit on nesting in files."),
]


def _run_options(command: Command) -> Command:
    for option in reversed(_RUN_OPTIONS):
        command = option(command)
    return command


def _begin_run(
    pairs: Sequence[tuple[str, str]],
    files: Sequence[Path],
    out: Path,
    jobs: int | None,
    timeout: float,
    scheduler: str | None,
    **reading: Any,
) -> tuple[dict[str, "Given"], "RunOptions"]:
    """Put the reading settings in force, and gather the parameters: `-p` wins over `-f`."""
    from workbench.core.tasks import worker_count
    from workbench.reports.batches import RunOptions
    from workbench.reports.parameter_files import read_parameters
    from workbench.reports.parameters import Given, spelling

    click.get_current_context().with_resource(workbench.reading(**reading))
    entries = [entry for file in files for entry in read_parameters(file).items()]
    entries += [(name, Given(value)) for name, value in pairs]
    latest = {spelling(name): (name, given) for name, given in entries}
    return dict(latest.values()), RunOptions(out, jobs or worker_count(), timeout, scheduler)


def _say(message: str) -> None:
    with suppress(OSError):  # The terminal has closed, or the log's disk is full.
        click.echo(message, err=True)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(workbench.__version__, prog_name="workbench")
def commands() -> None:
    """A reliability workbench for oil and gas systems."""


commands.add_command(course)


@commands.command("list")
def list_reports() -> None:
    """The reports, with their parameters."""
    from workbench.reports.catalogue import shipped_reports

    for report in shipped_reports():
        click.echo(f"{click.style(report.name, bold=True)}: {report.title}")
        for name, parameter in report.parameters.items():
            default = "" if parameter.default in (None, "") else f"; default {parameter.default}"
            click.echo(f"  {name:<18} {parameter.help} ({parameter.allowed}{default})")
        click.echo()


@commands.command()
@click.argument("names", nargs=-1, metavar="NAME...")
@click.option("--all", "everything", is_flag=True, help="Every report, and an index page.")
@_run_options
def report(names: Sequence[str], everything: bool, **options: Any) -> int:
    """Run reports. NAME is one from `workbench list`, or the path of your own notebook."""
    from workbench.reports import batches, catalogue, folders

    if not names and not everything:
        raise InputError("Name a report, or give --all. 'workbench list' shows the names.")
    given, run = _begin_run(**options)
    reports = catalogue.shipped_reports() if everything else []
    reports += [catalogue.find_report(name) for name in names]
    index = run.out / folders.INDEX_FILE
    if everything:
        folders.check_page(index)
    outcomes = []
    distinct = [*{item.path: item for item in reports}.values()]
    with closing(batches.run_reports(distinct, given, run)) as finished:
        for item, outcome in finished:
            outcomes.append((item, outcome))
            for warning in outcome.warnings:
                _say(f"{item.name}: {warning}")
            if outcome.failure:
                _say(f"Error: {item.name} failed: {outcome.failure}")
            else:
                click.echo(run.out / item.name / folders.PAGE_FILE)
    if everything:
        folders.write_page(index, batches.index_page(outcomes))
        click.echo(index)
    return _FAILED if any(outcome.failure for _, outcome in outcomes) else 0


@commands.command()
@click.argument("name")
@click.argument("table", type=_PATH)
@_run_options
def sweep(name: str, table: Path, **options: Any) -> int:
    """Run one report for each row of TABLE, whose columns are its parameters, and compare."""
    from workbench.reports import catalogue, folders, sweeps

    given, run = _begin_run(**options)
    runs, folder = sweeps.sweep(catalogue.find_report(name), table, given, run)
    failures = [(row.name, row.outcome.failure) for row in runs if row.outcome]
    for run_name, failure in failures:
        if failure:
            _say(f"Error: {run_name} failed: {failure}")
    click.echo(f"{folder / folders.COMPARISON_FILE}\n{folder / folders.INDEX_FILE}")
    return _FAILED if any(failure for _, failure in failures) else 0


@commands.command()
@click.argument("folder", type=_PATH, metavar="DIR")
def init(folder: Path) -> None:
    """Copy the notebooks, their data and workbooks to fill in. Nothing is overwritten."""
    from workbench.reports import workspace

    written, kept = workspace.init(folder)
    left = f", and left {len(kept)} that were there as they are" if kept else ""
    click.echo(f"Wrote {len(written)} files to {folder}{left}. Next: workbench lab {folder}")


@commands.command(context_settings={"ignore_unknown_options": True})
@click.argument("words", nargs=-1, metavar="[DIR] [JUPYTER OPTIONS]")
def lab(words: Sequence[str]) -> int:
    """Open JupyterLab on start.ipynb.

    DIR defaults to the current folder if it holds the notebooks, and else to my-workbench. A
    folder without them gets them first. Options such as --no-browser go on to JupyterLab.
    """
    from workbench.reports import workspace

    if words and not words[0].startswith("-"):
        folder, words = Path(words[0]), words[1:]
    elif words and not words[-1].startswith("-") and Path(words[-1]).is_dir():
        folder, words = Path(words[-1]), words[:-1]
    else:
        folder = Path() if workspace.START.exists() else workspace.DEFAULT_FOLDER
    if not (folder / workspace.START).exists():
        workspace.init(folder)
        _say(f"Copied the notebooks to {folder}.")
    return workspace.lab(folder, words)


class _Interrupt(BaseException):
    """A signal to stop. Unlike KeyboardInterrupt, no library treats it as its own."""


@contextmanager
def _interrupts() -> Iterator[None]:
    """End the block with _Interrupt at the first signal; later ones would spoil the tidying up."""
    received: list[int] = []

    def stop(number: int, _frame: object) -> None:
        received.append(number)
        # Python drops an exception that is raised within a finaliser, so the next one may try.
        if not isinstance(sys.exception(), _Interrupt | GeneratorExit):
            raise _Interrupt

    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # `nohup`, for one, asks for a signal to be ignored.
    heeded = [n for n in numbers if signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield
    except Exception:
        if received:  # An import that is cut short may fail with any error.
            raise _Interrupt from None
        raise
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and turn what goes wrong into one message and an exit status."""
    # nbformat's validator would spend seconds building this optional grammar, and never use it.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # A Windows console may lack a sign such as λ.
    try:
        with _interrupts(), warnings.catch_warnings():
            warnings.simplefilter("default", WorkbenchWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}")
            return commands.main(arguments, "workbench", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (WorkbenchError, OSError) as error:
        _say(f"Error: {error}")
        return _FAILED if isinstance(error, SolverError) else _REFUSED
    except MemoryError:
        _say("Error: The command ran out of memory.")
        return _FAILED
    except (click.Abort, _Interrupt):
        _say("Interrupted. Earlier reports are whole.")
        return _INTERRUPTED
