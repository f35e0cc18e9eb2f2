"""Validating every layer of a message: envelope, headers, signatures, container and inner documents."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from lxml import etree

from gateway import limits
from gateway.documents.compressed import open_compressed
from gateway.documents.elements import local_name
from gateway.documents.reader import Element, read_xml
from gateway.documents.text import shorten
from gateway.errors import InputError
from gateway.locale import say
from gateway.reasons.schema import SchemaReason
from gateway.schema import validators, xmldsig
from gateway.schema.catalogue import Catalogue, UnknownTypeError
from gateway.schema.document_type import split_version
from gateway.schema.layer import Layer
from gateway.schema.namespaces import ENVELOPE, SOAP
from gateway.schema.problems import MAX_PROBLEMS, FoundDocument, Locator, Problem, ValidationReport, line_of
from transforms.limits import NAMESPACE_BYTES, NAMESPACES_IN_SCOPE
from transforms.markup import DSIG, SIGNATURE, declarations_of

_LayerCheck = Callable[[Layer], Iterable[Problem]]


def validate(root: Element, catalogue: Catalogue, *, locator: Locator | None = None) -> ValidationReport:
    """Check a message or a bare document, and list every problem. The tree is left as it is.

    Raises InputError only if a schema that is needed is itself broken.
    """
    return _Walk(catalogue, validators.by_libxml2).run(root, locator or Locator())


def second_opinion(root: Element, catalogue: Catalogue) -> ValidationReport:
    """As `validate`, but xmlschema judges each layer, in its own words. It is far slower."""
    return _Walk(catalogue, validators.by_xmlschema).run(root, Locator())


class _CrowdedError(Exception):
    """Ends the walk, as every further layer there would cost as much again."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem


class _Walk:
    def __init__(self, catalogue: Catalogue, judge: _LayerCheck) -> None:
        self._catalogue = catalogue
        self._judge = judge
        self._found: list[FoundDocument] = []
        self._declared: dict[Element, int] = {}
        self._expansion_left = limits.DOCUMENT_BYTES

    def run(self, root: Element, locator: Locator) -> ValidationReport:
        problems = list(islice(self._problems(root, locator), MAX_PROBLEMS + 1))
        if len(problems) > MAX_PROBLEMS:
            message = say("there are more problems; the list stops at {limit}", limit=MAX_PROBLEMS)
            problems[-1] = Problem(SchemaReason.MORE_PROBLEMS, None, "/", message)
        return ValidationReport(tuple(problems), tuple(self._found))

    def _problems(self, root: Element, locator: Locator) -> Iterator[Problem]:
        try:
            yield from self._content(root, locator)
        except _CrowdedError as error:
            yield error.problem

    def _content(self, element: Element, locator: Locator) -> Iterator[Problem]:
        if element.tag == ENVELOPE:
            return self._envelope(element, locator)
        if element.tag == SIGNATURE:
            return self._signature(element, locator, enveloping=True)
        return self._document(element, locator)

    def _envelope(self, envelope: Element, locator: Locator) -> Iterator[Problem]:
        yield from self._layer("envelope", envelope, locator)
        seen = set()
        for header in envelope.iterfind(f"{{{SOAP}}}Header/*"):
            namespace = etree.QName(header).namespace
            if namespace and namespace != DSIG and namespace in self._catalogue:
                if header.tag in seen:
                    message = say("the header {tag} may occur only once", tag=local_name(header.tag))
                    yield locator.problem(
                        header, SchemaReason.TOO_MANY, message, expected=say("at most {most}", most=1)
                    )
                seen.add(header.tag)
                yield from self._layer("header", header, locator)
        for content in envelope.iterfind(f"{{{SOAP}}}Body/*"):
            opened = self._compressed if local_name(content.tag) == "Compressed" else self._content
            yield from opened(content, locator)

    def _compressed(self, element: Element, locator: Locator) -> Iterator[Problem]:
        try:
            if locator.prefix:
                raise InputError(say("a Compressed body inside another is not opened"))
            allowance, self._expansion_left = self._expansion_left, 0  # a failure spends it all
            data = open_compressed(element, allowance)
            self._expansion_left = allowance - len(data)
            root = read_xml(data)
        except InputError as error:
            expected = say("a base64 ZIP archive whose first entry is the XML")
            yield locator.problem(element, SchemaReason.UNREADABLE_BODY, str(error), expected=expected)
        else:
            yield from self._content(root, Locator(locator.path(element)))

    def _signature(self, signature: Element, locator: Locator, *, enveloping: bool) -> Iterator[Problem]:
        if xmldsig.is_xades(signature):
            self._note("signature", signature, locator)
            yield from xmldsig.structure_problems(signature, locator)
        else:
            yield from self._layer("signature", signature, locator)
        contents = xmldsig.carried(signature)
        if enveloping and not contents:
            message = say(
                "the signature holds no XML document, so there is nothing that a schema could describe"
            )
            yield locator.problem(
                signature, SchemaReason.NO_DOCUMENT, message, expected=say("a document in Object")
            )
        for content in contents:
            yield from self._content(content, locator)

    def _document(self, root: Element, locator: Locator) -> Iterator[Problem]:
        container = local_name(root.tag) == "ED_Container"
        self._note("container" if container else "document", root, locator)
        # A container of a version that is not installed is still opened, so that one run shows everything.
        holders: tuple[str, ...] = (
            (str(root.tag).removesuffix("ED_Container") + "DocBody",) if container else ()
        )
        kind = None
        try:
            kind = self._catalogue.find(str(root.tag))
            holders = kind.holders
        except UnknownTypeError as error:
            yield _unknown(root, error, locator)
        inner = list(_outermost(root, (SIGNATURE, *holders)))
        if kind and not self._catalogue.is_document(kind):
            message = say("{name} is a part of a message or of a document, not a document", name=kind.name)
            yield locator.problem(root, SchemaReason.NO_DOCUMENT, message, expected=say("a whole document"))
        elif kind:
            yield from self._judge(
                Layer(root, kind, locator, tuple(each for each in inner if each.tag == SIGNATURE))
            )
        for each in inner:
            if each.tag == SIGNATURE:
                yield from self._signature(each, locator, enveloping=False)
            else:
                for content in each.iterchildren(etree.Element):
                    yield from self._content(content, locator)

    def _layer(self, layer: str, root: Element, locator: Locator) -> Iterator[Problem]:
        self._note(layer, root, locator)
        try:
            kind = self._catalogue.find(str(root.tag))
        except UnknownTypeError as error:
            yield _unknown(root, error, locator)
        else:
            yield from self._judge(Layer(root, kind, locator))

    def _count_namespaces(self, holder: Element | None, locator: Locator) -> int:
        """Those declared on it and above. lxml copies them for each inner layer, in quadratic time."""
        if holder is None:
            return 0
        if holder not in self._declared:
            names = declarations_of(holder).values()
            count = len(names) + self._count_namespaces(holder.getparent(), locator)
            if count > NAMESPACES_IN_SCOPE or any(len(name) > NAMESPACE_BYTES for name in names):
                message = say(
                    "the namespaces declared here and above are past the limit of "
                    "{count}, or of {size} bytes for one name; nothing further was checked",
                    count=NAMESPACES_IN_SCOPE,
                    size=NAMESPACE_BYTES,
                )
                raise _CrowdedError(locator.problem(holder, SchemaReason.SCHEMA_RULE, message))
            self._declared[holder] = count
        return self._declared[holder]

    def _note(self, layer: str, root: Element, locator: Locator) -> None:
        self._count_namespaces(root.getparent(), locator)
        name = etree.QName(root)
        namespace = name.namespace or ""
        version = split_version(namespace)[1]
        self._found.append(
            FoundDocument(layer, name.localname, namespace, version, locator.path(root), line_of(root))
        )


def _unknown(root: Element, error: UnknownTypeError, locator: Locator) -> Problem:
    namespace = shorten(etree.QName(root).namespace or "")
    return locator.problem(
        root, SchemaReason.UNKNOWN_TYPE, str(error), value=namespace, expected=error.installed
    )


def _outermost(root: Element, tags: tuple[str, ...]) -> Iterator[Element]:
    """The descendants with these tags that lie within no other such descendant."""
    boundary = next(root.iterancestors(*tags), None) if root.tag not in tags else root
    return (each for each in root.iterdescendants(*tags) if next(each.iterancestors(*tags), None) is boundary)
