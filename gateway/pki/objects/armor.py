"""DER, PEM and bare base64, told apart by content."""

import base64
import binascii
import re
import string

from gateway.crypto import ber
from gateway.documents.encoding import wide_or_marked
from gateway.errors import InputError
from gateway.locale import say

# Three to eight dashes, written so that the search can skip ahead to a literal.
_BOUNDARY = re.compile(rb"----{0,5} {0,8}(BEGIN|END) {0,8}((?:[\w #./]|-(?=\w)){0,60}) ?-{3,5}")
_FIELD = re.compile(rb"^[\w-]{1,40}: .*", re.MULTILINE)  # such as Comment (RFC 1421, 4.6)
# The tag of a SEQUENCE is also the digit 0, but DER goes on with a long length or, soon, a control character.
_BINARY = re.compile(rb"\x30([\x80-\x88]|.{0,6}[\x00-\x08])", re.DOTALL)
_BASE64 = (string.ascii_letters + string.digits + string.whitespace + "+/_=-").encode()
_URL_SAFE = bytes.maketrans(b"-_", b"+/")
_STARTS_AS_SIGNED_DATA = re.compile(rb"\x30.{1,5}\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02", re.DOTALL)

Block = tuple[str | None, bytes]


def unarmor(data: bytes) -> list[Block]:
    """Every block of a file, with its PEM label if it has one. Raises InputError if there is none."""
    # Web integrations encode what was text already.
    blocks = _blocks(data)
    if len(blocks) == 1 and blocks[0][1][:1] != b"\x30":
        label, inner = blocks[0]
        blocks = [each for each in _blocks(inner) if each[1][:1] == b"\x30"] or (blocks if label else [])
    if not blocks:
        raise InputError(
            say("the content is neither DER, PEM nor base64") if data.strip() else say("the file is empty")
        )
    return blocks


def unarmor_cms(data: bytes) -> bytes:
    """The one signature of a file. It is known by its content, as every tool has a label of its own."""
    blocks = [block for _, block in unarmor(data)]
    if len(blocks) > 1:
        blocks = list(filter(_STARTS_AS_SIGNED_DATA.match, blocks))
    if len(blocks) != 1:
        raise InputError(say("it has {count} PEM blocks with a signature, not one", count=len(blocks)))
    return unpadded(blocks[0])


def unpadded(block: bytes) -> bytes:
    """Mail and editors add a line end to binary files too, and some tools pad them with zeros."""
    end = ber.Node(block, 0, len(block), 0).end
    return block if block[end:].strip(b"\0\r\n") else block[:end]


def armor(label: str, der: bytes) -> bytes:
    text = encode_base64(der)
    lines = [text[at : at + 64] for at in range(0, len(text), 64)]
    return "\n".join([f"-----BEGIN {label}-----", *lines, f"-----END {label}-----", ""]).encode()


def decode_base64(text: bytes | str) -> bytes:
    """Strict, except that white space may stand anywhere."""
    octets = text.encode() if isinstance(text, str) else text
    return _decode(octets.translate(None, b" \t\r\n"))


def _decode(letters: bytes) -> bytes:
    try:
        return binascii.a2b_base64(letters, strict_mode=True)
    except binascii.Error as error:
        stray = re.search(rb"[^A-Za-z0-9+/=\s]", letters)
        cause = (
            say("it holds a character that base64 does not have")
            if stray
            else say("its length or its padding with = is wrong")
        )
        raise InputError(say("the base64 text is malformed: {error}", error=cause)) from error


def _blocks(data: bytes) -> list[Block]:
    if _BINARY.match(data):
        return [(None, data)]
    if encoding := wide_or_marked(data) or ("utf-16-le" if data[1:8:2] == bytes(4) else None):
        data = data.decode(encoding, "replace").encode()
    if blocks := _pem_blocks(data):
        return blocks
    text = data.rstrip(b"\0 \t\r\n")
    return [(None, _decode_lax(text))] if text and not text.translate(None, _BASE64) else []


def _pem_blocks(data: bytes) -> list[Block]:
    blocks: list[Block] = []
    label, at = None, 0
    for boundary in _BOUNDARY.finditer(data):
        text, at = data[at : boundary.start()], boundary.end()
        if boundary[1] == b"BEGIN" and label is None:
            label = " ".join(boundary[2].decode().upper().split())
        elif boundary[1] == b"END" and label is not None:
            body = _FIELD.sub(b"", text) if b":" in text else text
            blocks.append((label, _decode_lax(body.lstrip(b"-"))))
            label = None
        elif label is not None or not blocks or b"BEGIN" in text or text.lstrip().startswith(b"MII"):
            # Otherwise it ends a longer file that this one was written over.
            raise InputError(say("the PEM text has a BEGIN or END line without its partner"))
    if label is not None:
        raise InputError(say("the PEM block {label} is cut short", label=label))
    return blocks


def _decode_lax(text: bytes) -> bytes:
    """Either alphabet of RFC 4648, padded or not. RFC 7468, section 3 counts VT and FF as white space."""
    letters = text.translate(_URL_SAFE, b" \t\r\n\v\f").rstrip(b"\0")
    return _decode(letters + b"=" * (-len(letters) % 4))


def encode_base64(octets: bytes) -> str:
    return base64.b64encode(octets).decode()
