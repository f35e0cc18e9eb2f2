"""The level of a signature, from what it carries. Whether that holds is for the checks to say."""

from collections.abc import Mapping
from contextlib import suppress

from gateway import limits
from gateway.errors import InputError
from gateway.pki.certificate import Certificate
from gateway.pki.crl import read_crl
from gateway.pki.judgement import Evidence
from gateway.pki.ocsp import OcspResponse
from gateway.signatures.advanced import Level
from gateway.signatures.examination import Examination
from gateway.signatures.facts import Attr

Paths = Mapping[Certificate, tuple[Certificate, ...]]
"""The paths that the trust decision found, by their first certificate."""


def level_of(found: Examination, evidence: Evidence, paths: Paths) -> Level | None:
    """None for a plain CMS or XMLDSig signature. `evidence` is all that the file carries for it."""
    facts = found.facts
    if facts is None or Attr.SIGNING_CERTIFICATE not in facts.signed:
        return None
    if facts.has(Attr.ARCHIVE_TIME_STAMP):
        return Level.LTA
    if not facts.has(Attr.SIGNATURE_TIME_STAMP):
        return Level.B
    owners = (found.certificate, *(each.certificate for each in found.stamps if each.dates_signature))
    is_kept = (evidence.crls or evidence.ocsp_responses) and all(
        owner and _needs_no_more(evidence, owner, paths.get(owner, ())) for owner in dict.fromkeys(owners)
    )
    return Level.LT if is_kept else Level.T


def _needs_no_more(evidence: Evidence, owner: Certificate, path: tuple[Certificate, ...]) -> bool:
    is_anchor = len(path) == 1 or is_root(owner)
    return is_anchor or has_status(evidence, owner, path)


def has_status(evidence: Evidence, certificate: Certificate, path: tuple[Certificate, ...] = ()) -> bool:
    """Whether a CRL or an OCSP response among these purports to speak of the certificate."""
    for encoded in evidence.crls:
        with suppress(InputError):
            crl = read_crl(encoded)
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
    while not is_root(path[-1]) and len(path) < limits.PATH_LENGTH:
        above = (each for each in evidence.certificates if each.subject.key == path[-1].issuer.key)
        if not (issuer := next((each for each in above if each not in path), None)):
            break
        path.append(issuer)
    return tuple(path)


def is_root(certificate: Certificate) -> bool:
    return certificate.subject.key == certificate.issuer.key
