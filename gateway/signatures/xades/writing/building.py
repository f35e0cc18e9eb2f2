"""Adding elements in place.

Nothing is built apart and moved in, because lxml then drops namespace declarations that it thinks unused.
Digests are taken afterwards, from the tree as it stands.
"""

import uuid
from collections.abc import Mapping

from lxml import etree

from gateway.crypto.algorithms import Digest
from gateway.documents.reader import Element
from gateway.pki.objects.armor import encode_base64
from gateway.signatures.xades.properties import V132, V141
from gateway.signatures.xmldsig.markup import DS
from gateway.signatures.xmldsig.syntax import Canonicalization
from transforms.c14n.methods import C14N_EXCLUSIVE
from transforms.markup import DSIG

XADES, XADES_141 = f"{{{V132}}}", f"{{{V141}}}"
EXCLUSIVE = Canonicalization(C14N_EXCLUSIVE)
_PREFIXES = {DSIG: "ds", V132: "xades", V141: "xades141", C14N_EXCLUSIVE: "ec"}


def add(
    parent: Element,
    tag: str,
    value: str | bytes | None = None,
    namespaces: Mapping[str | None, str] | None = None,
    **attributes: str,
) -> Element:
    """A new last child. Octets are written in base64."""
    namespace = etree.QName(tag).namespace or ""
    if namespaces is None and namespace in _PREFIXES and namespace not in parent.nsmap.values():
        namespaces = {_PREFIXES[namespace]: namespace}
    element = etree.SubElement(parent, tag, attributes, namespaces)
    element.text = encode_base64(value) if isinstance(value, bytes) else value
    return element


def add_digest(parent: Element, algorithm: Digest, value: bytes) -> None:
    add(parent, DS + "DigestMethod", Algorithm=algorithm.uris[0])
    add(parent, DS + "DigestValue", value)


def add_stamp(parent: Element, tag: str, token: bytes) -> None:
    """The imprint must have been taken with EXCLUSIVE."""
    stamp = add(parent, tag, Id=new_id("stamp"))
    add(stamp, DS + "CanonicalizationMethod", Algorithm=EXCLUSIVE.algorithm)
    add(stamp, XADES + "EncapsulatedTimeStamp", token)


def unsigned_properties(qualifying: Element) -> Element:
    """The UnsignedSignatureProperties, made if need be."""
    parent, namespace = qualifying, f"{{{etree.QName(qualifying).namespace}}}"
    for name in ("UnsignedProperties", "UnsignedSignatureProperties"):
        if (child := parent.find(namespace + name)) is None:
            child = add(parent, namespace + name)
            if parent is not qualifying:
                parent.insert(0, child)  # before any UnsignedDataObjectProperties
        parent = child
    return parent


def new_id(kind: str) -> str:
    return f"{kind}-{uuid.uuid4().hex}"


def serialise(root: Element) -> bytes:
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(root.getroottree(), encoding="utf-8")
