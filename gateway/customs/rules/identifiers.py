"""Check digits, and the numbers by which parties, containers and documents are known.

stdnum is imported where it is first needed, as it brings ssl and pydoc with it.
"""

import re
from collections.abc import Iterator

from gateway.customs.container import innermost, members
from gateway.customs.identifiers import INN, UUID, checked_inn
from gateway.customs.rules.faults import Fault, fault
from gateway.customs.rules.fields import Fields, child
from gateway.customs.rules.letters import as_latin
from gateway.documents.elements import field_text
from gateway.documents.reader import Element
from gateway.locale import say, say_count, say_later

_OGRN = re.compile("[0-9]{13}|[0-9]{15}")
_UNP = re.compile("(?:[0-9]{2}|[ABCEHKMOPT]{2})[0-9]{7}")
_BIN = re.compile("[0-9]{12}")
_CONTAINER = re.compile("[A-Z]{3}[UJZ][0-9]{7}")
_OGRN_DIGITS = {10: 13, 12: 15}
_BIN_WEIGHTS = (range(1, 12), (*range(3, 12), 1, 2))
_NO_DIGIT = say_later("no check digit fits {value}, so one of its other digits is wrong")


def inn(element: Element, text: str) -> Fault | None:
    if not INN.fullmatch(text):
        return fault(
            element, say_later("the INN {value} has neither 10 nor 12 digits"), say("10 or 12 digits")
        )
    if (right := checked_inn(text)) == text:
        return None
    return fault(
        element, say_later("the INN {value} fails its check: these digits would give {expected}"), right
    )


def ogrn(element: Element, text: str) -> Fault | None:
    """Not by stdnum, which refuses an entrepreneur's number whose remainder is 10 to 12."""
    if not _OGRN.fullmatch(text):
        return fault(
            element, say_later("the OGRN {value} has neither 13 nor 15 digits"), say("13 or 15 digits")
        )
    if (right := text[:-1] + str(int(text[:-1]) % (len(text) - 2) % 10)) == text:
        return None
    return fault(
        element, say_later("the OGRN {value} fails its check: these digits would give {expected}"), right
    )


def inn_fits_ogrn(fields: Fields) -> Iterator[Fault]:
    inns = fields.by_parent("INN")
    for party, number in fields.by_parent("OGRN").items():
        wanted = _OGRN_DIGITS.get(len(inns.get(party, "")))
        if wanted and len(number) in _OGRN_DIGITS.values() and len(number) != wanted:
            sentence = say_later(
                "the INN {inn} goes with an OGRN of {digits} digits, but the OGRN is {value}"
            )
            expected = say_count("{count} digit", "{count} digits", wanted)
            yield fault(child(party, "OGRN"), sentence, expected, inn=inns[party], digits=wanted)


def unp(element: Element, text: str) -> Fault | None:
    """The check digit alone: stdnum's `is_valid` refuses real numbers that start with 8."""
    from stdnum.by.unp import calc_check_digit
    from stdnum.exceptions import InvalidChecksum

    if not _UNP.fullmatch(number := as_latin(text)):
        return None
    try:
        right = number[:-1] + calc_check_digit(number)
    except InvalidChecksum:
        return fault(element, _NO_DIGIT)
    if right == number:
        return None
    return fault(
        element, say_later("the UNP {value} fails its check: these digits would give {expected}"), right
    )


def bin_or_iin(element: Element, text: str) -> Fault | None:
    if not _BIN.fullmatch(text):
        return None
    sums = (sum(map(int.__mul__, weights, map(int, text))) % 11 for weights in _BIN_WEIGHTS)
    if (digit := next((each for each in sums if each < 10), None)) is None:
        return fault(element, _NO_DIGIT)
    if (right := f"{text[:-1]}{digit}") == text:
        return None
    return fault(
        element,
        say_later("the BIN or IIN {value} fails its check: these digits would give {expected}"),
        right,
    )


def container_number(element: Element, text: str) -> Fault | None:
    """The field takes any text, and only a number by ISO 6346 has a check digit."""
    if not _CONTAINER.fullmatch(number := as_latin(text)):
        return None
    from stdnum.iso6346 import calc_check_digit

    if (right := number[:-1] + calc_check_digit(number[:-1])) == number:
        return None
    sentence = say_later(
        "the container number {value} fails its check: these characters would give {expected}"
    )
    return fault(element, sentence, right)


def mcd_id(fields: Fields) -> Iterator[Fault]:
    if (number := fields.header("MCD_ID")) is None:
        return
    if not UUID.fullmatch(number):
        sentence = say_later("the number of the power of attorney, {value}, is not a UUID")
        yield fault(child(fields.root, "MCD_ID"), sentence, "UUID")
    if fields.header("INNSign") is None:
        sentence = say_later("the power of attorney {value} is named without INNSign, the INN of its holder")
        yield fault(child(fields.root, "MCD_ID"), sentence, "INNSign")


def distinct_documents(fields: Fields) -> Iterator[Fault]:
    seen: dict[str, int] = {}
    for number, member in enumerate(members(fields.root), 1):
        element = innermost(member).find("{*}DocumentID")
        if element is None or not (text := field_text(element)):
            continue
        if (first := seen.setdefault(text.upper(), number)) != number:
            sentence = say_later("the DocumentID {value} is also that of document {first} in this container")
            yield fault(element, sentence, first=first)
