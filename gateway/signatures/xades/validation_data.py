"""Certificates and revocation data, the references to them (10.7), and renewed digests (10.8.3)."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime

from gateway.crypto import ber
from gateway.documents.reader import Element
from gateway.errors import InputError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.evidence import Evidence
from gateway.pki.objects.ocsp import OcspResponse
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.reasons.xml import XmlReason
from gateway.report import Check
from gateway.signatures.facts import Attr
from gateway.signatures.xades.claims import malformed, read_time
from gateway.signatures.xades.properties import STB, Properties, unsupported
from gateway.signatures.xades.signer import by_digest, read_cert_ids
from gateway.signatures.xmldsig.key_info import encodings, read_evidence, require_few, unreadable
from gateway.signatures.xmldsig.markup import (
    DS,
    StatedDigest,
    XmlSignatureError,
    digest_of,
    integer,
    name_of,
    octets,
    one,
    optional,
)
from gateway.signatures.xmldsig.references import References

_REFERENCES, _RENEWED = "validation_references", "renewed_digests"
_CERTIFICATE = "EncapsulatedX509Certificate"
_VALUES_OF = {
    Attr.CERTIFICATE_REFS: Attr.CERTIFICATE_VALUES,
    Attr.REVOCATION_REFS: Attr.REVOCATION_VALUES,
    Attr.ATTRIBUTE_CERTIFICATE_REFS: Attr.ATTRIBUTE_CERTIFICATE_VALUES,
    Attr.ATTRIBUTE_REVOCATION_REFS: Attr.ATTRIBUTE_REVOCATION_VALUES,
}
_VALUES = (*_VALUES_OF.values(), Attr.TIME_STAMP_VALIDATION_DATA)


def read_values(properties: Properties) -> tuple[Evidence, list[Check]]:
    holders = properties.find(*_VALUES)

    def found(*names: str) -> list[Element]:
        return [each for holder in holders for each in holder.iter(*("{*}" + name for name in names))]

    others = dict.fromkeys(map(name_of, found("OtherCertificate", "OtherValue")))
    checks = [unsupported(name, "10.7") for name in others]
    try:
        values = map(found, (_CERTIFICATE, "EncapsulatedCRLValue", "EncapsulatedOCSPValue"))
        return read_evidence(*values), [*checks, *unreadable(found(_CERTIFICATE))]
    except XmlSignatureError as error:
        return Evidence(), [*checks, error.check("validation_data", STB + "10.7")]


def check_references(
    properties: Properties, evidence: Evidence, pool: Sequence[Certificate]
) -> Iterator[Check]:
    """Each reference against the values at hand. Where the values are said to be there, they must be."""
    for kind, values in _VALUES_OF.items():
        for holder in properties.find(kind)[:1]:
            try:
                if kind in (Attr.CERTIFICATE_REFS, Attr.ATTRIBUTE_CERTIFICATE_REFS):
                    resolved = list(_certificates(holder, (*evidence.certificates, *pool), properties))
                else:
                    resolved = list(_revocations(holder, evidence))
            except XmlSignatureError as error:
                yield malformed(holder, error, "10.7")
                continue
            yield _outcome(name_of(holder), resolved, bool(properties.find(values)))
            if holder.find("{*}OtherRefs") is not None:
                yield unsupported("OtherRefs", "10.7.2")


def check_renewed_digests(properties: Properties, references: References) -> Iterator[Check]:
    for holder in properties.find(Attr.RENEWED_DIGESTS):
        try:
            yield _renewed(holder, references)
        except XmlSignatureError as error:
            yield malformed(holder, error, "10.8.3")


def _outcome(name: str, resolved: list[bool], has_values: bool) -> Check:
    clause = STB + "10.7"
    if all(resolved):
        return Check.passed(_REFERENCES, say("every reference of {name} has its value", name=name), clause)
    problem = say(
        "{value} of the {count} references of {name} match no value at hand",
        value=resolved.count(False),
        count=len(resolved),
        name=name,
    )
    kind = Check.indeterminate if has_values else Check.warning
    return kind(_REFERENCES, AdvancedReason.REFERENCE_UNRESOLVED, problem, clause)


def _certificates(holder: Element, known: Sequence[Certificate], properties: Properties) -> Iterator[bool]:
    """A value that cannot be read is still the one that its digest names."""
    references = read_cert_ids(holder)
    index = by_digest(known, references)
    stored = (each for value in properties.find(*_VALUES) for each in value.iter("{*}" + _CERTIFICATE))
    present = _among([each.digest for each in references], list(encodings(stored)))
    for each, is_present in zip(references, present, strict=True):
        if each.digest in index and each.contradicts(index[each.digest]):
            raise XmlSignatureError(say("an issuer and serial number do not agree with their digest"))
        yield is_present or each.digest in index


def _revocations(holder: Element, evidence: Evidence) -> Iterator[bool]:
    crls, responses = holder.findall("{*}CRLRefs/{*}CRLRef"), holder.findall("{*}OCSPRefs/{*}OCSPRef")
    require_few(0, len(crls) + len(responses))
    yield from _among([StatedDigest.read(one(each, "{*}DigestAlgAndValue")) for each in crls], evidence.crls)
    forms, times, digests = list(evidence.ocsp_responses), set[datetime](), []
    for encoded in evidence.ocsp_responses if responses else ():
        with suppress(InputError):
            times.add(OcspResponse(encoded).produced_at.replace(microsecond=0))
            # Some programs digest the BasicOCSPResponse alone.
            forms.append(ber.parse(encoded).children[1].children[0].children[1].octets)
    for each in responses:
        if (stated := optional(each, "{*}DigestAlgAndValue")) is not None:
            digests.append(StatedDigest.read(stated))
        else:
            yield read_time(one(each, "{*}OCSPIdentifier/{*}ProducedAt")).replace(microsecond=0) in times
    yield from _among(digests, forms)


def _among(digests: Sequence[StatedDigest], values: Sequence[bytes]) -> list[bool]:
    algorithms = {each.algorithm for each in digests}
    present = {StatedDigest.of(algorithm, value) for algorithm in algorithms for value in values}
    return [each in present for each in digests]


def _renewed(holder: Element, references: References) -> Check:
    """Order counts the references of the signed manifests, from 1."""
    algorithm, clause = digest_of(one(holder, DS + "DigestMethod")), STB + "10.8.3"
    if not (values := holder.findall("{*}RecomputedDigestValue")):
        raise XmlSignatureError(say("it has no RecomputedDigestValue"))
    outcome = Check.passed(
        _RENEWED, say("the renewed digests match ({title})", title=algorithm.title), clause
    )
    for value in values:
        if not 1 <= (order := integer(value.get("Order", ""))) <= len(references.listed):
            raise XmlSignatureError(say("the signed manifests have no reference number {order}", order=order))
        if (content := references.listed[order - 1].octets) is None:
            problem = say("the data of manifest reference {order} is not at hand", order=order)
            outcome = Check.indeterminate(_RENEWED, Reason.NOT_COMPUTABLE, problem, clause)
        elif content.digest(algorithm) != octets(value):
            problem = say("the renewed digest of manifest reference {order} does not match", order=order)
            return Check.failed(_RENEWED, XmlReason.RENEWED_DIGEST_MISMATCH, problem, clause)
    return outcome
