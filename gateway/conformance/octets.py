"""Comparing octets."""

_STRIDE = 4096


def first_difference(one: bytes, other: bytes) -> int:
    """The length of what they begin with in common."""
    at, end = 0, min(len(one), len(other))
    while at + _STRIDE <= end and one[at : at + _STRIDE] == other[at : at + _STRIDE]:
        at += _STRIDE
    while at < end and one[at] == other[at]:
        at += 1
    return at
