"""The content of a file that lies outside some references."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, takewhile

from lxml import etree

from gateway.documents.elements import child_elements, has_text
from gateway.documents.reader import Element
from gateway.signatures.xmldsig.markup import DS, ETSI, is_carried
from gateway.signatures.xmldsig.processing import WRAPPER_ATTRIBUTES
from gateway.signatures.xmldsig.references import is_apparatus
from gateway.signatures.xmldsig.region import Region, above, lineage
from gateway.signatures.xmldsig.security_tokens import is_key_markup
from transforms.markup import OBJECT, SIGNATURE, root_of

_HINTS = frozenset(
    {
        "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation",
        "{http://www.w3.org/XML/1998/namespace}space",
    }
)
_SIGNATURE_NAMESPACES = (
    "{http://www.w3.org/2000/09/xmldsig#",
    "{http://www.w3.org/2001/04/xmldsig-more#",
    "{http://www.w3.org/2001/10/xml-exc-c14n#",
    "{http://www.w3.org/2002/06/xmldsig-filter2",
    "{http://www.w3.org/2009/xmldsig11#",
    "{urn:ietf:params:xml:ns:cpxmlsec",
    "{" + ETSI,
)
_UNSIGNED_PROPERTIES = re.compile(
    rf"{re.escape(OBJECT)} (\{{{re.escape(ETSI)}[^}}]*\}})QualifyingProperties \1UnsignedProperties"
    r" \1Unsigned(Signature|DataObject)Properties"
)


@dataclass(frozen=True, slots=True)
class Gap:
    element: Element
    is_whole: bool
    """False if only its own name, attributes and text are meant."""


class Survey:
    """Serves one file. A signature's own markup is no content, but whatever else it carries is."""

    def __init__(self, signatures: Iterable[Element]) -> None:
        self.cargo = _without_properties({each: list(_cargo(each)) for each in signatures})
        self.holders = above(self.cargo)
        self._found: dict[tuple[Element, frozenset[Region], int], list[Gap]] = {}

    def first_gaps(self, top: Element, regions: frozenset[Region], count: int) -> list[Gap]:
        """Remembered, since co-signers all ask the same."""
        if (key := (top, regions, count)) not in self._found:
            self._found[key] = list(islice(self.gaps(top, regions), count))
        return self._found[key]

    def gaps(self, top: Element, regions: Iterable[Region]) -> Iterator[Gap]:
        return _Walk(self, regions).start(top)


class _Walk:
    def __init__(self, survey: Survey, regions: Iterable[Region]) -> None:
        self._survey, self._regions = survey, set(regions)
        self._edges: dict[Element, list[Region]] = defaultdict(list)
        for region in self._regions:
            for element in region.edges:
                self._edges[element].append(region)
        self._above_edges = above(self._edges)
        tops = (top for region in self._regions for top in region.tops)
        self._around_data = above(top for top in tops if not is_carried(top))

    def start(self, element: Element) -> Iterator[Gap]:
        inside: set[Region] = set()
        for ancestor in reversed(list(element.iterancestors())):
            inside = self._entering(ancestor, inside)
        return self._visit(element, inside)

    def _entering(self, element: Element, inside: set[Region]) -> set[Region]:
        if not (changing := self._edges.get(element)):
            return inside
        return inside.difference(changing).union(each for each in changing if each.edges[element])

    def _visit(self, element: Element, inside: set[Region]) -> Iterator[Gap]:
        inside = self._entering(element, inside)
        if any(element not in region.holed for region in inside):
            return
        if element in self._survey.cargo:
            for each in self._survey.cargo[element]:
                yield from self.start(each)
        elif element not in self._above_edges and element not in self._survey.holders:
            yield Gap(element, is_whole=True)
        else:
            if not inside and (element in self._around_data or not _is_bare(element)):
                yield Gap(element, is_whole=False)
            for child in element.iterchildren(etree.Element):
                yield from self._visit(child, inside)


def _is_bare(element: Element) -> bool:
    labels = WRAPPER_ATTRIBUTES if element.tag == OBJECT else frozenset()
    return not has_text(element) and set(element.attrib) <= labels | _HINTS


def _cargo(holder: Element) -> Iterator[Element]:
    """Data objects, countersignatures, and foreign elements in the parts that are not signed as a rule."""
    for child in child_elements(holder):
        tag = str(child.tag)
        is_foreign = not (tag.startswith(_SIGNATURE_NAMESPACES) or is_key_markup(child))
        if is_foreign or tag == SIGNATURE or (tag == OBJECT and not is_apparatus(child)):
            yield child
        elif not _is_signed_part(child):
            yield from _cargo(child)


def _without_properties(cargo: dict[Element, list[Element]]) -> dict[Element, list[Element]]:
    """An unknown unsigned property is no content (Recommendation 37, T18), unless it could pass for some."""
    unknown = {each for held in cargo.values() for each in held if _is_unsigned_property(each)}
    if not unknown:
        return cargo
    within = {each for top in unknown for each in top.iter(etree.Element)}
    elsewhere = {each.tag for each in root_of(next(iter(cargo))).iter(etree.Element) if each not in within}
    telling = {tag for tag in elsewhere if not str(tag).startswith(_SIGNATURE_NAMESPACES)} | {SIGNATURE}
    harmless = {top for top in unknown if telling.isdisjoint(each.tag for each in top.iter(etree.Element))}
    return {signature: [each for each in held if each not in harmless] for signature, held in cargo.items()}


def _is_unsigned_property(element: Element) -> bool:
    """Or a part of one. The path is read down from the nearest signature."""
    above = takewhile(lambda each: each.tag != SIGNATURE, element.iterancestors())
    path = [str(each.tag) for each in above][::-1][:4]
    return element.tag != SIGNATURE and bool(_UNSIGNED_PROPERTIES.fullmatch(" ".join(path)))


def _is_signed_part(element: Element) -> bool:
    """SignedInfo or SignedProperties, in the one place where it must be signed for the signature to hold."""
    line = lineage(element)
    if element.tag == DS + "SignedInfo":
        return line[1].tag == SIGNATURE
    namespace = str(element.tag).removesuffix("SignedProperties")
    wanted = [namespace + "QualifyingProperties", OBJECT, SIGNATURE]
    return namespace.startswith("{" + ETSI) and [each.tag for each in line[1:4]] == wanted
