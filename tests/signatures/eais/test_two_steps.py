import pytest

import gateway
from tests.support.command import eais
from tests.support.gost import openssl_accepts, openssl_cms
from tests.support.messages import CARGO, FORGED, PACKAGINGS, container, reasons, with_value
from tests.support.sandbox import declarant, signer_files, trust_arguments


@pytest.fixture
def files(signer, tmp_path):
    return signer_files(signer, tmp_path)


@pytest.mark.parametrize("packaging", PACKAGINGS)
@pytest.mark.parametrize(
    "style", [(), ("-cades", "-nocerts"), ("-stream", "-nodetach"), ("-outform", "PEM"), ("-keyid",)], ids=str
)
def test_a_cms_from_openssl_completes_the_draft(files, verifier, packaging, style, tmp_path):
    prepared = gateway.prepare(CARGO, files[1], **PACKAGINGS[packaging])
    signed = gateway.complete(prepared.draft, openssl_cms(prepared.octets, *files, *style))
    assert verifier.verify(signed).verdict == "valid"
    openssl_accepts(signed, tmp_path)


def test_the_verifier_reads_ber_with_certificates(files, verifier):
    prepared = gateway.prepare(CARGO, files[1])
    streamed = openssl_cms(prepared.octets, *files, "-stream", "-nodetach")
    assert streamed.startswith(b"\x30\x80")
    assert verifier.verify(with_value(prepared.draft, streamed)).verdict == "valid"


def test_a_draft_among_other_signatures(files, signer, verifier):
    for document, options in (
        (container(gateway.sign(CARGO, signer)), {}),
        (gateway.sign(CARGO, signer, packaging="enveloped"), {"packaging": "enveloped"}),
    ):
        prepared = gateway.prepare(document, files[1], **options)
        report = verifier.verify(gateway.complete(prepared.draft, openssl_cms(prepared.octets, *files)))
        assert [each.verdict for each in report.signatures] == ["valid", "valid"]


def test_a_draft_is_not_a_signed_document(files, verifier):
    assert verifier.verify(gateway.prepare(CARGO, files[1]).draft).verdict == "invalid"


def test_whatever_does_not_belong_together_is_refused(ca, files, verifier, tmp_path):
    prepared = gateway.prepare(CARGO, files[1])
    good, timeless = openssl_cms(prepared.octets, *files), openssl_cms(prepared.octets, *files, "-noattr")
    stranger = signer_files(declarant(ca), tmp_path, "stranger")
    for draft, cms, cause in (
        (prepared.draft, openssl_cms(FORGED, *files), "other octets"),
        (prepared.draft, openssl_cms(prepared.octets, *stranger), "another certificate"),
        (prepared.draft, timeless, "signingTime"),
        (prepared.draft, b"hello", "not a CMS"),
        (prepared.draft.replace(b"12.50", b"0.01"), good, "changed after it was prepared"),
        (CARGO, good, "has 0"),
    ):
        with pytest.raises(gateway.GatewayError, match=cause):
            gateway.complete(draft, cms)
    assert reasons(verifier.verify(with_value(prepared.draft, timeless))) == {"signing_time_missing"}


def test_through_the_commands(ca, files, tmp_path):
    (tmp_path / "cargo.xml").write_bytes(CARGO)
    eais("prepare", "cargo.xml", "--cert", files[1], "--draft", "draft.xml", "-o", "octets", cwd=tmp_path)
    (tmp_path / "octets.sig").write_bytes(openssl_cms((tmp_path / "octets").read_bytes(), *files))
    eais("complete", "draft.xml", "--cms", "octets.sig", "-o", "signed.xml", cwd=tmp_path)
    assert "signed.xml: VALID" in eais("verify", "signed.xml", *trust_arguments(ca), cwd=tmp_path).stdout
