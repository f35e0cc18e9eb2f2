"""Who signed: the signature value, and the signed reference to the certificate (10.5.2)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gateway import limits
from gateway.crypto import ber
from gateway.documents.reader import Element
from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.names import Name
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.report import Check, Status
from gateway.signatures.cms.checking import BINDING, SIGNATURE_VALUE
from gateway.signatures.facts import Attr
from gateway.signatures.xades.properties import STB, Properties
from gateway.signatures.xmldsig import key_info
from gateway.signatures.xmldsig.key_values import bare_key
from gateway.signatures.xmldsig.markup import DS, StatedDigest, XmlSignatureError, integer, octets, one, text
from gateway.signatures.xmldsig.message import Message
from gateway.signatures.xmldsig.syntax import Signature
from gateway.signatures.xmldsig.value import CLAUSE, Value

_CLAUSE = STB + "10.5.2"
_TRIES = 8  # certificates tried against one signature value
_MISSING = say("the signer's certificate is not at hand; if it is not in the signature, pass --certs")


@dataclass(frozen=True, slots=True)
class CertId:
    element: Element
    digest: StatedDigest

    def contradicts(self, certificate: Certificate) -> bool:
        """Whether the issuer and serial number, which only repeat the digest, name another certificate.

        The issuer of the older form is a string that programs spell in many ways, so it is not compared.
        """
        try:
            if (number := self.element.find(f"{{*}}IssuerSerial/{DS}X509SerialNumber")) is not None:
                return integer(text(number)) != certificate.serial
            if (encoded := self.element.find("{*}IssuerSerialV2")) is None:
                return False
            names, serial, *_ = ber.parse(octets(encoded)).members(2, 3)
            issuer = Name(names.members(1)[0].members(1, 1, ber.CONTEXT + 4)[0])
            return serial.integer != certificate.serial or not issuer.same_as(certificate.issuer)
        except (XmlSignatureError, InputError):
            return True


@dataclass(frozen=True, slots=True)
class Signatory:
    """`integrity` decides `intact`; `remarks` do not."""

    integrity: tuple[Check, ...]
    remarks: tuple[Check, ...] = ()
    certificate: Certificate | None = None
    algorithm: str | None = None
    references: tuple[CertId, ...] = ()


def read_cert_ids(holder: Element) -> tuple[CertId, ...]:
    found = list(holder.iter("{*}Cert"))
    if len(found) > limits.CERTIFICATES:
        raise LimitError(
            say("a signature names more certificates than the limit of {limit}", limit=limits.CERTIFICATES)
        )
    return tuple(CertId(each, StatedDigest.read(one(each, "{*}CertDigest"))) for each in found)


def find_signatory(
    signature: Signature,
    properties: Properties,
    own: Sequence[Certificate],
    pool: Sequence[Certificate],
    message: Message,
) -> Signatory:
    """`own` are the certificates of KeyInfo, and `pool` has all that are at hand."""
    try:
        holder = next(iter(properties.find(Attr.SIGNING_CERTIFICATE)), None)
        references = () if holder is None else read_cert_ids(holder)
        if holder is not None and not references:
            raise XmlSignatureError(
                say("SigningCertificate names no certificate"), AdvancedReason.MALFORMED_ATTRIBUTE
            )
        # In the older form the signer's may stand anywhere in the list.
        eligible = references[:1] if holder is not None and str(holder.tag).endswith("V2") else references
        value = Value.read(signature, message)
        certificate, checks = _choose(value, *_candidates(signature, eligible, own, pool))
        if certificate is None:
            return _without_certificate(signature, value, references)
    except XmlSignatureError as error:
        return Signatory((error.check(SIGNATURE_VALUE, CLAUSE),))
    if not references:
        problem = say("this is plain XMLDSig: no signed property names the signer's certificate")
        remark = Check.warning(BINDING, AdvancedReason.NOT_ADVANCED, problem, _CLAUSE)
        return Signatory(checks, (remark,), certificate, value.scheme.title)
    return Signatory(
        (*_binding(certificate, eligible), *checks), (), certificate, value.scheme.title, references
    )


def _candidates(
    signature: Signature, eligible: Sequence[CertId], own: Sequence[Certificate], pool: Sequence[Certificate]
) -> tuple[list[Certificate], list[Certificate]]:
    """Those that the signature puts forward as the signer's, and those that are merely worth a try."""
    info, own = signature.key_info, key_info.leaves_first(own)
    if info is not None and key_info.has_unreadable(info):
        own = []  # the signer's may be that one, so the others are only worth a try, as part of the pool
    if eligible:
        is_carried = bool(own) and eligible[0].digest.fits(own[0].der)
        index = {} if is_carried else by_digest(pool, eligible)
        bound = own[:1] if is_carried else [index[each.digest] for each in eligible if each.digest in index]
        return [each for each in (*bound, *own) if each.may_sign or each in bound[:1]], [*bound, *own]
    if own:
        return list(own), []
    if info is None:
        return [], [each for each in pool if each.may_sign]
    if info.find(DS + "KeyValue") is not None:
        return key_info.identified(info, pool), []
    return key_info.identified(info, pool), key_info.named(info, pool) or [
        each for each in pool if each.may_sign
    ]


def by_digest(
    certificates: Sequence[Certificate], references: Sequence[CertId]
) -> dict[StatedDigest, Certificate]:
    algorithms = {each.digest.algorithm for each in references}
    return {StatedDigest.of(algorithm, each.der): each for algorithm in algorithms for each in certificates}


def _choose(
    value: Value, claimed: list[Certificate], possible: list[Certificate]
) -> tuple[Certificate | None, tuple[Check, ...]]:
    tried: dict[Certificate, tuple[Check, ...]] = {}
    for certificate in list(dict.fromkeys((*claimed, *possible)))[:_TRIES]:
        tried[certificate] = value.check(certificate)
        if tried[certificate][0].status is Status.PASSED:
            return certificate, tried[certificate]
    return (claimed[0], tried[claimed[0]]) if claimed else (None, ())


def _without_certificate(signature: Signature, value: Value, references: tuple[CertId, ...]) -> Signatory:
    key = None if signature.key_info is None else bare_key(signature.key_info)
    problem = (
        _MISSING
        if references or not key
        else say("it has a bare key and no certificate, so the signer is unknown")
    )
    missing = Check.indeterminate(BINDING, Reason.SIGNER_CERTIFICATE_MISSING, problem, _CLAUSE)
    checks = tuple(value.check_bare(key)) if key else ()
    if key and not references:
        return Signatory(checks, (missing,), None, value.scheme.title)
    return Signatory((missing, *checks), (), None, value.scheme.title, references)


def _binding(certificate: Certificate, eligible: Sequence[CertId]) -> Iterator[Check]:
    found = next((each for each in eligible if each.digest.fits(certificate.der)), None)
    if found is None:
        problem = say(
            "SigningCertificate names another certificate than that of {name}", name=certificate.subject.short
        )
        yield Check.failed(BINDING, Reason.SIGNER_MISMATCH, problem, _CLAUSE)
        return
    yield Check.passed(BINDING, say("SigningCertificate names the signer's certificate"), _CLAUSE)
    if found.contradicts(certificate):
        problem = say("the issuer and serial number in SigningCertificate do not agree with its digest")
        yield Check.warning(BINDING, AdvancedReason.REFERENCE_MISMATCH, problem, _CLAUSE)
    if weakness := found.digest.algorithm.weakness:
        yield Check.warning("algorithm", Reason.WEAK_ALGORITHM, weakness)
