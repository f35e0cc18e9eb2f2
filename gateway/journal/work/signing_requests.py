"""The signatures that messages want from a workstation, and those that have come.

A message has its rows until it is ready or ends. They give a worker nothing but signatures: it drafts the
documents again from the original, and takes a signature only for the very octets that it has drafted.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from sqlalchemy import ColumnElement, Connection, and_, delete, func, insert, select, update

from gateway.journal.database import Journal
from gateway.journal.ledger import Packed, digest_of, unpack
from gateway.journal.queries import DamagedError
from gateway.journal.records import Message, storable
from gateway.journal.tables import messages, signing_requests
from gateway.locale import say
from gateway.reasons.pipeline import PipelineReason

_column = signing_requests.c
IS_OPEN = and_(_column.is_offered, _column.cms.is_(None))
_REQUESTS = select(_column.id, _column.message_id, _column.signer, _column.octets).join_from(
    signing_requests,
    messages,
    and_(messages.c.id == _column.message_id, messages.c.reason == PipelineReason.AWAITING_SIGNATURE),
)


@dataclass(frozen=True, slots=True)
class Request:
    """A detached CMS over `octets` is wanted."""

    id: str
    message_id: str
    signer: str
    octets: bytes = field(repr=False)  # )


@dataclass(frozen=True, slots=True)
class Signature:
    cms: bytes = field(repr=False)
    is_stamped: bool = False


@dataclass(frozen=True, slots=True)
class Drafted:
    """One of the signatures that a message needs, as a worker has found it."""

    request: Request
    draft: Packed
    signature: Signature | None
    is_offered: bool
    """False for a container whose documents are yet to be signed. Until then it is only shown."""


def id_of(message_id: str, octets: bytes) -> str:
    return digest_of(message_id, octets.hex())[:32]


def replace_all(connection: Connection, message_id: str, drafted: Sequence[Drafted]) -> int:
    """Returns how many are open. A signature that came while the worker held the message is kept."""
    known = _signatures(connection, message_id)
    drop(connection, [message_id])
    rows = []
    for position, each in enumerate({each.request.id: each for each in drafted}.values()):
        signature = each.signature or known.get(each.request.id)
        row = {name: getattr(each.request, name) for name in Request.__dataclass_fields__}
        row.update(position=position, draft=each.draft.deflated, draft_sha256=each.draft.sha256)
        row.update(cms=signature and signature.cms, is_stamped=bool(signature and signature.is_stamped))
        rows.append({**row, "is_offered": each.is_offered})
    connection.execute(insert(signing_requests), rows)
    return count_open(connection, message_id)


def put_signature(connection: Connection, request_id: str, cms: bytes) -> bool:
    """False if the request is no longer open."""
    query = update(signing_requests).where(_column.id == request_id, IS_OPEN).values(cms=cms)
    return bool(connection.execute(query).rowcount)


def count_open(connection: Connection, message_id: str) -> int:
    return connection.scalar(select(func.count()).where(_column.message_id == message_id, IS_OPEN)) or 0


def drop(connection: Connection, message_ids: Collection[str]) -> None:
    if message_ids:
        connection.execute(delete(signing_requests).where(_column.message_id.in_(message_ids)))


def signatures(journal: Journal, message_id: str) -> dict[str, Signature]:
    """Those that have come, by the id of their request."""
    with journal.reading() as connection:
        return _signatures(connection, message_id)


def _signatures(connection: Connection, message_id: str) -> dict[str, Signature]:
    query = select(_column.id, _column.cms, _column.is_stamped).filter_by(message_id=message_id)
    rows = connection.execute(query.where(_column.cms.is_not(None)))
    return {row.id: Signature(row.cms, row.is_stamped) for row in rows}


def open_requests(
    journal: Journal, signers: Collection[str], *, message_id: str | None = None, limit: int | None = None
) -> list[Request]:
    """Those of these signers, oldest first."""
    query = _REQUESTS.where(IS_OPEN, _of(signers)).order_by(messages.c.number, _column.position)
    if message_id is not None:
        query = query.where(_column.message_id == storable(message_id))
    with journal.reading() as connection:
        return [Request(*row) for row in connection.execute(query.limit(limit))]


def open_request(journal: Journal, signers: Collection[str], request_id: str) -> Request | None:
    return _first(journal, signers, IS_OPEN, _column.id == storable(request_id))


def outermost(journal: Journal, signers: Collection[str], message_id: str) -> Request | None:
    """A waiting message's last signature, whose draft holds the documents of all the others."""
    return _first(journal, signers, _column.message_id == storable(message_id))


def _first(journal: Journal, signers: Collection[str], *conditions: ColumnElement[bool]) -> Request | None:
    query = _REQUESTS.where(_of(signers), *conditions).order_by(_column.position.desc()).limit(1)
    with journal.reading() as connection:
        row = connection.execute(query).first()
    return None if row is None else Request(*row)


def waiting_messages(journal: Journal, signers: Collection[str], limit: int) -> tuple[list[Message], int]:
    """The oldest that have an open request for one of these signers, and how many there are in all."""
    wanted = messages.c.id.in_(_REQUESTS.with_only_columns(_column.message_id).where(IS_OPEN, _of(signers)))
    with journal.reading() as connection:
        rows = connection.execute(select(messages).where(wanted).order_by(messages.c.number).limit(limit))
        found = [Message.of(row) for row in rows]
        return found, connection.scalar(select(func.count()).select_from(messages).where(wanted)) or 0


def draft_of(journal: Journal, request: Request) -> bytes | None:
    """The signed document in all but its SignatureValue. None if the request has gone since."""
    with journal.reading() as connection:
        query = select(_column.draft, _column.draft_sha256).filter_by(id=request.id)
        row = connection.execute(query).first()
    draft = None if row is None else unpack(*row)
    if row is not None and draft is None:
        raise DamagedError(
            say("a signing request of message {id} is damaged; run eais retry", id=request.message_id)
        )
    return draft


def _of(signers: Collection[str]) -> ColumnElement[bool]:
    return _column.signer.in_([storable(each) for each in signers])
