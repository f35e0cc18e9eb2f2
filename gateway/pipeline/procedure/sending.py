"""Our own messages in a declaration's exchange: from when they are checked until they have left."""

from collections.abc import Iterable
from dataclasses import replace

from gateway.customs.building import derived_id
from gateway.customs.exchange import Exchange, Fate, Sent
from gateway.customs.fields import same_id
from gateway.customs.status import CORRECTABLE
from gateway.journal.declarations.records import Record
from gateway.journal.declarations.store import Store
from gateway.journal.records import FINAL, Direction, Message, Options, State, storable
from gateway.pipeline.steps.case import Outgoing


def enter(store: Store, message: Message, outgoing: Outgoing) -> None:
    """Give each declaration in a checked message its record, or list the message with the one it follows."""
    for count in range(len(outgoing.subjects)):
        store.put(*declared(store, message, outgoing, count), message.id)
    if outgoing.subjects:
        return
    for record in store.sending(message.id) or _in_procedure(store, message, outgoing.process_id)[-1:]:
        known = record.parsed.sent_in(message.id) or _sent(message, outgoing)
        document_id = known.document_id or _sent(message, outgoing).document_id
        sent = replace(known, fate=Fate.WAITING, document_id=document_id, envelope_id=message.envelope_id)
        store.put(record, record.parsed.with_sent(sent), message.id)


def note_fates(store: Store, messages: Iterable[Message]) -> list[Record]:
    """Tell the declarations which of their messages have left, and which never will."""
    ended = [each for each in messages if each.state in FINAL and each.direction is not Direction.INBOUND]
    store.prefetch(each.id for each in ended)
    return [
        store.put(
            record,
            record.parsed.with_sent(replace(sent, fate=_fate(message), unsigned_since=None)),
            message.id,
        )
        for message in ended
        for record in store.sending(message.id)
        if (sent := record.parsed.sent_in(message.id))
    ]


def _fate(message: Message) -> Fate:
    return Fate.LEFT if message.state is State.DELIVERED else Fate.FAILED


def _sent(message: Message, outgoing: Outgoing) -> Sent:
    return Sent(
        message_id=message.id,
        role=outgoing.role,
        document_id=outgoing.document_id if message.signed_sha256 else None,
        envelope_id=message.envelope_id,
        position_id=outgoing.position_id,
    )


def declared(store: Store, message: Message, outgoing: Outgoing, count: int = 0) -> tuple[Record, Exchange]:
    """The record of one declaration in the message, old or new, and the exchange that it is to be given."""
    key, subject, process_id = derived_id(message.id, count), outgoing.subjects[count], outgoing.process_id
    sent = _sent(message, outgoing)
    if record := next((each for each in store.sending(message.id) if each.id == key), None):
        # From now on the procedure in which it leaves is its own, whatever other permit may come.
        return record, replace(record.parsed.with_sent(sent), given_process_id=process_id)
    earlier = _corrected(store, message, process_id)
    record = Record(
        id=key,
        client=message.client,
        message_id=message.id,
        name=message.name,
        document_type=subject.root,
        document_id=subject.document_id and storable(subject.document_id, 500),
        route=message.route,
        customs_code=message.customs_code,
        corrects=earlier.id if earlier else None,
        created_at=store.ledger.now,
        updated_at=store.ledger.now,
    )
    if earlier:
        store.put(earlier, replace(earlier.parsed, corrected_by=key), message.id)
    return record, Exchange(subject=subject, sent=(sent,), given_process_id=process_id)


def _corrected(store: Store, message: Message, process_id: str | None) -> Record | None:
    """The declaration that the submitter names, or else the last one of the same procedure."""
    named = Options.from_json(message.options).declaration
    found = [store.get(named)] if named else _in_procedure(store, message, process_id)[-1:]
    return next((each for each in found if each and each.state in CORRECTABLE), None)


def _in_procedure(store: Store, message: Message, process_id: str | None) -> list[Record]:
    found = store.find([process_id]) if process_id else []
    return [
        each
        for each in found
        if each.client == message.client and same_id(each.parsed.process_id, process_id)
    ]
