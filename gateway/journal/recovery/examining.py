"""Whether a journal is fit to deliver from. It is much quicker than an audit, which reads every document."""

import logging

from sqlalchemy import Connection, func, select

from gateway.journal.ledger import seal
from gateway.journal.records import FINAL, Message, State
from gateway.journal.tables import events, head, messages
from gateway.locale import say

UNFINISHED = messages.c.state.in_([each for each in State if each not in FINAL])
_log = logging.getLogger(__name__)


def broken_pages(connection: Connection) -> str | None:
    """For SQLite. Its quick_check would miss an index that is older than its table."""
    found = str(connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar())
    return None if found == "ok" else found.rpartition("\n")[2]


def broken_history(connection: Connection) -> str | None:
    """Pages from two points in time may each be sound, and still make a delivered message wait again."""
    last = connection.execute(select(events.c.seq, events.c.hash).order_by(events.c.seq.desc()).limit(1))
    end = tuple(last.first() or (0, ""))
    count = connection.scalar(select(func.count()).select_from(events))
    if count != end[0] or [tuple(row) for row in connection.execute(select(head))] != [end]:
        return say("events are missing from its history")
    sealed = select(events.c.seal_after).where(events.c.message_id == messages.c.id)
    sealed = sealed.order_by(events.c.seq.desc()).limit(1)
    query = select(messages, sealed.scalar_subquery().label("sealed"))
    for wanted in (UNFINISHED, ~UNFINISHED & messages.c.due_at.is_not(None)):
        with connection.execute(query.where(wanted).execution_options(yield_per=200)) as rows:
            for row in rows:
                if row.state in FINAL or row.sealed != seal(Message.of(row)):
                    return say("message {id} is not what its history says", id=row.id)
    return None


def rolled_back(connection: Connection, seq: int) -> str | None:
    """`seq` is the last event that the journal is known to have had."""
    now = connection.scalar(select(head.c.seq)) or 0
    if now >= seq:
        return None
    if connection.scalar(select(messages.c.id).where(UNFINISHED).limit(1)) is None:
        _log.warning("an older copy has taken the journal's place; what is submitted again may be sent twice")
        return None
    return say(
        "it ends at event {now}, but had reached {seq}, so an older copy has taken its place",
        now=now,
        seq=seq,
    )
