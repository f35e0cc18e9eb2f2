"""The journal on PostgreSQL."""

from sqlalchemy import URL, Engine, create_engine, make_url
from sqlalchemy.exc import ArgumentError

from gateway.errors import UnsupportedError, UsageError
from gateway.settings.fields import read_secret
from gateway.settings.model import JournalSettings

_WRITE_LOCK = int.from_bytes(b"eais")
BEGIN_READING = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"
# A writer that is frozen or cut off with the lock would otherwise stop every machine.
BEGIN_WRITING = (
    "SELECT set_config('idle_in_transaction_session_timeout', '60s', true), "
    f"pg_advisory_xact_lock({_WRITE_LOCK})"
)
# A server that has vanished is noticed within a minute, and not after the kernel's two hours.
_TIMEOUTS = {
    "connect_timeout": 15,
    "keepalives_idle": 20,
    "keepalives_interval": 5,
    "tcp_user_timeout": 60_000,
}


def open_engine(keys: JournalSettings, wait: float) -> Engine:
    url = _url(keys)
    guards = ("-c synchronous_commit=on", f"-c lock_timeout={wait:g}s")
    # SQLAlchemy lets these override the URL, so what the URL sets is left out or carried over.
    options = {
        **{key: value for key, value in _TIMEOUTS.items() if key not in url.query},
        "client_encoding": "utf8",  # else psycopg gives bytes for the text of a SQL_ASCII database
        "options": " ".join((*guards, *url.normalized_query.get("options", ()))),
    }
    try:
        return create_engine(
            url,
            pool_pre_ping=True,
            hide_parameters=True,
            isolation_level="READ COMMITTED",  # a writer must see what was committed while it waited
            connect_args=options,
        )
    except ImportError as error:
        raise UnsupportedError("a PostgreSQL journal needs: pip install 'eais-gateway[cluster]'") from error


def _url(keys: JournalSettings) -> URL:
    try:
        url = make_url(keys.url.get_secret_value() if keys.url else "")
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
        raise UsageError("journal.url: must be like postgresql://user@host/database; leave it out for SQLite")
    if "@" in f"{url.host}{url.database}":  # the end of the password would be shown as the host's name
        raise UsageError("journal.url: write an @ in the password as %40")
    password = read_secret(keys.password_env, keys.password_file, "journal.password")
    return url.set(drivername="postgresql+psycopg", password=password)
