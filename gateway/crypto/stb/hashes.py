"""belt-hash, bash and STB 1176.1 as streaming hashes, on the compiled loops when those were built."""

import os
from abc import ABC, abstractmethod
from contextlib import suppress

from gateway.crypto.algorithms import BELT_HASH, STB_1176_1, Digest
from gateway.crypto.stb import bash, belt, bhf

_belt_absorb, _bash_absorb, _bhf_absorb = belt.absorb, bash.absorb, bhf.absorb
if os.environ.get("EAIS_PURE_PYTHON", "") in ("", "0"):
    try:
        from gateway.crypto.stb._native import bash_absorb, belt_absorb
    except ImportError:
        pass
    else:
        _belt_absorb, _bash_absorb = belt_absorb, bash_absorb
    with suppress(ImportError):  # a checkout may still have the extension of an earlier release
        from gateway.crypto.stb._native import bhf_absorb

        _bhf_absorb = bhf_absorb

COMPILED = _belt_absorb is not belt.absorb
"""Whether the C extension is in use."""


class _BlockHash(ABC):
    def __init__(self, digest: Digest, state: bytes) -> None:
        self._digest, self._state = digest, state
        self._pending, self._length = b"", 0

    def update(self, data: bytes, /) -> None:
        self._length += len(data)
        view = memoryview(self._pending + data if self._pending else data)
        whole = len(view) - len(view) % self._digest.block_size
        self._state, self._pending = self._absorb(view[:whole]), bytes(view[whole:])

    @abstractmethod
    def _absorb(self, blocks: bytes | memoryview) -> bytes:
        """The state that these whole blocks lead to."""


class BeltHash(_BlockHash):
    def __init__(self) -> None:
        super().__init__(BELT_HASH, belt.START)

    def _absorb(self, blocks: bytes | memoryview) -> bytes:
        return _belt_absorb(self._state, blocks)

    def digest(self) -> bytes:
        state = self._absorb(self._pending.ljust(32, b"\0")) if self._pending else self._state
        return _belt_absorb(state, (8 * self._length).to_bytes(16, "little") + state[:16])[16:]


class BashHash(_BlockHash):
    def __init__(self, digest: Digest) -> None:
        # The last word is a quarter of the security level, which is also the digest's size in octets.
        super().__init__(digest, digest.size.to_bytes(8, "little").rjust(bash.STATE_SIZE, b"\0"))

    def _absorb(self, blocks: bytes | memoryview) -> bytes:
        return _bash_absorb(self._state, blocks, self._digest.block_size)

    def digest(self) -> bytes:
        last = (self._pending + b"\x40").ljust(self._digest.block_size, b"\0")  # the bits 01, then zeros
        return self._absorb(last)[: self._digest.size]


class BhfHash(_BlockHash):
    """STB 1176.1 with 256 bits, from the starting value `h`."""

    def __init__(self, h: bytes) -> None:
        super().__init__(STB_1176_1, bhf.start(h))

    def _absorb(self, blocks: bytes | memoryview) -> bytes:
        return _bhf_absorb(self._state, blocks)

    def digest(self) -> bytes:
        last = self._pending.ljust(32, b"\0") if self._pending or not self._length else b""
        return self._absorb(last + self._length.to_bytes(32, "little"))[:32]


def belt_hash(data: bytes) -> bytes:
    state = BeltHash()
    state.update(data)
    return state.digest()
