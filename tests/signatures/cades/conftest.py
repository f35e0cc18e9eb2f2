import pytest

from tests.support.cades import world_in


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    with world_in(tmp_path_factory.mktemp("world")) as shared:
        yield shared


@pytest.fixture
def own_world(tmp_path):
    """For a test that moves the clock or revokes a service."""
    with world_in(tmp_path) as fresh:
        yield fresh
