"""One signature against one profile."""

from functools import partial

from gateway.pki.certificate import Certificate
from gateway.pki.judgement import Evidence
from gateway.report import Check
from gateway.signatures.advanced import Profile
from gateway.signatures.examination import Examination
from gateway.signatures.levels import Paths, carried_path, is_root
from gateway.signatures.profiles import baseline, sdeir
from gateway.signatures.profiles.subject import Subject, graded


def grade(
    profile: Profile, found: Examination, evidence: Evidence, paths: Paths, is_countersignature: bool
) -> list[Check]:
    if found.facts is None:
        return [graded("format", str(profile), "", ["only CAdES and XAdES signatures can meet this profile"])]
    subject = Subject(found, found.facts, evidence, partial(_path, evidence, paths), is_countersignature)
    return list(baseline.grade(subject, profile.level) if profile.level else sdeir.grade(subject, profile))


def _path(evidence: Evidence, paths: Paths, certificate: Certificate) -> tuple[Certificate, ...] | None:
    if trusted := paths.get(certificate):
        return trusted
    carried = carried_path(evidence, certificate)
    return carried if is_root(carried[-1]) else None
