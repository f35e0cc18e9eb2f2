"""Hashing, by whichever library has the algorithm."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gateway.crypto.algorithms import (
    BELT_HASH,
    GOST_DIGESTS,
    SHAKE256,
    STB_1176_1_STARTS,
    STB_DIGESTS,
    Digest,
    Scheme,
)
from gateway.crypto.gost.providers import hashing_provider
from gateway.crypto.interfaces import Hash

_GOST = frozenset(digest.name for digest in GOST_DIGESTS)
_STB = frozenset(digest.name for digest in STB_DIGESTS)
_STB_1176_1 = {digest.name: start for digest, start in STB_1176_1_STARTS.items()}
_REMEMBERED_BYTES = 8 * 2**20


class _Shake256:
    def __init__(self) -> None:
        self._state = hashlib.shake_256()

    def update(self, data: bytes, /) -> None:
        self._state.update(data)

    def digest(self) -> bytes:
        return self._state.digest(SHAKE256.size)


class _Memory:
    """Digests by their whole input. Length alone picks the entry, so that no lookup hashes the octets."""

    def __init__(self) -> None:
        self.room = _REMEMBERED_BYTES
        self._entries: dict[tuple[str, int], tuple[bytes, bytes]] = {}

    def keep(self, digest: Digest, data: bytes, value: bytes) -> None:
        self._entries[digest.name, len(data)] = data, value

    def recall(self, digest: Digest, data: bytes) -> bytes | None:
        entry = self._entries.get((digest.name, len(data)))
        return entry[1] if entry and entry[0] == data else None


class _Remembered:
    """Hashes all that it is given, and leaves the result in memory if the input has room there."""

    def __init__(self, digest: Digest, memory: _Memory) -> None:
        self._digest, self._memory, self._state = digest, memory, _new_hash(digest)
        self._chunks: list[bytes] | None = []

    def update(self, data: bytes, /) -> None:
        self._state.update(data)
        if self._chunks is not None and len(data) <= self._memory.room:
            self._memory.room -= len(data)
            self._chunks.append(bytes(data))
        else:
            self._chunks = None

    def digest(self) -> bytes:
        value = self._state.digest()
        if self._chunks is not None:
            self._memory.keep(self._digest, b"".join(self._chunks), value)
        self._chunks = None  # some libraries take no more input after this
        return value


_memory = ContextVar[_Memory | None]("digests", default=None)


@contextmanager
def remembering_digests(earlier: _Memory | None = None) -> Iterator[_Memory]:
    """Within it, `hash_of` does not hash again the very octets that a `new_hash` has hashed.

    That includes those of an `earlier` block.
    """
    token = _memory.set(memory := earlier or _Memory())
    try:
        yield memory
    finally:
        _memory.reset(token)


def new_hash(digest: Digest) -> Hash:
    return _Remembered(digest, memory) if (memory := _memory.get()) else _new_hash(digest)


def _new_hash(digest: Digest) -> Hash:
    if digest.name in _STB:
        from gateway.crypto.stb.hashes import BashHash, BeltHash

        return BeltHash() if digest == BELT_HASH else BashHash(digest)
    if digest.name in _STB_1176_1:
        from gateway.crypto.stb.hashes import BhfHash

        return BhfHash(_STB_1176_1[digest.name])
    if digest is SHAKE256:
        return _Shake256()
    return hashing_provider().new_hash(digest) if digest.name in _GOST else hashlib.new(digest.name)


def hash_of(digest: Digest, data: bytes) -> bytes:
    if (memory := _memory.get()) and (known := memory.recall(digest, data)):
        return known
    if digest.name in _GOST:
        return hashing_provider().hash_of(digest, data)
    state = _new_hash(digest)
    state.update(data)
    return state.digest()


def key_input(scheme: Scheme, data: bytes) -> bytes:
    """What a key is given to check a signature over `data`: its digest, or for some schemes `data` itself."""
    return data if scheme.takes_message else hash_of(scheme.digest, data)
