"""A valid starting document for any type, with placeholder values."""

from collections.abc import Iterator
from typing import Any

from xmlschema import XsdElement
from xmlschema.validators import XsdAttribute, XsdGroup, XsdSimpleType

from gateway.documents.elements import local_name
from gateway.errors import UnsupportedError
from gateway.locale import say
from gateway.schema.catalogue import Catalogue
from gateway.schema.document_type import DocumentType
from gateway.schema.explaining.values import expectation, sample
from gateway.schema.json.from_json import CONTENT, DOCUMENT, TYPE, VALUE, build
from gateway.schema.json.mapping import serialise
from gateway.schema.shape import Particle, Shape, alternatives, shape_of

_DEMO = "urn:eais-gateway:demo:declaration:1.0"
_DEPTH = 50


def example(kind: DocumentType, catalogue: Catalogue, *, full: bool = False) -> bytes:
    """The required fields, or with `full` the optional ones too. Of a choice, the first branch is taken.

    The result has been validated. Where none can be made, the error gives the field and the reason.
    """
    return serialise(build(_Maker(catalogue, full).document(kind), catalogue))


class _Maker:
    def __init__(self, catalogue: Catalogue, full: bool) -> None:
        self._catalogue = catalogue
        self._full = full

    def document(self, kind: DocumentType) -> dict[str, Any]:
        return {TYPE: f"{{{kind.namespace}}}{kind.name}", **self._element(kind.model, ())}

    def _element(self, declaration: XsdElement, above: tuple[Shape, ...]) -> dict[str, Any]:
        if len(above) > _DEPTH:
            raise UnsupportedError(
                say("no example can be made: {name} must contain itself", name=declaration.local_name)
            )
        shape = shape_of(declaration.type)
        members: dict[str, Any] = {}
        for key, name in shape.attribute_keys.items():
            attribute = shape.attributes[name]
            if self._full or attribute.use == "required":
                members[key] = _value(attribute, attribute.type)
        if shape.value is not None:
            members[VALUE] = _value(declaration, shape.value)
        elif shape.group:
            members[CONTENT] = list(self._particle(shape.group, (*above, shape)))
        return members

    def _particle(self, particle: Particle, above: tuple[Shape, ...]) -> Iterator[dict[str, Any]]:
        shape = above[-1]
        # Inside a type that contains itself only what is required is made, so that it comes to an end.
        optional = self._full and shape not in above[:-1] and particle.max_occurs != 0
        for _ in range(max(particle.min_occurs, optional)):
            if isinstance(particle, XsdGroup):
                for item in list(particle)[:1] if particle.model == "choice" else particle:
                    yield from self._particle(item, above)
            elif isinstance(particle, XsdElement):
                for declaration in alternatives(particle)[:1]:
                    yield {shape.by_tag[declaration.name].key: self._element(declaration, above)}
            elif particle.min_occurs:
                yield {DOCUMENT: self.document(self._catalogue.named(_DEMO))}


def _value(declaration: XsdElement | XsdAttribute, simple: XsdSimpleType) -> str:
    value = declaration.value_constraint or sample(simple)
    if value is None:
        name = local_name(declaration.name)
        raise UnsupportedError(
            say(
                "no example can be made: no value was found for {name}, {expected}",
                name=name,
                expected=expectation(simple),
            )
        )
    return value
