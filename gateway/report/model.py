"""Frozen results. Integrity and trust are kept apart, and verdicts are derived, never stored."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

from gateway.report.checks import CHAIN, Check, Status, Verdict, verdict_of
from gateway.report.plain import NAMED, PRIVATE, to_plain


class TimeSource(StrEnum):
    """Where the time at which a certificate was judged comes from."""

    TIMESTAMP = "timestamp"
    CLAIMED = "claimed"
    VERIFICATION = "verification"


class Extent(StrEnum):
    DOCUMENT = "document"
    PART = "part"
    TEXT = "text"
    DATA = "data"
    SIGNATURE = "signature"


@dataclass(frozen=True, slots=True)
class CertificateSummary:
    name: str
    subject: str
    issuer: str
    serial: str
    not_before: datetime
    not_after: datetime
    sha256: str
    inn: str | None = None
    innle: str | None = None
    snils: str | None = None


@dataclass(frozen=True, slots=True)
class Covered:
    """Something that a signature protects."""

    extent: Extent
    description: str
    path: str | None = None
    uncovered: tuple[str, ...] = ()
    octets: bytes | None = field(default=None, repr=False, metadata=PRIVATE)
    span: tuple[int, int] | None = field(default=None, repr=False, metadata=PRIVATE)
    """Where the content lies in `octets`. Cutting it out while the tree is alive would raise the peak."""

    @property
    def content(self) -> bytes | None:
        """Only what went into the digest. None unless the signature is intact, and for detached data."""
        return self.octets[slice(*self.span)] if self.octets and self.span else self.octets


@dataclass(frozen=True, slots=True)
class PowerOfAttorney:
    mcd_id: str | None
    inn_principal: str | None


def _judge(intact: bool | None, checks: tuple[Check, ...]) -> Verdict:
    """Valid needs positive evidence, so a check that was never run cannot let a signature through."""
    verdict = verdict_of(checks)
    if intact is False:
        return Verdict.INVALID
    trusted = any(check.name == CHAIN and check.status is Status.PASSED for check in checks)
    if verdict is Verdict.VALID and not (intact and trusted):
        return Verdict.INDETERMINATE
    return verdict


@dataclass(frozen=True, slots=True, kw_only=True)
class TimestampReport:
    """An RFC 3161 token. `intact` needs both the token's signature and its imprint to hold."""

    kind: str
    intact: bool | None
    signature_intact: bool | None = None
    imprint_intact: bool | None = None
    time: datetime | None = None
    authority: CertificateSummary | None = None
    checks: tuple[Check, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return _judge(self.intact, self.checks)


@dataclass(frozen=True, slots=True, kw_only=True)
class SignatureReport:
    """One signature. `intact` covers digests, signature value and the binding to the certificate alone."""

    format: str
    packaging: str
    intact: bool | None
    location: str | None = None
    level: str | None = None
    algorithm: str | None = None
    signer: CertificateSummary | None = None
    claimed_time: datetime | None = None
    judged_at: datetime | None = None
    time_source: TimeSource | None = None
    covered: tuple[Covered, ...] = ()
    power_of_attorney: PowerOfAttorney | None = None
    attributes: tuple[tuple[str, str], ...] = field(default=(), metadata=NAMED)
    chain: tuple[CertificateSummary, ...] = ()
    checks: tuple[Check, ...] = ()
    timestamps: tuple[TimestampReport, ...] = ()
    countersignatures: tuple["SignatureReport", ...] = ()
    is_enclosed: bool = field(default=False, repr=False, metadata=PRIVATE)
    """Whether it belongs to a document that a container, or a reply like one, encloses."""

    @property
    def verdict(self) -> Verdict:
        own = _judge(self.intact, self.checks)
        return Verdict.worst([own, *(counter.verdict for counter in self.countersignatures)])

    @property
    def partial(self) -> bool:
        """Whether it leaves something uncovered, which may be forged although the signature is valid."""
        return any(each.extent is Extent.PART or each.uncovered for each in self.covered)

    def problems(self) -> Iterator[Check]:
        """Every failed or indeterminate check, those of countersignatures included."""
        yield from (check for check in self.checks if check.is_problem)
        for counter in self.countersignatures:
            yield from counter.problems()


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    """One file: its signatures in document order, and the checks on the file as a whole."""

    signatures: tuple[SignatureReport, ...] = ()
    checks: tuple[Check, ...] = ()

    @property
    def verdict(self) -> Verdict:
        if not self.signatures:
            return Verdict.INVALID
        return Verdict.worst([verdict_of(self.checks), *(each.verdict for each in self.signatures)])

    @property
    def partial(self) -> bool:
        return any(each.partial for each in self.signatures)

    def problems(self) -> Iterator[Check]:
        """Every failed or indeterminate check."""
        yield from (check for check in self.checks if check.is_problem)
        for signature in self.signatures:
            yield from signature.problems()

    def to_dict(self) -> dict[str, Any]:
        """The report as JSON types, without the covered content."""
        plain: dict[str, Any] = to_plain(self)
        return plain
