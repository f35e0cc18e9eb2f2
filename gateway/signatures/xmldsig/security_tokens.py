"""WS-Security's SecurityTokenReference in KeyInfo (X.509 Certificate Token Profile 1.1, section 3)."""

from collections.abc import Iterator
from urllib.parse import unquote

from gateway import limits
from gateway.crypto import ber
from gateway.documents.reader import Element
from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.pki.loading import Kind, items_of
from gateway.reasons.signature import Reason
from gateway.signatures.xmldsig.markup import DS, XmlSignatureError, octets, optional
from gateway.signatures.xmldsig.message import Message

WSSE = "{http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd}"
TOKEN_REFERENCE, _TOKEN = WSSE + "SecurityTokenReference", WSSE + "BinarySecurityToken"
_SINGLE, _PATH, _BUNDLE = "X509v3", "X509PKIPathv1", "PKCS7"
_PARENTS = {
    TOKEN_REFERENCE: DS + "KeyInfo",
    **{WSSE + name: TOKEN_REFERENCE for name in ("Reference", "KeyIdentifier", "Embedded")},
    _TOKEN: WSSE + "Embedded",
}


def is_key_markup(element: Element) -> bool:
    """Whether it is a part of a token reference in its proper place, and so no content."""
    parent = element.getparent()
    return parent is not None and parent.tag == _PARENTS.get(str(element.tag))


def token_certificates(key_info: Element, message: Message) -> list[bytes]:
    """The DER of the certificates in the token that KeyInfo holds, or points to within the file."""
    token = _token(key_info, message)
    if token is None or (kind := _kind(token)) not in (_SINGLE, _PATH, _BUNDLE):
        return []
    data = octets(token)
    message.spend(len(data))  # any number of signatures may point to one token
    if kind == _SINGLE:
        return [data]
    try:
        bundle = ber.parse(data, limits.RECORD_MEMBERS)
        if kind == _BUNDLE:
            bundle.members(2, 2)  # a ContentInfo, and not armor that may hold any number of items
            return list(items_of(data, Kind.CERTIFICATE))
        return [each.raw for each in reversed(bundle.members())]  # the signer's comes last
    except LimitError:
        raise
    except InputError as error:
        problem = say("the BinarySecurityToken is not a readable list of certificates: {error}", error=error)
        raise XmlSignatureError(problem, Reason.MALFORMED_CERTIFICATE) from error


def key_identifiers(key_info: Element, kind: str) -> Iterator[bytes]:
    """The values of this kind, such as ThumbprintSHA1, that name a certificate which was not sent."""
    found = key_info.findall(f"{TOKEN_REFERENCE}/{WSSE}KeyIdentifier")[: limits.CERTIFICATES]
    return (octets(each) for each in found if _kind(each) == kind)


def _token(key_info: Element, message: Message) -> Element | None:
    if (holder := optional(key_info, TOKEN_REFERENCE)) is None:
        return None
    if (pointer := optional(holder, WSSE + "Reference")) is None:
        embedded = optional(holder, f"{WSSE}Embedded/{_TOKEN}")
        return optional(holder, WSSE + "KeyIdentifier") if embedded is None else embedded
    if not (uri := pointer.get("URI", "")).startswith("#"):
        return None
    token = message.element(unquote(uri[1:]))
    return token if token.tag == _TOKEN else None


def _kind(token: Element) -> str:
    return token.get("ValueType", "").strip().rpartition("#")[2]
