"""Taking signatures to levels T, LT and LTA (10.6, 10.7.7, 10.7.8 and 10.8)."""

from collections.abc import Callable, Iterator, Sequence

from gateway.documents.reader import Element
from gateway.errors import RejectedError
from gateway.locale import say
from gateway.pki.objects.evidence import Evidence
from gateway.pki.question import Question
from gateway.signatures.advanced import Extension, Level
from gateway.signatures.content import Contents
from gateway.signatures.examination import everyone
from gateway.signatures.facts import Attr
from gateway.signatures.long_term import gather
from gateway.signatures.strength import lasting_digest
from gateway.signatures.xades.examining import Examiner, Found
from gateway.signatures.xades.stamped import Piece, Stampable
from gateway.signatures.xades.stamps import ROLES
from gateway.signatures.xades.writing.building import (
    EXCLUSIVE,
    XADES,
    XADES_141,
    add,
    add_stamp,
    unsigned_properties,
)
from gateway.signatures.xmldsig.markup import DS, one
from gateway.signatures.xmldsig.value import read_scheme

_Step = Callable[[Found, Extension], bool]
"""Adds what one signature lacks, and says whether it did."""


def raise_level(root: Element, elements: Sequence[Element], contents: Contents, extension: Extension) -> bool:
    """Extend these signatures in place, and say whether anything was added."""
    steps: list[_Step] = [_add_signature_stamps] if extension.level.reaches(Level.T) else []
    steps += [_add_values] if extension.level.reaches(Level.LT) else []
    # The archive stamp may come from a new authority, whose own data is then needed offline too.
    steps += [_add_archive_stamp, _add_values] if extension.level.reaches(Level.LTA) else []
    is_changed = False
    for step in steps:
        found = Examiner(root, contents, extension.pool).signatures()
        for each in (each for top in found for each in top.everyone() if each.element in elements):
            is_changed |= step(each, extension)
    return is_changed


def require_xades(found: Found) -> tuple[Stampable, Element]:
    """Its parts and its QualifyingProperties."""
    if found.parts is None or found.parts.properties.qualifying is None:
        report = found.examination.report
        raise RejectedError(
            say(
                "{location} is {format}, not XAdES, and has no place for properties",
                location=report.location,
                format=report.format,
            )
        )
    return found.parts, found.parts.properties.qualifying


def _add_signature_stamps(found: Found, extension: Extension) -> bool:
    """Countersignatures get one too, except those that an archive stamp has sealed."""
    require_xades(found)
    lacking = [each for each in _unsealed(found) if not _is_dated(each)]
    for each in lacking:
        parts, _ = require_xades(each)
        _stamp(each, XADES + "SignatureTimeStamp", [parts.signature.value], extension)
    return bool(lacking)


def _unsealed(found: Found) -> Iterator[Found]:
    if found.parts and found.parts.properties.qualifying is not None and not found.examination.protected_by:
        yield found
        for counter in found.counters:
            yield from _unsealed(counter)


def _is_dated(found: Found) -> bool:
    return bool(
        found.parts and found.parts.properties.find(Attr.SIGNATURE_TIME_STAMP, Attr.ARCHIVE_TIME_STAMP)
    )


def _add_archive_stamp(found: Found, extension: Extension) -> bool:
    parts, qualifying = require_xades(found)
    holder = unsigned_properties(qualifying)
    unsigned = (each.element for each in parts.properties.unsigned if each.element.getparent() is holder)
    _stamp(found, XADES_141 + "ArchiveTimeStamp", parts.archived(unsigned), extension)
    return True


def _stamp(found: Found, tag: str, pieces: Sequence[Piece], extension: Extension) -> None:
    parts, qualifying = require_xades(found)
    algorithm = lasting_digest(read_scheme(one(parts.signature.signed_info, DS + "SignatureMethod")).digest)
    token = extension.require_stamper().stamp(algorithm, parts.imprint(pieces, EXCLUSIVE, algorithm))
    add_stamp(unsigned_properties(qualifying), tag, token)


def _add_values(found: Found, extension: Extension) -> bool:
    """The signers' data goes into the two Values properties if it still can, and all else after a stamp."""
    parts, qualifying = require_xades(found)
    needed = gather(found.examination, extension)
    missing = _less(needed, found.examination.all_evidence())
    if missing == Evidence():
        return False
    holder, properties = unsigned_properties(qualifying), parts.properties
    late = missing
    if not properties.find(Attr.CERTIFICATE_VALUES, Attr.REVOCATION_VALUES, Attr.ARCHIVE_TIME_STAMP):
        late = _less(missing, _of_signers(found, needed, extension))
    if late != Evidence():
        data = add(holder, XADES_141 + "TimeStampValidationData")
        stamp = [each.element for each in properties.unsigned if each.kind in ROLES][-1]
        holder.insert(holder.index(stamp) + 1, data)
        _write(data, late)
    _write(holder, _less(missing, late))
    return True


def _of_signers(found: Found, needed: Evidence, extension: Extension) -> Evidence:
    assert extension.trust
    evidence = Evidence()
    for each in everyone([found.examination]):
        times = [stamp.report.time for stamp in each.stamps if stamp.dates_signature and stamp.report.time]
        if each.certificate:
            at = min(times, default=extension.now)
            question = Question(
                certificate=each.certificate, at=at, proven=True, now=extension.now, evidence=needed
            )
            evidence |= extension.trust.judge(question).evidence
    return evidence


def _less(evidence: Evidence, other: Evidence) -> Evidence:
    return Evidence(
        tuple(each for each in evidence.certificates if each not in other.certificates),
        tuple(each for each in evidence.crls if each not in other.crls),
        tuple(each for each in evidence.ocsp_responses if each not in other.ocsp_responses),
    )


def _write(parent: Element, evidence: Evidence) -> None:
    if evidence.certificates:
        values = add(parent, XADES + "CertificateValues")
        for certificate in evidence.certificates:
            add(values, XADES + "EncapsulatedX509Certificate", certificate.der)
    if evidence.crls or evidence.ocsp_responses:
        values = add(parent, XADES + "RevocationValues")
        for kind, items in (("CRL", evidence.crls), ("OCSP", evidence.ocsp_responses)):
            if items:
                group = add(values, f"{XADES}{kind}Values")
                for item in items:
                    add(group, f"{XADES}Encapsulated{kind}Value", item)
