"""The tables as they are today. A change here needs a migration, and a test compares the two."""

from datetime import UTC, datetime, timedelta
from enum import StrEnum
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Dialect,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    false,
    text,
)

from gateway.journal.records import Direction, State

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TICK = timedelta(microseconds=1)


def ticks(moment: datetime) -> int:
    return (moment - EPOCH) // _TICK


class Moment(TypeDecorator[datetime]):
    """Microseconds since 1970, which both databases store, compare and divide alike."""

    impl = BigInteger
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> int | None:
        return None if value is None else ticks(value)

    def process_result_value(self, value: Any, dialect: Dialect) -> datetime | None:
        return None if value is None else EPOCH + value * _TICK


class Choice(TypeDecorator[Any]):
    """An enumeration as text. An unknown value stays text, so that an audit can still report it."""

    impl = Text
    cache_ok = True

    def __init__(self, kind: type[StrEnum]) -> None:
        super().__init__()
        self.kind = kind

    def process_result_value(self, value: Any, dialect: Dialect) -> Any:
        return self.kind._value2member_map_.get(value, value)


def _texts(names: str, *, nullable: bool) -> list[Column[str]]:
    return [Column(name, Text, nullable=nullable) for name in names.split()]


def _sparse(name: str, *columns: str, present: str) -> Index:
    """An index of the few rows that have a value, which the others need not pay for."""
    where = text(f'"{present}" IS NOT NULL')
    return Index(name, *columns, sqlite_where=where, postgresql_where=where)


metadata = MetaData()

messages = Table(
    "messages",
    metadata,
    Column("id", Text, primary_key=True),
    Column("number", BigInteger, nullable=False),
    Column("state", Choice(State), nullable=False),
    Column("direction", Choice(Direction)),
    Column("received_at", Moment, nullable=False),
    Column("updated_at", Moment, nullable=False),
    Column("due_at", Moment),
    Column("attempts", Integer, nullable=False),
    Column("token", Integer, nullable=False),
    Column("takeovers", Integer, nullable=False),
    Column("integrity_only", Boolean, nullable=False),
    *_texts("client batch name options fingerprint original_sha256 search", nullable=False),
    *_texts("reason note document_type document_id message_type customs_code principal", nullable=True),
    *_texts("envelope_id route destination duplicate_of answers result_code", nullable=True),
    *_texts("signed_sha256 report_sha256 content_sha256 identity file_name staged owner", nullable=True),
    *_texts("procedure cause wording", nullable=True),
    Column("may_have_arrived", Boolean, nullable=False, server_default=false()),
    Index("messages_fingerprint", "fingerprint", unique=True),
    Index("messages_number", "number", unique=True),
    Index("messages_client", "client", "number"),
    Index("messages_due", "due_at", "number"),
    Index("messages_state", "state", "number"),
    Index("messages_envelope", "envelope_id"),
    Index("messages_document", "document_id"),
    Index("messages_answers", "answers"),
    _sparse("messages_procedure", "procedure", "number", present="procedure"),
)

contents = Table(
    "contents",
    metadata,
    Column("message_id", Text, primary_key=True),
    Column("part", Text, primary_key=True),
    Column("deflated", LargeBinary, nullable=False),
    Column("wording", LargeBinary),
)

# Who holds a DocumentID. Rows outlive purging, so that an old document is still not sent twice.
identities = Table(
    "identities",
    metadata,
    Column("identity", Text, primary_key=True),
    *_texts("content_sha256 message_id", nullable=False),
)

batches = Table(
    "batches",
    metadata,
    Column("id", Text, primary_key=True),
    Column("client", Text, nullable=False),
    Column("received_at", Moment, nullable=False),
    Column("size", Integer, nullable=False),
    *_texts("idempotency_key request_sha256", nullable=True),
    Index("batches_key", "client", "idempotency_key", unique=True),
)

items = Table(
    "items",
    metadata,
    Column("batch", Text, primary_key=True),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("known", Boolean, nullable=False),
    *_texts("name message_id", nullable=False),
    Index("items_message", "message_id", "batch"),
)

declarations = Table(
    "declarations",
    metadata,
    Column("id", Text, primary_key=True),
    Column("number", BigInteger, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("updated_at", Moment, nullable=False),
    Column("attention_at", Moment),
    Column("is_open", Boolean, nullable=False),
    *_texts("client message_id name document_type state search status exchange", nullable=False),
    *_texts("document_id route customs_code corrects corrected_by", nullable=True),
    Index("declarations_number", "number", unique=True),
    Index("declarations_client", "client", "number"),
    Index("declarations_state", "state", "number"),
    Index("declarations_client_state", "client", "state", "number"),
    _sparse("declarations_attention", "attention_at", "number", present="attention_at"),
    _sparse("declarations_client_attention", "client", "attention_at", "number", present="attention_at"),
)

# Whatever may name a declaration: its documents, envelopes, messages, procedure and registration number.
declaration_keys = Table(
    "declaration_keys",
    metadata,
    Column("key", Text, primary_key=True),
    Column("declaration_id", Text, primary_key=True),
    sqlite_with_rowid=False,
)

# The keys quoted by answers whose declaration is not yet known.
kept_answers = Table(
    "kept_answers",
    metadata,
    Column("key", Text, primary_key=True),
    Column("message_id", Text, primary_key=True),
    Index("kept_answers_message", "message_id"),
    sqlite_with_rowid=False,
)

# A row for each signature that an unfinished message needs from a workstation. `cms` is null until it comes.
signing_requests = Table(
    "signing_requests",
    metadata,
    Column("id", Text, primary_key=True),
    *_texts("message_id signer draft_sha256", nullable=False),
    Column("position", Integer, nullable=False),
    *(Column(name, Boolean, nullable=False) for name in ("is_offered", "is_stamped")),
    *(Column(name, LargeBinary, nullable=name == "cms") for name in ("octets", "cms", "draft")),
    Index("signing_requests_message", "message_id"),
)

# A declaration's events are here too, with its id as `message_id`.
events = Table(
    "events",
    metadata,
    Column("seq", BigInteger, primary_key=True, autoincrement=False),
    Column("at", Moment, nullable=False),
    *_texts("message_id client kind note_sha256 seal_before seal_after hash", nullable=False),
    *_texts("reason note wording", nullable=True),
    Index("events_message", "message_id", "seq"),
    Index("events_at", "at"),
)

# `series` is a table, whose rows are counted by client and state, or the length of a slot of time, in which
# events are counted by kind.
counts = Table(
    "counts",
    metadata,
    Column("series", Text, primary_key=True),
    Column("slot", BigInteger, primary_key=True, autoincrement=False),
    *(Column(name, Text, primary_key=True) for name in ("client", "name")),
    Column("amount", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

# One row: the end of the chain, without which a cut tail would go unseen.
head = Table(
    "head",
    metadata,
    Column("seq", BigInteger, primary_key=True, autoincrement=False),  # logical replication needs a key
    Column("hash", Text, nullable=False),
)
