"""The connection, its two kinds of transaction, and the upgrade of the tables."""

import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import Connection, inspect
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from gateway.documents.files import make_folder
from gateway.errors import ServiceError, UsageError
from gateway.journal.engines import postgresql, sqlite
from gateway.locale import say
from gateway.settings.model import Settings

Clock = Callable[[], datetime]

_MIGRATIONS = Path(__file__).with_name("migrations")
_WAIT_SECONDS = 120
_upgrading = threading.Lock()  # Alembic keeps its context in a global


class JournalError(ServiceError):
    """The database failed. The transaction took effect whole or not at all, and earlier ones are safe."""


def utc_now() -> datetime:
    return datetime.now(UTC)


class Journal:
    """Safe to share between threads. Each process opens its own.

    Writers take turns on both databases. The hash chain needs that anyway, and it leaves one set of
    rules to reason about. Group commits keep the turns few.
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
        self._upgrade()

    def close(self) -> None:
        self.engine.dispose()

    def reading(self) -> AbstractContextManager[Connection]:
        """One unchanging view of the journal. It holds up no writer."""
        begin = sqlite.BEGIN_READING if self.is_sqlite else postgresql.BEGIN_READING
        return self._transaction(begin, nullcontext())

    def writing(self) -> AbstractContextManager[Connection]:
        """The only writer for the time being. All is on disk when the block ends, or nothing is."""
        if self.is_sqlite:
            return self._transaction(sqlite.BEGIN_WRITING, sqlite.turn(self.folder, _WAIT_SECONDS))
        return self._transaction(postgresql.BEGIN_WRITING, nullcontext())

    @contextmanager
    def _transaction(self, begin: str, turn: AbstractContextManager[None]) -> Iterator[Connection]:
        try:
            with turn, self.engine.begin() as connection:
                connection.exec_driver_sql(begin)
                yield connection
        except (DBAPIError, PoolTimeoutError, sqlite3.OperationalError) as error:
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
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
