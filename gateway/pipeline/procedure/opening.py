"""A declaration's message waits, unsigned, while its procedure is asked for."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from gateway.customs.building import derived_id
from gateway.customs.exchange import Exchange, Fate, Sent
from gateway.customs.table import Role
from gateway.journal import identity
from gateway.journal.declarations.records import Record
from gateway.journal.declarations.store import Store
from gateway.journal.ledger import RELEASED, Packed
from gateway.journal.records import Message, Options, State
from gateway.journal.work import waiting
from gateway.locale import say
from gateway.pipeline.procedure import sending
from gateway.pipeline.procedure.follow_ups import FollowUp, add_follow_up
from gateway.pipeline.steps.case import Outgoing
from gateway.pipeline.steps.procedure import BLANK_ID
from gateway.reasons.pipeline import PipelineReason

_WAITS = (PipelineReason.AWAITING_PERMIT, PipelineReason.PERMIT_OVERDUE, PipelineReason.PROCEDURE_NOT_OPENED)
_WHILE_UNSIGNED = timedelta(days=1)  # a precaution; the opening's signature sets the real deadline


def await_permit(
    store: Store, message: Message, outgoing: Outgoing, patience: timedelta, values: dict[str, Any]
) -> Message:
    """`values` is what the steps have learnt of the message, for `Ledger.change`."""
    ledger = store.ledger
    described = message.altered(**{name: each for name, each in values.items() if name != "parts"})
    record = _ask_once(store, described, outgoing, patience)
    deadline = _deadline(record.parsed, ledger.now) or ledger.now
    if ledger.now < deadline or record.parsed.process_id:
        note = say("it leaves when customs has opened its procedure")
        waiting.park(ledger, message, PipelineReason.AWAITING_PERMIT, note, deadline, **values)
    else:
        note = say("no permit to open its procedure has come; it still leaves if one does")
        overdue = {"state": State.HELD, "reason": PipelineReason.PERMIT_OVERDUE, "note": note, **RELEASED}
        ledger.change(message, State.HELD, **values, **overdue)
    move_on(store, record)
    return ledger.load([message.id])[message.id]


def _ask_once(store: Store, message: Message, outgoing: Outgoing, patience: timedelta) -> Record:
    """Only a message that has been rejected since, and whose opening came to nothing, may ask again."""
    now = store.ledger.now
    is_revived = any(each.parsed.sent[0].fate is Fate.FAILED for each in store.sending(message.id))
    record, exchange = sending.declared(store, message, outgoing)
    openings = exchange.sent_as(Role.OPEN)
    is_lost = _obstacle(exchange) or (_deadline(exchange, now) or now) <= now
    if exchange.process_id or (openings and not (is_revived and is_lost)):
        return store.put(record, exchange, message.id)
    key = derived_id(record.id, Role.OPEN, len(openings))
    opening = FollowUp(
        Sent(message_id=key, role=Role.OPEN, deadline=now + patience),
        Packed.of(outgoing.opening.replace(BLANK_ID.encode(), key.upper().encode(), 1)),
        Options(signers=Options.from_json(message.options).signers),
    )
    return add_follow_up(store, record, exchange, message, opening)


def _deadline(exchange: Exchange, now: datetime) -> datetime | None:
    for opening in exchange.sent_as(Role.OPEN)[-1:]:
        return now + _WHILE_UNSIGNED if opening.unsigned_since else opening.deadline
    return None


def note_signing(store: Store, message: Message) -> None:
    """Tell its declarations whether a message lacks a signature. Meanwhile no permit becomes overdue."""
    ledger = store.ledger
    for record in store.sending(message.id):
        if (sent := record.parsed.sent_in(message.id)) is None:
            continue
        since = sent.unsigned_since or ledger.now
        if message.awaits_signature:
            sent = replace(sent, unsigned_since=since)
        else:
            deadline = sent.deadline and sent.deadline + (ledger.now - since)
            sent = replace(sent, unsigned_since=None, deadline=deadline)
            own = ledger.load([record.message_id]).get(record.message_id)
            if deadline and own and own.is_waiting and own.reason == PipelineReason.AWAITING_PERMIT:
                ledger.schedule(own, due_at=deadline)
        store.put(record, record.parsed.with_sent(sent), message.id)


def move_on(store: Store, record: Record) -> None:
    """Wake or reject the waiting message. One that a worker holds comes here again by `await_permit`."""
    exchange, ledger = record.parsed, store.ledger
    if exchange.sent[0].document_id or not (exchange.process_id or _obstacle(exchange)):
        return
    message = ledger.load([record.message_id]).get(record.message_id)
    if message is None or message.owner or message.reason not in _WAITS:
        return
    fate = Fate.WAITING
    if process_id := exchange.process_id:
        options = replace(Options.from_json(message.options), process_id=process_id).to_json()
        waiting.wake(
            ledger, message, say("its procedure is open"), options=options, procedure=process_id.upper()
        )
    elif message.state is not State.REJECTED:
        identity.release(ledger.connection, message)
        fate, reason, note = Fate.FAILED, PipelineReason.PROCEDURE_NOT_OPENED, _obstacle(exchange)
        ledger.change(message, State.REJECTED, state=State.REJECTED, reason=reason, note=note, **RELEASED)
    else:
        return
    store.put(record, exchange.with_sent(replace(exchange.sent[0], fate=fate)), message.id)


def _obstacle(exchange: Exchange) -> str | None:
    """Why the latest opening will bring no permit."""
    for opening in exchange.sent_as(Role.OPEN)[-1:]:
        for error in exchange.replies_to(opening, Role.ERROR, Role.DENIAL):
            return say(
                "customs did not open its procedure: {answer}",
                answer=" ".join(filter(None, (error.code, error.text))),
            )
        if opening.fate is Fate.FAILED:
            return say(
                "message {message_id}, which asks for its procedure, was not sent",
                message_id=opening.message_id,
            )
    return None
