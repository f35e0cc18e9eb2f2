"""Telling whether some content is itself a signed file, without reading into memory what is not."""

import base64
import re

from gateway import limits
from gateway.crypto import der
from gateway.documents.encoding import wide_or_marked
from gateway.documents.pdf import looks_like_pdf
from gateway.documents.reader import looks_like_xml
from gateway.errors import InputError
from gateway.pki.objects.armor import decode_base64
from gateway.signatures.cms import oids
from gateway.signatures.content import Content

_SIGNED_DATA = re.compile(rb"\x30.{1,9}" + re.escape(der.oid(oids.SIGNED_DATA)), re.DOTALL)
# At the start of a line, so that one which is quoted in a JSON string is no file's own.
_PEM_HEADER = re.compile(rb"(?m)^[ \t]*+-{3,8} {0,8}BEGIN[^\r\n]{0,70}?-{3,5}(?:\s*[\w-]{1,40}: .*)*+-*")
_BASE64 = re.compile(rb"(?:[\w+/-]{4})*")
_BINARY = re.compile(rb"[\x00-\x08]")
_XML_MARK = rb"(?:SignedInfo|Compressed)\s*>"  # a Compressed body hides its signatures
_PDF_MARK = b"/" + b"".join(b"(?:%c|#(?i:%x))" % (each, each) for each in b"ByteRange")  # a name has escapes
_ARMORS, _PEEKED, _OVERLAP = 2, 64 * limits.KIB, 256


def signed_file(content: Content) -> bytes | None:
    """The CMS, or the XML or PDF that may have a signature. Raises InputError if that cannot be read."""
    head = content.source if isinstance(content.source, bytes) else content.head
    if mark := _mark_for(head):
        return content.again().read() if _has_mark(content.again(), mark) else None
    heads = [head]
    for armors in range(_ARMORS + 1):
        if any(map(_SIGNED_DATA.match, heads)):
            return content.again().read()
        if armors == 1 and (mark := _mark_for(heads[0])):
            return _in_base64(content, mark)
        heads = [inner for each in heads for inner in _unarmored(each[:_PEEKED])]
    return None


def _mark_for(head: bytes) -> re.Pattern[bytes] | None:
    """What a file that begins so has in it, if it is signed."""
    marks = [_XML_MARK] * looks_like_xml(head) + [_PDF_MARK] * looks_like_pdf(head)
    return re.compile(b"|".join(marks)) if marks else None


def _unarmored(head: bytes) -> list[bytes]:
    """What the beginning of a base64 text stands for, and that of each PEM block in it."""
    if encoding := wide_or_marked(head) or ("utf-16-le" if head[1:8:2] == bytes(4) else None):
        head = head.decode(encoding, "ignore").encode()
    if _BINARY.search(head, 0, _OVERLAP):  # such as an archive with a signature among its files
        return [b""]
    found = (_BASE64.match(b"".join(each.split())) for each in _PEM_HEADER.split(head))
    return [base64.urlsafe_b64decode(each[0]) for each in found if each]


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
