"""From integrity to a verdict: whether the signer and each time-stamp authority were trusted at the time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING, Protocol

from gateway import limits
from gateway.locale import say
from gateway.pki.decision import REVOCATION
from gateway.pki.moments import time_text
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.evidence import Evidence
from gateway.pki.question import Purpose, Question, TrustResult
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.trust import UNANSWERED, TrustReason
from gateway.report import Check, SignatureReport, Status, TimeSource, Verdict
from gateway.signatures.cms.checking import BINDING
from gateway.signatures.examination import CertificateDigests, Examination, Stamp, is_listed
from gateway.signatures.signing_time import (
    SigningTime,
    at_signed_time,
    date_signature,
    is_set_aside,
    not_in_future,
    proven_time,
    stamp_check,
)

if TYPE_CHECKING:
    from gateway.signatures.advanced import Profile

_Paths = dict[Certificate, tuple[Certificate, ...]]


class TrustDecision(Protocol):
    @property
    def anchors_only(self) -> "TrustDecision": ...

    def judge(self, question: Question) -> TrustResult: ...


@dataclass(frozen=True, slots=True)
class TrustChecker:
    """`policies` and `extended_key_usages` are demanded of signers, not of time-stamp authorities."""

    trust: TrustDecision
    now: datetime
    policies: frozenset[str] = frozenset()
    extended_key_usages: frozenset[str] = frozenset()
    profile: "Profile | None" = None

    def signature(
        self, found: Examination, inherited: Evidence | None = None, existed: datetime | None = None
    ) -> SignatureReport:
        """A countersignature inherits evidence, and the time by which an archive stamp shows it `existed`."""
        report, evidence = found.report, found.all_evidence(inherited)
        paths: _Paths = {}
        stamps = self._stamps(found.stamps, evidence, existed, paths) if found.stamps else ()
        dating = date_signature(report, stamps, existed, self.now)
        checks = [*report.checks, *dating.checks]
        chain: tuple[Certificate, ...] = ()
        if found.certificate:
            chain, trust_checks = self._signer(found, found.certificate, dating, evidence)
            paths[found.certificate] = chain
            checks += trust_checks
        level = report.level
        if found.facts or self.profile:
            # Where the signer cannot be judged either, nothing is valid, and appearances have to do.
            is_judged = chain and not any(each.reason in UNANSWERED and each.is_problem for each in checks)
            idle = tuple(each for each in stamps if is_judged and is_set_aside(each.report))
            relied_on = replace(found, stamps=tuple(each for each in stamps if each not in idle))
            level, grades = self._graded(relied_on, idle, evidence, paths, inherited is not None)
            checks += grades
        return replace(
            report,
            level=level,
            signer=found.certificate.summary if found.certificate else None,
            judged_at=dating.moment,
            time_source=dating.source,
            chain=tuple(each.summary for each in chain),
            checks=tuple(checks),
            timestamps=tuple([each.report for each in stamps]),
            countersignatures=tuple(
                [self._countersignature(each, stamps, evidence, existed) for each in found.countersignatures]
            ),
        )

    def lone_stamps(self, stamps: tuple[Stamp, ...]) -> Iterator[Check]:
        """One check for each of these time stamps, which belong to no signature."""
        for stamp in stamps:
            yield stamp_check(self._stamp(stamp, stamp.evidence, None, {}).report)

    def _signer(
        self, found: Examination, certificate: Certificate, dating: SigningTime, evidence: Evidence
    ) -> tuple[tuple[Certificate, ...], list[Check]]:
        """The signer's path, and the checks on it."""
        question = Question(
            certificate=certificate,
            at=dating.moment,
            proven=dating.source is not TimeSource.CLAIMED,
            now=self.now,
            evidence=evidence,
            policies=self.policies,
            extended_key_usages=self.extended_key_usages,
        )
        decision = self.trust.judge(question)
        checks = list(decision.checks)
        if dating.source is not TimeSource.VERIFICATION:
            checks += _early_status(decision.cleared_at, dating.moment)
        elif found.facts and not found.report.claimed_time:
            checks = list(map(_undated, checks))
        if dating.signed_at:
            again = self.trust.judge(replace(question, at=dating.signed_at)).checks
            # No data need cover a claim that the stamp shows to be false.
            if dating.signed_at > dating.moment:
                again = tuple(each for each in again if each.status is Status.FAILED)
            checks += at_signed_time(again, dating.signed_at, checks)
        if len(found.certificate_references) > 1:
            checks += _unlisted_certifiers(found.certificate_references, decision.chain)
        return decision.chain, checks

    def _countersignature(
        self, found: Examination, above: tuple[Stamp, ...], evidence: Evidence, existed: datetime | None
    ) -> SignatureReport:
        covering = (above[at] for at in found.protected_by)
        return self.signature(found, evidence, proven_time(covering, existed, self.now))

    def _graded(
        self,
        found: Examination,
        idle: tuple[Stamp, ...],
        evidence: Evidence,
        paths: _Paths,
        is_countersignature: bool,
    ) -> tuple[str | None, list[Check]]:
        """The level and the profile's checks. An EAIS message does not pay for loading them."""
        from gateway.signatures.levels import Kept, level_of
        from gateway.signatures.profiles.grading import grade

        kept = Kept(evidence, paths, self.trust.anchors_only.judge, self.now, idle)
        grades = grade(self.profile, found, kept, is_countersignature) if self.profile else []
        return level_of(found, kept) if found.facts else found.report.level, grades

    def _stamps(
        self, stamps: tuple[Stamp, ...], evidence: Evidence, existed: datetime | None, paths: _Paths
    ) -> tuple[Stamp, ...]:
        """Newest first, since a valid archive stamp proves when the tokens under it existed.

        A token that is shown to predate its authority's expiry or compromise outlives it.
        """
        judged: dict[int, Stamp] = {}
        for index in sorted(range(len(stamps)), key=lambda at: len(stamps[at].protected_by)):
            stamp = stamps[index]
            outcome = self._stamp(stamp, evidence, None, paths)
            proof = proven_time((judged[at] for at in stamp.protected_by if at in judged), existed, self.now)
            if proof and outcome.report.verdict is not Verdict.VALID and _fits_under(stamp, proof):
                rescued = self._stamp(stamp, evidence, proof, paths)
                outcome = rescued if rescued.report.verdict is Verdict.VALID else outcome
            judged[index] = outcome
        return tuple(judged[index] for index in range(len(stamps)))

    def _stamp(self, stamp: Stamp, evidence: Evidence, existed: datetime | None, paths: _Paths) -> Stamp:
        report = stamp.report
        if stamp.certificate is None or report.time is None:
            return stamp
        question = Question(
            certificate=stamp.certificate,
            at=existed or min(report.time, self.now + limits.CLOCK_SKEW),
            proven=existed is not None,
            now=self.now,
            purpose=Purpose.TIMESTAMPING,
            evidence=evidence,
        )
        decision = self.trust.judge(question)
        paths[stamp.certificate] = decision.chain
        checks = (*report.checks, *not_in_future(report.time, self.now), *decision.checks)
        return replace(stamp, report=replace(report, checks=checks))


def _fits_under(stamp: Stamp, proof: datetime) -> bool:
    """Judging a token at the time of its proof must not excuse a stated time that is impossible."""
    time, certificate = stamp.report.time, stamp.certificate
    return bool(time and certificate and certificate.in_force(time) and time <= proof + limits.CLOCK_SKEW)


def _unlisted_certifiers(listed: CertificateDigests, chain: tuple[Certificate, ...]) -> Iterator[Check]:
    """A signer who lists any certificate but its own limits the path to those (STB 34.101.80, 6.2.4).

    The anchor is the verifier's choice. Another path, one that the signer allows, may well exist.
    """
    unlisted = [each.subject.short for each in chain[1:-1] if not is_listed(each, listed)]
    if unlisted and not all(is_listed(chain[0], (each,)) for each in listed):
        message = say(
            "the signer lists the certificates to verify with, and the trusted path uses another, "
            "that of {unlisted}",
            unlisted=", ".join(unlisted),
        )
        yield Check.indeterminate(BINDING, AdvancedReason.REFERENCE_MISMATCH, message, "RFC 5035 3")


def _early_status(cleared_at: datetime | None, signed: datetime) -> Iterator[Check]:
    if cleared_at and signed - cleared_at > limits.CLOCK_SKEW:
        message = say(
            "the revocation data was issued on {cleared_at}, before the signing, so a revocation in between "
            "would not show; to rule that out, verify again with a later CRL or an OCSP response",
            cleared_at=time_text(cleared_at),
        )
        yield Check.warning(REVOCATION, TrustReason.REVOCATION_PREDATES_SIGNING, message, "EAIS 10.3.4.6")


def _undated(check: Check) -> Check:
    """With no time at all, a certificate that has expired by now may have been in force at signing."""
    if check.reason != TrustReason.CERTIFICATE_EXPIRED:
        return check
    message = say("{message}, and nothing shows whether it signed before that", message=check.message)
    return replace(check, status=Status.INDETERMINATE, message=message)
