"""Every change to a message goes through here, and so becomes a link in the hash chain."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from operator import attrgetter
from typing import Any, Protocol, Self, TypeVar

from sqlalchemy import Connection, Select, Table, bindparam, delete, insert, select, update
from zlib_ng import zlib_ng as zlib  # the same format as the standard library writes, four times as fast

from gateway.journal import wordings
from gateway.journal.chain import Chain, Version
from gateway.journal.chain import digest_of as digest_of
from gateway.journal.database import ContendedError, Journal
from gateway.journal.engines import postgresql
from gateway.journal.records import MESSAGE_FIELDS, Message, Part, State, storable
from gateway.journal.tables import contents, messages
from gateway.locale import Text, say, say_as

PURGED = "purged"
RELEASED: Mapping[str, Any] = {"owner": None, "due_at": None, "takeovers": 0}
NAME_LENGTH = 1000
_LENGTHS = {"name": NAME_LENGTH, "note": 4000}
# Stored hashes depend on this list. A column added later stays out, or needs a new kind of seal.
_SEALED = (
    *("id", "number", "client", "batch", "name", "options", "fingerprint", "received_at", "updated_at"),
    *("state", "reason", "note", "attempts", "direction", "document_type", "document_id", "message_type"),
    *("customs_code", "principal", "envelope_id", "route", "destination", "integrity_only", "duplicate_of"),
    *("answers", "result_code", "original_sha256", "signed_sha256", "report_sha256", "content_sha256"),
    *("identity", "file_name"),
)
_SEARCHED = ("id", "name", "document_id", "document_type", "envelope_id", "principal", "customs_code")
_sealed = attrgetter(*_SEALED)
_NAMES = 1000  # locks come from a table that the whole server shares
_UPDATE = update(messages).where(messages.c.id == bindparam("key"))
_LOAD = select(messages).where(messages.c.id.in_(bindparam("ids", expanding=True)))

T = TypeVar("T")


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def seal(message: Message) -> str:
    """A digest of all that is known of the message, but for who works on it and when."""
    return digest_of(*_sealed(message))


def _version(message: Message) -> Version:
    return Version(messages, message.client, message.state, _sealed(message))


@dataclass(frozen=True, slots=True)
class Packed:
    """Content made ready for storing. It is done before a transaction, so that others wait less."""

    sha256: str
    deflated: bytes = field(repr=False)
    wording: bytes | None = field(default=None, repr=False)

    @classmethod
    def of(cls, data: bytes) -> Self:
        return cls(sha256(data), zlib.compress(data, 2))

    @classmethod
    def of_report(cls, report: dict[str, Any]) -> Self:
        data = json.dumps(report, check_circular=False).encode()
        return replace(cls.of(data), wording=wordings.of_report(report))


def unpack(deflated: bytes | None, expected: str | None) -> bytes | None:
    """The content, or None if it is not what the message says it is."""
    try:
        data = zlib.decompress(deflated or b"")
    except (zlib.error, TypeError):  # type: ignore[misc]  # its stub declares an instance
        return None
    return data if sha256(data) == expected else None


class Owned(Protocol):
    """What has a history: a message or a declaration."""

    @property
    def id(self) -> str: ...

    @property
    def client(self) -> str: ...


class Ledger:
    """The changes of one write transaction. They are sent to the database together at its end.

    One that `is_shared` runs beside others. It locks each row that it loads, and the caller must `lock` each
    name by which it looks for rows that another writer could add.
    """

    def __init__(self, connection: Connection, now: datetime, *, is_shared: bool = False) -> None:
        self.connection = connection
        self.now = now
        self.is_shared = is_shared
        self.chain = Chain(connection, now)
        self._locked: set[str] = set()
        self._current: dict[str, Message] = {}
        self._added: set[str] = set()
        self._changed: dict[str, frozenset[str]] = {}
        self._contents: list[dict[str, Any]] = []

    @property
    def made_due(self) -> int:
        """How many of the messages that were added or changed here a worker could take at once."""
        touched = (self._current[each] for each in self._added.union(self._changed))
        return sum(each.is_waiting and each.due_at == self.now for each in touched)

    def lock(self, names: Iterable[str]) -> None:
        if self.is_shared and (fresh := set(names) - self._locked):
            self._locked |= fresh
            if len(self._locked) > _NAMES:
                raise ContendedError
            postgresql.lock(self.connection, fresh)

    def holding(self, query: Select[Any], table: Table) -> Select[Any]:
        """The query, made to keep other writers from the rows that it finds in that table."""
        return query.order_by(table.c.id).with_for_update(of=table) if self.is_shared else query

    def load(self, ids: Iterable[str]) -> dict[str, Message]:
        """These messages as they now are, with the changes made so far."""
        ids = list(ids)
        if unseen := [each for each in ids if each not in self._current]:
            rows = self.connection.execute(self.holding(_LOAD, messages), {"ids": unseen})
            self._current.update((row.id, Message.of(row)) for row in rows)
        return {each: self._current[each] for each in ids if each in self._current}

    def add(self, message: Message, original: Packed) -> Message:
        message = self._current[message.id] = message.altered(
            number=self.chain.next_number, original_sha256=original.sha256
        )
        self._added.add(message.id)
        self._store(message, Part.ORIGINAL, original)
        self.chain.append("received", None, message.name, None, _version(message))
        return message

    def change(
        self,
        message: Message,
        kind: str,
        *,
        remark: str | None = None,
        parts: Mapping[Part, Packed] | None = None,
        **values: Any,
    ) -> Message:
        """Change fields and record an event. It tells the message's reason and note, or else `remark`."""
        for part, packed in (parts or {}).items():
            self._store(message, part, packed)
            values[f"{part}_sha256"] = packed.sha256
        for name, value in values.items():
            if type(value) in (str, Text) and name != "options":  # JSON in ASCII, which must not be cut
                values[name] = storable(value, _LENGTHS.get(name, 500))
        changed = self.schedule(message, updated_at=self.now, **values)
        reason, note = (None, storable(remark)) if remark else (changed.reason, changed.note)
        self.chain.append(kind, reason, note, _version(message), _version(changed))
        return changed

    def schedule(self, message: Message, **values: Any) -> Message:
        """Change, without an event, the fields that are outside the seal."""
        changed = self._current[message.id] = message.altered(**values)
        self._changed[message.id] = self._changed.get(message.id, frozenset()).union(values)
        return changed

    def mark_delivered(self, message: Message, answer: str | None = None) -> Message:
        cleared: dict[str, Any] = {"reason": None, "note": None, "staged": None, **RELEASED}
        remark = (
            say("to {destination}, which answered {answer}", destination=message.destination, answer=answer)
            if answer
            else say_as("delivered", "to {destination}", destination=message.destination)
        )
        return self.change(message, State.DELIVERED, remark=remark, state=State.DELIVERED, **cleared)

    def note_purged(self, message: Message) -> None:
        self.chain.append(PURGED, None, None, _version(message), None)

    def _store(self, message: Message, part: Part, packed: Packed) -> None:
        if part is not Part.ORIGINAL and getattr(message, f"{part}_sha256"):
            self.connection.execute(delete(contents).filter_by(message_id=message.id, part=part))
        stored = {"deflated": packed.deflated, "wording": packed.wording}
        self._contents.append({"message_id": message.id, "part": part, **stored})

    def flush(self) -> None:
        run = self.connection.execute
        self.chain.insert(messages, [_cells(self._current[each], MESSAGE_FIELDS) for each in self._added])
        # Only what has changed is written, since SQLite rewrites the index of every column that is set.
        alike = defaultdict(list)
        for key, names in self._changed.items():
            if key not in self._added:
                alike[names].append({"key": key, **_cells(self._current[key], names)})
        for rows in alike.values():
            run(_UPDATE, rows)
        if self._contents:
            run(insert(contents), self._contents)
        self.chain.write()


@contextmanager
def recording(journal: Journal) -> Iterator[Ledger]:
    """As the only writer."""
    with journal.writing() as connection:
        ledger = Ledger(connection, journal.clock())
        yield ledger
        ledger.flush()


def record(journal: Journal, work: Callable[[Ledger], T]) -> T:
    """As `recording`, but beside other writers where it can. See `transact` for what `work` must allow."""

    def recorded(begin: Callable[[], Ledger]) -> T:
        result = work(ledger := begin())
        ledger.flush()
        return result

    return transact(journal, recorded)


def transact(journal: Journal, work: Callable[[Callable[[], Ledger]], T]) -> T:
    """One transaction, for which `work` makes ledgers and flushes them.

    If it gets in another writer's way, all is undone and `work` runs again as the only writer. So it must
    change nothing but the journal.
    """
    with suppress(ContendedError), journal.sharing() as connection:
        return work(lambda: Ledger(connection, journal.clock(), is_shared=not journal.is_sqlite))
    with journal.writing() as connection:
        return work(lambda: Ledger(connection, journal.clock()))


def _cells(message: Message, names: Iterable[str]) -> dict[str, Any]:
    row = {name: getattr(message, name) for name in names}
    if "note" in row:
        row["wording"] = wordings.of_note(message.note)
    if not row.keys().isdisjoint(_SEARCHED):
        # SQLite folds the case of ASCII alone, so the folding is done here.
        row["search"] = "\n".join(getattr(message, name) or "" for name in _SEARCHED).casefold()
    return row
