"""The notebooks that can run as reports."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import nbformat

from workbench.core.errors import Fault, InputError, WorkbenchWarning, nearest
from workbench.core.files import read_text
from workbench.core.locations import bundled_root
from workbench.reports.parameters import Parameter, declared_parameters

_REPORT_FOLDERS = ("studies", "tools")


@dataclass(frozen=True)
class Report:
    """A notebook, with its title and the parameters that it declares."""

    name: str
    path: Path
    title: str
    source: str
    parameters: dict[str, Parameter]


def load_report(path: Path) -> Report:
    """The notebook at a path."""
    source = read_text(path)
    try:
        notebook = nbformat.reads(source, as_version=4)
        cells = [(cell.cell_type, cell.source, cell.metadata) for cell in notebook.cells]
    except Exception:  # nbformat raises many kinds of error on what is not a notebook.
        remedy = "Name an .ipynb file saved by JupyterLab."
        raise InputError(Fault("This is not a notebook", remedy, str(path))) from None
    lines = [line for kind, text, _ in cells if kind == "markdown" for line in text.splitlines()]
    title = next((line[2:].strip() for line in lines if line.startswith("# ")), path.stem)
    code = next((text for _, text, meta in cells if "parameters" in meta.get("tags", ())), "")
    return Report(path.stem, path.resolve(), title, source, declared_parameters(code, str(path)))


def shipped_reports() -> list[Report]:
    """The studies, then the tools."""
    folders = [bundled_root() / "notebooks" / name for name in _REPORT_FOLDERS]
    return [load_report(path) for folder in folders for path in sorted(folder.glob("*.ipynb"))]


def find_report(name: str) -> Report:
    """A shipped notebook by its stem, or the user's own by its path."""
    if name.lower().endswith(".ipynb") or Path(name).name != name:
        return load_report(Path(name))
    root = bundled_root()
    paths = [*root.glob("notebooks/*.ipynb"), *root.glob("notebooks/[a-z]*/*.ipynb")]
    shipped = {path.stem: path for path in paths}
    if name not in shipped:
        if Path(f"{name}.ipynb").is_file():
            return load_report(Path(f"{name}.ipynb"))
        raise InputError(f"There is no report '{name}'. {nearest(name, sorted(shipped))}")
    _point_out_own_copy(shipped[name].relative_to(root))
    return load_report(shipped[name])


def _point_out_own_copy(relative: Path) -> None:
    def code(path: Path) -> list[str]:
        return [cell.source for cell in nbformat.reads(load_report(path).source, 4).cells]

    if relative.is_file() and code(relative) != code(bundled_root() / relative):
        warnings.warn(
            f"The shipped {relative.stem} runs, not your edited copy. To run that, give its "
            f"path: {relative}",
            WorkbenchWarning,
            stacklevel=2,
        )
