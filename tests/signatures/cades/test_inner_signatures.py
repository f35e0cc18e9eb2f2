"""Signed content that is itself signed, in every pair of formats, and content that is empty."""

import base64
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway import limits, signing
from gateway.pki.objects.armor import armor
from gateway.verifier import Requirements, Verifier
from tests.support.cades import edited
from tests.support.messages import CARGO, compressed, envelope
from tests.support.outside import openssl
from tests.support.sandbox import make_ca, trust_options

BROKEN, UNCHECKED = "inner_signature_broken", "inner_signature_unchecked"


def inner_file(kind, signer, *, broken=False):
    format, _, form = kind.partition(" ")
    signed = signing.sign(
        CARGO, signer, format=format, packaging=form if form == "enveloped" else "enveloping"
    )
    signed = signed.replace(b"12.50", b"12.51") if broken else signed
    return {
        "pem": lambda: armor("CMS", signed),
        "base64": lambda: base64.encodebytes(signed),
        "utf-16": lambda: signed.decode().partition("?>")[2].strip().encode("utf-16"),
        "compressed": lambda: envelope(compressed(signed)),
    }.get(form, lambda: signed)()


def outcome(world, content, outer="cades enveloping", **options):
    """The verdict, and the status and reason of each check on the inner signatures."""
    format, packaging = outer.split()
    how = {"text": True} if packaging == "text" else {"packaging": packaging}
    if outer == "xades enveloping":
        how["options"] = signing.AdvancedOptions(mime_type="application/octet-stream")
    signed = signing.sign(content, world.signer, format=format, **how)
    given = content if packaging == "detached" else None
    report = Verifier(**trust_options(world.ca)).verify(signed, content=given, **options)
    return report.verdict, [each.reason or each.status for each in report.checks]


OCTETS = ["cades enveloping", "cades detached", "xades enveloping", "xades detached"]
TEXTS = ["cades pem", "cades base64", "eais", "eais enveloped", "eais base64", "eais compressed", "xades"]
PAIRS = [(outer, inner) for outer in OCTETS for inner in ("cades", "eais utf-16", *TEXTS)]


@pytest.mark.parametrize(("outer", "inner"), PAIRS + [("eais text", each) for each in TEXTS])
def test_a_broken_inner_signature_makes_the_file_invalid(world, outer, inner):
    assert outcome(world, inner_file(inner, world.signer), outer) == ("valid", ["passed"])
    assert outcome(world, inner_file(inner, world.signer, broken=True), outer) == ("invalid", [BROKEN])


def test_an_inner_signature_by_openssl(world, tmp_path):
    key, certificate, content = (tmp_path / name for name in ("key.pem", "cert.pem", "content"))
    content.write_bytes(CARGO)
    subject = ("-subj", "/CN=Test Stranger", "-nodes", "-keyout", key, "-out", certificate)
    openssl("req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", *subject)
    form = ("-binary", "-nodetach", "-stream", "-outform", "DER", "-out", tmp_path / "inner")
    openssl("cms", "-sign", "-in", content, "-signer", certificate, "-inkey", key, *form)
    inner = (tmp_path / "inner").read_bytes()
    assert outcome(world, inner) == ("valid", ["inner_signer_not_trusted"])
    assert outcome(world, inner.replace(b"12.50", b"12.51")) == ("invalid", [BROKEN])


@pytest.mark.parametrize("inner", ["cades", "eais", "xades"])
def test_an_unknown_inner_signer_only_warns(world, tmp_path, inner):
    stranger = make_ca(tmp_path).issue("Test Stranger")
    assert outcome(world, inner_file(inner, stranger)) == ("valid", ["inner_signer_not_trusted"])


def test_demands_are_for_the_outer_signer(world):
    requirements = Requirements(profile="B-B")
    assert outcome(world, inner_file("eais", world.signer), requirements=requirements) == (
        "valid",
        ["passed"],
    )


def test_what_cannot_be_checked(world):
    detached = signing.sign(CARGO, world.signer, format="cades", packaging="detached")
    assert outcome(world, detached) == ("valid", [UNCHECKED])
    for kind in ("cades", "eais"):
        assert outcome(world, inner_file(kind, world.signer)[:-20]) == ("indeterminate", [UNCHECKED])


def test_content_without_a_signature_is_left_alone(world):
    certificates = edited(inner_file("cades", world.signer), signers=())
    others = (b"<!DOCTYPE html><p>Signature", b"PASSED", b"0", world.signer.certificate.der)
    quoted = b'{"Sign": "%b"}' % inner_file("cades pem", world.signer, broken=True).replace(b"\n", b"")
    for content in (CARGO, certificates, quoted, *others):
        assert outcome(world, content) == ("valid", [])


def test_the_depth_is_bounded(world):
    content = inner_file("eais", world.signer, broken=True)
    for _ in range(limits.SIGNATURE_NESTING - 2):
        content = signing.sign(content, world.signer, format="cades")
    verdict, checks = outcome(world, content)
    assert (verdict, checks[-1]) == ("invalid", BROKEN)
    verdict, checks = outcome(world, signing.sign(content, world.signer, format="cades"))
    assert (verdict, checks[-1]) == ("indeterminate", UNCHECKED)


@pytest.mark.parametrize("limit", ["INNER_FILES", "SIGNATURES"])
def test_the_number_is_bounded(world, monkeypatch, limit):
    content = signing.sign(inner_file("cades", world.signer), world.signer, format="cades")
    monkeypatch.setattr(limits, limit, 1)
    assert outcome(world, content) == ("indeterminate", ["passed", UNCHECKED])


@pytest.mark.parametrize(
    ("source", "verdict"), [("file", "invalid"), ("pipe", "invalid"), ("long", "indeterminate")]
)
def test_streamed_content(world, tmp_path, monkeypatch, source, verdict):
    content, path = inner_file("eais", world.signer, broken=True), tmp_path / "content"
    signed = signing.sign(content, world.signer, format="cades", packaging="detached")
    if source == "long":
        monkeypatch.setattr(limits, "PIPE_KEPT_BYTES", 100)
    with ThreadPoolExecutor(1) as writer:
        if source == "file":
            path.write_bytes(content)
        else:
            os.mkfifo(path)
            writer.submit(path.write_bytes, content)
        assert world.verify(signed, content=path).verdict == verdict


@pytest.mark.parametrize("content", [b"", b" \n", b"1"])
@pytest.mark.parametrize("how", [{"text": True}, {"format": "cades"}, {"format": "xades"}])
def test_empty_content_earns_a_warning(world, monkeypatch, how, content):
    if "text" in how and not content:  # which we refuse to sign, and other programs do not
        monkeypatch.setattr("gateway.signatures.eais.template.as_text", lambda text: "")
    report = world.verify(signing.sign(content or b"?" * ("text" in how), world.signer, **how))
    assert report.verdict == "valid"
    assert ("empty_content" in {each.reason for each in report.signatures[0].checks}) == (content != b"1")


@pytest.mark.parametrize(
    "spelling",
    [
        lambda pem, _: b"Signed by the declarant\n" + pem,
        lambda pem, _: pem.replace(b"-\n", b"-\nComment: an invoice\n\n", 1),
        lambda pem, _: pem.replace(b" CMS-", b" PKCS-7-"),
        lambda pem, _: pem.decode().encode("utf-16-le"),
        lambda pem, _: b"\n" * 5000 + pem,
        lambda pem, certificate: armor("CERTIFICATE", certificate.der) + pem,
    ],
    ids=["preamble", "comment", "label", "wide", "blank lines", "certificate"],
)
def test_an_inner_cms_is_found_in_every_spelling_that_verifies_alone(world, spelling):
    sound, broken = (
        spelling(inner_file("cades pem", world.signer, broken=each), world.signer.certificate)
        for each in (False, True)
    )
    assert world.verify(sound).verdict == "valid"
    assert outcome(world, sound) == ("valid", ["passed"])
    assert outcome(world, broken) == ("invalid", [BROKEN])
