"""From files, folders and ZIP archives to submissions, one at a time."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from gateway import limits
from gateway.documents.archive import Entry, looks_like_zip, read_archive
from gateway.documents.files import read_file
from gateway.errors import InputError, LimitError
from gateway.journal.engines import sqlite
from gateway.journal.owners import OWNERS
from gateway.journal.records import Options, Submission
from gateway.locale import say
from gateway.pipeline.steps.routing import names_attachment
from gateway.settings.model import Settings
from gateway.settings.paths import key_paths, needed_paths, written_folders

_LITTER = ("thumbs.db", "desktop.ini", "__macosx")
_ARCHIVE_NESTING = 3
_INTAKE_COUNT, _INTAKE_BYTES = 64, 8 * limits.MIB


@dataclass(frozen=True)
class Reader:
    """What cannot be read becomes a submission with an `error`, so that nothing is dropped in silence."""

    settings: Settings
    options: Options

    def paths(self, paths: Iterable[Path], is_output: Callable[[Path], bool]) -> Iterator[Submission]:
        """The gateway's own files are passed over even if named, as a shell's `*` names them."""
        keys = key_paths(self.settings)
        # The journal keeps the bytes of what it rejects, and must never get those of a key or a password.
        own = {_inode(each) for each in needed_paths(self.settings)} - {None}
        own |= {_inode(file) for key in keys if key.is_dir() for file in key.iterdir()} - {None}
        for path in paths:
            for file in self.walk(path) if path.is_dir() else [path]:
                # Merely closing the journal's file would drop the locks that SQLite holds on it.
                if not (file.name.startswith(sqlite.FILE) or _inode(file) in own or is_output(file)):
                    yield from self.file(file, str(file))

    def walk(self, folder: Path, *, follow_links: bool = True) -> Iterator[Path]:
        """Files by name. Hidden ones, desktop litter and the gateway's own folders are left out."""
        return _walk(folder, written_folders(self.settings) | {folder.resolve()}, follow_links)

    def file(self, path: Path, name: str) -> Iterator[Submission]:
        try:
            # An archive is read in place, as it may be larger than any one document.
            if path.is_file() and self._is_archive(name, _start(path)):
                yield from self._archive(path, name, None, 1)
            else:
                yield from self.content(name, read_file(path))
        except InputError as error:
            yield self._failure(name, error)

    def content(
        self, name: str, data: bytes, inside: Entry | None = None, depth: int = 0
    ) -> Iterator[Submission]:
        """A document, or each document of an archive. Raises InputError if the archive is damaged."""
        if self._is_archive(name, data):
            yield from self._archive(data, name, inside, depth + 1)
        else:
            yield Submission(name, data, self.options)

    def _is_archive(self, name: str, start: bytes) -> bool:
        return looks_like_zip(start) and not names_attachment(self.settings, name)  # a .docx is a ZIP too

    def _archive(
        self, source: Path | bytes, name: str, inside: Entry | None, depth: int
    ) -> Iterator[Submission]:
        if depth > _ARCHIVE_NESTING:
            raise LimitError(say("archives nest deeper than the limit of {limit}", limit=_ARCHIVE_NESTING))
        empty = True
        for entry in read_archive(source, inside=inside):
            empty = False
            try:
                yield from self.content(f"{name}/{entry.name}", entry.read(), entry, depth)
            except InputError as error:
                entry.budget.spend()  # raises if the whole archive is past its limits
                yield self._failure(f"{name}/{entry.name}", error)
        if empty:
            raise InputError(say("the archive is empty"))

    def _failure(self, name: str, error: InputError) -> Submission:
        return Submission(name, b"", self.options, str(error))


def chunks(submissions: Iterable[Submission]) -> Iterator[Sequence[Submission]]:
    """Groups that are worth a commit each, and small enough to keep in memory."""
    chunk: list[Submission] = []
    size = 0
    for each in submissions:
        chunk.append(each)
        size += len(each.data)
        if len(chunk) == _INTAKE_COUNT or size >= _INTAKE_BYTES:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(4)
    except OSError:
        return b""  # reading the whole of it will say why


def _inode(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else None


def _walk(folder: Path, seen: set[Path], follow_links: bool) -> Iterator[Path]:
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208 (names take far less memory than paths)
    except OSError:
        yield folder  # reading it as a file will say why
        return
    if sqlite.FILE in names and OWNERS in names:
        names.remove(OWNERS)
    for name in names:
        path = folder / name
        if name.startswith((".", "~$", sqlite.FILE)) or name.lower() in _LITTER:
            continue
        if not follow_links and os.path.islink(path):  # noqa: PTH114 (it never raises)
            yield path
        elif not os.path.isdir(path):  # noqa: PTH112 (it never raises)
            if os.path.isfile(path) or not os.path.exists(path):  # noqa: PTH110, PTH113 (a pipe would block)
                yield path
        elif (real := path.resolve()) not in seen:
            seen.add(real)
            yield from _walk(path, seen, follow_links)
