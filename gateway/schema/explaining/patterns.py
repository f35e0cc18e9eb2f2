"""XSD patterns for people: in words where they are simple, and by example where they are not."""

import re
import string
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from elementpath.regex import translate_pattern

_ESCAPE = r"\\[pP]\{[^}]*\}|\\."
_CLASS_ITEMS = r"(?:\\.|[^\]\[\\])*"
_TOKEN = re.compile(
    rf"(?P<atom>{_ESCAPE}|\[{_CLASS_ITEMS}(?:\[{_CLASS_ITEMS}\])?\]|.)"
    r"(?:(?P<sign>[?*+])|\{(?P<least>\d+)(?P<range>,(?P<most>\d*))?\})?",
    re.DOTALL,
)
_SIGNS = {"?": (0, 1), "*": (0, None), "+": (1, None)}
_ALPHABET = "1AАaа0" + string.printable + "".join(map(chr, range(0x401, 0x452)))
_CLASSES = {
    r"\d": "digit",
    "[0-9]": "digit",
    "[A-Z]": "capital Latin letter",
    "[А-Я]": "capital Cyrillic letter",
    "[А-ЯЁ]": "capital Cyrillic letter",
}


@dataclass(frozen=True)
class _Piece:
    atom: "str | list[list[_Piece]]"
    least: int
    most: int | None


def matches(pattern: str, length: int = 0) -> Iterator[str]:
    """Short texts that fit the pattern, some of them stretched towards `length`."""
    for stretch in (1, length, 0):
        for branch in _parse(pattern):
            yield _sample(branch, stretch)


def in_words(pattern: str) -> str | None:
    """Such as "10 or 12 digits", or None where the pattern is not that simple."""
    counts: dict[str, list[str]] = {}
    for branch in _parse(pattern):
        piece = _only_piece(branch)
        if piece is None or not isinstance(piece.atom, str) or piece.atom not in _CLASSES:
            return None
        counts.setdefault(_CLASSES[piece.atom], []).append(span(piece.least, piece.most))
    return ", or ".join(
        f"{either(spans)} {noun}{'' if spans == ['1'] else 's'}" for noun, spans in counts.items()
    )


def span(least: int | None, most: int | None) -> str:
    if most is None:
        return f"{least or 0} or more"
    if least == most:
        return str(most)
    return f"{least} to {most}" if least else f"at most {most}"


def either(choices: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(choices[:-1]), *choices[-1:]]))


def _only_piece(branch: list[_Piece]) -> _Piece | None:
    if len(branch) != 1:
        return None
    piece = branch[0]
    if isinstance(piece.atom, list) and len(piece.atom) == 1 and piece.least == piece.most == 1:
        return _only_piece(piece.atom[0])
    return piece


@lru_cache(maxsize=512)
def _parse(pattern: str) -> list[list[_Piece]]:
    """The branches of a pattern that libxml2 has already found well-formed."""
    open_groups: list[list[list[_Piece]]] = [[[]]]
    for token in _TOKEN.finditer(pattern):
        if token["atom"] == "(":
            open_groups.append([[]])
        elif token["atom"] == "|":
            open_groups[-1].append([])
        else:
            atom = open_groups.pop() if token["atom"] == ")" and len(open_groups) > 1 else token["atom"]
            open_groups[-1][-1].append(_Piece(atom, *_bounds(token)))
    return open_groups[0]


def _bounds(token: re.Match[str]) -> tuple[int, int | None]:
    if token["sign"]:
        return _SIGNS[token["sign"]]
    least = int(token["least"] or 1)
    if not token["range"]:
        return least, least
    return least, int(token["most"]) if token["most"] else None


def _sample(branch: list[_Piece], stretch: int) -> str:
    parts = []
    for piece in branch:
        one = _character(piece.atom) if isinstance(piece.atom, str) else _sample(piece.atom[0], stretch)
        parts.append(one * max(piece.least, stretch if piece.most is None else min(stretch, piece.most)))
    return "".join(parts)


@lru_cache(maxsize=512)
def _character(atom: str) -> str:
    if len(atom) == 1 and atom != ".":
        return atom
    rule = re.compile(translate_pattern(atom, anchors=False))
    return next((each for each in _ALPHABET + atom if rule.fullmatch(each)), "")
