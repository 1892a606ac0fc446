"""Run notebooks and store their outputs, without what differs from run to run.

python scripts/refresh_notebooks.py [NOTEBOOK...]      all of them if none is named
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient

from workbench.reports.kernels import KERNEL_NAME, Kernel
from workbench.reports.markup import WIDGET_MIME

ROOT = Path(__file__).resolve().parents[1]
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": KERNEL_NAME},
    "language_info": {"name": "python"},
}


def tidy_code(path: Path) -> None:
    """Sort the imports and format the code, if ruff is installed."""
    for command in (["check", "--select", "I", "--fix"], ["format"]):
        subprocess.run([sys.executable, "-m", "ruff", *command, "-q", path], check=False)


def strip(notebook: nbformat.NotebookNode) -> None:
    """Drop timestamps and widget state, and give cells ids that do not change."""
    notebook.metadata = nbformat.from_dict(METADATA)
    notebook.nbformat_minor = 5
    for position, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags", [])
        if "widget" in tags and "nbval-ignore-output" not in tags:
            tags.append("nbval-ignore-output")
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
        if "folded" in tags:
            cell.metadata["jupyter"] = {"source_hidden": True}
        cell.id = f"cell-{position}"
        for output in cell.get("outputs", []):
            if WIDGET_MIME in output.get("data", {}):
                output.data = {"text/plain": "Run the notebook to see these controls."}


def refresh(path: Path) -> None:
    tidy_code(path)
    notebook = nbformat.read(path, as_version=4)
    with TemporaryDirectory() as scratch:
        kernel = Kernel(Path(scratch), path.parent, {})
        client = NotebookClient(notebook, km=kernel, timeout=1800, coalesce_streams=True)
        client.execute(cleanup_kc=True)
    strip(notebook)
    nbformat.write(notebook, path)
    print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    named = [Path(name).resolve() for name in sys.argv[1:]]
    found = sorted((ROOT / "notebooks").rglob("*.ipynb"))
    for file in named or [file for file in found if ".ipynb_checkpoints" not in file.parts]:
        refresh(file)
