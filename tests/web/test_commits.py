import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event

from gateway.journal import queries
from gateway.journal.database import JournalError
from gateway.journal.intake import IdempotencyError, Request
from gateway.journal.records import Submission
from gateway.web.commits import Commits


def together(journal, *keyed):
    """The futures of requests that all arrive while the writer is busy."""
    busy = threading.Event()
    with ThreadPoolExecutor(1) as writer:
        writer.submit(busy.wait)
        commits = Commits(journal, writer)
        futures = [
            commits.accept(Request([Submission("a", data)], idempotency_key=key)) for key, data in keyed
        ]
        busy.set()
    return futures


def test_waiting_requests_share_a_commit_and_keep_their_own_outcomes(site):
    commits = []
    event.listen(site.journal.engine, "commit", commits.append)
    first, conflict, repeat, other = together(
        site.journal, ("k", b"1"), ("k", b"2"), ("k", b"1"), (None, b"3")
    )
    assert len(commits) == 1
    assert isinstance(conflict.exception(), IdempotencyError)
    assert (repeat.result().replayed, repeat.result().batch) == (True, first.result().batch)
    assert [each.id for each in queries.page(site.journal)] == [
        each.result().items[0].message.id for each in (other, first)
    ]


def test_no_receipt_is_given_if_the_commit_fails(site):
    with site.journal.writing() as connection:
        connection.exec_driver_sql("DROP TABLE items")
    for future in together(site.journal, (None, b"1"), (None, b"2")):
        with pytest.raises(JournalError):
            future.result(0)
    assert queries.page(site.journal) == []
