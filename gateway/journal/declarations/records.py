"""A declaration as it is stored, and as it is shown."""

from dataclasses import dataclass, field, fields
from datetime import datetime
from functools import cached_property
from operator import attrgetter
from typing import Any, Self

from pydantic import TypeAdapter

from gateway.customs.decisions import Decision
from gateway.customs.exchange import Exchange, Tie
from gateway.customs.status import Action, DeclarationState, OpenRequest, Setback, Status
from gateway.customs.table import Role
from gateway.journal.chain import Version, digest_of
from gateway.journal.records import Event, Message
from gateway.journal.tables import declarations
from gateway.report.plain import PRIVATE

STATE_CHANGED = "declaration"
"""The kind of a declaration's event. Its `message_id` is the declaration's id, its `reason` the new state,
and its `note` the id of the message that caused it."""
UPDATED = "declaration_updated"
"""The same, where the state has stayed."""

EXCHANGE, STATUS = TypeAdapter(Exchange), TypeAdapter(Status)


@dataclass(frozen=True, kw_only=True)
class Record:
    """A row of `declarations`. `status` and `exchange` are JSON, and the first follows from the second."""

    id: str
    number: int = 0
    client: str
    message_id: str
    name: str
    document_type: str
    document_id: str | None
    route: str | None
    customs_code: str | None
    corrects: str | None = None
    corrected_by: str | None = None
    created_at: datetime
    updated_at: datetime
    state: str = ""
    is_open: bool = True
    attention_at: datetime | None = None
    """From when on it needs action."""
    search: str = ""
    status: str = ""
    exchange: str = ""

    @classmethod
    def of(cls, row: Any) -> Self:
        columns = row._mapping
        return cls(**{name: columns[name] for name in RECORD_FIELDS})

    @cached_property
    def parsed(self) -> Exchange:
        return EXCHANGE.validate_json(self.exchange)

    @cached_property
    def seal(self) -> str:
        return digest_of(*_sealed(self))

    @property
    def version(self) -> Version:
        return Version(declarations, self.client, self.state, _sealed(self))


RECORD_FIELDS = tuple(each.name for each in fields(Record))
# Stored hashes depend on this list. A column added later stays out, or needs a new kind of seal.
_sealed = attrgetter(
    *(
        "id",
        "number",
        "client",
        "message_id",
        "name",
        "document_type",
        "document_id",
        "route",
        "customs_code",
    ),
    *("corrects", "corrected_by", "created_at", "updated_at", "state", "is_open", "attention_at", "search"),
    *("status", "exchange"),
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Declaration:
    """What a client may see. It holds codes and customs' own words, and no sentence of ours."""

    id: str
    document_id: str | None
    process_id: str | None
    state: DeclarationState
    registration_number: str | None
    result_code: str | None
    result_text: str | None
    action: Action | None
    deadline: datetime | None
    overdue: bool
    """The permit, or a document that customs asked for, is past `deadline`."""
    decisions: tuple[Decision, ...]
    requests: tuple[OpenRequest, ...]
    setbacks: tuple[Setback, ...]
    withdrawal_asked: bool
    awaiting_signature: bool
    any_signer: bool
    """One of its answers came by a route without `signed_by`, and so need not be from customs."""
    closed: bool
    is_open: bool
    client: str
    message_id: str
    name: str
    document_type: str
    customs_code: str | None
    route: str | None
    corrects: str | None
    corrected_by: str | None
    created_at: datetime
    updated_at: datetime
    number: int = field(metadata=PRIVATE)

    @classmethod
    def of(cls, row: Any, now: datetime) -> Self:
        status = STATUS.validate_json(row.status)
        values = {name: getattr(status, name) for name in Status.__dataclass_fields__}
        values["overdue"] = bool(status.action and status.deadline and status.deadline <= now)
        if status.action is Action.ASK_FOR_PERMIT and not values["overdue"]:
            values["action"] = None
        rest = (name for name in cls.__dataclass_fields__ if name not in values)
        return cls(**{name: getattr(row, name) for name in rest}, **values)


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """One of a declaration's messages. Those of customs have a `tie`, and ours have none."""

    role: Role
    message: Message
    tie: Tie | None = None
    code: str | None = None
    text: str | None = None
    signed_at: datetime | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Detail:
    declaration: Declaration
    messages: tuple[Entry, ...]
    """In the order in which the journal got them."""
    timeline: tuple[Event, ...]
    """The changes of the declaration's state, among the events of its messages."""
