"""One file under examination: its identifiers, the caller's detached data, and a bound on the work."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from urllib.parse import unquote

from lxml import etree

from gateway import limits
from gateway.documents.files import size_text
from gateway.documents.reader import Element, read_xml
from gateway.documents.text import shorten
from gateway.documents.transform_errors import cause_of
from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.reasons.signature import Reason
from gateway.reasons.xml import XmlReason
from gateway.schema.problems import Locator
from gateway.signatures.content import Content, Contents
from gateway.signatures.eais.profile import is_eais
from gateway.signatures.xmldsig.markup import REFERENCE, NotCheckableError, XmlSignatureError
from gateway.signatures.xmldsig.region import Region
from gateway.signatures.xmldsig.syntax import Canonicalization
from transforms import TransformError, TransformLimitError, XPathBudget
from transforms.c14n import canonicalize
from transforms.markup import BLANK, SIGNATURE
from transforms.nodeset import NodeSet
from transforms.tree import ID_NAMES, XML_ID


class Message:
    """It remembers what it has canonicalized, so make a new one once the tree has changed."""

    def __init__(self, root: Element, contents: Contents) -> None:
        self.root, self.contents = root, contents
        self.locator, self.xpath_budget = Locator(), XPathBudget()
        self.used: set[Content] = set()
        self._canonical: dict[tuple[NodeSet, Canonicalization], Content] = {}
        self._regions: dict[NodeSet, Region] = {}
        self._parsed: dict[Content, Element] = {}
        self._sizes: dict[Element, int] = {}
        self._spent = self._references = 0

    def element(self, identifier: str) -> Element:
        holders = self._identified.get(identifier, {})
        if len(holders) > 1:
            raise duplicate(identifier)
        if not holders:
            message = say("no element has the Id {identifier}", identifier=repr(shorten(identifier)))
            raise XmlSignatureError(message, XmlReason.TARGET_NOT_FOUND)
        return next(iter(holders))

    def duplicates(self) -> Iterator[str]:
        """Repeated values of Id and xml:id.

        `id` and `ID` are often plain data, so they count only once a reference names them. An EAIS
        signature resolves its identifiers among its own children, and they repeat by design.
        """
        for identifier, holders in self._identified.items():
            strict = [each for each in holders if identifier in (each.get("Id"), each.get(XML_ID))]
            if len(strict) > 1 and sum(each.getparent() not in self._eais for each in strict) > 1:
                yield identifier

    def detached(self, uri: str | None) -> Content:
        """The caller's data for this address. The address itself is never opened."""
        given = self.contents
        names = [uri, unquote(uri)] if uri else []
        if uri and self._file_names[_file_name(uri)] == 1:
            names.append(_file_name(uri))
        content = next((given.by_name[name] for name in names if name in given.by_name), None)
        content = content or (given.only if self._file_names.total() == 1 else None)
        if content is None:
            what = say("data that it does not name") if uri is None else repr(shorten(uri))
            message = say(
                "it signs {what}, which is outside the file and never fetched; pass it with --content",
                what=what,
            )
            raise NotCheckableError(message, Reason.NOT_COMPUTABLE)
        self.used.add(content)
        return content

    def canonical(self, nodes: NodeSet, method: Canonicalization) -> Content:
        if nodes.selection is None and (nodes, method) in self._canonical:
            return self._canonical[nodes, method]
        with transforming():
            octets = canonicalize(nodes, method.algorithm, inclusive_prefixes=method.prefixes)
        # What is left out has to be walked over too.
        self.spend(max(len(octets), self.size(nodes.top) if nodes.removed or nodes.selection else 0))
        content = Content(octets)
        if nodes.selection is None:
            self._canonical[nodes, method] = content
        return content

    def canonical_element(self, element: Element, method: Canonicalization) -> Content:
        return self.canonical(NodeSet.subtree(element, comments=True), method)

    def region(self, nodes: NodeSet) -> Region:
        if nodes.selection is not None:
            return Region.of(nodes)
        if nodes not in self._regions:
            self._regions[nodes] = Region.of(nodes)
        return self._regions[nodes]

    def parsed(self, content: Content) -> NodeSet:
        """Octets as the input of a transform that takes nodes."""
        if content not in self._parsed:
            data = content.read()
            self.spend(len(data))
            try:
                self._parsed[content] = read_xml(data)
            except LimitError:
                raise
            except InputError as error:
                kind = NotCheckableError if b"<!DOCTYPE" in data else XmlSignatureError
                raise kind(
                    say("a transform needs XML, and {error}", error=error), XmlReason.TRANSFORM_FAILED
                ) from error
        return NodeSet.document(self._parsed[content], comments=True)

    def size(self, element: Element) -> int:
        if element not in self._sizes:
            self._sizes[element] = len(etree.tostring(element, encoding="utf-8", with_tail=False))
        return self._sizes[element]

    def count_reference(self) -> None:
        self._references += 1
        if self._references > limits.REFERENCES_IN_ALL:
            raise LimitError(
                say(
                    "the signatures have more references than the limit of {limit} in all",
                    limit=limits.REFERENCES_IN_ALL,
                )
            )

    def spend(self, size: int) -> None:
        self._spent += size
        if self._spent > limits.DIGESTED_BYTES:
            limit = size_text(limits.DIGESTED_BYTES)
            raise LimitError(say("the signatures cover more than the limit of {limit} in all", limit=limit))

    @cached_property
    def _identified(self) -> dict[str, dict[Element, None]]:
        found: dict[str, dict[Element, None]] = defaultdict(dict)
        for name in ID_NAMES:
            for element in etree.ETXPath(f"descendant-or-self::*[@{name}]")(self.root):
                found[element.get(name).strip(BLANK)][element] = None
        return found

    @cached_property
    def _eais(self) -> set[Element | None]:
        return {each for each in self.root.iter(SIGNATURE) if is_eais(each)}

    @cached_property
    def _file_names(self) -> Counter[str]:
        """How many different outside addresses end in each name."""
        uris = {each.get("URI") for each in self.root.iter(REFERENCE)}
        return Counter(_file_name(uri or "") for uri in uris if not is_same_document(uri))


def is_same_document(uri: str | None) -> bool:
    return uri is not None and uri[:1] in ("", "#")


def duplicate(identifier: str) -> XmlSignatureError:
    message = say("more than one element has the Id {identifier}", identifier=repr(shorten(identifier)))
    return XmlSignatureError(message, XmlReason.DUPLICATE_ID)


@contextmanager
def transforming() -> Iterator[None]:
    try:
        yield
    except TransformLimitError as error:
        raise LimitError(cause_of(error)) from error
    except TransformError as error:
        raise XmlSignatureError(cause_of(error), XmlReason.TRANSFORM_FAILED) from error


def _file_name(uri: str) -> str:
    return unquote(uri.rpartition("/")[2])
