"""Bringing XML, however it was saved, to UTF-8."""

import codecs
import re

from gateway.errors import InputError
from gateway.locale import say

# UTF-32 comes first: its little-endian marks begin with those of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UNMARKED = (
    (re.compile(rb"[<\s]\0\0\0"), "utf-32-le"),
    (re.compile(rb"\0\0\0[<\s]"), "utf-32-be"),
    (re.compile(rb"[<\s]\0"), "utf-16-le"),
    (re.compile(rb"\0[<\s]"), "utf-16-be"),
)
_DECLARED = re.compile(rb"""\s*<\?xml\s[^>]*?encoding\s*+=\s*+["']([\w.:-]{1,40})""")
_NOT_CHARACTER_SETS = {"utf-7", "idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"}
_UTF8_CYRILLIC = re.compile(rb"(?:[\xd0\xd1][\x80-\xbf]){2}")


def wide_or_marked(data: bytes) -> str | None:
    """The encoding that the first bytes prove, if they prove one."""
    if data.startswith(b"<") and not data.startswith(b"<\0"):
        return None
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    return next((encoding for pattern, encoding in _UNMARKED if pattern.match(data)), None)


def to_utf8(data: bytes) -> bytes:
    """Transcode XML. A byte-order mark outranks the declaration, which editors leave stale."""
    encoding = wide_or_marked(data)
    if encoding == "utf-8-sig":
        return data[len(codecs.BOM_UTF8) :]
    encoding = encoding or _declared(data)
    if encoding == "utf-8":
        return data
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        raise InputError(
            say("the document is not valid {encoding}: {error}", encoding=encoding, error=error)
        ) from error
    except LookupError as error:
        raise InputError(
            say("the declared encoding {encoding} is not a character set", encoding=encoding)
        ) from error


def explain_bad_utf8(data: bytes) -> str | None:
    """Why these bytes are not UTF-8, or None if they are."""
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        sample = data[error.start : error.start + 24].split(b"<")[0].decode("cp1251", "replace")
        mixed = _UTF8_CYRILLIC.search(data)  # a stray byte, in a file that is otherwise UTF-8
        if re.match("[А-яЁё№«]", sample) and not mixed and error.reason != "unexpected end of data":
            return say(
                "line {line} holds windows-1251 bytes ({sample}) where UTF-8 is declared or "
                'implied; save the file as UTF-8, or declare encoding="windows-1251"',
                line=line,
                sample=repr(sample.strip()),
            )
        return say(
            "line {line} is not valid UTF-8; save the file as UTF-8, or declare its real encoding", line=line
        )
    return None


def _declared(data: bytes) -> str:
    match = _DECLARED.match(data)
    if not match:
        return "utf-8"
    label = match[1].decode()
    try:
        name = codecs.lookup(label).name
    except LookupError:
        raise InputError(say("the declared encoding {label} is unknown", label=label)) from None
    if name in _NOT_CHARACTER_SETS:
        raise InputError(
            say("the declared encoding {label} is not accepted; save the file as UTF-8", label=label)
        )
    # The declaration was just read in single bytes, so a wide encoding is a stale label.
    if name.startswith(("utf-8", "utf-16", "utf-32")):
        return "utf-8"
    if _UTF8_CYRILLIC.search(data) and explain_bad_utf8(data) is None:
        raise InputError(
            say(
                'the document declares {label} but its bytes are UTF-8; declare encoding="UTF-8", or '
                "save it as {label}",
                label=label,
            )
        )
    return name
