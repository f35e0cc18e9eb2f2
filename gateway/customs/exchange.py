"""All that passed between the declarant and customs about one declaration, and what ties an answer to it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum, auto
from functools import cached_property
from typing import Any, Self

from gateway.customs.answers import Answer, RegistrationNumber
from gateway.customs.facts import ENVELOPE_USED
from gateway.customs.fields import same_id
from gateway.customs.table import Role


class Fate(StrEnum):
    """What became of a message of ours."""

    WAITING = auto()
    LEFT = auto()
    FAILED = auto()


class Tie(StrEnum):
    """Why an answer belongs to a declaration."""

    SIGNED = auto()
    HEADER = auto()
    """Only an unsigned header says so."""
    EARLY = auto()
    """It quotes a number or a procedure that the declaration does not have yet, and may count later."""
    DISAGREES = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class Subject:
    """What a declaration says of itself, as far as later messages need it."""

    root: str
    namespace: str
    document_id: str | None
    goods: int = 0
    declarant: dict[str, Any] = field(default_factory=dict)
    numbered: tuple[str, ...] = ()
    """The numbers of its goods, unless they run from 1 to `goods`."""

    @property
    def goods_numbers(self) -> tuple[str, ...]:
        return self.numbered or tuple(map(str, range(1, max(self.goods, 1) + 1)))


@dataclass(frozen=True, slots=True, kw_only=True)
class Sent:
    """A message of ours. `document_id` is that of its outermost document, to which an answer refers."""

    message_id: str
    role: Role
    fate: Fate = Fate.WAITING
    document_id: str | None = None
    envelope_id: str | None = None
    position_id: str | None = None
    """The line of a request that it answers."""
    deadline: datetime | None = None
    """When the permit for an opening is overdue."""
    unsigned_since: datetime | None = None
    """Set while it waits for a signature from a workstation."""


@dataclass(frozen=True, kw_only=True)
class Exchange:
    """`sent` begins with the declaration's own message. `answers` is a set: its order means nothing."""

    subject: Subject
    sent: tuple[Sent, ...]
    answers: tuple[Answer, ...] = ()
    given_process_id: str | None = None
    corrected_by: str | None = None

    def with_sent(self, sent: Sent) -> Self:
        """In the place of what was known of that message, or else at the end."""
        by_message = {each.message_id: each for each in (*self.sent, sent)}
        return replace(self, sent=tuple(by_message.values()))

    def with_answer(self, answer: Answer) -> Self:
        others = (
            each for each in self.answers if (each.message_id, each.part) != (answer.message_id, answer.part)
        )
        return replace(self, answers=(*others, answer))

    def sent_as(self, *roles: Role) -> list[Sent]:
        return [each for each in self.sent if each.role in roles]

    def sent_in(self, message_id: str) -> Sent | None:
        return next((each for each in self.sent if each.message_id == message_id), None)

    def signed(self, *roles: Role) -> list[Answer]:
        """The answers with a signed tie, earliest first."""
        tied = (each for each in self.answers_as(*roles) if self.tie(each) is Tie.SIGNED)
        return [each for each in tied if not self._answers_a_second_delivery(each)]

    def _answers_a_second_delivery(self, answer: Answer) -> bool:
        """An EnvelopeID of our own making repeats only in a retry, and then customs has the first copy."""
        sent = self.referred(answer) if answer.code == ENVELOPE_USED else None
        return sent is not None and same_id(sent.envelope_id, sent.message_id)

    def replies_to(self, sent: Sent, *roles: Role) -> list[Answer]:
        return [each for each in self.signed(*roles) if self.referred(each) == sent]

    def referred(self, answer: Answer) -> Sent | None:
        """The message of ours that the answer's signed RefDocumentID names."""
        for reference in answer.references:
            if same_id(reference, self.subject.document_id):
                return self.sent[0]
            if sent := next((each for each in self.sent if same_id(reference, each.document_id)), None):
                return sent
        return None

    def enveloped(self, answer: Answer) -> Sent | None:
        """The message of ours that the answer's unsigned InitialEnvelopeID names."""
        named = answer.headers.initial_envelope_id
        return next((each for each in self.sent if same_id(named, each.envelope_id)), None)

    def is_named_by_headers(self, answer: Answer) -> bool:
        return bool(self.enveloped(answer)) or same_id(answer.headers.process_id, self.process_id)

    @property
    def is_unsent(self) -> bool:
        """Nothing of it has passed the checks, so no answer can be about it."""
        return not any(each.document_id or each.envelope_id for each in self.sent)

    @cached_property
    def process_id(self) -> str | None:
        permits = (each for each in self.answers_as(Role.PERMIT) if self._by_identifier(each))
        return self.given_process_id or next((each.process_id for each in permits), None)

    @cached_property
    def number(self) -> RegistrationNumber | None:
        """The registration gives it. Until that comes, so does any answer that names the declaration."""
        naming = (
            *self.answers_as(Role.REGISTRATION),
            *self.answers_as(Role.DECISION, Role.WITHDRAWAL, Role.REQUEST),
        )
        return next((each.number for each in naming if each.number and self._by_identifier(each)), None)

    def tie(self, answer: Answer) -> Tie:
        """Whatever the signed content quotes must agree, and at least one thing must be quoted."""
        quoted = ((answer.process_id, self.process_id), (answer.number, self.number))
        agreed = [same_id(str(theirs), str(ours)) for theirs, ours in quoted if theirs and ours]
        if (named := self._by_identifier(answer)) is not None:
            agreed.append(named)
        if agreed:
            return Tie.SIGNED if all(agreed) else Tie.DISAGREES
        return Tie.EARLY if answer.process_id or answer.number else Tie.HEADER

    def keys(self) -> set[str]:
        """All by which an answer, a message or a person may look for this declaration."""
        own = (self.subject.document_id, self.process_id, self.number and str(self.number))
        sent = (key for each in self.sent for key in (each.message_id, each.document_id, each.envelope_id))
        return {key.upper() for key in (*own, *sent, *(each.message_id for each in self.answers)) if key}

    def _by_identifier(self, answer: Answer) -> bool | None:
        """None if it names no document. Beside GTDDocumentID, RefDocumentID may name one of customs' own."""
        if answer.declaration_id:
            return same_id(answer.declaration_id, self.subject.document_id)
        return self.referred(answer) is not None if answer.references else None

    def answers_as(self, *roles: Role) -> list[Answer]:
        if not self.answers:  # as for every declaration of a batch that is being sent
            return []
        found = (each for each in self.answers if each.role in roles)
        return sorted(found, key=lambda each: (each.signed_at, each.document_id or "", each.message_id))


def keys_in(answer: Answer) -> Iterator[str]:
    """Those of `Exchange.keys` that the answer quotes, in its content or its headers."""
    signed = (*answer.references, answer.declaration_id, answer.process_id, answer.number)
    quoted = (*signed, answer.headers.initial_envelope_id, answer.headers.process_id)
    return (str(each).upper() for each in quoted if each)
