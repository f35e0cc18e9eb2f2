"""Answers that came before their declaration could be found. Each is looked at again when a key appears."""

import json
from collections.abc import Collection, Sequence

from pydantic import TypeAdapter
from sqlalchemy import Connection, delete, insert, select

from gateway.customs.answers import Answer
from gateway.customs.exchange import keys_in
from gateway.journal.declarations.store import as_key, in_parts
from gateway.journal.ledger import Ledger, unpack
from gateway.journal.records import Message, Part
from gateway.journal.tables import contents, kept_answers

_ANSWERS = TypeAdapter(tuple[Answer, ...])


def answers_in(connection: Connection, message: Message) -> tuple[Answer, ...]:
    """What was read from an inbound message. It lies in the report, and so under the message's seal."""
    stored = select(contents.c.deflated).filter_by(message_id=message.id, part=Part.REPORT)
    report = json.loads(unpack(connection.scalar(stored), message.report_sha256) or "{}")
    found = [report["answer"], *report.get("more_answers", ())] if "answer" in report else []
    return _ANSWERS.validate_python(found)


class Kept:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._recent: dict[str, Sequence[Answer]] = {}  # their reports are not yet written

    def add(self, message_id: str, answers: Sequence[Answer]) -> None:
        if keys := {as_key(key) for each in answers for key in keys_in(each)}:
            rows = [{"key": key, "message_id": message_id} for key in keys]
            self._ledger.connection.execute(insert(kept_answers), rows)
            self._recent[message_id] = answers

    def quoting(self, keys: Collection[str]) -> dict[str, Sequence[Answer]]:
        """By message. Of a message's several answers, some may have found their declarations already."""
        connection, ids = self._ledger.connection, set[str]()
        self._ledger.lock(keys)  # whoever keeps an answer holds its keys until others can see it
        for part in in_parts(keys):
            ids.update(
                connection.scalars(select(kept_answers.c.message_id).where(kept_answers.c.key.in_(part)))
            )
        messages = sorted(self._ledger.load(ids).values(), key=lambda each: each.number)
        return {each.id: self._recent.get(each.id) or answers_in(connection, each) for each in messages}

    def drop(self, message_id: str) -> None:
        self._ledger.connection.execute(delete(kept_answers).filter_by(message_id=message_id))
