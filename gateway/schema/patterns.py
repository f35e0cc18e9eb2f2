"""XSD patterns: in words or by example for people, and without counted repeats for libxml2."""

import re
import string
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from gateway.schema.explaining.phrases import Span, Unit, any_of, counted

_ESCAPE = r"\\[pP]\{[^}]*\}|\\."
_CLASS_ITEMS = r"(?:\\.|[^\]\[\\])*"
_TOKEN = re.compile(
    rf"(?P<atom>{_ESCAPE}|(?:\[{_CLASS_ITEMS})+\]+|.)"
    r"(?:(?P<sign>[?*+])|\{(?P<least>\d+)(?P<range>,(?P<most>\d*))?\})?",
    re.DOTALL,
)
_SIGNS = {"?": (0, 1), "*": (0, None), "+": (1, None)}
# libxml2 misreads these: a subtraction, a negated category, and a range that begins with an escape.
_MISREAD = re.compile(r"-\[|\\P|\\.-[^\]]")
_OF_XSD_ALONE = re.compile(r"-\[|\\[cCDiIpPsSwW]")
_RESPELT = {r"\d": "[0-9]", ".": r"[^\n\r]", r"\-": "-", "^": r"\^", "$": r"\$", "}": r"\}"}
_SPECIAL = "-[\\]^"
_BETWEEN_SPECIALS = ((9, 0xA), (0xD, 0xD), (0x20, 0x2C), (0x2E, 0x5A), (0x5F, 0xD7FF), (0xE000, 0xFFFD))
_DEEPEST = 50  # libxml2's limit on groups within groups
_NESTED = 8
_LONGEST = 100_000  # characters of one repeat, written out; compiling takes quadratic time
_ALPHABET = "1AАaа0" + string.printable + "".join(map(chr, range(0x401, 0x452)))
_CLASSES = {
    r"\d": Unit.DIGIT,
    "[0-9]": Unit.DIGIT,
    "[A-Z]": Unit.LATIN_CAPITAL,
    "[А-Я]": Unit.CYRILLIC_CAPITAL,
    "[А-ЯЁ]": Unit.CYRILLIC_CAPITAL,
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
    counts: dict[Unit, list[Span]] = {}
    for branch in _parse(pattern):
        piece = _only_piece(branch)
        if piece is None or not isinstance(piece.atom, str) or piece.atom not in _CLASSES:
            return None
        counts.setdefault(_CLASSES[piece.atom], []).append((piece.least, piece.most))
    return any_of(counted(unit, spans) for unit, spans in counts.items())


def without_counts(pattern: str) -> list[str]:
    """The branches, with each counted repeat written out: libxml2 loses count when it tries another branch.

    A malformed pattern is left as it is, for libxml2 to refuse.
    """
    depth = 0
    for token in _TOKEN.finditer(pattern):
        atom, (least, most) = token["atom"], _bounds(token)
        depth += (atom == "(") - (atom == ")")
        is_stray = atom in "?*+{[" or (atom in "(|" and token[0] != atom)
        if is_stray or not 0 <= depth <= _DEEPEST or (most is not None and most < least):
            return [pattern]
    return [pattern] if depth else [_written_out(branch) for branch in _parse(pattern)]


def for_json_schema(pattern: str) -> str:
    """The same pattern, unanchored, in what ECMA-262 and Python read alike. Digits are those of ASCII."""
    return _TOKEN.sub(lambda token: _portable(token["atom"]) + token[0][len(token["atom"]) :], pattern)


def _portable(atom: str) -> str:
    if _OF_XSD_ALONE.search(atom.replace("\\\\", "")):
        return _plain_class(atom if atom.startswith("[") else f"[{atom}]")
    if atom.startswith("["):
        return re.sub(r"\\.", lambda escape: "0-9" if escape[0] == r"\d" else escape[0], atom)
    return _RESPELT.get(atom, atom)


def _written_out(branch: list[_Piece]) -> str:
    parts = []
    for piece in branch:
        if isinstance(piece.atom, list):
            one = f"({'|'.join(map(_written_out, piece.atom))})"
        else:
            one = _plain_class(piece.atom) if _MISREAD.search(piece.atom) else piece.atom
        if len(one) * (piece.most or piece.least) > _LONGEST:
            parts.append(f"{one}{{{piece.least},{piece.most or ''}}}")
        else:
            rest = f"{one}*" if piece.most is None else _at_most(one, piece.most - piece.least)
            parts.append(one * piece.least + rest)
    return "".join(parts)


@lru_cache(maxsize=512)
def _plain_class(atom: str) -> str:
    """The same characters, as a list of ranges."""
    if atom.startswith("\\P"):
        return f"[^\\p{atom[2:]}]"
    try:
        rule = _in_python(atom)
    except ValueError:
        return atom  # for libxml2 to refuse
    runs = re.compile(f"(?:{rule})++")
    items = [f"\\{each}" for each in _SPECIAL if runs.match(each)]
    for first, last in (*_BETWEEN_SPECIALS, (0x10000, 0x10FFFF)):
        characters = "".join(map(chr, range(first, last + 1)))
        items += [f"{run[0][0]}-{run[0][-1]}" for run in runs.finditer(characters)]
    return f"[{''.join(items)}]" if items else r"[^\s\S]"


def _in_python(atom: str) -> str:
    from elementpath.regex import RegexError, translate_pattern  # slow to import, and seldom needed

    try:
        return translate_pattern(atom)
    except RegexError as error:
        raise ValueError(atom) from error


def _at_most(one: str, count: int) -> str:
    """By halves, so that each count has one reading and the groups stay shallow."""
    if count <= _NESTED:
        return f"({one}" * count + ")?" * count
    half = count // 2
    return f"({one * half}{_at_most(one, count - half)}|{_at_most(one, half - 1)})"


def _only_piece(branch: list[_Piece]) -> _Piece | None:
    if len(branch) != 1:
        return None
    piece = branch[0]
    if isinstance(piece.atom, list) and len(piece.atom) == 1 and piece.least == piece.most == 1:
        return _only_piece(piece.atom[0])
    return piece


@lru_cache(maxsize=512)
def _parse(pattern: str) -> list[list[_Piece]]:
    """The branches of a pattern that is well-formed."""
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
    rule = re.compile(_in_python(atom))
    return next((each for each in _ALPHABET + atom if rule.fullmatch(each)), "")
