"""Building a document from its fields' local names, in whichever version of its type is installed."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from lxml import etree

from gateway.documents.reader import Element
from gateway.errors import InputError, UsageError
from gateway.locale import say
from gateway.schema.catalogue import Catalogue
from gateway.schema.document_type import DocumentType, version_order

Fields = Mapping[str, Any]
"""By local name: text, further fields, a list of either, or None for a field that is left out."""

PLACE = "place"
"""The key, among fields, of an empty element that keeps the place of an enclosed document."""

OFFICIAL = "urn:customs.ru:"
_IDS = uuid.UUID("0b0e5f0c-7a5c-4c1e-9d57-6f0c3a1e11a5")


def derived_id(*parts: object) -> str:
    """The same parts give the same UUID, so work that is done again makes nothing new."""
    return str(uuid.uuid5(_IDS, "\n".join(map(str, parts))))


@dataclass(frozen=True, slots=True)
class Builder:
    """Builds the documents that go with one in the namespace `like`: official with official, ours with ours.

    Of several versions it takes the newest that the album named in `soft_version` can have.
    """

    catalogue: Catalogue
    like: str = OFFICIAL
    soft_version: str | None = None

    def kind(self, name: str) -> DocumentType:
        return _kind(self, name)

    def build(self, name: str, fields: Fields) -> Element:
        """A field that this version lacks is left out. Nothing is validated here."""
        kind = self.kind(name)
        # Prefixes only, so that no default namespace reaches into an enclosed document.
        root = etree.Element(kind.tag, nsmap={"doc": kind.namespace})
        _fill(root, kind.model.type, fields)
        used = dict.fromkeys(etree.QName(each).namespace for each in root.iter())
        shared = (each for each in used if each and each != kind.namespace)
        etree.cleanup_namespaces(root, top_nsmap={f"cat{at or ''}": each for at, each in enumerate(shared)})
        return root


@lru_cache(maxsize=128)
def _kind(builder: Builder, name: str) -> DocumentType:
    kinds = [each for each in builder.catalogue.types() if each.name == name]
    if not kinds:
        raise UsageError(say("no schema is installed for {name}; add an album to the schemas", name=name))
    album = version_order((builder.soft_version or "").partition("/")[0])
    family = builder.like.split(":")[:2]

    def rank(kind: DocumentType) -> tuple[bool, bool, tuple[int, ...]]:
        version = version_order(kind.version)
        return kind.namespace.split(":")[:2] == family, version <= album, version

    return max(kinds, key=rank)


def _fill(element: Element, xsd_type: Any, fields: Fields | str) -> None:
    from gateway.schema.shape import shape_of  # it loads xmlschema, which is slow

    if isinstance(fields, str):
        try:
            element.text = fields
        except ValueError:
            name = etree.QName(element).localname
            raise InputError(say("{name} holds a character that XML does not allow", name=name)) from None
        return
    shape = shape_of(xsd_type)
    for name, attribute in shape.attributes.items():
        if attribute.fixed is not None:
            element.set(name, attribute.fixed)
    for key, field in shape.by_key.items():
        given = fields.get(key)
        for each in given if isinstance(given, list) else [given]:
            if each is not None:
                _fill(etree.SubElement(element, field.tag), field.declaration.type, each)
    if PLACE in fields:
        etree.SubElement(element, PLACE)
