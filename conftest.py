"""What every test shares."""

import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parent
# Only nbval's kernels run under a test that is named after a notebook. A fault in this start-up
# would be passed over in silence, so it ends the kernel.
KERNEL_STARTUP = f"""
def _install_checks():
    import os, re, runpy
    if test := re.search(r"(\\w+)\\.ipynb::", os.environ.get("PYTEST_CURRENT_TEST", "")):
        try:
            runpy.run_path({str(ROOT / "tests" / "trying.py")!r})["install"]()
            runpy.run_path({str(ROOT / "tests" / "contract.py")!r})["install"](test[1])
        except BaseException:
            os._exit(1)
_install_checks()
"""

os.environ["TQDM_DISABLE"] = "1"
# The tests run side by side already; idle BLAS threads would only spin.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "workbench",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("workbench")


@pytest.fixture(scope="session")
def public():
    """The folder of public models with known answers, which is not part of the project."""
    default = ROOT.parent / "shared" / "public"
    folder = Path(os.environ.get("WORKBENCH_PUBLIC", default))
    if not folder.is_dir():
        pytest.skip("the public models are absent: set WORKBENCH_PUBLIC to their folder")
    return folder


@pytest.fixture(scope="session")
def root():
    """The checkout."""
    return ROOT


def pytest_configure(config):
    """Give kernels a profile of their own, which tries their controls and checks their results."""
    profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    config.add_cleanup(profile.cleanup)
    startup = Path(profile.name, "profile_default", "startup")
    startup.mkdir(parents=True)
    (startup / "checks.py").write_text(KERNEL_STARTUP, encoding="utf-8")
    os.environ["IPYTHONDIR"] = profile.name


def pytest_collection_modifyitems(items):
    """Leave figures out of nbval's comparison: their last bits vary, and tests check their data."""
    for notebook in {item.parent for item in items if hasattr(item.parent, "skip_compare")}:
        notebook.skip_compare += ("application/vnd.plotly.v1+json",)
