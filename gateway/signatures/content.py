"""Data to be signed or checked, in memory or in a file of any size."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from gateway import limits
from gateway.crypto.algorithms import Digest
from gateway.crypto.hashes import hash_of, new_hash
from gateway.documents.files import PathLike, read_file
from gateway.errors import InputError, system_cause
from gateway.locale import say

_HEAD_BYTES = 64 * limits.KIB


class Content:
    """A file is read as a stream, once for each digest algorithm."""

    def __init__(self, source: bytes | Path) -> None:
        self.source = source
        self._digests: dict[str, bytes] = {}
        self._is_spent = False
        self._piped: bytes | None = None
        self.head = b""
        """Its first octets, once a digest has been taken."""

    @classmethod
    def of(cls, source: bytes | PathLike) -> "Content":
        return cls(source if isinstance(source, bytes) else Path(source))

    def chunks(self) -> Iterator[bytes]:
        if isinstance(self.source, bytes):
            yield self.source
            return
        if self._is_spent:  # a second reading would quietly give no octets
            raise InputError(
                say("{source} is a pipe, and is needed twice; save it as a file", source=self.source)
            )
        try:
            with self.source.open("rb") as stream:
                self._is_spent = not stream.seekable()
                while chunk := stream.read(limits.MIB):
                    yield chunk
        except OSError as error:
            raise InputError(
                say("cannot read {source}: {error}", source=self.source, error=system_cause(error))
            ) from error

    def read(self) -> bytes:
        """All of it, within the limit on a document."""
        if not isinstance(self.source, bytes):
            self.source = read_file(self.source)
        return self.source

    def again(self) -> "Content":
        """For a further reading once a digest has been taken. Of pipes, only a short one allows that."""
        return self if self._piped is None else Content(self._piped)

    def digest(self, algorithm: Digest) -> bytes:
        if algorithm.name not in self._digests:
            self._digests[algorithm.name] = self._hash(algorithm)
        return self._digests[algorithm.name]

    def _hash(self, algorithm: Digest) -> bytes:
        if isinstance(self.source, bytes):
            self.head = self.source[:_HEAD_BYTES]
            return hash_of(algorithm, self.source)
        state, kept, size = new_hash(algorithm), [], 0
        for chunk in self.chunks():
            state.update(chunk)
            self.head = self.head or chunk[:_HEAD_BYTES]
            if self._is_spent and (size := size + len(chunk)) <= limits.PIPE_KEPT_BYTES:
                kept.append(chunk)
        if 0 < size <= limits.PIPE_KEPT_BYTES:
            self._piped = b"".join(kept)
        return state.digest()


@dataclass(frozen=True, slots=True)
class Contents:
    """The detached data that a caller supplied. Nothing is ever looked up by a signature's own say-so."""

    only: Content | None = None
    by_name: Mapping[str, Content] = field(default_factory=dict)

    @classmethod
    def of(cls, given: bytes | PathLike | Mapping[str, bytes | PathLike] | None) -> "Contents":
        if given is None:
            return cls()
        if not isinstance(given, Mapping):
            return cls(Content.of(given))
        by_name = {name: Content.of(source) for name, source in given.items()}
        return cls(next(iter(by_name.values())) if len(by_name) == 1 else None, by_name)

    def __bool__(self) -> bool:
        return bool(self.only or self.by_name)
