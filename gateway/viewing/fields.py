"""A document's fields, with the schema's own labels and each finding at its field."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from gateway.documents.elements import child_elements, local_name, text_of
from gateway.documents.reader import Element
from gateway.schema.problems import Locator, Problem
from gateway.schema.shape import description, shape_of
from transforms.markup import BLANK, SIGNATURE, XSI

# "гр. 33" and "т. д." end no sentence.
_SENTENCE_END = re.compile(r"(?:(?<=\w{4})|(?<=[)A-ZА-Я]))\.\s+(?=[A-ZА-ЯЁ\d])")
_LONG_BINARY = 200


@dataclass(frozen=True, slots=True)
class Note:
    """An error or a warning. `number` links the list at the top to the field."""

    number: int
    is_error: bool
    problem: Problem


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    label: str
    hint: str = ""
    """The rest of what the schema says of it."""
    text: str = ""
    binary_size: int = 0
    children: tuple["Field", ...] = ()
    repeats: bool = False
    notes: tuple[Note, ...] = ()
    has_notes: bool = False
    """Here or below."""


class Notes:
    """Hands each finding to the element that its path names, or to the parent of one that is absent."""

    def __init__(self, errors: Iterable[Problem] = (), warnings: Iterable[Problem] = ()) -> None:
        found = [*((True, each) for each in errors), *((False, each) for each in warnings)]
        self.all = [Note(number, *each) for number, each in enumerate(found, 1)]
        self.placed: set[int] = set()
        self._by_path: dict[str, list[Note]] = defaultdict(list)
        self._by_parent: dict[str, list[Note]] = defaultdict(list)
        for note in self.all:
            self._by_path[note.problem.path].append(note)
            self._by_parent[note.problem.path.rpartition("/")[0]].append(note)

    def take(self, element: Element, locator: Locator) -> tuple[Note, ...]:
        """Call it for the children first."""
        if len(self.placed) == len(self.all):
            return ()
        path = locator.path(element)
        near = (*self._by_path.get(path, ()), *self._by_parent.get(path, ()))
        notes = tuple(each for each in near if each.number not in self.placed)
        self.placed.update(each.number for each in notes)
        return notes


class FieldReader:
    """Serves one document. What the schema does not know is shown too, under its XML name."""

    def __init__(self, holders: tuple[str, ...], notes: Notes, locator: Locator) -> None:
        self._holders, self._notes, self._locator = holders, notes, locator
        self.inner: list[Element] = []
        """The documents and signatures within, which are no fields of this one."""

    def read(self, element: Element, declaration: Any, repeats: bool = False) -> Field:
        shape = None if declaration is None else shape_of(declaration.type)
        children = list(_attributes(element, shape.attributes if shape else {}))
        for child in child_elements(element):
            if child.tag == SIGNATURE or element.tag in self._holders:
                self.inner.append(child)
                continue
            known, held = shape.by_tag.get(str(child.tag)) if shape else None, len(self.inner)
            field = self.read(child, known.declaration, known.repeats) if known else self.read(child, None)
            # What only held a document or a signature is left out, as those have sheets of their own.
            if len(self.inner) == held or field.text or field.binary_size or field.children or field.notes:
                children.append(field)
        name, text = local_name(element.tag), text_of(element).strip(BLANK)
        label, hint = _words(declaration)
        size = 0
        if len(text) > _LONG_BINARY and shape and _is_base64(shape.value):
            text, size = "", len("".join(text.split()).rstrip("=")) * 3 // 4
        notes = self._notes.take(element, self._locator)
        has_notes = bool(notes) or any(each.has_notes for each in children)
        return Field(name, label or name, hint, text, size, tuple(children), repeats, notes, has_notes)


def _attributes(element: Element, declared: Mapping[str, Any]) -> Iterator[Field]:
    for tag, value in element.items():
        if not tag.startswith(XSI):
            label, hint = _words(declared.get(tag))
            yield Field(f"@{local_name(tag)}", label or local_name(tag), hint, value)


@lru_cache(maxsize=8192)
def _words(declaration: Any) -> tuple[str, str]:
    label, *rest = _SENTENCE_END.split("" if declaration is None else description(declaration), maxsplit=1)
    return label.removesuffix("."), "".join(rest)


def _is_base64(kind: Any) -> bool:
    return local_name(getattr(getattr(kind, "primitive_type", None), "name", "")) == "base64Binary"
