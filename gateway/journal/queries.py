"""Reading the journal. Wherever `client` is given, nothing of another client is seen; None sees all."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Select,
    and_,
    case,
    exists,
    func,
    or_,
    select,
    type_coerce,
)

from gateway.errors import InputError
from gateway.journal import counting, search, wordings
from gateway.journal.database import Journal
from gateway.journal.ledger import Owned, unpack
from gateway.journal.records import FINAL, Direction, Event, Item, Message, Part, State, storable
from gateway.journal.tables import EPOCH, batches, contents, events, items, messages, ticks
from gateway.locale import say
from gateway.pki.objects.names import plain_inn
from gateway.reasons.pipeline import PipelineReason


class DamagedError(InputError):
    """Stored bytes do not match their digest."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Filter:
    client: str | None = None
    batch: str | None = None
    ids: Collection[str] | None = None
    states: Collection[State] = ()
    direction: Direction | None = None
    answers: str | None = None
    reason: str | None = None
    text: str | None = None
    """Part of an id, file name, DocumentID, document type, EnvelopeID, principal or customs code."""
    changed_before: datetime | None = None
    follow_ups: bool = False
    """Whether `batch` and `ids` also take in what the gateway made because of those messages."""

    def conditions(self, connection: Connection | None = None) -> Iterator[ColumnElement[bool]]:
        """With a connection, the index of search is asked for `text`."""
        column, is_listed = messages.c, False
        if self.text:
            text = storable(plain_inn(self.text.strip()))
            found, is_listed = search.conditions(connection, messages, text)
            yield from found
        for name in ("client", "direction", "answers", "reason"):
            if (value := getattr(self, name)) is not None:
                yield column[name] == storable(value)
        names = (column.id, column.cause) if self.follow_ups else (column.id,)
        if self.batch is not None:
            listed = items.c.batch == storable(self.batch)
            yield exists().where(items.c.message_id.in_(names), listed)
        if self.ids is not None:
            yield or_(*(name.in_([storable(each) for each in self.ids]) for name in names))
        if self.states:
            yield search.unindexed(column.state, is_listed).in_(self.states)
        if self.changed_before:
            yield column.updated_at < self.changed_before


EVERYTHING = Filter()


def message(journal: Journal, message_id: str, *, client: str | None = None) -> Message | None:
    return next(iter(page(journal, Filter(client=client, ids=[message_id]))), None)


def page(
    journal: Journal, wanted: Filter = EVERYTHING, *, after: str | None = None, limit: int = 50
) -> list[Message]:
    """Newest first. For the next page pass the last message's id as `after`."""
    query = select(messages).order_by(messages.c.number.desc()).limit(limit)
    if after is not None:
        # The history still knows the place of a message that has been purged since.
        place = select(func.min(events.c.seq)).where(events.c.message_id == storable(after))
        if wanted.client is not None:
            place = place.where(events.c.client == wanted.client)
        query = query.where(messages.c.number < place.scalar_subquery())
    with journal.reading() as connection:
        return [Message.of(row) for row in connection.execute(query.where(*wanted.conditions(connection)))]


def pages(journal: Journal, wanted: Filter = EVERYTHING, size: int = 200) -> Iterator[list[Message]]:
    """All that match, in constant memory. The journal may be changed between pages."""
    after = None
    while found := page(journal, wanted, after=after, limit=size):
        yield found
        after = found[-1].id


def counts(journal: Journal, wanted: Filter = EVERYTHING) -> dict[State, int]:
    with journal.reading() as connection:
        if replace(wanted, client=None, states=(), text=wanted.text or None) == EVERYTHING:
            found = counting.by_state(connection, messages, wanted.client and storable(wanted.client))
        else:
            state = search.unindexed(messages.c.state, bool(wanted.text))
            query = select(state, func.count()).where(*wanted.conditions(connection)).group_by(state)
            found = {name: count for name, count in connection.execute(query)}  # noqa: C416
    return {each: found.get(each, 0) if each in (wanted.states or [each]) else 0 for each in State}


def unsigned(journal: Journal, wanted: Filter = EVERYTHING) -> int:
    """How many wait for a signature from a workstation."""
    waiting = replace(wanted, states=[State.QUEUED], reason=PipelineReason.AWAITING_SIGNATURE)
    return counts(journal, waiting)[State.QUEUED]


def content(journal: Journal, of: Message, part: Part) -> bytes | None:
    """None if the message has no such part. Raises DamagedError."""
    with journal.reading() as connection:
        # The part may have been replaced since the caller read the message.
        expected = connection.scalar(select(messages.c[f"{part}_sha256"]).filter_by(id=of.id))
        deflated = connection.scalar(select(contents.c.deflated).filter_by(message_id=of.id, part=part))
    if expected is None:
        return None
    if (data := unpack(deflated, expected)) is None:
        raise DamagedError(
            say("the stored {part} of message {id} is damaged; run eais audit", part=part, id=of.id)
        )
    return data


def report(journal: Journal, of: Message) -> dict[str, Any] | None:
    """The stored report, with sentences that can be translated. Raises DamagedError."""
    if (data := content(journal, of, Part.REPORT)) is None:
        return None
    with journal.reading() as connection:
        wording = connection.scalar(select(contents.c.wording).filter_by(message_id=of.id, part=Part.REPORT))
    return wordings.read_report(data, wording)


def history(journal: Journal, of: Owned) -> list[Event]:
    return _events(journal, select(events).filter_by(message_id=of.id))


def events_after(journal: Journal, seq: int, limit: int = 500) -> list[Event]:
    """The feed of all that happens. A reader that remembers the last `seq` misses nothing."""
    return _events(journal, select(events).where(events.c.seq > seq).limit(limit))


def _events(journal: Journal, query: Select[Any]) -> list[Event]:
    with journal.reading() as connection:
        return [Event.of(row) for row in connection.execute(query.order_by(events.c.seq))]


def activity(
    journal: Journal, since: datetime, step: timedelta, steps: int, *, client: str | None = None
) -> list[dict[str, int]]:
    """For each step of time from `since`, how many events there were of each kind."""
    width = step // timedelta(microseconds=1)
    slot = ((type_coerce(events.c.at, BigInteger) - ticks(since)) // width).label("slot")
    query = select(slot, events.c.kind, func.count()).group_by("slot", events.c.kind)
    query = query.where(events.c.at >= since, events.c.at < since + step * steps)
    found: list[dict[str, int]] = [{} for _ in range(steps)]
    with journal.reading() as connection:
        counted = counting.by_kind(connection, since, step, steps) if client is None else None
        if counted is None:
            counted = list(connection.execute(query if client is None else query.filter_by(client=client)))
    for index, kind, count in counted:
        found[index][kind] = found[index].get(kind, 0) + count
    return found


def batch_size(journal: Journal, batch: str, *, client: str | None = None) -> int | None:
    """How many files were submitted in the batch, or None if there is no such batch."""
    query = select(batches.c.size).filter_by(id=storable(batch))
    with journal.reading() as connection:
        size: int | None = connection.scalar(query if client is None else query.filter_by(client=client))
    return size


def batch_items(journal: Journal, batch: str) -> Iterator[Item]:
    """The files in the order of submission, in constant memory. Ask `batch_size` whose batch it is."""
    with journal.reading() as connection:
        yield from items_in(connection, storable(batch))


def items_in(connection: Connection, batch: str) -> Iterator[Item]:
    twin = items.alias()
    # The + 0 keeps SQLite from scanning the batch by position for every item.
    repeat = exists().where(
        twin.c.message_id == items.c.message_id, twin.c.batch == batch, twin.c.position + 0 < items.c.position
    )
    query = (
        select(messages, items.c.name.label("item_name"), items.c.known, repeat.label("repeated"))
        .add_columns(contents.c.deflated, contents.c.wording.label("report_wording"))
        .join_from(items, messages, items.c.message_id == messages.c.id)
        .outerjoin(contents, (contents.c.message_id == messages.c.id) & (contents.c.part == Part.REPORT))
        .where(items.c.batch == batch)
        .order_by(items.c.position)
        .execution_options(yield_per=200)
    )
    for row in connection.execute(query):
        found = Message.of(row)
        original = _undelivered(connection, found.duplicate_of)
        report = unpack(row.deflated, found.report_sha256) or b""
        warnings = partial(_warnings_in, report, row.report_wording) if b'"warnings": [{' in report else None
        yield Item(row.item_name, row.known, found, row.repeated, original, warnings)


def _warnings_in(report: bytes, wording: bytes | None) -> tuple[dict[str, Any], ...]:
    return tuple(wordings.read_report(report, wording).get("validation", {}).get("warnings", ()))


def _undelivered(connection: Connection, message_id: str | None) -> Message | None:
    if message_id is None:
        return None
    query = select(messages).where(messages.c.id == message_id, messages.c.state != State.DELIVERED)
    row = connection.execute(query).first()
    return None if row is None else Message.of(row)


def waiting_originals(journal: Journal, batch: str) -> list[str]:
    """The messages of other batches that this one has duplicates of, and that are not yet settled."""
    copy = messages.alias()
    repeated = select(copy.c.duplicate_of).join(items, items.c.message_id == copy.c.id)
    repeated = repeated.where(items.c.batch == batch)
    query = select(messages.c.id).where(
        messages.c.id.in_(repeated), messages.c.state.not_in(FINAL), ~and_(*Filter(batch=batch).conditions())
    )
    with journal.reading() as connection:
        return list(connection.scalars(query))


def has_history(journal: Journal, message_id: str) -> bool:
    """Whether the journal ever had this message. It may have been purged since."""
    with journal.reading() as connection:
        query = select(events.c.seq).filter_by(message_id=storable(message_id))
        return connection.scalar(query.limit(1)) is not None


def has_untried(journal: Journal, wanted: Filter, since: datetime) -> bool:
    """Whether any pending message has not failed since that time. One that lacks a signature is left out."""
    unsigned = and_(
        messages.c.reason.is_not_distinct_from(PipelineReason.AWAITING_SIGNATURE),
        messages.c.owner.is_(None),
        messages.c.due_at > journal.clock(),
    )
    untried = ~unsigned & ((messages.c.attempts == 0) | (messages.c.updated_at < since))
    query = select(messages.c.id).where(messages.c.due_at >= EPOCH, untried, *wanted.conditions())
    with journal.reading() as connection:
        return connection.scalar(query.limit(1)) is not None


def next_due(journal: Journal, wanted: Filter = EVERYTHING) -> datetime | None:
    """When a pending message may next move. For one that is being worked on, that is already so."""
    moment = case((messages.c.owner.is_(None), messages.c.due_at), else_=messages.c.updated_at)
    query = select(func.min(moment)).where(messages.c.due_at >= EPOCH, *wanted.conditions())
    with journal.reading() as connection:
        due: datetime | None = connection.scalar(query)
    return due


def settled(journal: Journal, wanted: Filter) -> tuple[int, int]:
    """How many messages no worker will take again, and how many there are in all."""
    query = select(func.count(messages.c.due_at), func.count()).where(*wanted.conditions())
    with journal.reading() as connection:
        pending, total = connection.execute(query).one()
    return total - pending, total


def last_seq(journal: Journal) -> int:
    with journal.reading() as connection:
        return connection.scalar(select(func.max(events.c.seq))) or 0
