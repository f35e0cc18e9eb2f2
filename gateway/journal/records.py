"""What the journal holds."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from datetime import datetime
from enum import StrEnum, auto
from functools import lru_cache, partial
from operator import itemgetter
from typing import Any, Self

from gateway.journal import wordings
from gateway.locale import shortened, with_values
from gateway.reasons.pipeline import PipelineReason
from gateway.report.plain import PRIVATE

LOCAL = ""
"""The client of whatever the operator submits: the command line, a hot folder, a queue."""

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class State(StrEnum):
    QUEUED = auto()
    READY = auto()
    """Checked, and its bytes for the destination are stored."""
    HELD = auto()
    """Waits for an operator."""
    DELIVERED = auto()
    REJECTED = auto()
    DUPLICATE = auto()


PENDING = (State.QUEUED, State.READY)
FINAL = (State.DELIVERED, State.REJECTED, State.DUPLICATE)


class Direction(StrEnum):
    OUTBOUND = auto()
    INBOUND = auto()


class Part(StrEnum):
    ORIGINAL = auto()
    SIGNED = auto()
    """Exactly what the destination gets."""
    REPORT = auto()
    """JSON, with the keys `validation` and `verification` as far as the message got.

    An inbound message also has `answer`.
    """


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the submitter says of a document."""

    direction: Direction | None = None
    """None takes a signed document as inbound, and any other as outbound."""
    message_type: str | None = None
    customs_code: str | None = None
    principal: str | None = None
    signers: tuple[str, ...] | None = None
    """The only signers that may sign it. None allows all."""
    forced: bool = False
    """An operator has accepted its signing time, and that it ties to no message."""
    process_id: str | None = None
    """The procedure that it belongs to, for the envelope's ProccessID."""
    initial_envelope_id: str | None = None
    """The EnvelopeID of the message that it answers."""
    route: str | None = None
    """The route to take, whatever its `match` says. Only the gateway's own messages name one."""
    declaration: str | None = None
    """The id of the declaration that it follows, or that it corrects if it is one itself."""

    def to_json(self) -> str:
        return json.dumps({key: value for key, value in vars(self).items() if value not in (None, False)})

    @classmethod
    @lru_cache(maxsize=64)  # a batch's messages have the same
    def from_json(cls, text: str) -> Self:
        given = json.loads(text)
        if "direction" in given:
            given["direction"] = Direction(given["direction"])
        if "signers" in given:
            given["signers"] = tuple(given["signers"])
        return cls(**given)


@dataclass(frozen=True, slots=True)
class Submission:
    """`error` records a file that could not even be read, so that it is accounted for as rejected."""

    name: str
    data: bytes = field(repr=False)
    options: Options = field(default_factory=Options)
    error: str | None = None


@dataclass(frozen=True, kw_only=True)
class Message:
    """A row of the journal. `to_plain` gives what its client may see."""

    id: str
    client: str
    batch: str
    name: str
    state: State
    reason: str | None = None
    note: str | None = None
    received_at: datetime
    updated_at: datetime
    attempts: int = 0
    direction: Direction | None = None
    document_type: str | None = None
    document_id: str | None = None
    message_type: str | None = None
    customs_code: str | None = None
    principal: str | None = None
    envelope_id: str | None = None
    route: str | None = None
    destination: str | None = None
    integrity_only: bool = False
    """Our signature was checked without a trust anchor."""
    may_have_arrived: bool = False
    """A try got no answer. It stays set, since after a delivery the receiver may have two copies."""
    duplicate_of: str | None = None
    answers: str | None = None
    """The outbound message to which this is an answer."""
    result_code: str | None = None
    """Of an answer, and of the message that it answers."""
    original_sha256: str
    signed_sha256: str | None = None
    report_sha256: str | None = None
    due_at: datetime | None = None
    """When a worker may next take it: after a pause, or at the end of a lease. None if none should."""

    number: int = field(default=0, metadata=PRIVATE)
    options: str = field(default="{}", metadata=PRIVATE)
    fingerprint: str = field(metadata=PRIVATE)
    identity: str | None = field(default=None, metadata=PRIVATE)
    content_sha256: str | None = field(default=None, metadata=PRIVATE)
    file_name: str | None = field(default=None, metadata=PRIVATE)
    staged: str | None = field(default=None, metadata=PRIVATE)
    owner: str | None = field(default=None, metadata=PRIVATE)
    token: int = field(default=0, metadata=PRIVATE)
    takeovers: int = field(default=0, metadata=PRIVATE)
    procedure: str | None = field(default=None, metadata=PRIVATE)
    """The ProccessID, in upper case, among whose messages it has to keep its turn."""
    cause: str | None = field(default=None, metadata=PRIVATE)
    """The message because of which the gateway made this one."""

    @property
    def is_waiting(self) -> bool:
        """It needs a worker, and none holds it."""
        return self.due_at is not None and self.owner is None

    @property
    def awaits_signature(self) -> bool:
        return self.reason == PipelineReason.AWAITING_SIGNATURE

    @classmethod
    def of(cls, row: Any) -> Self:
        columns = dict(zip(MESSAGE_FIELDS, _columns(row._mapping), strict=True))
        if columns["note"]:
            columns["note"] = wordings.note_in(row)
        return cls._filled(columns)

    def altered(self, **values: Any) -> Self:
        """As `dataclasses.replace`, at a fraction of its cost. A message is copied ten times on its way."""
        columns = vars(self) | values
        if len(columns) != len(MESSAGE_FIELDS):
            raise TypeError(f"a message has no {min(columns.keys() - set(MESSAGE_FIELDS))}")
        return self._filled(columns)

    @classmethod
    def _filled(cls, columns: dict[str, Any]) -> Self:
        message = object.__new__(cls)
        vars(message).update(columns)
        return message


MESSAGE_FIELDS = tuple(each.name for each in fields(Message))
_columns = itemgetter(*MESSAGE_FIELDS)


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """One link of the history. `seq` has no gaps and follows the order of commits."""

    seq: int = field(metadata=PRIVATE)
    message_id: str
    client: str
    at: datetime
    kind: str
    """A state's name, or `received`, `retried`, `deferred`, `signed`, `answered`, `tied` or `purged`.

    `declarations.records` describes the two kinds that are about a declaration.
    """
    reason: str | None
    note: str | None

    @classmethod
    def of(cls, row: Any) -> Self:
        columns = {name: row._mapping[name] for name in cls.__dataclass_fields__}
        columns["note"] = wordings.note_in(row)
        return cls(**columns)


@dataclass(frozen=True, slots=True)
class Item:
    """A file of a batch."""

    name: str
    known: bool
    """The journal already had these bytes from the same client."""
    message: Message
    repeat: bool = False
    """An earlier file of this very batch has them."""
    original: Message | None = None
    """The message that this one is a duplicate of, if that has not been delivered."""
    read_warnings: Callable[[], tuple[dict[str, Any], ...]] | None = field(default=None, compare=False)
    """None if it has none. They are read on demand, as a summary only counts the files that have some."""

    @property
    def warnings(self) -> tuple[dict[str, Any], ...]:
        """As the message's report has them."""
        return self.read_warnings() if self.read_warnings else ()

    @property
    def carrier(self) -> Message:
        """The message whose fate is the file's."""
        return self.original or self.message


@dataclass(frozen=True, slots=True)
class Receipt:
    batch: str
    items: tuple[Item, ...]
    replayed: bool = False
    """The idempotency key was seen before, and nothing was added."""


def storable(text: str, length: int = 4000) -> str:
    """PostgreSQL takes no NUL, and neither database takes the surrogates of an undecodable file name."""
    if len(text) > length:
        text = shortened(text, length)
    return with_values(text, partial(_UNSTORABLE.sub, "\ufffd")) if _UNSTORABLE.search(text) else text
