"""The connection, its two kinds of transaction, and the upgrade of the tables."""

import logging
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import Connection, inspect
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from gateway.documents.files import make_folder
from gateway.errors import ServiceError, UsageError
from gateway.journal.engines import postgresql, sqlite
from gateway.journal.recovery import damage
from gateway.journal.recovery.usage import Usage
from gateway.locale import say
from gateway.settings.model import Settings

Clock = Callable[[], datetime]

_MIGRATIONS = Path(__file__).with_name("migrations")
_WAIT_SECONDS = 120
_log = logging.getLogger(__name__)
_upgrading = threading.Lock()  # Alembic keeps its context in a global


class JournalError(ServiceError):
    """The database failed. The transaction took effect whole or not at all, and earlier ones are safe."""


class ContendedError(Exception):
    """A shared transaction got in another's way. It was undone, and can be repeated as the only writer."""


class DamagedError(JournalError):
    """The journal can still be read, as far as that goes, but nothing is written to it or sent from it."""

    def __init__(self, name: object, cause: str) -> None:
        super().__init__(
            say(
                "the journal {name} is damaged, so nothing is accepted or delivered: {cause}; "
                "stop the gateway and run eais restore with a backup",
                name=name,
                cause=cause,
            )
        )
        self.cause = cause


def utc_now() -> datetime:
    return datetime.now(UTC)


class Journal:
    """Safe to share between threads. Each process opens its own.

    On SQLite writers take turns, and group commits keep the turns few. On PostgreSQL those that are `sharing`
    do so only for the hash chain.
    """

    def __init__(self, settings: Settings, *, create: bool = True, clock: Clock = utc_now) -> None:
        self.clock = clock
        self.folder = settings.state
        self.announce: Callable[[int], None] = lambda _: None
        """Told how many messages a commit has made due, so that workers elsewhere can be called."""
        self.is_sqlite = not settings.journal.url
        if not create and not exists(settings):
            raise UsageError(
                say("there is no journal in {state}; nothing was submitted yet", state=settings.state)
            )
        if settings.state.exists() and not settings.state.is_dir():
            raise UsageError(say("state: {state} is not a folder", state=settings.state))
        make_folder(settings.state, 0o700)
        if not exists(settings):
            damage.mark_folder(settings.state, None)  # it was about a journal that has been removed
        if self.is_sqlite:
            self.engine = sqlite.open_engine(settings.state, _WAIT_SECONDS)
        else:
            self.engine = postgresql.open_engine(settings.journal)
        url = self.engine.url
        self._name = (
            url.database
            if self.is_sqlite
            else say("{database} on {host}", database=url.database, host=url.host or say("this host"))
        )
        self._cause = ""
        self._damage: str | None = None  # only where no mark could be left
        self._usage = Usage(settings.state) if self.is_sqlite else None
        try:
            if self._usage:
                self._usage.enter(self.examine)
            self._upgrade()
        except BaseException:
            self._release(None)
            raise

    def close(self) -> None:
        seq = None
        if self._usage and self._usage.close.alive:
            with suppress(JournalError, OSError):
                self.require_sound()
                with self.reading() as connection:
                    seq = connection.exec_driver_sql("SELECT seq FROM head").scalar()
        self._release(seq)

    def _release(self, seq: int | None) -> None:
        self.engine.dispose()
        if self._usage:
            self._usage.leave(seq)

    def examine(self, seq: int = 0) -> None:
        """Mark the journal if it is damaged. `seq` is an event that it is known to have reached."""
        from gateway.journal.recovery import examining  # it needs the ledger, which needs this module

        with suppress(DamagedError):
            with self.reading() as connection:
                cause = examining.broken_pages(connection) if self.is_sqlite else None
            if not cause:
                self._upgrade()
                with self.reading() as connection:
                    cause = examining.broken_history(connection) or examining.rolled_back(connection, seq)
            if cause:
                self.mark_damaged(cause)

    def mark_damaged(self, cause: str) -> None:
        """From now on no process writes to it, and so none delivers from it."""
        self._cause = cause
        try:
            if self.is_sqlite:
                damage.mark_folder(self.folder, cause)
            else:
                with self.engine.begin() as connection:
                    damage.mark_database(connection, cause)
        except (OSError, DBAPIError):
            self._damage = cause
            _log.warning("the journal could not be marked as damaged; stop its other processes yourself")

    def require_sound(self) -> None:
        """Raises DamagedError if it was found damaged. It does not look for damage itself."""
        with nullcontext() if self.is_sqlite else self.reading() as connection:
            self._refuse_damaged(connection)

    def _refuse_damaged(self, connection: Connection | None) -> None:
        mark = damage.in_database(connection) if connection else damage.in_folder(self.folder)
        if cause := mark or self._damage:
            # The mark is plain text. What this process has found itself can still be translated.
            raise DamagedError(self._name, self._cause if self._cause == cause else cause)

    def reading(self) -> AbstractContextManager[Connection]:
        """One unchanging view of the journal. It holds up no writer."""
        begin = sqlite.BEGIN_READING if self.is_sqlite else postgresql.BEGIN_READING
        return self._transaction(begin, nullcontext())

    def writing(self) -> AbstractContextManager[Connection]:
        """The only writer for the time being. All is on disk when the block ends, or nothing is."""
        if self.is_sqlite:
            self.require_sound()
            return self._transaction(sqlite.BEGIN_WRITING, sqlite.turn(self.folder, _WAIT_SECONDS))
        return self._transaction(postgresql.BEGIN_WRITING, nullcontext(), self._refuse_damaged)

    @contextmanager
    def sharing(self) -> Iterator[Connection]:
        """As `writing`, but on PostgreSQL beside others of its kind. Raises ContendedError."""
        if self.is_sqlite:
            with self.writing() as connection:
                yield connection
            return
        with self._transaction(postgresql.BEGIN_SHARING, nullcontext(), self._refuse_damaged) as connection:
            try:
                yield connection
            except DBAPIError as error:
                if postgresql.is_contention(error.orig):
                    raise ContendedError from None
                raise

    def overwriting(self) -> AbstractContextManager[Connection]:
        """As `writing` on PostgreSQL, for a restore: it ends with a journal that is no longer marked."""
        return self._transaction(
            postgresql.BEGIN_WRITING, nullcontext(), lambda each: damage.mark_database(each, None)
        )

    @contextmanager
    def _transaction(
        self,
        begin: str,
        turn: AbstractContextManager[None],
        first: Callable[[Connection], None] | None = None,
    ) -> Iterator[Connection]:
        try:
            with turn, self.engine.begin() as connection:
                if first:
                    first(connection)
                connection.exec_driver_sql(begin)
                yield connection
        except (DBAPIError, PoolTimeoutError, sqlite3.DatabaseError) as error:
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            if damage.is_corruption(getattr(error, "orig", error)):
                self.mark_damaged(cause)
                raise DamagedError(self._name, cause) from None
            if cause == "disk I/O error":
                cause += " " + say("(is the disk full?)")
            raise JournalError(
                say("the journal {name} failed: {cause}", name=self._name, cause=cause)
            ) from None

    def _upgrade(self) -> None:
        known = sorted(path.name[1:5] for path in (_MIGRATIONS / "versions").glob("v[0-9]*.py"))
        with self.reading() as connection:
            found = None
            if inspect(connection).has_table("alembic_version"):
                found = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        if found and found not in known:
            raise UsageError(
                say(
                    "the journal {name} was written by a later version; upgrade eais-gateway", name=self._name
                )
            )
        if found == known[-1]:
            return
        from alembic import command, config  # slow to import, and seldom needed

        with _upgrading, self.writing() as connection:
            setup = config.Config(attributes={"connection": connection})
            setup.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
            command.upgrade(setup, "head")


def exists(settings: Settings) -> bool:
    return bool(settings.journal.url) or (settings.state / sqlite.FILE).exists()
