"""A declaration and its messages leave the journal together, and only when nothing more is expected."""

from collections.abc import Iterable, Mapping

from sqlalchemy import delete, update

from gateway.customs.exchange import Tie
from gateway.journal.declarations.records import Record
from gateway.journal.declarations.store import Store, in_parts, keys_of
from gateway.journal.ledger import PURGED, Ledger, seal
from gateway.journal.records import Message
from gateway.journal.tables import declaration_keys, declarations, events
from gateway.reasons.pipeline import PipelineReason


def export_name(record: Record) -> str:
    return f"declarations/{record.id}.json"


def may_go(message: Message, seals: Mapping[str, str]) -> bool:
    """One in doubt keeps its DocumentID, so without it the same document would pass for a delivered one."""
    is_in_doubt = message.reason == PipelineReason.CANCELLED and bool(message.staged)
    return seals.get(message.id) == seal(message) and not is_in_doubt


def purge_declarations(ledger: Ledger, ids: Iterable[str], seals: Mapping[str, str]) -> set[str]:
    """Remove the finished declarations of these messages, and return the messages that may go.

    Those are the given ones that no remaining declaration has, and the others of the removed declarations.
    `seals` names what was exported.
    """
    store, ids = Store(ledger), set(ids)
    found: dict[str, Record] = {}
    fresh = ids
    while more := [each for each in store.find(fresh) if each.id not in found]:  # they may share a container
        found.update((each.id, each) for each in more)
        fresh = {message for each in more for message in _messages(each)}
    going = {key: each for key, each in found.items() if _is_finished(ledger, each, seals)}
    while True:
        spared = {message for key, each in found.items() if key not in going for message in _messages(each)}
        if not (staying := [key for key, each in going.items() if spared & _messages(each)]):
            break
        going = {key: each for key, each in going.items() if key not in staying}
    _remove(ledger, list(going.values()))
    return ids.union(*map(_messages, going.values())) - spared


def _messages(record: Record) -> set[str]:
    exchange = record.parsed
    answers = (each for each in exchange.answers if exchange.tie(each) is not Tie.DISAGREES)
    return {each.message_id for each in exchange.sent} | {each.message_id for each in answers}


def _is_finished(ledger: Ledger, record: Record, seals: Mapping[str, str]) -> bool:
    if record.is_open or seals.get(export_name(record)) != record.seal:
        return False
    return all(may_go(each, seals) for each in ledger.load(_messages(record)).values())


def _remove(ledger: Ledger, records: list[Record]) -> None:
    run = ledger.connection.execute
    for record in records:
        ledger.chain.append(PURGED, None, None, record.version, None)
        for keys in in_parts(keys_of(record.parsed)):
            run(
                delete(declaration_keys)
                .filter_by(declaration_id=record.id)
                .where(declaration_keys.c.key.in_(keys))
            )
    for ids in in_parts(each.id for each in records):
        run(delete(declarations).where(declarations.c.id.in_(ids)))
        run(update(events).where(events.c.message_id.in_(ids)).values(note=None, wording=None))
