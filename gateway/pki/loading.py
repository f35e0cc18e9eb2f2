"""Certificates, CRLs and OCSP responses from files, folders and bundles."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from enum import Enum
from pathlib import Path
from typing import TypeVar

from gateway import limits
from gateway.crypto import ber
from gateway.documents.files import read_file
from gateway.errors import InputError, system_cause
from gateway.locale import joined, say
from gateway.pki.accredited import is_accredited_list
from gateway.pki.objects.armor import unarmor
from gateway.pki.objects.certificate import Certificate, read_certificate
from gateway.pki.objects.extensions import ENUMERATED, TIMES
from gateway.pki.settings import Source

_T = TypeVar("_T")
_SIGNED_DATA = "1.2.840.113549.1.7.2"
_log = logging.getLogger(__name__)
_LABELS = ("CERTIFICATE", "CRL", "PKCS7", "PKCS 7", "#7", "CMS", "OCSP", "SIGN")
_ENDINGS_OF_ANY_KIND = (".pem", ".der", ".p7b", ".p7c")
_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype html|html|head|body)", re.IGNORECASE)
_LENGTH = rb"(?:[\x00-\x80]|\x81.|\x82..|\x83...|\x84....)"
_NUMBER = b"|".join(rb"\x02\x%02x.{%d}" % (size, size) for size in range(1, 22))
# The first octets of a certificate or a CRL, of a bundle, and of an OCSP response.
_ITEM = re.compile(
    rb"\x30(?=[\x80-\x84])%b(?:\x30%b(?:\xa0\x03\x02\x01|(?:%b)?\x30.\x06)|%b|\x0a\x01\x00\xa0)"
    % (_LENGTH, _LENGTH, _NUMBER, rb"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02"),
    re.DOTALL,
)

ReadList = Callable[[bytes, str], list[_T]]
"""Reads the list of accredited CAs, given its content and its name. Without one, the list is not taken."""
PassedOver = dict[str, str]
"""The damaged files of folders, each with what is wrong."""


class Kind(Enum):
    """Its name in messages, and the PEM label and file endings that promise it."""

    CERTIFICATE = (say("certificate"), "CERTIFICATE", (".cer", ".crt", ".cert"))
    CRL = (say("CRL"), "X509 CRL", (".crl",))
    OCSP = (say("OCSP response"), "OCSP RESPONSE", (".ocsp", ".ors"))

    def __init__(self, title: str, label: str, endings: tuple[str, ...]) -> None:
        self.title, self.begin, self.endings = title, f"-----BEGIN {label}-----".encode(), endings


def load_certificates(source: Source, passed_over: PassedOver | None = None) -> list[Certificate]:
    """Every certificate of a file, a folder or some octets. Raises InputError if there is none."""
    found = list(dict.fromkeys(load(source, Kind.CERTIFICATE, read_certificate, passed_over)))
    if not found:
        raise InputError(say("{source} holds no certificate", source=f"{source!s}"))
    return found


def holds(data: bytes, kind: Kind) -> bool:
    """Whether the content of a file has such an item before anything unreadable."""
    try:
        return next(items_of(data, kind), None) is not None
    except InputError:
        return False


def load(
    source: Source,
    kind: Kind,
    read: Callable[[bytes], _T],
    passed_over: PassedOver | None = None,
    read_list: ReadList[_T] | None = None,
) -> list[_T]:
    """A folder may hold other things too, damaged ones, or nothing; a file must hold what is asked for."""
    if isinstance(source, bytes):
        if read_list and is_accredited_list(source):
            return read_list(source, say("the data"))
        return read_all(source, kind, read, say("the data"))
    if not Path(source).is_dir():
        return load_file(str(Path(source)), kind, read, read_list, named=True)
    found: list[_T] = []
    for path in paths_in(Path(source)):
        try:
            found += load_file(path, kind, read, read_list, named=False)
        except InputError as error:
            pass_over(path, error, {} if passed_over is None else passed_over)
    return found


def pass_over(path: str, error: InputError, passed_over: PassedOver, *, was_read: bool = False) -> None:
    outcome = say("its earlier content stays in use") if was_read else say("it is passed over")
    passed_over[path] = joined("; ", (error, outcome))
    _log.warning("%s", passed_over[path])


def load_file(
    path: str, kind: Kind, read: Callable[[bytes], _T], read_list: ReadList[_T] | None = None, *, named: bool
) -> list[_T]:
    """Raises InputError for a damaged file, unless it was found in a folder and is of another kind."""
    ending = "." + path.rpartition(".")[2].lower()
    is_promised = named or ending in kind.endings
    try:
        data = read_file(path, 2 * limits.CRL_BYTES)  # room for PEM
    except InputError:
        if is_promised or ending in _ENDINGS_OF_ANY_KIND:
            raise
        return []
    if read_list and is_accredited_list(data):
        return read_list(data, path)
    if is_promised or kind.begin in data or _may_be_meant(ending, data) or holds(data, kind):
        return read_all(data, kind, read, path, needed=named)
    return []


def _may_be_meant(ending: str, data: bytes) -> bool:
    """A download that failed leaves the first part of the file, or the server's error page."""
    if any(ending in kind.endings for kind in Kind):
        return False
    return ending in _ENDINGS_OF_ANY_KIND or bool(_ITEM.match(data) or _PAGE.match(data))


def paths_in(folder: Path) -> list[str]:
    """The folder's own files. A sub-folder such as `retired` must not lend trust, so none is entered.

    They are strings, since making and hashing a Path costs as much as reading a certificate's file.
    """
    try:
        with os.scandir(folder) as entries:
            return sorted(each.path for each in entries if not each.name.startswith(".") and _is_file(each))
    except OSError as error:
        raise InputError(
            say("cannot read {folder}: {error}", folder=folder, error=system_cause(error))
        ) from error


def _is_file(entry: os.DirEntry[str]) -> bool:
    """Only a link needs a look at the disk. One that leads nowhere, or in a circle, is no file."""
    return Path(entry).is_file() if entry.is_symlink() else entry.is_file()


def items_of(data: bytes, kind: Kind) -> Iterator[bytes]:
    """The DER of each item of this kind in the content of a file.

    CAs publish a file by writing it over a longer one, whose tail stays. Nobody signed that, so it is
    ignored, unless another item begins in it: one that is cut short must not be lost in silence.
    """
    if _PAGE.match(data) and b"BEGIN" not in data:
        raise InputError(say("it is a web page, perhaps the error page of a failed download"))
    for label, block in unarmor(data):
        if label and not any(word in label for word in _LABELS):
            continue
        at = ahead = 0
        while at <= ahead or (ahead := _next_item(block, at)):
            node = ber.Node(block, at, len(block), 0)
            for each in _unbundled(node):
                if _kind_of(each) is kind:
                    yield each.raw
            at = node.end


def _next_item(block: bytes, at: int) -> int:
    return found.start() if (found := _ITEM.search(block, at)) else 0


def read_all(
    data: bytes, kind: Kind, read: Callable[[bytes], _T], name: str, needed: bool = True
) -> list[_T]:
    if is_accredited_list(data):
        raise InputError(
            say(
                "{name} is the list of accredited CAs, which is read only as intermediates; pass it with "
                "--certs",
                name=name,
            )
        )
    try:
        found = [read(item) for item in items_of(data, kind)]
    except InputError as error:
        raise type(error)(
            say("{name} is not a readable {title}: {error}", name=name, title=kind.title, error=error)
        ) from error
    if needed and not found:
        raise InputError(say("{name} holds no {title}", name=name, title=kind.title))
    return found


def _unbundled(node: ber.Node) -> list[ber.Node]:
    members = node.members()
    if len(members) != 2 or members[0].tag != ber.OID or members[0].oid != _SIGNED_DATA:
        return [node]
    fields = members[1].members(1, 1, ber.CONTEXT)[0].members(4, 6)
    return [
        each for field in fields if field.tag in (ber.CONTEXT, ber.CONTEXT + 1) for each in field.children
    ]


def _kind_of(node: ber.Node) -> Kind | None:
    members = node.children if node.tag == ber.SEQUENCE else []
    if members and members[0].tag == ENUMERATED:
        return Kind.OCSP
    if len(members) != 3 or members[0].tag != ber.SEQUENCE or members[2].tag != ber.BIT_STRING:
        return None
    fields = members[0].tags()
    if not set(fields).isdisjoint(TIMES):
        return Kind.CRL
    return Kind.CERTIFICATE if len(fields) >= 6 else None
