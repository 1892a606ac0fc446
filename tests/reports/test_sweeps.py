"""One report over a table of parameter sets."""

from pathlib import Path

import pandas as pd

from workbench import SolverError
from workbench.reports import execution, page

# As `views.publish` does, without the seconds that its imports take in each kernel.
PUBLISH = """\
import json, os, pathlib
folder = pathlib.Path(os.environ["WORKBENCH_REPORT_FOLDER"])
folder.mkdir()
(folder / "results.json").write_text(json.dumps({"share": {"z": years / (count - 1)}}))
"""


def test_a_sweep_survives_failing_rows(notebook, command):
    own = notebook(PUBLISH)
    rows = ["Label;Years;count", "=half;0,5;", "typo;soon;2", "crash;1;1", "out;-1;2", "long;8;5"]
    Path("sets.csv").write_text("\n".join(rows))
    status, said = command("sweep", own, "sets.csv", "-p", "count", "2")
    table = pd.read_csv("reports/own-sweep/comparison.csv")
    assert status == 1 and said.count(" failed: ") == 3
    assert table["status"].tolist() == ["ok", "failed", "failed", "failed", "ok"]
    assert table["share.z"].dropna().tolist() == [0.5, 2]
    assert table["label"][0] == "'=half"
    assert "row 3, column 'years'" in table["error"][1] and "ZeroDivision" in table["error"][2]
    assert Path("reports/own-sweep/run-005/report.html").exists()
    assert Path("reports/own-sweep/index.html").read_text().count("/report.html") == 2


def test_a_sweep_replaces_an_earlier_one_whole_or_not_at_all(notebook, command, monkeypatch):
    def run_job(job, stopped):
        if (years := job.values["years"]) == 9:
            raise SolverError("The cluster is lost.")
        return execution.Outcome(files={"report.html": page.document("", str(years)).encode()})

    def sweep(rows):
        Path("sets.csv").write_text("\n".join(["years", *rows]))
        status, said = command("sweep", notebook(), "sets.csv")
        paths = [path for path in folder.rglob("*") if path.is_file()]
        return status, said, {p.relative_to(folder).as_posix(): p.read_bytes() for p in paths}

    monkeypatch.setattr(execution, "run_job", run_job)
    folder = Path("reports/own-sweep")
    (folder / "run-003").mkdir(parents=True)
    (folder / "run-003/notes.txt").write_text("Keep me.")
    *_, earlier = sweep("123")
    status, said, files = sweep("49")
    [finished] = files.keys() - earlier.keys()
    assert status == 1 and earlier.items() <= files.items() and finished.split("/")[0] in said
    status, _, files = sweep("5")
    kept = {"run-003/notes.txt", finished}
    assert status == 0 and b"5.0" in files["run-001/report.html"]
    assert files.keys() == {"comparison.csv", "index.html", "run-001/report.html", *kept}


def test_a_column_that_is_no_parameter_is_refused(notebook, command):
    own = notebook()
    Path("sets.csv").write_text("yaers,count\n1,2\n")
    status, said = command("sweep", own, "sets.csv")
    assert status == 2 and "Did you mean 'years'?" in said
    assert not Path("reports").exists()
