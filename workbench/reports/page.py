"""A report as one HTML file: the answer first, the code folded away, its provenance last."""

import re
from collections.abc import Collection, Mapping, Sequence
from html import escape
from importlib.resources import files
from typing import Any
from urllib.parse import quote

import pandas as pd
from nbformat import NotebookNode
from plotly.offline import get_plotlyjs

from workbench.reports.catalogue import Report
from workbench.reports.markup import LIVE_ONLY, markdown_html, output_html, with_images
from workbench.views.tables import callout, table_html

GENERATOR = '<meta name="generator" content="oilgas-workbench">'
_CODE_START = '<details class="code"><summary>Code</summary><pre><code>'
_CODE_END = "</code></pre></details>"
# Cells with nothing shown between them share one fold.
_ADJACENT_FOLDS = re.compile(rf"{_CODE_END}\s*{_CODE_START}")
_DRAW_FIGURES = """
for (const place of document.querySelectorAll("div.figure")) {
  const figure = JSON.parse(place.nextElementSibling.textContent);
  figure.config = {responsive: true, displaylogo: false};
  Plotly.newPlot(place, figure);
}
"""


def document(title: str, body: str) -> str:
    """A whole page around a body, with plotly.js inside it if the body has figures."""
    style = files("workbench.reports").joinpath("page.css").read_text("utf-8")
    has_figures = '<div class="figure">' in body
    script = f"<script>{get_plotlyjs()}</script><script>{_DRAW_FIGURES}</script>"
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">{GENERATOR}'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title><style>{style}</style>'
        f"</head>\n<body><main>\n{body}\n</main>{script if has_figures else ''}</body></html>\n"
    )


def _tagged(notebook: NotebookNode, tag: str) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", ())]


def answer_prose(notebook: NotebookNode) -> str:
    """The sentences of the answer, without its figures and tables."""
    outputs = [item for cell in _tagged(notebook, "answer") for item in cell.get("outputs", ())]
    return "".join(output_html(item) for item in outputs if "text/markdown" in item.get("data", ()))


def warnings_of(notebook: NotebookNode) -> tuple[str, ...]:
    """The workbench's own warnings during the run, each once."""
    outputs = [item for cell in notebook.cells for item in cell.get("outputs", ())]
    text = "".join(item.text for item in outputs if item.get("name") == "stderr")
    return tuple(dict.fromkeys(re.findall(r"^Warning: .*", text, re.MULTILINE)))


def _cell_html(cell: NotebookNode, report: Report) -> str:
    tags = cell.metadata.get("tags", ())
    if "widget" in tags:
        return LIVE_ONLY if cell.cell_type == "code" else ""
    if cell.cell_type == "markdown":
        html = markdown_html(cell.source)
        return with_images(html, cell.get("attachments", {}), report.path.parent)
    if cell.cell_type != "code" or not cell.source.strip():
        return ""
    outputs = "".join(f'<div class="output">{output_html(item)}</div>' for item in cell.outputs)
    return f"{_CODE_START}{escape(cell.source)}{_CODE_END}{outputs}"


def _parameters(report: Report, values: Mapping[str, Any]) -> str:
    rows = [
        f"<tr><td><code>{escape(name)}</code></td><td>{_value(value, parameter.default)}</td>"
        f"<td>{escape(parameter.help)}</td></tr>"
        for name, value in values.items()
        for parameter in [report.parameters[name]]
    ]
    head = "<thead><tr><th>parameter</th><th>value</th><th>meaning</th></tr></thead>"
    return f"<table>{head}<tbody>{''.join(rows)}</tbody></table>" if rows else ""


def _value(value: Any, default: Any) -> str:
    text = "not set" if value in (None, "") else escape(str(value))
    return text if value == default else f"<strong>{text}</strong>"


def _provenance(
    report: Report, record: Mapping[str, Any], tables: Sequence[str], shipped: Collection[str]
) -> str:
    links = [f'<a href="{quote(name)}">{escape(name)}</a>' for name in ("results.json", *tables)]
    versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
    inputs = pd.DataFrame(record["inputs"].items(), columns=["file", "SHA-256"])
    inputs.insert(
        1, "from", ["the workbench" if name in shipped else "you" for name in inputs.file]
    )
    both = 0 < len(shipped) < len(inputs)
    note = (
        "<p>The workbench's files serve its examples, comparisons and defaults.</p>" if both else ""
    )
    return (
        f"<h2>About this run</h2>{_parameters(report, record['parameters'])}"
        f"<p>Beside this page: {', '.join(links)}.</p>"
        f'<details class="inputs"><summary>Input files and versions</summary>{table_html(inputs)}'
        f"{note}<p>{escape(versions)}.</p></details>"
    )


def _with_contents(body: str) -> tuple[str, str]:
    """The body with an anchor on each section's heading, and a list of links to them."""
    headings: list[str] = []

    def anchored(match: re.Match[str]) -> str:
        headings.append(re.sub(r"<[^>]*>", "", match[1]))
        return f'<h2 id="section-{len(headings)}">{match[1]}</h2>'

    body = re.sub(r"<h2>(.*?)</h2>", anchored, body)
    links = [f'<a href="#section-{count}">{text}</a>' for count, text in enumerate(headings, 1)]
    return body, f"<nav>{''.join(links)}</nav>" if len(links) > 2 else ""


def report_page(
    report: Report,
    notebook: NotebookNode,
    record: Mapping[str, Any],
    tables: Sequence[str],
    shipped: Collection[str],
) -> str:
    """The executed notebook as a page. `record` is results.json, and `shipped` our own inputs."""
    answers = _tagged(notebook, "answer")
    rest = "\n".join(_cell_html(cell, report) for cell in notebook.cells if cell not in answers)
    rest = _ADJACENT_FOLDS.sub("\n\n", rest)
    rest = re.sub(r"<h1>.*?</h1>", "", rest, count=1)
    rest, contents = _with_contents(rest + _provenance(report, record, tables, shipped))
    changed = [
        f"<code>{escape(name)}</code> = {escape(str(value))}"
        for name, value in record["parameters"].items()
        if value != report.parameters[name].default
    ]
    top = [f"<h1>{escape(report.title)}</h1>"]
    top += [f'<p class="run">Run with {", ".join(changed)}.</p>'] if changed else []
    if answers:
        shown = "".join(_cell_html(cell, report) for cell in answers)
        top.append(f'<section class="answer">{shown}</section>')
    top += map(callout, warnings_of(notebook))
    return document(report.title, "\n".join([*top, contents, rest]))
