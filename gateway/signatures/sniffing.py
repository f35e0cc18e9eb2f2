"""Telling whether some content is itself a signed file, without reading into memory what is not."""

import base64
import re

from gateway.crypto import der
from gateway.documents.encoding import wide_or_marked
from gateway.documents.pdf import looks_like_pdf
from gateway.documents.reader import looks_like_xml
from gateway.errors import InputError
from gateway.pki.objects.armor import decode_base64
from gateway.signatures.cms import oids
from gateway.signatures.content import Content

_SIGNED_DATA = re.compile(rb"\x30.{1,9}" + re.escape(der.oid(oids.SIGNED_DATA)), re.DOTALL)
_PEM_HEADER = re.compile(rb"\A\s*-+ *BEGIN[^-\n]{0,80}-+", re.IGNORECASE)
_BASE64 = re.compile(rb"(?:[\w+/-]{4})*")
_XML_MARK = re.compile(rb"(?:SignedInfo|Compressed)\s*>")  # a Compressed body hides its signatures
_PDF_MARK = re.compile(rb"/ByteRange")
_ARMORS, _PEEKED, _OVERLAP = 2, 4096, 256


def signed_file(content: Content) -> bytes | None:
    """The CMS, or the XML or PDF that may have a signature. Raises InputError if that cannot be read."""
    head = content.source if isinstance(content.source, bytes) else content.head
    if mark := _mark_for(head):
        return content.again().read() if _has_mark(content.again(), mark) else None
    for armors in range(_ARMORS + 1):
        if _SIGNED_DATA.match(head):
            return content.again().read()
        if armors == 1 and (mark := _mark_for(head)):
            return _in_base64(content, mark)
        head = _unarmored(head[:_PEEKED])
    return None


def _mark_for(head: bytes) -> re.Pattern[bytes] | None:
    """What a file that begins so has in it, if it is signed."""
    return _XML_MARK if looks_like_xml(head) else _PDF_MARK if looks_like_pdf(head) else None


def _unarmored(head: bytes) -> bytes:
    """What the beginning of a PEM or base64 text stands for."""
    if encoding := wide_or_marked(head):
        head = head.decode(encoding, "ignore").encode()
    found = _BASE64.match(b"".join(_PEM_HEADER.sub(b"", head).split()))
    return base64.urlsafe_b64decode(found[0]) if found else b""


def _in_base64(content: Content, mark: re.Pattern[bytes]) -> bytes | None:
    try:
        decoded = decode_base64(content.again().read())
    except InputError:  # any text that begins with "PA" to "PP" gets this far
        return None
    return decoded if _has_mark(Content(decoded), mark) else None


def _has_mark(content: Content, mark: re.Pattern[bytes]) -> bool:
    tail = b""
    for chunk in content.chunks():
        text = tail + chunk.replace(b"\0", b"")  # which leaves the names of UTF-16 and UTF-32 in ASCII
        if mark.search(text):
            return True
        tail = text[-_OVERLAP:]
    return False
