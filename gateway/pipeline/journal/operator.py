"""What an operator may do to a message: try it again, or give it up."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gateway.errors import UsageError
from gateway.pipeline.journal import identity
from gateway.pipeline.journal.database import Journal
from gateway.pipeline.journal.ledger import Ledger, recording
from gateway.pipeline.journal.records import FINAL, PENDING, Message, Options, State, Submission
from gateway.reasons.pipeline import PipelineReason


def retry(
    journal: Journal, ids: Sequence[str], *, force: bool = False, by: str = "the operator"
) -> list[Message]:
    """Make messages due at once. Those that are delivered or being worked on stay as they are.

    `force` accepts a signing time outside the window, and sends again what may already have arrived.
    """
    with recording(journal) as ledger:
        found = ledger.load(ids).values()
        revived = [
            revive(ledger, each, f"tried again{' by force' * force} by {by}", force=force) for each in found
        ]
    journal.announce(sum(each.is_waiting for each in revived))
    return revived


def cancel(journal: Journal, message_id: str, *, by: str = "the operator") -> Message:
    """Reject a message that still waits, which frees its DocumentID."""
    with recording(journal) as ledger:
        message = ledger.load([message_id]).get(message_id)
        if message is None or message.state in FINAL:
            state = message.state if message else "not in the journal"
            raise UsageError(f"message {message_id} cannot be cancelled: it is {state}")
        # A staged file may be handed over at any moment, or may have been already.
        if message.owner or (message.staged and message.state in PENDING):
            raise UsageError(f"message {message_id} cannot be cancelled: work on it has begun")
        identity.release(ledger.connection, message)
        outcome: dict[str, Any] = {"reason": PipelineReason.CANCELLED, "note": f"cancelled by {by}"}
        return ledger.change(message, State.REJECTED, state=State.REJECTED, due_at=None, **outcome)


def revive(
    ledger: Ledger, message: Message, remark: str, *, force: bool = False, anew: Submission | None = None
) -> Message:
    """A submission `anew` may have another name, and its client other rights. Both bear on the route."""
    if message.state is State.DELIVERED or message.owner:
        return message
    if message.state in PENDING and not force:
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
