"""Making a message due again, when an operator asks or its bytes come again."""

from dataclasses import replace
from typing import Any

from gateway.journal import identity
from gateway.journal.ledger import Ledger
from gateway.journal.records import FINAL, PENDING, Message, Options, State, Submission
from gateway.reasons.pipeline import PipelineReason


def revive(
    ledger: Ledger, message: Message, remark: str, *, force: bool = False, anew: Submission | None = None
) -> Message:
    """A submission `anew` may have another name, and its client other rights. Both bear on the route."""
    if message.state is State.DELIVERED or message.owner:
        return message
    if message.reason == PipelineReason.RESTORED and not force:
        return message
    if message.state in PENDING and (not force or message.awaits_signature):
        return ledger.schedule(message, due_at=min(message.due_at or ledger.now, ledger.now))
    if message.reason == PipelineReason.UNREADABLE and message.token == 0:  # the journal never had its bytes
        return message
    if (
        message.signed_sha256
        and message.state in FINAL
        and (lost := identity.take(ledger.connection, message))
    ):
        return ledger.change(message, lost["state"], **lost)
    values: dict[str, Any] = {
        "reason": None,
        "note": None,
        "duplicate_of": None,
        "attempts": 0,
        "takeovers": 0,
    }
    if anew and not message.signed_sha256:
        values.update(name=anew.name, options=anew.options.to_json())
    if force and message.reason in (PipelineReason.OUTSIDE_TIME_WINDOW, PipelineReason.ANSWER_MISMATCH):
        values["options"] = replace(Options.from_json(message.options), forced=True).to_json()
    if force and message.reason == PipelineReason.DELIVERY_UNKNOWN:
        values["staged"] = None
    state = State.READY if message.signed_sha256 else State.QUEUED
    return ledger.change(message, "retried", remark=remark, state=state, due_at=ledger.now, **values)
