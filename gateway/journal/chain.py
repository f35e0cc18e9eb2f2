"""The hash chain: one sequence of events without gaps, in the order of commits.

Only here do PostgreSQL's writers wait for each other, so all that can be is done before `Chain.write`.
"""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, TextClause, insert, select, text, update

from gateway.journal import counting, wordings
from gateway.journal.engines import postgresql
from gateway.journal.tables import events, head, ticks

_UNNUMBERED = 1 << 62  # after every real number, so that what is new sorts last
# Stored hashes depend on this list.
_LINKED = ("seq", "at", "message_id", "client", "kind", "reason", "note_sha256", "seal_before", "seal_after")
_encode = json.JSONEncoder(default=ticks, check_circular=False).encode
_encode_rows = json.JSONEncoder(default=ticks, check_circular=False, ensure_ascii=False).encode
_HEAD = select(head).with_for_update()


def digest_of(*values: object) -> str:
    return hashlib.sha256(_encode(values).encode()).hexdigest()


def link(previous: str, event: Mapping[Any, Any]) -> str:
    return digest_of(previous, *(event[name] for name in _LINKED))


class Version(NamedTuple):
    """A message or a declaration at one moment. `sealed` begins with its id and its number."""

    table: Table
    client: str
    state: str
    sealed: tuple[Any, ...]


class Chain:
    """The events of one transaction.

    A new row's number is the `seq` of its first event, which is known only under the lock. Until then it has
    a stand-in, and its seals and its insertion wait.
    """

    def __init__(self, connection: Connection, now: datetime) -> None:
        self._connection, self._now = connection, now
        self._events: list[dict[str, Any]] = []
        self._unsealed: list[tuple[dict[str, Any], str, tuple[Any, ...]]] = []
        self._rows: defaultdict[Table, list[dict[str, Any]]] = defaultdict(list)
        self._states = Counter[tuple[str, str, str]]()
        self._first = _UNNUMBERED

    @property
    def next_number(self) -> int:
        return _UNNUMBERED + len(self._events)

    def final(self, number: int) -> int:
        """What a number has become, once the chain is written."""
        return number if number < _UNNUMBERED else number - _UNNUMBERED + self._first

    def insert(self, table: Table, rows: list[dict[str, Any]]) -> None:
        """Rows whose `number` is from `next_number`."""
        if rows:
            self._rows[table] += rows

    def append(
        self, kind: str, reason: str | None, note: str | None, before: Version | None, after: Version | None
    ) -> None:
        event = {
            "at": self._now,
            "kind": kind,
            "reason": reason,
            "note": note,
            "wording": wordings.of_note(note),
            "note_sha256": digest_of(note),  # the chain holds the digest, so that purging can drop the text
            "seal_before": "",
            "seal_after": "",
        }
        for name, version, step in (("seal_before", before, -1), ("seal_after", after, 1)):
            if version:
                event.update(message_id=version.sealed[0], client=version.client)
                self._states[version.table.name, version.client, version.state] += step
                if version.sealed[1] < _UNNUMBERED:
                    event[name] = digest_of(*version.sealed)
                else:
                    self._unsealed.append((event, name, version.sealed))
        self._events.append(event)

    def write(self) -> None:
        """The last thing before the commit."""
        if not self._events:
            return
        run, is_sqlite = self._connection.execute, self._connection.dialect.name == "sqlite"
        steps = counting.steps(self._states, Counter(each["kind"] for each in self._events), self._now)
        if not is_sqlite:
            self._connection.exec_driver_sql(postgresql.BE_PATIENT)
        end = self._link(*run(_HEAD).one())
        rows = {**self._rows, events: self._events}
        if is_sqlite:
            for table, each in rows.items():
                run(insert(table), each)
            run(counting.ADD, steps)
            run(update(head), end)
        else:
            given = {table.name: _encode_rows(each) for table, each in rows.items()}
            run(_all_at_once(*given), {**given, "counts": _encode_rows(steps), **end})

    def _link(self, seq: int, previous: str) -> dict[str, Any]:
        self._first = seq + 1
        for rows in self._rows.values():
            for row in rows:
                row["number"] = self.final(row["number"])
        for event, name, (key, number, *rest) in self._unsealed:
            event[name] = digest_of(key, self.final(number), *rest)
        for event in self._events:
            seq = event["seq"] = seq + 1
            previous = event["hash"] = link(previous, event)
        return {"seq": seq, "hash": previous}


@cache
def _all_at_once(*tables: str) -> TextClause:
    """One statement, since the others wait during every exchange with the server."""
    source = "INSERT INTO {0} SELECT * FROM json_populate_recordset(CAST(NULL AS {0}), CAST(:{0} AS json))"
    parts = [*map(source.format, tables), f"{source.format('counts')} {counting.ADDING}"]
    named = ", ".join(f"part{at} AS ({each})" for at, each in enumerate(parts))
    return text(f"WITH {named} UPDATE head SET seq = :seq, hash = :hash")
