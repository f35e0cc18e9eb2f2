"""A message waits for its signatures from a workstation, and goes on when the last has come."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from typing import Any

from gateway import limits, signing
from gateway.errors import RejectedError, UsageError
from gateway.journal.database import Journal
from gateway.journal.ledger import RELEASED, Ledger, recording
from gateway.journal.records import Message
from gateway.journal.work import signing_requests
from gateway.journal.work.signing_requests import Drafted, Request
from gateway.locale import say
from gateway.pipeline.procedure.tracking import tracking
from gateway.pipeline.steps.case import Stop
from gateway.pki.moments import time_text
from gateway.pki.objects.armor import unarmor_cms
from gateway.signatures.cms.signed_data import read_signed_data

SIGNED = "signed"
"""The kind of the event that says who has handed a signature in."""

_LOOK_AGAIN = timedelta(days=1)  # the certificate may have expired or been replaced by then


class UnknownRequestError(UsageError):
    """It is not open, or it is another signer's."""

    def __init__(self) -> None:
        super().__init__(say("there is no such signing request; it may have been signed or cancelled"))


def await_signatures(
    ledger: Ledger, message: Message, wait: Stop, drafted: Sequence[Drafted], values: dict[str, Any]
) -> Message:
    """`values` is what the steps have learnt of the message, for `Ledger.change`."""
    if signing_requests.replace_all(ledger.connection, message.id, drafted):
        values.update(RELEASED, reason=wait.reason, note=wait.note, due_at=ledger.now + _LOOK_AGAIN)
        return ledger.change(message, "deferred", **values)
    values.update(RELEASED, **_woken(ledger))
    return ledger.change(message, "retried", remark=say("its signatures have come"), **values)


def find(journal: Journal, signers: Collection[str], request_id: str) -> tuple[Request, bytes]:
    """An open request of one of these signers, and its draft."""
    request = signing_requests.open_request(journal, signers, request_id)
    draft = request and signing_requests.draft_of(journal, request)
    if not (request and draft):
        raise UnknownRequestError
    return request, draft


def take_signature(
    journal: Journal, signers: Collection[str], request_id: str, cms: bytes, *, by: str
) -> Request:
    """Raises InputError or RejectedError unless the CMS is by the signer's key, over the request's octets."""
    request, draft = find(journal, signers, request_id)
    signing.complete(draft, cms)
    _require_right_clock(cms, journal.clock())
    with recording(journal) as ledger, tracking(ledger) as tracker:
        message = ledger.load([request.message_id]).get(request.message_id)
        if (
            message is None
            or not message.awaits_signature
            or not signing_requests.put_signature(ledger.connection, request.id, cms)
        ):
            raise UnknownRequestError
        # A worker that holds the message finds the signature when it gives the message back.
        goes_on = not (message.owner or signing_requests.count_open(ledger.connection, message.id))
        remark = say("{name} handed in a signature of {signer}", name=by, signer=request.signer)
        ledger.change(message, SIGNED, remark=remark, **(_woken(ledger) if goes_on else {}))
        tracker.note_moves([message])
    journal.announce(ledger.made_due)
    return request


def _require_right_clock(cms: bytes, now: datetime) -> None:
    """Said now, it reaches the one who can set the clock."""
    claimed = read_signed_data(unarmor_cms(cms)).signers[0].signing_time
    if claimed and claimed > now + limits.CLOCK_SKEW:
        problem = say(
            "the signing time, {time}, is in the future; set the workstation's clock", time=time_text(claimed)
        )
        raise RejectedError(problem)


def _woken(ledger: Ledger) -> dict[str, Any]:
    return {"reason": None, "note": None, "attempts": 0, "due_at": ledger.now}
