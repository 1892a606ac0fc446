"""Small notebooks, and the command line in a folder of its own."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from workbench.reports.cli import main

PARAMETERS = """\
years: float = 1.0  # Mission time [above 0]
count: int = 3  # How many [1 to 9]
mode: str = "segment"  # Reading [segment or line]
spare: bool = False  # With a spare
case: str = None  # Own data [path]
"""


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """Writes `own.ipynb` in the current folder from cells, each of code or of (code, tag)."""
    monkeypatch.chdir(tmp_path)

    def write(*cells):
        tagged = [(PARAMETERS, "parameters"), *((c,) if isinstance(c, str) else c for c in cells)]
        title = new_markdown_cell("# Own <report>\n\nIts law is $e^{-t}$.\n\n## Method")
        code = [new_code_cell(source, metadata={"tags": tags}) for source, *tags in tagged]
        nbformat.write(new_notebook(cells=[title, *code]), tmp_path / "own.ipynb")
        return "own.ipynb"

    return write


@pytest.fixture
def command(capsys):
    """Runs `workbench`, and returns its exit status and all that it printed."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, "".join(capsys.readouterr())

    return run
