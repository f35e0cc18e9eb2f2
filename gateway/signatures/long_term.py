"""What must hold before a signature is added to, and the validation data that level LT keeps."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from gateway.errors import RejectedError, ServiceError, UsageError
from gateway.locale import joined, say
from gateway.pki.objects.evidence import NO_EVIDENCE, Evidence
from gateway.pki.question import Question, TrustResult
from gateway.pki.trust import Trust
from gateway.reasons.trust import TrustReason
from gateway.report import Check, SignatureReport, Status, Verdict, verdict_of
from gateway.signatures.advanced import Extension
from gateway.signatures.examination import Examination, everyone
from gateway.signatures.trust_checks import TrustChecker

_PASSING = (TrustReason.REVOCATION_UNAVAILABLE, TrustReason.REVOCATION_STALE)


@dataclass(slots=True)
class _Recorder:
    trust: Trust
    evidence: Evidence = NO_EVIDENCE

    @property
    def anchors_only(self) -> Trust:
        return self.trust.anchors_only

    def judge(self, question: Question) -> TrustResult:
        decision = self.trust.judge(question)
        self.evidence |= decision.evidence
        return decision


def gather(found: Examination, extension: Extension) -> Evidence:
    """All that the signer, the countersigners and every time-stamp authority are judged on.

    Call it once the signature is stamped. It includes what the signature carries already. Raises
    RejectedError unless the signature and its stamps are valid, or ServiceError if data may yet turn up.
    """
    assert extension.trust is not None
    recorder = _Recorder(extension.trust)
    report = TrustChecker(recorder, extension.now).signature(found)
    problems = [each for each in _checks(report) if each.is_problem]
    if report.verdict is Verdict.VALID and not problems:
        return recorder.evidence
    message = say(
        "{found} cannot be taken to level {level}: {problems}",
        found=_owner(found),
        level=extension.level,
        problems=_listed(problems),
    )
    if verdict_of(problems) is Verdict.INDETERMINATE and any(each.reason in _PASSING for each in problems):
        raise ServiceError(message)
    raise RejectedError(message)


def require_intact(signatures: Iterable[Examination]) -> None:
    """Nothing is added to a signature that is broken, or whose integrity cannot be checked."""
    for found in everyone(signatures):
        checks = [*found.report.checks, *(check for stamp in found.stamps for check in stamp.report.checks)]
        if failed := [check for check in checks if check.status is Status.FAILED]:
            raise RejectedError(
                say("{found} is broken: {failed}", found=_owner(found), failed=_listed(failed))
            )
        if not found.report.intact:
            raise UsageError(
                say("{found} cannot be checked: {checks}", found=_owner(found), checks=_listed(checks))
            )


def require_stampable(signatures: Iterable[Examination], now: datetime, trust: Trust | None) -> None:
    """A first time stamp is of no use after expiry or revocation (STB 34.101.80, 6.3.1)."""
    for found in everyone(signatures):
        certificate = found.certificate
        if certificate is None or found.protected_by or any(stamp.dates_signature for stamp in found.stamps):
            continue
        if not certificate.in_force(now):
            raise RejectedError(
                say("{found} has no time stamp, and its certificate is not in force", found=_owner(found))
            )
        if trust and trust.has_anchors:
            question = Question(
                certificate=certificate, at=now, proven=True, now=now, evidence=found.evidence
            )
            if failed := [each for each in trust.judge(question).checks if each.status is Status.FAILED]:
                raise RejectedError(
                    say(
                        "{found} cannot be time-stamped: {failed}",
                        found=_owner(found),
                        failed=_listed(failed),
                    )
                )


def _checks(report: SignatureReport) -> Iterator[Check]:
    yield from report.checks
    for stamp in report.timestamps:
        yield from (
            replace(each, message=say("the {kind}: {cause}", kind=stamp.kind, cause=each.message))
            for each in stamp.checks
        )
    for counter in report.countersignatures:
        yield from _checks(counter)


def _owner(found: Examination) -> str:
    return (
        say("the signature of {name}", name=found.certificate.subject.short)
        if found.certificate
        else say("a signature")
    )


def _listed(checks: Iterable[Check]) -> str:
    return joined("; ", dict.fromkeys(check.message for check in checks if check.is_problem))
