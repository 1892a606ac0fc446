"""The notebooks in JupyterLab and a report offline, as a reader meets them."""

import subprocess
import sys
import urllib.error
import urllib.request

import pytest

from tests.browser import jupyterlab

# Each study, with parameters that make it quick.
STUDIES = {
    "terminal_reliability": {},
    "offshore_production": {"histories": 20},
    "work_permit": {},
    "pipeline_supply": {"trials": 200},
    "seaport_routing": {},
}


def move_a_slider_and_see_the_figure_change(page):
    panel = jupyterlab.panel_with_slider(page)
    before = panel.evaluate(jupyterlab.SHOWN)
    track = panel.locator(".noUi-base").first
    box, handle = track.bounding_box(), panel.locator(".noUi-handle").first.bounding_box()
    far_side = 0.8 if handle["x"] < box["x"] + box["width"] / 2 else 0.2
    track.click(position={"x": far_side * box["width"], "y": box["height"] / 2})
    page.wait_for_function(
        f"([panel, before]) => panel.querySelector('.js-plotly-plot')?.data"
        f" && ({jupyterlab.SHOWN})(panel) !== before",
        arg=[panel.element_handle(), before],
    )
    assert panel.evaluate(jupyterlab.SHOWN) != before


def test_lab_is_on_loopback_and_wants_its_token(lab):
    assert lab.url.startswith("http://127.0.0.1:")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(f"{lab.url}api/contents")


def test_lab_opens_the_start_notebook_with_a_live_widget(lab, page):
    jupyterlab.run_all(page, f"{lab.url}?token={lab.token}")
    assert page.evaluate(f"{jupyterlab.SESSION}.path") == "notebooks/start.ipynb"
    move_a_slider_and_see_the_figure_change(page)
    jupyterlab.shut_down(page)


@pytest.mark.parametrize("study", STUDIES)
def test_a_slider_changes_a_figure(lab, page, study):
    path = f"notebooks/studies/{study}.ipynb"
    jupyterlab.set_parameters(lab.folder / path, STUDIES[study])
    jupyterlab.run_all(page, f"{lab.url}lab/workspaces/{study}/tree/{path}?token={lab.token}")
    move_a_slider_and_see_the_figure_change(page)
    jupyterlab.shut_down(page)


def test_a_report_shows_its_figures_and_formulas_offline(page, tmp_path):
    command = [sys.executable, "-m", "workbench", "report", "life_data", "--out", tmp_path]
    subprocess.run(command, check=True)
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
