"""From authentic statements to the status of one certificate: the rules of time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import reduce

from gateway import limits
from gateway.locale import joined, say, say_as
from gateway.pki.context import TrustContext
from gateway.pki.moments import time_text
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.evidence import Evidence
from gateway.pki.objects.extensions import ALL_REASONS
from gateway.pki.objects.statements import Cause, Revocation, Statement
from gateway.pki.paths.search import Path
from gateway.reasons.trust import TrustReason
from gateway.report import Status

# RFC 3161, section 4: these leave a time-stamping authority's earlier tokens valid, and those void them.
_CAUSES = {
    None: say("no reason given"),
    Cause.UNSPECIFIED: say_as("revocation", "unspecified"),
    Cause.KEY_COMPROMISE: say("key compromise"),
    Cause.CA_COMPROMISE: say("ca compromise"),
    Cause.AFFILIATION_CHANGED: say("affiliation changed"),
    Cause.SUPERSEDED: say_as("revocation", "superseded"),
    Cause.CESSATION_OF_OPERATION: say("cessation of operation"),
    Cause.CERTIFICATE_HOLD: say("certificate hold"),
    Cause.REMOVE_FROM_CRL: say("remove from crl"),
    Cause.PRIVILEGE_WITHDRAWN: say("privilege withdrawn"),
    Cause.AA_COMPROMISE: say("aa compromise"),
}
_RETIREMENTS = (Cause.UNSPECIFIED, Cause.AFFILIATION_CHANGED, Cause.SUPERSEDED, Cause.CESSATION_OF_OPERATION)
_COMPROMISES = (None, Cause.KEY_COMPROMISE, Cause.CA_COMPROMISE)

Vet = Callable[[Path], Evidence | None]
"""The proof that a signer of revocation data is itself not revoked, if there is one."""


@dataclass(frozen=True, slots=True)
class RevocationStatus:
    status: Status
    reason: TrustReason | None
    message: str
    evidence: Evidence = field(default_factory=Evidence)
    is_revoked: bool = False
    weaknesses: tuple[str, ...] = ()
    cleared_at: datetime | None = None
    expired: Certificate | None = None
    """Set if the status is unknown only because the CA stopped answering when this certificate expired."""


@dataclass(slots=True)
class Findings:
    """What was learnt about one certificate, and why other data was of no use."""

    statements: list[Statement] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    outages: list[str] = field(default_factory=list)
    unread: list[datetime] = field(default_factory=list)
    """The dates of authentic CRLs that cannot be used, and may list the certificate."""
    damaged: list[tuple[datetime, str]] = field(default_factory=list)
    """The CRLs that name the issuer's key and are not accepted as its own, with their dates."""
    was_asked: bool = False
    """Whether the network was asked about it."""


class TimeRules:
    def __init__(self, context: TrustContext, link: Path) -> None:
        self._at, self._now = context.at, context.now
        self._proven = context.proven
        self._is_own_claim = context.is_timestamp and not context.proven
        self._certificate, self._name = link.certificate, link.certificate.subject.short
        self._issuer = link.issuer

    def is_settled(self, statements: Iterable[Statement]) -> bool:
        """Whether they tell how the certificate stands today, so that no further source need be asked."""
        return bool(_cover(each for each in statements if self._is_current(each)))

    def conclude(self, findings: Findings) -> RevocationStatus:
        usable = [each for each in findings.statements if self._is_usable(each)]
        adverse = [
            (each.revocation, each)
            for each in findings.statements
            if each.revocation and not self._is_lifted(each, each.revocation, usable)
        ]
        verdicts = [self._revoked(*pair) for pair in sorted(adverse, key=lambda pair: pair[0].effective)]
        if verdicts and (gravest := worst(verdicts)).status is not Status.WARNING:
            return gravest
        if not (basis := _cover(usable)):
            return self._unknown(findings, is_revoked=bool(verdicts))
        cleared_at = min(each.issued for each in basis)
        if any(each >= cleared_at for each in findings.unread):
            return self._unknown(replace(findings, statements=[]), is_revoked=bool(verdicts))
        evidence = reduce(Evidence.__or__, (each.evidence for each in basis))
        if verdicts:
            return RevocationStatus(
                Status.WARNING, gravest.reason, gravest.message, evidence | gravest.evidence, True
            )
        weaknesses = tuple(weakness for each in basis for weakness in each.weaknesses)
        sources = joined(say(" and "), (each.source for each in basis))
        message = say("{name} is not revoked according to {sources}", name=self._name, sources=sources)
        status, reason = Status.PASSED, None
        if self._is_own_claim and not self.is_settled(usable):
            status, reason, remark = self._without_current_data(findings)
            message += remark
        elif findings.outages:
            status, reason = Status.WARNING, TrustReason.REVOCATION_UNAVAILABLE
            message += say(", but nothing newer could be had: {outages}", outages=_listed(findings.outages))
        elif newer := [note for issued, note in findings.damaged if issued > cleared_at]:
            status, reason = Status.WARNING, TrustReason.DAMAGED_FILE
            message += say(", but nothing newer could be had: {outages}", outages=_listed(newer))
        return RevocationStatus(
            status, reason, message, evidence, weaknesses=weaknesses, cleared_at=cleared_at
        )

    def _without_current_data(self, findings: Findings) -> tuple[Status, TrustReason, str]:
        """For a time-stamping authority, whose stolen key could date a token to suit old data.

        Offline the token's time has to do (UN/CEFACT Recommendation 37, A.6.2), and for an expired
        certificate no source need answer. Otherwise the check was asked for, and could not be made.
        """
        remark = say(", but no data is current, so a later compromise of its key would go unseen")
        if not findings.was_asked or self._now.after(self._certificate.not_after):
            return Status.WARNING, TrustReason.REVOCATION_STALE, remark
        if findings.outages:
            remark += ": " + _listed(findings.outages)
        reason = TrustReason.REVOCATION_UNAVAILABLE if findings.outages else TrustReason.REVOCATION_STALE
        return Status.INDETERMINATE, reason, remark

    def _can_speak(self, statement: Statement) -> bool:
        """An issuer drops expired certificates from its lists, so its later silence means nothing."""
        if (
            self._now.before(statement.issued - limits.CLOCK_SKEW)
            or statement.until < self._certificate.not_before
        ):
            return False
        remembers = min(statement.issued, statement.keeps_expired_since or statement.issued)
        return bool(statement.revocation) or remembers <= self._certificate.not_after

    def _is_current(self, statement: Statement) -> bool:
        lasts = statement.until >= self._certificate.not_after or not self._now.after(statement.until)
        return lasts and self._can_speak(statement)

    def _is_usable(self, statement: Statement) -> bool:
        if self._proven or self._is_own_claim:
            return self._can_speak(statement) and not self._at.after(statement.until)
        return self._is_current(statement)  # or a revoked signer could backdate, and attach an old CRL

    def _is_lifted(self, statement: Statement, revocation: Revocation, usable: list[Statement]) -> bool:
        """A revocation is for ever, however old the list. Only a suspension ends."""
        if not revocation.is_hold:
            return False
        if statement.is_unissued and statement.issued >= self._certificate.not_before:
            answers = (each for each in usable if not each.is_crl)  # no CRL lists what was never issued
            return any(each.order > statement.order and not each.revocation for each in answers)
        later = [each for each in usable if each.supersedes(statement)]
        if self._at.after(statement.until) and statement not in usable:
            # Newer data speaks in its place, or nothing clears the certificate anyway. Older data may not.
            return bool(later) or not _cover(usable)
        releases = [each.issued for each in later if not each.revocation]
        return bool(releases) and (
            self._at.before(revocation.effective) or not self._at.before(min(releases))
        )

    def _revoked(self, revocation: Revocation, statement: Statement) -> RevocationStatus:
        cause = _CAUSES[revocation.cause]
        if revocation.effective < revocation.date:
            cause += say(", invalid since {effective}", effective=time_text(revocation.effective))
        name, date = self._name, time_text(revocation.date)
        fact = (
            say(
                "the certificate of {name} was suspended on {date} ({cause})",
                name=name,
                date=date,
                cause=cause,
            )
            if revocation.is_hold
            else say(
                "the certificate of {name} was revoked on {date} ({cause})", name=name, date=date, cause=cause
            )
        )
        if statement.is_unissued:
            fact = say("the CA has no record of having issued the certificate of {name}", name=self._name)
        if not self._at.before(revocation.effective):
            status, reason, remark = Status.FAILED, TrustReason.REVOKED, ""
        elif self._proven or (self._is_own_claim and revocation.cause in _RETIREMENTS):
            status, reason, remark = (
                Status.WARNING,
                TrustReason.REVOKED_LATER,
                say(", after the time in question"),
            )
        elif self._is_own_claim and revocation.cause in _COMPROMISES:
            status, reason = Status.FAILED, TrustReason.REVOKED
            remark = say(", which voids even earlier time stamps (RFC 3161, section 4)")
        else:
            status, reason = Status.INDETERMINATE, TrustReason.REVOKED_AFTER_CLAIMED_TIME
            remark = say("; the claimed time is earlier, but no time stamp proves it")
        return RevocationStatus(status, reason, fact + remark, statement.evidence, is_revoked=True)

    def _unknown(self, findings: Findings, is_revoked: bool) -> RevocationStatus:
        reason, details = TrustReason.REVOCATION_UNKNOWN, findings.outages + findings.notes
        whole = [each for each in findings.statements if each.reasons]
        if any(map(self._is_usable, whole)):
            details.append(say("the CRLs at hand cover only some causes of revocation"))
        elif whole:
            reason = TrustReason.REVOCATION_STALE
            details.append(self._why_unusable(max(whole, key=lambda each: each.order)))
        if findings.outages:
            reason = TrustReason.REVOCATION_UNAVAILABLE
        issuer = self._certificate.issuer.short
        why = _listed(details) or say(
            "no CRL or OCSP response of {issuer} covers it; supply one, or allow fetching", issuer=issuer
        )
        message = say(
            "it is not known whether the certificate of {name} is revoked: {why}", name=self._name, why=why
        )
        expired = self._certificate if self._is_forgotten(findings) else None
        return RevocationStatus(Status.INDETERMINATE, reason, message, is_revoked=is_revoked, expired=expired)

    def _is_forgotten(self, findings: Findings) -> bool:
        """It has since expired, nothing speaks against it, and the CA has moved on or expired too."""
        expiry = self._certificate.not_after
        if self._at.after(expiry) or not self._now.after(expiry):
            return False
        if findings.unread or any(each.revocation for each in findings.statements):
            return False
        if _cover(each for each in findings.statements if each.issued > expiry):
            return True
        return self._issuer is not None and self._now.after(self._issuer.certificate.not_after)

    def _why_unusable(self, statement: Statement) -> str:
        if self._now.before(statement.issued - limits.CLOCK_SKEW):
            return say("{source} is dated after the time of verification", source=statement.source)
        if statement.issued > self._certificate.not_after and not self._can_speak(statement):
            return say(
                "{source} was issued after the certificate expired, and need not list it",
                source=statement.source,
            )
        return say("{source} ran out on {until}", source=statement.source, until=time_text(statement.until))


_GRAVITY = {Status.FAILED: 3, Status.INDETERMINATE: 2, Status.WARNING: 1}


def worst(results: Iterable[RevocationStatus]) -> RevocationStatus:
    """Of equals, the first."""
    return max(results, key=lambda each: (_GRAVITY.get(each.status, 0), each.is_revoked))


def _cover(statements: Iterable[Statement]) -> list[Statement]:
    """The newest statements that between them cover every cause of revocation, or none."""
    chosen: list[Statement] = []
    covered: frozenset[int] = frozenset()
    for statement in sorted(statements, key=lambda each: each.order, reverse=True):
        if not statement.reasons <= covered:
            chosen.append(statement)
            covered |= statement.reasons
    return chosen if covered == ALL_REASONS else []


def _listed(details: list[str]) -> str:
    return joined("; ", list(dict.fromkeys(details))[:6])
