"""Changing declarations within a ledger's transaction. A chunk of messages costs a few statements in all."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from sqlalchemy import Connection, Select, bindparam, delete, insert, select, update

from gateway.customs.exchange import Exchange
from gateway.customs.status import Action, status_of
from gateway.journal.declarations.records import (
    EXCHANGE,
    RECORD_FIELDS,
    STATE_CHANGED,
    STATUS,
    UPDATED,
    Record,
)
from gateway.journal.ledger import Ledger
from gateway.journal.records import storable
from gateway.journal.tables import declaration_keys, declarations

_AT_ONCE = 500
_CHANGING = (
    *("name", "route", "customs_code", "corrected_by"),
    *("updated_at", "state", "is_open", "attention_at", "search", "status", "exchange"),
)
_UPDATE = update(declarations).where(declarations.c.id == bindparam("key"))
_BY_KEY = (
    select(declaration_keys.c.key, declarations)
    .join_from(declaration_keys, declarations, declaration_keys.c.declaration_id == declarations.c.id)
    .where(declaration_keys.c.key.in_(bindparam("keys", expanding=True)))
)
_DROP_KEY = delete(declaration_keys).where(
    declaration_keys.c.key == bindparam("old"), declaration_keys.c.declaration_id == bindparam("owner")
)


def as_key(text: str) -> str:
    return storable(text.upper(), 250)


def keys_of(exchange: Exchange) -> set[str]:
    return set(map(as_key, exchange.keys()))


def in_parts(keys: Iterable[str]) -> Iterator[list[str]]:
    """Each within the databases' limits on parameters."""
    rest = iter(keys)
    while part := list(islice(rest, _AT_ONCE)):
        yield part


def by_keys(
    connection: Connection, keys: Iterable[str], query: Select[Any] = _BY_KEY
) -> Iterator[tuple[str, Record]]:
    for part in in_parts(keys):
        for row in connection.execute(query, {"keys": part}):
            yield row.key, Record.of(row)


class Store:
    """Call `flush` before the ledger's transaction ends."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self._current: dict[str, Record] = {}
        self._before: dict[str, Record | None] = {}
        self._owners: defaultdict[str, set[str]] = defaultdict(set)
        self._asked: set[str] = set()
        self._fresh_keys: set[str] = set()

    def prefetch(self, keys: Iterable[str]) -> None:
        if not (unseen := set(map(as_key, keys)) - self._asked):
            return
        self._asked |= unseen
        self.ledger.lock(unseen)
        for key, record in by_keys(
            self.ledger.connection, unseen, self.ledger.holding(_BY_KEY, declarations)
        ):
            self._current.setdefault(record.id, record)
            self._owners[key].add(record.id)

    def find(self, keys: Iterable[str]) -> list[Record]:
        """Those that have any of the keys, as they now are, oldest first."""
        self.prefetch(wanted := list(map(as_key, keys)))
        ids = {each for key in wanted for each in self._owners.get(key, ())}
        return sorted((self._current[each] for each in ids), key=lambda each: each.number)

    def sending(self, message_id: str) -> list[Record]:
        """Those on whose behalf this message of ours goes."""
        return [each for each in self.find([message_id]) if each.parsed.sent_in(message_id)]

    def get(self, declaration_id: str) -> Record | None:
        if declaration_id not in self._current:
            query = select(declarations).filter_by(id=storable(declaration_id))
            if row := self.ledger.connection.execute(self.ledger.holding(query, declarations)).first():
                self._current[declaration_id] = Record.of(row)
        return self._current.get(declaration_id)

    def put(self, record: Record, exchange: Exchange, cause: str) -> Record:
        """Give a record, new or as it now is, this exchange. `cause` is the id of the message behind it."""
        old, ledger = self._current.get(record.id), self.ledger
        if old and old.parsed == exchange:
            return old
        status = status_of(exchange)
        searched = (record.id, record.name, record.document_id, status.registration_number, status.process_id)
        attention = status.deadline if status.action is Action.ASK_FOR_PERMIT else ledger.now
        new = replace(
            record,
            number=old.number if old else ledger.chain.next_number,
            corrected_by=exchange.corrected_by,
            updated_at=ledger.now,
            state=status.state,
            is_open=status.is_open,
            attention_at=attention if status.action else None,
            search=storable("\n".join(filter(None, searched))).casefold(),
            status=STATUS.dump_json(status, exclude_defaults=True).decode(),
            exchange=EXCHANGE.dump_json(exchange, exclude_defaults=True).decode(),
        )
        vars(new)["parsed"] = exchange
        kind = UPDATED if old and old.state == new.state else STATE_CHANGED
        ledger.chain.append(kind, new.state, cause, old.version if old else None, new.version)
        self._before.setdefault(new.id, old)
        self._current[new.id] = new
        for key in keys_of(exchange) - (keys_of(old.parsed) if old and not old.parsed.is_unsent else set()):
            self._owners[key].add(new.id)
            self._fresh_keys.add(key)
        return new

    def take_fresh_keys(self) -> set[str]:
        """The keys that declarations have gained since the last call."""
        fresh, self._fresh_keys = self._fresh_keys, set()
        return fresh

    def flush(self) -> None:
        added, changed, gained, lost = [], [], [], []
        for key, old in self._before.items():
            new = self._current[key]
            had, has = keys_of(old.parsed) if old else set(), keys_of(new.parsed)
            gained += [{"key": each, "declaration_id": key} for each in has - had]
            lost += [{"old": each, "owner": key} for each in had - has]
            if old:
                changed.append({"key": key, **{name: getattr(new, name) for name in _CHANGING}})
            else:
                added.append({name: getattr(new, name) for name in RECORD_FIELDS})
        self.ledger.lock([each["key"] for each in gained] + [each["old"] for each in lost])
        self.ledger.chain.insert(declarations, added)
        for statement, rows in ((_UPDATE, changed), (insert(declaration_keys), gained), (_DROP_KEY, lost)):
            if rows:
                self.ledger.connection.execute(statement, rows)
        self._before.clear()
