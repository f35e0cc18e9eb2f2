"""Simple types for people: what a field accepts, a value that it would accept, and what a wrong one meant."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from xmlschema.validators import XsdList, XsdSimpleType, XsdUnion

from gateway.locale import joined, say, say_as, say_later
from gateway.schema import patterns
from gateway.schema.album import XS
from gateway.schema.document_type import documentation
from gateway.schema.explaining.phrases import Unit, any_of, counted, one_of
from transforms.markup import BLANK

_BUILT_IN = {
    "boolean": (say("true or false"), "false"),
    "integer": (say("a whole number"), "1"),
    "decimal": (say("a number with a point as its decimal separator"), "1"),
    "float": (say("a number"), "1"),
    "double": (say("a number"), "1"),
    "date": (say("a date as YYYY-MM-DD"), "2026-01-31"),
    "dateTime": (
        say("a date and time as YYYY-MM-DDThh:mm:ss with an optional zone"),
        "2026-01-31T12:00:00+03:00",
    ),
    "time": (say("a time as hh:mm:ss"), "12:00:00"),
    "gYear": (say("a year as YYYY"), "2026"),
    "gYearMonth": (say("a year and month as YYYY-MM"), "2026-01"),
    "gMonth": (say("a month as --MM"), "--01"),
    "gMonthDay": (say("a month and day as --MM-DD"), "--01-31"),
    "gDay": (say("a day as ---DD"), "---31"),
    "duration": (say("a duration such as P1DT12H"), "P1D"),
    "base64Binary": (say("base64 data"), "AAAA"),
    "hexBinary": (say("hexadecimal data"), "00"),
    "anyURI": (say("a URI"), "urn:example"),
    "NCName": (say("a name that begins with a letter and has no space or colon"), "name"),
    "language": (say("a language code"), "ru"),
}
_BOUNDS = {
    "minInclusive": say_later("not less than {bound}"),
    "minExclusive": say_later("more than {bound}"),
    "maxInclusive": say_later("not more than {bound}"),
    "maxExclusive": say_later("less than {bound}"),
}
_NUMBERS = {
    "integer": re.compile(r"[+-]?[0-9]+"),
    "decimal": re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)"),
}
_OTHER_SPACE = re.compile(rf"[^\S{BLANK}]")
_LISTED = 30
_LATIN, _CYRILLIC = "ABCEHKMOPTXaceopx", "АВСЕНКМОРТХасеорх"
_UUID = "00000000-0000-4000-8000-000000000001"


def admits(simple: XsdSimpleType, value: str) -> bool:
    """Whether the value is of the type. xmlschema alone has Python's wider idea of a number and a space."""
    number = _NUMBERS.get(built_in(simple))
    if number and not number.fullmatch(value.strip(BLANK)):
        return False
    return simple.is_valid(_OTHER_SPACE.sub("\u2423", value))


def is_boolean(simple: XsdSimpleType) -> bool:
    return built_in(simple) == "boolean"


@lru_cache(maxsize=1024)
def expectation(simple: XsdSimpleType) -> str:
    """What the type accepts, followed by the schema's own words for it."""
    rule = _rule(simple)
    own = "" if simple.target_namespace == XS[1:-1] else documentation(simple.elem)
    return rule + f" ({own.rstrip('.')})" if own else rule


@lru_cache(maxsize=1024)
def sample(simple: XsdSimpleType) -> str | None:
    """A value of the type, or None if none of our guesses fits."""
    return next((each for each in _guesses(simple) if admits(simple, each)), None)


def remark(simple: XsdSimpleType, value: str) -> str:
    """What is visibly wrong with a value that the type refuses. It may be empty."""
    if len(value) <= 100:
        for repaired, cause in _repairs(value):
            if repaired and repaired != value and admits(simple, repaired):
                return say("{cause}: write {repaired}", cause=cause, repaired=repr(repaired))
    least, most = length_bounds(simple)
    length = len(simple.normalize(value))
    if length and not built_in(simple) and not (least or 0) <= length <= (most or length):
        return say("its length is {length}", length=length)
    return ""


def _repairs(value: str) -> Iterator[tuple[str, str]]:
    yield value.strip(), say("it has white space around it")
    yield "".join(value.split()), say("it has spaces in it")
    # 1,234 may be a thousand or a little over one, so it gets no advice.
    if not re.fullmatch(r"\s*-?[1-9]\d{0,2},\d{3}\s*", value):
        yield "".join(value.split()).replace(",", "."), say("it has a decimal comma")
    yield re.sub(r"^\s*(\d\d)\.(\d\d)\.(\d{4})", r"\3-\2-\1", value), say("the year comes first")
    yield value.translate(str.maketrans(_CYRILLIC, _LATIN)), say("it has Cyrillic letters that look Latin")
    yield value.translate(str.maketrans(_LATIN, _CYRILLIC)), say("it has Latin letters that look Cyrillic")
    yield value.upper(), say("it must be in capitals")


def _rule(simple: XsdSimpleType) -> str:
    if choices := facets(simple, "enumeration"):
        return one_of(list(map(repr, choices)), _LISTED)
    for each in _lineage(simple):
        if isinstance(each, XsdUnion):
            return any_of(_rule(member) for member in each.member_types)
        if isinstance(each, XsdList):
            return say("a space-separated list, each item {rule}", rule=_rule(each.item_type))
    kind = built_in(simple)
    forms = facets(simple, "pattern")
    words = [patterns.in_words(each) for each in forms]
    if forms and all(words) and not kind:
        return joined(", ", [any_of(filter(None, words)), *_limits(simple, Unit.CHARACTER)])
    parts: list[str] = [_BUILT_IN[kind][0] if kind else say_as("value", "text")]
    parts += _limits(simple, Unit.BYTE if "Binary" in kind else Unit.CHARACTER)
    if forms:
        parts.append(say("in the form {pattern}", pattern="|".join(forms)))
        if example := sample(simple):
            parts.append(say("such as {example}", example=repr(example)))
    return joined(", ", parts)


def _limits(simple: XsdSimpleType, unit: Unit) -> Iterator[str]:
    least, most = length_bounds(simple)
    if least or most:
        yield say("not empty") if (least, most) == (1, None) else counted(unit, [(least, most)])
    for name, words in _BOUNDS.items():
        if (bound := facet_of(simple, name)) is not None:
            yield words(bound=bound)
    if total := facet_of(simple, "totalDigits"):
        yield counted(Unit.DIGIT, [(0, int(total))])
    if (fraction := facet_of(simple, "fractionDigits")) is not None and built_in(simple) == "decimal":
        yield say("at most {fraction} after the point", fraction=fraction)


def _guesses(simple: XsdSimpleType) -> Iterator[str]:
    yield from facets(simple, "enumeration")
    least, most = length_bounds(simple)
    if kind := built_in(simple):
        yield _BUILT_IN[kind][1]
    for each in _lineage(simple):
        members = each.member_types if isinstance(each, XsdUnion) else ()
        for member in [each.item_type] if isinstance(each, XsdList) else members:
            yield from _guesses(member)
    if most == len(_UUID) or any("{12}" in pattern for pattern in facets(simple, "pattern")):
        yield _UUID
    for pattern in facets(simple, "pattern"):
        yield from patterns.matches(pattern, least or 1)
    for name in _BOUNDS:
        if (bound := facet_of(simple, name)) is not None:
            yield bound
            if re.fullmatch(r"-?\d+", bound):
                yield from (str(int(bound) + 1), str(int(bound) - 1))
    yield ("Текст" if (most or 5) >= 5 else "1").ljust(least or 0, "1")
    yield from ("0", "-1", "AAAA" * ((least or 0) // 3 + 1), "00" * (least or 1))


def _lineage(simple: Any) -> Iterator[Any]:
    while simple is not None:
        if isinstance(simple, XsdSimpleType):
            yield simple
        elif isinstance(simple.content, XsdSimpleType):  # a complex type with simple content
            yield from _lineage(simple.content)
            return
        simple = simple.base_type


@lru_cache(maxsize=1024)
def built_in(simple: XsdSimpleType) -> str:
    names = ((each.name or "").removeprefix(XS) for each in _lineage(simple))
    return next((name for name in names if name in _BUILT_IN), "")


def facets(simple: XsdSimpleType, name: str) -> list[str]:
    """The values of a facet, from the nearest type that sets it."""
    for each in _lineage(simple):
        facet = each.facets.get(XS + name)
        if facet is not None and not (name == "pattern" and each.target_namespace == XS[1:-1]):
            nodes = list(facet) if name in ("pattern", "enumeration") else [facet.elem]
            return [node.get("value") for node in nodes]
    return []


def facet_of(simple: XsdSimpleType, name: str) -> str | None:
    return next(iter(facets(simple, name)), None)


def length_bounds(simple: XsdSimpleType) -> tuple[int | None, int | None]:
    exact = facet_of(simple, "length")
    least, most = exact or facet_of(simple, "minLength"), exact or facet_of(simple, "maxLength")
    return int(least) if least else None, int(most) if most else None
