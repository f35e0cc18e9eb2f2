"""The two validators, each as a judge of one layer."""

import re
from collections.abc import Iterator

from lxml import etree

from gateway.documents.elements import text_of
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.locale import say
from gateway.reasons.schema import SchemaReason
from gateway.schema.document_type import DocumentType
from gateway.schema.layer import Layer
from gateway.schema.problems import LIBRARY_WORDS, Locator, Problem, from_library
from transforms.markup import BLANK

_GAVE_UP = say(
    "the validator gave up on matching a value against its pattern; check the value, or shorten it"
)
_ABOUT = re.compile(r"Element '(?:\{[^}]*\})?[^']*'(?:, attribute '((?:\{[^}]*\})?[^']*)')?: ")
_PADDED = etree.XPath(
    "descendant-or-self::*[(not(*) and . != normalize-space()) or @*[. != normalize-space()]]"
)


def by_libxml2(layer: Layer) -> list[Problem]:
    """The verdict is libxml2's, whether or not we can put it in better words, except on base64."""
    bare = layer.bare()
    try:
        accepted = layer.kind.accepts(bare)
        if not accepted and (layer.may_be_misjudged or _PADDED(bare)):
            bare = layer.apart()
            _trim_refused_values(bare, layer.kind)
            accepted = layer.kind.accepts(bare)
    except etree.XMLSchemaValidateError:
        # No diagnosis follows, because Python's matcher would never give up.
        lines = [each.line for each in layer.kind.complaints(bare) if "pattern facet" in each.message]
        if not lines:
            raise  # such as a lack of memory, which is not the document's fault
        return from_library(layer.root, [(lines[0], _GAVE_UP)], layer.locator)
    if accepted and next(layer.kind.binary_fields.suspects(bare), None) is None:
        return []
    from gateway.schema.explaining.diagnosis import diagnose

    if problems := diagnose(layer):
        return problems
    if accepted:  # the suspect is of another type, or lies under a wildcard, where diagnosis does not go
        return list(by_xmlschema(layer))
    complaints = [(each.line, each.message) for each in layer.kind.complaints(bare)]
    return from_library(layer.root, complaints, layer.locator)


def _trim_refused_values(root: Element, kind: DocumentType) -> None:
    """For types such as xs:date used by their own name, which `corrections` cannot change.

    Only values that could not be read at all are trimmed: text is always read, and then fails a facet.
    """
    refused = {
        (each.path, about[1])
        for each in kind.complaints(root)
        if each.type == etree.ErrorTypes.SCHEMAV_CVC_DATATYPE_VALID_1_2_1
        and (about := _ABOUT.match(each.message))
    }
    if not refused:
        return
    tree = root.getroottree()
    for element in _PADDED(root):
        path = tree.getpath(element)
        for name, value in element.items():
            if (path, name) in refused:
                element.set(name, value.strip(BLANK))
        if (path, None) in refused:
            element.text = text_of(element).strip(BLANK)
            del element[:]  # comments


def by_xmlschema(layer: Layer) -> Iterator[Problem]:
    from xmlschema.exceptions import XMLSchemaKeyError

    # xmlschema takes a comment in a field for a child element, so it gets a copy without any.
    is_plain = not layer.aside and not layer.root.xpath("boolean(.//comment() | .//processing-instruction())")
    bare, locator = layer.root, layer.locator
    if not is_plain:
        bare, locator = layer.apart(), Locator(locator.path(bare).rpartition("/")[0])
        etree.strip_tags(bare, etree.Comment, etree.ProcessingInstruction)
    scope = {prefix or "": uri for prefix, uri in bare.nsmap.items()}
    errors = layer.kind.model.schema.iter_errors(bare, namespaces=scope, use_location_hints=False)  # type: ignore[arg-type]
    try:
        for error in errors:
            element = error.elem if isinstance(error.elem, Element) else bare
            words = shorten(error.reason or error.message, LIBRARY_WORDS)
            yield locator.problem(element, SchemaReason.SCHEMA_RULE, words)
    except XMLSchemaKeyError as unknown:  # how it reports an xsi:type that the schema lacks
        yield locator.problem(bare, SchemaReason.SCHEMA_RULE, shorten(str(unknown), LIBRARY_WORDS))
