"""From files, folders and ZIP archives to submissions, one at a time."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from gateway import limits
from gateway.documents.archive import Entry, limit_nesting, looks_like_zip, open_archive
from gateway.documents.files import read_file
from gateway.documents.pairs import Pair
from gateway.errors import InputError, LimitError
from gateway.journal.engines import sqlite
from gateway.journal.records import Direction, Options, Submission
from gateway.journal.recovery import usage
from gateway.journal.work.owners import OWNERS
from gateway.locale import say
from gateway.pipeline.steps.routing import inbound_formats, names_attachment
from gateway.settings.model import Settings
from gateway.settings.paths import key_paths, needed_paths, written_folders
from gateway.signatures.pairs.finding import Group, Member, groups, with_contents
from gateway.signatures.unsupported import refusal_of

_JOURNAL = (sqlite.FILE, usage.FILE)
_LITTER = ("thumbs.db", "desktop.ini", "__macosx")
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
        named = with_contents(paths) if self.takes_pairs else paths
        files = (file for path in named for file in (self.walk(path) if path.is_dir() else [path]))
        # Merely closing the journal's file would drop the locks that SQLite holds on it.
        foreign = (each for each in files if not (each.name.startswith(_JOURNAL) or _inode(each) in own))
        for group in self.groups(Member.of_path(each) for each in foreign if not is_output(each)):
            yield from self.group(group)

    @cached_property
    def takes_pairs(self) -> bool:
        return self.options.direction is not Direction.OUTBOUND and "cades" in inbound_formats(self.settings)

    def groups(self, members: Iterable[Member]) -> Iterable[Group]:
        return groups(list(members)) if self.takes_pairs else map(Group, members)

    def group(self, group: Group, depth: int = 0) -> Iterator[Submission]:
        """A pair, a document, or each of those in an archive."""
        file = group.file
        try:
            if group.signatures:
                yield self.pair(group.pair())
            elif file.path and file.path.is_file() and self._is_archive(file.name, _start(file.path)):
                # An archive is read in place, as it may be larger than any one document.
                yield from self._archive(file.path, file.name, None, 1)
            else:
                yield from self.content(file.name, file.read(), file.entry, depth)
        except InputError as error:
            if file.entry:
                file.entry.budget.spend()  # raises if the whole archive is past its limits
            yield Submission(file.name, b"", self.options, str(error))

    def pair(self, pair: Pair) -> Submission:
        """One message, under its content's name. Raises LimitError."""
        return Submission(pair.content.name, pair.pack(), replace(self.options, direction=Direction.INBOUND))

    def walk(self, folder: Path, *, follow_links: bool = True) -> Iterator[Path]:
        """Files by name. Hidden ones, desktop litter and the gateway's own folders are left out."""
        return _walk(folder, written_folders(self.settings) | {folder.resolve()}, follow_links)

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
        limit_nesting(depth)
        if self.takes_pairs and (refusal := _refusal(source)):  # such as ASiC, whose parts look like a pair
            raise InputError(refusal)
        with open_archive(source, inside=inside) as entries:
            if not entries:
                raise InputError(say("the archive is empty"))
            for group in self.groups(Member.of_entry(each, name) for each in entries):
                yield from self.group(group, depth)


def _refusal(archive: Path | bytes) -> str | None:
    with suppress(LimitError):  # no signed office file is that large
        return refusal_of(archive if isinstance(archive, bytes) else read_file(archive))
    return None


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
        if name.startswith((".", "~$", *_JOURNAL)) or name.lower() in _LITTER:
            continue
        if not follow_links and os.path.islink(path):  # noqa: PTH114 (it never raises)
            yield path
        elif not os.path.isdir(path):  # noqa: PTH112 (it never raises)
            if os.path.isfile(path) or not os.path.exists(path):  # noqa: PTH110, PTH113 (a pipe would block)
                yield path
        elif (real := path.resolve()) not in seen:
            seen.add(real)
            yield from _walk(path, seen, follow_links)
