import pytest

from tests.support.cades import world_in


@pytest.fixture(scope="package")
def world(tmp_path_factory):
    with world_in(tmp_path_factory.mktemp("world")) as shared:
        yield shared


@pytest.fixture(scope="package")
def rsa_world(tmp_path_factory):
    """For the tools that have no GOST."""
    with world_in(tmp_path_factory.mktemp("rsa"), algorithm="rsa") as shared:
        yield shared
