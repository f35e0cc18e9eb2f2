import pytest

from gateway import Verifier
from gateway.errors import InputError
from gateway.signing import sign
from tests.support.command import eais
from tests.support.pipeline import Site
from tests.support.sandbox import declarant

TEXT = "Счёт № 1\nЧай\n"


@pytest.fixture(scope="module")
def detached(tmp_path_factory):
    signer = declarant(Site(tmp_path_factory.mktemp("site")).ca)
    return lambda data, format="cades": sign(data, signer, format=format, packaging="detached")


@pytest.mark.parametrize("content", [TEXT.encode(), b"<a/>"])
def test_swapped_files_are_named(detached, content):
    with pytest.raises(InputError, match="swapped"):
        Verifier().verify(content, content=detached(content))


@pytest.mark.parametrize(
    ("signed", "given", "hint"),
    [
        (TEXT.encode("cp1251"), TEXT.encode(), "windows-1251 with LF"),
        (TEXT.encode(), TEXT.encode("cp1251"), "UTF-8 with LF"),
        (TEXT.replace("\n", "\r\n").encode(), TEXT.encode("utf-16"), "UTF-8 with CRLF"),
        (TEXT.encode(), TEXT.replace("1", "2").encode("cp1251"), None),
    ],
)
def test_a_text_saved_anew_is_named_and_stays_invalid(detached, signed, given, hint):
    report = Verifier().verify(detached(signed), content=given)
    assert report.verdict == "invalid"
    hints = [each.message for each in report.checks if each.name == "content"]
    assert [hint in each for each in hints] == ([True] if hint else [])


@pytest.mark.parametrize(("content", "status"), [(TEXT.encode(), 2), (b"<a/>", 1)])
def test_an_unsigned_file_points_to_the_signature_beside_it(detached, tmp_path, content, status):
    (tmp_path / "a").write_bytes(content)
    assert "a.sig" not in eais("verify", "a", cwd=tmp_path, status=status).stderr
    (tmp_path / "a.sig").write_bytes(detached(content))
    assert "a.sig may be its signature" in eais("verify", "a", cwd=tmp_path, status=status).stderr
    assert "may be" not in eais("verify", "a", "a.sig", cwd=tmp_path, status=3).stderr
