import os

import pytest

from gateway import limits
from gateway.errors import InputError, UsageError
from gateway.journal import intake, queries
from gateway.journal.database import JournalError
from gateway.journal.records import Options, Part
from gateway.pipeline.summary import outcome_of
from gateway.sandbox.starter import demo_declaration
from tests.support.albums import write_tree, zipped
from tests.support.pipeline import Watched, files

DOCUMENT = demo_declaration()


def outcomes(site, *paths):
    batch = site.open().submit(paths).batch
    return {
        each.name.removeprefix(f"{site.folder}/"): outcome_of(each)
        for each in queries.batch_items(site.journal, batch)
    }


def test_every_file_of_folders_and_archives_is_accounted_for(site):
    russian = zipped(
        {"XXXX.xml": demo_declaration(), "../up.xml": b"<", "in.zip": zipped({"a": demo_declaration()})}
    )
    tree = {
        "a.xml": DOCUMENT,
        "sub/copy.XML": DOCUMENT,
        "r.zip": russian.replace(b"XXXX", "Счёт".encode("cp866")),
        "cut.zip": russian[:50],
        "empty.zip": zipped({}),
        os.fsdecode(b"\xff.xml"): demo_declaration(),
        ".hidden": b"",
        "Thumbs.db": b"",
    }
    folder = write_tree(site.folder / "set", tree)
    (folder / "sub" / "loop").symlink_to(folder)
    (folder / "dangling").symlink_to("nowhere")
    os.mkfifo(folder / "pipe")
    with (folder / "huge.xml").open("wb") as stream:
        stream.truncate(limits.DOCUMENT_BYTES + 1)
    expected = {
        **dict.fromkeys(
            ["set/a.xml", "set/r.zip/Счёт.xml", "set/r.zip/in.zip/a", "set/\ufffd.xml"], "delivered"
        ),
        **dict.fromkeys(["set/cut.zip", "set/empty.zip", "set/r.zip/../up.xml", "set/huge.xml"], "rejected"),
        "set/dangling": "rejected",
        "set/sub/copy.XML": "duplicate",
    }
    assert outcomes(site, folder) == outcomes(site, folder) == expected
    assert len(files(site.out)) == 4


def test_our_own_folders_are_not_submitted(site):
    folder = write_tree(site.folder / "set", {"a.xml": DOCUMENT})
    site.table["state"], site.table["destinations"]["out"]["path"] = "set/state", "set/out"
    assert outcomes(site, folder) == outcomes(site, folder) == {"set/a.xml": "delivered"}
    assert outcomes(site, folder / "state", folder / "state" / "journal.sqlite") == {}


def test_a_missing_path_or_an_unreadable_member_stops_before_anything_is_sent(site):
    folder = write_tree(site.folder / "set", {"a.xml": DOCUMENT, "b.xml": b"<"})
    with pytest.raises(InputError, match="absent"):
        site.open().submit([folder, site.folder / "absent"])
    with pytest.raises(InputError, match=r"no container was built, because of .*b\.xml"):
        site.pipeline.submit([folder], container=True)
    assert queries.page(site.journal) == []


def test_a_half_written_file_is_not_picked_up(site):
    watched = Watched(site)
    path = watched.path / "a.xml"
    (watched.path / "b.xml.part").write_bytes(demo_declaration())
    path.write_bytes(DOCUMENT[:200])
    assert watched.after(60) == 0
    with path.open("ab", buffering=0) as stream:
        stream.write(DOCUMENT[200:])
        assert watched.after(60) == 0
        stream.write(b"\n")
    assert (watched.after(1), watched.after(1)) == (0, 1)
    (message,) = queries.page(site.journal)
    assert (message.name, queries.content(site.journal, message, Part.ORIGINAL)) == (
        "a.xml",
        DOCUMENT + b"\n",
    )
    assert [each.name for each in watched.path.rglob("*") if each.is_file()] == ["b.xml.part"]


def test_a_broken_file_is_rejected_in_the_end_and_its_bytes_are_kept(site):
    watched = Watched(site)
    write_tree(watched.path, {"a.xml": b"<a", "b.zip": b"PK\x03\x04"})
    assert watched.after(600) == 2
    assert {site.after_work(each).reason for each in queries.page(site.journal)} == {"unreadable"}
    assert [each.name for each in (watched.path / ".refused").rglob("*.*")] == ["b.zip"]


def test_a_file_outlasts_a_journal_that_fails(site, monkeypatch):
    def full(*_, **__):
        raise JournalError("full")

    watched = Watched(site)
    write_tree(watched.path, {"a.xml": DOCUMENT})
    monkeypatch.setattr(intake, "accept", full)
    with pytest.raises(JournalError):
        watched.after(5)
    monkeypatch.undo()
    write_tree(watched.path, {"a.xml": demo_declaration()})
    assert watched.after(5) == len(queries.page(site.journal)) == 2


def test_a_destination_cannot_be_watched(site):
    site.out.mkdir()
    with pytest.raises(UsageError, match="itself writes"):
        site.hot_folder(site.out, Options())
