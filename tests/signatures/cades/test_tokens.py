"""What RFC 3161 demands of a token, and of the client that asks for one."""

from datetime import UTC, datetime, timedelta

import pytest

from gateway.crypto import ber, der
from gateway.crypto.algorithms import SHA256
from gateway.errors import ServiceError
from gateway.keys.signer import KeySigner
from gateway.sandbox import tsa, x509
from gateway.sandbox.loopback import LoopbackServer, Response
from gateway.signatures.cms import oids
from gateway.signatures.cms.signer_info import encode_attribute
from gateway.signatures.cms.stamping import TimeStamper
from tests.support.cades import first_signer, outcomes, token_over, with_unsigned
from tests.support.outside import openssl

ALIAS = der.value(0x82, b"tsa.example")
DAY = timedelta(days=1)


@pytest.fixture(scope="module")
def authority(world):
    """It has a second name."""
    usual, now = world.ca.time_stamper(), datetime.now(UTC)
    extensions = [
        *x509.usages(["digital_signature"], ["time_stamping"]),
        x509.extension("2.5.29.17", der.sequence(ALIAS)),
    ]
    subject, validity = usual.certificate.subject.der, (now - DAY, now + DAY)
    certificate = x509.write_certificate(subject, usual.key, world.ca.issuing, validity, extensions)
    return KeySigner(usual.key, certificate, usual.chain)


def judged(world, signed, token):
    stamped = with_unsigned(signed, encode_attribute(oids.SIGNATURE_TIME_STAMP, token))
    return world.offline(revocation=False).verify(stamped).signatures[0]


@pytest.mark.parametrize("name", ["subject", "alias", "other subject", "other alias"])
def test_the_tsa_field_must_name_the_signer_as_openssl_demands(world, authority, tmp_path, name):
    general_name = {
        "subject": der.tagged(4, authority.certificate.subject.der),
        "alias": ALIAS,
        "other subject": der.tagged(4, world.signer.certificate.subject.der),
        "other alias": der.value(0x82, b"other.example"),
    }[name]
    value = first_signer(signed := world.sign()).signature
    token = token_over(value, authority, der.tagged(0, general_name))
    (stamp,) = judged(world, signed, token).timestamps
    expected = ("invalid", {"signer_mismatch"}) if "other" in name else ("valid", set())
    assert (stamp.verdict, outcomes(stamp, "failed")) == expected
    (tmp_path / "token").write_bytes(token)
    (tmp_path / "value").write_bytes(value)
    files = "-in", tmp_path / "token", "-data", tmp_path / "value", "-CAfile", world.ca.root_path
    assert bool(openssl("ts", "-verify", "-token_in", *files, check=False).returncode) == ("other" in name)


def extensions(critical):
    return der.tagged(1, x509.extension("2.999.5", der.NULL, critical=critical))


@pytest.mark.parametrize(
    ("optional", "verdict"),
    [
        ([der.sequence(), der.TRUE, der.integer(2**159), extensions(False)], "valid"),
        ([der.sequence(der.integer(2**31 - 1))], "valid"),
        ([extensions(True)], "indeterminate"),
        ([der.sequence(der.integer(-1))], "invalid"),
        ([der.sequence(der.integer(2**80))], "invalid"),
        ([der.sequence(der.value(0x82, b"\x01"))], "invalid"),
        ([der.sequence(der.integer(3600)), der.sequence()], "invalid"),
        ([der.integer(1), der.sequence()], "invalid"),
        ([der.NULL], "invalid"),
    ],
)
def test_every_optional_field_is_read(world, authority, optional, verdict):
    signed = world.sign()
    found = judged(world, signed, token_over(first_signer(signed).signature, authority, *optional))
    assert (found.verdict, found.time_source) == (verdict, "timestamp" if verdict == "valid" else "claimed")


def test_the_time_is_a_generalized_time(world, authority):
    signed = world.sign()
    token = token_over(first_signer(signed).signature, authority, time=der.time)
    assert outcomes(judged(world, signed, token).timestamps[0], "failed") == {"malformed_timestamp"}


def ask(answer):
    with LoopbackServer() as server:
        url = server.mount("tsa", lambda request: Response(200, answer(request.body), "x/y"))
        return TimeStamper(url).stamp(SHA256, bytes(32))


@pytest.mark.parametrize(
    ("code", "bits", "message"),
    [
        (2, "0780", "digest algorithm"),
        (2, "010002", "time source"),
        (0, "0640", "failure 1"),
        (6, "", "no reason"),
    ],
)
def test_a_failure_is_named_and_no_token_beside_it_is_taken(world, code, bits, message):
    def answer(query):
        token = ber.parse(tsa.stamp(world.ca.time_stamper(), query, datetime.now(UTC))).children[1].raw
        failure = der.value(ber.BIT_STRING, bytes.fromhex(bits)) if bits else b""
        return der.sequence(der.sequence(der.integer(code), failure), token)

    with pytest.raises(ServiceError, match=message):
        ask(answer)


def test_a_token_that_would_void_the_signature_is_not_taken(world, authority):
    now = datetime.now(UTC)
    assert ask(lambda query: tsa.stamp(authority, query, now))
    with pytest.raises(ServiceError, match="not one for time stamps"):
        ask(lambda query: tsa.stamp(world.signer, query, now))
    with pytest.raises(ServiceError, match="not in force"):
        ask(lambda query: tsa.stamp(authority, query, now + 2 * DAY))
