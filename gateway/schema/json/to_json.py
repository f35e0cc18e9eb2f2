"""The JSON form of a valid document. Every value stays the string that it was, so no digit is lost."""

from typing import Any

from xmlschema import XsdElement

from gateway.documents.elements import child_elements, local_name, text_of
from gateway.documents.reader import Element
from gateway.errors import UnsupportedError
from gateway.locale import say
from gateway.schema.arrangement import arrange
from gateway.schema.catalogue import Catalogue
from gateway.schema.json.from_json import CONTENT, DOCUMENT, TYPE, VALUE
from gateway.schema.problems import Locator, line_of
from gateway.schema.shape import ANY, Shape, shape_of
from transforms.markup import BLANK, XSI, XSI_HINTS


def describe(root: Element, catalogue: Catalogue) -> dict[str, Any]:
    kind = catalogue.find(str(root.tag))
    members = _element(root, kind.model, catalogue)
    return {TYPE: catalogue.name_of(kind), **(members if isinstance(members, dict) else {VALUE: members})}


def _element(element: Element, declaration: XsdElement, catalogue: Catalogue) -> str | dict[str, Any]:
    shape = shape_of(declaration.type)
    members: dict[str, Any] = _attributes(element, declaration, shape)
    text = text_of(element)
    if shape.value is not None:
        return {**members, VALUE: text} if shape.attributes else text
    children = child_elements(element)
    if text.strip(BLANK):
        if children:
            raise _no_form(element, say("text mixed with elements"))
        members[VALUE] = text
    slots = [str(child.tag) if child.tag in shape.by_tag else ANY for child in children]
    # Keys alone give the order back, except where the schema lets several fields take turns.
    listed = arrange(shape, slots).order != slots
    for child, slot in zip(children, slots, strict=True):
        if field := shape.by_tag.get(slot):
            key, value = field.key, _element(child, field.declaration, catalogue)
            repeats = field.repeats
        else:
            key, value = DOCUMENT, describe(child, catalogue)
            repeats = any(each.max_occurs != 1 for each in shape.wildcards)
        if listed:
            members.setdefault(CONTENT, []).append({key: value})
        elif repeats or slots.count(slot) > 1:
            members.setdefault(key, []).append(value)
        else:
            members[key] = value
    return members


def _attributes(element: Element, declaration: XsdElement, shape: Shape) -> dict[str, str]:
    for name, value in element.items():
        says_nothing = name == f"{XSI}type" and value.rpartition(":")[2] == declaration.type.local_name
        if name not in shape.attributes and name not in XSI_HINTS and not says_nothing:
            shown = "xsi:" * name.startswith(XSI) + local_name(name)
            raise _no_form(element, say("the attribute {name}", name=shown))
    values = {key: element.get(name) for key, name in shape.attribute_keys.items()}
    return {key: value for key, value in values.items() if value is not None}


def _no_form(element: Element, what: str) -> UnsupportedError:
    line, path = line_of(element), Locator().path(element)
    return UnsupportedError(
        say("line {line}: {path}: {what} has no JSON form", line=line, path=path, what=what)
    )
