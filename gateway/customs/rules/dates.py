"""Dates against each other. Today's date is never used, so a document is judged the same on any day."""

import re
from collections.abc import Iterator

from gateway.customs.rules.faults import Fault, fault
from gateway.customs.rules.fields import Fields, child
from gateway.locale import say_later

_DAY = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_PERIODS = (
    ("DocumentBeginActionsDate", "DocumentEndActionsDate"),
    ("DocStartDate", "DocValidityDate"),
    ("IdentityCardDate", "DocValidityDate"),
    ("BeginPeriodDate", "EndPeriodDate"),
    ("DeliveryTime", "DeliveryTimeEND"),
)


def _is_before(one: str, other: str) -> bool:
    """By the day as it is written, whatever time or zone follows it."""
    return one[:10] < other[:10] and bool(_DAY.match(one) and _DAY.match(other))


def periods(fields: Fields) -> Iterator[Fault]:
    for start_name, end_name in _PERIODS:
        if ends := fields.by_parent(end_name):
            for holder, start in fields.by_parent(start_name).items():
                if (end := ends.get(holder, start)) < start and _is_before(end, start):
                    sentence = say_later("the period ends on {value}, before it starts on {start}")
                    yield fault(child(holder, end_name), sentence, f"≥ {start[:10]}", start=start[:10])


def authority_in_force(fields: Fields) -> Iterator[Fault]:
    ends = fields.by_parent("DocValidityDate")
    earliest = min(ends.values(), default=None)
    for holder, signed in fields.by_parent("SigningDate").items():
        if earliest is None or earliest >= signed:
            continue
        for person in child(holder, "SigningDate").iterancestors("{*}FilledPerson"):
            for power in person.iterchildren("{*}PowerOfAttorneyDetails"):
                if _is_before(ends.get(power, signed), signed):
                    sentence = say_later(
                        "the signer's authority ended on {value}, before the signing on {signed}"
                    )
                    day = signed[:10]
                    yield fault(child(power, "DocValidityDate"), sentence, f"≥ {day}", signed=day)
