"""Doing in JupyterLab what a user does."""

import re

import nbformat

SESSION = "window.jupyterapp?.shell.currentWidget?.sessionContext"
# Everything that a panel shows: its figures' data and its text.
SHOWN = """panel => {
    const output = panel.querySelector(".widget-output");
    const figures = [...output.querySelectorAll(".js-plotly-plot")].map(plot => plot.data);
    return JSON.stringify([figures, figures.length ? "" : output.innerText]);
}"""


def set_parameters(path, values):
    """Edit a notebook's parameters cell."""
    notebook = nbformat.read(path, as_version=4)
    for name, value in values.items():
        [cell] = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]
        cell.source, count = re.subn(rf"(?m)^({name}:.*?= )\S+", rf"\g<1>{value}", cell.source)
        assert count == 1
    nbformat.write(notebook, path)


def run_all(page, url):
    """Open a notebook, wait for its kernel, run every cell, and wait for the last."""
    page.goto(url)
    page.wait_for_function(f"{SESSION}?.session?.kernel?.status === 'idle'")
    page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
    errors = page.locator("[data-mime-type='application/vnd.jupyter.stderr']", has_text="Error")
    assert errors.all_inner_texts() == []


def panel_with_slider(page):
    """The first panel that has a slider and a figure, once that figure is drawn."""
    panels = page.locator(".widget-vbox").filter(has=page.locator(".noUi-handle"))
    panel = panels.filter(has=page.locator(".js-plotly-plot .main-svg")).first
    panel.scroll_into_view_if_needed()
    return panel


def shut_down(page):
    page.evaluate(f"{SESSION}.shutdown()")
