"""Our own messages in a declaration's exchange: from when they are checked until they have left."""

from collections.abc import Iterable
from dataclasses import replace

from gateway.customs.building import derived_id
from gateway.customs.exchange import Exchange, Fate, Sent, Subject
from gateway.customs.fields import same_id
from gateway.customs.status import CORRECTABLE
from gateway.journal.declarations.records import Record
from gateway.journal.declarations.store import Store
from gateway.journal.records import FINAL, PENDING, Direction, Message, Options, State, storable
from gateway.locale import say
from gateway.pipeline.steps.case import Outgoing, Reject
from gateway.reasons.pipeline import PipelineReason

_MOST_STOPPED = 100  # of one container, which may be of any shape, having passed no check


def enter(store: Store, message: Message, outgoing: Outgoing) -> None:
    """Give each declaration in a checked message its record, or list the message with the one it follows."""
    for count in range(len(outgoing.subjects)):
        store.put(*declared(store, message, outgoing, count), message.id)
    if outgoing.subjects:
        return
    begun = [each for each in _in_procedure(store, message, outgoing.process_id) if not each.parsed.is_unsent]
    for record in store.sending(message.id) or begun[-1:]:
        known = record.parsed.sent_in(message.id) or _sent(message, outgoing)
        document_id = known.document_id or _sent(message, outgoing).document_id
        sent = replace(known, fate=Fate.WAITING, document_id=document_id, envelope_id=message.envelope_id)
        store.put(record, record.parsed.with_sent(sent), message.id)


def enter_stopped(store: Store, message: Message, outgoing: Outgoing) -> None:
    """A declaration that the steps have stopped gets its record too, so that the declarant sees it."""
    fate = Fate.WAITING if message.state in PENDING else Fate.FAILED
    if known := store.sending(message.id):
        for record in known if fate is Fate.FAILED else ():
            store.put(record, record.parsed.with_sent(replace(record.parsed.sent[0], fate=fate)), message.id)
        return
    for count, subject in enumerate(outgoing.subjects[:_MOST_STOPPED]):
        record, _ = declared(store, message, outgoing, count)
        exchange = Exchange(
            subject=Subject(root=subject.root, namespace="", document_id=record.document_id),
            sent=(Sent(message_id=message.id, role=outgoing.role, fate=fate),),
            given_process_id=outgoing.process_id and storable(outgoing.process_id, 500),
        )
        store.put(record, exchange, message.id)


def replaced(store: Store, message: Message) -> Reject | None:
    """Why a declaration that is tried again may no longer leave."""
    for record in store.sending(message.id):
        if record.corrected_by:
            return Reject(
                PipelineReason.CANCELLED, say("declaration {id} has taken its place", id=record.corrected_by)
            )
    return None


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
        exchange = replace(record.parsed.with_sent(sent), subject=subject, given_process_id=process_id)
        record = replace(record, name=message.name, route=message.route, customs_code=message.customs_code)
        return record, exchange
    earlier = _corrected(store, message, subject, process_id)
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


def _corrected(store: Store, message: Message, subject: Subject, process_id: str | None) -> Record | None:
    """The one that the submitter names, the last of the same procedure, or an earlier try that never left."""
    if named := Options.from_json(message.options).declaration:
        found = [store.get(named)]
    else:
        turns = _in_procedure(store, message, process_id)
        turns = [each for each in turns if each.corrects or not each.parsed.is_unsent]
        found = [*turns[-1:], *_failed_tries(store, message, subject)[-1:]]
    free = (each for each in found if each and each.state in CORRECTABLE and not each.corrected_by)
    return next((each for each in free if each.message_id != message.id), None)


def _failed_tries(store: Store, message: Message, subject: Subject) -> list[Record]:
    """Those with its DocumentID, unless one of them has left or is about to."""
    found = store.find([subject.document_id]) if subject.document_id else []
    tries = [
        each
        for each in found
        if each.client == message.client and same_id(each.document_id, subject.document_id)
    ]
    return tries if all(each.parsed.sent[0].fate is Fate.FAILED for each in tries) else []


def _in_procedure(store: Store, message: Message, process_id: str | None) -> list[Record]:
    found = store.find([process_id]) if process_id else []
    return [
        each
        for each in found
        if each.client == message.client and same_id(each.parsed.process_id, process_id)
    ]
