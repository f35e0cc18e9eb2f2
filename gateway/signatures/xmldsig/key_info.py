"""The certificates that KeyInfo carries or names. None of it is signed as a rule, so it only gives leads."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from gateway import limits
from gateway.crypto.algorithms import SHA1
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.errors import LimitError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate, readable_certificates
from gateway.pki.objects.evidence import Evidence
from gateway.reasons.signature import Reason
from gateway.reasons.xml import XmlReason
from gateway.report import Check
from gateway.signatures.xmldsig.markup import (
    DS,
    DS_11,
    StatedDigest,
    XmlSignatureError,
    digest_of,
    integer,
    name_of,
    octets,
    one,
    text,
)
from gateway.signatures.xmldsig.message import Message
from gateway.signatures.xmldsig.security_tokens import TOKEN_REFERENCE, key_identifiers, token_certificates

_DATA = f"{DS}X509Data/"
_CERTIFICATES = f"{_DATA}{DS}X509Certificate"
_READ = (DS + "X509Data", DS + "KeyName", DS + "KeyValue", DS_11 + "DEREncodedKeyValue", TOKEN_REFERENCE)


def carried(key_info: Element, message: Message) -> Evidence:
    tokens = token_certificates(key_info, message)
    require_few(len(tokens), 0)
    if tokens and not readable_certificates(tokens):
        raise XmlSignatureError(
            say("the BinarySecurityToken holds no readable certificate"), Reason.MALFORMED_CERTIFICATE
        )
    return Evidence(readable_certificates(tokens)) | read_evidence(
        key_info.findall(_CERTIFICATES),
        key_info.findall(f"{_DATA}{DS}X509CRL"),
        key_info.findall(f"{_DATA}{DS_11}OCSPResponse"),
    )


def read_evidence(
    certificates: Sequence[Element], crls: Sequence[Element], responses: Sequence[Element]
) -> Evidence:
    require_few(len(certificates), len(crls) + len(responses))
    readable = readable_certificates(encodings(certificates))
    return Evidence(readable, tuple(map(octets, crls)), tuple(map(octets, responses)))


def unreadable(certificates: Sequence[Element]) -> list[Check]:
    """Anyone could have added such a certificate, so it only earns a warning."""
    if not (count := len(certificates) - len(readable_certificates(encodings(certificates)))):
        return []
    problem = say(
        "{count} of the {certificates} values are unreadable, and are not used",
        count=count,
        certificates=name_of(certificates[0]),
    )
    return [Check.warning("validation_data", Reason.MALFORMED_CERTIFICATE, problem)]


def has_unreadable(key_info: Element) -> bool:
    return bool(unreadable(key_info.findall(_CERTIFICATES)))


def encodings(certificates: Iterable[Element]) -> Iterator[bytes]:
    for each in certificates:
        with suppress(XmlSignatureError):
            yield octets(each)


def require_few(certificates: int, revocation_items: int) -> None:
    if certificates > limits.CERTIFICATES:
        raise LimitError(
            say("a signature carries more certificates than the limit of {limit}", limit=limits.CERTIFICATES)
        )
    if revocation_items > limits.REVOCATION_ITEMS:
        limit = limits.REVOCATION_ITEMS
        raise LimitError(
            say("a signature carries more CRLs and OCSP responses than the limit of {limit}", limit=limit)
        )


def leaves_first(certificates: Sequence[Certificate]) -> list[Certificate]:
    issuers = {each.issuer.key for each in certificates if each.issuer.key != each.subject.key}
    return sorted(certificates, key=lambda each: (each.subject.key in issuers, not each.may_sign))


def identified(key_info: Element, pool: Iterable[Certificate]) -> list[Certificate]:
    """Those that KeyInfo singles out by key identifier, by digest, or by issuer and serial number."""

    def found(tag: str) -> list[Element]:
        within_token = key_info.findall(f"{TOKEN_REFERENCE}/{_DATA}{tag}")
        return (key_info.findall(_DATA + tag) + within_token)[: limits.CERTIFICATES]

    identifiers = set(map(octets, found(DS + "X509SKI")))
    digests = [StatedDigest(digest_of(each), octets(each)) for each in found(DS_11 + "X509Digest")]
    identifiers.update(key_identifiers(key_info, "X509SubjectKeyIdentifier"))
    digests += (StatedDigest(SHA1, each) for each in key_identifiers(key_info, "ThumbprintSHA1"))
    serials = {
        integer(text(one(each, DS + "X509SerialNumber"))): text(one(each, DS + "X509IssuerName"))
        for each in found(DS + "X509IssuerSerial")
    }
    return [
        each
        for each in pool
        if each.key_identifier in identifiers
        or any(digest.fits(each.der) for digest in digests)
        or (each.serial in serials and _spells(serials[each.serial], each.issuer.short))
    ]


def named(key_info: Element, pool: Iterable[Certificate]) -> list[Certificate]:
    """Those whose name occurs in a KeyName or an X509SubjectName. A name may fit several."""
    names = " ".join(map(text, key_info.iter(DS + "KeyName", DS + "X509SubjectName")))[:4096]
    return [each for each in pool if _spells(names, each.subject.short)]


def unread(key_info: Element) -> Iterator[Check]:
    yield from unreadable(key_info.findall(_CERTIFICATES))
    others = [each for each in key_info.iterchildren("{*}*") if each.tag not in _READ]
    if others:
        names = dict.fromkeys(
            f"{name_of(each)} {shorten(each.get('URI', ''))}".strip() for each in others[:20]
        )
        problem = say("KeyInfo has {names}, which is neither read nor fetched", names=", ".join(names))
        yield Check.warning("key_info", XmlReason.UNSUPPORTED_KEY_INFO, problem, "XML Signature 4.5")


def _spells(written: str, name: str) -> bool:
    return name.casefold() in written.replace("\\", "").casefold()
