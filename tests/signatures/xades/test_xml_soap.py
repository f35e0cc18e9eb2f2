"""WS-Security and SMEV, in messages that xmlsec1 signs."""

import hashlib

import pytest

from gateway.crypto import der
from gateway.pki.objects.armor import armor
from tests.support.changes import assert_no_change_holds
from tests.support.xades import EXCLUSIVE, b64, reasons, reference, swapped, template

OASIS = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-"
PROFILE = OASIS + "x509-token-profile-1.0#"
POINTER = '<wsse:Reference URI="#token"/>'
BODY = "<Total>100</Total>"


def token(data, kind="X509v3", name="BinarySecurityToken", label='wsu:Id="token"'):
    return f'<wsse:{name} {label} ValueType="{PROFILE}{kind}">{b64(data)}</wsse:{name}>'


def message(desk, header, pointer=POINTER):
    signature = template(reference("#body", EXCLUSIVE)).replace(
        "<ds:X509Data/>", f"<wsse:SecurityTokenReference>{pointer}</wsse:SecurityTokenReference>"
    )
    signed = desk.xmlsec_signed(
        f'<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" '
        f'xmlns:wsse="{OASIS}wssecurity-secext-1.0.xsd" xmlns:wsu="{OASIS}wssecurity-utility-1.0.xsd">'
        f"<s:Header><wsse:Security>{header}{signature}</wsse:Security></s:Header>"
        f'<s:Body Id="body">{BODY}</s:Body></s:Envelope>'
    )
    assert b"X509Certificate" not in signed
    return signed


def test_every_place_of_the_certificate(desk):
    own, ca = desk.signer.certificate.der, desk.signer.chain[0].der
    bundle = der.sequence(
        der.integer(1), der.set_of([]), der.sequence(), der.tagged(0, ca, own), der.set_of([])
    )
    for header, pointer in (
        (token(own), POINTER),
        (token(der.sequence(ca, own), "X509PKIPathv1"), POINTER),
        (token(der.sequence(der.oid("1.2.840.113549.1.7.2"), der.tagged(0, bundle)), "PKCS7"), POINTER),
        ("", f"<wsse:Embedded>{token(own)}</wsse:Embedded>"),
        ("", token(own, name="KeyIdentifier")),
    ):
        report = desk.verify(message(desk, header, pointer))
        assert report.verdict == "valid", pointer
        assert report.signatures[0].signer == desk.signer.certificate.summary
        assert reasons(report, "warning") == {"not_advanced", "partial_coverage"}


def test_a_certificate_that_is_only_named(desk):
    own = desk.signer.certificate
    for value, kind in (
        (own.key_identifier, "X509SubjectKeyIdentifier"),
        (hashlib.sha1(own.der).digest(), "ThumbprintSHA1"),
    ):
        signed = message(desk, "", token(value, kind, "KeyIdentifier"))
        assert "signer_certificate_missing" in reasons(desk.verify(signed))
        verifier = desk.verifier(certs=[own.der, desk.signer.chain[0].der])
        assert verifier.verify(signed).verdict == "valid"
        assert "bad_signature_value" in reasons(
            verifier.verify(swapped(signed, 'URI="#body"', 'URI="#body" Id="a"'))
        )


def test_no_change_to_the_body_or_the_token_holds(desk):
    own = desk.signer.certificate.der
    assert_no_change_holds(desk.verifier(), message(desk, token(own)), BODY.encode(), b64(own)[:-8].encode())


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('URI="#token"', 'URI="#absent"', "target_not_found"),
        ('URI="#token"', 'URI="#body"', "signer_certificate_missing"),
        ('URI="#token"', 'URI="token.cer"', "signer_certificate_missing"),
        ("<wsse:Security>", "<wsse:Security>" + token(b"other"), "duplicate_id"),
        ("#X509v3", "#X509PKIPathv1", "malformed_certificate"),
        (POINTER, POINTER + "<Total>999</Total>", "unsigned_content"),
    ],
)
def test_faults(desk, old, new, reason):
    assert reason in reasons(
        desk.verify(swapped(message(desk, token(desk.signer.certificate.der)), old, new))
    )


def test_the_transform_of_smev_is_named(desk):
    signed = message(desk, token(desk.signer.certificate.der))
    step = '<ds:Transform Algorithm="urn://smev-gov-ru/xmldsig/transform"/></ds:Transforms>'
    checks = desk.verify(swapped(signed, "</ds:Transforms>", step)).signatures[0].checks
    (check,) = (each for each in checks if each.reason == "unsupported_transform")
    assert check.status == "indeterminate"
    assert "SMEV" in check.message


def test_a_bundle_is_one_value_and_no_armored_text(desk):
    hidden = der.octets(armor("CERTIFICATE", desk.signer.certificate.der))
    report = desk.verify(message(desk, token(hidden, "PKCS7")))
    assert report.verdict == "invalid"
    assert "malformed_certificate" in reasons(report, "failed")
