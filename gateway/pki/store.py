"""The certificates and revocation data that the user supplied, kept in step with the disk."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Generic, TypeVar

from gateway.errors import InputError
from gateway.pki.loading import Kind, PassedOver, ReadList, load, load_file, pass_over, paths_in
from gateway.pki.settings import Source

_T = TypeVar("_T")
_Stamp = tuple[int, ...]


class FileStore(Generic[_T]):
    """One kind of item. Not thread-safe. Raises InputError if a named source is unreadable at the start."""

    def __init__(
        self,
        sources: Iterable[Source],
        kind: Kind,
        read: Callable[[bytes], _T],
        read_list: ReadList[_T] | None = None,
    ) -> None:
        self._kind, self._read, self._read_list = kind, read, read_list
        self.passed_over: PassedOver = {}
        self._fixed: list[_T] = []
        self._folders: dict[Path, list[str]] = {}
        self._named: list[str] = []
        self._files: dict[str, tuple[_Stamp, list[_T]]] = {}
        for source in sources:
            if not isinstance(source, bytes) and Path(source).is_dir():
                self._folders[Path(source).absolute()] = []
            elif not isinstance(source, bytes) and Path(source).is_file():
                self._named.append(str(Path(source).absolute()))
            else:  # octets, or a pipe, which can be read only once
                self._fixed += load(source, kind, read, read_list=read_list)
        self.refresh(strict=True)

    @property
    def items(self) -> list[_T]:
        return self._fixed + [item for _, items in self._files.values() for item in items]

    @property
    def file_count(self) -> int:
        return len(self._files)

    def refresh(self, strict: bool = False) -> bool:
        """Read what has changed, and say whether anything did."""
        for folder in self._folders:
            try:
                self._folders[folder] = paths_in(folder)
            except InputError:
                if strict:
                    raise
        paths = [*self._named, *(path for found in self._folders.values() for path in found)]
        before, self._files = self._files, {path: self._current(path, strict) for path in paths}
        for path in before.keys() - self._files.keys():
            self.passed_over.pop(path, None)
        return before.keys() != self._files.keys() or any(
            before[path] is not self._files[path] for path in paths
        )

    def _current(self, path: str, strict: bool) -> tuple[_Stamp, list[_T]]:
        known, stamp = self._files.get(path), _stamp(path)
        if known and known[0] == stamp:
            return known
        self.passed_over.pop(path, None)
        try:
            return stamp, load_file(path, self._kind, self._read, self._read_list, named=path in self._named)
        except InputError as error:
            if strict and path in self._named:
                raise
            # It may be half written. What it held before still counts, up to its own nextUpdate.
            pass_over(path, error, self.passed_over, was_read=bool(known and known[1]))
            return stamp, known[1] if known else []


def _stamp(path: str) -> _Stamp:
    try:
        status = os.stat(path)  # noqa: PTH116 - see paths_in
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
