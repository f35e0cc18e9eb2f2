"""Building a document from its JSON form."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from lxml import etree
from xmlschema import XsdElement
from xmlschema.validators import XsdSimpleType

from gateway import limits
from gateway.documents.elements import new_element
from gateway.documents.reader import Element, deeper_than, too_deep
from gateway.documents.text import shorten
from gateway.errors import InputError
from gateway.locale import say
from gateway.reasons.schema import SchemaReason
from gateway.schema.arrangement import arrange
from gateway.schema.catalogue import Catalogue, UnknownTypeError
from gateway.schema.explaining.structure import allowed, closest
from gateway.schema.json.occurrences import occurrences
from gateway.schema.json.scalars import is_unfilled, lexical
from gateway.schema.problems import MAX_PROBLEMS, InvalidDocumentError, Locator, Problem
from gateway.schema.shape import ANY, Field, Shape, shape_of
from gateway.schema.validation import validate

TYPE, VALUE, DOCUMENT, CONTENT = "$type", "$value", "$document", "$content"


@dataclass(frozen=True)
class _Child:
    slot: str
    declaration: XsdElement
    data: Any
    path: str


class _JsonLocator(Locator):
    """Names each element by the place in the JSON that it came from."""

    separator = "."

    def __init__(self) -> None:
        super().__init__()
        self.paths: dict[Element, str] = {}

    def path(self, element: Element) -> str:
        return self.paths[element]


def build(data: Any, catalogue: Catalogue) -> Element:
    """The valid document for parsed JSON. Raises InvalidDocumentError with every problem."""
    return build_located(data, catalogue)[0]


def build_located(data: Any, catalogue: Catalogue) -> tuple[Element, Locator]:
    """As `build`, with what names each element by its place in the JSON."""
    if not isinstance(data, dict) or not isinstance(data.get(TYPE), str):
        raise InputError(
            say(
                'the JSON must be one object that names its type, as in "{type}": "ESADout_CU:5.23.0"',
                type=TYPE,
            )
        )
    builder = _Builder(catalogue)
    root = builder.run(data)
    if deeper_than(root, limits.DOCUMENT_DEPTH):
        raise too_deep()
    found = validate(root, catalogue, locator=builder.locator).problems
    if problems := [*builder.problems, *(each for each in found if each.path not in builder.explained)]:
        raise InvalidDocumentError(tuple(problems))
    if not builder.unqualified:  # the clean-up would drop the xmlns="" that such elements need
        etree.cleanup_namespaces(root)
    return root, builder.locator


class _Builder:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self.locator = _JsonLocator()
        self.problems: list[Problem] = []
        self.explained: set[str] = set()
        self.unqualified = False

    def run(self, data: dict[str, Any]) -> Element:
        top = self._document(data, "$")
        if top is None:
            raise InvalidDocumentError(tuple(self.problems))
        root = new_element(top.declaration.name, _prefixes(top.declaration))
        pending = [(root, top)]
        while pending:
            element, node = pending.pop()
            self.locator.paths[element] = node.path
            children = [(self._append(element, child), child) for child in self._fill(element, node)]
            pending += reversed(children)
        return root

    def _append(self, parent: Element, child: _Child) -> Element:
        tag = child.declaration.name
        if not tag.startswith("{"):  # lxml would let it fall into the default namespace
            self.unqualified = True
            return etree.SubElement(parent, tag, nsmap={None: ""} if parent.nsmap.get(None) else None)
        return new_element(tag, _prefixes(child.declaration) if child.slot == ANY else {}, parent)

    def _document(self, data: Any, path: str) -> _Child | None:
        if not isinstance(data, dict) or not isinstance(data.get(TYPE), str):
            self._refuse(
                SchemaReason.MISSING, path, say("a document must be an object with the key {type}", type=TYPE)
            )
            return None
        try:
            kind = self._catalogue.named(data[TYPE])
        except UnknownTypeError as error:
            self._refuse(SchemaReason.UNKNOWN_TYPE, f"{path}.{TYPE}", str(error), data[TYPE], error.installed)
            return None
        return _Child(ANY, kind.model, {key: value for key, value in data.items() if key != TYPE}, path)

    def _fill(self, element: Element, node: _Child) -> list[_Child]:
        """Set the element's text and attributes, and return its children in the schema's order."""
        shape = shape_of(node.declaration.type)
        members = node.data
        if not isinstance(members, dict):
            if shape.value is None and not shape.mixed:
                self._refuse(
                    SchemaReason.BAD_VALUE, node.path, say("this field holds other fields: give an object")
                )
                return []
            members = {VALUE: members}
        for name, attribute in shape.attributes.items():
            if attribute.use == "required" and attribute.fixed is not None:
                element.set(name, attribute.fixed)
        children: list[_Child] = []
        for key, data in members.items():
            if key in shape.attribute_keys:
                name = shape.attribute_keys[key]
                attribute = shape.attributes[name]
                if attribute.use == "required" or not is_unfilled(data, attribute.type):
                    self._set(element, name, data, attribute.type, f"{node.path}.{key}")
            elif key == VALUE and (shape.value is not None or shape.mixed):
                self._set(element, None, data, shape.value, node.path)
            elif key != CONTENT:
                children += self._children(shape, key, data, node.path)
        return _in_order(shape, children) + list(self._listed(shape, members.get(CONTENT), node.path))

    def _listed(self, shape: Shape, items: Any, parent: str) -> Iterator[_Child]:
        path = f"{parent}.{CONTENT}"
        if isinstance(items, list) and all(isinstance(item, dict) and len(item) == 1 for item in items):
            for index, item in enumerate(items):
                for key, data in item.items():
                    yield from self._children(shape, key, data, f"{path}[{index}]")
        elif items is not None:
            self._refuse(SchemaReason.BAD_VALUE, path, say("give an array of objects with one field each"))

    def _children(self, shape: Shape, key: str, data: Any, parent: str) -> Iterator[_Child]:
        path = f"{parent}.{shorten(key)}"
        field = shape.by_key.get(key)
        if field is None and not (key == DOCUMENT and shape.wildcards):
            self._unknown_key(shape, key, parent)
            return
        items = (
            {f"{path}[{n}]": item for n, item in enumerate(data)} if isinstance(data, list) else {path: data}
        )
        for place, item in items.items():
            if item is None or (field and _is_left_out(shape, field, item)):
                continue
            child = (
                _Child(field.tag, field.declaration, item, place) if field else self._document(item, place)
            )
            if child:
                yield child

    def _unknown_key(self, shape: Shape, key: str, parent: str) -> None:
        if len(self.problems) >= MAX_PROBLEMS:
            raise InvalidDocumentError(tuple(self.problems))
        keys = [*shape.by_key, *shape.attribute_keys]
        keys += [VALUE] * (shape.value is not None) + [DOCUMENT] * bool(shape.wildcards)
        meant = closest(key.rpartition(":")[2], keys)
        advice = (
            say("did you mean {meant}?", meant=meant)
            if meant
            else say("expected {expected}", expected=allowed(keys))
        )
        message = say("the key {key} is not known here; {advice}", key=repr(shorten(key)), advice=advice)
        self._refuse(
            SchemaReason.UNEXPECTED, f"{parent}.{shorten(key)}", message, key, meant or allowed(keys)
        )
        self.explained.add(f"{parent}.{meant}")

    def _set(
        self, element: Element, name: str | None, data: Any, simple: XsdSimpleType | None, path: str
    ) -> None:
        if data is None:
            return
        try:
            text = lexical(data, simple)
        except InputError as error:
            self._refuse(SchemaReason.BAD_VALUE, path, str(error))
            return
        if name:
            element.set(name, text)
        else:
            element.text = text

    def _refuse(
        self,
        reason: SchemaReason,
        path: str,
        message: str,
        value: str | None = None,
        expected: str | None = None,
    ) -> None:
        if len(self.problems) < MAX_PROBLEMS:
            self.problems.append(Problem(reason, None, path, message, value and shorten(value), expected))
        self.explained.add(path)


def _is_left_out(parent: Shape, field: Field, data: Any) -> bool:
    """A required field stays, so that its value is refused where it stands."""
    shape = shape_of(field.declaration.type)
    if shape.mixed or occurrences(parent)[field.tag].least:
        return False
    if not isinstance(data, dict):
        return is_unfilled(data, shape.value)
    others = (each for key, each in data.items() if key != VALUE)
    return is_unfilled(data.get(VALUE), shape.value) and all(each in ("", None) for each in others)


def _in_order(shape: Shape, children: list[_Child]) -> list[_Child]:
    """Children for which the schema has no room come last, where validation names them."""
    if len(children) < 2:
        return children
    queues: defaultdict[str, deque[_Child]] = defaultdict(deque)
    for child in children:
        queues[child.slot].append(child)
    placed = [queues[slot].popleft() for slot in arrange(shape, (child.slot for child in children)).order]
    return placed + [child for queue in queues.values() for child in queue]


def _prefixes(root: XsdElement) -> dict[str | None, str]:
    """The prefixes that the schemas themselves use, with the root's namespace as the default."""
    own = root.target_namespace
    prefixes: dict[str | None, str] = {None: own} if own else {}
    for schema in (root.schema, *(each for each in root.schema.imports.values() if each is not None)):
        for prefix, namespace in schema.namespaces.items():
            if prefix and prefix != "xml" and namespace not in prefixes.values():
                prefixes.setdefault(prefix, namespace)
    return prefixes
