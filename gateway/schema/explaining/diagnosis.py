"""Explaining what is wrong with a document that was refused or suspected, in a declarant's terms."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any

from lxml import etree
from xmlschema import XsdElement
from xmlschema.validators import XsdAttribute, XsdSimpleType

from gateway.documents.elements import local_name, text_of
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.locale import joined, say
from gateway.reasons.schema import SchemaReason
from gateway.schema.explaining.structure import allowed, closest, structure_problems
from gateway.schema.explaining.values import admits, expectation, remark
from gateway.schema.layer import Layer
from gateway.schema.problems import MAX_PROBLEMS, Problem
from gateway.schema.shape import Shape, description, shape_of
from transforms.markup import BLANK, XSI


def diagnose(layer: Layer) -> list[Problem]:
    """The problems of one layer, by line."""
    return sorted(islice(_Diagnosis(layer).run(), MAX_PROBLEMS + 1), key=lambda problem: problem.line or 0)


class _Diagnosis:
    def __init__(self, layer: Layer) -> None:
        self._layer = layer
        self._at = layer.locator
        self._aside = set(layer.aside)
        # Goods repeat the same codes and the same runs of fields, and xmlschema is slow.
        self._fits = cache(Shape.fits)
        self._admits = cache(admits)

    def run(self) -> Iterator[Problem]:
        pending = [(self._layer.root, self._layer.kind.model)]
        while pending:
            element, declaration = pending.pop()
            shape = shape_of(_type_of(element, declaration))
            children = [each for each in element.iterchildren(etree.Element) if each not in self._aside]
            yield from self._attributes(element, shape)
            yield from self._content(element, children, declaration, shape)
            for child in reversed(children):
                if field := shape.by_tag.get(str(child.tag)):
                    pending.append((child, field.declaration))

    def _content(
        self, element: Element, children: list[Element], declaration: XsdElement, shape: Shape
    ) -> Iterator[Problem]:
        if declaration.nillable and element.get(f"{XSI}nil") in ("true", "1"):
            return
        text = text_of(element)
        if shape.value is not None:
            if not children and (text or declaration.value_constraint is None):
                yield from self._value(element, "", text, declaration, shape.value)
        elif not shape.mixed and (stray := text.strip(BLANK)):
            message = say(
                "the text {stray} is not allowed here: this element holds only other fields",
                stray=repr(shorten(stray)),
            )
            yield self._at.problem(
                element,
                SchemaReason.UNEXPECTED,
                message,
                value=stray,
                expected=say("no text"),
                description=description(declaration),
            )
        if (children or shape.group) and not self._fits(shape, tuple(str(each.tag) for each in children)):
            for problem in structure_problems(element, children, shape, self._at):
                yield replace(problem, description=problem.description or description(declaration) or None)

    def _attributes(self, element: Element, shape: Shape) -> Iterator[Problem]:
        for name, value in element.items():
            step = f"@{local_name(name)}"
            if attribute := shape.attributes.get(name):
                yield from self._value(element, step, value, attribute, attribute.type)
            elif not shape.any_attribute and not name.startswith(XSI):
                keys = list(shape.attribute_keys)
                expected = closest(step, keys) or allowed(keys)
                message = say(
                    "the attribute {name} is not allowed; expected {expected}",
                    name=shorten(name),
                    expected=expected,
                )
                yield self._at.problem(
                    element, SchemaReason.UNEXPECTED, message, below=step, value=value, expected=expected
                )
        for name, attribute in shape.attributes.items():
            if attribute.use == "required" and element.get(name) is None:
                expected = _expected(attribute, attribute.type)
                yield self._at.problem(
                    element,
                    SchemaReason.MISSING,
                    say(
                        "the required attribute {name} is missing; expected {expected}",
                        name=local_name(name),
                        expected=expected,
                    ),
                    below=f"@{local_name(name)}",
                    expected=expected,
                    description=description(attribute),
                )

    def _value(
        self,
        element: Element,
        step: str,
        value: str,
        declaration: XsdElement | XsdAttribute,
        simple: XsdSimpleType,
    ) -> Iterator[Problem]:
        fixed = declaration.fixed
        if self._admits(simple, value) and (fixed is None or simple.decode(value) == simple.decode(fixed)):
            return
        expected = _expected(declaration, simple)
        found = say("found {value}", value=repr(shorten(value))) if value else say("the field is empty")
        note = remark(simple, value) if fixed is None else ""
        yield self._at.problem(
            element,
            SchemaReason.BAD_VALUE,
            joined("; ", filter(None, [found, note, say("expected {expected}", expected=expected)])),
            below=step,
            value=value,
            expected=expected,
            description=description(declaration),
        )


def _expected(declaration: XsdElement | XsdAttribute, simple: XsdSimpleType) -> str:
    return (
        expectation(simple)
        if declaration.fixed is None
        else say("exactly {fixed}", fixed=repr(declaration.fixed))
    )


def _type_of(element: Element, declaration: XsdElement) -> Any:
    """The type that libxml2 judged the element by."""
    if named := element.get(f"{XSI}type"):
        prefix, _, name = named.strip().rpartition(":")
        namespace = element.nsmap.get(prefix or None)
        chosen = declaration.maps.types.get(f"{{{namespace}}}{name}" if namespace else name)
        if chosen is not None and chosen.is_derived(declaration.type):
            return chosen
    return declaration.type
