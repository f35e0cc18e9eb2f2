"""One DocumentID is one document: the first message to be ready holds it, until that message is rejected."""

from typing import Any

from sqlalchemy import Connection, bindparam, delete, insert, select

from gateway.pipeline.journal.ledger import digest_of
from gateway.pipeline.journal.records import Direction, Message, State
from gateway.pipeline.journal.tables import identities
from gateway.reasons.pipeline import PipelineReason

_HOLDER = select(identities).where(identities.c.identity == bindparam("identity"))


def identity_of(client: str, direction: Direction, document_id: str | None, content_sha256: str) -> str:
    """The client is part of it, so that no client learns of another's documents."""
    return digest_of(
        client, direction, document_id and document_id.upper(), document_id is None and content_sha256
    )


def clash(connection: Connection, message: Message) -> dict[str, Any] | None:
    """What becomes of the message if another holds its identity."""
    holder = connection.execute(_HOLDER, {"identity": message.identity}).first()
    if holder is None or holder.message_id == message.id:
        return None
    if holder.content_sha256 == message.content_sha256:
        note = f"the same document was submitted before, as message {holder.message_id}"
        return {"state": State.DUPLICATE, "reason": None, "note": note, "duplicate_of": holder.message_id}
    note = (
        f"the DocumentID {message.document_id} already belongs to message {holder.message_id}, "
        "which has other content; give the changed document a new DocumentID"
    )
    return {"state": State.REJECTED, "reason": PipelineReason.DOCUMENT_ID_CONFLICT, "note": note}


def take(connection: Connection, message: Message) -> dict[str, Any] | None:
    """Make the identity this message's, unless there is a `clash`."""
    if outcome := clash(connection, message):
        return outcome
    row = {"identity": message.identity, "content_sha256": message.content_sha256, "message_id": message.id}
    connection.execute(insert(identities), row)
    return None


def release(connection: Connection, message: Message) -> None:
    if message.signed_sha256:
        connection.execute(delete(identities).filter_by(identity=message.identity, message_id=message.id))
