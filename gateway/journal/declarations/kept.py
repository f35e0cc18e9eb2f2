"""Answers that came before their declaration could be found. Each is looked at again when a key appears."""

import json
from collections.abc import Collection

from pydantic import TypeAdapter
from sqlalchemy import Connection, delete, insert, select

from gateway.customs.answers import Answer
from gateway.customs.exchange import keys_in
from gateway.journal.declarations.store import as_key, in_parts
from gateway.journal.ledger import Ledger, unpack
from gateway.journal.records import Message, Part
from gateway.journal.tables import contents, kept_answers

_ANSWER = TypeAdapter(Answer)


def answer_in(connection: Connection, message: Message) -> Answer | None:
    """What was read from an inbound message. It lies in the report, and so under the message's seal."""
    stored = select(contents.c.deflated).filter_by(message_id=message.id, part=Part.REPORT)
    report = json.loads(unpack(connection.scalar(stored), message.report_sha256) or "{}")
    return _ANSWER.validate_python(report["answer"]) if "answer" in report else None


class Kept:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._recent: dict[str, Answer] = {}  # their reports are not yet written

    def add(self, answer: Answer) -> None:
        if rows := [
            {"key": key, "message_id": answer.message_id} for key in set(map(as_key, keys_in(answer)))
        ]:
            self._ledger.connection.execute(insert(kept_answers), rows)
            self._recent[answer.message_id] = answer

    def quoting(self, keys: Collection[str]) -> list[Answer]:
        connection, ids = self._ledger.connection, set[str]()
        self._ledger.lock(keys)  # whoever keeps an answer holds its keys until others can see it
        for part in in_parts(keys):
            ids.update(
                connection.scalars(select(kept_answers.c.message_id).where(kept_answers.c.key.in_(part)))
            )
        messages = sorted(self._ledger.load(ids).values(), key=lambda each: each.number)
        found = (self._recent.get(each.id) or answer_in(connection, each) for each in messages)
        return [each for each in found if each]

    def drop(self, answer: Answer) -> None:
        self._ledger.connection.execute(delete(kept_answers).filter_by(message_id=answer.message_id))
