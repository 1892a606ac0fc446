"""The notebooks in JupyterLab and a report offline, as a reader meets them."""

import subprocess
import sys
import urllib.error
import urllib.request

import pytest

from tests.browser import jupyterlab

# Of each study, the cells that its first slider needs. Running the rest is left to nbval.
STUDIES = {
    "offshore_production": {"cells": ["plant.cases()", "def what_if"], "histories": 2},
    "work_permit": {
        "cells": ["paper = barriers.load", "def isolating", "study = site", "def what_if"]
    },
    "pipeline_supply": {"cells": ["line = supply.load", "outage_explorer(line)"]},
    "seaport_routing": {"cells": ["given = routing.load", "route_explorer("]},
}


def run_study(lab, page, study, **changes):
    path = f"notebooks/studies/{study}.ipynb"
    jupyterlab.prepare(lab.folder / path, **changes)
    jupyterlab.close_all(page)
    jupyterlab.open_notebook(page, path)
    jupyterlab.run_all(page)
    return jupyterlab.panel_with(page, ".noUi-handle")


def move_a_slider_and_see_the_figure_change(panel):
    before = jupyterlab.next_figures(panel)
    jupyterlab.move_slider(panel)
    assert jupyterlab.next_figures(panel, before) != before


def test_lab_is_on_loopback_and_wants_its_token(lab):
    assert lab.url.startswith("http://127.0.0.1:")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(f"{lab.url}api/contents", timeout=60)


def test_the_start_notebook_has_a_live_widget_on_its_first_screen(desk):
    jupyterlab.run_all(desk)
    panel = jupyterlab.panel_with(desk, ".noUi-handle")
    move_a_slider_and_see_the_figure_change(panel)
    title = desk.locator(".jp-Notebook h1").bounding_box()
    plot = panel.locator(".js-plotly-plot").bounding_box()
    window = desk.locator(".jp-Notebook").bounding_box()
    assert plot["y"] + plot["height"] / 2 - title["y"] < window["height"]


def test_the_terminal_study_runs_whole_and_its_panels_answer(lab, desk):
    panel = run_study(lab, desk, "terminal_reliability")
    # The browser must not move the handle off the study's own rate.
    assert panel.locator(".widget-readout").first.inner_text() == "0.00620"
    move_a_slider_and_see_the_figure_change(panel)

    prover = jupyterlab.panel_with(desk, "input[type=text]")
    for formula, reply in [("3*(", "ends too"), ("3*exp(-2*L*t) - 2*exp(-3*L*t)", "✓ proved")]:
        prover.get_by_label("Formula").fill(formula)
        prover.get_by_label("Formula").press("Enter")
        prover.get_by_text(reply).wait_for()


@pytest.mark.parametrize("study", STUDIES)
def test_a_slider_changes_a_figure(lab, desk, study):
    move_a_slider_and_see_the_figure_change(run_study(lab, desk, study, **STUDIES[study]))


def test_a_report_shows_its_figures_and_formulas_offline(page, tmp_path):
    command = [sys.executable, "-m", "workbench", "report", "life_data", "--out", tmp_path]
    subprocess.run(command, check=True, timeout=300)
    address = (tmp_path / "life_data" / "report.html").as_uri()
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.context.set_offline(True)
    page.goto(address)
    figures = page.locator("div.figure")
    figures.last.locator(".main-svg").first.wait_for()
    assert figures.filter(has=page.locator(".main-svg")).count() == figures.count() > 0
    assert page.locator("math").first.bounding_box()["width"] > 0
    assert page.locator(".answer").bounding_box()["y"] < 300
    assert not page.locator("details.code pre").first.is_visible()
    assert (requests, errors) == ([address], [])
