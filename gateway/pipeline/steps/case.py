"""One message on its way through the steps, and the ways in which it can be stopped."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from gateway.customs.answers import Answer
from gateway.customs.exchange import Subject
from gateway.customs.facts import Facts
from gateway.customs.rules.findings import Finding, Review
from gateway.customs.table import Role
from gateway.journal.records import Direction, Options
from gateway.journal.work.signing_requests import Drafted, Signature
from gateway.report import Report, to_plain
from gateway.schema.problems import ValidationReport
from gateway.settings.routes import Route


class Stop(Exception):
    """The message goes no further for now."""

    def __init__(self, reason: str, note: str) -> None:
        super().__init__(note)
        self.reason, self.note = reason, note


class Reject(Stop):
    """The fault is in the message."""


class Hold(Stop):
    """An operator has to look."""


class Defer(Stop):
    """It may pass by itself. `seconds` is the pause that the other side has asked for."""

    def __init__(self, reason: str, note: str, seconds: float = 0) -> None:
        super().__init__(reason, note)
        self.seconds = seconds


class Wait(Stop):
    """It has passed every check, and lacks only its procedure or a signature from a workstation."""


@dataclass(kw_only=True)
class Outgoing:
    """What an outbound message is to the procedure. `document_id` is that of the document as it leaves."""

    role: Role
    subjects: tuple[Subject, ...]
    document_id: str | None
    process_id: str | None
    position_id: str | None
    opening: bytes = b""


@dataclass(frozen=True, slots=True)
class Acknowledgement:
    """The receipt for an answer. It is sent if the answer's declaration took one of these routes."""

    routes: frozenset[str]
    document: bytes


@dataclass(kw_only=True)
class Case:
    """The steps fill it in as they go, so whatever was learnt is kept if one of them stops."""

    id: str
    name: str
    client: str
    options: Options
    received_at: datetime
    now: datetime
    dry_run: bool = False
    signatures: dict[str, Signature] = field(default_factory=dict)
    """Those that a workstation has handed in, by the id of their request."""

    direction: Direction | None = None
    facts: Facts = field(default_factory=Facts)
    namespace: str = ""
    route: Route | None = None
    envelope_id: str | None = None
    process_id: str | None = None
    identity_id: str | None = None
    """The DocumentID by which a repeat is known, where that is not the outermost."""
    outgoing: Outgoing | None = None
    answers: tuple[Answer, ...] = ()
    acknowledgement: Acknowledgement | None = None
    content_sha256: str = ""
    file_name: str | None = None
    integrity_only: bool = False
    validation: ValidationReport | None = None
    warnings: list[Finding] = field(default_factory=list)
    """Any step may add to them. They are stored with the validation report."""
    verification: Report | None = None
    drafted: list[Drafted] = field(default_factory=list)

    @property
    def base_name(self) -> str:
        return self.name.rpartition("/")[2]

    def report(self) -> dict[str, Any]:
        review = self.validation and Review.of(self.validation, tuple(self.warnings))
        reports = {"validation": review, "verification": self.verification}
        plain: dict[str, Any] = {key: each.to_dict() for key, each in reports.items() if each}
        if self.answers:
            plain["answer"] = to_plain(self.answers[0])
        if self.answers[1:]:
            plain["more_answers"] = to_plain(self.answers[1:])
        return plain
