import pytest

import gateway
from tests.support.sandbox import declarant, make_ca, trust_options


@pytest.fixture(scope="session")
def ca(tmp_path_factory):
    return make_ca(tmp_path_factory.mktemp("eais"))


@pytest.fixture(scope="session")
def signer(ca):
    return declarant(ca)


@pytest.fixture(scope="session")
def verifier(ca):
    return gateway.Verifier(**trust_options(ca))
