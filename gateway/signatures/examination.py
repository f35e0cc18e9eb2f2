"""What a format finds out about a signature before anybody asks whom to trust."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto

from gateway.crypto.algorithms import Digest
from gateway.pki.certificate import Certificate
from gateway.pki.judgement import Evidence
from gateway.report import Check, SignatureReport, TimestampReport, Verdict, verdict_of

DigestOf = Callable[[Digest], bytes]
"""The digest of some covered data, by whichever algorithm is asked for."""


class StampRole(Enum):
    CONTENT = auto()
    """Shows that the content existed; says nothing of when it was signed."""
    SIGNATURE = auto()
    """Covers the signature value."""
    REFERENCES = auto()
    """Covers validation references alone."""
    ARCHIVE = auto()
    """Covers the signature, its validation data and earlier time stamps."""


@dataclass(frozen=True, slots=True)
class Stamp:
    report: TimestampReport
    role: StampRole
    certificate: Certificate | None = None
    evidence: Evidence = Evidence()
    protected_by: tuple[int, ...] = ()
    """The positions, among the signature's stamps, of the later archive stamps that cover this token."""


@dataclass(frozen=True, slots=True)
class Examination:
    """`report` has the integrity checks, and as yet no time stamps, countersignatures or trust."""

    report: SignatureReport
    certificate: Certificate | None = None
    evidence: Evidence = Evidence()
    stamps: tuple[Stamp, ...] = ()
    countersignatures: tuple["Examination", ...] = ()


@dataclass(frozen=True, slots=True)
class Findings:
    """One file: its signatures in document order, and the checks on the file as a whole."""

    signatures: tuple[Examination, ...] = ()
    checks: tuple[Check, ...] = ()


def intact_of(checks: Iterable[Check]) -> bool | None:
    """True if these integrity checks all hold, False if one fails, None if one could not be made."""
    return {Verdict.VALID: True, Verdict.INVALID: False}.get(verdict_of(checks))
