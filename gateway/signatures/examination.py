"""What a format finds out about a signature before anybody asks whom to trust."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum, auto

from gateway.crypto.algorithms import Digest
from gateway.crypto.hashes import hash_of
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.evidence import NO_EVIDENCE, Evidence
from gateway.report import Check, SignatureReport, TimestampReport, Verdict, verdict_of
from gateway.signatures.content import Content
from gateway.signatures.facts import Facts

DigestOf = Callable[[Digest], bytes]
"""The digest of some covered data, by whichever algorithm is asked for."""

CertificateDigests = tuple[tuple[Digest, bytes], ...]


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
    evidence: Evidence = NO_EVIDENCE
    protected_by: tuple[int, ...] = ()
    """The positions, among the signature's stamps, of the later archive stamps that cover this token."""
    accuracy: timedelta = timedelta()
    """How far the token's time may be off, by its own word (RFC 3161, 2.4.2)."""

    @property
    def dates_signature(self) -> bool:
        return self.role in (StampRole.SIGNATURE, StampRole.ARCHIVE)

    @property
    def earliest(self) -> datetime | None:
        """The token was made no sooner."""
        return self.report.time and self.report.time - self.accuracy

    def latest(self, now: datetime) -> datetime | None:
        """The token was made no later. It exists `now`, however inaccurate its clock."""
        time = self.report.time
        return time and time + min(self.accuracy, max(now - time, timedelta()))


@dataclass(frozen=True, slots=True)
class Examination:
    """`report` has the integrity checks, and as yet no time stamps, countersignatures or trust."""

    report: SignatureReport
    certificate: Certificate | None = None
    evidence: Evidence = NO_EVIDENCE
    stamps: tuple[Stamp, ...] = ()
    countersignatures: tuple["Examination", ...] = ()
    facts: Facts | None = None
    """Set by CAdES and XAdES, whose level is derived from it."""
    protected_by: tuple[int, ...] = ()
    """Of a countersignature: where, among its parent's stamps, are the archive stamps that cover it."""
    certificate_references: CertificateDigests = ()
    """The signed certificate digests."""
    opaque: tuple[Content, ...] = ()
    """The data that it signs as mere octets, attached or detached. That may be a signed file itself."""

    def all_evidence(self, inherited: Evidence | None = None) -> Evidence:
        """Its own, that of its time stamps, and that of the signature which it countersigns."""
        evidence = self.evidence
        for more in (inherited, *(stamp.evidence for stamp in self.stamps)):
            evidence = evidence | more if more else evidence
        return evidence


@dataclass(frozen=True, slots=True)
class Findings:
    """One file: its signatures in document order, and the checks on the file as a whole."""

    signatures: tuple[Examination, ...] = ()
    checks: tuple[Check, ...] = ()
    stamps: tuple[Stamp, ...] = ()
    """The time stamps of a PDF that are over no signature."""


def is_listed(certificate: Certificate, digests: CertificateDigests) -> bool:
    return any(hash_of(digest, certificate.der) == value for digest, value in digests)


def intact_of(checks: Iterable[Check]) -> bool | None:
    """True if these integrity checks all hold, False if one fails, None if one could not be made."""
    verdict = verdict_of(checks)
    return None if verdict is Verdict.INDETERMINATE else verdict is Verdict.VALID


def everyone(signatures: Iterable[Examination]) -> Iterator[Examination]:
    """Each signature, and then its countersignatures."""
    for found in signatures:
        yield found
        yield from everyone(found.countersignatures)
