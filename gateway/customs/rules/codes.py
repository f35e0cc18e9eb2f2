"""Codes from lists: countries, currencies, directions, procedures and commodities."""

import json
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from gateway.customs.rules.faults import Fault, fault
from gateway.customs.rules.fields import Fields, child
from gateway.customs.rules.letters import as_cyrillic, as_latin, is_for_armenia
from gateway.documents.reader import Element
from gateway.errors import UnsupportedError
from gateway.locale import say, say_later

# The Union's classifier has these beside ISO 3166: the EU, unknown, various, and five territories.
_OTHER_COUNTRIES = frozenset(("EU", "00", "99", "AB", "OS", "DN", "LN", "XK"))
# A contract or an earlier declaration may be older than the currency's end.
_WITHDRAWN = """ANG 532 BGN 975 BYR 974 CUC 931 EEK 233 HRK 191 LTL 440 LVL 428 MRO 478 RUR 810 SLL 694
    STD 678 VEF 937 ZMK 894 ZWL 932"""
_PROCEDURES = "00 10 21 23 31 40 51 53 60 70 77 78 80 90 91 93 94 96"
_IMPORT, _EXPORT, _TRANSIT = _DIRECTIONS = "ИМ", "ЭК", "ТТ"
_ONLY_WITH = dict.fromkeys(("10", "21", "23", "31"), _EXPORT) | dict.fromkeys(
    ("40", "51", "53", "60", "91"), _IMPORT
)


@cache
def iso_codes(standard: str, *keys: str) -> frozenset[str]:
    """From pycountry's data. Importing the package would cost ten times as much as reading the file."""
    package = find_spec("pycountry")
    if not (package and package.origin):
        raise UnsupportedError(say("the package pycountry is missing; install the gateway again"))
    table = json.loads((Path(package.origin).parent / "databases" / f"iso{standard}.json").read_bytes())
    return frozenset(entry[key] for entry in table[standard] for key in keys)


def country(element: Element, text: str) -> Fault | None:
    """Some fields take a code of three digits, which is not always a country's."""
    if len(text) == 3 or text in iso_codes("3166-1", "alpha_2") or text in _OTHER_COUNTRIES:
        return None
    return fault(element, say_later("{value} is not the code of a country"), "ISO 3166-1")


def currency(element: Element, text: str) -> Fault | None:
    code = as_latin(text)
    if code in iso_codes("4217", "alpha_3", "numeric") or code in _WITHDRAWN.split():
        return None
    return fault(element, say_later("{value} is not the code of a currency"), "ISO 4217")


def procedure(element: Element, text: str) -> Fault | None:
    if text in _PROCEDURES.split():
        return None
    return fault(element, say_later("{value} is not the code of a customs procedure"), _PROCEDURES)


def direction(fields: Fields) -> Iterator[Fault]:
    written, code = fields.header("CustomsProcedure"), fields.header("CustomsModeCode") or ""
    if not written or is_for_armenia(fields):
        return
    if (meant := as_cyrillic(written)) not in _DIRECTIONS:
        sentence = say_later("the direction {value} is none of {expected}")
        yield fault(child(fields.root, "CustomsProcedure"), sentence, ", ".join(_DIRECTIONS))
    elif meant != _TRANSIT and _ONLY_WITH.get(code, meant) != meant:
        sentence = say_later("the direction is {value}, but procedure {code} goes with {expected}")
        yield fault(child(fields.root, "CustomsProcedure"), sentence, _ONLY_WITH[code], code=code)


def same_procedure(fields: Fields) -> Iterator[Fault]:
    if declared := fields.header("CustomsModeCode"):
        for holder, code in fields.by_parent("MainCustomsModeCode").items():
            if code != declared:
                sentence = say_later(
                    "the item's procedure is {value}, but that of the declaration is {expected}"
                )
                yield fault(child(holder, "MainCustomsModeCode"), sentence, declared)


def commodity_code(fields: Fields) -> Iterator[Fault]:
    is_transit = as_cyrillic(fields.header("CustomsProcedure") or "") == _TRANSIT
    codes = fields.by_parent("GoodsTNVEDCode")
    for item in fields.goods:
        if not (code := codes.get(item)) or len(code) in ((6, 8, 10) if is_transit else (4, 10)):
            continue
        if is_transit:
            sentence = say_later(
                "the commodity code {value} does not have the 6, 8 or 10 digits that transit needs"
            )
            yield fault(child(item, "GoodsTNVEDCode"), sentence, say("6, 8 or 10 digits"))
        else:
            sentence = say_later("the commodity code {value} has neither 4 nor 10 digits")
            yield fault(child(item, "GoodsTNVEDCode"), sentence, say("4 or 10 digits"))


def same_origin(fields: Fields) -> Iterator[Fault]:
    """If all the items agree with each other, it is the header that is blamed."""
    name, goods = "OriginCountryCode", fields.goods
    origins = fields.by_parent(name)
    if not (declared := origins.get(fields.shipment)):
        return
    known, used = iso_codes("3166-1", "alpha_2"), {origins.get(item) for item in goods}
    if declared not in known or not (others := (used & known) - {declared}):
        return
    if len(used) == 1:
        sentence = say_later("the country of origin is {value}, but that of every item is {expected}")
        yield fault(child(fields.shipment, name), sentence, *others)
    else:
        sentence = say_later(
            "the item's country of origin is {value}, but that of the declaration is {expected}"
        )
        yield from (
            fault(child(each, name), sentence, declared) for each in goods if origins.get(each) in others
        )
