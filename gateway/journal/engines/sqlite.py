"""The journal on SQLite."""

import fcntl
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event

FILE = "journal.sqlite"
BEGIN_READING = "BEGIN"
BEGIN_WRITING = "BEGIN IMMEDIATE"  # a read that turns into a write would fail without waiting
_PAUSE_SECONDS = (0.0005, 0.008)


def open_engine(state: Path, wait: float) -> Engine:
    url = URL.create("sqlite", database=str(state / FILE))
    options = {"timeout": wait, "isolation_level": None}  # we begin transactions ourselves
    engine = create_engine(url, hide_parameters=True, connect_args=options, max_overflow=-1)

    def prepare(connection: sqlite3.Connection, _record: Any) -> None:
        _enter_wal(connection, wait)
        connection.execute("PRAGMA synchronous = FULL")  # with less, a power cut can undo a commit
        connection.execute(f"PRAGMA journal_size_limit = {64 << 20}")

    event.listen(engine, "connect", prepare)
    return engine


@contextmanager
def turn(state: Path, wait: float) -> Iterator[None]:
    """Keeps other writers out until the checkpoint that a commit may start has ended too.

    SQLite lets them in sooner, and up to 3.51.2 that race can lose a commit (its "WAL-reset bug").
    The lock is on the folder, since closing any descriptor of the database would drop SQLite's own.
    """
    try:
        descriptor = os.open(state, os.O_RDONLY)
    except OSError as error:
        raise sqlite3.OperationalError(error.strerror) from error
    try:
        for _ in _tries(wait):
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                continue
        yield
    finally:
        with suppress(OSError):  # closing alone would leave the lock to a child that was forked meanwhile
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        os.close(descriptor)


def _enter_wal(connection: sqlite3.Connection, wait: float) -> None:
    """When two processes make the file at once, SQLite does not wait for this lock by itself."""
    for _ in _tries(wait):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                raise


def _tries(seconds: float) -> Iterator[None]:
    """Pauses between tries, and in the end fails as SQLite's own waiting does."""
    deadline, (pause, longest) = time.monotonic() + seconds, _PAUSE_SECONDS
    while True:
        yield
        if time.monotonic() > deadline:
            raise sqlite3.OperationalError("database is locked")
        time.sleep(pause)
        pause = min(2 * pause, longest)
