"""One signature against one profile."""

from gateway.report import Check
from gateway.signatures.advanced import Profile
from gateway.signatures.examination import Examination
from gateway.signatures.levels import Kept
from gateway.signatures.profiles import baseline, sdeir
from gateway.signatures.profiles.subject import Subject, graded


def grade(profile: Profile, found: Examination, kept: Kept, is_countersignature: bool) -> list[Check]:
    if found.facts is None:
        return [graded("format", str(profile), "", ["only CAdES and XAdES signatures can meet this profile"])]
    subject = Subject(found, found.facts, kept, is_countersignature)
    return list(baseline.grade(subject, profile.level) if profile.level else sdeir.grade(subject, profile))
