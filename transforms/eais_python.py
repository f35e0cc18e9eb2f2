"""The EAIS transform in Python: normalisation (12.3.2) and Canonical XML 1.0 in one pass.

This is the definition. _native.c does the same faster, and the tests hold the two equal.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from lxml import etree

from transforms import limits, markup
from transforms.markup import (
    BLANK,
    SIGNATURE,
    XML,
    XSI_DROPPED,
    Element,
    escape_text,
    escape_value,
    split_name,
)

_CHUNK_CHARACTERS = 64 * 1024
_KNOWN_TAGS = 4096


def transform_into(
    root: Element,
    write: Callable[[bytes], object],
    without_signatures: bool,
    in_scope: Mapping[str, str],
    max_depth: int,
) -> None:
    markup.require_element(root)
    tags = _Tags(in_scope, max_depth)
    pieces = [tags.start(root)]
    stack = [_content(root, without_signatures)]
    size = 0
    while stack:
        item = next(stack[-1], None)
        if item is None:
            stack.pop()
            pieces.append(tags.end())
        elif isinstance(item, str):
            pieces.append(escape_text(item))
        elif len(item) == 0:
            pieces.append(tags.start(item) + escape_text(item.text or "") + tags.end())
        else:
            pieces.append(tags.start(item))
            stack.append(_content(item, without_signatures))
        size += len(pieces[-1])
        if not stack or size >= _CHUNK_CHARACTERS:
            write("".join(pieces).encode())
            pieces, size = [], 0


def _content(element: Element, without_signatures: bool) -> Iterator[str | Element]:
    """The text nodes and child elements that normalisation leaves."""
    items: list[str | Element] = []
    text = [element.text or ""]
    has_elements = False
    for child in element:
        tag: object = child.tag
        if tag is etree.Entity:
            raise markup.entity_reference()
        # Text joins across what is removed (12.3.2.1). A comment stays until C14N, so it splits text.
        if tag is not etree.ProcessingInstruction and not (without_signatures and tag == SIGNATURE):
            items.append("".join(text))
            text.clear()
            if tag is not etree.Comment:
                items.append(child)
                has_elements = True
        text.append(child.tail or "")
    items.append("".join(text))
    if has_elements:  # 12.3.2.4
        return (item for item in items if not isinstance(item, str) or item.strip(BLANK))
    return iter(items)


class _Tag(NamedTuple):
    start: str
    end: str
    declared: dict[str, str]
    hidden: dict[str, str]  # what the declared prefixes stood for before
    declared_bytes: int


class _Tags:
    """Writes start and end tags, and knows which declarations are in scope."""

    def __init__(self, in_scope: Mapping[str, str], max_depth: int) -> None:
        self._scope = dict(in_scope)
        self._max_depth = max_depth
        self._open: list[_Tag] = []
        self._known: dict[object, _Tag] = {}
        self._allowance = limits.DECLARED_BYTES

    def start(self, element: Element) -> str:
        if len(self._open) >= self._max_depth:
            raise markup.too_deep(self._max_depth)
        # Most elements have no attributes and repeat a few names, so their tags are made once.
        key = None if element.attrib else (element.tag, self._scope.get("n1"))
        tag = self._known.get(key) or self._make(element)
        if key and len(self._known) < _KNOWN_TAGS:
            self._known[key] = tag
        self._allowance += limits.DECLARED_BYTES_PER_ELEMENT - tag.declared_bytes
        if self._allowance < 0:
            raise markup.too_many_declarations()
        self._open.append(tag)
        self._scope.update(tag.declared)
        return tag.start

    def end(self) -> str:
        tag = self._open.pop()
        self._scope.update(tag.hidden)
        return tag.end

    def _make(self, element: Element) -> _Tag:
        uri, local = split_name(str(element.tag))
        attributes = sorted(
            (*split_name(name), value)
            for name, value in markup.attributes_of(element)
            if name not in XSI_DROPPED  # 12.3.2.2
        )
        used = sorted({uri, *(attribute[0] for attribute in attributes)} - {"", XML})  # 12.3.2.3
        if any(len(name.encode()) > limits.NAMESPACE_BYTES for name in used):
            raise markup.namespace_too_long()
        bindings = {f"n{index}": name for index, name in enumerate(used, 1)}
        prefixes = {"": "", XML: "xml:"} | {name: f"{prefix}:" for prefix, name in bindings.items()}

        # C14N sorts declarations by prefix, as text, and omits those that are already in scope.
        new = {prefix: name for prefix, name in sorted(bindings.items()) if self._scope.get(prefix) != name}

        tag = prefixes[uri] + local
        pieces = [f' xmlns:{prefix}="{escape_value(name)}"' for prefix, name in new.items()]
        pieces += (f' {prefixes[name]}{key}="{escape_value(value)}"' for name, key, value in attributes)
        hidden = {prefix: self._scope.get(prefix, "") for prefix in new}
        return _Tag(
            f"<{tag}{''.join(pieces)}>", f"</{tag}>", new, hidden, len("".join(new.values()).encode())
        )
