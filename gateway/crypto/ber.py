"""A BER reader that keeps each value's original octets.

Signatures and archive time stamps cover octets as they were written, which a decoding library does not
promise to give back. It is also several times faster than asn1crypto on the CMS of every message.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import pairwise

from gateway import limits
from gateway.errors import InputError, LimitError
from gateway.locale import say

BOOLEAN, INTEGER, BIT_STRING, OCTET_STRING, NULL, OID = 0x01, 0x02, 0x03, 0x04, 0x05, 0x06
UTF8_STRING, IA5_STRING, UTC_TIME, GENERALIZED_TIME, SEQUENCE, SET = 0x0C, 0x16, 0x17, 0x18, 0x30, 0x31
CONSTRUCTED, CONTEXT = 0x20, 0xA0

_FEW_MEMBERS = 32
LATEST = datetime(9998, 12, 31, tzinfo=UTC)
DOTTED = re.compile(r"[0-2](\.(0|[1-9][0-9]*))+")  # an OID as people write it
_TIME = re.compile(rb"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(?:(\d\d)(?:[.,](\d{1,18}))?)?(Z|[+-][0-2]\d[0-5]\d)")
# In this century, in UTC, to the second, and on a day that every year has.
_USUAL_TIME = re.compile(
    rb"20\d\d(?:(?:0[1-9]|1[0-2])(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])(?:29|30))"
    rb"(?:[01]\d|2[0-3])[0-5]\d[0-5]\dZ"
)


class BerError(InputError):
    """The octets are not the ASN.1 value that was expected."""


class _Allowance:
    """Shared by the nodes of one value, since a node weighs a hundred times its two octets."""

    __slots__ = ("left", "limit")

    def __init__(self, limit: int) -> None:
        self.left = self.limit = limit


class Node:
    """One value. `tag` is its first identifier octet, so [0] constructed is `CONTEXT + 0`."""

    __slots__ = ("_allowance", "_body", "_body_end", "_children", "_data", "_depth", "_start", "end", "tag")

    def __init__(
        self, data: bytes, start: int, stop: int, depth: int, allowance: _Allowance | None = None
    ) -> None:
        if depth > limits.ASN1_DEPTH:
            raise LimitError(
                say("ASN.1 values nest deeper than the limit of {limit}", limit=limits.ASN1_DEPTH)
            )
        if stop - start < 2:
            raise BerError(say("an ASN.1 value is cut short"))
        self._allowance = allowance = allowance or _Allowance(limits.ASN1_MEMBERS)
        if allowance.left < 0:
            raise LimitError(
                say("an ASN.1 value has more members than the limit of {limit}", limit=allowance.limit)
            )
        allowance.left -= 1
        self._data, self._start, self._depth = data, start, depth
        self._children: list[Node] | None = None
        self.tag = tag = data[start]
        at = start + 1 if tag & 0x1F != 0x1F else _past_long_tag(data, start, stop)
        length = data[at]
        at += 1
        if length >= 0x80:
            if length == 0x80:
                self._body = at
                self._read_indefinite(stop)
                return
            count = length & 0x7F
            if count == 2 and at + 1 < stop:  # the usual one, without a slice
                length = data[at] << 8 | data[at + 1]
            else:
                length = int.from_bytes(data[at : at + count])
            at += count
        self._body = at
        self._body_end = self.end = end = at + length
        if end > stop:
            raise BerError(say("an ASN.1 value is cut short"))

    def _read_indefinite(self, stop: int) -> None:
        if not self.tag & CONSTRUCTED:
            raise BerError(say("a primitive ASN.1 value has no length"))
        at, self._children = self._body, []
        while not self._data.startswith(b"\0\0", at, stop):
            self._children.append(child := Node(self._data, at, stop, self._depth + 1, self._allowance))
            at = child.end
        self._body_end, self.end = at, at + 2

    @property
    def raw(self) -> bytes:
        """Tag, length and content, as written."""
        return self._data[self._start : self.end]

    @property
    def content(self) -> bytes:
        return self._data[self._body : self._body_end]

    @property
    def is_definite(self) -> bool:
        return self._body_end == self.end

    @property
    def children(self) -> list["Node"]:
        if self._children is None:
            if not self.tag & CONSTRUCTED:
                raise BerError(
                    say("ASN.1 tag {tag} stands where a structure belongs", tag=f"{self.tag:#04x}")
                )
            children: list[Node] = []
            at, stop = self._body, self._body_end
            data, depth, allowance = self._data, self._depth + 1, self._allowance
            while at < stop:
                children.append(child := Node(data, at, stop, depth, allowance))
                at = child.end
            self._children = children
        return self._children

    @property
    def inner(self) -> "Node":
        """What an explicit tag wraps."""
        return self.members(1, 1, self.tag)[0]

    def each_apart(self) -> Iterator["Node"]:
        """The children of a long list, each as a value of its own. None of them is kept."""
        at = self._body
        while at < self._body_end:
            yield (child := Node(self._data, at, self._body_end, self._depth + 1))
            at = child.end

    def encodings(self) -> list[bytes]:
        """The `raw` of each child of a SEQUENCE, at a fraction of the cost of `children`."""
        data = self._data
        return [data[start:end] for start, end in pairwise(self._offsets())]

    def tags(self) -> list[int]:
        """Likewise the `tag` of each."""
        data = self._data
        return [data[start] for start in self._offsets()[:-1]]

    def _offsets(self) -> list[int]:
        """Where each child begins, and the last ends. Anything unusual is left to a Node, and its limits."""
        data, at, stop = self._data, self.expect(SEQUENCE)._body, self._body_end
        found = [at]
        while at < stop:
            end = stop + 1
            if at + 3 < stop and data[at] & 0x1F != 0x1F and len(found) < _FEW_MEMBERS:
                if (length := data[at + 1]) < 0x80:
                    end = at + 2 + length
                elif length == 0x81:
                    end = at + 3 + data[at + 2]
                elif length == 0x82:
                    end = at + 4 + (data[at + 2] << 8 | data[at + 3])
            at = end if end <= stop else Node(data, at, stop, self._depth + 1, self._allowance).end
            found.append(at)
        return found

    def expect(self, tag: int) -> "Node":
        if self.tag != tag:
            raise BerError(
                say(
                    "ASN.1 tag {tag} stands where {wanted} belongs",
                    tag=f"{self.tag:#04x}",
                    wanted=f"{tag:#04x}",
                )
            )
        return self

    def members(self, least: int = 0, most: int | None = None, tag: int = SEQUENCE) -> list["Node"]:
        """The children, once the tag and their number are as expected."""
        children = (self if self.tag == tag else self.expect(tag)).children
        if len(children) < least or (most is not None and len(children) > most):
            raise BerError(
                say(
                    "an ASN.1 structure has {count} members, which its type does not allow",
                    count=len(children),
                )
            )
        return children

    @property
    def integer(self) -> int:
        if not (content := self.expect(INTEGER).content):
            raise BerError(say("an INTEGER is empty"))
        return int.from_bytes(content, signed=True)

    @property
    def oid(self) -> str:
        return _dotted(self.expect(OID).content)

    @property
    def octets(self) -> bytes:
        """An OCTET STRING, joined if it came in pieces."""
        if self.tag == OCTET_STRING | CONSTRUCTED:
            return b"".join(piece.octets for piece in self.children)
        return self.expect(OCTET_STRING).content

    @property
    def bits(self) -> bytes:
        """A BIT STRING of whole octets."""
        content = self.expect(BIT_STRING).content
        if content[:1] != b"\0":
            raise BerError(say("a BIT STRING does not hold whole octets"))
        return content[1:]

    @property
    def time(self) -> datetime:
        text = self.content if self.tag == UTC_TIME else self.expect(GENERALIZED_TIME).content
        if self.tag == UTC_TIME:
            text = (b"20" if text[:2] < b"50" else b"19") + text  # RFC 5280, 4.1.2.5.1
        if _USUAL_TIME.fullmatch(text):
            return datetime.fromisoformat((text[:8] + b"T" + text[8:]).decode())
        if not (match := _TIME.fullmatch(text)):
            raise BerError(say("an ASN.1 time is malformed or has no time zone"))
        *parts, fraction, zone = match.groups(b"0")
        year, month, day, hour, minute, second, micro = map(int, (*parts, fraction.ljust(6, b"0")[:6]))
        try:
            moment = datetime(year, month, day, hour, minute, second, micro, UTC)
            if zone != b"Z":
                moment -= timedelta(hours=int(zone[:3]), minutes=int(zone[:1] + zone[3:]))
        except (ValueError, OverflowError) as error:
            raise BerError(say("an ASN.1 time is impossible: {error}", error=error)) from error
        if moment.year < 1900:
            raise BerError(say("an ASN.1 time lies in the year {year}", year=moment.year))
        # The year 9999 stands for "never" (RFC 5280, 4.1.2.5), and a tolerance must still fit on top.
        return min(moment, LATEST)


def parse(data: bytes, members: int | None = None) -> Node:
    """The single value that `data` holds. At most `members` are read from it, at all depths together."""
    node = Node(data, 0, len(data), 0, _Allowance(members or limits.ASN1_MEMBERS))
    if node.end != len(data):
        raise BerError(say("{count} stray octets follow the ASN.1 value", count=len(data) - node.end))
    return node


def in_order(fields: Sequence[Node], tags: Iterable[int], what: str) -> dict[int, Node]:
    """Optional members by their tags. A stray one is refused, as it might have been a restriction."""
    found = {field.tag: field for field in fields}
    if [field.tag for field in fields] != [tag for tag in tags if tag in found]:
        raise BerError(say("{what} has an unknown, repeated or misplaced field", what=what))
    return found


def _past_long_tag(data: bytes, start: int, stop: int) -> int:
    for at in range(start + 1, min(start + 6, stop - 1)):
        if data[at] < 0x80:
            return at + 1
    raise BerError(say("an ASN.1 tag is malformed"))


@lru_cache(maxsize=1024)
def _dotted(content: bytes) -> str:
    if not 0 < len(content) <= 128 or content[-1] & 0x80:
        raise BerError(say("an object identifier is malformed"))
    arcs, arc = [], 0
    for octet in content:
        if octet == 0x80 and not arc:
            raise BerError(say("an object identifier is padded"))
        arc = arc << 7 | octet & 0x7F
        if octet < 0x80:
            arcs.append(arc)
            arc = 0
    first = min(arcs[0] // 40, 2)
    return ".".join(map(str, [first, arcs[0] - 40 * first, *arcs[1:]]))
