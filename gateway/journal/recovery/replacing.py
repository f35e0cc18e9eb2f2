"""Putting another journal in the place of the present one, which is kept."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import text

from gateway.documents.files import make_folder, sync_path
from gateway.errors import UsageError
from gateway.journal import queries
from gateway.journal.database import DamagedError, Journal, utc_now
from gateway.journal.engines import sqlite
from gateway.journal.recovery import backups, damage
from gateway.journal.recovery.usage import Usage, hand_over
from gateway.locale import say
from gateway.settings.model import Settings

_SUFFIXES = ("", "-wal", "-shm", "-journal")
_OTHERS = text(
    "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() "
    "AND usename = current_user AND backend_type = 'client backend' AND pid <> pg_backend_pid()"
)


@dataclass
class Remains:
    """What could still be read of the journal that is replaced."""

    messages: list[sqlite3.Row] = field(default_factory=list)
    """Those that have changed since the backup."""
    identities: list[sqlite3.Row] = field(default_factory=list)
    """Of documents whose messages are gone, by purging or by an earlier restore."""
    revoked_tokens: list[sqlite3.Row] = field(default_factory=list)
    is_whole: bool = False
    """It is sound, and its history goes on from the backup's."""


class Replacement:
    """`kept` is the folder that has the earlier journal as an SQLite file, if there was one."""

    def __init__(self, settings: Settings, server: Journal | None) -> None:
        self._state, self._server = settings.state, server
        self.kept: Path | None = None

    def keep(self, head: str, since: int) -> Remains:
        """`head` and `since` are the backup's last event and its time, as the journal stores times."""
        file = self._state / sqlite.FILE
        if self._server:
            with suppress(DamagedError):
                if queries.last_seq(self._server):
                    backups.snapshot(self._server, self._folder())
        else:
            for each in (Path(f"{file}{suffix}") for suffix in _SUFFIXES):
                if each.exists():
                    sync_path(Path(shutil.copy2(each, self._folder())))
        if not self.kept or not (self.kept / sqlite.FILE).exists():
            return Remains()
        sync_path(self.kept)
        return _read(self.kept / sqlite.FILE, head, since)

    def put(self, copy: Journal) -> None:
        """It takes effect whole or not at all."""
        if self._server:
            with copy.reading() as source, self._server.overwriting() as target:
                backups.copy_rows(source, target)
            return
        copy.close()
        file, draft = self._state / sqlite.FILE, copy.folder / sqlite.FILE
        hand_over(draft, self._state)
        sync_path(draft)
        # Between these steps the old file lacks its log, and must not be delivered from after a crash.
        damage.mark_folder(self._state, "eais restore was interrupted")
        sync_path(self._state)
        for suffix in _SUFFIXES[1:]:
            Path(f"{file}{suffix}").unlink(missing_ok=True)
        sync_path(self._state)
        draft.replace(file)
        sync_path(self._state)
        damage.mark_folder(self._state, None)

    def _folder(self) -> Path:
        prefix = f"replaced-{utc_now():%Y%m%d-%H%M%S}-"
        self.kept = self.kept or Path(tempfile.mkdtemp(prefix=prefix, dir=self._state))
        return self.kept


@contextmanager
def replacing(settings: Settings) -> Iterator[Replacement]:
    """Raises UsageError while anything has the journal open."""
    make_folder(settings.state, 0o700)
    if settings.journal.url:
        with closing(Journal(settings)) as server:
            with server.reading() as connection:
                _require_idle(not connection.scalar(_OTHERS))
            yield Replacement(settings, server)
        return
    with closing(Usage(settings.state)) as usage:
        _require_idle(usage.is_alone())
        yield Replacement(settings, None)
        usage.forget()


def _require_idle(is_idle: bool) -> None:
    if not is_idle:
        raise UsageError(say("the journal is in use; stop serve, watch and worker on every machine first"))


def _read(path: Path, head: str, since: int) -> Remains:
    """With plain SQL, since the file may be broken or of an earlier format."""
    remains = Remains()
    with closing(sqlite3.connect(os.fspath(path))) as connection:
        connection.row_factory = sqlite3.Row

        def collect(rows: list[sqlite3.Row], query: str, *values: Any) -> bool:
            try:
                for row in connection.execute(query, values):
                    rows.append(row)  # one by one, to keep those before a broken page
            except sqlite3.DatabaseError:
                return False
            return True

        # From both ends, as a broken page stops a scan.
        query = "SELECT * FROM messages NOT INDEXED WHERE updated_at >= ? ORDER BY rowid"
        remains.is_whole = collect(remains.messages, query, since)
        if not remains.is_whole:
            collect(remains.messages, f"{query} DESC", since)
        collect(remains.revoked_tokens, "SELECT id, revoked_at FROM tokens WHERE revoked_at IS NOT NULL")
        verdict: list[sqlite3.Row] = []
        collect(verdict, "PRAGMA integrity_check(1)")
        remains.is_whole &= [each[0] for each in verdict] == ["ok"]
        seq, _, digest = head.partition(":")
        shared: list[sqlite3.Row] = []
        collect(shared, "SELECT 1 FROM events WHERE seq = ? AND hash = ?", int(seq), digest)
        remains.is_whole &= bool(shared or not digest)
        if remains.is_whole:  # a broken index could make a message that never left look gone
            query = "SELECT identity, content_sha256, message_id AS id FROM identities"
            collect(remains.identities, f"{query} WHERE message_id NOT IN (SELECT id FROM messages)")
    return remains
