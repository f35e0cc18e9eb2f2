"""Finding characters that base64 does not have. libxml2 skips them, so it would take words for a file.

A pattern in the schema would find them too, but at many times the cost for an attachment.
"""

import string
from collections import defaultdict
from collections.abc import Iterable, Iterator

from lxml import etree

from gateway.documents.elements import text_of
from gateway.documents.reader import Element
from gateway.schema.album import XS, tag_of

# The rest of ASCII that XML allows. One search for each is twice as quick as any single pass in Python.
_FOREIGN = sorted({*string.punctuation, "\x7f"} - set("+/="))
_PIECE = 256 * 1024  # stays in the processor's cache through all the searches
_PREFIXES = {"xs": XS[1:-1], "xsi": "http://www.w3.org/2001/XMLSchema-instance"}
_REFERENCES = etree.XPath("//@type | //@base | //@itemType | //@memberTypes | //@substitutionGroup")
# Where a document may choose any type by xsi:type.
_IS_OPEN = etree.XPath(
    "boolean(//xs:any[not(@processContents='skip')]"
    " | //xs:element[@name][not(@type or xs:simpleType or xs:complexType) or contains(@type, 'anyType')"
    " or contains(@type, 'anySimpleType')])",
    namespaces=_PREFIXES,
)


class BinaryFields:
    """The names under which some schemas may expect base64. A field of another type may share one."""

    def __init__(self, schemas: Iterable[Element]) -> None:
        users: dict[str, list[Element]] = defaultdict(list)
        self._is_open = False
        for schema in schemas:
            self._is_open |= bool(_IS_OPEN(schema))
            for reference in _REFERENCES(schema):
                kind = "element " if reference.attrname == "substitutionGroup" else ""
                for name in reference.split():
                    users[kind + name.rpartition(":")[2]].append(reference.getparent())
        self._types = ["base64Binary"]
        self._tags: set[str] = set()
        self._attributes: set[str] = set()
        for name in self._types:
            for user in users.pop(name, ()):
                owner = next((each for each in (user, *user.iterancestors()) if each.get("name")), user)
                own_name = owner.get("name", "")
                if owner.tag == f"{XS}attribute":
                    self._attributes.add(own_name)
                elif owner.tag == f"{XS}element":
                    tag = tag_of(owner)  # an included file without a namespace takes its includer's
                    self._tags.add(tag if tag.startswith("{") else f"{{*}}{tag}")
                    self._types.append(f"element {own_name}")
                else:
                    self._types.append(own_name)

    def suspects(self, root: Element) -> Iterator[Element]:
        """The elements that have a foreign character in a field of such a name."""
        for element, value in self._values(root):
            if _has_foreign(value):
                yield element

    def _values(self, root: Element) -> Iterator[tuple[Element, str]]:
        if self._tags:
            yield from ((each, text_of(each)) for each in root.iter(*self._tags))
        for name in self._attributes:
            found = root.xpath("descendant-or-self::*/@*[local-name() = $name]", name=name)
            yield from ((value.getparent(), value) for value in found)
        if self._is_open:
            for named in root.xpath("descendant-or-self::*/@xsi:type", namespaces=_PREFIXES):
                if named.strip().rpartition(":")[2] in self._types:
                    yield named.getparent(), text_of(named.getparent())


def _has_foreign(value: str) -> bool:
    if len(value) > _PIECE:
        return any(_has_foreign(value[at : at + _PIECE]) for at in range(0, len(value), _PIECE))
    return not value.isascii() or any(map(value.__contains__, _FOREIGN))
