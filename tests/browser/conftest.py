"""A real Chromium, and `workbench lab` on a fresh copy of the notebooks."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.browser import jupyterlab

PATIENCE_SECONDS = 180  # For any one wait. A cold kernel compiles first.
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
QUIET += "--disable-component-update --disable-sync"
LAB_OPTIONS = [
    "--no-browser",
    "--port=0",
    "--LabApp.expose_app_in_browser=True",
    "--LabApp.extension_manager=readonly",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
]
LAB_SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("WORKBENCH_CHROMIUM") or next(
        filter(None, map(shutil.which, BROWSERS)), None
    )
    if program is None:
        pytest.skip("no Chromium is on the PATH, and WORKBENCH_CHROMIUM names none")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=QUIET.split())


@contextmanager
def laptop_page(browser):
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        yield context.new_page()


@pytest.fixture
def page(browser):
    with laptop_page(browser) as page:
        yield page


@dataclass
class Lab:
    folder: Path
    url: str
    token: str


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex(16)
    for name, values in LAB_SETTINGS.items():
        file = home / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True)
        file.write_text(json.dumps(values))
    places = ("JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR", "JUPYTERLAB_WORKSPACES_DIR", "IPYTHONDIR")
    environment = os.environ | {name: str(home / name) for name in places}
    environment |= {
        "JUPYTER_TOKEN": token,
        "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
        "JUPYTERLAB_SETTINGS_DIR": str(home / "settings"),
    }
    with (home / "log").open("w") as log:
        command = [sys.executable, "-m", "workbench", "lab", home / "mine", *LAB_OPTIONS]
        server = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (
            "is running at" in (said := (home / "log").read_text())
            and (files := list((home / "runtime").glob("jpserver-*-open.html")))
        ):
            assert server.poll() is None and time.monotonic() < deadline, said
            time.sleep(0.1)
        details = files[0].with_name(files[0].name.replace("-open.html", ".json"))
        yield Lab(home / "mine", json.loads(details.read_text())["url"], token)
    finally:
        server.terminate()
        try:
            server.wait(30)
        finally:
            server.kill()


@pytest.fixture(scope="module")
def desk(browser, lab):
    """JupyterLab at the address that it prints. It is slow to load, so the tests share it."""
    with laptop_page(browser) as page:
        page.goto(f"{lab.url}?token={lab.token}")
        jupyterlab.wait_until_open(page, "notebooks/start.ipynb")
        yield page
