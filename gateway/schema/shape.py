"""What an element may hold, read from xmlschema's model. Diagnosis, examples and JSON all work from it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from xmlschema import XsdElement
from xmlschema.validators import ModelVisitor, XsdAnyElement, XsdAttribute, XsdGroup, XsdSimpleType

from gateway.documents.elements import local_name
from gateway.schema.document_type import documentation

ANY = "*"
"""Stands for the tag of any child that a wildcard lets in."""

Particle = XsdElement | XsdAnyElement | XsdGroup


@dataclass(frozen=True)
class Field:
    """A child element. Siblings follow in the order of `rank`; None means that no one place is fixed."""

    tag: str
    key: str
    declaration: XsdElement
    rank: int | None
    repeats: bool


@dataclass(frozen=True, eq=False)
class Shape:
    """`value` is set for a field that holds text, and `group` for one that holds other fields."""

    value: XsdSimpleType | None
    group: XsdGroup | None
    mixed: bool
    wildcards: tuple[XsdAnyElement, ...]
    by_tag: Mapping[str, Field]
    by_key: Mapping[str, Field]
    attributes: Mapping[str, XsdAttribute]
    attribute_keys: Mapping[str, str]
    any_attribute: bool

    def slot(self, tag: str) -> str | None:
        """The tag under which the content model counts this child, or None if it has no place for it."""
        if tag in self.by_tag:
            return tag
        return ANY if any(each.is_matching(tag) for each in self.wildcards) else None

    def fits(self, tags: tuple[str, ...]) -> bool:
        """Whether the content model accepts exactly these children."""
        if not self.group:
            return not tags
        visitor = ModelVisitor(self.group)
        for tag in tags:
            matched = False
            while not matched:
                if visitor.element is None:
                    return False
                matched = visitor.match_element(tag) is not None
                if any(visitor.advance(matched)):
                    return False
        return not any(visitor.stop())


@lru_cache(maxsize=4096)
def shape_of(xsd_type: Any) -> Shape:
    content = xsd_type if xsd_type.is_simple() else xsd_type.content
    group = content if isinstance(content, XsdGroup) else None
    declared = {} if xsd_type.is_simple() else xsd_type.attributes
    attributes = {name: each for name, each in declared.items() if name and each.use != "prohibited"}
    leaves = list(_leaves(group, 0, repeats=False, free=False)) if group else []
    fields = _fields(leaves)
    return Shape(
        value=None if group is not None else content,
        group=group,
        mixed=group is not None and group.mixed,
        wildcards=tuple(leaf for leaf, _, _ in leaves if isinstance(leaf, XsdAnyElement)),
        by_tag={field.tag: field for field in fields},
        by_key={field.key: field for field in fields},
        attributes=attributes,
        attribute_keys={f"@{key}": name for name, key in _keys(list(attributes)).items()},
        any_attribute=None in declared,
    )


def alternatives(declaration: XsdElement) -> list[XsdElement]:
    """The element and those that may stand in for it."""
    return [each for each in (declaration, *declaration.iter_substitutes()) if not each.abstract]


def description(component: Any) -> str:
    """The schema's own words for a field, or failing those, for its type."""
    sources = (component, component.ref, component.type)
    return next(filter(None, (documentation(each.elem) for each in sources if each is not None)), "")


def _leaves(
    group: XsdGroup, rank: int, *, repeats: bool, free: bool
) -> Iterator[tuple[XsdElement | XsdAnyElement, int, bool]]:
    """Each particle, its rank, and whether it may repeat. In a repeated group all share one rank."""
    repeats = repeats or group.max_occurs != 1
    free = free or repeats or group.model == "all"
    for item in group:
        if item.max_occurs == 0:
            continue
        if isinstance(item, XsdGroup):
            inner = list(_leaves(item, rank, repeats=repeats, free=free))
        else:
            inner = [(item, rank, repeats or item.max_occurs != 1)]
        yield from inner
        if inner and not free:
            rank = inner[-1][1] + 1


def _fields(leaves: list[tuple[XsdElement | XsdAnyElement, int, bool]]) -> list[Field]:
    places = [
        (each, rank, repeats)
        for leaf, rank, repeats in leaves
        if isinstance(leaf, XsdElement)
        for each in alternatives(leaf)
    ]
    uses = Counter(each.name for each, _, _ in places)
    repeated = {each.name for each, _, repeats in places if repeats}
    keys = _keys(list(uses))
    return [
        Field(each.name, keys[each.name], each, rank if uses[each.name] == 1 else None, each.name in repeated)
        for each, rank, _ in places
    ]


def _keys(tags: list[str]) -> dict[str, str]:
    """Names without namespaces. Where two namespaces share a name, the later field is `Name#2`."""
    seen = Counter[str]()
    keys = {}
    for tag in tags:
        name = local_name(tag)
        seen[name] += 1
        keys[tag] = name if seen[name] == 1 else f"{name}#{seen[name]}"
    return keys
