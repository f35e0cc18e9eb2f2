"""The JSON Schema of a type's JSON form. What it cannot say, such as a choice, is left to validation."""

from decimal import Decimal
from itertools import count
from math import inf
from typing import Any
from urllib.parse import quote

from xmlschema import XsdElement
from xmlschema.validators import XsdAttribute, XsdSimpleType

from gateway.schema import patterns
from gateway.schema.album import XS
from gateway.schema.catalogue import Catalogue
from gateway.schema.document_type import DocumentType, documentation
from gateway.schema.explaining.values import built_in, facet_of, facets, length_bounds
from gateway.schema.json.from_json import CONTENT, DOCUMENT, TYPE, VALUE
from gateway.schema.json.occurrences import Occurs, occurrences
from gateway.schema.json.scalars import NUMBERS
from gateway.schema.shape import ANY, Shape, description, shape_of

Schema = dict[str, Any]

_DRAFT = "https://json-schema.org/draft/2020-12/schema"
_ENCLOSED: Schema = {"type": "object", "properties": {TYPE: {"type": "string"}}, "required": [TYPE]}
_DATE, _TIME = "-?[0-9]{4,}-[0-9]{2}-[0-9]{2}", r"[0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]+)?"
_ZONE = "(Z|[+-][0-9]{2}:[0-9]{2})?"
_FORMS = {
    "boolean": "true|false|1|0",
    "integer": "[+-]?[0-9]+",
    "decimal": r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)",
    "date": _DATE + _ZONE,
    "dateTime": f"{_DATE}T{_TIME}{_ZONE}",
    "time": _TIME + _ZONE,
    "gYear": "-?[0-9]{4,}" + _ZONE,
}
_BOUNDS = {
    "minInclusive": "minimum",
    "minExclusive": "exclusiveMinimum",
    "maxInclusive": "maximum",
    "maxExclusive": "exclusiveMaximum",
}


def json_schema(kind: DocumentType, catalogue: Catalogue) -> Schema:
    writer = _Writer()
    root = writer.members(shape_of(kind.model.type), kind.name)
    names = dict.fromkeys((catalogue.name_of(kind), kind.name, f"{{{kind.namespace}}}{kind.name}"))
    root["properties"] = {TYPE: {"type": "string", "enum": list(names)}, **root["properties"]}
    root["required"] = [TYPE, *root.get("required", ())]
    head = {"$schema": _DRAFT, "title": kind.name}
    return _described(head, kind.title) | root | {"$defs": writer.definitions}


class _Writer:
    """Each type is defined once, under the name that the XSD gives it or its field."""

    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self._names: dict[Any, str] = {}

    def members(self, shape: Shape, name: str) -> Schema:
        attributes = {key: shape.attributes[tag] for key, tag in shape.attribute_keys.items()}
        properties = {key: self._declared(each) for key, each in attributes.items()}
        required = [key for key, each in attributes.items() if each.use == "required" and each.fixed is None]
        if shape.value is not None:
            properties[VALUE] = self._typed(shape.value, name)
            required.append(VALUE)
        elif shape.mixed:
            properties[VALUE] = {"type": "string"}
        occurs = occurrences(shape)
        children = {key: self._declared(each.declaration) for key, each in shape.by_key.items()}
        needed = [key for key, each in shape.by_key.items() if occurs[each.tag].least]
        for key, field in shape.by_key.items():
            properties[key] = _repeated(children[key], occurs[field.tag], always=field.repeats)
        if shape.wildcards:
            children[DOCUMENT] = _ENCLOSED
            always = any(each.max_occurs != 1 for each in shape.wildcards)
            properties[DOCUMENT] = _repeated(_ENCLOSED, occurs[ANY], always=always)
            needed += [DOCUMENT] * bool(occurs[ANY].least)
        schema = _object(properties)
        if not _may_take_turns(shape):
            required += needed
        else:
            item = _object(children) | {"minProperties": 1, "maxProperties": 1}
            properties[CONTENT] = {"type": "array", "items": item}
            schema |= {"if": {"required": [CONTENT]}, "else": {"required": needed}} if needed else {}
        return schema | ({"required": required} if required else {})

    def _declared(self, declaration: XsdElement | XsdAttribute) -> Schema:
        schema = self._typed(declaration.type, declaration.local_name)
        shape = shape_of(declaration.type)
        if declaration.fixed is not None and shape.value is not None and _is_plain(shape):
            schema = schema if built_in(shape.value) else {"type": "string", "const": declaration.fixed}
        return _described(schema, description(declaration))

    def _typed(self, xsd_type: Any, field: str) -> Schema:
        shape = shape_of(xsd_type)
        value = shape.value if _is_plain(shape) else None
        if value is not None and (xsd_type.name or XS).startswith(XS):
            return _value(value)
        if xsd_type not in self._names:
            stem = xsd_type.local_name or field
            names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
            name = self._names[xsd_type] = next(each for each in names if each not in self.definitions)
            self.definitions[name] = {}  # a type may hold itself
            schema = self.members(shape, name) if value is None else _value(value)
            self.definitions[name] = _described(schema, documentation(xsd_type.elem))
        return {"$ref": f"#/$defs/{quote(self._names[xsd_type])}"}


def _is_plain(shape: Shape) -> bool:
    return not shape.attributes


def _may_take_turns(shape: Shape) -> bool:
    """Whether keys alone may lose the order of the fields, so that `$content` is written."""
    ranks = [each.rank for each in shape.by_key.values()]
    return None in ranks or len(set(ranks)) < len(ranks) or bool(ranks and shape.wildcards)


def _object(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _repeated(one: Schema, occurs: Occurs, *, always: bool) -> Schema:
    if occurs.most <= 1 and not always:
        return one
    array: Schema = {"type": "array", "items": one}
    array |= {"minItems": occurs.least} if occurs.least else {}
    array |= {"maxItems": int(occurs.most)} if occurs.most < inf else {}
    return _described(array if always else {"anyOf": [one, array]}, one.get("description", ""))


def _described(schema: Schema, text: str) -> Schema:
    return {**schema, "description": text} if text else schema


def _value(simple: XsdSimpleType) -> Schema:
    kind = built_in(simple)
    other = "number" if kind in NUMBERS else "boolean" if kind == "boolean" else None
    schema: Schema = {"type": ["string", other] if other else "string"}
    if forms := [patterns.for_json_schema(each) for each in facets(simple, "pattern")] or _forms(simple):
        schema["pattern"] = f"^({'|'.join(forms)})$"
    if kind in NUMBERS:
        for facet, keyword in _BOUNDS.items():
            if (bound := facet_of(simple, facet)) and (number := Decimal(bound)).is_finite():
                schema[keyword] = int(number) if number == int(number) else float(number)
    elif kind == "base64Binary":
        schema["contentEncoding"] = "base64"
    elif not kind and not simple.is_list():
        bounds = zip(("minLength", "maxLength"), length_bounds(simple), strict=True)
        schema |= {keyword: length for keyword, length in bounds if length}
        schema |= {"enum": choices} if (choices := facets(simple, "enumeration")) else {}
    return schema


def _forms(simple: XsdSimpleType) -> list[str]:
    kind, digits = built_in(simple), facet_of(simple, "fractionDigits")
    if kind == "decimal" and digits:
        return [rf"[+-]?([0-9]+|[0-9]*\.[0-9]{{0,{digits}}}0*)"]
    return [_FORMS[kind]] if kind in _FORMS else []
