"""ED_Container, in which several documents travel as one, and the replies that enclose one like it."""

import copy
import hashlib
import secrets
import uuid
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from lxml import etree

from gateway.customs.envelope import to_bytes
from gateway.documents.elements import local_name
from gateway.documents.reader import Element
from gateway.documents.source import without_declaration
from gateway.documents.transform_errors import as_input_errors
from transforms import eais_transform
from transforms.markup import SIGNATURE

if TYPE_CHECKING:  # verifying only looks at containers, and does not pay for loading the schemas' modules
    from gateway.schema.catalogue import Catalogue
    from gateway.schema.document_type import DocumentType

NAME = "ED_Container"
_DOCUMENT_MODE = "1006058E"
_MEMBERS = {
    NAME: "{*}ContainerDoc/{*}DocBody/*",
    "EPS_DocResponse": "*/{*}DocResponseBody/*",
    "ArchAddDocRequest": "{*}ArchDoc/*",
}


def is_container(root: Element) -> bool:
    return local_name(root.tag) == NAME


def is_signed(document: Element) -> bool:
    """Whether it is a signature, or has an enveloped one. It says nothing of validity."""
    return document.tag == SIGNATURE or document.find(SIGNATURE) is not None


def innermost(document: Element) -> Element:
    """The document within any enveloping signatures. It stops at one that does not hold exactly one."""
    from gateway.schema.xmldsig import carried

    while document.tag == SIGNATURE and len(inner := carried(document)) == 1:
        document = inner[0]
    return document


def members(container: Element) -> list[Element]:
    """The enclosed documents, each of which bears a signature of its own. Most documents have none."""
    path = _MEMBERS.get(local_name(container.tag))
    return container.findall(path) if path else []


def build_container(
    documents: Sequence[Element], catalogue: "Catalogue", kind: "DocumentType | None" = None
) -> bytes:
    """An unsigned container of the given type, or else of the version that goes with the first document.

    Its DocumentID follows from the documents, in whatever order, so that the same set is not sent twice.
    """
    from gateway.customs.building import PLACE, Builder

    like = etree.QName(innermost(documents[0])).namespace if documents else None
    kind = kind or Builder(catalogue, like or "").kind(NAME)
    common = common_namespace(kind)
    with as_input_errors():
        marks = sorted(hashlib.sha256(eais_transform(each)).digest() for each in documents)
    digest = hashlib.sha256(b"".join(marks))
    # Prefixes only, so that no default namespace reaches into the documents.
    root = etree.Element(
        kind.tag, {"DocumentModeID": _DOCUMENT_MODE}, {"edcnt": kind.namespace, "cat": common}
    )
    etree.SubElement(root, f"{{{common}}}DocumentID").text = str(
        uuid.UUID(bytes=digest.digest()[:16], version=5)
    ).upper()
    for _ in documents:
        holder = etree.SubElement(root, f"{{{kind.namespace}}}ContainerDoc")
        etree.SubElement(etree.SubElement(holder, f"{{{kind.namespace}}}DocBody"), PLACE)
    return fill_members(root, [to_bytes(each) for each in documents])


def common_namespace(kind: "DocumentType") -> str:
    """Where an album's type takes DocumentID and its kin from. It is versioned apart from the type."""
    from gateway.schema.album import XS

    imports = (each.get("namespace", "") for each in kind.file.root.iterchildren(f"{XS}import"))
    return next((each for each in imports if ":CommonAggregateTypes:" in each), kind.namespace)


def map_members(container: Element, change: Callable[[Element], bytes]) -> bytes:
    """The container with each document replaced by what `change` makes of it. The tree is left as it is."""
    return fill_members(copy.deepcopy(container), [change(each) for each in members(container)])


def fill_members(container: Element, documents: Sequence[bytes]) -> bytes:
    """Joined as text, since lxml rewrites the namespace declarations of an element that it moves."""
    mark = secrets.token_hex(16)
    for member in members(container):
        next(member.iterancestors()).replace(member, etree.Comment(mark))
    first, *rest = to_bytes(container).split(f"<!--{mark}-->".encode())
    return first + b"".join(
        without_declaration(each) + text for each, text in zip(documents, rest, strict=True)
    )
