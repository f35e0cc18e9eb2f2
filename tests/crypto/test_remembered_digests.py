import hashlib
import random

import pytest

from gateway.crypto import hashes
from gateway.crypto.algorithms import SHA256, SHA512
from gateway.crypto.hashes import hash_of, new_hash, remembering_digests


def streamed(digest, *chunks):
    state = new_hash(digest)
    for each in chunks:
        state.update(each)
    return state.digest()


@pytest.mark.parametrize("room", [0, 20, 10_000])
def test_memory_changes_no_digest(monkeypatch, room):
    """The inputs are so short that many have the same length and other octets."""
    monkeypatch.setattr(hashes, "_REMEMBERED_BYTES", room)
    chance = random.Random(room)
    for _ in range(50):
        with remembering_digests():
            for _ in range(30):
                digest = chance.choice([SHA256, SHA512])
                chunks = chance.choices([b"", b"a", b"b", b"ab", b"b" * 9], k=chance.randint(0, 3))
                data = b"".join(chunks)
                value = streamed(digest, *chunks) if chance.random() < 0.5 else hash_of(digest, data)
                assert value == hashlib.new(digest.name, data).digest()


def test_only_the_same_octets_are_spared_and_only_within_the_block(monkeypatch):
    made, make = [], hashes._new_hash
    monkeypatch.setattr(hashes, "_new_hash", lambda digest: made.append(digest) or make(digest))
    with remembering_digests():
        value = streamed(SHA256, b"sig", b"ned")
        assert (hash_of(SHA256, b"signed"), len(made)) == (value, 1)
        assert hash_of(SHA256, b"signeD") != value
    assert (hash_of(SHA256, b"signed"), len(made)) == (value, 3)


def test_a_buffer_that_changes_later_is_remembered_as_it_was():
    with remembering_digests():
        state, buffer = new_hash(SHA256), bytearray(b"one")
        state.update(buffer)
        buffer[:] = b"two"
        state.digest()
        assert hash_of(SHA256, b"two") == hashlib.sha256(b"two").digest()
