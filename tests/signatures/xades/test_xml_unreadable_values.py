"""Anyone can add an unsigned certificate, so one that cannot be read spoils nothing."""

import hashlib

import pytest
from lxml import etree

from gateway.documents.reader import read_xml
from tests.support.xades import SHA256, b64, first, fragment, reasons

JUNK = b"\x30\x02\x05\x00"


@pytest.mark.parametrize("text", [b64(JUNK), "not base64!"])
def test_in_key_info(desk, text):
    root = read_xml(desk.sign())
    first(root, "X509Data").insert(0, fragment(f"<ds:X509Certificate>{text}</ds:X509Certificate>"))
    report = desk.verify(etree.tostring(root))
    assert report.verdict == "valid" and "malformed_certificate" in reasons(report, "warning")


def test_in_place_of_the_signers_it_leaves_the_signer_unknown(desk):
    root = read_xml(desk.sign())
    first(root, "X509Certificate").text = b64(JUNK)
    assert reasons(desk.verify(etree.tostring(root))) == {"signer_certificate_missing"}


def test_among_the_values_and_named_by_a_reference(desk):
    root = read_xml(desk.sign(level="T"))
    for markup in (
        "<xades:CompleteCertificateRefs><xades:CertRefs><xades:Cert><xades:CertDigest>"
        f'<ds:DigestMethod Algorithm="{SHA256}"/>'
        f"<ds:DigestValue>{b64(hashlib.sha256(JUNK).digest())}</ds:DigestValue>"
        "</xades:CertDigest></xades:Cert></xades:CertRefs></xades:CompleteCertificateRefs>",
        f"<xades:CertificateValues><xades:EncapsulatedX509Certificate>{b64(JUNK)}"
        "</xades:EncapsulatedX509Certificate></xades:CertificateValues>",
    ):
        first(root, "UnsignedSignatureProperties").append(fragment(markup))
    report = desk.verify(etree.tostring(root))
    assert report.verdict == "valid" and "malformed_certificate" in reasons(report, "warning")
