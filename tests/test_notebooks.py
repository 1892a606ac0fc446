"""What nbval does not check by itself about the committed notebooks."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = [
    path for path in sorted(ROOT.glob("notebooks/**/*.ipynb")) if "." not in path.parent.name
]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_executed_and_light(path):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    compared = [cell for cell in code if "nbval-ignore-output" not in cell.metadata.get("tags", ())]
    assert any(cell.outputs for cell in compared)
    assert not any(output.output_type == "error" for cell in code for output in cell.outputs)
    assert "widgets" not in notebook.metadata and path.stat().st_size < 600_000
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    for link in re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose):
        assert (path.parent / link).exists(), link


def test_a_changed_number_fails_nbval(tmp_path):
    """One digit of a stored result of the terminal study is changed, and only that cell fails."""
    notebook = nbformat.read(ROOT / "notebooks/studies/terminal_reliability.ipynb", as_version=4)
    outputs = [
        (position, output["data"])
        for position, cell in enumerate(notebook.cells)
        for output in cell.get("outputs", ())
        if "0.96630388" in output.get("data", {}).get("text/plain", "")
    ]
    position, data = outputs[0]
    data["text/plain"] = data["text/plain"].replace("0.96630388", "0.96630389")
    del notebook.cells[position + 1 :]
    nbformat.write(notebook, tmp_path / "changed.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "changed.ipynb"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 1 and " 1 failed" in run.stdout and "0.96630389" in run.stdout
