"""Exporting settled messages to a ZIP archive, and purging those that it holds."""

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
from gateway.journal import queries
from gateway.journal.database import Journal
from gateway.journal.ledger import recording, seal
from gateway.journal.queries import Filter
from gateway.journal.records import FINAL, Message, Part
from gateway.journal.tables import batches, contents, events, items, messages
from gateway.reasons.pipeline import PipelineReason
from gateway.report import to_plain

_AT_ONCE = 200


def describe(journal: Journal, message: Message) -> dict[str, Any]:
    """The message with its history, as JSON types."""
    return {**to_plain(message), "history": to_plain(queries.history(journal, message))}


def export(journal: Journal, target: Path, before: datetime) -> dict[str, str]:
    """Write every settled message last changed before that time. Returns their seals, for `purge`."""
    seals = {}
    try:
        stream = os.fdopen(os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb")
    except FileExistsError:
        raise UsageError(
            f"{target} exists, and may be the only copy of purged messages; choose another"
        ) from None
    try:
        with stream:
            with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
                for found in queries.pages(journal, Filter(states=FINAL, changed_before=before)):
                    for message in found:
                        for name, data in _files(journal, message):
                            archive.writestr(f"{message.id}/{name}", data)
                        seals[message.id] = seal(message)
            stream.flush()
            os.fsync(stream.fileno())
        sync_path(target.absolute().parent)
    except BaseException:
        target.unlink(missing_ok=True)
        raise
    return seals


def purge(journal: Journal, seals: dict[str, str]) -> int:
    """Remove the exported messages, but for any that has changed since. Their links stay in the chain."""
    purged, ids = 0, iter(seals)
    while chunk := list(islice(ids, _AT_ONCE)):
        with recording(journal) as ledger:
            found = (each for each in ledger.load(chunk).values() if not _is_in_doubt(each))
            unchanged = [each for each in found if seal(each) == seals[each.id]]
            gone = [each.id for each in unchanged]
            for message in unchanged:
                ledger.note_purged(message)
            run = ledger.connection.execute
            for table in (contents, items):
                run(delete(table).where(table.c.message_id.in_(gone)))
            run(delete(messages).where(messages.c.id.in_(gone)))
            run(update(events).where(events.c.message_id.in_(gone)).values(note=None))
        purged += len(gone)
    with journal.writing() as connection:
        connection.execute(delete(batches).where(~exists().where(items.c.batch == batches.c.id)))
    return purged


def _is_in_doubt(message: Message) -> bool:
    """It keeps its DocumentID, so without it the same document would pass for one that was delivered."""
    return message.reason == PipelineReason.CANCELLED and bool(message.staged)


def _files(journal: Journal, message: Message) -> Iterator[tuple[str, bytes]]:
    yield "message.json", json.dumps(describe(journal, message), ensure_ascii=False, indent=2).encode()
    signed = f"signed{Path(message.file_name or '').suffix}"
    for part, name in ((Part.ORIGINAL, "original"), (Part.SIGNED, signed), (Part.REPORT, "report.json")):
        if (data := queries.content(journal, message, part)) is not None:
            yield name, data
