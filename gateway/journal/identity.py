"""One DocumentID is one document: the first message to pass the checks holds it, unless it is rejected."""

from typing import Any

from sqlalchemy import Connection, bindparam, delete, select, text

from gateway.journal.ledger import digest_of
from gateway.journal.records import Direction, Message, State, storable
from gateway.journal.tables import events, identities, messages
from gateway.locale import say
from gateway.reasons.pipeline import PipelineReason

_HOLDER = select(identities).where(identities.c.identity == bindparam("identity"))
_TAKE = text(
    "INSERT INTO identities (identity, content_sha256, message_id) "
    "VALUES (:identity, :content_sha256, :message_id) ON CONFLICT DO NOTHING"
)


def identity_of(client: str, direction: Direction, document_id: str | None, content_sha256: str) -> str:
    """The client is part of it, so that no client learns of another's documents."""
    return digest_of(
        client, direction, document_id and document_id.upper(), document_id is None and content_sha256
    )


def clash(connection: Connection, message: Message) -> dict[str, Any] | None:
    """What becomes of the message if another holds its identity."""
    return _clash_with(_holder(connection, message), message)


def _holder(connection: Connection, message: Message) -> Any:
    return connection.execute(_HOLDER, {"identity": message.identity}).first()


def _clash_with(holder: Any, message: Message) -> dict[str, Any] | None:
    if holder is None or holder.message_id == message.id:
        return None
    if holder.content_sha256 == message.content_sha256:
        note = say(
            "the same document was submitted before, as message {message_id}", message_id=holder.message_id
        )
        return _duplicate(holder.message_id, note)
    note = say(
        "the DocumentID {document_id} already belongs to message {message_id}, which has other "
        "content; give the changed document a new DocumentID",
        document_id=message.document_id,
        message_id=holder.message_id,
    )
    return {"state": State.REJECTED, "reason": PipelineReason.DOCUMENT_ID_CONFLICT, "note": note}


def take(connection: Connection, message: Message) -> dict[str, Any] | None:
    """Make the identity this message's, unless there is a `clash`."""
    row = {"identity": message.identity, "content_sha256": message.content_sha256, "message_id": message.id}
    while not connection.execute(_TAKE, row).rowcount:
        if holder := _holder(connection, message):  # else another writer has just released it
            return _clash_with(holder, message)
    return None


def echo(connection: Connection, message: Message, sha256: str) -> dict[str, Any] | None:
    """What becomes of an inbound message that is our own output, on its way to the same destination."""
    if message.direction is not Direction.INBOUND:
        return None
    query = select(messages.c.id).filter_by(
        document_id=message.document_id and storable(message.document_id),
        client=message.client,
        direction=Direction.OUTBOUND,
        destination=message.destination,
        signed_sha256=sha256,
    )
    sent = connection.scalar(query.limit(1))
    return (
        None
        if sent is None
        else _duplicate(sent, say("these are the signed bytes of message {sent}", sent=sent))
    )


def _duplicate(original: str, note: str) -> dict[str, Any]:
    return {"state": State.DUPLICATE, "reason": None, "note": note, "duplicate_of": original}


def is_lost(connection: Connection, holder: str) -> bool:
    """Whether it came after a backup that was restored. One that was purged still has its history."""
    return connection.scalar(select(events.c.seq).filter_by(message_id=holder).limit(1)) is None


def release(connection: Connection, message: Message) -> None:
    if message.identity:
        connection.execute(delete(identities).filter_by(identity=message.identity, message_id=message.id))
