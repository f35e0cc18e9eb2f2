"""What the stand-in remembers. In a file, it outlasts a restart, as a declarant's journal does."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gateway.errors import InputError
from gateway.locale import say


class Memory:
    """JSON values by kind and id. Ids are compared in any letter case. Use it from one thread at a time."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        with self._named_errors():
            self._base = sqlite3.connect(path or ":memory:", check_same_thread=False)
            self._base.execute("PRAGMA synchronous = OFF")
            self._base.execute("CREATE TABLE IF NOT EXISTS facts (kind, id, value, PRIMARY KEY (kind, id))")

    def get(self, kind: str, key: str | None) -> Any:
        query = "SELECT value FROM facts WHERE kind = ? AND id = ?"
        row = self._base.execute(query, (kind, (key or "").upper())).fetchone()
        return row and json.loads(row[0])

    def put(self, kind: str, key: str, value: object = True) -> None:
        self._base.execute("REPLACE INTO facts VALUES (?, ?, ?)", (kind, key.upper(), json.dumps(value)))

    def count(self, name: str) -> int:
        """The next number of that series."""
        number: int = (self.get("series", name) or 0) + 1
        self.put("series", name, number)
        return number

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Keeps all that is put within, or on an exception none of it."""
        with self._named_errors(), self._base:
            yield

    def close(self) -> None:
        self._base.close()

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            raise InputError(
                say(
                    "{path} cannot be used ({error}); remove it to start afresh", path=self._path, error=error
                )
            ) from error
