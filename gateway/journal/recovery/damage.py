"""The mark on a journal that was found damaged. Every process sees it, and it outlasts them."""

import sqlite3
from pathlib import Path

from sqlalchemy import Connection, text

FILE = "journal.damaged"
_SQLITE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_POSTGRESQL = ("XX001", "XX002")  # data_corrupted, index_corrupted


def is_corruption(error: BaseException) -> bool:
    code, state = getattr(error, "sqlite_errorcode", 0), getattr(error, "sqlstate", None)
    return code & 0xFF in _SQLITE or state in _POSTGRESQL


def in_folder(state: Path) -> str | None:
    """SQLite's is a file, as nothing can be written to a database that is broken."""
    try:
        return (state / FILE).read_text("utf-8", "replace").strip() or "?"
    except (FileNotFoundError, NotADirectoryError):
        return None


def mark_folder(state: Path, cause: str | None) -> None:
    if cause:
        (state / FILE).write_text(f"{cause}\n", "utf-8", "replace")
    else:
        (state / FILE).unlink(missing_ok=True)


def in_database(connection: Connection) -> str | None:
    """PostgreSQL's is the comment on a table, which the other machines can read."""
    cause: str | None = connection.scalar(text("SELECT obj_description(to_regclass('head'), 'pg_class')"))
    return cause


def mark_database(connection: Connection, cause: str | None) -> None:
    quoted = text("SELECT format('COMMENT ON TABLE head IS %L', CAST(:cause AS text))")
    statement = connection.execute(quoted, {"cause": cause and cause.replace("\0", "")}).scalar_one()
    connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
