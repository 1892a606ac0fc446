"""Doing in JupyterLab what a user does.

Playwright puts no time limit on a promise, so commands are started and their effect is waited for.
"""

import re

import nbformat

SESSION = "window.jupyterapp?.shell.currentWidget?.sessionContext"
# The data of the figures that a panel has drawn, or null while it has none.
DRAWN = """panel => {
    const figures = ".js-plotly-plot:has(.main-svg), svg[aria-label*=metrics]";
    const plots = [...panel.querySelectorAll(figures)];
    return plots.length ? JSON.stringify(plots.map(plot => plot.data ?? plot.outerHTML)) : null;
}"""


def prepare(path, *, cells=None, **values):
    """Set a notebook's parameters, and drop its stored outputs so that only new ones are seen.

    With `cells`, keep the parameters and only the code that holds one of these pieces of text.
    """
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    [parameters] = [cell for cell in code if "parameters" in cell.metadata.get("tags", ())]
    for name, value in values.items():
        pattern = rf"(?m)^({name}:.*?= )\S+"
        parameters.source, count = re.subn(pattern, rf"\g<1>{value}", parameters.source)
        assert count == 1, name
    for cell in code:
        cell.outputs, cell.execution_count = [], None
    if cells:
        notebook.cells = [parameters]
        for text in cells:
            [cell] = [cell for cell in code if text in cell.source]
            notebook.cells.append(cell)
    nbformat.write(notebook, path)


def _finish(page, promise):
    page.evaluate(f"() => {{ window.isDone = false; {promise}.finally(() => isDone = true) }}")
    page.wait_for_function("window.isDone", polling=100)


def open_notebook(page, path):
    _finish(page, f"jupyterapp.commands.execute('docmanager:open', {{path: '{path}'}})")
    wait_until_open(page, path)


def wait_until_open(page, path):
    page.wait_for_function(
        f"path => {SESSION}?.path === path && {SESSION}.session?.kernel?.status === 'idle'",
        arg=path,
        polling=100,
        timeout=60_000,
    )


def run_all(page):
    """Run every cell of the open notebook, and fail if one of them does."""
    _finish(page, "jupyterapp.commands.execute('notebook:run-all-cells')")
    errors = page.evaluate("""jupyterapp.shell.currentWidget.model.toJSON().cells
        .flatMap(cell => cell.outputs ?? []).filter(output => output.output_type === "error")""")
    assert not errors, [(error["ename"], error["evalue"]) for error in errors]


def panel_with(page, selector):
    """The open notebook's first panel that has such a control."""
    panel = page.locator(".jp-Notebook .widget-vbox").filter(has=page.locator(selector)).first
    panel.scroll_into_view_if_needed()
    return panel


def next_figures(panel, before=None):
    """The data of a panel's figures, once they are drawn and differ from `before`."""
    return panel.page.wait_for_function(
        f"([panel, before]) => {{ const now = ({DRAWN})(panel); return now !== before && now }}",
        arg=[panel.element_handle(), before],
        polling=100,
    ).json_value()


def move_slider(panel):
    """Click on the first slider's track, on the side away from its handle."""
    track = panel.locator(".noUi-base").first
    box, handle = track.bounding_box(), panel.locator(".noUi-handle").first.bounding_box()
    far_side = 0.8 if handle["x"] < box["x"] + box["width"] / 2 else 0.2
    track.click(position={"x": far_side * box["width"], "y": box["height"] / 2})


def close_all(page):
    """Close the notebooks without saving, and end their kernels."""
    page.evaluate("[...jupyterapp.shell.widgets('main')].forEach(widget => widget.dispose())")
    _finish(page, "jupyterapp.serviceManager.sessions.shutdownAll()")
