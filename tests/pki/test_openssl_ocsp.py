"""Our client against `openssl ocsp`, in a PKI that OpenSSL made."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from gateway.pki.loading import load_certificates
from gateway.pki.question import Question
from gateway.pki.settings import TrustSettings
from gateway.pki.trust import Trust
from gateway.sandbox.loopback import LoopbackServer, Response
from tests.support.command import eais
from tests.support.outside import openssl
from tests.support.pki import outcome

KEYS = {
    "gost": ["-newkey", "gost2012_256", "-pkeyopt", "paramset:A"],
    "ecdsa": ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"],
}
EXPECTED = {"good": "valid", "revoked": "invalid revoked", "unlisted": "indeterminate revocation_unknown"}


@pytest.fixture(scope="module", params=KEYS)
def folder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ocsp")

    def certify(name, *options):
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}", "-days", "30"]
        openssl("req", "-x509", "-nodes", *KEYS[request.param], *files, *options, cwd=folder)

    certify("ca", "-addext", "basicConstraints=critical,CA:TRUE")
    issued = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    for serial, name in enumerate(EXPECTED, 16):
        certify(name, *issued, "-set_serial", serial)
    certify("responder", *issued, "-addext", "extendedKeyUsage=OCSPSigning")
    (folder / "index.txt").write_text(
        "V\t491231000000Z\t\t10\tunknown\t/CN=good\n"
        "R\t491231000000Z\t200101000000Z,keyCompromise\t11\tunknown\t/CN=revoked\n"
    )
    return folder


def respond(folder, request, signer, *options):
    signing = ["-rsigner", f"{signer}.pem", "-rkey", f"{signer}.key", *options]
    files = ["-index", "index.txt", "-CA", "ca.pem", "-reqin", "-", "-respout", "-"]
    return openssl("ocsp", *files, *signing, input=request, cwd=folder).stdout


def saved(folder, name, signer="ca", asking=(), answering=()):
    request = openssl(
        "ocsp", *asking, "-issuer", "ca.pem", "-cert", f"{name}.pem", "-reqout", "-", cwd=folder
    )
    return respond(folder, request.stdout, signer, *answering)


def judge(folder, name, later=timedelta(), **options):
    now, (certificate,) = datetime.now(UTC) + later, load_certificates(folder / f"{name}.pem")
    trust = Trust(TrustSettings(anchors=(folder / "ca.pem",), **options))
    return outcome(trust.judge(Question(certificate=certificate, at=now, now=now, proven=False)))


@pytest.mark.parametrize(
    "signer", [["ca"], ["responder"], ["responder", "-resp_key_id", "-ndays", "1"]], ids=" ".join
)
def test_a_live_responder(folder, signer):
    with LoopbackServer() as server:
        url = server.mount("ocsp", lambda request: Response(200, respond(folder, request.body, *signer)))
        assert {name: judge(folder, name, ocsp_urls=(url,)) for name in EXPECTED} == EXPECTED


@pytest.mark.parametrize("digest", ["-sha1", "-sha256", "-md_gost12_256", "-md_gost94"])
def test_saved_responses_with_any_digest_in_the_certificate_id(folder, digest):
    responses = tuple(saved(folder, name, asking=[digest]) for name in EXPECTED)
    assert {name: judge(folder, name, ocsp_responses=responses) for name in EXPECTED} == EXPECTED


def test_responses_that_must_not_be_believed(folder):
    unknown = EXPECTED["unlisted"]
    assert judge(folder, "good", ocsp_responses=(saved(folder, "good", "good"),)) == unknown
    assert judge(folder, "good", ocsp_responses=(saved(folder, "good", answering=["-badsig"]),)) == unknown
    hour = (saved(folder, "good", answering=["-nmin", "60"]),)
    assert judge(folder, "good", timedelta(hours=2), ocsp_responses=hour) == "indeterminate revocation_stale"


def test_the_responder_s_certificate_may_come_from_the_user(folder):
    bare = (saved(folder, "good", "responder", answering=["-resp_no_certs"]),)
    assert judge(folder, "good", ocsp_responses=bare) == EXPECTED["unlisted"]
    assert judge(folder, "good", ocsp_responses=bare, certs=(folder / "responder.pem",)) == "valid"


def test_on_the_command_line(folder, tmp_path):
    trust = "--trust", folder / "ca.pem"
    (tmp_path / "saved.der").write_bytes(saved(folder, "revoked"))
    eais(
        "cert", "verify", folder / "revoked.pem", *trust, "--ocsp-response", tmp_path / "saved.der", status=1
    )
    with LoopbackServer() as server:
        url = server.mount("ocsp", lambda request: Response(200, respond(folder, request.body, "responder")))
        printed = eais("cert", "verify", folder / "good.pem", *trust, "--ocsp-url", url, "--json").stdout
    assert "OCSP response" in json.loads(printed)["checks"][3]["message"]
