"""What an authentic CRL or OCSP response says about one certificate."""

from dataclasses import dataclass
from datetime import UTC, datetime
from enum import IntEnum

from gateway import limits
from gateway.crypto import ber
from gateway.pki.objects.evidence import Evidence
from gateway.pki.objects.extensions import ALL_REASONS, Extensions

INVALIDITY_DATE = "2.5.29.24"


class Cause(IntEnum):
    """CRLReason."""

    UNSPECIFIED = 0
    KEY_COMPROMISE = 1
    CA_COMPROMISE = 2
    AFFILIATION_CHANGED = 3
    SUPERSEDED = 4
    CESSATION_OF_OPERATION = 5
    CERTIFICATE_HOLD = 6
    REMOVE_FROM_CRL = 8
    PRIVILEGE_WITHDRAWN = 9
    AA_COMPROMISE = 10


_CAUSES = {cause.value: cause for cause in Cause}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Revocation:
    date: datetime
    cause: Cause | None
    invalid_since: datetime | None

    @classmethod
    def read(cls, date: ber.Node, cause: ber.Node | None, extensions: Extensions) -> "Revocation":
        code = _CAUSES.get(int.from_bytes(cause.content)) if cause else None
        return cls(date.time, code, extensions.optional(INVALIDITY_DATE, lambda node: node.time))

    @property
    def effective(self) -> datetime:
        return min(self.date, self.invalid_since or self.date)

    @property
    def is_hold(self) -> bool:
        return self.cause is Cause.CERTIFICATE_HOLD


@dataclass(frozen=True, slots=True, kw_only=True)
class Statement:
    source: str
    issued: datetime
    until: datetime
    revocation: Revocation | None
    evidence: Evidence
    is_crl: bool = False
    number: int = 0
    """Orders CRLs of the same second."""
    reasons: frozenset[int] = ALL_REASONS
    """The causes of revocation that the source would have told of."""
    keeps_expired_since: datetime | None = None
    weaknesses: tuple[str, ...] = ()
    other_key: bytes | None = None
    """Another key of the CA, whose list can tell of a revocation but not rule one out."""

    @property
    def order(self) -> tuple[datetime, int]:
        return self.issued, self.number

    def supersedes(self, other: "Statement") -> bool:
        """Whether it is later, and would have told of the same."""
        if other.other_key:
            return self.order > other.order and self.other_key == other.other_key
        return self.order > other.order and bool(self.reasons) and self.reasons >= other.reasons

    @property
    def is_unissued(self) -> bool:
        """How a responder says that the CA never issued the certificate (RFC 6960, 2.2)."""
        found = self.revocation
        return not self.is_crl and found is not None and found.is_hold and found.date == _EPOCH


def current_until(this_update: datetime, next_update: datetime | None) -> datetime:
    """Data without a nextUpdate speaks for its own moment only."""
    return next_update or this_update + limits.CLOCK_SKEW
