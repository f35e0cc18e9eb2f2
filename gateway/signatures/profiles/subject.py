"""What a profile grades."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from gateway.pki.certificate import Certificate
from gateway.pki.judgement import Evidence
from gateway.reasons.advanced import AdvancedReason
from gateway.report import Check
from gateway.signatures.examination import Examination
from gateway.signatures.facts import Facts


@dataclass(frozen=True, slots=True)
class Subject:
    found: Examination
    facts: Facts
    evidence: Evidence
    """All that the file carries for this signature."""
    path_of: Callable[[Certificate], tuple[Certificate, ...] | None]
    """The trusted path, or failing that a carried one that ends in a root, or None."""
    is_countersignature: bool

    @property
    def is_cms(self) -> bool:
        return self.found.report.format in ("cades", "cms")


def graded(name: str, clause: str, met: str, faults: Iterable[str | bool | None]) -> Check:
    """Failed with every fault that is a text, or else passed."""
    if found := [fault for fault in faults if isinstance(fault, str)]:
        return Check.failed(f"profile.{name}", AdvancedReason.PROFILE_NOT_MET, "; ".join(found), clause)
    return Check.passed(f"profile.{name}", met, clause)


def names(certificates: Iterable[Certificate]) -> str:
    return ", ".join(each.subject.short for each in certificates)
