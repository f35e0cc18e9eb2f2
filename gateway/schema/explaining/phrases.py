"""Lists and counts in words. A count and its noun are one message, since Russian inflects them together."""

from collections.abc import Iterable
from enum import Enum, auto

from gateway.locale import joined, say, say_count

Span = tuple[int | None, int | None]
"""The least and the most."""


class Unit(Enum):
    DIGIT = auto()
    CHARACTER = auto()
    BYTE = auto()
    LATIN_CAPITAL = auto()
    CYRILLIC_CAPITAL = auto()


def either(choices: list[str]) -> str:
    return joined(say(" or "), filter(None, [joined(", ", choices[:-1]), *choices[-1:]]))


def any_of(phrases: Iterable[str]) -> str:
    """As `either`, for phrases that have commas of their own."""
    return joined(say(", or "), phrases)


def one_of(names: list[str], listed: int) -> str:
    shown = ", ".join(names[:listed])
    if len(names) <= listed:
        return say("one of {names}", names=shown)
    return say("one of {names} and {count} more", names=shown, count=len(names) - listed)


def counted(unit: Unit, spans: list[Span]) -> str:
    """Such as "10 or 12 digits". The noun agrees with the last span."""
    least, most = spans[-1]
    if most is None:
        last = _or_more(unit, least or 0)
    else:
        last = _exactly(unit, most) if least == most else _up_to(unit, _bound(least), most)
    return either([*(_span(*each) for each in spans[:-1]), last])


def _span(least: int | None, most: int | None) -> str:
    if most is None:
        return say("{least} or more", least=least or 0)
    return str(most) if least == most else _bound(least) + f" {most}"


def _bound(least: int | None) -> str:
    """Both take the genitive in Russian."""
    return say("{least} to", least=least) if least else say("at most")


def _exactly(unit: Unit, count: int) -> str:
    match unit:
        case Unit.DIGIT:
            return say_count("{count} digit", "{count} digits", count)
        case Unit.CHARACTER:
            return say_count("{count} character", "{count} characters", count)
        case Unit.BYTE:
            return say_count("{count} byte", "{count} bytes", count)
        case Unit.LATIN_CAPITAL:
            return say_count("{count} capital Latin letter", "{count} capital Latin letters", count)
        case Unit.CYRILLIC_CAPITAL:
            return say_count("{count} capital Cyrillic letter", "{count} capital Cyrillic letters", count)


def _up_to(unit: Unit, bound: str, count: int) -> str:
    match unit:
        case Unit.DIGIT:
            return say_count("{bound} {count} digit", "{bound} {count} digits", count, bound=bound)
        case Unit.CHARACTER:
            return say_count("{bound} {count} character", "{bound} {count} characters", count, bound=bound)
        case Unit.BYTE:
            return say_count("{bound} {count} byte", "{bound} {count} bytes", count, bound=bound)
        case Unit.LATIN_CAPITAL:
            return say_count(
                "{bound} {count} capital Latin letter",
                "{bound} {count} capital Latin letters",
                count,
                bound=bound,
            )
        case Unit.CYRILLIC_CAPITAL:
            return say_count(
                "{bound} {count} capital Cyrillic letter",
                "{bound} {count} capital Cyrillic letters",
                count,
                bound=bound,
            )


def _or_more(unit: Unit, count: int) -> str:
    match unit:
        case Unit.DIGIT:
            return say_count("{count} or more digits", "{count} or more digits", count)
        case Unit.CHARACTER:
            return say_count("{count} or more characters", "{count} or more characters", count)
        case Unit.BYTE:
            return say_count("{count} or more bytes", "{count} or more bytes", count)
        case Unit.LATIN_CAPITAL:
            return say_count(
                "{count} or more capital Latin letters", "{count} or more capital Latin letters", count
            )
        case Unit.CYRILLIC_CAPITAL:
            return say_count(
                "{count} or more capital Cyrillic letters", "{count} or more capital Cyrillic letters", count
            )
