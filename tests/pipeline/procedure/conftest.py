import pytest

from tests.support.procedure import Broker


@pytest.fixture
def broker(site):
    return Broker(site)
