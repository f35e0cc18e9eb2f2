"""A bign sandbox serves CRLs, OCSP and time stamps that our clients accept."""

import json

import pytest

from gateway.crypto import ber
from gateway.crypto.algorithms import KeyType
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import read_scheme
from gateway.keys.loading import load_signer
from gateway.pki.lint.linter import lint_all
from gateway.signatures.cms.stamping import TimeStamper
from gateway.signatures.cms.tokens import examine_token
from gateway.signatures.examination import StampRole
from tests.support.command import eais
from tests.support.sandbox import make_ca, services, signer_files


@pytest.fixture(scope="module", params=[128, 192, 256])
def level(request):
    return request.param


@pytest.fixture(scope="module")
def sandbox(level, tmp_path_factory):
    ca = make_ca(tmp_path_factory.mktemp("bign"), algorithm=f"bign{level}")
    with services(ca) as server:
        yield ca, server


@pytest.mark.parametrize("service", ["ocsp", "crl"])
def test_revocation_services(sandbox, tmp_path, service):
    ca, server = sandbox
    signer = ca.issue("Test Declarant")
    urls = [server.ocsp_url] if service == "ocsp" else server.crl_urls
    arguments = ["cert", "verify", signer_files(signer, tmp_path)[1], "--json"]
    arguments += ["--trust", ca.root_path, "--certs", ca.ca_path]
    arguments += [word for url in urls for word in (f"--{service}-url", url)]
    eais(*arguments)
    ca.revoke(signer.certificate)
    assert "revoked" in {check["reason"] for check in json.loads(eais(*arguments, status=1).stdout)["checks"]}


def test_time_stamps(sandbox, level):
    ca, server = sandbox
    scheme = ca.time_stamper().certificate.public_key.scheme
    assert (scheme.key_type, scheme.digest.size) == (KeyType.BIGN, level // 4)
    imprint = hash_of(scheme.digest, b"text")
    token = TimeStamper(server.tsa_url).stamp(scheme.digest, imprint)
    damaged = token[:-2] + bytes([token[-2] ^ 1]) + token[-1:]
    reports = [examine_token(t, "t", StampRole.SIGNATURE, lambda _: imprint).report for t in (token, damaged)]
    assert [report.intact for report in reports] == [True, False]


def test_key_files_load(sandbox, tmp_path):
    signer = sandbox[0].issue("Test Declarant")
    assert load_signer(*signer_files(signer, tmp_path)).key.public_key == signer.certificate.public_key


def test_what_it_issues_is_bign_and_keeps_to_the_profile(sandbox):
    ca, _ = sandbox
    signers = (ca.root, ca.signer_of("ca"), ca.time_stamper(), ca.issue("Test Declarant"))
    for der in (*(signer.certificate.der for signer in signers), ca.crl("root"), ca.crl("ca")):
        assert read_scheme(ber.parse(der).members()[1]).key_type is KeyType.BIGN
        assert lint_all(der)[0].findings == ()
