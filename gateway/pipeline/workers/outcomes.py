"""Writing what the steps and the destinations decided into the journal."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Self

from gateway.journal import identity
from gateway.journal.ledger import RELEASED, Ledger, Packed
from gateway.journal.records import Message, Options, Part, State
from gateway.pipeline.steps.case import Case, Defer, Hold, Reference, Reject, Stop
from gateway.pipeline.workers import answers
from gateway.settings.model import RetrySettings


@dataclass(frozen=True, slots=True)
class Result:
    """A case reduced to what is stored. `outcome` is the bytes for the destination, or why there are none."""

    outcome: bytes | Stop
    values: Mapping[str, Any]
    parts: Mapping[Part, Packed]
    reference: Reference | None = None

    @classmethod
    def of(cls, case: Case, outcome: bytes | Stop) -> Self:
        values = {
            **vars(case.facts),
            "direction": case.direction,
            "envelope_id": case.envelope_id and case.envelope_id.upper(),
            "route": case.route and case.route.name,
            "destination": case.route and case.route.destination,
        }
        parts = {Part.REPORT: Packed.of(report)} if (report := case.report()) else {}
        if isinstance(outcome, bytes) and case.direction:
            parts[Part.SIGNED] = Packed.of(outcome)
            values["identity"] = identity.identity_of(
                case.client, case.direction, case.facts.document_id, case.content_sha256
            )
            values.update(content_sha256=case.content_sha256, file_name=case.file_name)
            values["integrity_only"] = case.integrity_only
        return cls(outcome, values, parts, case.reference)


def store(ledger: Ledger, message: Message, result: Result, retry: RetrySettings) -> Message:
    """Make a prepared message ready, in which case it stays leased, or record why it is not."""
    unsigned = dict(result.parts)
    unsigned.pop(Part.SIGNED, None)
    if isinstance(result.outcome, Stop):
        return halt(ledger, message, result.outcome, retry, parts=unsigned, **result.values)
    answered = answers.find_answered(ledger, message.client, result.reference) if result.reference else None
    if isinstance(answered, Hold):
        if not Options.from_json(message.options).forced:
            return halt(ledger, message, answered, retry, parts=unsigned, **result.values)
        answered = None
    candidate, connection = message.altered(**result.values), ledger.connection
    clash = identity.echo(connection, candidate, result.parts[Part.SIGNED].sha256)
    if clash := clash or identity.take(connection, candidate):
        return ledger.change(message, clash["state"], parts=unsigned, **result.values, **clash, **RELEASED)
    fresh: dict[str, Any] = {"state": State.READY, "reason": None, "note": None, "attempts": 0}
    fresh["answers"] = answered and answered.id
    message = ledger.change(message, State.READY, parts=result.parts, **result.values, **fresh)
    if answered and result.reference:
        answers.tie(ledger, answered, message, result.reference)
    return message


def halt(ledger: Ledger, message: Message, stop: Stop, retry: RetrySettings, **values: Any) -> Message:
    values.update(RELEASED, reason=stop.reason, note=stop.note)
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
