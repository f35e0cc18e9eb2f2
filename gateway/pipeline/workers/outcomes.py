"""Writing what the steps and the destinations decided into the journal."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any, Self

from gateway.customs.answers import Answer
from gateway.customs.exchange import keys_in
from gateway.journal import identity
from gateway.journal.ledger import RELEASED, Ledger, Packed
from gateway.journal.records import Message, Options, Part, State
from gateway.journal.work.signing_requests import Drafted
from gateway.locale import say
from gateway.pipeline import workstation
from gateway.pipeline.procedure import opening, sending
from gateway.pipeline.procedure.matching import match
from gateway.pipeline.procedure.tracking import Tracker
from gateway.pipeline.steps.case import Acknowledgement, Case, Defer, Outgoing, Reject, Stop, Wait
from gateway.settings.model import RetrySettings, Settings


@dataclass(frozen=True, slots=True)
class Result:
    """A case reduced to what is stored. `outcome` is the bytes for the destination, or why there are none."""

    outcome: bytes | Stop
    values: Mapping[str, Any]
    parts: Mapping[Part, Packed]
    outgoing: Outgoing | None = None
    answers: tuple[Answer, ...] = ()
    acknowledgement: Acknowledgement | None = None
    drafted: tuple[Drafted, ...] = ()

    @classmethod
    def of(cls, case: Case, outcome: bytes | Stop) -> Self:
        values = {
            **vars(case.facts),
            "direction": case.direction,
            "envelope_id": case.envelope_id and case.envelope_id.upper(),
            "route": case.route and case.route.name,
            "destination": case.route and case.route.destination,
            "procedure": case.process_id.upper() if case.process_id and _keeps_turn(case) else None,
        }
        parts = {Part.REPORT: Packed.of_report(report)} if (report := case.report()) else {}
        if isinstance(outcome, bytes):
            parts[Part.SIGNED] = Packed.of(outcome)
        if isinstance(outcome, bytes | Wait) and case.direction:
            values["identity"] = identity.identity_of(
                case.client, case.direction, case.identity_id or case.facts.document_id, case.content_sha256
            )
            values.update(content_sha256=case.content_sha256, file_name=case.file_name)
            values["integrity_only"] = case.integrity_only
        return cls(
            outcome, values, parts, case.outgoing, case.answers, case.acknowledgement, tuple(case.drafted)
        )

    def keys(self, message: Message) -> list[str]:
        """By which storing it will look for declarations, so that one query can serve a chunk."""
        if self.answers:
            return [key for each in self.answers for key in keys_in(each)]
        outgoing = self.outgoing
        if outgoing and (outgoing.subjects or outgoing.process_id or message.cause):
            named = (outgoing.process_id, *(each.document_id for each in outgoing.subjects))
            return [message.id, *filter(None, named)]
        return []


def _keeps_turn(case: Case) -> bool:
    """What a user submits to a route without `procedure` leaves at once."""
    return case.route is None or case.route.procedure or bool(case.options.route)


def store(tracker: Tracker, message: Message, result: Result, settings: Settings) -> Message:
    """Make a prepared message ready, in which case it stays leased, or record why it is not."""
    if not (result.outgoing and result.outgoing.subjects):
        return _store(tracker, message, result, settings)
    outcome = sending.replaced(tracker.store, message) or result.outcome
    message = _store(tracker, message, replace(result, outcome=outcome), settings)
    if message.state is State.REJECTED or not isinstance(outcome, bytes | Wait):
        sending.enter_stopped(tracker.store, message, result.outgoing)
    return message


def _store(tracker: Tracker, message: Message, result: Result, settings: Settings) -> Message:
    ledger, outcome = tracker.ledger, result.outcome
    unsigned = {"parts": {part: each for part, each in result.parts.items() if part is not Part.SIGNED}}
    values: dict[str, Any] = {**unsigned, **result.values}
    if isinstance(outcome, Stop) and not isinstance(outcome, Wait):
        return halt(ledger, message, outcome, settings.retry, **values)
    matches = [match(tracker.store, message.client, each) for each in result.answers]
    for found in matches:
        if found.hold and not Options.from_json(message.options).forced:
            tracker.list_answer(found)
            return halt(ledger, message, found.hold, settings.retry, **values)
    matches = [each for each in matches if not each.hold]
    if clash := _clash(ledger, message.altered(**result.values), result):
        message = ledger.change(message, clash["state"], **values, **clash, **RELEASED)
        if matches and message.duplicate_of:
            if identity.is_lost(ledger.connection, message.duplicate_of):
                tracker.take_answers(message, matches, None)
            else:
                tracker.take_repeat(message.duplicate_of, matches[0])
        return message
    if isinstance(outcome, Wait) and result.drafted:
        message = workstation.await_signatures(ledger, message, outcome, result.drafted, values)
    elif isinstance(outcome, Wait) and result.outgoing:
        patience = timedelta(minutes=settings.procedure.permit_minutes)
        return opening.await_permit(tracker.store, message, result.outgoing, patience, values)
    else:
        values.update(parts=result.parts, state=State.READY, reason=None, note=None, attempts=0)
        answered = next((each.answered.id for each in matches if each.answered), None)
        message = ledger.change(message, State.READY, answers=answered, **values)
    if matches:
        tracker.take_answers(message, matches, result.acknowledgement)
    elif result.outgoing and result.keys(message):
        sending.enter(tracker.store, message, result.outgoing)
    return message


def _clash(ledger: Ledger, candidate: Message, result: Result) -> dict[str, Any] | None:
    signed = result.parts.get(Part.SIGNED)
    echo = signed and identity.echo(ledger.connection, candidate, signed.sha256)
    return echo or identity.take(ledger.connection, candidate)


def halt(ledger: Ledger, message: Message, stop: Stop, retry: RetrySettings, **values: Any) -> Message:
    note = (
        say("{note}; one of its tries may have arrived", note=stop.note)
        if message.may_have_arrived
        else stop.note
    )
    values.update(RELEASED, reason=stop.reason, note=note)
    if isinstance(stop, Defer):
        attempts = values["attempts"] = message.attempts + 1
        if attempts < retry.attempts:
            pause = max(retry.pause(attempts), min(stop.seconds, retry.longest_seconds))
            values["due_at"] = ledger.now + timedelta(seconds=pause)
            return ledger.change(message, "deferred", **values)
    if isinstance(stop, Reject):
        identity.release(ledger.connection, message)
    state = State.REJECTED if isinstance(stop, Reject) else State.HELD
    return ledger.change(message, state, state=state, **values)
