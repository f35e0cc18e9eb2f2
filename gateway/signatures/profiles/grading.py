"""One signature against one profile."""

from collections.abc import Iterator

from gateway.locale import joined, say
from gateway.reasons.trust import TrustReason
from gateway.report import Check
from gateway.signatures.advanced import Level, Profile
from gateway.signatures.examination import Examination, StampRole
from gateway.signatures.levels import Kept
from gateway.signatures.profiles import baseline, sdeir
from gateway.signatures.profiles.subject import Subject, graded
from gateway.signatures.signing_time import stamp_faults

_DEMANDED = (
    (Level.T, StampRole.SIGNATURE, "STB 34.101.80, 7.3"),
    (Level.LTA, StampRole.ARCHIVE, "STB 34.101.80, 7.5"),
)


def grade(profile: Profile, found: Examination, kept: Kept, is_countersignature: bool) -> list[Check]:
    if found.facts is None:
        return [
            graded("format", str(profile), "", [say("only CAdES and XAdES signatures can meet this profile")])
        ]
    subject = Subject(found, found.facts, kept, is_countersignature)
    if not profile.level:
        return list(sdeir.grade(subject, profile))
    return [*baseline.grade(subject, profile.level), *_void_stamps(subject, profile.level)]


def _void_stamps(subject: Subject, level: Level) -> Iterator[Check]:
    """A stamp that was set aside does not meet the demand for one. An outage may pass."""
    for lowest, role, clause in () if subject.is_countersignature else _DEMANDED:
        if level.reaches(lowest) and (
            void := [each.report for each in subject.kept.void(subject.found, role)]
        ):
            faults = [
                say("the {kind} proves nothing: {each}", kind=each.kind, each=stamp_faults(each))
                for each in void
            ]
            outage = TrustReason.REVOCATION_UNAVAILABLE
            if any({check.reason for check in each.checks if check.is_problem} == {outage} for each in void):
                yield Check.indeterminate("profile.proven_time", outage, joined("; ", faults), clause)
            else:
                yield graded("proven_time", clause, "", faults)
