"""Programs written against a release keep working.

`promised/surface.txt` pins the public names, and the attributes that the manual and notebooks use.
A line there is never changed or removed, except to add optional arguments at its end.
"""

import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

from scripts.write_reference import call_form, public_names
from workbench.core.results import Estimate, Result
from workbench.reports.catalogue import shipped_reports
from workbench.reports.cli import commands
from workbench.reports.templates import STUDIES, study_tables

ROOT = Path(__file__).resolve().parents[1]
PROMISED = ROOT / "tests" / "promised"


def members(kind):
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    return sorted(name for name in {*dir(kind), *fields} if not name.startswith("_"))


def surface():
    """A line for each public thing."""
    for module, name, item in public_names():
        is_result = inspect.isclass(item) and issubclass(item, Result)
        yield f"{module}.{name}{'' if is_result else call_form(item)}"
    for name, command in commands.commands.items():
        for parameter in command.params:
            yield f"command {name} {' '.join(parameter.opts)}"
    for report in shipped_reports():
        for name, parameter in report.parameters.items():
            yield f"parameter {report.name} {name}: {parameter.kind} = {parameter.default!r}"
    for study in STUDIES:
        for table in study_tables(study):
            for column in table.columns:
                default = "" if column.required else f" = {column.default!r}"
                yield f"column {study} {table.name}.{column.name}: {column.kind}{default}"


def attributes():
    """A line for each attribute of a public class, whether or not it is promised."""
    classes = [(f"{module}.{name}", item) for module, name, item in public_names()]
    for name, kind in [*classes, ("Result", Result), ("Estimate", Estimate)]:
        for member in members(kind) if inspect.isclass(kind) else ():
            value = getattr(kind, member, None)
            form = call_form(value) if inspect.isfunction(value) else ""
            yield f"attribute {name}.{member}{form}"


def test_the_public_surface_is_as_promised():
    pinned = set((PROMISED / "surface.txt").read_text("utf-8").splitlines())
    present = set(surface())
    assert sorted(pinned - present - set(attributes())) == [], "these promises are broken"
    assert sorted(present - pinned) == [], "pin these, if they are meant to be public for ever"


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, workbench; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not re.findall(r"\b(?:numpy|pandas|scipy|numba|plotly)\b", loaded.stdout)
