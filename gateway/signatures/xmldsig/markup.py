"""The names of XML Signature, and strict readers for its values."""

import re
from dataclasses import dataclass
from typing import Self

from lxml import etree

from gateway.crypto.algorithms import Digest, find_digest
from gateway.crypto.hashes import hash_of
from gateway.documents.elements import local_name
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.errors import InputError, RejectedError, UnsupportedError
from gateway.locale import joined, say
from gateway.pki.objects.armor import decode_base64
from gateway.reasons.signature import Reason
from gateway.reasons.xml import XmlReason
from gateway.report import Check
from transforms.markup import BLANK, DSIG, SIGNATURE

DS = f"{{{DSIG}}}"
DS_11 = "{http://www.w3.org/2009/xmldsig11#}"
MANIFEST, REFERENCE = DS + "Manifest", DS + "Reference"
SIGNATURE_VALUE = DS + "SignatureValue"
ETSI = "http://uri.etsi.org/01903"

ENVELOPED, BASE64 = DSIG + "enveloped-signature", DSIG + "base64"
XPATH_FILTER_2 = "http://www.w3.org/2002/06/xmldsig-filter2"

CO_SIGNATURES = f"/*/*[local-name()='Signature'][namespace-uri()='{DSIG}']"
"""What our enveloped signatures subtract. It has no prefix, so no declaration can change its meaning."""

_STRING = etree.XPath("string()", smart_strings=False)
_INTEGER = re.compile(r"[+-]?[0-9]{1,400}")


class XmlSignatureError(RejectedError):
    """Something in a signature is wrong. Whoever examines it turns this into a check."""

    def __init__(self, message: str, reason: str = XmlReason.MALFORMED_SIGNATURE) -> None:
        super().__init__(message)
        self.reason = reason

    def check(self, name: str, clause: str) -> Check:
        return Check.failed(name, self.reason, str(self), clause)


class NotCheckableError(XmlSignatureError):
    """It may be right or wrong: a feature is not supported, or data is not at hand."""

    def check(self, name: str, clause: str) -> Check:
        return Check.indeterminate(name, self.reason, str(self), clause)


@dataclass(frozen=True, slots=True)
class StatedDigest:
    algorithm: Digest
    value: bytes

    @classmethod
    def read(cls, holder: Element) -> Self:
        """From the DigestMethod and DigestValue children."""
        return cls(digest_of(one(holder, DS + "DigestMethod")), octets(one(holder, DS + "DigestValue")))

    @classmethod
    def of(cls, algorithm: Digest, data: bytes) -> Self:
        return cls(algorithm, hash_of(algorithm, data))

    def fits(self, data: bytes) -> bool:
        return hash_of(self.algorithm, data) == self.value


def name_of(element: Element) -> str:
    return shorten(local_name(element.tag), 80)


def is_carried(element: Element) -> bool:
    """Whether it lies inside a signature."""
    return next(element.iterancestors(SIGNATURE), None) is not None


def optional(parent: Element, tag: str) -> Element | None:
    """Of two, one reader might take the first and another the last, so two are an error."""
    found = parent.findall(tag)
    if len(found) > 1:
        raise XmlSignatureError(
            say("{parent} has more than one {tag}", parent=name_of(parent), tag=local_name(tag))
        )
    return found[0] if found else None


def one(parent: Element, tag: str) -> Element:
    if (found := optional(parent, tag)) is None:
        raise XmlSignatureError(say("{parent} has no {tag}", parent=name_of(parent), tag=local_name(tag)))
    return found


def text(element: Element) -> str:
    """All of its text: a comment is outside the digest, so it must not cut a value short."""
    return str(_STRING(element)).strip(BLANK)


def octets(element: Element) -> bytes:
    try:
        return decode_base64(text(element))
    except InputError as error:
        raise XmlSignatureError(joined(": ", (name_of(element), error))) from error


def integer(value: str) -> int:
    if not _INTEGER.fullmatch(value.strip(BLANK)):
        raise XmlSignatureError(say("{value} is not a whole number", value=repr(shorten(value, 40))))
    return int(value)


def algorithm_of(element: Element) -> str:
    if not (algorithm := element.get("Algorithm", "").strip(BLANK)):
        raise XmlSignatureError(say("{name} has no Algorithm", name=name_of(element)))
    return shorten(algorithm)


def digest_of(method: Element) -> Digest:
    uri = algorithm_of(method)
    try:
        return find_digest(uri.removeprefix("urn:oid:"))
    except UnsupportedError as error:
        raise NotCheckableError(str(error), Reason.UNSUPPORTED_ALGORITHM) from error
