"""Holding a stated digest against the octets that the rules demand."""

import base64
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from gateway.conformance.explain.model import Cause, Comparison
from gateway.conformance.explain.search import Allowance, ExhaustedError, Search, Test
from gateway.conformance.explain.subjects import Source
from gateway.crypto.algorithms import DIGESTS, Digest
from gateway.crypto.hashes import hash_of
from gateway.documents.text import shorten
from gateway.errors import InputError
from gateway.locale import say
from gateway.pki.objects.armor import decode_base64, encode_base64
from gateway.reasons.conformance import Mistake

REVERSED = Cause(
    Mistake.REVERSED_DIGEST, say("the digest's octets are in reverse order; the rules have OpenSSL's order")
)
UNKNOWN = say(
    "cannot tell why: none of the known mistakes gives the stated value. The content may have been "
    "changed after signing; compare these octets with the signer's"
)
_EXHAUSTED = say("cannot tell why: the search stopped at its limit, before every known mistake was tried")
_HEX = Cause(
    Mistake.HEX_FOR_BASE64, say("the value is written in hexadecimal, where base64 of its octets belongs")
)
_BASE64_TWICE = Cause(Mistake.BASE64_TWICE, say("the value was encoded in base64 twice"))
_HEXADECIMAL = re.compile(rb"(?:[0-9a-fA-F]{2})++")

Reading = tuple[bytes, tuple[Cause, ...]]


def readings(text: str) -> Iterator[Reading]:
    """The octets that a base64 field may have been meant to hold, the right reading first."""
    with suppress(InputError):
        octets = decode_base64(text)
        yield octets, ()
        yield from _from_hex(octets)
        yield decode_base64(re.sub(rb"-----[A-Z0-9 ]+-----", b"", octets)), (_BASE64_TWICE,)
    yield from _from_hex(text.encode())


def _from_hex(text: bytes) -> Iterator[Reading]:
    digits = text.translate(None, b" \t\r\n:-")
    if _HEXADECIMAL.fullmatch(digits):
        yield bytes.fromhex(digits.decode()), (_HEX,)


@dataclass(frozen=True, slots=True)
class Subject:
    """Something that is digested: its right octets, and the mistaken ways to get them."""

    name: str
    title: str
    octets: bytes
    sources: Sequence[Source]
    allowance: Allowance

    def uncompared(self, note: str | None, algorithm: Digest | None = None) -> Comparison:
        return Comparison(
            name=self.name,
            subject=self.title,
            algorithm=algorithm.title if algorithm else None,
            computed=encode_base64(hash_of(algorithm, self.octets)) if algorithm else None,
            note=note,
            octets=self.octets,
        )

    def compare(self, stated: str, algorithm: Digest) -> Comparison:
        meanings: dict[bytes, tuple[Cause, ...]] = {}
        for octets, causes in readings(stated):
            meanings.setdefault(octets, causes)
            meanings.setdefault(octets[::-1], (*causes, REVERSED))
        start = replace(self.uncompared(None, algorithm), stated=shorten(stated.strip()))
        if meanings.get(base64.b64decode(start.computed or "")) == ():
            return replace(start, matches=True)
        sizes = set(map(len, meanings))
        return self.search(start, algorithm, meanings.get, [each for each in DIGESTS if each.size in sizes])

    def search(
        self, start: Comparison, algorithm: Digest, test: Test, others: Sequence[Digest] = ()
    ) -> Comparison:
        """`start`, as a mismatch, with whatever mistakes satisfy `test`."""
        start = replace(start, matches=False)
        try:
            found = Search(self.octets, self.sources, algorithm, others, test, self.allowance).run()
        except ExhaustedError:
            return replace(start, note=_EXHAUSTED)
        if found is None:
            return replace(start, note=UNKNOWN)
        signed = None if found.octets == self.octets else found.octets
        return replace(start, causes=found.causes, alternatives=found.alternatives, signed_octets=signed)
