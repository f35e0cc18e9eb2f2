"""DER, PEM and bare base64, told apart by content."""

import base64
import binascii
import re

from gateway.documents.encoding import wide_or_marked
from gateway.errors import InputError

_BOUNDARY = re.compile(rb"-----(BEGIN|END) ([A-Z0-9 #]{1,40})-----")
# The tag of a SEQUENCE is also the digit 0, but DER goes on with a long length or, soon, a control character.
_BINARY = re.compile(rb"\x30([\x80-\x88]|.{0,6}[\x00-\x08])", re.DOTALL)
_BASE64 = re.compile(rb"[A-Za-z0-9+/=\s]+")


def unarmor(data: bytes) -> list[tuple[str | None, bytes]]:
    """Every block of a file, with its PEM label if it has one. Raises InputError if there is none."""
    if _BINARY.match(data):
        return [(None, data)]
    if encoding := wide_or_marked(data):
        data = data.decode(encoding, "replace").encode()
    blocks: list[tuple[str | None, bytes]] = []
    begin = None
    for boundary in _BOUNDARY.finditer(data):
        if boundary[1] == b"BEGIN" and not begin:
            begin = boundary
        elif begin and boundary[1] == b"END":
            blocks.append((begin[2].decode(), _decode_lax(data[begin.end() : boundary.start()])))
            begin = None
        else:
            raise InputError("the PEM text has a BEGIN or END line without its partner")
    if begin:
        raise InputError(f"the PEM block {begin[2].decode()} is cut short")
    if blocks:
        return blocks
    if _BASE64.fullmatch(data) and (decoded := _decode_lax(data))[:1] == b"\x30":
        return [(None, decoded)]
    raise InputError("the content is neither DER, PEM nor base64" if data.strip() else "the file is empty")


def armor(label: str, der: bytes) -> bytes:
    text = base64.b64encode(der).decode()
    lines = [text[at : at + 64] for at in range(0, len(text), 64)]
    return "\n".join([f"-----BEGIN {label}-----", *lines, f"-----END {label}-----", ""]).encode()


def decode_base64(text: bytes | str) -> bytes:
    """Strict, except that white space may stand anywhere."""
    octets = text.encode() if isinstance(text, str) else text
    try:
        return binascii.a2b_base64(octets.translate(None, b" \t\r\n"), strict_mode=True)
    except binascii.Error as error:
        raise InputError(f"the base64 text is malformed: {error}") from error


def _decode_lax(text: bytes) -> bytes:
    """RFC 7468, section 3 counts VT and FF as white space too, which XML does not."""
    return decode_base64(text.translate(None, b"\v\f"))
