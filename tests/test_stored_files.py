"""What users stored with a release opens, whole, in every later one.

`promised/format-1/` holds a case or saved model for each report, with the `results.json` of a run
on it. The inputs are never edited, and a figure only if it was wrong or a new sampler redraws it.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.contract import Near, check
from workbench.reports.catalogue import shipped_reports

STORED = Path(__file__).parent / "promised" / "format-1"


def is_prose(value):
    return isinstance(value, str) and value.endswith(".")


def as_promised(stored):
    """The stored results, with each number to six digits. Sentences may be reworded."""
    if isinstance(stored, dict):
        return {key: as_promised(value) for key, value in stored.items()}
    if isinstance(stored, list):
        return list if any(map(is_prose, stored)) else [as_promised(item) for item in stored]
    if isinstance(stored, float):
        return Near(stored, 1e-15)
    return str if is_prose(stored) else stored


@pytest.mark.parametrize("name", [report.name for report in shipped_reports()])
def test_a_stored_run_is_repeated_from_its_own_record(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    stored = json.loads((folder / "results.json").read_bytes())
    command = [sys.executable, "-m", "workbench", "report", name, "-f", "results.json"]
    command += ["--out", ".."]  # So the stored record is also the earlier report to be replaced.
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert (folder / "report.html").exists()
    found = json.loads((folder / "results.json").read_bytes())
    assert stored["parameters"].items() <= found["parameters"].items()
    own_files = {file for file in stored["inputs"] if (folder / file).exists()}
    assert own_files and own_files <= set(found["inputs"])
    check(found["results"], as_promised(stored["results"]))
