"""Trying mistakes, alone and then in pairs, until one gives what the signer stated."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

from gateway import limits
from gateway.conformance.explain.edits import EDITS, Edit
from gateway.conformance.explain.model import Cause
from gateway.conformance.explain.subjects import Source
from gateway.crypto.algorithms import Digest
from gateway.crypto.hashes import hash_of
from gateway.errors import UnsupportedError
from gateway.locale import say
from gateway.reasons.conformance import Mistake
from transforms import TransformError

Test = Callable[[bytes], tuple[Cause, ...] | None]
"""Takes a digest. Gives None if it is not the signer's, or else the mistakes in how it was written down."""

_LEAST_COST = 8 * limits.KIB
_TWICE = Cause(Mistake.HASHED_TWICE, say("the digest was hashed again, as if it were the content"))


class ExhaustedError(Exception):
    """The work allowed for one file is spent."""


class Allowance:
    def __init__(self) -> None:
        self._left = limits.EXPLAINED_BYTES

    def spend(self, size: int) -> None:
        self._left -= max(size, _LEAST_COST)
        if self._left < 0:
            raise ExhaustedError


@dataclass(frozen=True, slots=True)
class Found:
    causes: tuple[Cause, ...]
    octets: bytes
    alternatives: tuple[Cause, ...] = ()


@dataclass(frozen=True, slots=True)
class _Attempt:
    """`edits` are those that may still follow."""

    causes: tuple[Cause, ...]
    octets: bytes
    edits: Sequence[Edit]


@dataclass(frozen=True, slots=True)
class Search:
    """`octets` are those of the rules, `algorithm` is the declared one, and `others` are worth a try too."""

    octets: bytes
    sources: Sequence[Source]
    algorithm: Digest
    others: Sequence[Digest]
    test: Test
    allowance: Allowance

    def run(self) -> Found | None:
        """Fewer mistakes are preferred to more. Raises ExhaustedError."""
        plain = _Attempt((), self.octets, EDITS)
        if found := self._try(plain) or self._other_hash(plain):
            return found
        if found := self._try(_Attempt((_TWICE,), hash_of(self.algorithm, self.octets), ())):
            return found
        singles = []
        attempts = chain(self._edited(plain), self._rendered(1))
        for attempt in attempts:
            if found := self._try(attempt):
                return Found(found.causes, found.octets, self._same_octets(attempt, attempts))
            singles.append(attempt)
        for attempt in chain(self._rendered(2), *map(self._edited, singles)):
            if found := self._try(attempt):
                return found
        return next(filter(None, map(self._other_hash, singles)), None)

    def _edited(self, attempt: _Attempt) -> Iterator[_Attempt]:
        for at, edit in enumerate(attempt.edits):
            if any(edit.cause.code is cause.code for cause in attempt.causes):
                continue
            self.allowance.spend(len(attempt.octets))
            if (octets := edit.apply(attempt.octets)) != attempt.octets:
                following = () if edit.final else attempt.edits[at + 1 :]
                yield _Attempt((*attempt.causes, edit.cause), octets, following)

    def _rendered(self, mistakes: int) -> Iterator[_Attempt]:
        for source in self.sources:
            if len(source.causes) != mistakes:
                continue
            self.allowance.spend(len(self.octets))
            try:
                octets = source.render()
            except TransformError:  # then the signer cannot have gone this way either
                continue
            self.allowance.spend(len(octets))
            if octets != self.octets:
                edits = [edit for edit in EDITS if source.normalised or not edit.needs_normalised]
                yield _Attempt(source.causes, octets, edits)

    def _same_octets(self, found: _Attempt, rest: Iterator[_Attempt]) -> tuple[Cause, ...]:
        """Other single mistakes that these octets cannot be told from."""
        causes: dict[Mistake, Cause] = {}
        with suppress(ExhaustedError):
            for attempt in rest:
                if attempt.octets == found.octets and attempt.causes[0].code is not found.causes[0].code:
                    causes.setdefault(attempt.causes[0].code, attempt.causes[0])
        return tuple(causes.values())

    def _try(self, attempt: _Attempt, other: Digest | None = None) -> Found | None:
        self.allowance.spend(len(attempt.octets))
        spelling = self.test(hash_of(other or self.algorithm, attempt.octets))
        if spelling is None:
            return None
        causes = attempt.causes
        if other:
            message = say(
                "the hash is {found}, where {declared} is declared",
                found=other.title,
                declared=self.algorithm.title,
            )
            causes += (Cause(Mistake.OTHER_HASH, message),)
        return Found((*causes, *spelling), attempt.octets)

    def _other_hash(self, attempt: _Attempt) -> Found | None:
        for other in self.others:
            with suppress(UnsupportedError):
                if other is not self.algorithm and (found := self._try(attempt, other)):
                    return found
        return None
