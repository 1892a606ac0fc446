"""Install the project outside the checkout, and use `report`, `init` and `lab` as a user would.

    python .ci/check_install.py [REQUIREMENT]

Without an argument it builds a wheel. A requirement such as git+file:///path works too. The new
environment borrows the dependencies of the one that runs this, but not its copy of the project.
"""

import json
import math
import os
import secrets
import subprocess
import sys
import sysconfig
import tempfile
import time
import urllib.request
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
REFERENCE_Z4 = 0.966303875592


def run(*command: object) -> str:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stdout}{done.stderr}")
    return done.stdout.strip()


def install(home: Path, requirement: str | None) -> Path:
    if requirement is None:
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", home, ROOT)
        requirement = str(next(home.glob("*.whl")))
    venv.create(home / "env")
    python = home / "env" / "bin" / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", requirement)
    packages = run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))")
    Path(packages, "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert run(python, "-c", "import workbench; print(workbench.__file__)").startswith(packages)
    return python.with_name("workbench")


def check_report(workbench: Path) -> None:
    run(workbench, "init", "mine")
    case = "mine/workbooks/terminal_reliability.xlsx"
    run(workbench, "report", "terminal_reliability", "-p", "case", case)
    record = json.loads(Path("reports/terminal_reliability/results.json").read_text())
    assert math.isclose(record["results"]["reliability"]["z4"], REFERENCE_Z4, rel_tol=1e-11)
    assert case in record["inputs"]


def check_lab(workbench: Path, home: Path) -> None:
    token = secrets.token_hex(16)
    environment = os.environ | {
        "JUPYTER_TOKEN": token,
        "JUPYTER_DATA_DIR": str(home / "jupyter"),
        "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
        "JUPYTERLAB_DIR": str(Path(sys.prefix, "share", "jupyter", "lab")),
    }
    command = [workbench, "lab", "mine", "--no-browser", "--port=0", "--log-level=ERROR"]
    server = subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
    try:
        while not (files := [f for f in home.glob("runtime/jpserver-*.json") if f.stat().st_size]):
            assert server.poll() is None, "JupyterLab did not start"
            time.sleep(0.2)
        url = json.loads(files[0].read_text())["url"]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"{url}api/contents/notebooks/start.ipynb?token={token}") as answer:
            assert json.load(answer)["type"] == "notebook"
    finally:
        server.terminate()
        server.wait()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        command = install(Path(folder), sys.argv[1] if len(sys.argv) > 1 else None)
        check_report(command)
        check_lab(command, Path(folder))
        os.chdir(ROOT)
    print("report, init and lab work outside the checkout.")
