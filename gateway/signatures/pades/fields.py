"""The signed fields of a PDF, and which octets each one covers (ISO 32000-1, 12.8.1)."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.misc import PdfError
from pyhanko.sign.fields import FieldMDPSpec, MDPPerm, enumerate_sig_fields
from pyhanko.sign.validation.pdf_embedded import extract_contents

from gateway import limits
from gateway.crypto import ber
from gateway.documents.files import size_text
from gateway.errors import LimitError
from gateway.locale import say
from gateway.signatures.content import Content
from gateway.signatures.pades.document import Pdf, entry

CADES, PKCS7, TIME_STAMP = "/ETSI.CAdES.detached", "/adbe.pkcs7.detached", "/ETSI.RFC3161"
_HEX_STRING = re.compile(rb"<([0-9A-Fa-f\s]*)>")


@dataclass(frozen=True, slots=True)
class SignedField:
    """A signature or a document time stamp."""

    name: str
    field: Any
    value: Any
    """The signature dictionary."""
    contents: bytes
    gap: tuple[int, int] | None = None
    """Where `contents` stands in the file. None unless that is all which the byte range leaves out."""
    end: int = 0
    revision: int | None = None
    """The one that it signs. None if the signed octets are not a whole revision with this field."""

    @property
    def sub_filter(self) -> str:
        return self.text("/SubFilter") or ""

    @property
    def is_time_stamp(self) -> bool:
        return self.sub_filter == TIME_STAMP

    @property
    def is_visible(self) -> bool:
        return may_show(self.field)

    @property
    def cms(self) -> bytes:
        """Without the padding, which is not always zero."""
        with suppress(ber.BerError):
            return self.contents[: ber.Node(self.contents, 0, len(self.contents), 0).end]
        return self.contents

    @property
    def time(self) -> datetime | None:
        with suppress(PdfError, ValueError, OverflowError):
            stated = generic.parse_pdf_date(self.text("/M") or "", strict=False)
            return (stated if stated.tzinfo else stated.replace(tzinfo=UTC)).astimezone(UTC)
        return None

    @property
    def certification(self) -> MDPPerm | None:
        """What an author's signature allows afterwards (12.8.2.2)."""
        parameters = self._transform("/DocMDP")
        return None if parameters is None else MDPPerm(entry(parameters, "/P") or MDPPerm.FILL_FORMS.value)

    @property
    def permission(self) -> MDPPerm | None:
        """Any signature may also lock the document."""
        locked = entry(entry(self.field, "/Lock"), "/P")
        return self.certification or (MDPPerm(locked) if locked else None)

    @property
    def locked_fields(self) -> FieldMDPSpec | None:
        parameters = self._transform("/FieldMDP")
        return FieldMDPSpec.from_pdf_object(parameters) if parameters else None

    def text(self, key: str) -> str | None:
        return text_of(entry(self.value, key))

    def covered(self, pdf: Pdf) -> Content:
        assert self.gap
        view = memoryview(pdf.data)
        return Content(b"".join((view[: self.gap[0]], view[self.gap[1] : self.end])))

    def _transform(self, method: str) -> Any:
        for each in entry(self.value, "/Reference") or ():
            if entry(reference := each.get_object(), "/TransformMethod") == method:
                return entry(reference, "/TransformParams") or {}
        return None


def signed_fields(pdf: Pdf) -> list[SignedField]:
    """In the order of signing."""
    found = list(islice(_filled(pdf), limits.PDF_SIGNATURES + 1))
    if len(found) > limits.PDF_SIGNATURES:
        raise LimitError(
            say(
                "the PDF has more signatures and document time stamps than the limit of {limit}",
                limit=limits.PDF_SIGNATURES,
            )
        )
    if sum(each.end for each in found) > limits.DIGESTED_BYTES:
        limit = size_text(limits.DIGESTED_BYTES)
        raise LimitError(
            say("the signatures of the PDF need more hashing than the limit of {limit}", limit=limit)
        )
    return sorted(found, key=lambda each: each.end or len(pdf.data))


def signature_fields(document: Any) -> Iterator[tuple[str, Any]]:
    """Filled or not, each with its full name."""
    if entry(entry(document.root, "/AcroForm"), "/Fields"):
        yield from ((name, reference) for name, _, reference in enumerate_sig_fields(document))


def may_show(field: Any) -> bool:
    """Unless it plainly has no area. pyHanko takes an odd rectangle for an empty one, and viewers do not.

    A line or ink is drawn outside its rectangle too, and an action may run when the page is opened.
    """
    for widget in (field, *(each.get_object() for each in entry(field, "/Kids") or ())):
        if entry(widget, "/Subtype") not in (None, "/Widget") or entry(widget, "/AA"):
            return True
        if (rectangle := entry(widget, "/Rect")) is not None:
            corners = [each.get_object() for each in rectangle]
            if len(corners) != 4 or (corners[0] != corners[2] and corners[1] != corners[3]):
                return True
    return False


def _filled(pdf: Pdf) -> Iterator[SignedField]:
    for name, reference in signature_fields(pdf.reader):
        if (value := entry(reference.get_object(), "/V")) is not None:
            yield _located(pdf, text_of(name) or "", reference, value)


def _located(pdf: Pdf, name: str, reference: Any, value: Any) -> SignedField:
    field, contents = reference.get_object(), _contents(value)
    match entry(value, "/ByteRange"):
        case [0, int(start), int(resume), int(rest)] if 0 < start < resume < resume + rest <= len(pdf.data):
            end = resume + rest
        case _:
            return SignedField(name, field, value, contents)
    written = _HEX_STRING.fullmatch(pdf.data, start, resume)
    if not (contents and written and b"".join(written[1].split()).lower() == contents.hex().encode()):
        return SignedField(name, field, value, contents)
    if (revision := pdf.revision_ending_at(end)) is not None:
        # Time, reason and permissions count as they were signed, and a copy in a later field has none.
        then = pdf.at(revision)(reference.reference)
        if _contents(entry(then, "/V")) == contents:
            return SignedField(name, then, then["/V"], contents, (start, resume), end, revision)
    return SignedField(name, field, value, contents, (start, resume), end)


def _contents(value: Any) -> bytes:
    with suppress(PdfError):
        return bytes(extract_contents(value)) if isinstance(value, generic.DictionaryObject) else b""
    return b""


def text_of(value: Any) -> str | None:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value.encode(errors="replace").decode() if isinstance(value, str) else None
