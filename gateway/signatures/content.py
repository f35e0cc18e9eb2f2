"""Data to be signed or checked, in memory or in a file of any size."""

from collections.abc import Iterator
from pathlib import Path

from gateway import limits
from gateway.crypto.algorithms import Digest
from gateway.crypto.hashes import new_hash
from gateway.errors import InputError


class Content:
    """A file is read as a stream, once for each digest algorithm."""

    def __init__(self, source: bytes | Path) -> None:
        self.source = source
        self._digests: dict[str, bytes] = {}

    def chunks(self) -> Iterator[bytes]:
        if isinstance(self.source, bytes):
            yield self.source
            return
        try:
            with self.source.open("rb") as stream:
                while chunk := stream.read(limits.MIB):
                    yield chunk
        except OSError as error:
            raise InputError(f"cannot read {self.source}: {error.strerror or error}") from error

    def digest(self, algorithm: Digest) -> bytes:
        if algorithm.name not in self._digests:
            state = new_hash(algorithm)
            for chunk in self.chunks():
                state.update(chunk)
            self._digests[algorithm.name] = state.digest()
        return self._digests[algorithm.name]
