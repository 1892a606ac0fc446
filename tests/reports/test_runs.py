"""What a run writes, and that a run which fails in any way loses nothing."""

import errno
import hashlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from workbench import InputError
from workbench.reports import folders

PUBLISH = """\
import pandas as pd
from workbench import views
from workbench.core.files import read_text
figure = views.new_figure("</script>")
views.show(figure.add_scatter(y=[1, 2]))
tables = {"names": pd.DataFrame({"n": ["=1+1"]})}
views.publish({"twice": 2 * years, "text": read_text(case)}, tables)
"""
SLEEP = (
    "import os, pathlib, time; pathlib.Path('pid').write_text(str(os.getpid())); time.sleep(600)"
)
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
        ("import os; os._exit(1)", (), "The kernel stopped"),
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
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_an_interrupt_leaves_the_earlier_report_and_no_kernel(notebook, name):
    own = notebook(SLEEP)
    folders.install(EARLIER, Path("reports/own"))
    run = subprocess.Popen(
        [sys.executable, "-m", "workbench", "report", own],
        stderr=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(Path.cwd())},
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not (Path("pid").exists() and Path("pid").read_text()):
        assert run.poll() is None
        time.sleep(0.1)
    kernel = psutil.Process(int(Path("pid").read_text()))
    run.send_signal(getattr(signal, name))
    said = run.communicate(timeout=60)[1].decode()
    assert run.returncode != 0 and "Traceback" not in said
    assert contents() == EARLIER
    for _ in range(300):
        try:
            if kernel.status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
        time.sleep(0.1)
    kernel.kill()
    pytest.fail("The kernel outlived the command.")


@pytest.mark.parametrize(
    ("method", "calls"), [("write_bytes", 2), *(("replace", n) for n in (2, 6))]
)
def test_a_full_disk_or_locked_file_leaves_the_earlier_report(tmp_path, monkeypatch, method, calls):
    folders.install(EARLIER, tmp_path)
    real, count = getattr(Path, method), iter(range(1, 99))

    def fail_once(*arguments):
        if next(count) == calls:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(Path, method, fail_once)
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
