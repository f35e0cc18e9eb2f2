"""From integrity to a verdict: which time can be believed, and whether the signer was trusted then."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING, Protocol

from gateway import limits
from gateway.pki.certificate import Certificate
from gateway.pki.judgement import Evidence, Judgement, Purpose, Question
from gateway.pki.moments import time_text
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.reasons.trust import TrustReason
from gateway.report import Check, SignatureReport, Status, TimeSource, TimestampReport, Verdict
from gateway.signatures.examination import Examination, Stamp, StampRole

if TYPE_CHECKING:
    from gateway.signatures.advanced import Profile

_SIGNING_TIME, _TIMESTAMP = "signing_time", "timestamp"
_TIME_CLAUSE, _ORDER_CLAUSE = "EAIS 10.3.4.2", "STB 34.101.80, 6.2.12"
_Paths = dict[Certificate, tuple[Certificate, ...]]


class TrustDecision(Protocol):
    @property
    def anchors_only(self) -> "TrustDecision": ...

    def judge(self, question: Question) -> Judgement: ...


@dataclass(frozen=True, slots=True)
class Judge:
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
        earliest = max(_times(found.stamps, stamps, StampRole.CONTENT), default=None) if stamps else None
        moment, source = self._moment(found, stamps, existed, earliest)
        checks = [*report.checks, *map(_stamp_check, stamps), *self._time_checks(report, moment, source)]
        if earliest:
            checks += _order_checks(earliest, report.claimed_time, moment, source)
        chain: tuple[Certificate, ...] = ()
        if found.certificate:
            judgement = self.trust.judge(
                Question(
                    certificate=found.certificate,
                    at=moment,
                    proven=source is not TimeSource.CLAIMED,
                    now=self.now,
                    evidence=evidence,
                    policies=self.policies,
                    extended_key_usages=self.extended_key_usages,
                )
            )
            is_undated = source is TimeSource.VERIFICATION and found.facts and not report.claimed_time
            checks += map(_undated, judgement.checks) if is_undated else judgement.checks
            chain = paths[found.certificate] = judgement.chain
        level = report.level
        if found.facts or self.profile:
            level, grades = self._graded(found, evidence, paths, inherited is not None)
            checks += grades
        return replace(
            report,
            level=level,
            signer=found.certificate.summary if found.certificate else None,
            judged_at=moment,
            time_source=source,
            chain=tuple(each.summary for each in chain),
            checks=tuple(checks),
            timestamps=stamps,
            countersignatures=tuple(
                self.signature(each, evidence, _proof((stamps[at] for at in each.protected_by), existed))
                for each in found.countersignatures
            ),
        )

    def _graded(
        self, found: Examination, evidence: Evidence, paths: _Paths, is_countersignature: bool
    ) -> tuple[str | None, list[Check]]:
        """The level and the profile's checks. An EAIS message does not pay for loading them."""
        from gateway.signatures.levels import Kept, level_of
        from gateway.signatures.profiles.grading import grade

        kept = Kept(evidence, paths, self.trust.anchors_only.judge, self.now)
        grades = grade(self.profile, found, kept, is_countersignature) if self.profile else []
        return level_of(found, kept) if found.facts else found.report.level, grades

    def _stamps(
        self, stamps: tuple[Stamp, ...], evidence: Evidence, existed: datetime | None, paths: _Paths
    ) -> tuple[TimestampReport, ...]:
        """Newest first, since a valid archive stamp proves when the tokens under it existed.

        A token that is shown to predate its authority's expiry or compromise outlives it.
        """
        judged: dict[int, TimestampReport] = {}
        for index in sorted(range(len(stamps)), key=lambda at: len(stamps[at].protected_by)):
            stamp = stamps[index]
            report = self._stamp(stamp, evidence, None, paths)
            proof = _proof((judged[at] for at in stamp.protected_by if at in judged), existed)
            if proof and report.verdict is not Verdict.VALID and _fits_under(stamp, proof):
                rescued = self._stamp(stamp, evidence, proof, paths)
                report = rescued if rescued.verdict is Verdict.VALID else report
            judged[index] = report
        return tuple(judged[index] for index in range(len(stamps)))

    def _stamp(
        self, stamp: Stamp, evidence: Evidence, existed: datetime | None, paths: _Paths
    ) -> TimestampReport:
        report = stamp.report
        if stamp.certificate is None or report.time is None:
            return report
        question = Question(
            certificate=stamp.certificate,
            at=existed or min(report.time, self.now + limits.CLOCK_SKEW),
            proven=existed is not None,
            now=self.now,
            purpose=Purpose.TIMESTAMPING,
            evidence=evidence,
        )
        judgement = self.trust.judge(question)
        paths[stamp.certificate] = judgement.chain
        return replace(report, checks=(*report.checks, *self._not_in_future(report.time), *judgement.checks))

    def _moment(
        self,
        found: Examination,
        stamps: tuple[TimestampReport, ...],
        existed: datetime | None,
        earliest: datetime | None,
    ) -> tuple[datetime, TimeSource]:
        """No claim is believed that predates a time stamp among the signed attributes."""
        dating = (report for stamp, report in zip(found.stamps, stamps, strict=True) if stamp.dates_signature)
        if proven := _proof(dating, existed):
            return proven, TimeSource.TIMESTAMP
        claimed = found.report.claimed_time
        if claimed and claimed <= self.now + limits.CLOCK_SKEW:
            return max(claimed, earliest or claimed), TimeSource.CLAIMED
        return self.now, TimeSource.VERIFICATION

    def _time_checks(self, report: SignatureReport, moment: datetime, source: TimeSource) -> Iterator[Check]:
        claimed = report.claimed_time
        if source is TimeSource.TIMESTAMP:
            if claimed and claimed > moment + limits.CLOCK_SKEW:
                message = f"the claimed signing time, {time_text(claimed)}, is later than the time stamp"
                yield Check.warning(_SIGNING_TIME, Reason.CLAIM_AFTER_TIMESTAMP, message)
        elif claimed:
            yield from self._not_in_future(claimed)
        elif report.format == "eais" and report.intact:
            message = "the CMS has neither a signing time nor a valid time stamp"
            yield Check.indeterminate(_SIGNING_TIME, Reason.SIGNING_TIME_MISSING, message, _TIME_CLAUSE)

    def _not_in_future(self, moment: datetime) -> Iterator[Check]:
        if moment > self.now + limits.CLOCK_SKEW:
            message = (
                f"the stated time, {time_text(moment)}, is after that of verification, {time_text(self.now)}"
            )
            yield Check.indeterminate(_SIGNING_TIME, Reason.TIME_IN_FUTURE, message, _TIME_CLAUSE)


def _proof(stamps: Iterable[TimestampReport], known: datetime | None) -> datetime | None:
    """The earliest time that one of these stamps proves, or that is known already."""
    times = [each.time for each in stamps if each.time and each.verdict is Verdict.VALID]
    return min([*times, known] if known else times, default=None)


def _times(
    stamps: Sequence[Stamp], reports: Sequence[TimestampReport], role: StampRole
) -> Iterator[datetime]:
    for stamp, report in zip(stamps, reports, strict=True):
        if stamp.role is role and report.time and report.verdict is Verdict.VALID:
            yield report.time


def _fits_under(stamp: Stamp, proof: datetime) -> bool:
    """Judging a token at the time of its proof must not excuse a stated time that is impossible."""
    time, certificate = stamp.report.time, stamp.certificate
    return bool(time and certificate and certificate.in_force(time) and time <= proof + limits.CLOCK_SKEW)


def _order_checks(
    earliest: datetime, claimed: datetime | None, moment: datetime, source: TimeSource
) -> Iterator[Check]:
    reason, fact = (
        AdvancedReason.TIMESTAMP_ORDER,
        f"the content's time stamp, {time_text(earliest)}, is later than",
    )
    if source is TimeSource.TIMESTAMP and earliest > moment + limits.CLOCK_SKEW:
        yield Check.indeterminate(_SIGNING_TIME, reason, f"{fact} that of the signature", _ORDER_CLAUSE)
    if claimed and earliest > claimed + limits.CLOCK_SKEW:
        yield Check.warning(_SIGNING_TIME, reason, f"{fact} the claimed signing time", _ORDER_CLAUSE)


def _undated(check: Check) -> Check:
    """With no time at all, a certificate that has expired by now may have been in force at signing."""
    if check.reason != TrustReason.CERTIFICATE_EXPIRED:
        return check
    message = f"{check.message}, and nothing shows whether it signed before that"
    return replace(check, status=Status.INDETERMINATE, message=message)


def _stamp_check(stamp: TimestampReport) -> Check:
    clause = "RFC 3161 2.2"
    if stamp.verdict is Verdict.VALID and stamp.time:
        return Check.passed(_TIMESTAMP, f"the {stamp.kind} of {time_text(stamp.time)} is valid", clause)
    message = f"the {stamp.kind}: {'; '.join(check.message for check in stamp.checks if check.is_problem)}"
    if stamp.verdict is Verdict.INVALID:
        return Check.failed(_TIMESTAMP, Reason.TIMESTAMP_INVALID, message, clause)
    return Check.indeterminate(_TIMESTAMP, Reason.TIMESTAMP_INDETERMINATE, message, clause)
