"""Claiming work. Each claim raises the message's fencing token, and a write with an older token is void."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import TypeVar

from sqlalchemy import func, select, update

from gateway import limits
from gateway.journal.database import Journal, JournalError
from gateway.journal.ledger import Ledger, record, unpack
from gateway.journal.queries import Filter
from gateway.journal.records import Message, Part
from gateway.journal.tables import EPOCH, contents, messages
from gateway.journal.work import owners, progress

_CHUNK_BYTES = limits.MIB  # deflated, which for XML is a tenth or less
_SUSPECT = 2  # takeovers, after which a message is worked on alone, so that it brings no others down

T = TypeVar("T")


class Lease:
    """Some messages, and the sole right to move them on."""

    def __init__(self, journal: Journal, owner: str, seconds: float) -> None:
        self.messages: list[Message] = []
        self._stored: dict[Part, dict[str, bytes]] = {}
        self._journal = journal
        self._owner = owner
        self._length = timedelta(seconds=seconds)
        self._renewed = time.monotonic()

    def claim(self, wanted: Filter, limit: int) -> None:
        size = select(func.max(func.length(contents.c.deflated))).where(
            contents.c.message_id == messages.c.id
        )

        def take(ledger: Ledger) -> list[Message]:
            if not self._journal.is_sqlite:
                # Its statistics lag behind a new batch, and it would sort the whole queue for each chunk.
                ledger.connection.exec_driver_sql("SET LOCAL enable_sort = off")
            query = select(messages.c.id, messages.c.takeovers, size.scalar_subquery())
            query = query.where(messages.c.due_at <= ledger.now, *wanted.conditions())
            query = query.order_by(messages.c.due_at, messages.c.number).limit(limit)
            due = ledger.connection.execute(query.with_for_update(of=messages, skip_locked=True)).all()
            if not self._journal.is_sqlite:
                ledger.connection.exec_driver_sql("SET LOCAL enable_sort = on")
            return [
                ledger.schedule(
                    each,
                    owner=self._owner,
                    token=each.token + 1,
                    takeovers=each.takeovers + bool(each.owner),
                    due_at=ledger.now + self._length,
                )
                for each in ledger.load(_chunk(due)).values()
            ]

        self.messages = record(self._journal, take)

    def read(self, message: Message, part: Part) -> bytes | None:
        """None if the stored bytes are not those that the message names."""
        if part not in self._stored:  # one query for all, as a chunk is small while it is deflated
            query = select(contents.c.message_id, contents.c.deflated).filter_by(part=part)
            with self._journal.reading() as connection:
                rows = connection.execute(
                    query.where(contents.c.message_id.in_([each.id for each in self.messages]))
                )
                self._stored[part] = {row.message_id: row.deflated for row in rows}
        return unpack(self._stored[part].get(message.id), getattr(message, f"{part}_sha256"))

    def record(self, work: Callable[[Ledger, dict[str, Message]], T], names: Iterable[str] = ()) -> T:
        """As `ledger.record`. `work` also gets those of the messages that are still ours, by id.

        `names` are those that it is likely to lock. Taking them before any row makes deadlocks rare.
        """
        tokens, first = {each.id: each.token for each in self.messages}, list(names)

        def fenced(ledger: Ledger) -> T:
            ledger.lock(first)
            now = ledger.load(tokens).values()
            ours = {
                each.id: each for each in now if (each.token, each.owner) == (tokens[each.id], self._owner)
            }
            return work(ledger, ours)

        return record(self._journal, fenced)

    def keep(self) -> None:
        """Call between messages. It renews the lease when a third of it has passed."""
        if time.monotonic() - self._renewed > self._length.total_seconds() / 3:
            self.record(self._renew)
            self._renewed = time.monotonic()

    def _renew(self, ledger: Ledger, ours: dict[str, Message]) -> None:
        for message in ours.values():
            ledger.schedule(message, due_at=ledger.now + self._length)


@contextmanager
def leased(journal: Journal, wanted: Filter, *, limit: int, seconds: float) -> Iterator[Lease]:
    """Claim up to `limit` due messages. The holder settles or gives back each of them."""
    with owners.alive(journal.folder) as owner:
        lease = Lease(journal, owner, seconds)
        lease.claim(wanted, limit)
        try:
            yield lease
        except JournalError:
            # A full disk is not the message's fault, so its takeovers must not add up until it is held.
            if ids := [each.id for each in lease.messages if each.takeovers > _SUSPECT]:
                suspects = update(messages).where(messages.c.id.in_(ids), messages.c.owner == owner)
                with suppress(JournalError), journal.writing() as connection:
                    connection.execute(suspects.values(takeovers=_SUSPECT))
            raise


def anything_due(journal: Journal, wanted: Filter) -> bool:
    """End the leases of dead local workers, and then look without taking the write lock."""
    for owner in owners.dead(journal.folder):
        _end_lease(journal, owner)
    query = select(messages.c.id).where(messages.c.due_at <= journal.clock(), *wanted.conditions())
    with journal.reading() as connection:
        return connection.scalar(query.limit(1)) is not None


def recover(journal: Journal) -> None:
    """End the leases of local workers of which a power cut has left no trace. Once at start is enough."""
    for owner in progress.holders(journal):
        is_local = journal.is_sqlite or owners.is_local(journal.folder, owner)
        if is_local and not owners.has_file(journal.folder, owner):
            _end_lease(journal, owner)


def _end_lease(journal: Journal, owner: str) -> None:
    with journal.writing() as connection:
        theirs = update(messages).where(messages.c.due_at >= EPOCH, messages.c.owner == owner)
        connection.execute(theirs.values(due_at=messages.c.received_at))


def _chunk(due: Iterable[tuple[str, int, int | None]]) -> list[str]:
    ids: list[str] = []
    total = 0
    for message_id, takeovers, size in due:
        total += size or 0
        if ids and (total > _CHUNK_BYTES or takeovers >= _SUSPECT):
            break
        ids.append(message_id)
        if takeovers >= _SUSPECT:
            break
    return ids
