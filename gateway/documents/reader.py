"""The one XML reader: any declared encoding, no DTD, no entities, no network, bounded size and depth."""

import re
import sys
import threading
from functools import cache
from urllib.parse import unquote

from lxml import etree

from gateway import limits
from gateway.documents.encoding import explain_bad_utf8, to_utf8, wide_or_marked
from gateway.documents.files import size_text
from gateway.documents.syntax_errors import explain_syntax
from gateway.errors import InputError, LimitError
from gateway.locale import say

Element = etree._Element

_LATE_DECLARATION = re.compile(rb"(\s+)(<\?xml\s[^>]*\?>)")
_MARKS = re.compile(rb"(?:\xef\xbb\xbf)++")
_DOCTYPE = re.compile(rb"(?>\s+|<\?.*?\?>|<!--.*?-->)*+<!DOCTYPE", re.DOTALL)
_STARTS_AS_XML = re.compile(rb"(?:\xef\xbb\xbf)?\s*<")
_NAMESPACE = re.compile(rb"""(\sxmlns(?::[^\s=<>]++)?\s*+=\s*+)("[^"<]*+"|'[^'<]*+')""")
_PAST_ASCII = re.compile(rb"[\x80-\xff]+|&#x0*([0-9a-fA-F]{1,6});|&#0*([0-9]{1,7});")
_PARSER_NAMES = (("small", "small_lenient"), ("huge", "huge_lenient"))
_NO_DTD = say("the document has a DOCTYPE, and DTDs are not accepted; remove it")
_SMALL = 9_000_000  # below this size, no field can reach libxml2's bound of 10 MB
_SHORTEST_MARKUP, _COUNTED_AT_ONCE = len(b"<a>"), 256 * limits.KIB
_parsers = threading.local()
_names_kept = etree.memory_debugger.dict_size  # type: ignore[attr-defined]


def read_xml(data: bytes) -> Element:
    """Parse a document and return its root. Raises InputError with the line and the cause."""
    return read_source(data)[0]


def read_source(data: bytes) -> tuple[Element, bytes]:
    """As `read_xml`, with the UTF-8 text that was parsed. Its declaration may still name the old encoding."""
    if len(data) > limits.DOCUMENT_BYTES:
        raise LimitError(
            say("the document is larger than the limit of {limit}", limit=size_text(limits.DOCUMENT_BYTES))
        )
    data = to_utf8(data)
    if marks := _MARKS.match(data):  # each careless conversion adds one
        data = data[marks.end() :]
    if late := _LATE_DECLARATION.match(data):
        data = late[2] + late[1] + data[late.end() :]  # swapped, so that line numbers still hold
    if _DOCTYPE.match(data):
        raise InputError(_NO_DTD)
    if _has_too_much_markup(data):
        raise LimitError(
            say(
                "the document has more tags and attributes than the limit of {limit}",
                limit=limits.DOCUMENT_MARKUP,
            )
        )
    try:
        root = _parse_within_depth(data)
    except etree.XMLSyntaxError as error:
        raise _explain(data, error) from error
    if root.getroottree().docinfo.doctype:  # in case libxml2 reads a prolog more kindly than the pattern
        raise InputError(_NO_DTD)
    return root, data


def standalone(element: Element) -> Element:
    """A copy that is a document of its own, with every declaration in scope.

    The limits on input are not applied again: as written out, a document may be several times longer.
    """
    return _parse(etree.tostring(element, encoding="utf-8", with_tail=False), huge=True)


def looks_like_xml(data: bytes) -> bool:
    """Whether the first character is `<`. It says nothing of well-formedness."""
    encoding = wide_or_marked(data)
    if encoding in (None, "utf-8-sig"):
        return bool(_STARTS_AS_XML.match(data))
    return data[:4096].decode(encoding, "ignore").lstrip().startswith("<")


def deeper_than(root: Element, depth: int) -> bool:
    """Whether any element lies below level `depth`, the root being level 1."""
    return bool(_depth_probe(depth)(root))


@cache
def _depth_probe(depth: int) -> etree.XPath:
    return etree.XPath(f"boolean({'/'.join('*' * depth)})", regexp=False)


def too_deep() -> LimitError:
    return LimitError(
        say("the document nests elements deeper than the limit of {limit}", limit=limits.DOCUMENT_DEPTH)
    )


def _has_too_much_markup(data: bytes) -> bool:
    """Counts only until the rest is too short to pass the limit, however it were filled."""
    spare, start = limits.DOCUMENT_MARKUP, 0
    while spare >= 0 and len(data) - start > spare * _SHORTEST_MARKUP:
        end = start + _COUNTED_AT_ONCE
        spare -= data.count(b"<", start, end) + data.count(b"=", start, end)
        start = end
    return spare < 0


def _parse_within_depth(data: bytes) -> Element:
    """libxml2's guards bound the depth for nothing. They come off only for a field that may be too long."""
    try:
        return _parse(data, huge=False)
    except etree.XMLSyntaxError:
        if len(data) < _SMALL:
            raise
    root = _parse(data, huge=True)
    if deeper_than(root, limits.DOCUMENT_DEPTH):
        raise too_deep()
    return root


def _parse(data: bytes, huge: bool) -> Element:
    """lxml keeps every name that a thread has ever read, so a stream of invented names would fill memory.

    Once enough documents have brought new names, the thread has its parsing done by one that then ends.
    """
    interned: int = getattr(_parsers, "interned", 0)
    if interned > limits.INTERNED_BYTES:
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(1) as passing:
            return passing.submit(_parse, data, huge).result()
    names = _names_kept()
    try:
        return etree.fromstring(data, _parser(huge))
    except etree.XMLSyntaxError as error:
        if error.code != etree.ErrorTypes.WAR_NS_URI:
            raise
        return _parse_with_iris(data, huge)
    finally:
        if _names_kept() != names:
            _parsers.interned = interned + len(data)


def _parse_with_iris(data: bytes, huge: bool) -> Element:
    """libxml2 wants a namespace name in ASCII, and lxml lets that pass only if told to let everything pass.

    So a twin with those names in ASCII must parse strictly first. The log alone would not do: it ends at 100.
    """
    etree.fromstring(_NAMESPACE.sub(_in_ascii, data), _parser(huge))
    lenient = _parser(huge, recover=True)
    root = etree.fromstring(data, lenient)
    for fault in lenient.error_log.filter_from_fatals():  # a character that the twin had escaped
        raise etree.XMLSyntaxError(
            f"{fault.message}, line {fault.line}", fault.type, fault.line, fault.column
        )
    return root


def _in_ascii(declaration: re.Match[bytes]) -> bytes:
    def escaped(found: re.Match[bytes]) -> bytes:
        code = int(found[1], 16) if found[1] else int(found[2] or 0)
        if 0 < code < 0x80 or code > sys.maxunicode:
            return found[0]
        octets = chr(code).encode(errors="surrogatepass") if code else found[0]
        return b"%" + octets.hex("%").encode()

    return declaration[1] + _PAST_ASCII.sub(escaped, declaration[2])


def _parser(huge: bool, recover: bool = False) -> "etree.XMLParser[Element]":
    # A parser is costly to make and serves one thread at a time.
    name = _PARSER_NAMES[huge][recover]
    parser: etree.XMLParser[Element] | None = getattr(_parsers, name, None)
    if parser is None:
        parser = etree.XMLParser(
            encoding="utf-8",
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
            collect_ids=False,
            huge_tree=huge,
            recover=recover,
        )
        setattr(_parsers, name, parser)
    return parser


def _ill_formed(cause: str) -> str:
    return say("the XML is not well-formed: {cause}", cause=cause)


def _explain(data: bytes, error: etree.XMLSyntaxError) -> InputError:
    if error.code == etree.ErrorTypes.ERR_NO_MEMORY:
        raise MemoryError from error  # not the document's fault, so it must not be rejected
    if "Excessive depth" in error.msg:
        return too_deep()
    if error.code == etree.ErrorTypes.WAR_NS_URI:  # it quotes the twin, and counts the twin's columns
        return InputError(_ill_formed(unquote(error.msg).partition(", column")[0]))
    if not data.strip():
        return InputError(say("the document is empty"))
    if data.startswith(b"PK\x03\x04"):
        return InputError(say("this is a ZIP archive, not XML"))
    if not _STARTS_AS_XML.match(data):
        return InputError(say("this is not XML: it does not begin with '<'"))
    return InputError(explain_bad_utf8(data) or _ill_formed(explain_syntax(error)))
