"""Folders that are shared, unreadable, or hold more than documents."""

import errno
import fcntl
import os

import pytest

from gateway.errors import UsageError
from gateway.journal import queries
from gateway.journal.records import Options
from gateway.sandbox.starter import demo_declaration
from tests.support.albums import write_tree
from tests.support.command import eais
from tests.support.pipeline import files, verified_ids


def test_a_drop_box_that_cannot_be_read_still_gets_its_messages(site, monkeypatch):
    def refusing(path, *more, real=os.open, **keys):
        if path == site.out:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, *more, **keys)

    site.open()
    synced = []
    monkeypatch.setattr(os, "open", refusing)
    monkeypatch.setattr(os, "sync", lambda: synced.append(len(files(site.out))))
    assert (site.send(demo_declaration()).state, synced[-1]) == ("delivered", 1)


@pytest.mark.parametrize(("code", "state"), [(errno.EINVAL, "delivered"), (errno.EIO, "ready")])
def test_a_share_that_cannot_sync_folders_is_told_from_a_failing_disk(site, monkeypatch, code, state):
    def fsync(descriptor):
        if os.path.isdir(descriptor):  # noqa: PTH112
            raise OSError(code, os.strerror(code))

    site.open()
    monkeypatch.setattr(os, "fsync", fsync)
    assert site.send(demo_declaration()).state == state


def test_a_file_is_flushed_through_a_descriptor_that_may_write(site, monkeypatch):
    def fsync(descriptor):
        if not os.path.isdir(descriptor):  # noqa: PTH112
            modes.append(fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE)

    site.open()
    modes = []
    monkeypatch.setattr(os, "fsync", fsync)
    assert (site.send(demo_declaration()).state, modes) == ("delivered", [os.O_WRONLY])


def test_two_journals_share_a_folder(site, monkeypatch):
    (first, ids), (second, more) = site.batch(2, "first"), site.batch(2, "second")
    site.open(state="one").submit([first])
    (theirs,) = (site.out / ".staging").iterdir()
    monkeypatch.setattr(os, "access", lambda path, _: path != theirs)
    site.open(state="two").submit([second])
    assert len(list((site.out / ".staging").iterdir())) == 2
    assert verified_ids(site.pipeline.resources.verifier, files(site.out)) == sorted(ids + more)


def test_keys_and_the_state_among_the_documents_stay_out_of_the_journal(site):
    keys = site.table["signers"]["main"]
    tree = {name: (site.folder / name).read_bytes() for name in keys.values()}
    folder = write_tree(site.folder / "set", {**tree, "pin": "x", "a.xml": b"<", "owners/dead": b""})
    signer = {"key": f"set/{keys['key']}", "cert": f"set/{keys['cert']}", "password_file": "set/pin"}
    pipeline = site.open(state="set", signers={"main": signer})
    assert pipeline.submit([folder]).total == 1
    assert pipeline.submit([each for each in folder.iterdir() if each.is_file()]).total == 1


def test_a_hot_folder_follows_no_link(site):
    outside, _ = site.batch(1, "outside")
    hot = site.folder / "hot"
    hot.mkdir()
    (hot / "folder").symlink_to(outside)
    (hot / "file.xml").symlink_to(files(outside)[0])
    watched = site.hot_folder(hot, Options(), settle=0)
    assert watched.poll() + watched.poll() == 2
    assert [each.note for each in queries.page(site.journal)] == ["a hot folder follows no symbolic link"] * 2
    assert (len(files(outside)), len(list(hot.glob(".refused/*/*")))) == (1, 2)


def test_a_folder_with_what_the_gateway_needs_cannot_be_watched(site):
    for folder in (site.folder, site.folder / "xsd", site.ca.root_path.parent):
        with pytest.raises(UsageError, match="would be emptied"):
            site.hot_folder(folder, Options())


@pytest.mark.parametrize("folders", ["hot --inbox hot/inbox", "hot --inbox hot", "own"])
def test_watch_keeps_its_folders_and_its_configuration_apart(site, folders):
    (site.folder / "hot" / "inbox").mkdir(parents=True)
    write_tree(site.folder / "own", {"g.toml": 'state = "../state"'})
    result = eais("watch", *folders.split(), "--config", "own/g.toml", cwd=site.folder, status=2)
    assert "would be emptied" in result.stderr


def test_a_state_that_is_a_file_is_named(site):
    with pytest.raises(UsageError, match=r"state: .*root\.pem is not a folder"):
        site.open(state=site.ca.root_path)
