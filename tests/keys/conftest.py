import functools

import pytest

from tests.support.keys import make_pair


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch, tmp_path):
    monkeypatch.delenv("EAIS_KEY_PASSWORD", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture(scope="session")
def pairs(tmp_path_factory):
    """A key and its self-signed certificate, by kind."""
    return functools.cache(functools.partial(make_pair, tmp_path_factory.mktemp("pairs")))


@pytest.fixture
def gost(pairs):
    return pairs("gost256")
