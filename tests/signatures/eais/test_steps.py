"""Each numbered step of section 10 can fail by itself, even under a sound signature value."""

from datetime import UTC, datetime, timedelta

import pytest
from lxml import etree

import gateway
from gateway.signatures.cms.writing import sign_data
from tests.support.gost import DSIG
from tests.support.messages import CARGO, PACKAGINGS, POWER, reasons, value_of, with_value
from tests.support.sandbox import declarant
from transforms import eais_transform

EAIS = b'<Transform Algorithm="urn:xml-dsig:transformation:v1.1"/>'
XPATH = b'<Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116"/>'
METHOD = b"urn:ietf:params:xml:ns:cpxmlsec:algorithms:gostr34102012-gostr34112012-256"


def signed_again(document, signer, when=None, **options):
    octets = eais_transform(etree.fromstring(document).find(f".//{DSIG}SignedInfo"))
    return with_value(document, sign_data(octets, signer, now=when or datetime.now(UTC), **options))


@pytest.mark.parametrize(
    ("packaging", "old", "new", "reason", "step"),
    [
        ("enveloping", b"<SignedInfo>", b'<SignedInfo Id="a">', "schema_violation", "1.2"),
        ("enveloping", b'"InputData"><', b'"InputData">text<', "schema_violation", "1.2"),
        ("enveloping", b"InputData", b"KeyInfo", "schema_violation", "1.2"),
        ("enveloped", b"</KeyInfo>", b"</KeyInfo><Extra/>", "schema_violation", "1.3"),
        ("enveloped", b"</KeyInfo>", b'</KeyInfo><Object Id="o">x</Object>', "schema_violation", "1.3"),
        ("enveloping", b'"#KeyInfo"', b'"#Other"', "wrong_reference", "2.1"),
        ("enveloped", b'URI=""', b'URI="#Cargo"', "wrong_reference", "2.2"),
        ("enveloping", b'"#InputData"', b'""', "wrong_reference", "2.3"),
        (
            "enveloping",
            b'KeyInfo"><Transforms>' + EAIS,
            b'KeyInfo"><Transforms>' + XPATH,
            "wrong_transform",
            "2.4",
        ),
        ("enveloped", b"not(ancestor-or-self::dsig:Signature)", b"false()", "wrong_transform", "2.5"),
        ("enveloped", b'xmlns:dsig="http', b'xmlns:dsig="urn:http', "wrong_transform", "2.5"),
        ("enveloped", b"</Transform>", b"</Transform>" + EAIS, "wrong_transform", "2.6"),
        ("part", b"</Transform>" + EAIS, b"</Transform>", "wrong_transform", "2.7"),
        (
            "enveloping",
            b'InputData"><Transforms>',
            b'InputData"><Transforms>' + XPATH,
            "wrong_transform",
            "2.8",
        ),
        ("enveloping", b"</X509Certificate>", b"\n</X509Certificate>", "key_info_digest_mismatch", "3.1"),
        ("enveloping", b"12.50", b"12.5", "content_digest_mismatch", "3.2"),
        ("enveloped", b"12.50", b"12.5", "content_digest_mismatch", "3.3"),
        ("part", b"/g:Goods<", b"/g:Other<", "part_not_found", "3.3.2"),
        ("enveloping", b"<X509Certificate>MII", b"<X509Certificate>AAA", "malformed_certificate", "3.4.3"),
        ("enveloping", METHOD, METHOD.replace(b"256", b"512"), "algorithm_mismatch", "4.4"),
    ],
)
def test_the_step_fails_with_its_reason_and_clause(signer, verifier, packaging, old, new, reason, step):
    signed = gateway.sign(CARGO, signer, **PACKAGINGS[packaging])
    assert old in signed
    report = verifier.verify(signed_again(signed.replace(old, new), signer))
    assert report.verdict == "invalid"
    assert (reason, f"EAIS 10.{step}") in [(check.reason, check.clause) for check in report.problems()]


@pytest.mark.parametrize(
    ("packaging", "old", "new"),
    [
        ("enveloping", METHOD, b"http://www.w3.org/2001/04/xmldsig-more#gostr34102012-gostr34112012"),
        ("enveloping", b"</DigestValue>", b"\n</DigestValue>"),
        ("enveloping", b"</SignatureValue>", b"\r\n </SignatureValue>"),
        ("enveloped", b' xmlns:dsig="http://www.w3.org/2000/09/xmldsig#"', b""),
    ],
)
def test_what_is_tolerated_on_reading(signer, verifier, packaging, old, new):
    signed = signed_again(gateway.sign(CARGO, signer, **PACKAGINGS[packaging]).replace(old, new), signer)
    assert verifier.verify(signed).verdict == "valid"


def test_verification_goes_on_after_a_failure(signer):
    signed = gateway.sign(CARGO, signer, **POWER)
    damaged = (
        signed.replace(b"12.50", b"1").replace(b"9900000000<", b"9900000001<").replace(b"#KeyInfo", b"#K")
    )
    assert reasons(gateway.Verifier().verify(damaged)) >= {
        "wrong_reference",
        "key_info_digest_mismatch",
        "content_digest_mismatch",
        "message_digest_mismatch",
        "no_trust_anchor",
    }


def test_a_comment_cannot_cut_a_signed_value_short(signer, verifier):
    signed = gateway.sign(CARGO, signer, mcd_id=POWER["mcd_id"], inn_principal="990000000041")
    (signature,) = verifier.verify(signed.replace(b"990000000041", b"9900000000<!---->41")).signatures
    assert (signature.intact, signature.power_of_attorney.inn_principal) == (True, "990000000041")


def test_content_is_handed_back_only_when_intact(signer, verifier):
    report = verifier.verify(gateway.sign(CARGO, signer).replace(b"12.50", b"0.01"))
    assert report.signatures[0].covered[0].content is None


def test_a_bare_signature_is_named(signer, verifier):
    signed = gateway.sign(CARGO, signer)
    (problem,) = verifier.verify(with_value(signed, value_of(signed)[-64:])).problems()
    assert "bare GOST signature" in problem.message


def test_wrapped_text_is_named_as_the_likely_cause(signer, verifier):
    (problem,) = verifier.verify(gateway.sign(CARGO, signer).replace(b">12.50<", b">\n  12.50\n<")).problems()
    assert "re-indented" in problem.message


def test_a_cms_that_carries_other_content_is_refused(signer, verifier):
    cms = sign_data(b"other", signer, now=datetime.now(UTC), attached=True)
    assert reasons(verifier.verify(with_value(gateway.sign(CARGO, signer), cms))) == {"malformed_cms"}


def test_a_second_certificate_for_the_same_key_cannot_be_swapped_in(ca, signer, verifier):
    twin = declarant(ca, "Someone Else", key=signer.key)
    assert reasons(verifier.verify(signed_again(gateway.sign(CARGO, twin), signer))) == {"signer_mismatch"}


def test_a_signing_time_in_the_future_is_not_believed(signer, verifier):
    signed = signed_again(gateway.sign(CARGO, signer), signer, datetime.now(UTC) + timedelta(days=2))
    assert reasons(verifier.verify(signed)) == {"time_in_future"}


def test_a_document_without_a_signature_is_invalid(verifier):
    report = verifier.verify(CARGO)
    assert (report.verdict, reasons(report)) == ("invalid", {"no_signature"})
