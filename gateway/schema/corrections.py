"""Changes to the copy of a schema that libxml2 compiles: the same meaning, clear of its faults."""

from lxml import etree

from gateway.documents.reader import Element
from gateway.schema.album import XS
from gateway.schema.patterns import without_counts

_PATTERN, _RESTRICTION = f"{XS}pattern", f"{XS}restriction"
_TIMES = {"date", "dateTime", "time", "duration", "gYear", "gYearMonth", "gMonth", "gMonthDay", "gDay"}


def correct(schema: Element) -> None:
    for facet in list(schema.iter(_PATTERN)):
        if pattern := facet.get("value"):
            first, *others = without_counts(pattern)
            facet.set("value", first)
            for branch in others:  # the patterns of one restriction are alternatives
                facet.addnext(schema.makeelement(_PATTERN, value=branch))
    for union in schema.iter(f"{XS}union"):
        for name in union.get("memberTypes", "").split():
            if _built_in(name, union) in {*_TIMES, "float", "double"}:
                etree.SubElement(etree.SubElement(union, f"{XS}simpleType"), _RESTRICTION, base=name)
                _collapse_first(union[-1][0])
    for restriction in schema.iterfind(f".//{XS}simpleType/{_RESTRICTION}"):
        if _built_in(restriction.get("base", ""), restriction) in _TIMES:
            _collapse_first(restriction)


def _collapse_first(restriction: Element) -> None:
    """libxml2 collapses the white space of a date only when it has a pattern to match it against."""
    if restriction.find(_PATTERN) is None:
        etree.SubElement(restriction, _PATTERN, value=".*")


def _built_in(name: str, scope: Element) -> str | None:
    prefix, _, local = name.strip().rpartition(":")
    return local if scope.nsmap.get(prefix or None) == XS[1:-1] else None
