"""Hashing, by whichever library has the algorithm."""

import hashlib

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


class _Shake256:
    def __init__(self) -> None:
        self._state = hashlib.shake_256()

    def update(self, data: bytes, /) -> None:
        self._state.update(data)

    def digest(self) -> bytes:
        return self._state.digest(SHAKE256.size)


def new_hash(digest: Digest) -> Hash:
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
    if digest.name in _GOST:
        return hashing_provider().hash_of(digest, data)
    state = new_hash(digest)
    state.update(data)
    return state.digest()


def key_input(scheme: Scheme, data: bytes) -> bytes:
    """What a key is given to check a signature over `data`: its digest, or for some schemes `data` itself."""
    return data if scheme.takes_message else hash_of(scheme.digest, data)
