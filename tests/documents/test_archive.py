import struct
import zipfile
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway import limits
from gateway.documents.archive import looks_like_zip, read_archive
from gateway.errors import InputError, LimitError
from tests.support.albums import zipped


def contents(source):
    return {entry.name: entry.read() for entry in read_archive(source)}


def patched(data, offset, form, value):
    """Change a field of the first entry in the central directory."""
    data = bytearray(data)
    struct.pack_into(form, data, data.index(b"PK\x01\x02") + offset, value)
    return bytes(data)


def test_path_and_bytes_give_the_files_without_folders_or_litter(tmp_path):
    data = zipped({"a/": "", "a\\b.xml": "1", "__MACOSX/a/._b.xml": "x", "Тест.xml": "2"})
    (tmp_path / "a.zip").write_bytes(data)
    assert contents(data) == contents(tmp_path / "a.zip") == {"a/b.xml": b"1", "Тест.xml": b"2"}


def test_every_desktops_litter_is_passed_over_and_no_document():
    litter = [
        "Desktop.ini",
        "a/THUMBS.DB",
        "a/~$счёт.docx",
        ".~lock.a.xml#",
        ".Trashes/1/a.xml",
        "a/.directory",
    ]
    documents = [".a.xml", "a/my-desktop.ini.xml", "~a.xml"]
    assert list(contents(zipped(dict.fromkeys([*litter, *documents], "x")))) == documents


@pytest.mark.parametrize("encoding", ["cp866", "utf-8"])
def test_russian_names_without_the_flag(encoding):
    raw = "Декларация №1.xml".encode(encoding)
    data = zipped({"n" * len(raw): "1"}).replace(b"n" * len(raw), raw)
    assert list(contents(data)) == ["Декларация №1.xml"]


def test_an_encrypted_entry_spoils_no_other():
    entries = read_archive(patched(zipped({"a": "1", "b": "2"}), 8, "<H", 1))
    with pytest.raises(InputError, match="a is encrypted"):
        next(entries).read()
    assert next(entries).read() == b"2"


def test_a_false_declared_size_yields_no_truncated_content():
    with pytest.raises(InputError, match="damaged"):
        contents(patched(zipped({"a": "x" * 5000}), 24, "<I", 10))


def test_a_damaged_directory_loses_no_entry_unseen():
    data = patched(zipped({"a": "1", "b": "2"}), 32, "<H", 200)  # a comment that swallows the next entry
    with pytest.raises(InputError, match="only 1 of its 2 entries"):
        contents(data)


def test_what_has_content_is_no_folder():
    assert contents(zipped({"a\\": "1"})) == {"a/": b"1"}


@pytest.mark.parametrize(
    "data",
    [
        zipped({"a": "1"}) + zipped({"b": "2"}),
        zipped({"a": "1"}) + zipped({}),
        zipped({"a": "1", "inner.zip": zipped({"b": "2"}), "c": "3"}, zipfile.ZIP_STORED)[:-60],
    ],
    ids=["joined", "joined to an empty one", "cut after an inner archive"],
)
def test_the_last_directory_does_not_pass_for_the_whole_archive(data):
    with pytest.raises(InputError, match="cut or joined"):
        contents(data)


def test_an_empty_and_a_self_extracting_archive_are_read():
    assert contents(zipped({})) == {}
    assert contents(b"MZ program" + zipped({"a": "1"})) == {"a": b"1"}


@pytest.mark.parametrize("marker", [b"PK\x07\x08", b"PK00"])
def test_an_archive_that_was_split_into_one_part(marker):
    data = marker + zipped({"a": "1"})
    assert (looks_like_zip(data[:4]), contents(data)) == (True, {"a": b"1"})
    with pytest.raises(InputError, match="cut or joined"):
        contents(data + zipped({"b": "2"}))


def test_methods_that_cannot_be_bounded_are_refused():
    with pytest.raises(InputError, match="Deflate"):
        contents(zipped({"a": "1"}, zipfile.ZIP_BZIP2))


def test_entry_limit():
    entries = read_archive(zipped({"a": "x" * 3000}))
    with pytest.raises(LimitError, match="2 KiB"):
        next(entries).read(2048)


def test_ratio_limit():
    with pytest.raises(LimitError, match="500 times"):
        contents(zipped({"a": bytes(8 * limits.MIB)}))


@pytest.mark.parametrize(("name", "limit"), [("ARCHIVE_ENTRIES", 2), ("ARCHIVE_BYTES", 2500)])
def test_total_limits(monkeypatch, name, limit):
    monkeypatch.setattr(limits, name, limit)
    assert len(contents(zipped(dict.fromkeys("ab", "x" * 1000)))) == 2
    with pytest.raises(LimitError):
        contents(zipped(dict.fromkeys("abc", "x" * 1000)))


def test_an_inner_archive_draws_on_the_outer_budget(monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_ENTRIES", 2)
    entries = read_archive(zipped({"inner.zip": zipped({"a": "", "b": ""})}))
    outer = next(entries)
    with pytest.raises(LimitError):
        list(read_archive(outer.read(), inside=outer))


def test_missing_and_foreign_files(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        contents(tmp_path / "none.zip")
    with pytest.raises(InputError, match="not a zip"):
        contents(b"<a/>")


@given(st.data())
def test_damage_gives_an_input_error_or_the_true_content(data):
    files = {"a.xml": b"<a>text text text</a>", "b.xml": b"<b/>"}
    damaged = bytearray(zipped(files))
    damaged[data.draw(st.integers(0, len(damaged) - 1))] = data.draw(st.integers(0, 255))
    with suppress(InputError):
        assert contents(bytes(damaged)) == files
