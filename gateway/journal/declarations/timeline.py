"""A declaration's history: whole for programs, and cut down to its turning points for people."""

from dataclasses import dataclass
from datetime import datetime

from gateway.customs.status import DeclarationState
from gateway.journal.declarations.records import STATE_CHANGED, Detail, Entry
from gateway.journal.records import Event, State


@dataclass(frozen=True, slots=True, kw_only=True)
class Step:
    """An event of one of a declaration's messages, or with `state` a change that the message caused."""

    declaration_id: str
    state: DeclarationState | None
    message_id: str
    client: str
    at: datetime
    kind: str
    reason: str | None = None
    note: str | None = None

    @classmethod
    def of(cls, event: Event, declaration_id: str) -> "Step":
        is_change = event.kind == STATE_CHANGED
        return cls(
            declaration_id=declaration_id,
            state=DeclarationState(event.reason or "") if is_change else None,
            message_id=event.note or "" if is_change else event.message_id,
            client=event.client,
            at=event.at,
            kind=event.kind,
            reason=None if is_change else event.reason,
            note=None if is_change else event.note,
        )


@dataclass(frozen=True, slots=True)
class Milestone:
    """Either a message, with the note that names who asked for it, or a new state."""

    at: datetime
    entry: Entry | None = None
    asked: str | None = None
    state: DeclarationState | None = None


def names_the_asker(event: Event) -> bool:
    return event.kind == State.QUEUED and not event.reason and bool(event.note)


def milestones(detail: Detail) -> list[Milestone]:
    asked = {each.message_id: each.note for each in detail.timeline if names_the_asker(each)}
    places = {
        each.message.number: Milestone(each.message.received_at, each, asked.get(each.message.id))
        for each in detail.messages
    }
    for each in detail.timeline:
        if each.kind == STATE_CHANGED:
            places[each.seq] = Milestone(each.at, state=DeclarationState(each.reason or ""))
    return [places[each] for each in sorted(places)]
