"""From integrity to a verdict: which time can be believed, and whether the signer was trusted then."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from gateway import limits
from gateway.pki.judgement import Evidence, Purpose, Question
from gateway.pki.trust import Trust
from gateway.reasons.signature import Reason
from gateway.report import CertificateSummary, Check, SignatureReport, TimeSource, TimestampReport, Verdict
from gateway.signatures.examination import Examination, Stamp, StampRole

_SIGNING_TIME, _TIMESTAMP = "signing_time", "timestamp"
_TIME_CLAUSE = "EAIS 10.3.4.2"


@dataclass(frozen=True, slots=True)
class Judge:
    """`policies` and `extended_key_usages` are demanded of signers, not of time-stamp authorities."""

    trust: Trust
    now: datetime
    policies: frozenset[str] = frozenset()
    extended_key_usages: frozenset[str] = frozenset()

    def signature(self, found: Examination, inherited: Evidence | None = None) -> SignatureReport:
        report, evidence = found.report, found.evidence
        for more in (inherited, *(stamp.evidence for stamp in found.stamps)):
            evidence = evidence | more if more else evidence
        stamps = self._stamps(found.stamps, evidence)
        moment, source = self._moment(found, stamps)
        checks = [*report.checks, *map(_stamp_check, stamps), *self._time_checks(report, moment, source)]
        chain: tuple[CertificateSummary, ...] = ()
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
            checks += judgement.checks
            chain = tuple(each.summary for each in judgement.chain)
        return replace(
            report,
            signer=found.certificate.summary if found.certificate else None,
            judged_at=moment,
            time_source=source,
            chain=chain,
            checks=tuple(checks),
            timestamps=stamps,
            countersignatures=tuple(self.signature(each, evidence) for each in found.countersignatures),
        )

    def _stamps(self, stamps: tuple[Stamp, ...], evidence: Evidence) -> tuple[TimestampReport, ...]:
        """Newest first, since a valid archive stamp proves when the tokens under it existed."""
        judged: dict[int, TimestampReport] = {}
        for index in sorted(range(len(stamps)), key=lambda at: len(stamps[at].protected_by)):
            stamp = stamps[index]
            report = self._stamp(stamp, evidence, None)
            later = (judged[at] for at in stamp.protected_by if at in judged)
            proofs = [each.time for each in later if each.time and each.verdict is Verdict.VALID]
            if report.verdict is Verdict.INDETERMINATE and proofs:
                rescued = self._stamp(stamp, evidence, min(proofs))
                report = rescued if rescued.verdict is Verdict.VALID else report
            judged[index] = report
        return tuple(judged[index] for index in range(len(stamps)))

    def _stamp(self, stamp: Stamp, evidence: Evidence, existed: datetime | None) -> TimestampReport:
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
        checks = (*report.checks, *self._not_in_future(report.time), *self.trust.judge(question).checks)
        return replace(report, checks=checks)

    def _moment(self, found: Examination, stamps: tuple[TimestampReport, ...]) -> tuple[datetime, TimeSource]:
        proven = [
            report.time
            for stamp, report in zip(found.stamps, stamps, strict=True)
            if stamp.role in (StampRole.SIGNATURE, StampRole.ARCHIVE)
            and report.time
            and report.verdict is Verdict.VALID
        ]
        if proven:
            return min(proven), TimeSource.TIMESTAMP
        claimed = found.report.claimed_time
        if claimed and claimed <= self.now + limits.CLOCK_SKEW:
            return claimed, TimeSource.CLAIMED
        return self.now, TimeSource.VERIFICATION

    def _time_checks(self, report: SignatureReport, moment: datetime, source: TimeSource) -> Iterator[Check]:
        claimed = report.claimed_time
        if source is TimeSource.TIMESTAMP:
            if claimed and claimed > moment + limits.CLOCK_SKEW:
                message = f"the claimed signing time, {_text(claimed)}, is later than the time stamp"
                yield Check.warning(_SIGNING_TIME, Reason.CLAIM_AFTER_TIMESTAMP, message)
        elif claimed:
            yield from self._not_in_future(claimed)
        elif report.format == "eais" and report.intact:
            message = "the CMS has neither a signing time nor a valid time stamp"
            yield Check.indeterminate(_SIGNING_TIME, Reason.SIGNING_TIME_MISSING, message, _TIME_CLAUSE)

    def _not_in_future(self, moment: datetime) -> Iterator[Check]:
        if moment > self.now + limits.CLOCK_SKEW:
            message = (
                f"the stated time, {_text(moment)}, lies after the time of verification, {_text(self.now)}"
            )
            yield Check.indeterminate(_SIGNING_TIME, Reason.TIME_IN_FUTURE, message, _TIME_CLAUSE)


def _stamp_check(stamp: TimestampReport) -> Check:
    clause = "RFC 3161 2.2"
    if stamp.verdict is Verdict.VALID and stamp.time:
        return Check.passed(_TIMESTAMP, f"the {stamp.kind} of {_text(stamp.time)} is valid", clause)
    message = f"the {stamp.kind}: {'; '.join(check.message for check in stamp.checks if check.is_problem)}"
    if stamp.verdict is Verdict.INVALID:
        return Check.failed(_TIMESTAMP, Reason.TIMESTAMP_INVALID, message, clause)
    return Check.indeterminate(_TIMESTAMP, Reason.TIMESTAMP_INDETERMINATE, message, clause)


def _text(moment: datetime) -> str:
    return moment.isoformat(" ", "seconds")
