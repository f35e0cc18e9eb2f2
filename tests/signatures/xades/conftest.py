import pytest

from tests.support.sandbox import declarant, make_ca, services
from tests.support.xades import Desk


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """RSA throughout, which xmlsec1 and signxml both know."""
    folder = tmp_path_factory.mktemp("xades")
    ca = make_ca(folder, algorithm="rsa")
    with services(ca) as server:
        yield Desk(ca, server, declarant(ca), folder)
