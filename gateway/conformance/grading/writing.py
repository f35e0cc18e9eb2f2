"""Section 9: the choices that a writer makes, many of which a verifier lets pass."""

from collections.abc import Iterator

from gateway.authority.rules import needs_power_of_attorney
from gateway.conformance.grading.clauses import graded
from gateway.conformance.grading.elements import is_der
from gateway.conformance.results import failed, warning
from gateway.crypto import ber
from gateway.crypto.algorithms import GOST_KEY_TYPES, GOST_SCHEMES, Scheme
from gateway.documents.elements import text_of
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.errors import InputError
from gateway.locale import say
from gateway.pki.objects.armor import decode_base64
from gateway.pki.objects.certificate import Certificate
from gateway.report import Check
from gateway.signatures.cms import oids
from gateway.signatures.cms.signed_data import SignedData, read_signed_data
from gateway.signatures.eais.layout import Placed
from gateway.signatures.eais.parts import Parts
from gateway.signatures.eais.profile import DIGESTS, WITHOUT_SIGNATURES
from gateway.signatures.eais.template import OBJECT_ID

_CMS = "9.4.6"


def grade_writing(
    placed: Placed, parts: Parts, certificate: Certificate | None, power_required: bool
) -> Iterator[Check]:
    """`certificate` is None if KeyInfo has no usable one, which 8.12 reports."""
    if certificate:
        yield from graded("9.1.22", _power(parts, certificate, power_required))
        yield from graded("9.2.6", _digests(parts, certificate.public_key.scheme))
        yield from graded("9.2.7", _method(parts.signature_method, certificate.public_key.scheme))
    if placed.document is not None:
        yield from graded("9.2.3", _first_xpath(parts))
    yield from _recommended_id("9.2.8", parts.key_info, "KeyInfo")
    yield from _recommended_id("9.2.10", parts.object, OBJECT_ID)
    yield from graded(_CMS, _value(parts))


def _power(parts: Parts, certificate: Certificate, required: bool) -> Iterator[Check]:
    clause, needed = "9.1.22", needs_power_of_attorney(certificate)
    if (parts.mcd_id is None) != (parts.inn_principal is None):
        yield failed(clause, say("MCDId and INNPrincipal go together, and KeyInfo has only one of them"))
    elif parts.mcd_id is None and needed:
        fact = say(
            "the certificate dates from September 2023 or later and has no INNLE, but KeyInfo has no MCDId"
        )
        if required:
            yield failed(clause, fact)
        else:
            yield warning(
                clause, say("{fact}; that is right only where the application asks for none", fact=fact)
            )
    elif parts.mcd_id is not None and not needed:
        yield warning(clause, say("a power of attorney is named, though this certificate needs none"))


def _digests(parts: Parts, scheme: Scheme) -> Iterator[Check]:
    for number, reference in enumerate((parts.key_reference, parts.content_reference), 1):
        if reference is None or DIGESTS.get(reference.digest_method) is not scheme.digest:
            message = say(
                "reference {number} does not name {title}, which goes with the key",
                number=number,
                title=scheme.digest.title,
            )
            yield failed("9.2.6", message)


def _method(uri: str | None, scheme: Scheme) -> Iterator[Check]:
    if scheme not in GOST_SCHEMES:
        yield failed(
            "9.2.7", say("the key signs with {title}, and the rules allow only GOST", title=scheme.title)
        )
    elif uri not in scheme.uris:
        message = say(
            "SignatureMethod is {uri}; write {right}", uri=repr(shorten(uri or "")), right=scheme.uris[0]
        )
        if "-more#gostr3410" in (uri or ""):
            message += "; " + say("the URIs of 8.4.2 are in neither the schema nor this step")
        yield failed("9.2.7", message)


def _first_xpath(parts: Parts) -> Iterator[Check]:
    steps = parts.content_reference.transforms if parts.content_reference else ()
    xpath = steps[0].xpath if steps else None
    if xpath is None or text_of(xpath) != WITHOUT_SIGNATURES:
        yield failed(
            "9.2.3",
            say("the first XPath must be exactly {xpath}", xpath=WITHOUT_SIGNATURES),
        )
    elif "dsig" not in xpath.nsmap:
        yield warning(
            "9.2.3", say("the prefix dsig is not declared, so a general XPath engine would refuse it")
        )


def _recommended_id(clause: str, element: Element | None, wanted: str) -> Iterator[Check]:
    if element is not None:
        found = element.get("Id", "")
        advice = warning(
            clause,
            say(
                "the Id is {found}; the rules recommend {wanted}",
                found=repr(shorten(found)),
                wanted=repr(wanted),
            ),
        )
        yield from graded(clause, [advice] if found != wanted else [])


def _value(parts: Parts) -> Iterator[Check]:
    try:
        encoded = decode_base64("" if parts.signature_value is None else text_of(parts.signature_value))
        if len(encoded) in (64, 128):
            yield failed(_CMS, say("the value is a bare signature, which has no room for the signing time"))
            return
        cms = read_signed_data(encoded)
        if len(cms.signers) != 1 or cms.content_type != oids.DATA:
            yield failed(_CMS, say("the CMS must have one signer, over plain data"))
            return
        signer = cms.signers[0]
        if not (signer.signing_time or signer.unsigned_values(oids.SIGNATURE_TIME_STAMP)):
            yield failed(_CMS, say("the CMS has no signing time, which section 10, step 3.4.2 takes from it"))
        yield from (
            warning(_CMS, say("the rules are silent, but {habit}", habit=habit))
            for habit in _departures(cms, encoded)
        )
    except InputError as error:
        yield failed(_CMS, say("the value is not a sound CMS SignedData: {error}", error=error))


def _departures(cms: SignedData, encoded: bytes) -> Iterator[str]:
    signer = cms.signers[0]
    if cms.content is not None:
        yield say("real messages are detached, and this CMS carries its content")
    if cms.certificates or cms.revocations:
        yield say("real messages have no certificates or CRLs in the CMS, and this one has")
    if signer.single(oids.SIGNING_CERTIFICATE_V2) is None:
        yield say("real messages sign a signingCertificateV2 attribute, and this CMS does not")
    if (oid := signer.signature_algorithm.members(1)[0].oid) not in GOST_KEY_TYPES:
        yield say(
            "real messages give the key's OID as the signatureAlgorithm, and this CMS gives {oid}", oid=oid
        )
    if not is_der(ber.parse(encoded)):
        yield say("real messages are in DER, and this CMS is in BER")
