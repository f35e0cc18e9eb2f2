"""Writing DER from parts that are already encoded."""

from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache

from asn1crypto import core

from gateway.crypto import ber

NULL = b"\x05\x00"
TRUE = b"\x01\x01\xff"


def value(tag: int, content: bytes) -> bytes:
    size = len(content)
    if size < 0x80:
        return bytes((tag, size)) + content
    count = (size.bit_length() + 7) // 8
    return bytes((tag, 0x80 | count)) + size.to_bytes(count) + content


def sequence(*members: bytes) -> bytes:
    return value(ber.SEQUENCE, b"".join(members))


def set_of(members: Iterable[bytes], tag: int = ber.SET) -> bytes:
    return value(tag, b"".join(sorted(members)))


def tagged(number: int, *members: bytes) -> bytes:
    """A constructed, context-specific value."""
    return value(ber.CONTEXT + number, b"".join(members))


def integer(number: int) -> bytes:
    size = (number if number >= 0 else ~number).bit_length() // 8 + 1
    return value(ber.INTEGER, number.to_bytes(size, signed=True))


def octets(content: bytes) -> bytes:
    return value(ber.OCTET_STRING, content)


def bits(content: bytes) -> bytes:
    return value(ber.BIT_STRING, b"\0" + content)


@lru_cache(maxsize=256)
def oid(dotted: str) -> bytes:
    encoded: bytes = core.ObjectIdentifier(dotted).dump()
    return encoded


def generalized_time(moment: datetime) -> bytes:
    return value(ber.GENERALIZED_TIME, b"%04d%02d%02d%02d%02d%02dZ" % moment.astimezone(UTC).timetuple()[:6])


def time(moment: datetime) -> bytes:
    """UTCTime from 1950 to 2049 and GeneralizedTime otherwise (RFC 5652, 11.3)."""
    encoded = generalized_time(moment)
    return value(ber.UTC_TIME, encoded[4:]) if b"1950" <= encoded[2:6] <= b"2049" else encoded
