"""The one decoder for text files that people save: JSON, TOML, password files."""

import json
import re
from decimal import Decimal, InvalidOperation
from typing import Any, NoReturn

from gateway import limits
from gateway.documents.encoding import wide_or_marked
from gateway.documents.files import size_text
from gateway.errors import InputError, LimitError
from gateway.locale import say

# Text holds no NUL, so zeros beside the first character betray a wide encoding that has no mark.
_UNMARKED = (
    (re.compile(rb"[^\0][\0\4]\0\0"), "utf-32-le"),
    (re.compile(rb"\0\0[\0\4][^\0]"), "utf-32-be"),
    (re.compile(rb"[^\0][\0\4]"), "utf-16-le"),
    (re.compile(rb"[\0\4][^\0]"), "utf-16-be"),
)
_THE_JSON = say("the JSON")
_JSON_FAULTS: dict[str, str] = {
    each: each
    for each in (
        say("Expecting value"),
        say("Expecting ',' delimiter"),
        say("Expecting ':' delimiter"),
        say("Expecting property name enclosed in double quotes"),
        say("Extra data"),
        say("Illegal trailing comma before end of array"),
        say("Illegal trailing comma before end of object"),
        say("Invalid control character at"),
        say("Invalid \\escape"),
        say("Unterminated string starting at"),
    )
}
_CP1251_WORD = re.compile(rb"[\xc0-\xff\xa8\xb8\xb9\xab]")


class Scientific(Decimal):
    """A JSON number that was written with an exponent, as spreadsheets write a long code."""


def decode_text(data: bytes, what: str) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a mark. Line ends stay as they are.

    `what` names the file in errors, which never quote its content: it may be a password. A single-byte code
    page is refused, since nothing in the bytes tells windows-1251 from KOI8-R or cp866 for certain.
    """
    encoding = _encoding(data)
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise InputError(
                say("{what} is not valid {encoding}; save it as UTF-8", what=what, encoding=encoding.upper())
            ) from None
        line = error.object.count(b"\n", 0, error.start) + 1
        cyrillic = _CP1251_WORD.match(error.object, error.start)
        raise InputError(
            say(
                "{what} is not UTF-8: line {line} seems to be in windows-1251; save it as UTF-8",
                what=what,
                line=line,
            )
            if cyrillic
            else say(
                "{what} is not UTF-8: line {line} is in another encoding; save it as UTF-8",
                what=what,
                line=line,
            )
        ) from None


def first_character(data: bytes) -> str:
    """The first character that is not white space, which is enough to tell one format from another."""
    if data.startswith(b"<?xml"):
        return "<"
    return data[: 64 * limits.KIB].decode(_encoding(data), "replace").lstrip("\ufeff \t\r\n")[:1]


def read_json(data: bytes, what: str = _THE_JSON) -> Any:
    """Parse JSON. Whole numbers become int and all others Decimal, so no digit is lost."""
    if len(data) > limits.DOCUMENT_BYTES:
        raise LimitError(
            say(
                "{what} is larger than the limit of {limit}",
                what=what,
                limit=size_text(limits.DOCUMENT_BYTES),
            )
        )
    text = decode_text(data, what)
    if not text.strip():
        raise InputError(say("{what} is empty", what=what))
    try:
        value = json.loads(
            text, parse_float=_fraction, parse_constant=_no_constant, object_pairs_hook=_unique
        )
    except json.JSONDecodeError as error:
        raise InputError(
            say("{what} is not well-formed: {error}", what=what, error=_explain(error))
        ) from error
    except RecursionError:
        raise _too_deep(what) from None
    except (ValueError, InvalidOperation) as error:
        raise InputError(say("{what} holds a number that is too long", what=what)) from error
    if _deeper_than(value, limits.DOCUMENT_DEPTH):
        raise _too_deep(what)
    return value


def _encoding(data: bytes) -> str:
    return wide_or_marked(data) or next((name for rule, name in _UNMARKED if rule.match(data)), "utf-8")


def _explain(error: json.JSONDecodeError) -> str:
    cause = _JSON_FAULTS.get(error.msg, error.msg)
    place = say("line {line}, column {column}: {cause}", line=error.lineno, column=error.colno, cause=cause)
    if re.search(r"[:\[,]\s*0\d$", error.doc[max(error.pos - 40, 0) : error.pos + 1]):
        return say("{place}; a code with a leading zero needs quotation marks", place=place)
    return place


def _fraction(text: str) -> Decimal:
    return Scientific(text) if "e" in text or "E" in text else Decimal(text)


def _no_constant(name: str) -> NoReturn:
    raise InputError(say("{name} is not a JSON number", name=name))


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise InputError(say("the key {key} occurs twice in one JSON object", key=repr(key[:80])))
        members[key] = value
    return members


def _deeper_than(value: Any, depth: int) -> bool:
    level = [value]
    for _ in range(depth + 1):
        nests = [each for each in level if isinstance(each, dict | list)]
        if not nests:
            return False
        level = [item for each in nests for item in (each.values() if isinstance(each, dict) else each)]
    return True


def _too_deep(what: str) -> LimitError:
    return LimitError(
        say("{what} nests deeper than the limit of {limit}", what=what, limit=limits.DOCUMENT_DEPTH)
    )


def shorten(value: str, length: int = 200) -> str:
    return value if len(value) <= length else f"{value[:length]}…"
