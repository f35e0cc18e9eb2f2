"""Restoring a backup, so that nothing which was delivered after it leaves again unasked."""

import sqlite3
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, delete, func, select, text
from sqlalchemy.dialects.sqlite import insert

from gateway.journal.audit import Audit
from gateway.journal.database import Journal
from gateway.journal.ledger import RELEASED, Ledger, recording
from gateway.journal.records import Direction, Message, State
from gateway.journal.recovery import backups
from gateway.journal.recovery.examining import UNFINISHED
from gateway.journal.recovery.replacing import Remains, replacing
from gateway.journal.tables import events, identities, messages, ticks
from gateway.journal.web_tables import sessions
from gateway.locale import say
from gateway.pipeline.procedure.tracking import tracking
from gateway.reasons.pipeline import PipelineReason
from gateway.settings.model import Settings

_AT_ONCE = 500
_CLOCKS_DIFFER = 3600 * 10**6  # between the machines of a cluster, at the very most


@dataclass
class Restored:
    backup: Audit
    kept: Path | None = None
    """The folder that now has the earlier journal."""
    knows_later: bool = False
    """The earlier journal could be read whole, so the counts below leave nothing out."""
    held: int = 0
    delivered_since: int = 0
    """Messages that were delivered after the backup, and that will not be sent again."""
    lost: list[str] = field(default_factory=list)
    """The names of files that came after the backup and still waited."""
    in_doubt: list[str] = field(default_factory=list)
    """Likewise, but their delivery had begun, and they may have arrived."""


def restore(settings: Settings, backup: Path, *, resume: bool = False) -> Restored:
    """`resume` is the operator's word that the gateway has not run since the backup."""
    with replacing(settings) as replacement, backups.opened(backup, settings.state) as (copy, audit):
        with copy.reading() as connection:
            last = connection.scalar(select(func.max(events.c.at)))
        remains = replacement.keep(audit.head, ticks(last) - _CLOCKS_DIFFER if last else 0)
        result = Restored(audit, replacement.kept, remains.is_whole)
        _catch_up(copy, remains, result)
        if not resume:
            result.held = _hold_unfinished(copy)
        replacement.put(copy)
    return result


def _catch_up(copy: Journal, remains: Remains, result: Restored) -> None:
    later = list({row["id"]: row for row in remains.messages}.values())
    for start in range(0, len(later), _AT_ONCE):
        rows = later[start : start + _AT_ONCE]
        with recording(copy) as ledger, tracking(ledger) as tracker:
            known, moved = ledger.load(row["id"] for row in rows), []
            for row in rows:
                message = known.get(row["id"])
                if row["state"] == State.DELIVERED and not (message and message.state is State.DELIVERED):
                    _remember(ledger.connection, row)
                    if message and not message.signed_sha256 and row["direction"] == Direction.INBOUND:
                        continue  # it will be held: as delivered it could never count for its declaration
                    result.delivered_since += 1
                    if message:
                        _mark_delivered(ledger, message, row["destination"])
                        moved.append(message)
                elif not message and row["state"] in (State.QUEUED, State.READY, State.HELD):
                    (result.in_doubt if _may_have_left(row) else result.lost).append(str(row["name"]))
            tracker.note_moves(moved)
    with copy.writing() as connection:
        connection.execute(delete(sessions))
        for row in remains.identities:
            _remember(connection, row)
        for row in remains.revoked_tokens:
            connection.execute(text("UPDATE tokens SET revoked_at = :revoked_at WHERE id = :id"), dict(row))


def _may_have_left(row: sqlite3.Row) -> bool:
    """A journal of the first format lacks the column `may_have_arrived`."""
    was_in_hand = row["state"] == State.READY and (row["owner"] or row["takeovers"])
    return bool(was_in_hand or row["staged"] or dict(row).get("may_have_arrived"))


def _mark_delivered(ledger: Ledger, message: Message, destination: str) -> None:
    remark = say("after the backup, as the replaced journal shows")
    cleared: dict[str, Any] = {"reason": None, "note": None, "staged": None, **RELEASED}
    ledger.change(
        message, State.DELIVERED, remark=remark, state=State.DELIVERED, destination=destination, **cleared
    )


def _remember(connection: Connection, row: sqlite3.Row) -> None:
    """As of a purged message, only its identity is kept. The same document then counts as a duplicate."""
    if row["identity"] and row["content_sha256"]:
        values = {
            "identity": row["identity"],
            "content_sha256": row["content_sha256"],
            "message_id": row["id"],
        }
        connection.execute(insert(identities).values(values).on_conflict_do_nothing())


def _hold_unfinished(copy: Journal) -> int:
    with copy.reading() as connection:
        ids = list(connection.scalars(select(messages.c.id).where(UNFINISHED).order_by(messages.c.number)))
    for start in range(0, len(ids), _AT_ONCE):
        with recording(copy) as ledger:
            for message in ledger.load(ids[start : start + _AT_ONCE]).values():
                _hold(ledger, message)
    return len(ids)


def _hold(ledger: Ledger, message: Message) -> None:
    note = say(
        "it waited when the backup was made, and may have been delivered or cancelled since; "
        "if it was not, use eais retry --force"
    )
    # A staged file that is gone proves no delivery here, since `cancel` may have removed it.
    values: dict[str, Any] = {"reason": PipelineReason.RESTORED, "note": note, "staged": None, **RELEASED}
    ledger.change(message, State.HELD, state=State.HELD, may_have_arrived=True, **values)
