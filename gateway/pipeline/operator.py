"""What an operator may do to a message: try it again, or give it up."""

from collections.abc import Sequence
from typing import Any

from gateway.errors import UsageError
from gateway.journal import identity, queries
from gateway.journal.database import Journal
from gateway.journal.ledger import Ledger, recording
from gateway.journal.records import FINAL, PENDING, Message, State
from gateway.journal.work.retrying import revive
from gateway.locale import say
from gateway.pipeline.destinations.folder import was_delivered, withdraw
from gateway.pipeline.procedure.tracking import tracking
from gateway.pipeline.state_words import state_word
from gateway.reasons.pipeline import PipelineReason

_BEGUN = say("work on it has begun")
_OPERATOR = say("the operator")


def retry(journal: Journal, ids: Sequence[str], *, force: bool = False, by: str = _OPERATOR) -> list[Message]:
    """Make messages due at once. Those that are delivered or being worked on stay as they are.

    `force` accepts a signing time outside the window, and sends again what may already have arrived.
    """
    with recording(journal) as ledger:
        found = ledger.load(ids).values()
        remark = say("tried again by force by {by}", by=by) if force else say("tried again by {by}", by=by)
        revived = [revive(ledger, each, remark, force=force) for each in found]
    journal.announce(sum(each.is_waiting for each in revived))
    return revived


def cancel(journal: Journal, message_id: str, *, by: str = _OPERATOR) -> Message:
    """Reject a message that still waits. That frees its DocumentID, unless a folder may have got it."""
    seen = _cancellable(queries.message(journal, message_id), message_id)
    # Asked before the write lock is taken, since a share may hang.
    delivered = was_delivered(seen.staged) if seen.staged else False
    with recording(journal) as ledger, tracking(ledger) as tracker:
        message = _cancellable(ledger.load([message_id]).get(message_id), message_id)
        if message.staged and message.token != seen.token:
            raise _refusal(message_id, _BEGUN)
        message = ledger.mark_delivered(message) if delivered else _give_up(ledger, message, by, delivered)
        tracker.note_moves([message])
    journal.announce(ledger.made_due)
    if delivered:
        raise _refusal(message_id, say("it had reached its folder, and is now recorded as delivered"))
    if seen.staged and not message.staged:  # only now: a recorded file that is gone counts as delivered
        withdraw(seen.staged)
    return message


def _give_up(ledger: Ledger, message: Message, by: str, delivered: bool | None) -> Message:
    outcome: dict[str, Any] = {"reason": PipelineReason.CANCELLED, "note": say("cancelled by {by}", by=by)}
    if delivered is None:
        outcome["note"] += "; " + say("it may have reached its folder, so its DocumentID stays taken")
        outcome["may_have_arrived"] = True
    else:
        if message.may_have_arrived:
            outcome["note"] = say("cancelled by {by}; one of its tries may have arrived", by=by)
        identity.release(ledger.connection, message)
        outcome["staged"] = None
    return ledger.change(message, State.REJECTED, state=State.REJECTED, due_at=None, **outcome)


def _cancellable(message: Message | None, message_id: str) -> Message:
    if message is None or message.state in FINAL:
        why = (
            say("it is {state}", state=state_word(message.state))
            if message
            else say("it is not in the journal")
        )
        raise _refusal(message_id, why)
    # A staged file may be handed over at any moment.
    if message.owner or (message.staged and message.state in PENDING):
        raise _refusal(message_id, _BEGUN)
    return message


def _refusal(message_id: str, why: str) -> UsageError:
    return UsageError(say("message {message_id} cannot be cancelled: {why}", message_id=message_id, why=why))
