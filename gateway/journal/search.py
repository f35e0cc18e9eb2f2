"""Finding the rows whose column `search` has a text in it, with the database's own indexes.

One has every trigram. Ids and numbers are made of so few different trigrams that each is in a fixed share of
the rows, so a second has their runs of seven digits, which stay rare however large the journal grows.

An index only narrows the field: the caller still applies the condition itself. It follows the history at a
distance, in large steps and outside the chain's lock, and what it has yet to see is read row by row. Where
the database could not make it, everything is.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Select,
    Table,
    TableClause,
    Text,
    bindparam,
    column,
    delete,
    func,
    insert,
    literal_column,
    select,
    table,
    type_coerce,
    update,
)

from gateway.journal.database import ContendedError, Journal
from gateway.journal.records import State
from gateway.journal.tables import declarations, events, head, messages

LAG = 500
"""So many events may go by before the index takes them in."""
_STEP = 20_000
_CANDIDATES = 10_000  # a text that is more common than this is found as soon by reading from the newest on
_TOKENS = 12
_RUN = re.compile("(?=([0-9a-f]{7}))")  # as long as the serial of a registration number
# They are outside `tables.metadata`, as a journal may lack them and a backup need not have them.
_MARK = table("search_mark", column("seq", BigInteger), column("hash", Text))
_TRIGRAMS, _RUNS = (
    {
        each: table(f"search_{each.name}{suffix}", column("rowid", BigInteger), column("letters", Text))
        for each in (messages, declarations)
    }
    for suffix in ("", "_runs")
)


# The last event that the index has seen, and the last that there is. After a restore it may have seen none.
_HASH = select(events.c.hash).where(events.c.seq == _MARK.c.seq).scalar_subquery()
_SEEN = select(_MARK.c.seq).where(_MARK.c.hash == _HASH)
_PROGRESS = select(func.coalesce(_SEEN.scalar_subquery(), 0), head.c.seq)


class _Letters(dict[int, int]):
    """Any other character stands as a Latin letter. In the C locale pg_trgm knows no others."""

    def __missing__(self, code: int) -> int:
        return ord("a") + code % 26


_LETTERS = _Letters({code: code for code in b"abcdefghijklmnopqrstuvwxyz0123456789"})


def _letters(text: str) -> str:
    return text.translate(_LETTERS)


def _runs(text: str) -> str:
    return " ".join(dict.fromkeys(_RUN.findall(text)))


_INDEXES = [
    (rows, index, spelling)
    for indexes, spelling in ((_TRIGRAMS, _letters), (_RUNS, _runs))
    for rows, index in indexes.items()
]


def conditions(
    connection: Connection | None, rows: Table, text: str
) -> tuple[list[ColumnElement[bool]], bool]:
    """That a row has the text, whatever the case. And whether the conditions list the few rows to look at."""
    text = text.casefold()
    has_text = rows.c.search.contains(text, autoescape=True)
    if len(text) < 3 or not connection or not is_available(connection):
        return [has_text], False
    seq, end = connection.execute(_PROGRESS).one()
    if not seq or end - seq > _STEP:
        return [has_text], False
    numbers: set[int] = set()
    unseen = (each.where(has_text) for each in _unseen(rows, seq))
    for query in chain([_indexed(connection, rows, text)], unseen):
        numbers.update(found := connection.scalars(query.limit(_CANDIDATES)).all())
        if len(found) == _CANDIDATES:
            return [has_text], False
    listed = bindparam(None, sorted(numbers), BigInteger, expanding=True, literal_execute=True)
    return [rows.c.number.in_(listed), has_text], True


def unindexed(value: ColumnElement[Any], wanted: bool = True) -> ColumnElement[Any]:
    """The same text, in a form for which the database will not use the column's own index."""
    return type_coerce(value, Text).concat(literal_column("''")) if wanted else value


def _indexed(connection: Connection, rows: Table, text: str) -> Select[Any]:
    runs, letters = _runs(text).split()[-_TOKENS:], _letters(text)
    index = (_RUNS if runs else _TRIGRAMS)[rows]
    query = select(index.c.rowid)
    if connection.dialect.name != "sqlite":
        held = func.string_to_array(index.c.letters, literal_column("' '"))
        wanted = func.string_to_array(" ".join(runs), " ")
        return query.where(held.bool_op("@>")(wanted) if runs else index.c.letters.like(f"%{letters}%"))
    # Each trigram costs a pass over its list of rows, and a few from all over the text leave few rows.
    stride = max(1, len(letters) // _TOKENS)
    tokens = runs or {letters[at : at + 3] for at in range(len(letters) - 3, -1, -stride)}
    return query.where(column(index.name).match(" ".join(f'"{each}"' for each in sorted(tokens))))


def _unseen(rows: Table, seq: int) -> Iterator[Select[Any]]:
    yield select(rows.c.number).where(rows.c.id.in_(select(events.c.message_id).where(events.c.seq > seq)))
    if rows is messages:  # what they are is not yet known, and they would have to be indexed twice
        yield select(rows.c.number).where(rows.c.state == State.QUEUED)


def is_available(connection: Connection) -> bool:
    if connection.dialect.name != "sqlite":
        return connection.scalar(select(func.to_regclass(_MARK.name).is_not(None))) or False
    # The file may have been made by another SQLite than this one.
    query = (
        "SELECT 1 FROM sqlite_master WHERE name = 'search_mark' AND sqlite_compileoption_used('ENABLE_FTS5')"
    )
    has_tokenizer = (connection.dialect.server_version_info or ()) >= (3, 34)
    return has_tokenizer and connection.exec_driver_sql(query).first() is not None


def catch_up(journal: Journal, lag: int = LAG) -> bool:
    """Take one step if the index is more than `lag` events behind. True if another is needed."""
    with journal.reading() as connection:
        seq, end = connection.execute(_PROGRESS).one() if is_available(connection) else (0, 0)
    if end - seq > lag:
        with suppress(ContendedError), journal.sharing() as connection:
            # On PostgreSQL another worker may be at it.
            if connection.execute(select(_MARK).with_for_update(skip_locked=True)).first():
                return _step(connection) > lag
    return False


def _step(connection: Connection) -> int:
    seq, end = connection.execute(_PROGRESS).one()
    last = min(end, seq + _STEP)
    for rows, index, spelling in _INDEXES:
        if not seq:
            connection.execute(delete(index))
        _refresh(connection, rows, index, spelling, seq, last)
    _forget_purged(connection, seq, last)
    digest = select(events.c.hash).filter_by(seq=last).scalar_subquery()
    connection.execute(update(_MARK).values(seq=last, hash=func.coalesce(digest, "")))
    return int(end - last)


def _refresh(
    connection: Connection,
    rows: Table,
    index: TableClause,
    spelling: Callable[[str], str],
    seq: int,
    last: int,
) -> None:
    """A row may be newer than `last`. Then it has a later event, and is looked at again."""
    indexed = select(index.c.letters).where(index.c.rowid == rows.c.number).scalar_subquery()
    touched = select(events.c.message_id).where(events.c.seq > seq, events.c.seq <= last)
    query = select(rows.c.number, rows.c.search, indexed).where(rows.c.id.in_(touched))
    if rows is messages:
        query = query.where(unindexed(rows.c.state) != State.QUEUED)
    stale, fresh = [], []
    for number, text, had in sorted(connection.execute(query).all()):  # FTS5 is quick only in this order
        if (letters := spelling(text)) != had:
            fresh.append({"rowid": number, "letters": letters})
            stale += [] if had is None else [{"number": number}]
    if stale:
        connection.execute(delete(index).where(index.c.rowid == bindparam("number")), stale)
    if fresh:
        connection.execute(insert(index), fresh)


def _forget_purged(connection: Connection, seq: int, last: int) -> None:
    first = events.alias()
    number = select(func.min(first.c.seq)).where(first.c.message_id == events.c.message_id)
    ended = (events.c.seq > seq, events.c.seq <= last, events.c.seal_after == "")
    if gone := [
        {"number": each} for each in connection.scalars(select(number.scalar_subquery()).where(*ended))
    ]:
        for _, index, _ in _INDEXES:
            connection.execute(delete(index).where(index.c.rowid == bindparam("number")), gone)
