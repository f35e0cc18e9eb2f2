"""The declarations' side of one write transaction."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from gateway.customs.answers import Answer
from gateway.customs.building import derived_id
from gateway.customs.exchange import Sent, Tie
from gateway.customs.table import Role
from gateway.journal.declarations.kept import Kept
from gateway.journal.declarations.records import Record
from gateway.journal.declarations.store import Store
from gateway.journal.ledger import Ledger, Packed
from gateway.journal.records import Message, Options, State
from gateway.journal.work import signing_requests, waiting
from gateway.locale import say
from gateway.pipeline.procedure import answered, opening, sending
from gateway.pipeline.procedure.follow_ups import FollowUp, add_follow_up
from gateway.pipeline.procedure.matching import Match, match
from gateway.pipeline.steps.case import Acknowledgement

_PAST_SIGNING = (State.READY, State.REJECTED, State.DUPLICATE)


class Tracker:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.store, self._kept = ledger, Store(ledger), Kept(ledger)

    def take_answers(self, message: Message, matches: list[Match], receipt: Acknowledgement | None) -> None:
        """For a message that is ready. An answer that belongs nowhere yet is kept, and counts later."""
        self._kept.add(message.id, [each.answer for each in matches if not (each.records or each.answered)])
        for found in matches:
            self._take(message, found, receipt)

    def list_answer(self, found: Match) -> list[Record]:
        """One that disagrees is listed too, so that the set of answers does not depend on their order."""
        answer, records = found.answer, (self.store.get(each.id) or each for each in found.records)
        return [self.store.put(each, each.parsed.with_answer(answer), answer.message_id) for each in records]

    def take_repeat(self, original_id: str, found: Match) -> None:
        """The first copy may have lacked the header that finds its declaration, or tells an acceptance."""
        listing = {each.id for each in self.store.find([original_id])}
        # No new header moves it to another declaration, and none finds one for a part of a message.
        if found.answer.part or listing - {each.id for each in found.records}:
            return
        if (not listing or found.answer.role is Role.ACCEPTANCE) and self.ledger.load([original_id]):
            for record in self.list_answer(
                replace(found, answer=replace(found.answer, message_id=original_id))
            ):
                self._kept.drop(original_id)
                opening.move_on(self.store, record)

    def note_moves(self, before: Iterable[Message], passed_over: Iterable[str] = ()) -> None:
        """Call once, with the messages as they were before this transaction moved them."""
        before = list(before)
        now = list(self.ledger.load(each.id for each in before).values())
        signing_requests.drop(
            self.ledger.connection, [each.id for each in now if each.state in _PAST_SIGNING]
        )
        waited = {each.id for each in before if each.awaits_signature}
        for message in now:
            if message.awaits_signature or message.id in waited:
                opening.note_signing(self.store, message)
        for record in sending.note_fates(self.store, now):
            opening.move_on(self.store, self.store.get(record.id) or record)
        waiting.take_turns(self.ledger, before, passed_over)

    def count_kept_answers(self) -> None:
        """One that counts may bring the registration number for which another has waited."""
        while keys := self.store.take_fresh_keys():
            for message_id, answers in self._kept.quoting(keys).items():
                left = [each for each in answers if not self._count(each)]
                if len(left) < len(answers):
                    self._kept.drop(message_id)
                    self._kept.add(message_id, left)

    def _count(self, answer: Answer) -> bool:
        """Whether a kept answer has found its declaration."""
        message = self.ledger.load([answer.message_id])[answer.message_id]
        found = match(self.store, message.client, answer)
        if found.hold or not found.records:
            return False
        if not (answer.part and answer in found.records[0].parsed.answers):
            if found.answered:
                remark = say("it answers message {id}", id=found.answered.id)
                self.ledger.change(message, "tied", remark=remark, answers=found.answered.id)
            self._take(message, found)
        return True

    def _take(self, message: Message, found: Match, receipt: Acknowledgement | None = None) -> None:
        if found.answered:
            answered.tie(self.ledger, found.answered.id, message, found.answer)
        for record in self.list_answer(found):
            if receipt and record.route in receipt.routes:
                self._acknowledge(record, message, found.answer, receipt)
        for record in found.records:
            opening.move_on(self.store, self.store.get(record.id) or record)

    def _acknowledge(
        self, record: Record, message: Message, answer: Answer, receipt: Acknowledgement
    ) -> None:
        sent = Sent(message_id=derived_id(message.id, Role.RECEIPT), role=Role.RECEIPT)
        if record.parsed.tie(answer) is not Tie.DISAGREES and not self.ledger.load([sent.message_id]):
            options = Options(initial_envelope_id=answer.headers.envelope_id)
            add_follow_up(
                self.store,
                record,
                record.parsed,
                message,
                FollowUp(sent, Packed.of(receipt.document), options),
            )


@contextmanager
def tracking(ledger: Ledger) -> Iterator[Tracker]:
    tracker = Tracker(ledger)
    yield tracker
    tracker.count_kept_answers()
    tracker.store.flush()
