"""Latin and Cyrillic capitals that look the same."""

from collections.abc import Iterator

from gateway.customs.rules.faults import Fault, fault
from gateway.customs.rules.fields import CONTAINERS, CURRENCIES, CYRILLIC_CODES, Fields, each_value
from gateway.documents.reader import Element
from gateway.locale import say_later

_LATIN, _CYRILLIC = "ABCEHKMOPTXY", "АВСЕНКМОРТХУ"
_TO_LATIN, _TO_CYRILLIC = str.maketrans(_CYRILLIC, _LATIN), str.maketrans(_LATIN, _CYRILLIC)


def as_latin(text: str) -> str:
    return text if text.isascii() else text.translate(_TO_LATIN)


def as_cyrillic(text: str) -> str:
    return text.translate(_TO_CYRILLIC)


def is_for_armenia(fields: Fields) -> bool:
    """Its declarations spell these codes in Latin letters."""
    return fields.header("RecipientCountryCode") == "AM"


def _latin(element: Element, text: str) -> Fault | None:
    if (right := as_latin(text)) == text or not right.isascii():  # a container may be named in Russian words
        return None
    return fault(
        element, say_later("{value} has Cyrillic letters that look like Latin ones; write {expected}"), right
    )


def _cyrillic(element: Element, text: str) -> Fault | None:
    if (right := as_cyrillic(text)) == text:
        return None
    return fault(
        element, say_later("{value} has Latin letters that look like Cyrillic ones; write {expected}"), right
    )


_latin_codes = each_value(f"{CURRENCIES} {CONTAINERS} DeliveryTermsStringCode", _latin)
_cyrillic_codes = each_value(CYRILLIC_CODES, _cyrillic)


def look_alikes(fields: Fields) -> Iterator[Fault]:
    yield from _latin_codes(fields)
    if not is_for_armenia(fields):
        yield from _cyrillic_codes(fields)
