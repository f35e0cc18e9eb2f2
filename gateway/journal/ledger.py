"""Every change to a message goes through here, and so becomes a link in the hash chain."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from operator import attrgetter
from typing import Any, Protocol, Self

from sqlalchemy import Connection, bindparam, delete, insert, select, update
from zlib_ng import zlib_ng as zlib  # the same format as the standard library writes, four times as fast

from gateway.journal import wordings
from gateway.journal.database import Journal
from gateway.journal.records import MESSAGE_FIELDS, Message, Part, State, storable
from gateway.journal.tables import contents, events, head, messages, ticks
from gateway.locale import Text, say, say_as

PURGED = "purged"
RELEASED: Mapping[str, Any] = {"owner": None, "due_at": None, "takeovers": 0}
NAME_LENGTH = 1000
_LENGTHS = {"name": NAME_LENGTH, "note": 4000}
# Stored hashes depend on these two lists. A column added later stays out, or needs a new kind of seal.
_SEALED = (
    *("id", "number", "client", "batch", "name", "options", "fingerprint", "received_at", "updated_at"),
    *("state", "reason", "note", "attempts", "direction", "document_type", "document_id", "message_type"),
    *("customs_code", "principal", "envelope_id", "route", "destination", "integrity_only", "duplicate_of"),
    *("answers", "result_code", "original_sha256", "signed_sha256", "report_sha256", "content_sha256"),
    *("identity", "file_name"),
)
_LINKED = ("seq", "at", "message_id", "client", "kind", "reason", "note_sha256", "seal_before", "seal_after")
_SEARCHED = ("id", "name", "document_id", "document_type", "envelope_id", "principal", "customs_code")
_sealed = attrgetter(*_SEALED)
_encode = json.JSONEncoder(default=ticks, check_circular=False).encode
_UPDATE = update(messages).where(messages.c.id == bindparam("key"))


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def digest_of(*values: object) -> str:
    return sha256(_encode(values).encode())


def seal(message: Message) -> str:
    """A digest of all that is known of the message, but for who works on it and when."""
    return digest_of(*_sealed(message))


def link(previous: str, event: Mapping[Any, Any]) -> str:
    return digest_of(previous, *(event[name] for name in _LINKED))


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
        return replace(cls.of(json.dumps(report).encode()), wording=wordings.of_report(report))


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
    """The changes of one write transaction. They are sent to the database together at its end."""

    def __init__(self, connection: Connection, now: datetime) -> None:
        self.connection = connection
        self.now = now
        self._seq, self._hash = connection.execute(select(head)).one()
        self._current: dict[str, Message] = {}
        self._added: set[str] = set()
        self._changed: dict[str, frozenset[str]] = {}
        self._events: list[dict[str, Any]] = []
        self._contents: list[dict[str, Any]] = []

    @property
    def next_seq(self) -> int:
        return int(self._seq) + 1

    @property
    def made_due(self) -> int:
        """How many of the messages that were added or changed here a worker could take at once."""
        touched = (self._current[each] for each in self._added.union(self._changed))
        return sum(each.is_waiting and each.due_at == self.now for each in touched)

    def load(self, ids: Iterable[str]) -> dict[str, Message]:
        """These messages as they now are, with the changes made so far."""
        ids = list(ids)
        if unseen := [each for each in ids if each not in self._current]:
            rows = self.connection.execute(select(messages).where(messages.c.id.in_(unseen)))
            self._current.update((row.id, Message.of(row)) for row in rows)
        return {each: self._current[each] for each in ids if each in self._current}

    def add(self, message: Message, original: Packed) -> Message:
        message = self._current[message.id] = message.altered(
            number=self.next_seq, original_sha256=original.sha256
        )
        self._added.add(message.id)
        self._store(message, Part.ORIGINAL, original)
        self.append(message, "received", None, message.name, "", seal(message))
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
        self.append(changed, kind, reason, note, seal(message), seal(changed))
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
        self.append(message, PURGED, None, None, seal(message), "")

    def _store(self, message: Message, part: Part, packed: Packed) -> None:
        if part is not Part.ORIGINAL and getattr(message, f"{part}_sha256"):
            self.connection.execute(delete(contents).filter_by(message_id=message.id, part=part))
        stored = {"deflated": packed.deflated, "wording": packed.wording}
        self._contents.append({"message_id": message.id, "part": part, **stored})

    def append(
        self, subject: Owned, kind: str, reason: str | None, note: str | None, before: str, after: str
    ) -> None:
        self._seq += 1
        event = {
            "seq": self._seq,
            "at": self.now,
            "message_id": subject.id,
            "client": subject.client,
            "kind": kind,
            "reason": reason,
            "note": note,
            "wording": wordings.of_note(note),
            "note_sha256": digest_of(note),  # the chain holds the digest, so that purging can drop the text
            "seal_before": before,
            "seal_after": after,
        }
        self._hash = event["hash"] = link(self._hash, event)
        self._events.append(event)

    def flush(self) -> None:
        run = self.connection.execute
        if self._added:
            run(insert(messages), [_cells(self._current[each], MESSAGE_FIELDS) for each in self._added])
        # Only what has changed is written, since SQLite rewrites the index of every column that is set.
        alike = defaultdict(list)
        for key, names in self._changed.items():
            if key not in self._added:
                alike[names].append({"key": key, **_cells(self._current[key], names)})
        for rows in alike.values():
            run(_UPDATE, rows)
        if self._contents:
            run(insert(contents), self._contents)
        if self._events:
            run(insert(events), self._events)
            run(update(head).values(seq=self._seq, hash=self._hash))


@contextmanager
def recording(journal: Journal) -> Iterator[Ledger]:
    with journal.writing() as connection:
        ledger = Ledger(connection, journal.clock())
        yield ledger
        ledger.flush()


def _cells(message: Message, names: Iterable[str]) -> dict[str, Any]:
    row = {name: getattr(message, name) for name in names}
    if "note" in row:
        row["wording"] = wordings.of_note(message.note)
    if not row.keys().isdisjoint(_SEARCHED):
        # SQLite folds the case of ASCII alone, so the folding is done here.
        row["search"] = "\n".join(getattr(message, name) or "" for name in _SEARCHED).casefold()
    return row
