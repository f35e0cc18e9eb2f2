import ipaddress
import os
import socket
from contextlib import closing, nullcontext

import pytest
from hypothesis import HealthCheck, settings

from tests.support.pipeline import Site, postgresql_database

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Commands speak the language of their environment, and tests expect English unless they ask.
os.environ.pop("EAIS_LANG", None)
os.environ["LANGUAGE"] = "en"


def _forbid_skip(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"no test may skip in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))


def _is_loopback(host):
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host in (None, "localhost")


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Stop, and then fail, a test that looks up any host but this one."""
    resolve = socket.getaddrinfo
    strangers = []

    def guarded(host, *arguments, **options):
        if not _is_loopback(host):
            strangers.append(host)
            raise socket.gaierror(f"tests may not look up {host}")
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    yield
    assert not strangers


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
