"""What a time stamp proves, and what it does not, alike in every format."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count
from unittest import mock

import pytest

import gateway
from gateway import signing
from gateway.crypto import ber, der
from gateway.keys.signer import KeySigner
from gateway.pki.objects.certificate import read_certificate
from gateway.sandbox import tsa, x509
from gateway.sandbox.authority import StubAuthority
from gateway.sandbox.examples import COMPANY_INN, MCD_ID
from gateway.sandbox.loopback import LoopbackServer, Response
from gateway.signatures.cms import oids
from gateway.signatures.cms.signed_data import read_signed_data
from gateway.signatures.cms.signer_info import encode_attribute
from tests.support import pki
from tests.support.cades import edited, first_signer, outcomes, token_over, with_unsigned
from tests.support.messages import CARGO, reasons, value_of, with_value
from tests.support.sandbox import make_ca, power, representative, trust_options

HOUR, MINUTE = timedelta(hours=1), timedelta(minutes=1)
every_format = pytest.mark.parametrize("format", ["eais", "cades", "xades"])
advanced = pytest.mark.parametrize("format", ["cades", "xades"])


@pytest.fixture
def now():
    return datetime.now(UTC).replace(microsecond=0)


@pytest.fixture
def ca(tmp_path, now):
    return make_ca(tmp_path, now=now - 2 * HOUR)


@pytest.fixture(scope="module")
def stranger(tmp_path_factory):
    return make_ca(tmp_path_factory.mktemp("stranger")).time_stamper()


@pytest.fixture(scope="module")
def service():
    """The address at which an authority stamps with a fixed time."""
    names = map(str, count())
    with LoopbackServer() as server:
        yield lambda authority, time: server.mount(
            next(names), lambda request: Response(200, tsa.stamp(authority, request.body, time), "x/y")
        )


def sign_at(time, signer, **options):
    with mock.patch.object(signing, "datetime", mock.Mock(now=lambda zone: time)):
        return gateway.sign(CARGO, signer, force=True, **options)


def verified(ca, signed, profile=None, **options):
    verifier = gateway.Verifier(**{**trust_options(ca), **options})
    return verifier.verify(signed, requirements=gateway.Requirements(profile=profile)).signatures[0]


@every_format
def test_a_revoked_signer_cannot_stamp_its_way_back(ca, service, now, format):
    signer = ca.issue("Dismissed", extended_key_usage=["email_protection", "time_stamping"])
    ca.revoke(signer.certificate, when=now - HOUR, reason="affiliation_changed")
    url = service(signer, now - 2 * HOUR)
    honest, backdated = (
        verified(ca, sign_at(time, signer, format=format, tsa=url)) for time in (now, now - 2 * HOUR)
    )
    assert (honest.verdict, reasons(honest)) == ("invalid", {"revoked"})
    assert (backdated.verdict, reasons(backdated)) == ("indeterminate", {"revoked_after_claimed_time"})
    assert outcomes(honest.timestamps[0], "failed") == {"loose_timestamping_usage"}


@every_format
def test_an_authority_with_other_usages_counts_only_as_an_anchor(ca, service, now, format):
    authority = ca.issue("Busy Authority", extended_key_usage=["client_auth", "time_stamping"])
    signed = sign_at(now, ca.issue("Signer"), format=format, tsa=service(authority, now))
    assert verified(ca, signed).time_source == "claimed"
    assert verified(ca, signed, trust=[ca.root_path, authority.certificate.der]).time_source == "timestamp"


@every_format
@pytest.mark.parametrize("fault", ["unknown", "compromised", "ahead"])
def test_a_stamp_that_proves_nothing_is_set_aside(ca, service, stranger, now, format, fault):
    authority = stranger if fault == "unknown" else ca.time_stamper()
    url = service(authority, now + HOUR if fault == "ahead" else now)
    signed = sign_at(now, ca.issue("Signer"), format=format, tsa=url)
    if fault == "compromised":
        ca.revoke(authority.certificate, reason="key_compromise")
    found = verified(ca, signed)
    assert (found.verdict, found.time_source) == ("valid", "claimed")
    assert "timestamp_set_aside" in outcomes(found, "warning")
    if format != "eais":
        assert (found.level, verified(ca, signed, "B-B").verdict) == ("B", "valid")
        demanding = verified(ca, signed, "B-T")
        assert (demanding.verdict, reasons(demanding)) == ("invalid", {"profile_not_met"})
        with pytest.raises(gateway.RejectedError, match="cannot be taken to level LT"):
            gateway.extend(signed, level="LT", verifier=gateway.Verifier(**trust_options(ca)))


def test_a_token_without_its_certificate_is_set_aside(ca, stranger):
    signed = gateway.sign(CARGO, ca.issue("Signer"), format="cades")
    token = edited(token_over(first_signer(signed).signature, stranger), certificates=())
    found = verified(ca, with_unsigned(signed, encode_attribute(oids.SIGNATURE_TIME_STAMP, token)))
    assert found.verdict == "valid"
    assert "timestamp_set_aside" in outcomes(found, "warning")


@advanced
def test_a_strangers_content_stamp_does_not_move_the_time(ca, service, stranger, now, format):
    options = gateway.AdvancedOptions(content_timestamp=True)
    url = service(stranger, now)
    signed = sign_at(now - HOUR, ca.issue("Signer"), format=format, level="B", tsa=url, options=options)
    found = verified(ca, signed)
    assert (found.verdict, found.judged_at) == ("valid", now - HOUR)


@advanced
def test_a_strangers_archive_stamp_earns_no_level(ca, service, stranger, now, format):
    wider = {**trust_options(ca), "trust": [ca.root_path, stranger.certificate.der]}
    options = {"verifier": gateway.Verifier(**wider)}
    url = service(ca.time_stamper(), now)
    kept = sign_at(now, ca.issue("Signer"), format=format, level="LT", tsa=url, **options)
    archived = gateway.extend(kept, level="LTA", tsa=service(stranger, now), **options)
    assert verified(ca, archived, "B-LTA", **wider).verdict == "valid"
    found = verified(ca, archived, "B-LT")
    assert (found.verdict, found.level) == ("valid", "LT")
    assert reasons(verified(ca, archived, "B-LTA")) == {"profile_not_met"}


@every_format
@pytest.mark.parametrize(
    ("claim", "start", "revoked", "expected"),
    [
        (-60, -30, None, {"certificate_not_yet_valid"}),
        (-20, -30, None, set()),
        (30, -30, 10, {"revoked"}),
        (30, -30, 40, set()),
        (4, -30, 2, set()),  # a clock that is a little ahead
    ],
)
def test_it_must_hold_at_the_signed_time_too(ca, service, now, format, claim, start, revoked, expected):
    """In minutes from the stamp."""
    stamped = now - HOUR
    signer = ca.issue("Signer", not_before=stamped + start * MINUTE)
    signed = sign_at(stamped + claim * MINUTE, signer, format=format, tsa=service(ca.time_stamper(), stamped))
    if revoked:
        ca.revoke(signer.certificate, when=stamped + revoked * MINUTE)
    found = verified(ca, signed)
    assert (found.verdict, reasons(found)) == ("invalid" if expected else "valid", expected)
    assert found.judged_at == stamped


def test_a_path_must_be_known_good_at_the_signed_time_too(ca, service, now, tmp_path_factory):
    """The cross-certificate came after the signing, and nothing clears the CA's own certificate."""
    other = make_ca(tmp_path_factory.mktemp("other"), now=now - 2 * HOUR)
    subject, span = ca.issuing.certificate.subject.der, (now - 30 * MINUTE, now + HOUR)
    cross = x509.write_certificate(
        subject, ca.issuing.key, other.signer_of("root"), span, [x509.ca_constraints(0)]
    )
    options = {
        "trust": [ca.root_path, other.root_path],
        "certs": [each.der for each in (ca.issuing.certificate, other.issuing.certificate, cross)],
        "crls": [ca.crl("ca"), *other.crl_paths],
    }
    for claim, expected in ((45, {"revocation_unknown"}), (15, set())):
        signed = sign_at(now - claim * MINUTE, ca.issue("Signer"), tsa=service(other.time_stamper(), now))
        assert reasons(verified(ca, signed, **options)) == expected


def test_a_suspension_at_the_signed_time_counts_though_it_ended_before_the_stamp(ca, service, now):
    signer, stamper = ca.issue("Signer"), ca.time_stamper()
    released = ca.crl("ca", now=now - 30 * MINUTE)
    ca.revoke(signer.certificate, when=now - HOUR, reason="certificate_hold", now=now - HOUR)
    crls = [*ca.crl_paths, released]
    for claim, expected in ((45, {"revoked"}), (15, set())):
        signed = sign_at(now - claim * MINUTE, signer, tsa=service(stamper, now))
        assert reasons(verified(ca, signed, crls=crls)) == expected


@pytest.mark.parametrize(("claim", "expected"), [(60, {"power_not_yet_in_force"}), (15, set())])
def test_the_power_of_attorney_must_hold_at_the_signed_time_too(ca, service, now, claim, expected):
    named = {"mcd_id": MCD_ID, "inn_principal": COMPANY_INN, "tsa": service(ca.time_stamper(), now)}
    signed = sign_at(now - claim * MINUTE, representative(ca), **named)
    authority = StubAuthority([power(valid_from=now - 30 * MINUTE)])
    assert reasons(verified(ca, signed, authority=authority)) == expected


@every_format
@pytest.mark.parametrize(("age", "is_warned"), [(60, True), (2, False), (-2, False)])
def test_revocation_data_from_before_the_signing_warns(ca, now, format, age, is_warned):
    crls = [ca.crl_paths[0], ca.crl("ca", now=now - age * MINUTE)]
    found = verified(ca, sign_at(now, ca.issue("Signer"), format=format), crls=crls)
    assert found.verdict == "valid"
    assert ("revocation_predates_signing" in outcomes(found, "warning")) is is_warned


@every_format
def test_a_version_1_certificate_warns(ca, format):
    usual = ca.issue("Signer")
    fields = ber.parse(usual.certificate.der).children[0].children[1:7]
    old = read_certificate(x509.signed(der.sequence(*(each.raw for each in fields)), ca.issuing.key))
    for signer in (usual, KeySigner(usual.key, old)):
        found = verified(ca, gateway.sign(CARGO, signer, format=format))
        assert found.verdict == "valid"
        assert ("version_1_certificate" in outcomes(found, "warning")) is (signer is not usual)


@every_format
@pytest.mark.parametrize("usages", [["server_auth", "client_auth"], ["code_signing"]])
def test_a_certificate_for_a_server_or_for_code_signs_no_documents(ca, format, usages):
    signer = ca.issue("Server", extended_key_usage=usages)
    with pytest.raises(gateway.CredentialError, match="not meant for signing"):
        gateway.sign(CARGO, signer, format=format)
    found = verified(ca, gateway.sign(CARGO, signer, format=format, force=True))
    assert (found.verdict, reasons(found)) == ("invalid", {"wrong_key_usage"})


@pytest.mark.parametrize("place", ["signer", "token"])
def test_revocation_values_count_in_an_eais_signature(ca, stranger, now, place):
    signer, clean = ca.issue("Signer"), [each.read_bytes() for each in ca.crl_paths]
    signed = gateway.sign(CARGO, signer)
    ca.revoke(signer.certificate, when=now - HOUR)

    def carrying(*values):
        cms = read_signed_data(value_of(signed))
        attribute = encode_attribute(oids.REVOCATION_VALUES, *values)
        if place == "token":
            token = with_unsigned(token_over(cms.signers[0].signature, stranger), attribute)
            attribute = encode_attribute(oids.SIGNATURE_TIME_STAMP, token)
        cms = replace(cms, signers=(cms.signers[0].with_unsigned(attribute),))
        return verified(ca, with_value(signed, cms.encode()), crls=clean)

    def listing(*crls):
        return der.sequence(der.tagged(0, der.sequence(*crls)))

    junk = der.value(ber.SEQUENCE, b"\xff")
    assert reasons(carrying(der.NULL, listing(junk, ca.crl("ca")))) == {"revoked"}
    assert carrying(der.NULL, junk, listing(junk, pki.new_root().crl(1, 2))).verdict == "valid"
    with pytest.raises(gateway.InputError, match="limit of 100"):
        carrying(listing(*[junk] * 101))


@pytest.mark.parametrize(("format", "status"), [("eais", "warning"), ("cades", "failed")])
def test_damaged_values_are_named_and_hide_no_revocation_beside_them(ca, now, format, status):
    signer, clean = ca.issue("Signer"), [each.read_bytes() for each in ca.crl_paths]
    signed = gateway.sign(CARGO, signer, format=format)
    ca.revoke(signer.certificate, when=now - HOUR)

    def carrying(oid, value):
        cms = with_unsigned(value_of(signed) if format == "eais" else signed, encode_attribute(oid, value))
        return verified(ca, with_value(signed, cms) if format == "eais" else cms, crls=clean)

    for oid in (oids.CERTIFICATE_VALUES, oids.REVOCATION_VALUES):
        assert "malformed_attribute" in outcomes(carrying(oid, der.NULL), status)
    unreadable = carrying(oids.CERTIFICATE_VALUES, der.sequence(der.NULL))
    assert unreadable.verdict == "valid" and "malformed_certificate" in outcomes(unreadable, "warning")
    listing = der.tagged(0, der.sequence(der.NULL, ca.crl("ca")))
    assert "revoked" in reasons(carrying(oids.REVOCATION_VALUES, der.sequence(der.NULL, listing)))
