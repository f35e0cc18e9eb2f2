"""Messages that wait for another message: for a permit, or for their turn within a procedure."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, select

from gateway.journal.ledger import RELEASED, Ledger
from gateway.journal.records import FINAL, Message, State
from gateway.journal.tables import messages
from gateway.locale import say
from gateway.reasons.pipeline import PipelineReason

_LOOK_AGAIN = timedelta(hours=1)  # a precaution; the message before it wakes it


def park(ledger: Ledger, message: Message, reason: str, note: str, until: datetime, **values: Any) -> Message:
    """It counts as tried, so that no command waits for it, but it uses up no further attempt."""
    values.update(RELEASED, reason=reason, note=note, due_at=until, attempts=max(message.attempts, 1))
    return ledger.change(message, "deferred", **values)


def wake(ledger: Ledger, message: Message, remark: str, **values: Any) -> Message:
    values.update(state=State.READY if message.signed_sha256 else State.QUEUED, due_at=ledger.now)
    return ledger.change(message, "retried", remark=remark, reason=None, note=None, attempts=0, **values)


def out_of_turn(connection: Connection, ready: Iterable[Message]) -> set[str]:
    """Those before which an earlier message of the same procedure has yet to leave."""
    ordered = [each for each in ready if each.procedure]
    queues = _queues(connection, ordered)
    return {each.id for each in ordered if queues.get(_queue_of(each), [each.id])[0] != each.id}


def take_turns(ledger: Ledger, moved: Iterable[Message], passed_over: Iterable[str] = ()) -> None:
    """Wake whatever has become first in the procedures of these messages, and park the rest of `passed_over`.

    Both happen under the lock of the procedure, so no message goes to sleep just after its waking.
    """
    later, members = set(passed_over), [each for each in moved if each.procedure]
    ledger.lock(each.procedure or "" for each in members)
    for key, ids in _queues(ledger.connection, members).items():
        current = (ledger.load([each])[each] for each in ids)
        first = next((each for each in current if each.state not in FINAL and _queue_of(each) == key), None)
        if first is None:
            continue
        if first.reason == PipelineReason.AWAITING_TURN and first.is_waiting:
            wake(ledger, first, say("its turn has come"))
        for each in ledger.load(later.intersection(ids) - {first.id}).values():
            note = say("message {id} of the same procedure has to leave first", id=first.id)
            park(ledger, each, PipelineReason.AWAITING_TURN, note, ledger.now + _LOOK_AGAIN)


def _queue_of(message: Any) -> tuple[str, str]:
    return message.client, message.procedure


def _queues(connection: Connection, members: list[Message]) -> dict[tuple[str, str], list[str]]:
    queues: dict[tuple[str, str], list[str]] = {}
    if members:
        column = messages.c
        query = select(column.id, column.client, column.procedure).order_by(column.procedure, column.number)
        named = column.procedure.in_({each.procedure for each in members})
        for row in connection.execute(query.where(named, column.state.not_in(FINAL))):
            queues.setdefault(_queue_of(row), []).append(row.id)
    return queues
