"""What a rule is, and the checks that serve certificates and CRLs alike.

A check yields one sentence for each breach that it finds.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from gateway.crypto import ber
from gateway.locale import joined, say
from gateway.pki.lint.extensions import Extensions, Id
from gateway.pki.lint.fields import Entry, Fields
from gateway.pki.objects.names import LABELS, attributes_of
from gateway.reasons.lint import LintReason

_F = TypeVar("_F", bound=Fields | Entry, contravariant=True)
Check = Callable[[_F], Iterable[str]]
Breaches = Iterator[str]

_LEGACY_STRINGS = {0x14: "TeletexString", 0x1C: "UniversalString", 0x1E: "BMPString"}
_TIME_FORMATS = {ber.UTC_TIME: "YYMMDDHHMMSSZ", ber.GENERALIZED_TIME: "YYYYMMDDHHMMSSZ"}


@dataclass(frozen=True, slots=True)
class Rule(Generic[_F]):
    clause: str
    reason: LintReason
    check: Check[_F]
    certain: bool = True
    """False if the clause has an exception that one file cannot show."""


def when(broken: Callable[[_F], object], message: str) -> Check[_F]:
    return lambda fields: [message] if broken(fields) else []


def breaches_in(extensions: Extensions, extension: Id, check: Callable[[ber.Node], Breaches]) -> list[str]:
    return [extension.title + " " + text for text in extensions.read(extension, lambda n: [*check(n)]) or ()]


def inside(extension: Id, check: Callable[[ber.Node], Breaches]) -> Check[Fields | Entry]:
    """Run a check on an extension's value, if the extension is there."""
    return lambda fields: breaches_in(fields.extensions, extension, check)


def marked(extension: Id, *, critical: bool) -> Check[Fields | Entry]:
    def check(fields: Fields | Entry) -> Breaches:
        if (found := fields.extensions.get(extension)) and found.critical != critical:
            yield (
                say("{title} must be marked critical", title=extension.title)
                if critical
                else say("{title} must not be marked critical", title=extension.title)
            )

    return check


def has_members(value: ber.Node) -> Breaches:
    if not value.members():
        yield say("is an empty sequence")


def same_algorithm(fields: Fields) -> Breaches:
    if fields.algorithm.raw != fields.inner_algorithm.raw:
        yield say("signatureAlgorithm differs from the signature field of the signed part")


def repeated(values: Iterable[str]) -> list[str]:
    return [value for value, count in Counter(values).items() if count > 1]


def legacy_strings(field: str) -> Check[Fields]:
    def check(fields: Fields) -> Breaches:
        found = [pair for pair in attributes_of(fields.names[field]) if pair[1].tag in _LEGACY_STRINGS]
        if found:
            labels = ", ".join(dict.fromkeys(LABELS.get(oid, oid) for oid, _ in found))
            types = joined(say(" and "), sorted({_LEGACY_STRINGS[value.tag] for _, value in found}))
            yield say(
                "the {field} has {types} in {labels}, which only a name already in use may keep",
                field=field,
                types=types,
                labels=labels,
            )

    return check


def time_type(label: str, time: ber.Node | None) -> Breaches:
    if time and time.tag == ber.GENERALIZED_TIME and time.content[:4] < b"2050":
        yield say("{label} is before 2050, so it must be a UTCTime", label=label)


def time_format(label: str, time: ber.Node | None, tag: int | None = None) -> Breaches:
    """With `tag`, only a time of that type is looked at."""
    if time is None or tag not in (None, time.tag):
        return
    form = _TIME_FORMATS.get(time.tag)
    if not form:
        raise ber.BerError(say("{label} is not a time", label=label))
    if not re.fullmatch(rb"\d{%d}Z" % (len(form) - 1), time.content) or not _on_calendar(time):
        yield say(
            "{label} is {value}, not a time in the form {form}",
            label=label,
            value=time.content[:40].decode("latin-1"),
            form=form,
        )


def _on_calendar(time: ber.Node) -> bool:
    try:
        return bool(time.time)
    except ber.BerError:
        return False
