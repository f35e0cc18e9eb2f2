"""Section 10, steps 3.4.1 to 3.4.3 and step 4: the certificate, and the CMS in SignatureValue."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from gateway.crypto import ber
from gateway.crypto.algorithms import Scheme
from gateway.documents.elements import text_of
from gateway.errors import InputError, LimitError, UnsupportedError
from gateway.locale import say
from gateway.pki.objects.armor import decode_base64
from gateway.pki.objects.certificate import Certificate, read_certificate
from gateway.pki.objects.evidence import NO_EVIDENCE, Evidence
from gateway.reasons.signature import Reason
from gateway.report import Check, Status
from gateway.signatures.cms import ess, oids
from gateway.signatures.cms.checking import BINDING, SIGNATURE_VALUE, check_signer, malformed
from gateway.signatures.cms.signed_data import SignedData, read_signed_data
from gateway.signatures.cms.signer_info import SignerInfo
from gateway.signatures.cms.values import all_values
from gateway.signatures.content import Content
from gateway.signatures.eais.parts import Parts
from gateway.signatures.eais.profile import SCHEMES, TRANSFORM
from gateway.signatures.examination import CertificateDigests
from transforms import eais_transform

_CLAUSE = "EAIS 10.4.4"
_READ = {oids.SIGNATURE_TIME_STAMP, oids.CERTIFICATE_VALUES, oids.REVOCATION_VALUES}


@dataclass(frozen=True, slots=True)
class Value:
    checks: tuple[Check, ...]
    certificate: Certificate | None = None
    signer: SignerInfo | None = None
    scheme: Scheme | None = None
    claimed_time: datetime | None = None
    evidence: Evidence = NO_EVIDENCE
    certificate_references: CertificateDigests = ()


def check_signature_value(parts: Parts) -> Value:
    checks: list[Check] = []
    certificate = None
    try:
        certificate = read_certificate(decode_base64(parts.certificate or ""))
    except InputError as error:
        message = (
            "X509Certificate: " + str(error)
            if parts.certificate
            else say("KeyInfo holds no single certificate")
        )
        checks.append(Check.failed("certificate", Reason.MALFORMED_CERTIFICATE, message, "EAIS 10.3.4.3"))
    if parts.signed_info is None or parts.signature_value is None or parts.canonicalization != TRANSFORM:
        message = say(
            "the signature value cannot be checked, as SignedInfo or SignatureValue breaks the rules"
        )
        checks.append(Check.indeterminate(SIGNATURE_VALUE, Reason.NOT_COMPUTABLE, message, _CLAUSE))
        return Value(tuple(checks), certificate)
    octets = eais_transform(parts.signed_info)  # step 4.2
    try:
        cms = _read_cms(decode_base64(text_of(parts.signature_value)), octets)  # step 4.1
        signer = cms.signers[0]
        claimed_time = signer.signing_time  # step 3.4.2
    except LimitError:
        raise
    except InputError as error:
        return Value((*checks, malformed(error, "EAIS 10.4.1")), certificate)
    scheme = None
    references: CertificateDigests = ()
    if certificate:
        checked = check_signer(signer, certificate, oids.DATA, Content(octets).digest, _CLAUSE)
        scheme = checked.scheme
        checks += (*checked.checks, *_same_algorithm(parts.signature_method, scheme))
        if checked.checks[0].status is Status.PASSED:  # the binding, which has read the first reference
            references = _read_references(signer, checks)
    evidence, warnings = all_values(cms)
    checks += (*warnings, *_unread_attributes(signer))
    return Value(tuple(checks), certificate, signer, scheme, claimed_time, evidence, references)


def _read_references(signer: SignerInfo, checks: list[Check]) -> CertificateDigests:
    """One that cannot be read may have limited the path, so it adds a check."""
    try:
        return ess.references(signer)
    except UnsupportedError as error:
        checks.append(Check.indeterminate(BINDING, Reason.UNSUPPORTED_ALGORITHM, str(error), _CLAUSE))
    except ber.BerError as error:
        checks.append(malformed(error, _CLAUSE))
    return ()


def _read_cms(encoded: bytes, signed_info: bytes) -> SignedData:
    if not encoded:
        raise InputError(say("SignatureValue is empty; a prepared document has to be completed"))
    if len(encoded) in (64, 128):
        raise InputError(say("SignatureValue is a bare GOST signature, where a CMS SignedData belongs"))
    cms = read_signed_data(encoded)
    if len(cms.signers) != 1 or cms.content_type != oids.DATA:
        raise ber.BerError(say("it must have one signer, over plain data"))
    if cms.content not in (None, signed_info):
        raise ber.BerError(say("it carries content other than SignedInfo"))
    return cms


def _same_algorithm(uri: str | None, scheme: Scheme | None) -> Iterator[Check]:
    if scheme and scheme not in SCHEMES.get(uri, ()):
        message = say(
            "the CMS is signed with {title}, which is not what SignatureMethod names", title=scheme.title
        )
        yield Check.failed(SIGNATURE_VALUE, Reason.ALGORITHM_MISMATCH, message, _CLAUSE)


def _unread_attributes(signer: SignerInfo) -> Iterator[Check]:
    if unread := sorted({each.oid for each in signer.unsigned} - _READ):
        message = say(
            "unsigned CMS attributes outside the rules were not checked: {unread}",
            unread=", ".join(unread[:10]),
        )
        yield Check.warning("attributes", Reason.UNSUPPORTED_ATTRIBUTE, message)
