"""The question of section 10, step 3.5.3, and its answer."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Protocol, runtime_checkable

from gateway.errors import GatewayError
from gateway.pki.objects.names import plain_inn
from gateway.report import Check
from gateway.report.plain import PRIVATE


@dataclass(frozen=True, slots=True, kw_only=True)
class Identity:
    """A person's INN and SNILS, and a company's INN; digits only."""

    inn: str | None = None
    snils: str | None = None
    innle: str | None = None

    def __post_init__(self) -> None:
        if self.innle:
            object.__setattr__(self, "innle", plain_inn(self.innle))
        elif self.inn and plain_inn(self.inn) != self.inn:  # a company's, in the place of a person's
            object.__setattr__(self, "innle", plain_inn(self.inn))
            object.__setattr__(self, "inn", None)

    def describes(self, other: "Identity") -> bool:
        """Whether `other` is this party: the INNLE must match, and a person's numbers must agree."""
        if self.innle and self.innle != other.innle:
            return False
        if not (self.inn or self.snils):
            return bool(self.innle)
        pairs = (self.inn, other.inn), (self.snils, other.snils)
        return {ours == theirs for ours, theirs in pairs if ours and theirs} == {True}

    def __str__(self) -> str:
        numbers = ("INNLE", self.innle), ("INN", self.inn), ("SNILS", self.snils)
        return ", ".join(f"{label} {number}" for label, number in numbers if number)


@dataclass(frozen=True, slots=True, kw_only=True)
class Query:
    mcd_id: str
    inn_principal: str
    representative: Identity
    powers: tuple[str, ...]
    signed_at: datetime

    def __post_init__(self) -> None:
        object.__setattr__(self, "inn_principal", plain_inn(self.inn_principal))


class Outcome(StrEnum):
    """How things stood at `Query.signed_at`."""

    CONFIRMED = "confirmed"
    UNKNOWN = "unknown"
    REVOKED = "revoked"
    EXPIRED = "expired"
    NOT_YET_IN_FORCE = "not_yet_in_force"
    OTHER_PRINCIPAL = "other_principal"
    OTHER_REPRESENTATIVE = "other_representative"
    NOT_GRANTED = "not_granted"


@dataclass(frozen=True, slots=True)
class Answer:
    query: Query
    """What is being answered. An answer to anything else than was asked is not believed."""
    outcome: Outcome
    revoked_at: datetime | None = None
    """Set whenever the power has been revoked, also if that was after the signing."""
    message: str | None = None
    unasked: str | None = field(default=None, kw_only=True, metadata=PRIVATE)
    """What a confirmation leaves open. The report shows it as a warning."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "outcome", Outcome(self.outcome))
        if self.revoked_at is not None and self.revoked_at.utcoffset() is None:
            raise ValueError("revoked_at has no time zone")


class UnconfirmedError(GatewayError):
    """The power is not confirmed, for a reason that no outcome names."""

    def __init__(self, check: Check) -> None:
        super().__init__(check.message)
        self.check = check


@runtime_checkable
class Authority(Protocol):
    def ask(self, query: Query) -> Answer:
        """Raises ServiceError if there is no answer. May be called from several threads at once."""
