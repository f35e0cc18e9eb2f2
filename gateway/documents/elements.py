"""What an element holds, read so that a comment or a processing instruction changes nothing."""

from lxml import etree

from gateway.documents.reader import Element
from transforms.markup import BLANK


def text_of(element: Element) -> str:
    """An element's own text, all of it: a comment is outside the digest, so it must not cut a value short."""
    text = element.text or ""
    return text + "".join([child.tail or "" for child in element]) if len(element) else text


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
