"""A PDF file, opened within limits, and its revisions: the states that it had as it was appended to."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from io import BytesIO
from typing import Any

from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.crypt import AuthStatus, StandardSecurityHandler
from pyhanko.pdf_utils.decode_limits import DecodeLimits, DocumentDecodeBudget, StreamDecodeLimits
from pyhanko.pdf_utils.misc import PdfDecodeLimitError

from gateway import limits
from gateway.documents.pdf import looks_like_pdf
from gateway.errors import GatewayError, InputError, LimitError
from gateway.locale import say
from gateway.signatures.pades.revisions import Reader

BLANK = b"\0\t\n\f\r "
_EOF = b"%%EOF"
_ENDING = re.compile(rb"startxref\s+(\d{1,12})\s+%%EOF[\s\0]*")
_OBJECT = re.compile(rb"\d[\s\0]++\d++[\s\0]*+obj")
# It matches whether or not `obj` follows, so that no comment is searched twice.
_COMMENTED_OBJECT = re.compile(rb"\d[\s\0]*+(?:%[^\r\n]*+[\s\0]*+)++(\d*+[\s\0]*+obj)?")
_ENDS_TRIED = 4
_EXPANSION = DecodeLimits(
    per_stream=StreamDecodeLimits(max_output_size=limits.CRL_BYTES),
    document_budget=DocumentDecodeBudget(base_allowance=limits.DOCUMENT_BYTES, max_ratio=4),
)


@dataclass(frozen=True, slots=True)
class Pdf:
    data: bytes
    reader: Reader
    readable: int
    """How many octets `reader` has. Fewer than all, if the last revisions are unreadable."""

    @property
    def last_revision(self) -> int:
        return int(self.reader.xrefs.total_revisions) - 1

    def at(self, revision: int) -> Any:
        """The document as it then was."""
        return self.reader.get_historical_resolver(revision)

    def revision_ending_at(self, end: int) -> int | None:
        """The revision that the first `end` octets make up, if they are one and hold all of its objects."""
        ending = _ENDING.fullmatch(self.data, max(self.data.rfind(b"startxref", 0, end), 0), end)
        if not ending:
            return None
        for revision in range(self.last_revision + 1):
            section = self.reader.xrefs.get_xref_container_info(revision)
            if section.end_location > end or any(each >= end for each in self._offsets(revision)):
                return None
            if section.declared_startxref == int(ending[1]):
                return revision
        return None

    def has_strays_after(self, end: int, revision: int) -> bool:
        """Whether something follows that no later revision lists. A viewer may "repair" it into a page."""
        if not self.data[end:].strip(BLANK):
            return False
        if self.revision_ending_at(len(self.data)) != self.last_revision or revision == self.last_revision:
            return True
        listed = set()
        for later in range(revision + 1, self.last_revision + 1):
            listed.add(self.reader.xrefs.get_xref_container_info(later).start_location)
            listed.update(self._offsets(later))
        headers = {found.end() for each in listed if (found := _OBJECT.search(self.data, each, each + 64))}
        return any(each.end() not in headers for each in _OBJECT.finditer(self.data, end)) or any(
            each[1] for each in _COMMENTED_OBJECT.finditer(self.data, end)
        )

    def ambiguity(self, revision: int) -> str | None:
        """Why viewers may draw this revision differently."""
        if key := self.at(revision).conflicting_key():
            return say("the key {key} is given twice, with different values", key=ascii(str(key)[:40]))
        if any(each <= revision for each in self.reader.ambiguous_indexes):
            return say("its cross-references can be read in more than one way")
        return None

    def _offsets(self, revision: int) -> Iterator[int]:
        for each in self.reader.sections(revision):
            yield from (offset for _, offset in each.standard_xrefs.values())


@contextmanager
def reading() -> Iterator[None]:
    """pyHanko meets a damaged file with errors of any class."""
    try:
        yield
    except GatewayError:
        raise
    except PdfDecodeLimitError as error:
        raise LimitError(say("a stream of the PDF expands past the limit: {error}", error=error)) from error
    except Exception as error:
        cause = ascii(error)[:200]
        raise InputError(say("the PDF is damaged, and cannot be read: {cause}", cause=cause)) from error


def open_pdf(data: bytes) -> Pdf:
    if not looks_like_pdf(data):
        raise InputError(say("this is not a PDF; sign any other file in the cades format"))
    if not data.startswith(b"%PDF-"):
        raise InputError(say("the PDF has something before its header, as if it had been saved as text"))
    if data.count(b"startxref") > limits.PDF_REVISIONS:
        raise _too_many_revisions()
    with reading():
        reader = Reader(BytesIO(data), strict=False, decode_limits=_EXPANSION)
        pdf = Pdf(data, reader, len(data))
        if pdf.last_revision >= limits.PDF_REVISIONS:
            raise _too_many_revisions()
        sections = map(reader.xrefs.get_xref_data, range(pdf.last_revision + 1))
        if sum(len(each.explicit_refs_in_revision) for each in sections) > limits.PDF_OBJECTS:
            raise LimitError(
                say("the PDF has more objects than the limit of {limit}", limit=limits.PDF_OBJECTS)
            )
        if reader.encrypted and not _opens(reader):
            raise InputError(say("the PDF is protected by a password or a key, so it cannot be read"))
        reader.root["/Pages"]
    return pdf


def earlier_part(data: bytes) -> Pdf | None:
    """Of a file that cannot be read, the last revisions that can."""
    end = len(data.rstrip(BLANK)) - 1
    for _ in range(_ENDS_TRIED):
        if (end := data.rfind(_EOF, 0, end)) < 0:
            break
        with suppress(InputError):
            return Pdf(data, open_pdf(data[: end + len(_EOF) + 2]).reader, end + len(_EOF))
    return None


def entry(dictionary: Any, key: str) -> Any:
    """The value, with a reference followed. None if it is absent or null."""
    value = dictionary[key] if isinstance(dictionary, dict) and key in dictionary else None
    return None if isinstance(value, generic.NullObject) else value


def _opens(reader: Reader) -> bool:
    """A PDF that only restricts printing or copying is encrypted with an empty password."""
    by_password = isinstance(reader.security_handler, StandardSecurityHandler)
    return by_password and reader.decrypt("").status is not AuthStatus.FAILED


def _too_many_revisions() -> LimitError:
    return LimitError(say("the PDF has more revisions than the limit of {limit}", limit=limits.PDF_REVISIONS))
