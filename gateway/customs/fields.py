"""Fields by their local names, which stay the same from one album to the next."""

from datetime import timedelta, timezone
from functools import lru_cache

from gateway.documents.elements import field_text
from gateway.documents.reader import Element

MOSCOW = timezone(timedelta(hours=3))
"""Customs, the rules and the registers give dates without a zone, and mean this one."""


@lru_cache(maxsize=512)
def _anywhere(path: str) -> str:
    return "/".join(f"{{*}}{step}" for step in path.split("/"))


def elements_at(parent: Element, path: str | None) -> list[Element]:
    return parent.findall(_anywhere(path)) if path else []


def texts_at(parent: Element, *paths: str | None) -> list[str]:
    return [text for path in paths for each in elements_at(parent, path) if (text := field_text(each))]


def text_at(parent: Element, path: str | None) -> str | None:
    return field_text(parent.find(_anywhere(path))) if path else None


def same_id(one: str | None, other: str | None) -> bool:
    """Identifiers are UUIDs as a rule, and either side may change their case."""
    return bool(one and other and one.upper() == other.upper())
