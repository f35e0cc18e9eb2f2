"""The two commonest slips with a detached signature. Naming one never changes a verdict."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product

from gateway import limits
from gateway.documents.encoding import wide_or_marked
from gateway.documents.reader import Element
from gateway.errors import InputError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.reasons.advanced import AdvancedReason
from gateway.report import Check
from gateway.signatures.content import Content, Contents
from gateway.signatures.examination import Findings
from gateway.signatures.formats import Format, examine_as
from gateway.signatures.sniffing import signed_file
from transforms.markup import SIGNATURE

# Each guess examines the file again, so only small cases are searched.
_TEXT_BYTES, _SIGNATURE_BYTES, _SIGNATURES = limits.MIB, 256 * limits.KIB, 4
_CODE_PAGES = ("windows-1251", "KOI8-R", "cp866")
_ENCODINGS = (
    ("UTF-8", "utf-8", ""),
    ("UTF-8 (BOM)", "utf-8", "\ufeff"),
    ("UTF-16LE (BOM)", "utf-16-le", "\ufeff"),
    ("UTF-16BE (BOM)", "utf-16-be", "\ufeff"),
    ("UTF-16LE", "utf-16-le", ""),  # what CryptoPro's browser plug-in makes of a string
    *((name, name, "") for name in _CODE_PAGES),
)
_LINE_ENDS = {"LF": "\n", "CRLF": "\r\n"}
_DECLARED = re.compile(r"""\A(<\?xml[^>]*?encoding\s*=\s*["'])[\w-]+""")


def refuse_swapped(file: bytes | Element, contents: Contents) -> None:
    """Raises InputError if the file holds no signature, and the content given for it does."""
    if not (data := _small(contents.only, limits.PIPE_KEPT_BYTES)) or _is_signed(file):
        return
    if _is_signed(data):
        raise InputError(
            say("this file is not a signature, and the one given as its content is: they seem to be swapped")
        )


def _is_signed(file: bytes | Element) -> bool:
    if not isinstance(file, bytes):
        return next(file.iter(SIGNATURE), None) is not None
    try:
        return signed_file(Content(file)) is not None
    except InputError:
        return False


def resaved_content(
    kind: Format, parsed: bytes | Element, contents: Contents, pool: Sequence[Certificate], found: Findings
) -> Iterator[Check]:
    """A warning if a broken signature holds over the same text, saved in another way."""
    broken = [number for number, each in enumerate(found.signatures) if each.report.intact is False]
    if not (broken and contents.only) or len(found.signatures) > _SIGNATURES:
        return
    is_large = (
        len(parsed) > _SIGNATURE_BYTES if isinstance(parsed, bytes) else parsed.xpath("count(.//*)>999")
    )
    if is_large or not (data := _small(contents.only, _TEXT_BYTES)):
        return
    for variant, encoding, ends in _spellings(data):
        with suppress(InputError):
            given = Contents.of(dict.fromkeys(contents.by_name, variant) or variant)
            again = examine_as(kind, parsed, given, pool).signatures
            if any(again[number].report.intact for number in broken):
                message = say(
                    "the signature is over the same text saved as {encoding} with {ends} line ends; "
                    "the encoding or the line ends of this copy were changed, so ask for the "
                    "original file",
                    encoding=encoding,
                    ends=ends,
                )
                yield Check.warning("content", AdvancedReason.CONTENT_DIFFERS, message)
                return


def _small(content: Content | None, most: int) -> bytes | None:
    if content is None:
        return None
    source = content.again().source
    if isinstance(source, bytes):
        return source if len(source) <= most else None
    with suppress(OSError):
        if source.is_file() and source.stat().st_size <= most:
            return source.read_bytes()
    return None


def _spellings(data: bytes) -> Iterator[tuple[bytes, str, str]]:
    seen = {hash(data)}
    for text in _readings(data):
        for (title, codec, mark), (ends, end) in product(_ENCODINGS, _LINE_ENDS.items()):
            labels = (label := re.sub(r"(LE|BE)? ?(\(BOM\))?$", "", title), label.lower())
            relabelled = (_DECLARED.sub(rf"\g<1>{each}", text) for each in labels)
            # Editors add or drop the last line's end.
            for each in (text, *relabelled, text.removesuffix("\n"), f"{text}\n"):
                with suppress(UnicodeEncodeError):
                    if hash(variant := (mark + each.replace("\n", end)).encode(codec)) not in seen:
                        seen.add(hash(variant))
                        yield variant, title, ends


def _readings(data: bytes) -> Iterator[str]:
    """With line feeds alone. Nothing in the octets tells one code page from another, so each is tried."""
    for codecs in ((wide_or_marked(data) or "utf-8",), _CODE_PAGES):
        texts = []
        for codec in codecs:
            with suppress(UnicodeDecodeError):
                texts.append(data.decode(codec))
        if texts:
            yield from (re.sub("\r\n?", "\n", each) for each in texts if "\0" not in each)
            return
