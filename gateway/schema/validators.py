"""The two validators, each as a judge of one layer."""

from collections.abc import Iterator

from lxml import etree

from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.reasons.schema import SchemaReason
from gateway.schema.layer import Layer
from gateway.schema.problems import LIBRARY_WORDS, Locator, Problem, from_library

_GAVE_UP = "the validator gave up on matching a value against its pattern; check the value, or shorten it"


def by_libxml2(layer: Layer) -> list[Problem]:
    """The verdict is libxml2's, whether or not we can put it in better words."""
    bare = layer.bare()
    try:
        if layer.kind.accepts(bare):
            return []
        if layer.may_be_misjudged and layer.kind.accepts(bare := layer.apart()):
            return []
    except etree.XMLSchemaValidateError:
        # No diagnosis follows, because Python's matcher would never give up.
        lines = [line for line, text in layer.kind.complaints(bare) if "pattern facet" in text]
        if not lines:
            raise  # such as a lack of memory, which is not the document's fault
        return from_library(layer.root, [(lines[0], _GAVE_UP)], layer.locator)
    from gateway.schema.explaining.diagnosis import diagnose

    return diagnose(layer) or from_library(layer.root, layer.kind.complaints(bare), layer.locator)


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
