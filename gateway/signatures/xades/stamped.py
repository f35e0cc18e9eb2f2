"""The octets that each kind of time stamp covers (10.5.8, 10.6, 10.7.5, 10.7.6 and 10.8.2)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

from lxml import etree

from gateway import limits
from gateway.crypto.algorithms import Digest
from gateway.crypto.hashes import new_hash
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.errors import LimitError
from gateway.locale import say
from gateway.reasons.signature import Reason
from gateway.reasons.xml import XmlReason
from gateway.signatures.content import Content
from gateway.signatures.facts import Attr
from gateway.signatures.xades.properties import V122, V141, Properties, Property
from gateway.signatures.xmldsig.markup import NotCheckableError, XmlSignatureError, name_of
from gateway.signatures.xmldsig.message import Message
from gateway.signatures.xmldsig.references import Checked, References, covers_markup
from gateway.signatures.xmldsig.syntax import Canonicalization, Signature

Piece = Element | Checked
"""An element to canonicalize, or a reference whose data is meant."""

_REFS = (
    Attr.CERTIFICATE_REFS,
    Attr.REVOCATION_REFS,
    Attr.ATTRIBUTE_CERTIFICATE_REFS,
    Attr.ATTRIBUTE_REVOCATION_REFS,
)
_STREAM_SHARE = 16 * limits.MIB  # the most that one pass over a caller's file counts, as it has any size
_LEAST_SHARE = limits.KIB  # and the least that a piece counts, since tiny ones cost time too


@dataclass(frozen=True, slots=True)
class Stampable:
    """A signature, as its time stamps see it."""

    signature: Signature
    references: References
    properties: Properties
    message: Message

    def readings(self, stamp: Property) -> list[list[Piece]]:
        """What the stamp covers. Where editions of the standard differ, each of their readings."""
        element, value = stamp.element, self.signature.value
        included = list(self._included(element))
        if name_of(element) == "IndividualDataObjectsTimeStamp":
            if not included or not all(isinstance(each, Checked) for each in included):
                raise XmlSignatureError(
                    say("each Include must name a Reference of the signature, with referencedData")
                )
            return [included]
        if included and etree.QName(element).namespace == V122:  # that edition lists everything
            if stamp.kind is Attr.CONTENT_TIME_STAMP:
                if _omitted(self._data(), included):
                    raise XmlSignatureError(say("it does not include every data object"))
            elif stamp.kind is not Attr.REFS_ONLY_TIME_STAMP and value not in included:
                raise XmlSignatureError(say("it does not include the SignatureValue"))
            return [included]
        earlier = self._earlier(stamp)
        match stamp.kind:
            case Attr.CONTENT_TIME_STAMP:
                return [self._data()]
            case Attr.SIGNATURE_TIME_STAMP:
                return [[value]]
            case Attr.ARCHIVE_TIME_STAMP:
                is_current = etree.QName(element).namespace == V141
                return [self.archived(included or [each.element for each in earlier], is_current=is_current)]
        orders = [included] if included else _orders(earlier, stamp.kind is Attr.REFS_ONLY_TIME_STAMP)
        return orders if stamp.kind is Attr.REFS_ONLY_TIME_STAMP else [[value, *each] for each in orders]

    def left_out(self, stamp: Property, covered: Sequence[Piece]) -> list[Element]:
        """What an archive stamp must cover, and its Include elements do not name (10.8.2)."""
        earlier = (each.element for each in self._earlier(stamp) if each.kind)
        return _omitted(self.archived(earlier, is_current=False), covered)

    def archived(self, unsigned: Iterable[Piece], *, is_current: bool = True) -> list[Piece]:
        """10.8.2. Before version 1.4.1, an Object that a reference covers was not taken again."""
        signature, qualifying = self.signature, self.properties.qualifying
        own = (
            each for each in (signature.signed_info, signature.value, signature.key_info) if each is not None
        )
        referenced = () if is_current else {top for each in self.references.direct for top in each.targets}
        holder = None if qualifying is None else qualifying.getparent()
        objects = (each for each in signature.objects if each is not holder and each not in referenced)
        return [*self.references.direct, *own, *unsigned, *objects]

    def imprint(
        self,
        pieces: Sequence[Piece],
        method: Canonicalization,
        algorithm: Digest,
        *,
        as_digested: bool = False,
    ) -> bytes:
        """With `as_digested` a reference gives the octets of its own digest, whatever the stamp's method."""
        state = new_hash(algorithm)
        for piece in pieces:
            size = 0
            content = self._octets(piece, method, as_digested)
            for chunk in content.chunks():
                state.update(chunk)
                size += len(chunk)
            size = max(size, _LEAST_SHARE)
            self.message.spend(size if isinstance(content.source, bytes) else min(size, _STREAM_SHARE))
        return state.digest()

    def _earlier(self, stamp: Property) -> list[Property]:
        return list(takewhile(lambda each: each is not stamp, self.properties.unsigned))

    def _data(self) -> list[Piece]:
        signed = self.properties.signed_element
        assert signed is not None
        return [each for each in self.references.direct if not covers_markup(each, signed)]

    def _octets(self, piece: Piece, method: Canonicalization, as_digested: bool) -> Content:
        if not isinstance(piece, Checked):
            return self.message.canonical_element(piece, method)
        if piece.output is None or piece.octets is None:
            raise NotCheckableError(say("the stamped data is not at hand"), Reason.NOT_COMPUTABLE)
        return piece.octets if as_digested else piece.output.octets(self.message, method)

    def _included(self, stamp: Element) -> Iterator[Piece]:
        includes = stamp.findall("{*}Include")
        if len(includes) > limits.REFERENCES:
            raise LimitError(
                say("a time stamp includes more than the limit of {limit} elements", limit=limits.REFERENCES)
            )
        by_element = {each.element: each for each in self.references}
        for include in includes:
            if not (uri := include.get("URI", "")).startswith("#"):
                problem = say(
                    "it includes {uri}, which is outside the file and never fetched", uri=repr(shorten(uri))
                )
                raise NotCheckableError(problem, XmlReason.UNSUPPORTED_REFERENCE)
            element = self.message.element(uri[1:])
            is_data = include.get("referencedData") in ("true", "1")
            yield by_element.get(element, element) if is_data else element


def _omitted(wanted: Iterable[Piece], covered: Iterable[Piece]) -> list[Element]:
    """An Include of a Reference without referencedData stands for its markup, and not for its data."""

    def key(piece: Piece) -> tuple[Element, bool]:
        return (piece.element, True) if isinstance(piece, Checked) else (piece, False)

    present = set(map(key, covered))
    return [each[0] for each in map(key, wanted) if each not in present]


def _orders(earlier: Sequence[Property], is_refs_only: bool) -> list[list[Piece]]:
    """ETSI takes properties in document order, and STB by kind. Only STB puts stamps under RefsOnly."""
    kinds = (Attr.SIGNATURE_TIME_STAMP, *_REFS)
    orders: list[list[Piece]] = []
    for wanted in (_REFS, kinds) if is_refs_only else (kinds,):
        orders.append([each.element for each in earlier if each.kind in wanted])
        orders.append([each.element for kind in wanted for each in earlier if each.kind is kind])
    return orders
