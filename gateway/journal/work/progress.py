"""What the journal tells of the workers, wherever they run."""

from datetime import datetime

from sqlalchemy import func, select

from gateway.journal.database import Journal
from gateway.journal.tables import events, messages


def next_claim(journal: Journal) -> datetime | None:
    """When a pause or a lease next ends."""
    with journal.reading() as connection:
        due: datetime | None = connection.scalar(select(func.min(messages.c.due_at)))
    return due


def holders(journal: Journal) -> set[str]:
    """The owners whose leases still run. They may have died since."""
    query = select(messages.c.owner).where(messages.c.due_at > journal.clock(), messages.c.owner.is_not(None))
    with journal.reading() as connection:
        return set(connection.scalars(query))


def last_move(journal: Journal, seq: int) -> int:
    """The last event in which a message was moved on, or `seq` if there was none after it."""
    query = select(func.max(events.c.seq)).where(
        events.c.seq > seq, events.c.kind.not_in(("received", "retried"))
    )
    with journal.reading() as connection:
        return connection.scalar(query) or seq
