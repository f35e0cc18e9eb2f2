"""Telling whether some content is itself a signed file, without reading into memory what is not."""

import base64
import re

from gateway.crypto import der
from gateway.documents.encoding import wide_or_marked
from gateway.documents.reader import looks_like_xml
from gateway.errors import InputError
from gateway.pki.objects.armor import decode_base64
from gateway.signatures.cms import oids
from gateway.signatures.content import Content

_SIGNED_DATA = re.compile(rb"\x30.{1,9}" + re.escape(der.oid(oids.SIGNED_DATA)), re.DOTALL)
_PEM_HEADER = re.compile(rb"\A\s*-+ *BEGIN[^-\n]{0,80}-+", re.IGNORECASE)
_BASE64 = re.compile(rb"(?:[\w+/-]{4})*")
_XML_MARK = re.compile(rb"(?:SignedInfo|Compressed)\s*>")  # a Compressed body hides its signatures
_ARMORS, _PEEKED, _OVERLAP = 2, 4096, 256


def signed_file(content: Content) -> bytes | None:
    """The CMS, or the XML that may have a signature. Raises InputError if it is one and cannot be read."""
    head = content.source if isinstance(content.source, bytes) else content.head
    if looks_like_xml(head):
        return content.again().read() if _has_xml_mark(content.again()) else None
    for armors in range(_ARMORS + 1):
        if _SIGNED_DATA.match(head):
            return content.again().read()
        if armors == 1 and looks_like_xml(head):
            return _xml_in_base64(content)
        head = _unarmored(head[:_PEEKED])
    return None


def _unarmored(head: bytes) -> bytes:
    """What the beginning of a PEM or base64 text stands for."""
    if encoding := wide_or_marked(head):
        head = head.decode(encoding, "ignore").encode()
    found = _BASE64.match(b"".join(_PEM_HEADER.sub(b"", head).split()))
    return base64.urlsafe_b64decode(found[0]) if found else b""


def _xml_in_base64(content: Content) -> bytes | None:
    try:
        decoded = decode_base64(content.again().read())
    except InputError:  # any text that begins with "PA" to "PP" gets this far
        return None
    return decoded if _has_xml_mark(Content(decoded)) else None


def _has_xml_mark(content: Content) -> bool:
    tail = b""
    for chunk in content.chunks():
        text = tail + chunk.replace(b"\0", b"")  # which leaves the names of UTF-16 and UTF-32 in ASCII
        if _XML_MARK.search(text):
            return True
        tail = text[-_OVERLAP:]
    return False
