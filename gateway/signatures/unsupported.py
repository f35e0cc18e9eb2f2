"""Signed formats that are known and not read, so that each is refused by its name."""

import re
from contextlib import suppress

from gateway.documents.archive import looks_like_zip, read_archive
from gateway.documents.elements import local_name
from gateway.documents.reader import Element
from gateway.errors import InputError
from gateway.locale import say

_ASIC = say(
    "this is an ASiC container (.asice, .asics, .sce, .scs or .bdoc), which is not supported; verify "
    "it with a program that reads ASiC"
)
_DIGIDOC = say("this is a DigiDoc file (.ddoc), which is not supported; verify it with the DigiDoc program")
_MICROSOFT = say(
    "this is a signed Microsoft Office file, and a signature inside one is not supported; verify it "
    "in Microsoft Office"
)
_OPEN_DOCUMENT = say(
    "this is a signed OpenDocument file, and a signature inside one is not supported; verify it in "
    "an office program such as LibreOffice"
)
_UNSIGNED_OFFICE = say(
    "this is an office file with no signature inside; if a signature came beside it, verify that "
    "file and pass this one with --content"
)

_MEDIA_TYPES = {
    b"application/vnd.etsi.asic-": _ASIC,
    b"application/vnd.bdoc": _ASIC,
    b"application/vnd.oasis.opendocument.": _UNSIGNED_OFFICE,
}
_MEDIA_TYPE_BYTES = 256
# In the order in which they decide. ASiC's signatures come last, since OpenDocument's look the same.
_PARTS = {
    re.compile(r"_xmlsignatures/.+\.xml", re.I): _MICROSOFT,
    re.compile(r"META-INF/(document|macro)signatures\.xml", re.I): _OPEN_DOCUMENT,
    re.compile(r"\[Content_Types\]\.xml", re.I): _UNSIGNED_OFFICE,
    re.compile(
        r"META-INF/[^/]*(signature[^/]*\.(xml|p7s)|timestamp[^/]*\.tst|evidencerecord[^/]*)", re.I
    ): _ASIC,
}
_COMPOUND_FILE = bytes.fromhex("D0CF11E0A1B11AE1")  # .doc, .xls and .ppt
_SIGNATURE_STREAMS = tuple(name.encode("utf-16-le") for name in ("_xmlsignatures\0", "_signatures\0"))


def refusal_of(data: bytes | Element) -> str | None:
    """Why this file is not read, if it is of such a format. None for a plain ZIP archive too."""
    if not isinstance(data, bytes):
        is_digidoc = local_name(data.tag) == "SignedDoc" and data.get("format") in ("DIGIDOC-XML", "SK-XML")
        return _DIGIDOC if is_digidoc else None
    if data.startswith(_COMPOUND_FILE):
        return _MICROSOFT if any(name in data for name in _SIGNATURE_STREAMS) else None
    return _of_archive(data) if looks_like_zip(data) else None


def _of_archive(data: bytes) -> str | None:
    """Only the media type is expanded. A damaged archive is judged by as much as can be read."""
    names, media_type = [], b""
    with suppress(InputError):
        for entry in read_archive(data):
            names.append(entry.name)
            if entry.name == "mimetype" and not media_type:
                media_type = entry.read(_MEDIA_TYPE_BYTES)
    stated = next((text for start, text in _MEDIA_TYPES.items() if media_type.startswith(start)), None)
    found = next((text for part, text in _PARTS.items() if any(map(part.fullmatch, names))), None)
    if stated == _UNSIGNED_OFFICE and found == _ASIC:
        return _OPEN_DOCUMENT
    return stated if stated == _ASIC else found or stated
