import pytest

from workbench import data_path, supply


@pytest.fixture(scope="session")
def paper():
    return supply.load(data_path("pipeline"))


@pytest.fixture(scope="session")
def strict():
    return supply.load(data_path("pipeline_strict"))
