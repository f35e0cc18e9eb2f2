"""A backup is one SQLite file, whichever database the journal is on."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, delete, insert, select

from gateway.documents.files import sync_path
from gateway.errors import InputError, RejectedError, ServiceError, UsageError, system_cause
from gateway.journal import web_tables
from gateway.journal.audit import Audit, audit
from gateway.journal.database import DamagedError, Journal
from gateway.journal.engines import sqlite
from gateway.locale import say
from gateway.settings.loading import make_settings

_ROWS = 100
_MAGIC = b"SQLite format 3\0"


def back_up(journal: Journal, target: Path) -> Audit:
    """Work goes on meanwhile. An earlier backup at `target` is replaced only by a copy that is intact."""
    target = target.resolve()
    if target.parent == journal.folder.resolve() and target.name.startswith("journal."):
        raise UsageError(say("{path} is a name of the journal's own files; choose another", path=target))
    if target.exists() and not (target.is_file() and (_is_sqlite(target) or not target.stat().st_size)):
        raise UsageError(say("{path} exists and is not a backup, so it is not overwritten", path=target))
    if any(Path(f"{target}{suffix}").exists() for suffix in ("-wal", "-journal")):
        raise UsageError(say("{path} is a database in use, so it is not overwritten", path=target))
    if not target.parent.is_dir():
        raise UsageError(say("there is no folder {path}", path=target.parent))
    journal.require_sound()
    with scratch(target.parent) as folder:
        snapshot(journal, folder)
        try:
            with closing(open_copy(folder)) as copy:
                result = require_intact(copy)
        except DamagedError as error:
            journal.mark_damaged(error.cause)
            raise RejectedError(
                say("the journal is damaged, so no backup was written: {cause}", cause=error.cause)
            ) from None
        draft = folder / sqlite.FILE
        with closing(sqlite3.connect(draft)) as connection:
            connection.execute("PRAGMA journal_mode = DELETE")  # whoever reads it leaves no -wal beside it
        draft.chmod(0o600)
        sync_path(draft)
        draft.replace(target)
    sync_path(target.parent)
    return result


@contextmanager
def opened(backup: Path, state: Path) -> Iterator[tuple[Journal, Audit]]:
    """A copy of the backup within `state`, audited and upgraded. The file itself is only read."""
    if not _is_sqlite(backup):
        raise InputError(say("{path} is not a backup of a journal", path=backup))
    if (log := Path(f"{backup}-wal")).exists() and log.stat().st_size:
        raise InputError(
            say("{path} may hold the latest part of this backup; make the backup with eais backup", path=log)
        )
    with scratch(state) as folder:
        shutil.copyfile(backup, folder / sqlite.FILE)
        if not _has_tables(folder / sqlite.FILE):
            raise InputError(say("{path} is not a backup of a journal", path=backup))
        try:
            copy = open_copy(folder)
            try:
                result = require_intact(copy)
            except BaseException:
                copy.close()
                raise
        except DamagedError as error:
            raise RejectedError(
                say("{path} is damaged, so nothing was restored: {cause}", path=backup, cause=error.cause)
            ) from None
        with closing(copy):
            yield copy, result


def snapshot(journal: Journal, folder: Path) -> None:
    """Write the journal as it is at one moment into the SQLite file of that folder."""
    with journal.reading() as source:
        if not journal.is_sqlite:
            with closing(open_copy(folder)) as copy, copy.writing() as target:
                copy_rows(source, target)
            return
        try:
            with closing(sqlite3.connect(folder / sqlite.FILE)) as file:
                # In one step, since a copy by parts starts again at each commit.
                source.connection.driver_connection.backup(file)  # type: ignore[union-attr]
        except sqlite3.OperationalError as error:
            raise ServiceError(say("the backup cannot be written: {cause}", cause=error)) from None


def copy_rows(source: Connection, target: Connection) -> None:
    """They replace all that the target has."""
    for table in web_tables.tokens.metadata.sorted_tables:  # with that module imported, these are all
        target.execute(delete(table))
        for rows in source.execute(select(table).execution_options(yield_per=_ROWS)).mappings().partitions():
            target.execute(insert(table), [dict(each) for each in rows])


def open_copy(folder: Path) -> Journal:
    return Journal(make_settings({"state": folder}))


def require_intact(copy: Journal) -> Audit:
    copy.require_sound()
    result = audit(copy)
    if result.problems:
        copy.mark_damaged(result.problems[0])
        copy.require_sound()
    return result


@contextmanager
def scratch(parent: Path) -> Iterator[Path]:
    try:
        folder = tempfile.TemporaryDirectory(prefix=".eais-", dir=parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(parent)) from error
    with folder as name:
        yield Path(name)


def _is_sqlite(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(len(_MAGIC)) == _MAGIC
    except OSError as error:
        raise InputError(say("cannot read {path}: {error}", path=path, error=system_cause(error))) from error


def _has_tables(path: Path) -> bool:
    """Any other database would be given empty tables, and pass for an empty journal."""
    query = "SELECT count(*) FROM sqlite_master WHERE name IN ('alembic_version', 'events', 'head')"
    try:
        with closing(sqlite3.connect(path)) as connection:
            return bool(connection.execute(query).fetchone() == (3,))
    except sqlite3.DatabaseError:
        return True  # opening it names the damage
