from contextlib import ExitStack, closing

import pytest

from tests.support.cluster import Processes, Proxy, Rabbit
from tests.support.pipeline import Site, postgresql_database


@pytest.fixture
def rabbit():
    with closing(Rabbit()) as rabbit:
        yield rabbit


@pytest.fixture
def shared(tmp_path):
    """A site whose journal is on PostgreSQL."""
    with postgresql_database() as url, closing(Site(tmp_path, url)) as site:
        yield site


@pytest.fixture
def proxy():
    with ExitStack() as stack:
        yield lambda url, context=None: stack.enter_context(closing(Proxy(url, context)))


@pytest.fixture
def processes(tmp_path):
    """Name it last, so that its processes end before their queues are deleted."""
    with closing(Processes(tmp_path)) as processes:
        yield processes
