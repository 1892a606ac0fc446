"""What a run writes, and that a run which fails in any way loses nothing."""

import errno
import hashlib
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from pathlib import Path

import psutil
import pytest

from tests.waiting import eventually, has_ended
from workbench import InputError
from workbench.core.locations import bundled_root
from workbench.reports import execution, folders

PUBLISH = """\
import pandas as pd
from workbench import views
from workbench.core.files import read_text
figure = views.new_figure("</script>")
views.show(figure.add_scatter(y=[1, 2]))
tables = {"names": pd.DataFrame({"n": ["=1+1"]})}
views.publish({"twice": 2 * years, "text": read_text(case)}, tables)
"""
SLEEP = "import time; time.sleep(600)"
# The match never ends and holds the interpreter's lock, so the kernel cannot end itself.
DEAF = """\
import os, pathlib, re
pathlib.Path("pid").write_text(str(os.getpid()))
re.match("(a*)*b", "a" * 99)
"""
EARLIER = {
    "report.html": b"earlier",
    "executed.ipynb": b'{"metadata": {"workbench": {"tables": ["old.csv"]}}}',
    "results.json": b"{}",
    "old.csv": b"1",
}


def contents(folder="reports/own"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_run_writes_the_whole_contract(notebook, command):
    own = notebook(PUBLISH, ("views.answer(f'**{years} years**')", "answer"), ("1 / 0", "widget"))
    Path("mine.txt").write_text("data")
    Path("p.yaml").write_text("years: 9\ncase: mine.txt")
    folders.install(EARLIER, Path("reports/own"))
    Path("reports/own/notes.txt").write_text("Keep me.")
    status, said = command("report", own, "-f", "p.yaml", "-p", "years", "2")
    assert status == 0, said
    files = contents()
    assert set(files) == {"report.html", "executed.ipynb", "results.json", "names.csv", "notes.txt"}
    record = json.loads(files["results.json"])
    assert list(record) == ["format", "parameters", "versions", "inputs", "results"]
    assert record["parameters"] == {
        "years": 2,
        "count": 3,
        "mode": "segment",
        "spare": False,
        "case": "mine.txt",
    }
    assert record["inputs"] == {"mine.txt": hashlib.sha256(b"data").hexdigest()}
    assert record["results"] == {"twice": 4, "text": "data"}
    assert files["names.csv"] == b"n\n'=1+1\n"
    page = files["report.html"].decode().partition("</main>")[0]
    assert (
        page.index("<strong>2.0 years</strong>") < page.index("<math") < page.index("Method</h2>")
    )
    assert "<h1>Own &lt;report&gt;</h1>" in page and page.count("</script>") == 1
    assert "<details open" not in page and " src=" not in page


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        ("1 / 0", (), "Code cell 2 raised ZeroDivisionError"),
        (
            "import workbench; raise workbench.InputError('Mend row 3.')",
            (),
            "own failed: Mend row 3.",
        ),
        ("import sys; sys.exit(0)", (), "SystemExit"),
        ("import os; os._exit(1)", (), "The kernel stopped (exit status 1"),
        (SLEEP, ("--timeout", 2), "Allow more with --timeout"),
    ],
    ids=["exception", "our error", "early exit", "killed kernel", "time-out"],
)
def test_a_failed_run_says_why_and_leaves_the_earlier_report(
    notebook, command, code, options, message
):
    own = notebook(code, "print('after')")
    folders.install(EARLIER, Path("reports/own"))
    before = psutil.Process().children()
    status, said = command("report", own, *options)
    assert status == 1 and message in said and said.count("\n") == 1
    assert contents() == EARLIER
    assert psutil.Process().children() == before


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "name", ["SIGINT", pytest.param("SIGHUP", marks=pytest.mark.slow), "SIGKILL"]
)
def test_an_interrupt_leaves_the_earlier_report_and_no_kernel(notebook, name):
    own = notebook(DEAF)
    folders.install(EARLIER, Path("reports/own"))
    run = subprocess.Popen(
        [sys.executable, "-m", "workbench", "report", own],
        stderr=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(Path.cwd())},
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: [
            signal.signal(n, signal.SIG_DFL) for n in (signal.SIGINT, signal.SIGHUP)
        ],
    )
    eventually(lambda: run.poll() is not None or (Path("pid").exists() and Path("pid").read_text()))
    kernel = psutil.Process(int(Path("pid").read_text()))
    run.send_signal(getattr(signal, name))
    said = run.communicate(timeout=60)[1].decode()
    assert (run.returncode, said.count("\n")) == ((-9, 0) if name == "SIGKILL" else (130, 1))
    assert contents() == EARLIER
    try:
        eventually(lambda: has_ended(kernel) and not list(Path().glob("workbench-*")))
    finally:
        with suppress(psutil.Error):
            kernel.kill()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_a_kernel_that_starves_under_a_cap_is_ended(notebook):
    own = notebook("kept = []\nwhile True: kept.append([1.5 * len(kept)])")
    command = ["sh", "-c", 'ulimit -v 1500000; exec "$@"', "sh", sys.executable, "-m", "workbench"]
    run = subprocess.run([*command, "report", own, "--timeout", "150"], capture_output=True)
    assert run.returncode == 1 and b"out of memory" in run.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("moves", [1, 4, 6])
@pytest.mark.parametrize("power_cut", [False, True])
def test_a_kill_within_the_swap_leaves_the_earlier_report(tmp_path, monkeypatch, moves, power_cut):
    folders.install(EARLIER, tmp_path)
    if not (child := os.fork()):
        real, count = Path.replace, iter(range(1, 99))
        Path.replace = lambda *paths: (real(*paths), next(count) == moves and os._exit(9))
        if power_cut:
            folders.afterwards = lambda *_: nullcontext()
        try:
            folders.install(dict.fromkeys(EARLIER, b"new"), tmp_path)
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9
    if power_cut:
        assert not (tmp_path / "results.json").exists()
        monkeypatch.setattr(folders, "_ABANDONED_SECONDS", 0)
        folders.check_folder(tmp_path)
    eventually(lambda: not list(tmp_path.glob(".*")))
    assert contents(tmp_path) == EARLIER


def test_runs_into_one_folder_never_mix(tmp_path):
    reports = [EARLIER | {"report.html": mark, "old.csv": mark} for mark in (b"a", b"b", b"c")]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda files: folders.install(files, tmp_path), reports * 2))
    assert contents(tmp_path) in reports


def test_an_edited_copy_of_a_shipped_file_keeps_its_own_checksum(tmp_path):
    name = "data/terminal/states.csv"
    read = [[str(tmp_path / name), "edited"], [str(bundled_root() / name), "as shipped"]]
    (tmp_path / "log").write_text("\n".join(map(json.dumps, read)))
    own, shipped = execution._inputs(tmp_path / "log", tmp_path)
    assert (own, shipped) == ({name: "edited"}, {f"shipped:{name}": "as shipped"})


@pytest.mark.parametrize(
    ("owner", "method", "calls"), [(os, "fsync", 2), (Path, "replace", 2), (Path, "replace", 6)]
)
def test_a_full_disk_or_locked_file_leaves_the_earlier_report(
    tmp_path, monkeypatch, owner, method, calls
):
    folders.install(EARLIER, tmp_path)
    real, count = getattr(owner, method), iter(range(1, 99))

    def fail_once(*arguments):
        if next(count) == calls:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(owner, method, fail_once)
    with pytest.raises(InputError, match="No space"):
        folders.install(dict.fromkeys(EARLIER, b"new"), tmp_path)
    assert contents(tmp_path) == EARLIER


def test_a_users_own_file_is_never_replaced(notebook, command):
    own = notebook()
    Path("reports/own").mkdir(parents=True)
    Path("reports/own/report.html").write_text("Mine.")
    status, said = command("report", own)
    assert status == 2 and "No report wrote this" in said
    assert contents() == {"report.html": b"Mine."}


def test_an_unknown_report_gets_the_nearest(command):
    status, said = command("report", "terminal_reliabilty")
    assert status == 2 and "Did you mean 'terminal_reliability'?" in said
