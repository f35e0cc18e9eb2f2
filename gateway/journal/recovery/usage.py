"""Who has a journal open on this machine, and how its SQLite file was left when the last of them closed it.

Each holds a shared lock on one file. Its text describes the journal's file at the last clean close, so a
journal needs examining only after a crash, or when something else has written to it.
"""

import fcntl
import json
import os
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from gateway.journal.engines import sqlite

FILE = "journal.lock"


class Usage:
    def __init__(self, state: Path) -> None:
        self._journal = state / sqlite.FILE
        self._descriptor = os.open(state / FILE, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        self.close = weakref.finalize(self, os.close, self._descriptor)
        hand_over(self._descriptor, state)

    def is_alone(self) -> bool:
        """If so, everybody else is kept out until `enter` or `close`."""
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def enter(self, examine: Callable[[int], None]) -> None:
        """The first to come calls `examine` if need be, with the last event that the journal was left at."""
        while not self.is_alone():
            fcntl.flock(self._descriptor, fcntl.LOCK_SH)
            if not self._read().get("examining"):  # else whoever began that has died
                return
            fcntl.flock(self._descriptor, fcntl.LOCK_UN)
        left = self._read()
        if not self._journal.exists():
            self.forget()
        elif left.get("file") != self._stamp() or self._has_log():
            self._write(seq=left.get("seq", 0), examining=True)
            examine(left.get("seq", 0))
            self._write(seq=left.get("seq", 0))
        fcntl.flock(self._descriptor, fcntl.LOCK_SH)

    def leave(self, seq: int | None) -> None:
        """Call when the connections are closed. `seq` is the last event of a journal that is sound."""
        if self.close.alive and seq is not None and self.is_alone() and not self._has_log():
            self._write(seq=seq, file=self._stamp())
        self.close()

    def forget(self) -> None:
        self._write()

    def _has_log(self) -> bool:
        return Path(f"{self._journal}-wal").exists()

    def _stamp(self) -> list[int]:
        try:
            status = self._journal.stat()
        except OSError:
            return []
        return [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]

    def _read(self) -> dict[str, Any]:
        try:
            return dict(json.loads(os.pread(self._descriptor, 1024, 0)))
        except (ValueError, TypeError):
            return {}

    def _write(self, **facts: object) -> None:
        with suppress(OSError):  # on a full disk, the journal is only examined once more
            os.ftruncate(self._descriptor, os.pwrite(self._descriptor, json.dumps(facts).encode(), 0))


def hand_over(file: int | Path, state: Path) -> None:
    """What root makes must stay usable by the service whose folder this is."""
    if os.geteuid() == 0:
        with suppress(OSError):
            os.chown(file, state.stat().st_uid, state.stat().st_gid)
