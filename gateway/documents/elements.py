"""What an element holds, read so that a comment or a processing instruction changes nothing."""

from lxml import etree

from gateway.documents.reader import Element, read_xml
from transforms.markup import BLANK, escape_value


def text_of(element: Element) -> str:
    """An element's own text, all of it: a comment is outside the digest, so it must not cut a value short."""
    text = element.text or ""
    return text + "".join([child.tail or "" for child in element]) if len(element) else text


def new_element(tag: str, prefixes: dict[str | None, str], parent: Element | None = None) -> Element:
    """lxml's own constructors refuse a namespace name that is not ASCII, though it keeps a parsed one."""
    name = etree.QName(tag).localname
    if all(each.isascii() for each in (tag.removesuffix(name), *prefixes.values())):
        if parent is None:
            return etree.Element(tag, nsmap=prefixes)
        return etree.SubElement(parent, tag, nsmap=prefixes)
    declarations = "".join(
        f' xmlns{":" + prefix if prefix else ""}="{escape_value(uri)}"' for prefix, uri in prefixes.items()
    )
    element = read_xml(f"<{name}{declarations}/>".encode())
    if parent is not None:
        parent.append(element)
    element.tag = tag
    return element


def child_elements(element: Element) -> list[Element]:
    return list(element.iterchildren(etree.Element))


def has_text(element: Element) -> bool:
    return bool(text_of(element).strip(BLANK))


def local_name(tag: object) -> str:
    return str(tag).rpartition("}")[2]


def field_text(element: Element | None) -> str | None:
    """A field's whole text. `.text` would stop at a comment, which anybody may add to a signed field."""
    if element is None:
        return None
    text: str = element.xpath("string()") if len(element) else element.text or ""
    return text.strip() or None
