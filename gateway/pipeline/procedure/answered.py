"""Tying an inbound answer to the outbound message that it answers."""

from sqlalchemy import select

from gateway.customs.answers import Answer
from gateway.customs.facts import ACCEPTED
from gateway.journal.ledger import Ledger
from gateway.journal.records import LOCAL, Direction, Message, storable
from gateway.journal.tables import messages
from gateway.locale import say
from gateway.pipeline.steps.case import Hold
from gateway.reasons.pipeline import PipelineReason


def find_answered(ledger: Ledger, client: str, answer: Answer) -> Message | Hold | None:
    """The unsigned InitialEnvelopeID finds the message, and the signed RefDocumentID must agree with it."""
    column = messages.c
    document_id = next(map(storable, answer.references), None)
    if envelope_id := answer.headers.initial_envelope_id:
        named = column.envelope_id == storable(envelope_id.upper())
    elif document_id:
        named = column.document_id.in_({document_id, document_id.upper(), document_id.lower()})
    else:
        return None
    query = select(column.id).where(
        named, column.direction == Direction.OUTBOUND, column.signed_sha256.is_not(None)
    )
    if client != LOCAL:  # the operator's inbox takes the answers for every client
        query = query.where(column.client == client)
    found = list(
        ledger.load(ledger.connection.scalars(query.order_by(column.number.desc()).limit(100))).values()
    )
    fitting = [
        each for each in found if not document_id or document_id.upper() == (each.document_id or "").upper()
    ]
    if found and not fitting:
        note = say(
            "its envelope answers message {id}, but its signed content refers to another document, "
            "{document_id}; eais retry --force delivers it without a tie",
            id=found[0].id,
            document_id=document_id,
        )
        return Hold(PipelineReason.ANSWER_MISMATCH, note)
    # If two clients used one id, a guess could show one of them the other's answer.
    return fitting[0] if len({each.client for each in fitting}) == 1 else None


def tie(ledger: Ledger, answered_id: str, message: Message, answer: Answer) -> None:
    """A receipt may come after the error that followed it, and must not hide that."""
    answered = ledger.load([answered_id])[answered_id]
    remark = say("answered by message {id}", id=message.id)
    if message.result_code:
        remark = say(
            "answered by message {id} with the result {code}", id=message.id, code=message.result_code
        )
    if not (answer.references or answer.declaration_id):
        remark += " " + say("(only its unsigned InitialEnvelopeID says so)")
    codes = list(filter(None, (message.result_code, answered.result_code)))
    shown = next((each for each in codes if each != ACCEPTED), next(iter(codes), None))
    ledger.change(answered, "answered", remark=remark, result_code=shown)
