"""The journal on PostgreSQL."""

import hashlib
from collections.abc import Iterable
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url, text
from sqlalchemy.exc import ArgumentError

from gateway.errors import UnsupportedError, UsageError
from gateway.locale import say
from gateway.settings.fields import read_secret
from gateway.settings.model import JournalSettings

_WRITE_LOCK = int.from_bytes(b"eais")
BEGIN_READING = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"
# Set for each transaction, since a pooler such as PgBouncer refuses start-up options and shares sessions.
_BEGIN = (
    # A writer that is frozen or cut off with the lock would otherwise stop every machine.
    "SELECT set_config('idle_in_transaction_session_timeout', '60s', true), "
    "set_config('eais.patience', set_config('lock_timeout', "
    "coalesce(nullif(current_setting('lock_timeout'), '0'), '120s'), true), true), "
    "set_config('synchronous_commit', CASE current_setting('synchronous_commit') "
    "WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, true), "
)
BEGIN_WRITING = f"{_BEGIN}pg_advisory_xact_lock({_WRITE_LOCK})"
# A longer wait for a row or a name is likely a deadlock, which the server would take a second to find.
BEGIN_SHARING = (
    f"{_BEGIN}pg_advisory_xact_lock_shared({_WRITE_LOCK}), set_config('lock_timeout', '400ms', true)"
)
BE_PATIENT = "SELECT set_config('lock_timeout', current_setting('eais.patience'), true)"
_CONTENDED = ("55P03", "40P01", "53200")  # lock_not_available, deadlock_detected, a full table of locks
_LOCK = text("SELECT count(pg_advisory_xact_lock(each)) FROM unnest(CAST(:numbers AS bigint[])) AS each")
# A server that has vanished is noticed within a minute, and not after the kernel's two hours.
_TIMEOUTS = {
    "connect_timeout": 15,
    "keepalives_idle": 20,
    "keepalives_interval": 5,
    "tcp_user_timeout": 60_000,
}


def open_engine(keys: JournalSettings) -> Engine:
    url = _url(keys)
    # SQLAlchemy lets these override the URL, so what the URL sets is left out or carried over.
    options: dict[str, Any] = {
        **{key: value for key, value in _TIMEOUTS.items() if key not in url.query},
        "client_encoding": "utf8",  # else psycopg gives bytes for the text of a SQL_ASCII database
    }
    if given := url.normalized_query.get("options"):
        options["options"] = " ".join(given)
    try:
        engine = create_engine(
            url,
            pool_pre_ping=True,
            hide_parameters=True,
            isolation_level="READ COMMITTED",  # a writer must see what was committed while it waited
            connect_args=options,
        )
    except ImportError as error:
        raise UnsupportedError(
            say("a PostgreSQL journal needs: pip install '.[cluster]' in the project's folder")
        ) from error
    event.listen(engine, "connect", _examine, insert=True)
    return engine


def lock(connection: Connection, names: Iterable[str]) -> None:
    """Until the transaction ends. All take them in the same order."""
    digests = (hashlib.blake2b(each.encode(), digest_size=8).digest() for each in names)
    connection.execute(_LOCK, {"numbers": sorted(int.from_bytes(each, signed=True) for each in digests)})


def is_contention(error: BaseException | None) -> bool:
    return getattr(error, "sqlstate", None) in _CONTENDED


def _examine(connection: Any, _: object) -> None:
    query = "SELECT current_database(), current_setting('server_encoding'), pg_backend_pid()"
    database, encoding, process = connection.execute(query).fetchone()
    connection.rollback()
    if encoding not in ("UTF8", "SQL_ASCII"):  # the latter stores any bytes as they come
        connection.close()
        raise UsageError(
            say(
                "journal.url: the database {database} is in {encoding}, which cannot hold every "
                "character of a document; make one with `createdb --encoding UTF8 --locale C --template "
                "template0`, and move any journal there with pg_dump",
                database=database,
                encoding=encoding,
            )
        )
    # A pooler makes up the number that it greets us with, and its next session lacks what we prepared.
    if process != connection.info.backend_pid:
        connection.prepare_threshold = None


def _url(keys: JournalSettings) -> URL:
    try:
        url = make_url(keys.url.get_secret_value() if keys.url else "")
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
        raise UsageError(
            say("journal.url: must be like postgresql://user@host/database; leave it out for SQLite")
        )
    if "@" in f"{url.host}{url.database}":  # the end of the password would be shown as the host's name
        raise UsageError(say("journal.url: write an @ in the password as %40"))
    password = read_secret(keys.password_env, keys.password_file, "journal.password")
    return url.set(drivername="postgresql+psycopg", password=password)
