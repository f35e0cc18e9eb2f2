"""Our RFC 3161 client and verifier against tokens that `openssl ts` makes."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

import gateway
from gateway.crypto.algorithms import STREEBOG_256
from gateway.crypto.hashes import hash_of
from gateway.sandbox.loopback import LoopbackServer, Response
from gateway.signatures.cms import oids
from gateway.signatures.cms.signed_data import read_signed_data
from gateway.signatures.cms.signer_info import encode_attribute
from gateway.signatures.cms.stamping import TimeStamper
from tests.support.command import eais
from tests.support.gost import openssl_accepts
from tests.support.messages import CARGO, reasons, value_of, with_value
from tests.support.outside import openssl
from tests.support.sandbox import declarant, make_ca, signer_files, trust_arguments, trust_options

CONFIGURATION = """
[tsa]
default_tsa = ours
[ours]
serial = {folder}/serial
signer_digest = md_gost12_256
default_policy = 1.2.3.4
digests = {digests}
ess_cert_id_alg = {ess}
accuracy = {accuracy}
ordering = yes
tsa_name = yes
clock_precision_digits = 3
"""


@pytest.fixture
def ca(tmp_path):
    return make_ca(tmp_path)


@pytest.fixture
def signer(ca):
    return declarant(ca)


@pytest.fixture
def serve():
    with LoopbackServer() as server:
        yield lambda answer: server.mount("tsa", lambda request: Response(200, answer(request.body), "x/y"))


def openssl_tsa(ca, folder, digests="md_gost12_256, md_gost12_512", ess="sha256", accuracy="secs:1"):
    openssl("version")  # skips here if it must, and not later in the server's thread
    key, certificate = signer_files(ca.time_stamper(), folder, "tsa")
    settings = CONFIGURATION.format(folder=folder, digests=digests, ess=ess, accuracy=accuracy)
    (folder / "tsa.cnf").write_text(settings)
    arguments = (
        "-config",
        folder / "tsa.cnf",
        "-inkey",
        key,
        "-signer",
        certificate,
        "-queryfile",
        "/dev/stdin",
    )
    return lambda query: openssl("ts", "-reply", *arguments, input=query).stdout


def token_of(signed):
    return read_signed_data(value_of(signed)).signers[0].unsigned_values(oids.SIGNATURE_TIME_STAMP)[0].raw


@pytest.mark.parametrize("ess", ["sha1", "sha256", "md_gost12_256"])
@pytest.mark.parametrize("algorithm", ["gost256", "gost512"])
def test_the_stamp_gives_the_time(ca, serve, algorithm, ess, tmp_path):
    url = serve(openssl_tsa(ca, tmp_path, ess=ess))
    signed = gateway.sign(CARGO, declarant(ca, algorithm=algorithm), tsa=url)
    (signature,) = gateway.Verifier(**trust_options(ca)).verify(signed).signatures
    assert (signature.verdict, signature.time_source) == ("valid", "timestamp")
    assert timedelta() <= signature.judged_at - signature.timestamps[0].time <= timedelta(seconds=1)
    openssl_accepts(signed, tmp_path)


def test_a_stamp_proves_only_its_time_plus_its_accuracy(ca, signer, serve, tmp_path):
    url = serve(openssl_tsa(ca, tmp_path, accuracy="secs:3600, millisecs:500, microsecs:200"))
    signed, now = gateway.sign(CARGO, signer, tsa=url), datetime.now(UTC)

    def verified(hours):
        verifier = gateway.Verifier(**trust_options(ca), at=now + timedelta(hours=hours))
        return verifier.verify(signed).signatures[0]

    found = verified(2)
    assert found.verdict == "valid"
    assert found.judged_at - found.timestamps[0].time == timedelta(hours=1, microseconds=500_200)
    assert verified(0.25).judged_at == now + timedelta(hours=0.25)
    ca.revoke(signer.certificate, when=now + timedelta(hours=0.5), now=now + timedelta(hours=0.5))
    assert verified(2).verdict == "invalid"


def test_through_the_command(ca, signer, serve, tmp_path):
    key, cert = signer_files(signer, tmp_path)
    url = serve(openssl_tsa(ca, tmp_path))
    signed = eais("sign", "-", "--key", key, "--cert", cert, "--tsa", url, input=CARGO.decode()).stdout
    assert "proven by a time stamp" in eais("verify", "-", *trust_arguments(ca), input=signed).stdout


def test_only_a_stamp_shows_that_signing_came_before_revocation(ca, signer, serve, tmp_path):
    stamped = gateway.sign(CARGO, signer, tsa=serve(openssl_tsa(ca, tmp_path)))
    plain = gateway.sign(CARGO, signer)
    later = datetime.now(UTC) + timedelta(hours=1)
    ca.revoke(signer.certificate, when=later, now=later)
    verifier = gateway.Verifier(**trust_options(ca), at=later + timedelta(hours=1))
    assert verifier.verify(stamped).verdict == "valid"
    assert reasons(verifier.verify(plain)) == {"revoked_after_claimed_time"}


def test_a_stamp_from_a_stranger_proves_nothing(ca, signer, serve, tmp_path):
    signed = gateway.sign(CARGO, signer, tsa=serve(openssl_tsa(make_ca(tmp_path / "other"), tmp_path)))
    report = gateway.Verifier(**trust_options(ca)).verify(signed)
    assert (reasons(report), report.signatures[0].time_source) == (set(), "claimed")


def test_a_copied_or_damaged_token_is_invalid(ca, signer, serve, tmp_path):
    url = serve(openssl_tsa(ca, tmp_path))
    plain, other = gateway.sign(CARGO, signer), gateway.sign(CARGO, signer, tsa=url)
    value = read_signed_data(value_of(plain)).signers[0].signature
    token = TimeStamper(url).stamp(STREEBOG_256, hash_of(STREEBOG_256, value))
    verifier = gateway.Verifier(**trust_options(ca))
    for wrong, halves in (
        (token_of(other), (True, False)),
        (token[:-1] + bytes([token[-1] ^ 1]), (False, True)),
    ):
        cms = read_signed_data(value_of(plain))
        info = cms.signers[0].with_unsigned(encode_attribute(oids.SIGNATURE_TIME_STAMP, wrong))
        (signature,) = verifier.verify(with_value(plain, replace(cms, signers=(info,)).encode())).signatures
        assert (signature.verdict, signature.intact) == ("invalid", True)
        assert (signature.timestamps[0].signature_intact, signature.timestamps[0].imprint_intact) == halves


def test_a_bad_reply_stops_the_signing(ca, signer, serve, tmp_path):
    honest = openssl_tsa(ca, tmp_path)
    for answer, cause in (
        (lambda query: b"<html>", "failed"),
        (lambda query: honest(query[:-4] + bytes([query[-4] ^ 1]) + query[-3:]), "another request"),
        (lambda query: honest(query[:30] + bytes([query[30] ^ 1]) + query[31:]), "other data"),
    ):
        with pytest.raises(gateway.ServiceError, match=cause):
            gateway.sign(CARGO, signer, tsa=serve(answer))
    with pytest.raises(gateway.ServiceError, match=r"refused.*not supported"):
        gateway.sign(CARGO, signer, tsa=serve(openssl_tsa(ca, tmp_path, digests="sha256")))
