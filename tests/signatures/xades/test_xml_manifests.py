"""Archives: many references, and files that are not at hand."""

import hashlib

import pytest

from gateway import limits
from gateway.errors import LimitError
from tests.support.changes import flipped
from tests.support.xades import b64, reasons, reference, swapped, template

FILES = {f"scan-{number}.txt": b"page %d" % number for number in range(300)}


@pytest.fixture(scope="module")
def archive(desk):
    for name, content in FILES.items():
        (desk.folder / name).write_bytes(content)
    manifest = f'<ds:Object><ds:Manifest Id="m">{"".join(map(reference, FILES))}</ds:Manifest></ds:Object>'
    return desk.xmlsec_signed(template(reference("#m"), objects=manifest))


def test_with_every_file(desk, archive):
    assert desk.verify(archive, content=FILES).verdict == "valid"


def test_missing_files_are_named_and_the_signature_is_intact(desk, archive):
    given = {name: content for name, content in FILES.items() if name not in ("scan-7.txt", "scan-8.txt")}
    report = desk.verify(archive, content=given)
    assert (report.verdict, report.signatures[0].intact) == ("indeterminate", True)
    first, second = (each for each in report.signatures[0].checks if each.is_problem)
    assert (first.name, first.reason) == ("manifest", "not_computable")
    assert "'scan-7.txt'" in first.message
    assert "'scan-8.txt'" in second.message
    assert len(report.signatures[0].covered) == len(given)


def test_a_missing_file_excuses_no_other_fault(desk, archive):
    assert desk.verify(archive, content={"scan-1.txt": b"forged"}).signatures[0].intact is False
    stated = b64(hashlib.sha256(FILES["scan-1.txt"]).digest())
    assert desk.verify(swapped(archive, stated, b64(bytes(32)))).signatures[0].intact is False
    for changed in flipped(archive, b"scan-123", 10):
        if changed.isascii() and b"\r" not in changed:
            assert "content_digest_mismatch" in reasons(desk.verify(changed))


def test_a_file_that_signed_info_names_leaves_it_unknown(desk, archive):
    assert desk.verify(desk.xmlsec_signed(template(reference("scan-1.txt")))).signatures[0].intact is None


def test_the_limit_of_a_whole_file(desk, archive, monkeypatch):
    monkeypatch.setattr(limits, "REFERENCES_IN_ALL", 300)
    with pytest.raises(LimitError, match="limit of 300 in all"):
        desk.verify(archive)
