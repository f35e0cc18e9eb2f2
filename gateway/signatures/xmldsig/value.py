"""SignatureMethod and SignatureValue (XML Signature, 3.2.2)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from gateway.crypto import ber, der
from gateway.crypto.algorithms import (
    BIGN_HSPEC_URI,
    EDDSA_KEY_TYPES,
    SHA256,
    KeyType,
    Pss,
    Scheme,
    find_scheme,
    pss_scheme,
    scheme_for,
)
from gateway.crypto.interfaces import PublicKey
from gateway.documents.reader import Element
from gateway.errors import BadSignatureError, UnsupportedError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.reasons.signature import Reason
from gateway.report import Check
from gateway.signatures.cms.checking import SIGNATURE_VALUE, check_value
from gateway.signatures.strength import weaknesses
from gateway.signatures.xmldsig.markup import (
    DS,
    NotCheckableError,
    XmlSignatureError,
    algorithm_of,
    digest_of,
    integer,
    octets,
    one,
    optional,
    text,
)
from gateway.signatures.xmldsig.message import Message
from gateway.signatures.xmldsig.syntax import Canonicalization, Signature

CLAUSE = "XML Signature 3.2.2"
_MORE = "http://www.w3.org/2007/05/xmldsig-more#"
_CONTEXT = "{http://www.aleksey.com/xmlsec/2025/12/xmldsig-more#}EdDSAContextString"  # RFC 9231 has none


@dataclass(frozen=True, slots=True)
class Value:
    """`signature` is in the form that keys take, which for DSA and ECDSA is not that of XML."""

    scheme: Scheme
    digest: bytes
    signature: bytes

    @classmethod
    def read(cls, signature: Signature, message: Message) -> Self:
        scheme = read_scheme(one(signature.signed_info, DS + "SignatureMethod"))
        digest = signed_digest(signature.signed_info, scheme, message)
        return cls(scheme, digest, _from_xml(scheme, octets(signature.value)))

    def check(self, certificate: Certificate) -> tuple[Check, ...]:
        return tuple(check_value(certificate, self.scheme, self.digest, self.signature, CLAUSE))

    def check_bare(self, key: PublicKey) -> Iterator[Check]:
        try:
            key.verify(self.scheme, self.digest, self.signature)
        except BadSignatureError as error:
            raise XmlSignatureError(str(error), Reason.BAD_SIGNATURE_VALUE) from error
        yield Check.passed(
            SIGNATURE_VALUE, say("the signature value holds ({title})", title=self.scheme.title), CLAUSE
        )
        yield from (
            Check.warning("algorithm", Reason.WEAK_ALGORITHM, each) for each in weaknesses(key, self.scheme)
        )


def signed_digest(signed_info: Element, scheme: Scheme, message: Message) -> bytes:
    method = Canonicalization.read(one(signed_info, DS + "CanonicalizationMethod"))
    content = message.canonical_element(signed_info, method)
    return content.read() if scheme.takes_message else content.digest(scheme.digest)


def read_scheme(method: Element) -> Scheme:
    uri = algorithm_of(method)
    try:
        if "hmac" in uri:
            raise UnsupportedError(
                say("{uri} is an HMAC, which needs a shared secret and names no signer", uri=uri)
            )
        if uri == BIGN_HSPEC_URI:
            return scheme_for(KeyType.BIGN, digest_of(one(method, "{*}HashMethod")))
        scheme = _pss(method) if uri == _MORE + "rsa-pss" else find_scheme(uri.removeprefix("urn:oid:"))
        context = optional(method, _CONTEXT) if scheme.key_type in EDDSA_KEY_TYPES else None
        return scheme if context is None else replace(scheme, context=octets(context))
    except UnsupportedError as error:
        raise NotCheckableError(str(error), Reason.UNSUPPORTED_ALGORITHM) from error


def to_xml(key: PublicKey, signature: bytes) -> bytes:
    """ECDSA is written as r and s, each of the curve's size (XML Signature, 6.4.3)."""
    if key.key_type is not KeyType.EC:
        return signature
    size = (len(ber.parse(key.spki).children[1].bits) - 1) // 2
    return b"".join(each.integer.to_bytes(size) for each in ber.parse(signature).members(2, 2))


def _from_xml(scheme: Scheme, value: bytes) -> bytes:
    if scheme.key_type not in (KeyType.EC, KeyType.DSA):
        return value
    half, odd = divmod(len(value), 2)
    if odd:
        raise XmlSignatureError(
            say("the signature value is not two numbers of one size"), Reason.BAD_SIGNATURE_VALUE
        )
    return der.sequence(*(der.integer(int.from_bytes(each)) for each in (value[:half], value[half:])))


def _pss(method: Element) -> Scheme:
    """RFC 6931, 2.3.9."""

    def parameter(path: str) -> Element | None:
        return optional(method, f"{{{_MORE}}}RSAPSSParams/{path}")

    stated, function = parameter(DS + "DigestMethod"), parameter("{*}MaskGenerationFunction")
    masked, salt = parameter(f"{{*}}MaskGenerationFunction/{DS}DigestMethod"), parameter("{*}SaltLength")
    digest = SHA256 if stated is None else digest_of(stated)
    length = digest.size if salt is None else integer(text(salt))
    is_mgf1 = function is None or function.get("Algorithm", _MORE + "MGF1") == _MORE + "MGF1"
    trailer = parameter("{*}TrailerField")
    if not is_mgf1 or not 0 <= length <= 2048 or (trailer is not None and text(trailer) != "1"):
        raise UnsupportedError(say("these RSA-PSS parameters are not supported"))
    mask = digest if masked is None else digest_of(masked)
    for each in (digest, mask):
        scheme_for(KeyType.RSA, each)  # refuses a digest that is foreign to RSA
    return pss_scheme(digest, Pss(mask, length))
