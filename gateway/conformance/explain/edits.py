"""Mistakes that can be made on the canonical octets, whose form is regular enough for patterns."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import methodcaller

from gateway.conformance.explain.model import Cause
from gateway.locale import say
from gateway.reasons.conformance import Mistake

# An attribute's value may hold ">", but nothing except a tag holds "<".
_TAG = re.compile(rb'(<(?:[^"<>]++|"[^"<]*+")*+>)')
_DECLARATION = re.compile(rb' xmlns:(n\d+)="([^"]*)"')
_VALUE = re.compile(rb'="[^"]*"')
_PREFIX = re.compile(rb"[< ](n\d+):")
_EMPTY = re.compile(rb'(<[^/](?:[^"<>]++|"[^"<]*+")*+)></[^<>]*+>')
_BLANK = b" \t\n"


@dataclass(frozen=True, slots=True)
class Edit:
    """A `final` edit leaves something that no other edit can read."""

    cause: Cause
    apply: Callable[[bytes], bytes]
    needs_normalised: bool = False
    final: bool = False


def _each_text(change: Callable[[bytes], bytes], octets: bytes) -> bytes:
    pieces = _TAG.split(octets)
    pieces[::2] = [text and change(text) for text in pieces[::2]]
    return b"".join(pieces)


def _unwrapped(joint: bytes | None, text: bytes) -> bytes:
    """Without the line breaks at its ends. Those inside become `joint`, or stay if that is None."""
    if b"\n" not in text:
        return text
    body = text.strip(_BLANK)
    if not body:
        return b""
    lead, trail = text[: len(text) - len(text.lstrip(_BLANK))], text[len(text.rstrip(_BLANK)) :]
    if joint is not None:
        body = joint.join(line.strip(_BLANK) for line in body.split(b"\n"))
    return (b"" if b"\n" in lead else lead) + body + (b"" if b"\n" in trail else trail)


def _unless_blank(text: bytes) -> bytes:
    return text if text.replace(b"&#xD;", b"").strip(_BLANK) else b""


def _repeat_declarations(octets: bytes) -> bytes:
    pieces = _TAG.split(octets)
    scopes: list[dict[bytes, bytes]] = [{}]
    for at in range(1, len(pieces), 2):
        tag = pieces[at]
        if tag.startswith(b"</"):
            scopes.pop()
            continue
        scopes.append(scope := scopes[-1] | dict(_DECLARATION.findall(tag)))
        name, space, attributes = _DECLARATION.sub(b"", tag)[:-1].partition(b" ")
        used = sorted(set(_PREFIX.findall(_VALUE.sub(b"", tag))))
        declarations = b"".join(b' xmlns:%s="%s"' % (prefix, scope[prefix]) for prefix in used)
        pieces[at] = b"".join((name, declarations, space, attributes, b">"))
    return b"".join(pieces)


def _recoded(encoding: str, errors: str, octets: bytes) -> bytes:
    return octets.decode().encode(encoding, errors)


def _between(before: bytes, after: bytes, octets: bytes) -> bytes:
    return before + octets + after


_REINDENTED = Cause(
    Mistake.REINDENTED,
    say(
        "the file was re-indented after signing, which put line breaks into the text of a field; send "
        "the file as it was signed"
    ),
)
_REPEATED = Cause(
    Mistake.DECLARATIONS_REPEATED,
    say(
        "namespace declarations were repeated on every element; Canonical XML (12.2) drops one that is "
        "already in scope"
    ),
)
_STRIPPED = Cause(
    Mistake.BLANK_LEAVES_STRIPPED,
    say(
        "blank text was stripped from elements without children; 12.3.2.4 removes it only beside child "
        "elements"
    ),
)
_TRIMMED = Cause(
    Mistake.TEXT_TRIMMED, say("white space was trimmed from the ends of text; the rules keep it")
)
_EMPTY_TAGS = Cause(Mistake.EMPTY_TAGS, say("empty elements were written as <a/>; Canonical XML has <a></a>"))
_CRLF = Cause(Mistake.CRLF, say("lines ended in CR LF when they were digested; a parser turns that into LF"))
_LOST_CR = Cause(
    Mistake.CRLF,
    say("text held CR LF when it was digested, and the CR was lost as it was not saved as &#13;"),
)
_ADDED_CR = Cause(Mistake.CRLF, say("line ends in text were LF when they were digested, and are now CR LF"))
_CP1251 = Cause(Mistake.WINDOWS_1251, say("windows-1251 octets were digested; Canonical XML is always UTF-8"))
_UTF_16 = Cause(Mistake.UTF_16, say("UTF-16 octets were digested; Canonical XML is always UTF-8"))
_EXTRAS = (
    (say("a byte-order mark"), b"\xef\xbb\xbf", b""),
    (say("an XML declaration"), b'<?xml version="1.0" encoding="UTF-8"?>', b""),
    (say("an XML declaration"), b'<?xml version="1.0" encoding="UTF-8"?>\n', b""),
    (say("an XML declaration"), b'<?xml version="1.0" encoding="utf-8"?>', b""),
    (say("a final line feed"), b"", b"\n"),
    (say("a final CR LF"), b"", b"\r\n"),
    (say("a final NUL"), b"", b"\0"),
)

EDITS = (
    Edit(_REPEATED, _repeat_declarations, needs_normalised=True),
    *(Edit(_REINDENTED, partial(_each_text, partial(_unwrapped, joint))) for joint in (None, b" ", b"")),
    Edit(_STRIPPED, partial(_each_text, _unless_blank), needs_normalised=True),
    Edit(_TRIMMED, partial(_each_text, lambda text: text.strip(_BLANK))),
    *(Edit(_EMPTY_TAGS, partial(_EMPTY.sub, end)) for end in (rb"\1/>", rb"\1 />")),
    Edit(_CRLF, methodcaller("replace", b"\n", b"\r\n")),
    Edit(_LOST_CR, methodcaller("replace", b"\n", b"&#xD;\n")),
    Edit(_ADDED_CR, methodcaller("replace", b"&#xD;\n", b"\n")),
    *(
        Edit(_CP1251, partial(_recoded, "cp1251", way), final=True)
        for way in ("replace", "xmlcharrefreplace")
    ),
    Edit(_UTF_16, partial(_recoded, "utf-16-le", "strict"), final=True),
    *(
        Edit(
            Cause(Mistake.EXTRA_OCTETS, say("{what} was digested too", what=what)),
            partial(_between, *ends),
            final=True,
        )
        for what, *ends in _EXTRAS
    ),
)
"""In the order in which they can follow one another."""
