"""Finding a detached signature's content by name."""

import json
import random
import unicodedata

import pytest

from gateway.signatures.pairs.checking import verify_folder, verify_groups
from gateway.signatures.pairs.finding import Member, groups
from gateway.signing import sign
from gateway.verifier import Verifier
from tests.support.albums import zipped
from tests.support.command import eais
from tests.support.pairs import CONTENT, detached, put
from tests.support.sandbox import declarant, make_ca


@pytest.fixture(scope="module")
def ca(tmp_path_factory):
    return make_ca(tmp_path_factory.mktemp("ca"))


@pytest.fixture(scope="module")
def signers(ca):
    return declarant(ca), declarant(ca, "Second Signer")


@pytest.fixture(scope="module")
def verify(ca, signers):
    return Verifier(trust=ca.root_path, certs=ca.ca_path, crls=ca.crl_paths).verify


def outcomes(verify, files):
    members = [Member.of_bytes(*each) for each in (files.items() if isinstance(files, dict) else files)]
    return [
        (each.group.file.name, getattr(each.outcome, "verdict", "unreadable"))
        for each in verify_groups(verify, groups(members))
    ]


@pytest.mark.parametrize(
    "name",
    [
        *("Май.pdf.sig", "Май.pdf.SGN", "МАЙ.PDF.P7S", unicodedata.normalize("NFD", "Май.pdf.sig")),
        *("Май.pdf.1.sig", "Май.pdf (2).sig", "Май.pdf(2).sig", "Май.pdf_2.sig", "Май.pdf - копия.sig"),
        *("Май.sig", "Май (2).pdf.sig", "Май.pdf.директор.sig", "Май.pdf.sig.sig"),
    ],
)
def test_the_names_that_people_give(verify, signers, name):
    assert outcomes(verify, {"Май.pdf": CONTENT, name: detached(signers[0])}) == [("Май.pdf", "valid")]


def test_a_guess_counts_only_if_the_signature_is_over_that_file(verify, signers):
    files = {"a.pdf": CONTENT, "a.pdf.sig": detached(signers[0]), "a (2).pdf.sig": detached(signers[0], b"b")}
    assert outcomes(verify, files) == [("a.pdf", "valid"), ("a (2).pdf.sig", "indeterminate")]


def test_content_that_nobody_signed_is_never_passed_over(verify, signers):
    pair = [("a.pdf", CONTENT), ("a.pdf.sig", detached(signers[0]))]
    for name in ("a.pdf", "A.PDF", "sub/a.pdf", "a.pdf.exe", ".hidden"):
        assert outcomes(verify, [*pair, (name, b"forged")]) == [("a.pdf", "valid"), (name, "invalid")]
    own = sign(b"<a/>", signers[0], format="xades")
    assert outcomes(verify, {"a.pdf": CONTENT, "a.pdf.sig": own}) == [
        ("a.pdf", "invalid"),
        ("a.pdf.sig", "valid"),
    ]
    assert outcomes(verify, {"a.pdf": CONTENT, "a.pdf.sig": b""}) == [("a.pdf", "unreadable")]


def test_a_signed_archive_is_content_and_asic_is_refused(verify, signers):
    packed = zipped({"a.txt": CONTENT})
    assert outcomes(verify, {"a.zip": packed, "a.zip.sig": detached(signers[0], packed)}) == [
        ("a.zip", "valid")
    ]
    asic = zipped(
        {"mimetype": b"application/vnd.etsi.asic-s+zip", "a": CONTENT, "a.p7s": detached(signers[0])}
    )
    assert outcomes(verify, {"a.zip": asic}) == [("a.zip", "unreadable")]


def test_a_copy_of_a_signature_file_is_no_second_signer(verify, signers, tmp_path):
    first = detached(signers[0])
    put(tmp_path, {"a": CONTENT, "a.sig": first, "a (2).sig": first, "a.3.sig": detached(signers[1])})
    (found,) = verify_folder(verify, tmp_path)
    assert len(found.outcome.signatures) == 2
    assert "duplicate_signature" in {each.reason for each in found.outcome.checks}


def test_no_change_to_the_content_stays_valid(verify, signers):
    chance = random.Random(19)
    content = chance.randbytes(3000)
    signatures = [detached(each, content) for each in signers] + [sign(content, signers[0], format="cades")]
    for _ in range(100):
        names = chance.sample(["a.bin.sig", "A.BIN.1.sgn", "a.bin (2).p7s"], chance.randint(1, 3))
        files = dict(zip(names, chance.sample(signatures, 3), strict=False))
        assert outcomes(verify, {"a.zip": zipped({"a.bin": content, **files})}) == [("a.zip/a.bin", "valid")]
        at = chance.randrange(len(content) + 1)
        changed = content[:at] + chance.randbytes(chance.randrange(3)) + content[at + chance.randrange(3) :]
        if changed != content:
            assert outcomes(verify, {"a.zip": zipped({"a.bin": changed, **files})}) == [
                ("a.zip/a.bin", "invalid")
            ]


def test_the_command_says_which_file_it_took(ca, signers, tmp_path):
    trust = ["--trust", ca.root_path, "--certs", ca.ca_path]
    trust += [word for each in ca.crl_paths for word in ("--crl", each)]
    files = {"a.pdf": CONTENT, "a.pdf.sig": detached(signers[0]), "a.pdf.1.sig": detached(signers[1])}
    put(tmp_path / "in", {**files, "b.zip": zipped({**files, "stray.txt": b"unsigned"})})
    assert "in/a.pdf\n" in eais("verify", "in/a.pdf.sig", *trust, cwd=tmp_path).stdout
    lines = eais("verify", "in", *trust, "--json", "--protocol", "p.html", cwd=tmp_path, status=1).stdout
    rows = [json.loads(each) for each in lines.splitlines()]
    assert [
        (each["file"], each.get("content"), each["verdict"], len(each["signatures"])) for each in rows
    ] == [
        ("in/a.pdf.sig", "in/a.pdf", "valid", 2),
        ("in/b.zip/a.pdf.sig", "in/b.zip/a.pdf", "valid", 2),
        ("in/b.zip/stray.txt", None, "invalid", 0),
    ]
    assert "a.pdf.1.sig" in (tmp_path / "p.html").read_text()
    eais("verify", "in/a.pdf.sig", *trust, "--protocol", "in/a.pdf", cwd=tmp_path, status=2)
    assert (tmp_path / "in/a.pdf").read_bytes() == CONTENT
