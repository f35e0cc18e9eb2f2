"""The ids and names of a client's latest messages, newest first."""

from sqlalchemy import ColumnElement, or_, select

from gateway.documents.pairs import ENDINGS
from gateway.journal.database import Journal
from gateway.journal.records import State
from gateway.journal.tables import messages
from gateway.reasons.pipeline import PipelineReason


def names(journal: Journal, client: str, limit: int, *only: ColumnElement[bool]) -> list[tuple[str, str]]:
    query = select(messages.c.id, messages.c.name).where(messages.c.client == client, *only)
    with journal.reading() as connection:
        rows = connection.execute(query.order_by(messages.c.number.desc()).limit(limit))
        return [(row.id, row.name) for row in rows]


def lone_signatures(journal: Journal, client: str, limit: int) -> list[tuple[str, str]]:
    """Those that were rejected for want of their content, and those that no worker has seen yet."""
    return names(
        journal,
        client,
        limit,
        messages.c.state.in_((State.QUEUED, State.REJECTED)),
        or_(messages.c.reason.is_(None), messages.c.reason == PipelineReason.CONTENT_MISSING),
        or_(*(messages.c.name.ilike(f"%{ending}") for ending in ENDINGS)),
    )
