"""Running counts of states and of events. They change in the same transaction as what they count."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import (
    BigInteger,
    CompoundSelect,
    Connection,
    Table,
    delete,
    func,
    insert,
    literal,
    select,
    text,
    type_coerce,
    union_all,
)

from gateway.journal.tables import EPOCH, counts, declarations, events, messages, ticks

WIDTHS = {timedelta(hours=12): "12h", timedelta(minutes=30): "30m", timedelta(minutes=1): "1m"}
"""Events are counted by kind in slots of these lengths, which are those of the console's bars."""
ADDING = "ON CONFLICT (series, slot, client, name) DO UPDATE SET amount = counts.amount + excluded.amount"
ADD = text(
    "INSERT INTO counts (series, slot, client, name, amount) "
    f"VALUES (:series, :slot, :client, :name, :amount) {ADDING}"
)
_column = counts.c


def steps(
    states: Mapping[tuple[str, str, str], int], kinds: Mapping[str, int], now: datetime
) -> list[dict[str, Any]]:
    """The rows to add, for changes by table, client and state, and for so many events of each kind."""
    rows = [(table, 0, client, state, by) for (table, client, state), by in states.items() if by]
    for width, series in WIDTHS.items():
        rows += [(series, (now - EPOCH) // width, "", kind, by) for kind, by in kinds.items()]
    return [dict(zip(("series", "slot", "client", "name", "amount"), row, strict=True)) for row in rows]


def by_state(connection: Connection, table: Table, client: str | None) -> dict[str, int]:
    query = select(_column.name, func.sum(_column.amount)).filter_by(series=table.name, slot=0)
    if client is not None:
        query = query.where(_column.client == client)
    return {name: int(amount) for name, amount in connection.execute(query.group_by(_column.name))}


def by_kind(connection: Connection, since: datetime, step: timedelta, steps: int) -> list[Any] | None:
    """Rows of step, kind and count. None if the steps are not made of whole slots."""
    for width, series in WIDTHS.items():
        if not (step % width or (since - EPOCH) % width):
            first, each = (since - EPOCH) // width, step // width
            query = select((_column.slot - first) // each, _column.name, _column.amount)
            within = _column.slot.between(first, first + each * steps - 1)
            return list(connection.execute(query.where(_column.series == series, within)))
    return None


def are_right(connection: Connection) -> bool:
    """Whether every count is that of the rows which it counts. It reads them all."""
    kept = select(counts).where(_column.amount != 0)
    right = select(_recounted().subquery())
    return not any(
        connection.execute(each.limit(1)).first() for each in (kept.except_(right), right.except_(kept))
    )


def recount(connection: Connection) -> None:
    """For the only writer."""
    connection.execute(delete(counts))
    connection.execute(insert(counts).from_select(list(_column), _recounted()))


def _recounted() -> CompoundSelect[Any]:
    queries = []
    for table in (messages, declarations):
        by = table.c.client, table.c.state
        queries.append(select(literal(table.name), literal(0), *by, func.count()).group_by(*by))
    for width, series in WIDTHS.items():
        slot = (type_coerce(events.c.at, BigInteger) // ticks(EPOCH + width)).label("slot")
        query = select(literal(series), slot, literal(""), events.c.kind, func.count())
        queries.append(query.group_by(slot, events.c.kind))
    return union_all(*queries)
