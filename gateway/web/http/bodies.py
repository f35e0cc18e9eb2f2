"""The one reader of request bodies: bounded in size and time, and trusting the bytes over their label."""

import asyncio
import codecs
import re
import time
import zlib
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from email.errors import HeaderParseError
from email.header import decode_header, make_header
from urllib.parse import unquote_to_bytes

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.requests import Request

from gateway import limits
from gateway.documents.encoding import explain_bad_utf8, to_utf8
from gateway.documents.files import size_text
from gateway.errors import InputError, LimitError
from gateway.locale import joined, say
from gateway.web.problems import Code, Refusal

_TEXTUAL = re.compile(rb".*[/+](xml|json)")
_CHARSET = re.compile(rb"[\w.:-]{1,40}")
_ENCODED_WORDS = re.compile(r"(=\?[\w-]+\?[BQ]\?[^?\s]*\?=\s*)+", re.IGNORECASE | re.ASCII)
_EXTENDED_NAME = re.compile(
    r""";\s*filename\*\s*=\s*"?([\w-]+)'[\w-]*'([^;"\s]+)""", re.IGNORECASE | re.ASCII
)


@dataclass(frozen=True, slots=True)
class Upload:
    """A whole body, or one part of a multipart form. Its methods are too slow for the event loop."""

    data: bytes = field(repr=False)
    content_type: str = ""
    key: str = "document"
    file_name: str | None = None

    def parts(self) -> list["Upload"]:
        """The parts of a form. Any other body is its own only part, whatever it is labelled."""
        media, options = parse_options_header(self.content_type)
        if media.lower() != b"multipart/form-data":
            return [self]
        try:
            return _Form().parse(self.data, options[b"boundary"])
        except (FormParserError, KeyError) as error:
            raise InputError(say("the body is not a well-formed multipart form")) from error

    def named(self, *required: str, optional: Collection[str] = ()) -> dict[str, "Upload"]:
        """The parts by their keys. A lone part may have any key where only one is needed."""
        parts = self.parts()
        found = {each.key: each for each in parts}
        if len(parts) == len(required) == 1 and parts[0].key not in optional:
            found = {required[0]: parts[0]}
        if len(found) != len(parts) or not set(required) <= set(found) <= {*required, *optional}:
            extra = joined("", (say(", and may have {part}", part=each) for each in optional))
            detail = say(
                "the multipart form must have {required}{extra}, and nothing else",
                required=joined(say(" and "), required),
                extra=extra,
            )
            raise Refusal(Code.BAD_PARAMETER, say("{detail}; parameters go in the query", detail=detail))
        if empty := next((key for key in required if not found[key].data), None):
            raise InputError(say("the {part} is empty", part=empty))
        return found

    def only(self) -> "Upload":
        return self.named("document")["document"]

    def document(self) -> bytes:
        """The bytes as they came, unless only the Content-Type says how to read them (RFC 7303, 3.2)."""
        media, options = parse_options_header(self.content_type)
        charset = options.get(b"charset", b"")
        if not (_TEXTUAL.fullmatch(media.lower()) and _CHARSET.fullmatch(charset)):
            return self.data
        if explain_bad_utf8(to_utf8(self.data)) is None:
            return self.data
        declaration = b'<?xml version="1.0" encoding="%s"?>' % charset
        return to_utf8(declaration + self.data).removeprefix(declaration)


async def receive(request: Request, limit: int, seconds: float = limits.BODY_SECONDS) -> Upload:
    """The limit holds both for what is sent and for what that unpacks to."""
    is_gzip = _is_gzip(request)
    too_large = LimitError(
        say("the request's body is larger than the limit of {limit}", limit=size_text(limit))
    )
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    chunks, size, deadline = [], 0, time.monotonic() + seconds
    try:
        async with asyncio.timeout(limits.BODY_PAUSE_SECONDS) as patience:
            async for chunk in request.stream():
                if (size := size + len(chunk)) > limit:
                    raise too_large
                chunks.append(chunk)
                left = min(limits.BODY_PAUSE_SECONDS, deadline - time.monotonic())
                patience.reschedule(asyncio.get_running_loop().time() + left)
    except TimeoutError:
        raise Refusal(Code.TIMEOUT, say("the body came too slowly"), {"Connection": "close"}) from None
    data = b"".join(chunks)
    if is_gzip:
        data = await asyncio.to_thread(_gunzip, data, limit)
    return Upload(data, request.headers.get("content-type", ""))


def _is_gzip(request: Request) -> bool:
    named = ",".join(request.headers.getlist("content-encoding")).lower().split(",")
    codings = [each for each in map(str.strip, named) if each not in ("", "identity")]
    if codings not in ([], ["gzip"], ["x-gzip"]):
        detail = say("send the body as it is, or packed once with gzip")
        raise Refusal(Code.UNSUPPORTED_ENCODING, detail, {"Accept-Encoding": "gzip"})  # RFC 9110, 12.5.3
    return bool(codings)


def _gunzip(packed: bytes, limit: int) -> bytes:
    stream = zlib.decompressobj(16 + zlib.MAX_WBITS)
    try:
        data = stream.decompress(packed, limit + 1)
    except zlib.error as error:
        raise InputError(
            say("the Content-Encoding is gzip, but the body is not gzip or is damaged")
        ) from error
    if len(data) > limit:
        raise LimitError(
            say("the request's body unpacks to more than the limit of {limit}", limit=size_text(limit))
        )
    if not stream.eof:
        raise InputError(say("the gzip body is cut short"))
    if stream.unused_data:  # or else it would be dropped in silence
        raise InputError(say("the body goes on after its gzip stream; pack it in one piece"))
    return data


class _Form:
    """Keeps every part as bytes. Starlette's reader decodes those without a file name as text."""

    def __init__(self) -> None:
        self._parts: list[Upload] = []
        self._head, self._body = bytearray(), bytearray()
        self._is_whole = False

    def parse(self, data: bytes, boundary: bytes) -> list[Upload]:
        data = data.removeprefix(codecs.BOM_UTF8)  # as .NET's StreamWriter begins a body
        MultipartParser(
            boundary,
            {
                "on_header_field": lambda data, start, end: self._head.extend(data[start:end]),
                "on_header_value": lambda data, start, end: self._head.extend(b":" + data[start:end]),
                "on_header_end": lambda: self._head.extend(b"\n"),
                "on_part_data": lambda data, start, end: self._body.extend(data[start:end]),
                "on_part_end": self._end_part,
                "on_end": self._end,
            },
        ).write(data)
        if not self._is_whole:  # or else the last document would be dropped in silence
            raise InputError(say("the multipart form ends before its closing boundary"))
        # The parser passes over all before the first boundary that starts a line, and after the closing one.
        openings = re.finditer(rb"--%s(?:--)?[ \t]*\r?\n[\w-]+:" % re.escape(boundary), data)
        preamble = data[: max(data.find(b"--" + boundary), 0)]
        if sum(1 for _ in openings) > len(self._parts) or b"content-disposition:" in preamble.lower():
            raise InputError(
                say(
                    "the multipart form has a file outside its boundaries; start each file with a "
                    "boundary on a line of its own, and put the closing boundary last"
                )
            )
        return self._parts

    def _end_part(self) -> None:
        if len(self._parts) == limits.BATCH_DOCUMENTS:
            raise LimitError(
                say(
                    "the form has more parts than the limit of {limit}",
                    limit=limits.BATCH_DOCUMENTS,
                )
            )
        lines = (line.partition(":") for line in self._head.decode("latin-1").split("\n"))
        headers = {name.lower(): value for name, _, value in lines}
        # The parser decodes nothing, so the base64 of a file would be signed in its place.
        if headers.get("content-transfer-encoding", "").strip().lower() not in ("", "binary", "8bit", "7bit"):
            detail = say("send each file of the form as it is, without a Content-Transfer-Encoding")
            raise Refusal(Code.UNSUPPORTED_ENCODING, detail)
        key, file_name = _names(headers.get("content-disposition", ""))
        self._parts.append(Upload(bytes(self._body), headers.get("content-type", ""), key, file_name or None))
        self._head.clear()
        self._body.clear()

    def _end(self) -> None:
        self._is_whole = True


def _names(disposition: str) -> tuple[str, str]:
    """A part's key and file name. RFC 7578 wants plain UTF-8, but .NET follows RFC 2047 and RFC 8187."""
    options = parse_options_header(_EXTENDED_NAME.sub("", disposition))[1]
    key, file_name = (_decoded(options.get(each, b"")) for each in (b"name", b"filename"))
    if extended := _EXTENDED_NAME.search(disposition):
        with suppress(LookupError, ValueError):
            file_name = unquote_to_bytes(extended[2].encode("latin-1")).decode(extended[1])
    return key, file_name


def _decoded(value: bytes) -> str:
    text = value.decode(errors="replace")
    if _ENCODED_WORDS.fullmatch(text):
        with suppress(LookupError, ValueError, HeaderParseError):
            return str(make_header(decode_header(text)))
    return text
