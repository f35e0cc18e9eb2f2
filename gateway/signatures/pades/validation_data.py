"""The certificates and revocation data of a PDF: its Document Security Store (DSS), and Adobe's attribute."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pyhanko.pdf_utils import generic

from gateway import limits
from gateway.crypto import ber
from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.pki.objects.certificate import readable_certificates
from gateway.pki.objects.evidence import Evidence
from gateway.signatures.cades.attributes import kinds
from gateway.signatures.cades.attributes.inventory import values_of
from gateway.signatures.cms.signer_info import SignerInfo
from gateway.signatures.pades.document import Pdf, entry, open_pdf, reading
from gateway.signatures.pades.embedding import updated, writer_of

_KEYS = ("/Certs", "/CRLs", "/OCSPs")


def stored_evidence(document: Any) -> Evidence:
    """An unreadable item is left out, as it can prove nothing. VRI only points into these lists."""
    store = entry(document.root, "/DSS")
    certificates, crls, responses = (tuple(dict.fromkeys(_items(store, key))) for key in _KEYS)
    return Evidence(readable_certificates(certificates), crls, responses)


def signed_evidence(signer: SignerInfo) -> Evidence:
    """What Adobe's software keeps among the signed attributes (ISO 32000-1, 12.8.3.3.2)."""
    found: dict[int, tuple[bytes, ...]] = {}
    with suppress(ber.BerError):
        for value in values_of(signer, kinds.PDF_REVOCATION):
            for group in value.members(0, 3):
                items = group.inner.members(0, limits.REVOCATION_ITEMS)
                found[group.tag - ber.CONTEXT] = tuple(each.raw for each in items)
    return Evidence((), found.get(0, ()), found.get(1, ()))


def with_evidence(data: bytes, evidence: Evidence) -> bytes:
    """The same file if it has all this already."""
    pdf = open_pdf(data)
    with reading():
        known = _encoded(stored_evidence(pdf.reader))
        lacking = [
            [each for each in wanted if each not in present]
            for wanted, present in zip(_encoded(evidence), known, strict=True)
        ]
        return _appended(pdf, lacking) if any(lacking) else data


def _appended(pdf: Pdf, lacking: list[list[bytes]]) -> bytes:
    writer = writer_of(pdf)
    earlier = entry(writer.root, "/DSS")
    store = generic.DictionaryObject(earlier if isinstance(earlier, dict) else {})
    for key, items in zip(_KEYS, lacking, strict=True):
        if items:
            added = [writer.add_object(generic.StreamObject(stream_data=each)) for each in items]
            store[key] = generic.ArrayObject([*list.__iter__(entry(store, key) or []), *added])
    if isinstance(earlier, dict) and isinstance(place := writer.root.raw_get("/DSS"), generic.IndirectObject):
        earlier.update(store)  # validators expect a store to keep its object number
        writer.mark_update(place)
    else:
        writer.root["/DSS"] = writer.add_object(store)
        writer.update_root()
    return updated(writer)


def _encoded(evidence: Evidence) -> tuple[tuple[bytes, ...], ...]:
    return tuple(each.der for each in evidence.certificates), evidence.crls, evidence.ocsp_responses


def _items(store: Any, key: str) -> Iterator[bytes]:
    streams = entry(store, key)
    if not isinstance(streams, list):
        return
    if len(streams) > limits.PDF_VALIDATION_ITEMS:
        raise LimitError(
            say(
                "the PDF has more validation data than the limit of {limit}",
                limit=limits.PDF_VALIDATION_ITEMS,
            )
        )
    for each in list.__iter__(streams):
        try:
            with reading():
                data = bytes(each.get_object().data)
        except LimitError:
            raise
        except InputError:
            continue
        yield data
