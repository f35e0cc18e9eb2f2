"""A hot folder takes no file that is still being written, whoever writes it and whatever Linux tells."""

import errno
import fcntl
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from gateway.journal import queries
from gateway.journal.records import Part
from gateway.pipeline.intake import writers
from gateway.sandbox.starter import demo_declaration
from tests.support.cluster import until
from tests.support.outside import need
from tests.support.pipeline import Watched

SCAN = b"%PDF-1.7 " + bytes(range(1, 256)) * 80
WRITER, GATEWAY = 64001, 64002


@pytest.fixture
def watched(site):
    return Watched(site)


def originals(site):
    return [queries.content(site.journal, each, Part.ORIGINAL) for each in queries.page(site.journal)]


def refuse_leases(monkeypatch, code):
    def refusing(file, command, *more, real=fcntl.fcntl):
        if command == fcntl.F_SETLEASE:
            raise OSError(code, os.strerror(code))
        return real(file, command, *more)

    monkeypatch.setattr(fcntl, "fcntl", refusing)


@contextmanager
def written_by_another_user(path, data):
    """The first half is written on entering, and the rest on leaving."""
    half = len(data) // 2
    path.parent.chmod(0o777)
    command = ["dd", f"of={path.name}", "bs=1M", "status=none"]
    with subprocess.Popen(command, cwd=path.parent, stdin=subprocess.PIPE, bufsize=0, user=WRITER) as writer:
        writer.stdin.write(data[:half])
        until(lambda: path.exists() and path.stat().st_size == half)
        yield
        writer.stdin.write(data[half:])


def test_a_file_that_another_user_is_writing_waits_for_its_close(site, watched, monkeypatch, caplog):
    def unprivileged(file, command, *more, real=fcntl.fcntl):
        os.seteuid(GATEWAY if os.fstat(file.fileno()).st_uid == WRITER else 0)
        try:
            return real(file, command, *more)
        finally:
            os.seteuid(0)

    path = watched.path / "scan.pdf"
    if os.geteuid():  # only root can be two users, so Linux's answer is imitated
        refuse_leases(monkeypatch, errno.EACCES)
        with path.open("wb", buffering=0) as stream:
            stream.write(SCAN[:100])
            assert watched.after(3600) == 0
            stream.write(SCAN[100:])
    else:
        monkeypatch.setattr(fcntl, "fcntl", unprivileged)
        with written_by_another_user(path, SCAN):
            assert writers.Leases().is_open(path) is None
            assert watched.after(3600) == 0
    assert (watched.after(2), originals(site)) == (1, [SCAN])
    assert caplog.text.count("its writer has not closed it") == 1


@pytest.mark.parametrize("code", [errno.EAGAIN, errno.EACCES, errno.EINVAL])
def test_close_events_serve_where_leases_do_not(site, watched, monkeypatch, code):
    refuse_leases(monkeypatch, code)
    (watched.path / "sub").mkdir()
    watched.after(0)
    with (watched.path / "scan.part").open("wb", buffering=0) as stream:
        stream.write(SCAN[:100])
        (watched.path / "scan.part").rename(watched.path / "sub" / "scan.pdf")
        assert watched.after(3600) == 0
        stream.write(SCAN[100:])
    assert (watched.after(2), originals(site)) == (1, [SCAN])
    (site.folder / "moved.pdf").write_bytes(SCAN * 2)
    (site.folder / "moved.pdf").rename(watched.path / "moved.pdf")
    assert watched.after(2) == 1


def test_without_events_or_leases_content_and_time_decide(site, monkeypatch, caplog):
    def exhausted():
        raise OSError(errno.EMFILE, "Too many open files")

    monkeypatch.setattr(writers, "INotify", exhausted)
    refuse_leases(monkeypatch, errno.EAGAIN)
    watched = Watched(site)
    for name, data in {"a.xml": demo_declaration(), "scan.pdf": SCAN, "cut.xml": b"<a>"}.items():
        (watched.path / name).write_bytes(data)
    assert [watched.after(each) for each in (2, 27, 1, 269, 1)] == [1, 0, 1, 0, 1]
    assert caplog.text.count("cannot see when files") == 1


def test_a_lease_is_not_believed_on_a_share(tmp_path, monkeypatch):
    (path := tmp_path / "a").touch()
    need(writers.Leases().is_open(path) is False, "a temporary folder on a local file system")
    monkeypatch.setattr(writers, "_SHARES", ("proc",))
    assert (writers._is_share(Path("/proc").stat().st_dev), writers._is_share(path.stat().st_dev)) == (
        True,
        False,
    )
    monkeypatch.setattr(writers, "_is_share", lambda _: True)
    assert writers.Leases().is_open(path) is None


@pytest.mark.parametrize("data", [demo_declaration(), SCAN], ids=["xml", "pdf"])
@pytest.mark.parametrize("sizing", ["truncate", "allocate", "zeros"])
@pytest.mark.parametrize("first", ["start", "end"])
def test_a_file_made_at_full_size_waits_to_be_filled(site, watched, data, sizing, first):
    path, half = watched.path / "a", len(data) // 2
    with path.open("wb") as stream:
        {
            "truncate": stream.truncate,
            "allocate": lambda size: os.posix_fallocate(stream.fileno(), 0, size),
            "zeros": lambda size: stream.write(bytes(size)),
        }[sizing](len(data))
    for start, end in [(0, half), (half, len(data))][:: 1 if first == "start" else -1]:
        assert watched.after(200) == 0
        with path.open("r+b") as stream:
            os.pwrite(stream.fileno(), data[start:end], start)
    assert (watched.after(2), originals(site)) == (1, [data])


def test_a_file_whose_length_was_set_by_name_is_not_left_for_ever(watched, monkeypatch):
    refuse_leases(monkeypatch, errno.EACCES)
    (path := watched.path / "a.xml").write_bytes(data := demo_declaration())
    os.truncate(path, len(data))
    assert (watched.after(299), watched.after(1)) == (0, 1)
