"""A journal as it is, against what it should be."""

from collections import Counter
from datetime import timedelta

from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import select

from gateway.journal import queries, web_tables
from gateway.journal.declarations import queries as declared
from gateway.journal.tables import EPOCH, declarations, events, messages


def differences_from_the_tables(journal):
    """The index of search is optional, and so not among them."""
    options = {"include_name": lambda name, *_: not (name or "").startswith("search_")}
    with journal.reading() as connection:
        return compare_metadata(MigrationContext.configure(connection, opts=options), web_tables.metadata)


def assert_counts_are_right(journal):
    with journal.reading() as connection:
        history = connection.execute(select(events.c.at, events.c.kind)).all()
        for table, module in ((messages, queries), (declarations, declared)):
            rows = connection.execute(select(table.c.client, table.c.state)).all()
            for client in {None, "", "nobody", *(each.client for each in rows)}:
                recount = Counter(each.state for each in rows if client in (None, each.client))
                assert Counter(module.counts(journal, module.Filter(client=client))) == recount
    for minutes in (1, 7, 30, 720, 1440):
        step = timedelta(minutes=minutes)
        since = EPOCH + (min(each.at for each in history) - EPOCH) // step * step
        for start in (since, since + step, since + timedelta(seconds=1)):
            expected = [Counter(kind for at, kind in history if (at - start) // step == n) for n in range(60)]
            assert queries.activity(journal, start, step, 60) == list(map(dict, expected))
