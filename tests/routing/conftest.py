import pytest

from workbench import data_path, routing


@pytest.fixture(scope="session")
def seaport():
    return routing.load(data_path("seaport"))


@pytest.fixture(scope="session")
def busy():
    return routing.load(data_path("seaport_busy"))


@pytest.fixture(scope="session")
def port(seaport):
    return seaport.network
