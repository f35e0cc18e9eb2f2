from contextlib import closing, nullcontext

import pytest

from tests.support.pipeline import Site, postgresql_database


@pytest.fixture
def site(tmp_path):
    with closing(Site(tmp_path)) as site:
        yield site


@pytest.fixture(params=["sqlite", "postgresql"])
def either(request, tmp_path):
    """A site on each kind of journal."""
    database = postgresql_database() if request.param == "postgresql" else nullcontext()
    with database as url, closing(Site(tmp_path, url)) as site:
        yield site
