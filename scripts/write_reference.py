"""Write the manual's reference pages from the code that they describe.

python scripts/write_reference.py
"""

import inspect
import re
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from workbench.reports.catalogue import shipped_reports
from workbench.reports.templates import STUDIES, requirement, study_tables

ROOT = Path(__file__).resolve().parents[1]
NOTICE = "<!-- Written by scripts/write_reference.py. Edit the code, then run it. -->"
PUBLIC_MODULES = [
    "workbench",
    "workbench.reliability",
    "workbench.reliability.fault_trees",
    "workbench.reliability.life_data",
    "workbench.reliability.proofs",
    "workbench.reliability.terminal",
    "workbench.reliability.valves",
    "workbench.petri",
    "workbench.production",
    "workbench.barriers",
    "workbench.barriers.templates",
    "workbench.supply",
    "workbench.routing",
    "workbench.course",
    "workbench.views",
    "workbench.views.barriers",
    "workbench.views.fault_trees",
    "workbench.views.petri",
    "workbench.views.production",
    "workbench.views.proofs",
    "workbench.views.routing",
    "workbench.views.supply",
    "workbench.views.terminal",
]


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = [[str(cell).replace("|", "\\|") for cell in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def page(title: str, introduction: str, sections: Iterable[str]) -> str:
    return "\n\n".join([f"# {title}", NOTICE, inspect.cleandoc(introduction), *sections]) + "\n"


def tables_page() -> str:
    def sections() -> Iterator[str]:
        for study, (_, case) in STUDIES.items():
            yield f"## {study}"
            yield f"Example: [data/{case}](../data/{case}/README.md)."
            for spec in study_tables(study):
                yield f"### `{spec.name}`{' (optional)' if spec.optional else ''}"
                layout = " Its columns are `setting` and `value`." if spec.settings else ""
                yield spec.note + layout
                yield markdown_table(
                    [
                        "Setting" if spec.settings else "Column",
                        "Unit",
                        "Holds",
                        "Needed",
                        "Meaning",
                    ],
                    [
                        (f"`{item.name}`", item.unit, item.allowed, requirement(item), item.note)
                        for item in spec.columns
                    ],
                )

    introduction = """
        Every table, column and unit of each study's case. [Using your own data](your_data.md)
        says how files may be saved, and how to get these tables as a workbook to fill in."""
    return page("The tables of a case", introduction, sections())


def parameters_page() -> str:
    def sections() -> Iterator[str]:
        for report in shipped_reports():
            yield f"## {report.name}"
            yield f"[{report.title}](../{report.path.relative_to(ROOT).as_posix()})"
            yield markdown_table(
                ["Parameter", "Takes", "Default", "Meaning"],
                [
                    (
                        f"`{name}`",
                        item.allowed,
                        "" if item.default is None else item.default,
                        item.help,
                    )
                    for name, item in report.parameters.items()
                ],
            )

    introduction = "What each report takes. [Reports](reports.md) says how to run them."
    return page("Report parameters", introduction, sections())


def public_names() -> Iterator[tuple[str, str, Any]]:
    """Each promised name: its module, the name, and what it names."""
    for module in map(import_module, PUBLIC_MODULES):
        for name in sorted(module.__all__, key=str.casefold):
            yield module.__name__, name, getattr(module, name)


def call_form(item: Any) -> str:
    """A callable's arguments with their defaults and without their types."""
    if not callable(item) or (inspect.isclass(item) and issubclass(item, BaseException)):
        return ""
    try:
        parameters = inspect.signature(item).parameters.values()
    except ValueError:
        return ""
    plain = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    return re.sub(r"<[^<>]*>", "…", str(inspect.Signature(plain)))


def api_page() -> str:
    from workbench.core.results import Result

    def summary(item: Any) -> str:
        if not (inspect.isclass(item) or inspect.isroutine(item) or inspect.ismodule(item)):
            return "Constant."
        return " ".join((inspect.getdoc(item) or "").partition("\n\n")[0].split())

    rows: dict[str, list[tuple[str, str]]] = {}
    for module, name, item in public_names():
        is_result = inspect.isclass(item) and issubclass(item, Result)
        form = name if is_result else name + call_form(item)
        rows.setdefault(module, []).append((f"`{form}`", summary(item)))
    sections = []
    for module, listed in rows.items():
        table = markdown_table(["Name", "What it is"], listed)
        sections += [f"## {module}", summary(import_module(module)), table]
    introduction = """
        These names are public, and keep working in later versions. Everything else is internal.
        `help(name)` gives the whole of each description, and the pages on the methods have
        examples.

        An analysis returns a result with `table` (a DataFrame), `method` (exact, simulated,
        bounded, or estimated from data), `units`, `assumptions` and `warnings`. It displays itself
        in a notebook, and most have `plot()`. A simulated figure has `mean`, `standard_error`,
        `low`, `high`, `samples` and `confidence`."""
    return page("Python API", introduction, sections)


PAGES = {"tables.md": tables_page, "parameters.md": parameters_page, "api.md": api_page}

if __name__ == "__main__":
    for file, write in PAGES.items():
        (ROOT / "docs" / file).write_text(write(), encoding="utf-8", newline="\n")
