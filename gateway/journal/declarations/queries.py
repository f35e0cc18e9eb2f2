"""Reading declarations. Wherever `client` is given, nothing of another client is seen; None sees all."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, func, literal, select, tuple_

from gateway.customs.exchange import Exchange, Tie
from gateway.customs.status import DeclarationState
from gateway.journal import counting, queries, search
from gateway.journal.database import Journal
from gateway.journal.declarations.records import UPDATED, Declaration, Detail, Entry, Record
from gateway.journal.declarations.store import as_key, by_keys, in_parts
from gateway.journal.records import Event, Message, storable
from gateway.journal.tables import Moment, declaration_keys, declarations, events, messages

_column = declarations.c
_SHOWN = select(*(each for each in _column if each.name not in ("exchange", "search")))


@dataclass(frozen=True, slots=True, kw_only=True)
class Filter:
    client: str | None = None
    states: Collection[DeclarationState] = ()
    text: str | None = None
    """A registration number, DocumentID, ProccessID or message id, which an index finds. Failing that,
    a part of one of the first three, of the id or of the file name."""

    def conditions(self, connection: Connection, *, urgent: bool = False) -> list[ColumnElement[bool]]:
        """`urgent` is for a query of those that need action, which the index of states must not serve."""
        found, is_listed = list[ColumnElement[bool]](), False
        if text := storable((self.text or "").strip()):
            keyed = select(declaration_keys.c.declaration_id).filter_by(key=as_key(text))
            exact = _column.id.in_(keyed.union(select(literal(text.lower()))))
            rows = connection.execute(select(_column.id, _column.client, _column.state).where(exact))
            # Sifted here, or SQLite would rather walk through all of the client's declarations.
            if own := [each for each in rows if self.client in (None, each.client)]:
                ids = [each.id for each in own if not self.states or each.state in self.states]
                return [_column.id.in_(ids)]
            found, is_listed = search.conditions(connection, declarations, text)
        if self.client is not None:
            found.append(_column.client == storable(self.client))
        if self.states:
            found.append(search.unindexed(_column.state, urgent or is_listed).in_(self.states))
        return found


EVERYTHING = Filter()


def page(
    journal: Journal,
    wanted: Filter = EVERYTHING,
    *,
    after: str | None = None,
    limit: int = 50,
    action_first: bool = False,
) -> list[Declaration]:
    """Newest first, or those that need action before the rest. `after` is the id of a page's last one."""
    now = journal.clock()
    with journal.reading() as connection:
        place = None if after is None else _place(connection, storable(after), wanted.client)
        if after is not None and place is None:
            return []
        rows: list[Any] = []
        for part in _parts(connection, wanted, place, now if action_first else None):
            rows += connection.execute(part.limit(limit - len(rows)))
    return [Declaration.of(row, now) for row in rows]


def pages(journal: Journal, wanted: Filter = EVERYTHING, size: int = 200) -> Iterator[Declaration]:
    """All that match, newest first, in constant memory."""
    after = None
    while found := page(journal, wanted, after=after, limit=size):
        yield from found
        after = found[-1].id


def _place(connection: Connection, after: str, client: str | None) -> tuple[int, datetime | None] | None:
    # The history still knows the place of a declaration that has been purged since.
    first = select(func.min(events.c.seq)).filter_by(message_id=after)
    number = connection.scalar(first if client is None else first.filter_by(client=client))
    return number and (number, connection.scalar(select(_column.attention_at).filter_by(id=after)))


def _parts(
    connection: Connection, wanted: Filter, place: tuple[int, datetime | None] | None, now: datetime | None
) -> Iterator[Select[Any]]:
    """Each follows an index. With `now`, the first has those that need action by then."""
    number, since = place or (None, None)
    query = _SHOWN.where(*wanted.conditions(connection))
    if now is not None:
        urgent = _SHOWN.where(_column.attention_at <= now, *wanted.conditions(connection, urgent=True))
        urgent = urgent.order_by(_column.attention_at.desc(), _column.number.desc())
        if since and since <= now:
            mark = tuple_(literal(since, Moment), literal(number))
            yield urgent.where(tuple_(_column.attention_at, _column.number) < mark)
            number = None
        elif place is None:
            yield urgent
        query = query.where(func.coalesce(_column.attention_at > now, True))
    yield (query if number is None else query.where(_column.number < number)).order_by(_column.number.desc())


def counts(journal: Journal, wanted: Filter = EVERYTHING) -> dict[DeclarationState, int]:
    with journal.reading() as connection:
        if wanted.text:
            state = search.unindexed(_column.state)
            query = select(state, func.count()).where(*wanted.conditions(connection)).group_by(state)
            found = {name: count for name, count in connection.execute(query)}  # noqa: C416
        else:
            found = counting.by_state(connection, declarations, wanted.client and storable(wanted.client))
    return {each: found.get(each, 0) if each in (wanted.states or [each]) else 0 for each in DeclarationState}


def needing_action(journal: Journal, wanted: Filter = EVERYTHING) -> int:
    with journal.reading() as connection:
        query = select(func.count()).where(_column.attention_at <= journal.clock())
        return connection.scalar(query.where(*wanted.conditions(connection, urgent=True))) or 0


def record(journal: Journal, declaration_id: str, *, client: str | None = None) -> Record | None:
    with journal.reading() as connection:
        return _record(connection, declaration_id, client)


def declaration(journal: Journal, declaration_id: str, *, client: str | None = None) -> Declaration | None:
    found = record(journal, declaration_id, client=client)
    return Declaration.of(found, journal.clock()) if found else None


def detail(journal: Journal, declaration_id: str, *, client: str | None = None) -> Detail | None:
    """A client is not shown an answer that may be about somebody else's declaration."""
    with journal.reading() as connection:
        if (found := _record(connection, declaration_id, client)) is None:
            return None
        facts = _entries(found.parsed, everything=client is None)
        entries, timeline = list[Entry](), list[Event]()
        for ids in in_parts([found.id, *facts]):
            rows = connection.execute(select(messages).where(messages.c.id.in_(ids)))
            entries += [Entry(message=Message.of(row), **facts[row.id]) for row in rows]
            told = select(events).where(events.c.message_id.in_(ids), events.c.kind != UPDATED)
            timeline += map(Event.of, connection.execute(told))
    return Detail(
        declaration=Declaration.of(found, journal.clock()),
        messages=tuple(sorted(entries, key=lambda each: each.message.number)),
        timeline=tuple(sorted(timeline, key=lambda each: each.seq)),
    )


def of_message(journal: Journal, message_id: str, *, client: str | None = None) -> list[Declaration]:
    """The declarations among whose messages it is. Only a container of several has more than one."""
    with journal.reading() as connection:
        found = [each for _, each in by_keys(connection, [as_key(message_id)])]
    return [
        Declaration.of(each, journal.clock())
        for each in found
        if client in (None, each.client) and message_id in _entries(each.parsed, everything=client is None)
    ]


def visible_message(journal: Journal, message_id: str, *, client: str | None = None) -> Message | None:
    """As `queries.message`, but a client also gets the answers to its declarations, whoever took them in."""
    own = queries.message(journal, message_id, client=client)
    if own or client is None or not of_message(journal, message_id, client=client):
        return own
    return queries.message(journal, message_id)


def _record(connection: Connection, declaration_id: str, client: str | None) -> Record | None:
    query = select(declarations).filter_by(id=storable(declaration_id))
    row = connection.execute(query.where(*Filter(client=client).conditions(connection))).first()
    return None if row is None else Record.of(row)


def _entries(exchange: Exchange, *, everything: bool) -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = {each.message_id: {"role": each.role} for each in exchange.sent}
    for each in exchange.answers:
        if ((tie := exchange.tie(each)) in (Tie.SIGNED, Tie.HEADER) and not each.part) or everything:
            said = {"code": each.code, "text": each.text, "signed_at": each.signed_at}
            entries[each.message_id] = {"role": each.role, "tie": tie, **said}
    return entries
