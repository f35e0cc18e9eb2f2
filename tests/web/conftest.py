import pytest

from tests.support.outside import SAMPLES
from tests.support.pipeline import Site, inbound, outbound
from tests.support.practice import practising
from tests.support.sandbox import declarant, power, services
from tests.support.web import serving


@pytest.fixture(scope="session")
def world(tmp_path_factory):
    """One gateway for the tests that need no configuration of their own. Each of them is its own client."""
    site = Site(tmp_path_factory.mktemp("web"))
    pki = SAMPLES / "signed" / "pki"
    with services(site.ca, powers=[power()]) as site.services:
        site.table["signers"]["other"] = site.keys_of(declarant(site.ca, "Other Declarant"))
        site.config(
            trust={
                "anchors": [site.ca.root_path, pki / "root.pem"],
                "certs": [site.ca.ca_path, pki / "ca.pem"],
                "crls": [*site.ca.crl_paths, pki / "root.crl", pki / "ca.crl"],
            },
            authority={"url": site.services.authority_url},
            routes=[
                outbound("theirs", signer="other", match={"customs_code": "20000000"}),
                outbound("files", format="cades", match={"file_name": "*.pdf"}),
                outbound(match={"customs_code": "10*"}),
                inbound(),
            ],
            web={"body_mib": 1, "requests_per_second": 10_000, "tsa": site.services.tsa_url},
        )
        yield site


@pytest.fixture(scope="session")
def server(world):
    with serving(world.folder / "gateway.toml") as running:
        yield running


@pytest.fixture
def api(server):
    with server.client() as client:
        yield client


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture(scope="session")
def practice(tmp_path_factory):
    with practising(tmp_path_factory.mktemp("practice")) as running:
        yield running
