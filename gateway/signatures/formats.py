"""Recognising a signature's format by its content."""

from collections.abc import Sequence
from enum import StrEnum

from gateway.documents.reader import Element, looks_like_xml, read_xml
from gateway.errors import InputError, UsageError
from gateway.pki.certificate import Certificate
from gateway.signatures.content import Contents
from gateway.signatures.eais import examining as eais
from gateway.signatures.eais.layout import find_signatures
from gateway.signatures.eais.profile import SIGNATURE, is_eais
from gateway.signatures.examination import Findings


class Format(StrEnum):
    EAIS = "eais"
    XADES = "xades"
    CADES = "cades"


def format_of(root: Element) -> Format:
    """EAIS, unless the outermost signatures are all of another kind. An unsigned document counts as EAIS."""
    boundary = next(root.iterancestors(SIGNATURE), None)
    outermost = [
        each for each in find_signatures(root) if next(each.iterancestors(SIGNATURE), None) is boundary
    ]
    return Format.XADES if outermost and not any(map(is_eais, outermost)) else Format.EAIS


def examine(data: bytes | Element, contents: Contents, pool: Sequence[Certificate]) -> Findings:
    """The integrity of every signature. `pool` has certificates that a signature may have left out."""
    if isinstance(data, bytes) and not looks_like_xml(data):
        raise InputError("this is neither XML nor a CMS signature")
    root = read_xml(data) if isinstance(data, bytes) else data
    if contents:
        raise UsageError("an EAIS signature carries its own content, so it says nothing of the content given")
    return eais.examine(*eais.unpack(root), pool)
