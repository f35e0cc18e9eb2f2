"""Recognising a signature's format by its content."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Protocol, cast

from gateway.documents.pdf import looks_like_pdf
from gateway.documents.reader import Element, looks_like_xml, read_xml
from gateway.errors import InputError, UnsupportedError, UsageError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.signatures.content import Content, Contents
from gateway.signatures.eais import examining as eais
from gateway.signatures.eais.layout import outermost_signatures
from gateway.signatures.eais.profile import is_eais
from gateway.signatures.examination import Findings
from transforms.markup import SIGNATURE

if TYPE_CHECKING:
    from gateway.signatures.advanced import Extension, Packaging, Position, Signing

PDF_EXTRA_MISSING = say(
    "signatures in PDF files need the extra pdf; run pip install '.[pdf]' in the project's folder"
)


class Format(StrEnum):
    EAIS = "eais"
    XADES = "xades"
    CADES = "cades"
    PADES = "pades"


class AdvancedFormat(Protocol):
    """What the packages cades, pades and xades each offer.

    A new signature is taken to `extension.level` before it is returned. The caller has made sure that the
    signatures already there are intact, and that a position exists.
    """

    def examine(self, data: Any, contents: Contents, pool: Sequence[Certificate]) -> Findings:
        """`data` is the file's octets for CAdES and PAdES, and its root element for XAdES."""

    def sign(
        self,
        content: Content,
        signing: "Signing",
        extension: "Extension",
        packaging: "Packaging",
        xpath: str | None,
        namespaces: Mapping[str, str],
    ) -> bytes: ...

    def cosign(self, data: bytes, contents: Contents, signing: "Signing", extension: "Extension") -> bytes:
        """The new signature comes after the others."""

    def countersign(
        self,
        data: bytes,
        contents: Contents,
        position: "Position",
        signing: "Signing",
        extension: "Extension",
    ) -> bytes: ...

    def extend(self, data: bytes, contents: Contents, extension: "Extension") -> bytes:
        """Every signature gets what it lacks of the level; at LTA, always a new archive stamp."""


def format_of(root: Element) -> Format:
    """EAIS, unless the outermost signatures are all of another kind. An unsigned document counts as EAIS."""
    if root.tag == SIGNATURE:
        return Format.EAIS if is_eais(root) else Format.XADES
    outermost = outermost_signatures(root)
    return Format.XADES if outermost and not any(map(is_eais, outermost)) else Format.EAIS


def advanced(format: Format) -> AdvancedFormat:
    """Loaded on first use, so that an EAIS message does not pay for it."""
    if format is Format.PADES and not find_spec("pyhanko"):
        raise UnsupportedError(PDF_EXTRA_MISSING)
    return cast(AdvancedFormat, import_module(f"gateway.signatures.{format}"))


def recognise(data: bytes | Element) -> tuple[Format, bytes | Element]:
    """The format, and the data as that format's `examine` takes it. All but XML and PDF is taken for CMS."""
    if isinstance(data, bytes) and not looks_like_xml(data):
        return Format.PADES if looks_like_pdf(data) else Format.CADES, data
    try:
        root = read_xml(data) if isinstance(data, bytes) else data
    except InputError:
        if isinstance(data, bytes) and looks_like_pdf(data):  # after a web server's warning in HTML
            return Format.PADES, data
        raise
    return format_of(root), root


def examine(data: bytes | Element, contents: Contents, pool: Sequence[Certificate]) -> Findings:
    """The integrity of every signature. `pool` has certificates that a signature may have left out."""
    return examine_as(*recognise(data), contents, pool)


def examine_as(
    format: Format, parsed: bytes | Element, contents: Contents, pool: Sequence[Certificate]
) -> Findings:
    if format is not Format.EAIS or isinstance(parsed, bytes):
        return advanced(format).examine(parsed, contents, pool)
    if contents:
        raise UsageError(
            say("an EAIS signature carries its own content, so it says nothing of the content given")
        )
    return eais.examine(*eais.unpack(parsed), pool)
