"""Certificates, CRLs and OCSP responses from files, folders and bundles."""

from collections.abc import Callable, Iterator
from enum import Enum
from pathlib import Path
from typing import TypeVar

from gateway import limits
from gateway.crypto import ber
from gateway.documents.files import read_file
from gateway.errors import InputError
from gateway.pki.objects.armor import unarmor
from gateway.pki.objects.certificate import Certificate, read_certificate
from gateway.pki.objects.extensions import ENUMERATED, TIMES
from gateway.pki.settings import Source

_T = TypeVar("_T")
_SIGNED_DATA = "1.2.840.113549.1.7.2"


class Kind(Enum):
    """Its name in messages, and the PEM label and file endings that promise it."""

    CERTIFICATE = ("certificate", "CERTIFICATE", (".cer", ".crt", ".cert"))
    CRL = ("CRL", "X509 CRL", (".crl",))
    OCSP = ("OCSP response", "OCSP RESPONSE", (".ocsp", ".ors"))

    def __init__(self, title: str, label: str, endings: tuple[str, ...]) -> None:
        self.title, self.begin, self.endings = title, f"-----BEGIN {label}-----".encode(), endings


def load_certificates(source: Source) -> list[Certificate]:
    """Every certificate of a file, a folder or some octets. Raises InputError if there is none."""
    found = list(dict.fromkeys(load(source, Kind.CERTIFICATE, read_certificate)))
    if not found:
        raise InputError(f"{source!s} holds no certificate")
    return found


def holds(data: bytes, kind: Kind) -> bool:
    """Whether the content of a file has such an item before anything unreadable."""
    try:
        return next(items_of(data, kind), None) is not None
    except InputError:
        return False


def load(source: Source, kind: Kind, read: Callable[[bytes], _T]) -> list[_T]:
    """A folder may hold other things too, or nothing; a file must hold what is asked for."""
    if isinstance(source, bytes):
        return read_all(source, kind, read, "the data")
    if not Path(source).is_dir():
        return load_file(Path(source), kind, read, named=True)
    return [each for path in files_in(Path(source)) for each in load_file(path, kind, read, named=False)]


def load_file(path: Path, kind: Kind, read: Callable[[bytes], _T], *, named: bool) -> list[_T]:
    """A file that was merely found in a folder is passed over, unless it is of this kind and damaged."""
    is_promised = named or path.suffix.lower() in kind.endings
    try:
        data = read_file(path, 2 * limits.CRL_BYTES)  # room for PEM
    except InputError:
        if is_promised:
            raise
        return []
    if is_promised or kind.begin in data or holds(data, kind):
        return read_all(data, kind, read, str(path), needed=named)
    return []


def files_in(folder: Path) -> list[Path]:
    """The folder's own files. A sub-folder such as `retired` must not lend trust, so none is entered."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith(".") and path.is_file())
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from error


def items_of(data: bytes, kind: Kind) -> Iterator[bytes]:
    """The DER of each item of this kind in the content of a file."""
    for label, block in unarmor(data):
        if label and not any(
            word in label for word in ("CERTIFICATE", "CRL", "PKCS7", "PKCS #7", "CMS", "OCSP")
        ):
            continue
        if label == "TRUSTED CERTIFICATE":  # OpenSSL's own trust settings follow the certificate
            block = ber.Node(block, 0, len(block), 0).raw
        at = 0
        while block[at : at + 1] == b"\x30" or not at:
            node = ber.Node(block, at, len(block), 0)
            yield from (each.raw for each in _unbundled(node) if _kind_of(each) is kind)
            at = node.end
        if block[at:].strip(b"\0\r\n\t "):
            raise ber.BerError(f"{len(block) - at} stray octets follow the ASN.1 value")


def read_all(
    data: bytes, kind: Kind, read: Callable[[bytes], _T], name: str, needed: bool = True
) -> list[_T]:
    try:
        found = [read(item) for item in items_of(data, kind)]
    except InputError as error:
        raise type(error)(f"{name} is not a readable {kind.title}: {error}") from error
    if needed and not found:
        raise InputError(f"{name} holds no {kind.title}")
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
    fields = members[0].children
    if any(field.tag in TIMES for field in fields):
        return Kind.CRL
    return Kind.CERTIFICATE if len(fields) >= 6 else None
