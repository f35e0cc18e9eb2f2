"""Appending a revision to a PDF. What is there keeps its octets, so no signature breaks."""

from collections.abc import Callable
from io import BytesIO
from itertools import count
from typing import Any

from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign.fields import SigFieldSpec
from pyhanko.sign.signers.cms_embedder import PdfCMSEmbedder, SigIOSetup, SigObjSetup

from gateway import limits
from gateway.errors import InputError, ServiceError
from gateway.locale import say
from gateway.signatures.content import Content
from gateway.signatures.pades.document import Pdf, entry, open_pdf, reading
from gateway.signatures.pades.fields import signature_fields
from gateway.signatures.pades.visible_stamp import Drawing

_ANY_DIGEST = "sha256"  # pyHanko insists on taking one, and has no GOST


def writer_of(pdf: Pdf) -> Any:
    if pdf.reader.encrypted:
        raise InputError(
            say("the PDF is encrypted, so nothing can be added to it; save it without protection")
        )
    return IncrementalPdfFileWriter(pdf.reader.stream, prev=pdf.reader)


def updated(writer: Any) -> bytes:
    writer.write(output := BytesIO())
    return output.getvalue()


def embed(
    data: bytes,
    prefix: str,
    setup: Callable[[int], SigObjSetup],
    make_cms: Callable[[Content], bytes],
    room: int,
    drawing: Drawing | None = None,
) -> bytes:
    """The PDF with a new signed field. `setup` is given the number of hex digits to reserve.

    Room for the CMS is set aside before it is made. If `room` octets prove too few, it is made once more.
    """
    for _ in range(2):
        with reading():
            unsigned, start, end = _prepared(open_pdf(data), prefix, setup(2 * room), drawing)
        cms = make_cms(Content(unsigned[:start] + unsigned[end:]))
        if len(cms) <= room:
            return unsigned[: start + 1] + cms.hex().encode().ljust(2 * room, b"0") + unsigned[end - 1 :]
        room = len(cms) + 4 * limits.KIB
    raise ServiceError(
        say("the signature or time stamp keeps outgrowing the room set aside for it in the PDF")
    )


def _prepared(pdf: Pdf, prefix: str, setup: SigObjSetup, drawing: Drawing | None) -> tuple[bytes, int, int]:
    writer = writer_of(pdf)
    fields = entry(entry(writer.root, "/AcroForm"), "/Fields") or ()
    taken = {name for name, _ in signature_fields(writer)} | {entry(f.get_object(), "/T") for f in fields}
    name = next(each for number in count(1) if (each := f"{prefix}{number}") not in taken)
    placed = drawing.place(writer) if drawing else None
    spec = SigFieldSpec(name, on_page=placed.page, box=placed.box) if placed else SigFieldSpec(name)
    steps = PdfCMSEmbedder(spec).write_cms(name, writer)
    field = next(steps).get_object()
    if placed:
        field["/AP"] = placed.appearance
    steps.send(setup)
    reserved, output = steps.send(SigIOSetup(_ANY_DIGEST))
    return output.getvalue(), reserved.reserved_region_start, reserved.reserved_region_end
