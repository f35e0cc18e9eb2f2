"""What validation finds, and where."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from lxml import etree

from gateway import limits
from gateway.documents.elements import local_name
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.errors import LimitError, RejectedError
from gateway.locale import joined, say, with_values
from gateway.reasons.schema import SchemaReason
from gateway.report.plain import to_plain

MAX_PROBLEMS = 10_000
LIBRARY_WORDS = 1000  # characters of a validator's own message, which may quote a whole field
LAST_SHORT_LINE = 65535  # libxml2 keeps 16 bits for an element's line
_PATH_END = 1000  # characters kept at each end of a longer path
_FEW_CHILDREN = 100
_PLAIN_ASCII = re.compile(r"[\x00-\x25\x27-\x3b\x3d-\x7f]+")  # all but & and <


@dataclass(frozen=True)
class Problem:
    """One error. `message` stands by itself; `description` is the schema's own text for the field."""

    reason: SchemaReason
    line: int | None
    path: str
    message: str
    value: str | None = None
    expected: str | None = None
    description: str | None = None

    def __str__(self) -> str:
        line = [say("line {line}", line=self.line)] if self.line else []
        description = f" ({self.description})" if self.description else ""
        return joined(": ", [*line, self.path + description, self.message])


@dataclass(frozen=True)
class FoundDocument:
    """One layer of a message. `layer` is envelope, header, signature, container or document."""

    layer: str
    name: str
    namespace: str
    version: str
    path: str
    line: int | None


@dataclass(frozen=True)
class ValidationReport:
    problems: tuple[Problem, ...]
    documents: tuple[FoundDocument, ...]

    @property
    def valid(self) -> bool:
        return not self.problems

    def to_dict(self) -> dict[str, Any]:
        return {"valid": self.valid, **to_plain(self)}


class InvalidDocumentError(RejectedError):
    """A document cannot be converted, for the reasons in `problems`."""

    def __init__(self, problems: tuple[Problem, ...]) -> None:
        super().__init__(problems)
        self.problems = problems

    def __str__(self) -> str:
        lines = (with_values(str(each), lambda part: part.replace("\n", "\\n")) for each in self.problems)
        return joined("\n  ", [say("the document does not fit its schema:"), *lines])


class Locator:
    """Makes problems that know their place. Siblings are numbered once, however many of them are at fault."""

    separator = "/"

    def __init__(self, prefix: str = "") -> None:
        self.prefix = prefix
        self._steps: dict[Element, str] = {}
        self._paths: dict[Element, str] = {}

    def path(self, element: Element) -> str:
        unplaced = [element]
        while (parent := unplaced[-1].getparent()) is not None and parent not in self._paths:
            unplaced.append(parent)
        path = self.prefix if parent is None else self._paths[parent]
        for each in reversed(unplaced):
            step = (
                _bounded_name(each) if parent is None else self._steps.get(each) or self._step(each, parent)
            )
            if len(path := f"{path}/{step}") > 2 * _PATH_END:
                path = f"{path[:_PATH_END]}…{path[-_PATH_END:]}"
            self._paths[parent := each] = path
        return path

    def problem(
        self,
        element: Element,
        reason: SchemaReason,
        message: str,
        *,
        below: str = "",
        value: str | None = None,
        expected: str | None = None,
        description: str | None = None,
    ) -> Problem:
        """A problem at the element, or at its attribute or absent child `below`."""
        path = self.path(element) + (self.separator + below if below else "")
        return Problem(
            reason, line_of(element), path, message, value and shorten(value), expected, description or None
        )

    def _step(self, element: Element, parent: Element) -> str:
        name = _bounded_name(element)
        if len(parent) <= _FEW_CHILDREN:
            self._steps |= _numbered(name, list(parent.iterchildren(f"{{*}}{name}")))
        else:  # all at once, as a search for each name could take quadratic time
            namesakes = defaultdict(list)
            for child in parent.iterchildren(etree.Element):
                namesakes[_bounded_name(child)].append(child)
            for each in namesakes.items():
                self._steps |= _numbered(*each)
        return self._steps[element]


def _numbered(name: str, namesakes: list[Element]) -> dict[Element, str]:
    if len(namesakes) == 1:
        return {namesakes[0]: name}
    return {each: f"{name}[{number}]" for number, each in enumerate(namesakes, 1)}


def _bounded_name(element: Element) -> str:
    """A long namespace is declared once, and then copied for each element that is looked at."""
    if len(tag := str(element.tag)) > limits.NAME_CHARACTERS:
        raise LimitError(
            say(
                "a name with its namespace is longer than the limit of {limit} characters",
                limit=limits.NAME_CHARACTERS,
            )
        )
    return local_name(tag)


def from_library(root: Element, complaints: list[tuple[int, str]], locator: Locator) -> list[Problem]:
    """A validator's refusal in its own lines and words. There is always at least one problem."""
    whole = locator.problem(root, SchemaReason.SCHEMA_RULE, say("the schema refuses the document"))
    worded = [
        replace(whole, line=line or None, message=shorten(text, LIBRARY_WORDS)) for line, text in complaints
    ]
    return worded or [whole]


def line_of(element: Element) -> int | None:
    """The line on which the start tag ends.

    libxml2 keeps 16 bits for an element. Past those it answers with the line on which the first stretch of
    the next text ends, so the line feeds of that stretch are taken off again.
    """
    line = element.sourceline
    if line is None or line < LAST_SHORT_LINE:
        return line
    if element.text:
        return line - _first_stretch(element.text).count("\n")
    if len(element):
        return line_of(element[0])
    if element.tail:
        return line - _first_stretch(element.tail).count("\n")
    return line if line > LAST_SHORT_LINE else None  # no text nearby: libxml2 does not know


def _first_stretch(text: str) -> str:
    """What libxml2 reads in one go: a run of plain ASCII, or else a buffer of 300 bytes."""
    plain = _PLAIN_ASCII.match(text)
    return plain[0] if plain else text[:300].encode()[:300].decode(errors="ignore")
