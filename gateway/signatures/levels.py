"""The level of a signature, from what it carries. Whether that holds is for the checks to say."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from gateway import limits
from gateway.errors import InputError
from gateway.pki.objects.certificate import Certificate, readable
from gateway.pki.objects.crl import read_crl
from gateway.pki.objects.evidence import Evidence
from gateway.pki.objects.ocsp import OcspResponse
from gateway.pki.question import Purpose, Question, TrustResult
from gateway.reasons.trust import TrustReason
from gateway.report import CHAIN, Status
from gateway.signatures.advanced import Level
from gateway.signatures.examination import Examination, Stamp, StampRole
from gateway.signatures.facts import Attr

Paths = Mapping[Certificate, tuple[Certificate, ...]]
"""The paths that the trust decision found, by their first certificate."""

_NO_STATUS = (TrustReason.REVOCATION_UNKNOWN, TrustReason.REVOCATION_STALE)


@dataclass(frozen=True, slots=True)
class Kept:
    """The validation data that a file carries for one signature, and the means to try it."""

    evidence: Evidence
    paths: Paths
    judge_offline: Callable[[Question], TrustResult]
    """With the anchors alone."""
    now: datetime
    set_aside: tuple[Stamp, ...] = ()
    """Time stamps that prove nothing, and so earn no level. The examination comes without them."""

    def void(self, found: Examination, role: StampRole) -> list[Stamp]:
        """The stamps of this role, if every one was set aside."""
        if any(each.role is role for each in found.stamps):
            return []
        return [each for each in self.set_aside if each.role is role]

    def shortfalls(self, owner: Certificate, at: datetime) -> list[str]:
        """What it leaves open about a certificate with a trusted path. Stale or forged data is no data."""
        question = Question(
            certificate=owner, at=at, proven=True, now=self.now, purpose=Purpose.ANY, evidence=self.evidence
        )
        return [
            check.message
            for check in self.judge_offline(question).checks
            if check.status is Status.INDETERMINATE and (check.name == CHAIN or check.reason in _NO_STATUS)
        ]

    def uses(self, found: Examination) -> Iterator[tuple[Certificate | None, datetime]]:
        """Whose data LT keeps, and for what time. The newest archive stamp gets its own with the next."""
        dates = (each.latest(self.now) for each in found.stamps if each.dates_signature)
        yield found.certificate, min(filter(None, dates), default=self.now)
        for stamp in found.stamps:
            if stamp.role is not StampRole.ARCHIVE or stamp.protected_by:
                yield stamp.certificate, stamp.report.time or self.now


def level_of(found: Examination, kept: Kept) -> Level | None:
    """None for a plain CMS or XMLDSig signature. Each level needs all of the one below."""
    facts, evidence = found.facts, kept.evidence
    if facts is None or Attr.SIGNING_CERTIFICATE not in facts.signed:
        return None
    is_archived = facts.has(Attr.ARCHIVE_TIME_STAMP) and not kept.void(found, StampRole.ARCHIVE)
    is_stamped = facts.has(Attr.SIGNATURE_TIME_STAMP) and not kept.void(found, StampRole.SIGNATURE)
    if not (is_archived or is_stamped):
        return Level.B
    is_kept = (is_archived or evidence.crls or evidence.ocsp_responses) and all(
        owner and _needs_no_more(kept, owner, at, is_archived) for owner, at in kept.uses(found)
    )
    if not is_kept:
        return Level.T
    return Level.LTA if is_archived else Level.LT


def _needs_no_more(kept: Kept, owner: Certificate, at: datetime, is_archived: bool) -> bool:
    """Without a trusted path nothing can be tried, and nothing is valid, so appearances have to do."""
    if kept.paths.get(owner):
        return not kept.shortfalls(owner, at)
    return is_archived or owner.is_self_issued or has_status(kept.evidence, owner)


def has_status(evidence: Evidence, certificate: Certificate, path: tuple[Certificate, ...] = ()) -> bool:
    """Whether a CRL or an OCSP response among these purports to speak of the certificate."""
    for crl in readable(read_crl, evidence.crls):
        if crl.issuer.key == certificate.issuer.key or crl.scope.indirect:
            return True
    known = (*evidence.certificates, *path)
    issuers = [each for each in known if each.subject.key == certificate.issuer.key]
    for encoded in evidence.ocsp_responses:
        with suppress(InputError):
            response = OcspResponse(encoded)
            if any(response.answers(certificate, issuer) for issuer in issuers):
                return True
    return False


def carried_path(evidence: Evidence, certificate: Certificate) -> tuple[Certificate, ...]:
    """As far up as these certificates lead, by name alone. It shows what is there, and proves nothing."""
    path = [certificate]
    while not path[-1].is_self_issued and len(path) < limits.PATH_LENGTH:
        above = (each for each in evidence.certificates if each.subject.key == path[-1].issuer.key)
        if not (issuer := next((each for each in above if each not in path), None)):
            break
        path.append(issuer)
    return tuple(path)
