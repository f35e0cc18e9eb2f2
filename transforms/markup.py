"""Names, escapes and lxml accessors that every transform shares."""

from typing import TypeAlias, cast

from lxml import etree

from transforms import limits
from transforms.errors import TransformError, TransformLimitError

Element: TypeAlias = etree._Element

DSIG = "http://www.w3.org/2000/09/xmldsig#"
SIGNATURE, OBJECT = f"{{{DSIG}}}Signature", f"{{{DSIG}}}Object"
XPATH = "http://www.w3.org/TR/1999/REC-xpath-19991116"
XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
XSI_HINTS = (XSI + "schemaLocation", XSI + "noNamespaceSchemaLocation")
XSI_DROPPED = frozenset({*XSI_HINTS, XSI + "type", XSI + "nil"})  # by the EAIS transform, 12.3.2.2
XML = "http://www.w3.org/XML/1998/namespace"
BLANK = " \t\r\n"

_FEW_ATTRIBUTES = 32


def is_element(node: object) -> bool:
    """lxml derives its comments, processing instructions and entity references from the element class."""
    return isinstance(node, Element) and isinstance(node.tag, str)


def require_element(node: object) -> None:
    if not is_element(node):
        raise TypeError(f"expected an lxml element, not {type(node).__name__}")


def split_name(name: str) -> tuple[str, str]:
    """The namespace name, empty if there is none, and the local part of lxml's {uri}local."""
    uri, _, local = name.rpartition("}")
    return uri[1:], local


def attributes_of(element: Element) -> list[tuple[str, str]]:
    """Like element.items(), which looks each value up by name and so takes quadratic time."""
    if len(element.attrib) <= _FEW_ATTRIBUTES:
        return element.items()
    return [(cast(str, value.attrname), str(value)) for value in element.xpath("@*")]


def attribute_names(element: Element) -> list[str]:
    """The attributes' names with their prefixes, which lxml reveals only through XPath."""
    names: list[str] = []

    def note(_context: object, name: str) -> bool:
        names.append(str(name))
        return False

    element.xpath("@*[note(name())]", extensions={(None, "note"): note})
    return names


def declarations_of(element: Element) -> dict[str, str]:
    """The declarations on this very element. element.nsmap would read those of every ancestor too."""
    declared: dict[str, str] = {}
    for _, item in etree.iterwalk(element, events=("start-ns", "start")):
        if not isinstance(item, tuple):
            break
        declared[item[0]] = item[1]
    return declared


def root_of(element: Element) -> Element:
    """The outermost ancestor. For a detached element, getroottree() names the tree that it left."""
    return [element, *element.iterancestors()][-1]


def top_level(element: Element) -> list[Element]:
    """The root of the element's document, among the comments and processing instructions around it."""
    root = root_of(element)
    return [*reversed(list(root.itersiblings(preceding=True))), root, *root.itersiblings()]


def escape_text(text: str) -> str:
    """Canonical XML 1.0, 2.3, text nodes."""
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\r", "&#xD;")


def escape_value(value: str) -> str:
    """Canonical XML 1.0, 2.3, attribute nodes."""
    value = value.replace("&", "&amp;").replace("<", "&lt;").replace('"', "&quot;")
    return value.replace("\t", "&#x9;").replace("\n", "&#xA;").replace("\r", "&#xD;")


def entity_reference() -> TransformError:
    return TransformError("the document holds an entity reference that was not expanded")


def namespace_too_long() -> TransformLimitError:
    return TransformLimitError(
        "a namespace name is longer than the limit of {limit} bytes", limit=limits.NAMESPACE_BYTES
    )


def too_deep(limit: int) -> TransformLimitError:
    return TransformLimitError("the document nests elements deeper than the limit of {limit}", limit=limit)


def too_many_declarations() -> TransformLimitError:
    return TransformLimitError(
        "namespace declarations would swell the canonical form past the "
        "limit of {limit} bytes for each element",
        limit=limits.DECLARED_BYTES_PER_ELEMENT,
    )
