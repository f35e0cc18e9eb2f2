"""Messages that the gateway makes itself, on behalf of a declaration."""

from dataclasses import dataclass, replace

from gateway.customs.exchange import Exchange, Sent
from gateway.journal.declarations.records import Record
from gateway.journal.declarations.store import Store
from gateway.journal.intake import new_message
from gateway.journal.ledger import Packed, digest_of
from gateway.journal.records import Direction, Message, Options


@dataclass(frozen=True, slots=True)
class FollowUp:
    """The id in `sent` is derived from the cause, and is the document's DocumentID too."""

    sent: Sent
    document: Packed
    options: Options


def add_follow_up(
    store: Store, record: Record, exchange: Exchange, cause: Message, follow_up: FollowUp
) -> Record:
    """It takes the declaration's route, office, principal and procedure."""
    sent = follow_up.sent
    options = replace(
        follow_up.options,
        direction=Direction.OUTBOUND,
        route=record.route,
        customs_code=record.customs_code,
        principal=_principal(store, exchange, cause),
        process_id=exchange.process_id,
        declaration=record.id,
    )
    name, fingerprint = f"{record.name} ({sent.role})", digest_of(sent.message_id)
    message = new_message(store.ledger, record.client, cause.batch, name, options, fingerprint)
    message = message.altered(id=sent.message_id, cause=cause.id)
    store.ledger.add(message, follow_up.document)
    sent = replace(sent, document_id=sent.message_id.upper())
    return store.put(record, exchange.with_sent(sent), message.id)


def _principal(store: Store, exchange: Exchange, cause: Message) -> str | None:
    """The declaration's own message may be the cause, whose facts are not stored yet."""
    key = exchange.sent[0].message_id
    declared = cause if cause.id == key else store.ledger.load([key]).get(key)
    return declared.principal if declared else None
