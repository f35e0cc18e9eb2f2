"""How far through the journal's events each webhook has got."""

from sqlalchemy import func, insert, select, update

from gateway.journal.database import Journal
from gateway.journal.tables import head
from gateway.journal.web_tables import webhooks


def start(journal: Journal, name: str) -> int:
    """Where it stopped. A new webhook begins at the present."""
    with journal.writing() as connection:
        seq = connection.scalar(select(webhooks.c.seq).filter_by(name=name))
        if seq is None:
            seq = connection.execute(select(head.c.seq)).scalar_one()
            connection.execute(insert(webhooks), {"name": name, "seq": seq})
    return int(seq)


def advance(journal: Journal, name: str, seq: int) -> None:
    with journal.writing() as connection:
        connection.execute(update(webhooks).filter_by(name=name).where(webhooks.c.seq < seq).values(seq=seq))


def lags(journal: Journal) -> dict[str, int]:
    """How many events each has yet to look at."""
    last = select(func.max(head.c.seq)).scalar_subquery()
    with journal.reading() as connection:
        rows = connection.execute(select(webhooks.c.name, (last - webhooks.c.seq).label("lag")))
        return {row.name: row.lag for row in rows}
