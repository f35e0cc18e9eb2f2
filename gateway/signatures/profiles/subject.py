"""What a profile grades."""

from collections.abc import Iterable
from dataclasses import dataclass

from gateway.locale import joined
from gateway.pki.objects.certificate import Certificate
from gateway.reasons.advanced import AdvancedReason
from gateway.report import Check
from gateway.signatures.examination import Examination
from gateway.signatures.facts import Facts
from gateway.signatures.levels import Kept, carried_path


@dataclass(frozen=True, slots=True)
class Subject:
    found: Examination
    facts: Facts
    kept: Kept
    is_countersignature: bool

    @property
    def is_cms(self) -> bool:
        return self.found.report.format in ("cades", "cms", "pades")

    def path_of(self, certificate: Certificate) -> tuple[Certificate, ...] | None:
        """The trusted path, or failing that a carried one that ends in a root, or None."""
        if trusted := self.kept.paths.get(certificate):
            return trusted
        carried = carried_path(self.kept.evidence, certificate)
        return carried if carried[-1].is_self_issued else None


def graded(name: str, clause: str, met: str, faults: Iterable[str | bool | None]) -> Check:
    """Failed with every fault that is a text, or else passed."""
    if found := [fault for fault in faults if isinstance(fault, str)]:
        return Check.failed(f"profile.{name}", AdvancedReason.PROFILE_NOT_MET, joined("; ", found), clause)
    return Check.passed(f"profile.{name}", met, clause)


def names(certificates: Iterable[Certificate]) -> str:
    return ", ".join(each.subject.short for each in certificates)
