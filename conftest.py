"""What every test shares."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["TQDM_DISABLE"] = "1"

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
    default = Path(__file__).resolve().parent.parent / "shared" / "public"
    folder = Path(os.environ.get("WORKBENCH_PUBLIC", default))
    if not folder.is_dir():
        pytest.skip("the public models are absent: set WORKBENCH_PUBLIC to their folder")
    return folder
