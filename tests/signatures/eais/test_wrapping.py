"""A sound signature never lends its verdict to content that it does not cover."""

import base64
import io
import zipfile

import pytest

import gateway
from gateway import limits
from tests.support.messages import (
    CARGO,
    FIRST_GOODS,
    FORGED,
    bare,
    compressed,
    container,
    envelope,
    reasons,
    signature_in,
)


def inside(document, addition, before=b"</Cargo>"):
    return document.replace(before, addition + before, 1)


ATTACKS = {
    "signed document at the end of a forged one": lambda signed: inside(FORGED, signed),
    "signed document deep in a forged one": lambda signed: inside(FORGED, signed, b"</Goods>"),
    "signature moved to a forged document": lambda signed: inside(FORGED, signature_in(signed)),
    "unknown wrapper": lambda signed: b"<Wrapper>%s%s</Wrapper>" % (FORGED, signed),
    "original in the header": lambda signed: envelope(FORGED, header=signed),
    "copy in the header": lambda signed: envelope(signed, header=signed),
    "original in the header of a compressed body": lambda signed: envelope(compressed(FORGED), header=signed),
    "forgery first in the body": lambda signed: envelope(FORGED + signed),
    "forgery last in the body": lambda signed: envelope(signed + FORGED),
    "twice in the body": lambda signed: envelope(signed + signed),
    "text in the body": lambda signed: envelope(signed + b"pay nothing"),
    "second body": lambda signed: inside(envelope(signed), b"<s:Body>%s</s:Body>" % FORGED, b"</s:Envelope>"),
    "unsigned neighbour in a container": lambda signed: container(signed, FORGED),
    "unsigned container": lambda signed: container(signed, signed),
    "second Object": lambda signed: inside(
        signed, b'<Object Id="InputData">%s</Object>' % FORGED, b"</Signature>"
    ),
    "Object ahead of the real one": lambda signed: signed.replace(
        b"</KeyInfo>", b'</KeyInfo><Object Id="InputData">%s</Object>' % FORGED
    ),
    "forgery in SignatureValue": lambda signed: inside(signed, FORGED, b"</SignatureValue>"),
    "second KeyInfo": lambda signed: signed.replace(b"</KeyInfo>", b'</KeyInfo><KeyInfo Id="KeyInfo"/>'),
    "signature doubled": lambda signed: signed.replace(signature_in(signed), signature_in(signed) * 2),
    "fake signature as a hiding place": lambda signed: inside(
        signed, b'<Signature xmlns="http://www.w3.org/2000/09/xmldsig#">%s</Signature>' % FORGED, b"</Goods>"
    ),
}


@pytest.mark.parametrize("attack", ATTACKS)
@pytest.mark.parametrize("packaging", ["enveloping", "enveloped"])
def test_never_valid(signer, verifier, attack, packaging):
    signed = bare(gateway.sign(CARGO, signer, packaging=packaging))
    forged = ATTACKS[attack](signed)
    report = verifier.verify(forged if attack != "signature doubled" else envelope(forged))
    assert report.verdict == ("indeterminate" if attack == "unsigned container" else "invalid")
    assert not any(b"0.01" in (each.content or b"") for found in report.signatures for each in found.covered)


@pytest.mark.parametrize("place", [b"<c:DocumentID>", b"<Goods><Name>"])
def test_an_enveloped_signature_must_come_last(signer, verifier, place):
    signature = signature_in(gateway.sign(CARGO, signer, packaging="enveloped"))
    assert reasons(verifier.verify(inside(CARGO, signature, place))) == {"signature_misplaced"}


@pytest.mark.parametrize("options", [{}, {"packaging": "enveloped"}, FIRST_GOODS])
def test_honest_wrappings_stay_valid(signer, verifier, options):
    signed = gateway.sign(CARGO, signer, **options)
    boxed = gateway.sign(container(signed, signed, CARGO), signer)
    for message, count in ((signed, 1), (boxed, 3), (gateway.sign(signed, signer), 2)):
        for wrapped in (message, envelope(message), envelope(compressed(message))):
            assert [each.verdict for each in verifier.verify(wrapped).signatures] == ["valid"] * count
            assert verifier.verify(wrapped).verdict == "valid"


def test_a_signed_document_slipped_under_an_enveloped_signature_is_named(signer, verifier):
    outer = gateway.sign(CARGO, signer, packaging="enveloped")
    report = verifier.verify(inside(outer, bare(gateway.sign(FORGED, signer)), b"</Goods>"))
    covered = report.signatures[1].covered[0]
    assert covered.uncovered == ("/Cargo/Goods[1]/Signature",)
    assert b"0.01" not in covered.content


def test_a_part_is_reported_where_it_really_is(signer, verifier):
    signed = gateway.sign(CARGO, signer, **{**FIRST_GOODS, "xpath": "//g:Goods"})
    moved = signed.replace(b"<Goods c:", b"<Old><Goods c:").replace(b"</Goods>", b"</Goods></Old>", 1)
    (covered,) = verifier.verify(moved).signatures[0].covered
    assert (covered.extent, covered.path, covered.uncovered) == (
        "part",
        "/Cargo/Old/Goods",
        ("the rest of /Cargo",),
    )


def test_content_given_beside_the_signature_is_not_ignored(signer, verifier):
    with pytest.raises(gateway.UsageError, match="its own content"):
        verifier.verify(gateway.sign(CARGO, signer), content=FORGED)


def test_the_numbers_of_signatures_are_bounded(signer, verifier):
    empty = b'<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"/>'
    partial = signature_in(gateway.sign(CARGO, signer, **FIRST_GOODS))
    nested = CARGO
    for _ in range(limits.SIGNATURE_NESTING + 1):
        nested = gateway.sign(nested, signer)
    for document in (
        inside(CARGO, partial + empty * limits.SIGNATURES),
        nested,
    ):
        with pytest.raises(gateway.LimitError):
            verifier.verify(document)


@pytest.mark.parametrize("trick", ["litter", "order of the directory", "two archives"])
def test_a_compressed_body_is_the_entry_that_every_reader_takes_for_the_first(signer, verifier, trick):
    def packed(*entries, reverse=False):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            for name, content in entries:
                archive.writestr(name, content)
            if reverse:
                archive.filelist.reverse()
        return buffer.getvalue()

    genuine = "b.xml", gateway.sign(CARGO, signer)
    archive = {
        "litter": packed(("._a.xml", FORGED), genuine),
        "order of the directory": packed(("a.xml", FORGED), genuine, reverse=True),
        "two archives": packed(("a.xml", FORGED)) + packed(genuine),
    }[trick]
    with pytest.raises(gateway.InputError, match="first entry"):
        verifier.verify(envelope(b"<Compressed>%s</Compressed>" % base64.b64encode(archive)))


@pytest.mark.parametrize("label", [b"windows-1251", b"UTF-7", b"x" * 50])
def test_padding_does_not_hide_a_declared_encoding(signer, verifier, label):
    declaration = b'<?xml version="1.0"%sencoding="%s"?>' % (b" " * 200, label)
    with pytest.raises(gateway.InputError, match="declare"):
        verifier.verify(declaration + bare(gateway.sign(CARGO, signer)))
