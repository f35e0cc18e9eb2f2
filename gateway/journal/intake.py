"""Taking submissions in. A receipt is given only when they are on disk."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace

from sqlalchemy import insert, select, update

from gateway.errors import RejectedError, UsageError
from gateway.journal import queries
from gateway.journal.database import Journal
from gateway.journal.ledger import NAME_LENGTH, Ledger, Packed, digest_of, transact
from gateway.journal.records import LOCAL, Item, Message, Options, Receipt, State, Submission, storable
from gateway.journal.tables import batches, items, messages
from gateway.journal.work.retrying import revive
from gateway.locale import say
from gateway.reasons.pipeline import PipelineReason

_AT_ONCE = 500  # keeps a statement within the databases' limits on parameters
_INTAKE = "intake"  # one lock for all fingerprints, batches and idempotency keys


class IdempotencyError(RejectedError):
    """The key was used before, for another request."""


@dataclass(frozen=True, slots=True)
class Request:
    """The arguments of one `accept`."""

    submissions: Sequence[Submission]
    _: KW_ONLY
    client: str = LOCAL
    batch: str | None = None
    idempotency_key: str | None = None
    again: bool = False
    by: str | None = None


def new_id() -> str:
    return str(uuid.uuid4())


def accept(
    journal: Journal,
    submissions: Sequence[Submission],
    *,
    client: str = LOCAL,
    batch: str | None = None,
    idempotency_key: str | None = None,
    again: bool = False,
    by: str | None = None,
) -> Receipt:
    """Store all the submissions or none. Bytes that this client sent before give the earlier message.

    Pass the same `batch` to several calls to fill one batch by chunks. With `again`, an earlier message
    that was neither delivered nor cancelled gets another try. `by` names in the history whoever asked.
    """
    request = Request(
        submissions, client=client, batch=batch, idempotency_key=idempotency_key, again=again, by=by
    )
    (outcome,) = accept_together(journal, [request])
    if isinstance(outcome, IdempotencyError):
        raise outcome
    return outcome


def accept_together(journal: Journal, requests: Sequence[Request]) -> list[Receipt | IdempotencyError]:
    """As `accept` for each in turn, at the price of one commit. Any other error undoes them all."""
    packed = [[Packed.of(each.data) for each in request.submissions] for request in requests]

    def take_all(begin: Callable[[], Ledger]) -> list[Receipt | IdempotencyError]:
        return [_outcome(begin(), *pair) for pair in zip(requests, packed, strict=True)]

    outcomes = transact(journal, take_all)
    fresh = (each for each in outcomes if isinstance(each, Receipt) and not each.replayed)
    journal.announce(sum(item.message.is_waiting for receipt in fresh for item in receipt.items))
    return outcomes


def _outcome(ledger: Ledger, request: Request, packed: list[Packed]) -> Receipt | IdempotencyError:
    ledger.lock([_INTAKE])
    try:
        receipt = _take(ledger, request, packed)
    except IdempotencyError as error:  # raised before anything is written
        return error
    ledger.flush()
    numbered = (
        replace(each, message=each.message.altered(number=ledger.chain.final(each.message.number)))
        for each in receipt.items
    )
    return replace(receipt, items=tuple(numbered))


def _take(ledger: Ledger, request: Request, packed: list[Packed]) -> Receipt:
    client, batch = request.client, request.batch or new_id()
    prints = [_fingerprint(client, *pair) for pair in zip(request.submissions, packed, strict=True)]
    key = None if request.idempotency_key is None else digest_of(request.idempotency_key)
    content = None if key is None else digest_of(*prints)
    if key and (earlier := _replay(ledger, client, key, content)):
        return earlier
    first = _grow(ledger, batch, client, len(prints), key, content)
    ids = _known(ledger, prints)
    taken, seen = [], set[str]()
    for submission, original, fingerprint in zip(request.submissions, packed, prints, strict=True):
        name = storable(submission.name, NAME_LENGTH)
        if known := fingerprint in ids:
            message = ledger.load([ids[fingerprint]])[ids[fingerprint]]
            if request.again and message.reason != PipelineReason.CANCELLED:
                remark = say("submitted again as {name}", name=name)
                if request.by:
                    remark = say("submitted again as {name} by {who}", name=name, who=request.by)
                message = revive(ledger, message, remark, anew=submission)
        else:
            message = new_message(ledger, client, batch, name, submission.options, fingerprint)
            message = _add(ledger, message, original, submission.error)
            if request.by and not submission.error:
                message = note_asker(ledger, message, request.by)
            ids[fingerprint] = message.id
        taken.append(Item(name, known, message, message.id in seen))
        seen.add(message.id)
    _list(ledger, batch, first, taken)
    return Receipt(batch, tuple(taken))


def new_message(
    ledger: Ledger, client: str, batch: str, name: str, options: Options, fingerprint: str
) -> Message:
    """Queued, and due at once. `Ledger.add` gives it its bytes."""
    return Message(
        id=new_id(),
        client=client,
        batch=batch,
        name=storable(name, NAME_LENGTH),
        state=State.QUEUED,
        received_at=ledger.now,
        updated_at=ledger.now,
        due_at=ledger.now,
        options=options.to_json(),
        fingerprint=fingerprint,
        original_sha256="",
        procedure=options.process_id and storable(options.process_id.upper(), 500),
    )


def note_asker(ledger: Ledger, message: Message, name: str) -> Message:
    return ledger.change(message, State.QUEUED, remark=say("asked for by {name}", name=name))


def _fingerprint(client: str, submission: Submission, original: Packed) -> str:
    # A client's rights may change between two submissions of one document.
    options = replace(submission.options, signers=None).to_json()
    return digest_of(
        client, options, original.sha256, submission.error and (submission.name, submission.error)
    )


def _replay(ledger: Ledger, client: str, key: str, request: str | None) -> Receipt | None:
    earlier = ledger.connection.execute(select(batches).filter_by(client=client, idempotency_key=key)).first()
    if earlier is None:
        return None
    if earlier.request_sha256 != request:
        raise IdempotencyError(say("this idempotency key was already used for other content"))
    return Receipt(earlier.id, tuple(queries.items_in(ledger.connection, earlier.id)), replayed=True)


def _grow(ledger: Ledger, batch: str, client: str, by: int, key: str | None, request: str | None) -> int:
    """Make or extend the batch, and return the position of its next item."""
    run = ledger.connection.execute
    found = run(select(batches).filter_by(id=batch)).first()
    if found is None:
        row = {"id": batch, "client": client, "received_at": ledger.now, "size": by}
        run(insert(batches), {**row, "idempotency_key": key, "request_sha256": request})
        return 0
    if found.client != client:
        raise UsageError(say("the batch belongs to another client"))
    run(update(batches).filter_by(id=batch).values(size=found.size + by))
    return int(found.size)


def _known(ledger: Ledger, prints: list[str]) -> dict[str, str]:
    ids: dict[str, str] = {}
    for start in range(0, len(prints), _AT_ONCE):
        query = select(messages.c.id).where(messages.c.fingerprint.in_(prints[start : start + _AT_ONCE]))
        found = ledger.load(ledger.connection.scalars(query))
        ids.update((each.fingerprint, each.id) for each in found.values())
    return ids


def _add(ledger: Ledger, message: Message, original: Packed, error: str | None) -> Message:
    message = ledger.add(message, original)
    if error is None:
        return message
    return ledger.change(
        message,
        State.REJECTED,
        state=State.REJECTED,
        reason=PipelineReason.UNREADABLE,
        note=error,
        due_at=None,
    )


def _list(ledger: Ledger, batch: str, first: int, taken: list[Item]) -> None:
    rows = [
        {
            "batch": batch,
            "position": at,
            "name": item.name,
            "known": item.known,
            "message_id": item.message.id,
        }
        for at, item in enumerate(taken, first)
    ]
    if rows:
        ledger.connection.execute(insert(items), rows)
