"""One procedure, as customs keeps it."""

from dataclasses import asdict, dataclass, field
from typing import Self

from gateway.sandbox.customs.memory import Memory
from gateway.sandbox.customs.received import Received, Refusal


@dataclass
class Procedure:
    id: str
    opened_with: list[str | None]
    """The participant, the office and the SoftVersion, which every later message must repeat."""
    scenario: str
    closed: bool = False
    declaration: str | None = None
    """The message that brought the registered declaration."""
    number: dict[str, str] = field(default_factory=dict)
    decided: bool = False
    request: dict[str, str] = field(default_factory=dict)
    """The EnvelopeID and DocumentID of the request for documents."""
    lines: dict[str, bool] = field(default_factory=dict)
    """Whether each line of that request is answered, by RequestPositionID."""

    @classmethod
    def named_by(cls, message: Received, memory: Memory) -> Self:
        if not message.process_id:
            raise Refusal("01.00049.01", f"{message.type} needs a ProccessID; ED.11001 opens a procedure")
        stored = memory.get("procedure", message.process_id)
        if not stored:
            raise Refusal("01.00041.01", "no procedure was opened with this ProccessID")
        procedure = cls(**stored)
        if procedure.opened_with != terms_of(message):
            raise Refusal(
                "01.00041.01", "the procedure was opened with another participant, office or SoftVersion"
            )
        if procedure.closed:
            raise Refusal("01.00043.01", "the procedure is closed")
        return procedure

    def keep(self, memory: Memory) -> None:
        memory.put("procedure", self.id, asdict(self))


def terms_of(message: Received) -> list[str | None]:
    return [message.participant, message.office, message.soft_version]
