"""Exporting settled messages and their declarations to a ZIP archive, and purging those that it holds."""

import json
import os
import zipfile
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

from sqlalchemy import delete, exists, update

from gateway.documents.files import sync_path
from gateway.errors import UsageError
from gateway.journal import queries, search
from gateway.journal.database import Journal
from gateway.journal.declarations.purging import export_name, may_go, purge_declarations
from gateway.journal.declarations.records import Declaration, Record
from gateway.journal.declarations.store import as_key, by_keys
from gateway.journal.ledger import recording, seal
from gateway.journal.queries import Filter
from gateway.journal.records import FINAL, Message, Part
from gateway.journal.tables import batches, contents, events, items, kept_answers, messages
from gateway.locale import say
from gateway.report import to_plain

_AT_ONCE = 200


def describe(journal: Journal, message: Message) -> dict[str, Any]:
    """The message with its history, as JSON types."""
    return {**to_plain(message), "history": to_plain(queries.history(journal, message))}


def export(journal: Journal, target: Path, before: datetime) -> dict[str, str]:
    """Write every settled message last changed before that time, and the declarations that they belong to.

    Returns their seals, for `purge`, by their folder or file in the archive.
    """
    seals: dict[str, str] = {}
    try:
        stream = os.fdopen(os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb")
    except FileExistsError:
        raise UsageError(
            say("{target} exists, and may be the only copy of purged messages; choose another", target=target)
        ) from None
    try:
        with stream:
            with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
                for found in queries.pages(journal, Filter(states=FINAL, changed_before=before)):
                    for message in found:
                        for name, data in _files(journal, message):
                            archive.writestr(f"{message.id}/{name}", data)
                        seals[message.id] = seal(message)
                    for record in _declarations_of(journal, found):
                        if (name := export_name(record)) not in seals:
                            archive.writestr(name, _declaration_file(journal, record))
                            seals[name] = record.seal
            stream.flush()
            os.fsync(stream.fileno())
        sync_path(target.absolute().parent)
    except BaseException:
        target.unlink(missing_ok=True)
        raise
    return seals


def purge(journal: Journal, seals: dict[str, str]) -> int:
    """Remove the exported messages, but for any that has changed since or whose declaration is open.

    A declaration goes together with its messages. The links of both stay in the chain.
    """
    purged, ids = 0, iter(exported_messages(seals))
    while chunk := list(islice(ids, _AT_ONCE)):
        with recording(journal) as ledger:
            found = ledger.load(purge_declarations(ledger, chunk, seals)).values()
            unchanged = [each for each in found if may_go(each, seals)]
            gone = [each.id for each in unchanged]
            for message in unchanged:
                ledger.note_purged(message)
            run = ledger.connection.execute
            for table in (contents, items, kept_answers):
                run(delete(table).where(table.c.message_id.in_(gone)))
            run(delete(messages).where(messages.c.id.in_(gone)))
            run(update(events).where(events.c.message_id.in_(gone)).values(note=None, wording=None))
        purged += len(gone)
    with journal.writing() as connection:
        connection.execute(delete(batches).where(~exists().where(items.c.batch == batches.c.id)))
    while search.catch_up(journal, lag=0):  # its index has their names too
        pass
    return purged


def exported_messages(seals: dict[str, str]) -> list[str]:
    return [each for each in seals if "/" not in each]


def _declarations_of(journal: Journal, found: list[Message]) -> list[Record]:
    with journal.reading() as connection:
        return [record for _, record in by_keys(connection, (as_key(each.id) for each in found))]


def _declaration_file(journal: Journal, record: Record) -> str:
    plain = {
        **to_plain(Declaration.of(record, journal.clock())),
        "exchange": json.loads(record.exchange),
        "history": to_plain(queries.history(journal, record)),
    }
    return json.dumps(plain, ensure_ascii=False, indent=2)


def _files(journal: Journal, message: Message) -> Iterator[tuple[str, bytes]]:
    yield "message.json", json.dumps(describe(journal, message), ensure_ascii=False, indent=2).encode()
    signed = f"signed{Path(message.file_name or '').suffix}"
    for part, name in ((Part.ORIGINAL, "original"), (Part.SIGNED, signed), (Part.REPORT, "report.json")):
        if (data := queries.content(journal, message, part)) is not None:
            yield name, data
