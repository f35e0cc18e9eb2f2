"""Hashing, by whichever library has the algorithm."""

import hashlib

from gateway.crypto.algorithms import BELT_HASH, GOST_DIGESTS, STB_DIGESTS, Digest
from gateway.crypto.gost.providers import hashing_provider
from gateway.crypto.interfaces import Hash

_GOST = frozenset(digest.name for digest in GOST_DIGESTS)
_STB = frozenset(digest.name for digest in STB_DIGESTS)


def new_hash(digest: Digest) -> Hash:
    if digest.name in _STB:
        from gateway.crypto.stb.hashes import BashHash, BeltHash

        return BeltHash() if digest == BELT_HASH else BashHash(digest)
    return hashing_provider().new_hash(digest) if digest.name in _GOST else hashlib.new(digest.name)


def hash_of(digest: Digest, data: bytes) -> bytes:
    if digest.name in _GOST:
        return hashing_provider().hash_of(digest, data)
    state = new_hash(digest)
    state.update(data)
    return state.digest()
