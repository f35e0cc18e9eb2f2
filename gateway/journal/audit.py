"""Checking the hash chain, and that every message and declaration is what its history says it is."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from sqlalchemy import Connection, Label, Table, exists, func, or_, select

from gateway.journal import counting
from gateway.journal.chain import link
from gateway.journal.database import Journal
from gateway.journal.declarations.records import STATE_CHANGED, UPDATED, Record
from gateway.journal.declarations.store import in_parts, keys_of
from gateway.journal.ledger import PURGED, digest_of, seal, unpack
from gateway.journal.records import PENDING, Message, Part, State
from gateway.journal.tables import (
    contents,
    declaration_keys,
    declarations,
    events,
    head,
    identities,
    messages,
    signing_requests,
)
from gateway.journal.work.signing_requests import id_of
from gateway.locale import say
from gateway.reasons.pipeline import PipelineReason

_LISTED = 1000


@dataclass(frozen=True, slots=True)
class Audit:
    """Keep `head` somewhere else: whoever can write to the database can also rebuild the whole chain."""

    events: int
    messages: int
    head: str
    problems: tuple[str, ...]


def audit(journal: Journal, expect: str | None = None) -> Audit:
    """`expect` is the head of an earlier audit, which must still be part of the chain."""
    with journal.reading() as connection:
        connection = connection.execution_options(yield_per=200)
        checks = (
            _links(connection),
            _histories(connection),
            _messages(connection),
            _declarations(connection),
            _signing_requests(connection),
            _anchor(connection, expect),
        )
        problems = tuple(islice(chain(*checks), _LISTED))
        last = connection.execute(
            select(events.c.seq, events.c.hash).order_by(events.c.seq.desc()).limit(1)
        ).first()
        return Audit(
            connection.scalar(select(func.count()).select_from(events)) or 0,
            connection.scalar(select(func.count()).select_from(messages)) or 0,
            f"{last.seq}:{last.hash}" if last else "0:",
            problems,
        )


def mend_counts(journal: Journal) -> bool:
    """Whether the running counts were wrong. They follow from the sealed rows, so that is no damage."""
    with journal.reading() as connection:
        if counting.are_right(connection):
            return False
    with journal.writing() as connection:
        counting.recount(connection)
    return True


def _links(connection: Connection) -> Iterator[str]:
    later = events.alias()
    purged = exists().where(later.c.message_id == events.c.message_id, later.c.kind == PURGED)
    seq, previous = 0, ""
    for event in connection.execute(select(events, purged.label("purged")).order_by(events.c.seq)).mappings():
        if event["seq"] != seq + 1:
            yield say("the events {first} to {last} are missing", first=seq + 1, last=event["seq"] - 1)
        elif link(previous, event) != event["hash"]:
            yield say("event {event} was altered", event=event["seq"])
        if digest_of(event["note"]) != event["note_sha256"] and not (
            event["purged"] and event["note"] is None
        ):
            yield say("the note of event {event} was altered", event=event["seq"])
        seq, previous = event["seq"], event["hash"]
    if [tuple(row) for row in connection.execute(select(head))] != [(seq, previous)]:
        yield say("the history does not end where it should: events after {seq} may be missing", seq=seq)


def _histories(connection: Connection) -> Iterator[str]:
    """Each event must start from the message as the one before left it."""
    order: dict[str, Any] = {"partition_by": events.c.message_id, "order_by": events.c.seq}
    steps = select(
        events.c.message_id,
        events.c.seq,
        events.c.kind,
        events.c.seal_before,
        func.lag(events.c.seal_after).over(**order).label("left"),
        func.lead(events.c.seq).over(**order).label("following"),
    ).subquery()
    for row in connection.execute(
        select(steps).where(steps.c.seal_before != func.coalesce(steps.c.left, ""))
    ):
        yield say("{row} was altered before event {seq}", row=_subject(row), seq=row.seq)
    present = or_(*(exists().where(each.c.id == steps.c.message_id) for each in (messages, declarations)))
    for row in connection.execute(
        select(steps).where(steps.c.following.is_(None), steps.c.kind != PURGED, ~present)
    ):
        yield say("{row} was deleted", row=_subject(row))


def _subject(event: Any) -> str:
    if event.kind in (STATE_CHANGED, UPDATED):
        return say("declaration {id}", id=event.message_id)
    return say("message {id}", id=event.message_id)


def _last_seal(table: Table) -> Label[Any]:
    last = select(events.c.seal_after).where(events.c.message_id == table.c.id).order_by(events.c.seq.desc())
    return last.limit(1).scalar_subquery().label("sealed")


def _messages(connection: Connection) -> Iterator[str]:
    holds = exists().where(
        identities.c.identity == messages.c.identity,
        identities.c.message_id == messages.c.id,
        identities.c.content_sha256 == messages.c.content_sha256,
    )
    query = select(messages, _last_seal(messages), holds.label("holds"))
    for row in connection.execute(query):
        message = Message.of(row)
        if row.sealed is None:
            yield say("message {id} has no history", id=message.id)
        elif row.sealed != seal(message) or (message.state in PENDING) != (message.due_at is not None):
            yield say("message {id} was altered", id=message.id)
        elif (
            message.signed_sha256 and message.state not in (State.REJECTED, State.DUPLICATE) and not row.holds
        ):
            yield say(
                "the record that keeps message {id} from being sent twice was altered or deleted",
                id=message.id,
            )
        for part in Part:
            if expected := getattr(message, f"{part}_sha256"):
                stored = select(contents.c.deflated).filter_by(message_id=message.id, part=part)
                if unpack(connection.scalar(stored), expected) is None:
                    yield say(
                        "the {part} bytes of message {id} were altered or deleted", part=part, id=message.id
                    )


def _declarations(connection: Connection) -> Iterator[str]:
    expected, is_whole = 0, True
    for row in connection.execute(select(declarations, _last_seal(declarations))):
        record = Record.of(row)
        if row.sealed != record.seal:
            is_whole = False
            yield (
                say("declaration {id} was altered", id=record.id)
                if row.sealed
                else say("declaration {id} has no history", id=record.id)
            )
            continue
        keys = keys_of(record.parsed)
        own = select(func.count()).where(declaration_keys.c.declaration_id == record.id)
        found = sum(
            connection.scalar(own.where(declaration_keys.c.key.in_(each))) or 0 for each in in_parts(keys)
        )
        expected += found
        if found != len(keys):
            yield say("a key by which answers find declaration {id} was altered or deleted", id=record.id)
    if is_whole and connection.scalar(select(func.count()).select_from(declaration_keys)) != expected:
        yield say("there are keys that belong to no declaration")


def _signing_requests(connection: Connection) -> Iterator[str]:
    has_any = exists().where(signing_requests.c.message_id == messages.c.id)
    waiting = select(messages.c.id).filter_by(reason=PipelineReason.AWAITING_SIGNATURE)
    damaged = set(connection.scalars(waiting.where(~has_any)))
    for row in connection.execute(select(signing_requests)):
        if row.id != id_of(row.message_id, row.octets) or unpack(row.draft, row.draft_sha256) is None:
            damaged.add(row.message_id)
    for each in sorted(damaged):
        yield say("a signing request of message {id} was altered or deleted", id=each)


def _anchor(connection: Connection, expect: str | None) -> Iterator[str]:
    if expect is None or expect == "0:":
        return
    seq, _, digest = expect.partition(":")
    if connection.scalar(select(events.c.hash).filter_by(seq=int(seq))) != digest.lower():
        yield say(
            "event {seq} is not the one that an earlier audit saw, so the history was rewritten", seq=seq
        )
