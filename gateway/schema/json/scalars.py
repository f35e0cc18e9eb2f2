"""One JSON value as the text of a field, taking dates and unfilled fields as 1C writes them."""

import re
from decimal import Decimal
from typing import Any

from xmlschema.validators import XsdSimpleType

from gateway.documents.text import Scientific
from gateway.errors import InputError
from gateway.locale import say
from gateway.schema.explaining.values import admits, built_in, facets, is_boolean

NUMBERS = ("integer", "decimal", "float", "double")
_EXPONENT = 400  # 1e999999999 is short to send and long to write out
_MIDNIGHT = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})T00:00:00(?:\.0+)?(?:Z|[+-][0-9]{2}:[0-9]{2})?")
_NO_DATE = "0001-01-01"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def is_unfilled(data: Any, simple: XsdSimpleType | None) -> bool:
    """1C has no null for a text or a date. `simple` is None for a field that holds other fields."""
    if data == "":
        return simple is None or not admits(simple, "")
    return simple is not None and _is_empty_date(data, simple)


def lexical(data: Any, simple: XsdSimpleType | None) -> str:
    """Raises InputError for what validation would wrongly take, or could not be shown."""
    if isinstance(data, bool):
        if simple is None or not is_boolean(simple):
            raise InputError(say("true and false are only for yes-or-no fields; give a string or a number"))
        return "true" if data else "false"
    if isinstance(data, Decimal):
        return _number(data, simple)
    if isinstance(data, str):
        return _text(data, simple)
    if isinstance(data, int):
        return str(data)
    raise InputError(say("this field holds one value: give a string or a number"))


def _number(number: Decimal, simple: XsdSimpleType | None) -> str:
    if abs(number.adjusted()) > _EXPONENT:
        raise InputError(say("the number is too long to write out"))
    if isinstance(number, Scientific) and not _is_quantity(simple):
        raise InputError(
            say(
                "the number {number} has an exponent, so digits may have been lost; give a code in full, "
                "as a string",
                number=f"{number:.20}",
            )
        )
    return format(number, "f")


def _is_quantity(simple: XsdSimpleType | None) -> bool:
    """A whole number of a prescribed form is a code."""
    if simple is None or built_in(simple) not in NUMBERS:
        return False
    return built_in(simple) != "integer" or not (facets(simple, "pattern") or facets(simple, "enumeration"))


def _text(text: str, simple: XsdSimpleType | None) -> str:
    if found := _NOT_XML.search(text):
        code, place = f"U+{ord(found[0]):04X}", found.start() + 1
        raise InputError(
            say("character {place} of the text is {code}, which XML cannot carry", place=place, code=code)
        )
    if simple is None or not (midnight := _MIDNIGHT.fullmatch(text)):
        return text
    if _is_empty_date(text, simple):
        raise InputError(
            say("{text} stands for a date that is not filled in, and this field needs a value", text=text)
        )
    return midnight[1] if built_in(simple) == "date" else text


def _is_empty_date(data: Any, simple: XsdSimpleType) -> bool:
    midnight = _MIDNIGHT.fullmatch(data) if isinstance(data, str) and data.startswith(_NO_DATE) else None
    return midnight is not None and (built_in(simple) == "dateTime" or not admits(simple, data))
