"""Schema errors, placed beside the lines that they concern."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from lxml import etree

from gateway.documents.encoding import to_utf8
from gateway.documents.reader import looks_like_xml, read_xml
from gateway.documents.text import shorten
from gateway.errors import InputError
from gateway.schema.catalogue import Catalogue
from gateway.schema.validation import validate

Plain = Mapping[str, Any]
"""A problem as the journal stores it."""

SHOWN = 200
_CONTEXT = 2
_WIDTH = 400
_PACKED = re.compile(r"/Compressed(\[\d+\])?/")  # its lines are those of the archive's entry


@dataclass(frozen=True, slots=True)
class Line:
    number: int
    text: str
    problems: Sequence[Plain]
    follows_gap: bool


@dataclass(frozen=True, slots=True)
class Excerpt:
    lines: Sequence[Line]
    unplaced: Sequence[Plain]
    count: int
    is_reindented: bool = False

    @property
    def shown(self) -> int:
        return min(self.count, SHOWN)


def excerpt(data: bytes, problems: Sequence[Plain], catalogue: Catalogue) -> Excerpt:
    if not (problems and looks_like_xml(data)):
        return Excerpt((), problems[:SHOWN], len(problems))
    found = _place(to_utf8(data), problems, is_reindented=False)
    if any(len(line.text) > _WIDTH and line.text.count("<") > 2 for line in found.lines if line.problems):
        # Programs often write a document as one line, where "line 1" tells nothing.
        with suppress(InputError):
            etree.indent(root := read_xml(data))
            indented = etree.tostring(root, encoding="utf-8")
            again = validate(read_xml(indented), catalogue).to_dict()["problems"]
            if [each["path"] for each in again] == [each["path"] for each in problems]:
                moved = [{**old, "line": new["line"]} for old, new in zip(problems, again, strict=True)]
                return _place(indented, moved, is_reindented=True)
    return found


def _place(utf8: bytes, problems: Sequence[Plain], *, is_reindented: bool) -> Excerpt:
    by_line, unplaced = defaultdict(list), []
    source = utf8.removesuffix(b"\n").split(b"\n", max(each["line"] or 0 for each in problems) + _CONTEXT)
    for each in problems[:SHOWN]:
        if each["line"] and each["line"] <= len(source) and not _PACKED.search(each["path"]):
            by_line[each["line"]].append(each)
        else:
            unplaced.append(each)
    near = {
        at + step for at in by_line for step in range(-_CONTEXT, _CONTEXT + 1) if 0 < at + step <= len(source)
    }
    lines = [
        Line(
            number,
            shorten(source[number - 1][: 8 * _WIDTH].decode(errors="replace").rstrip(), _WIDTH),
            by_line.get(number, ()),
            follows_gap=number > 1 and number - 1 not in near,
        )
        for number in sorted(near)
    ]
    return Excerpt(lines, unplaced, len(problems), is_reindented)
