"""The one ZIP reader: lazy, entry by entry, and bounded by what is really expanded."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from gateway import limits
from gateway.documents.files import PathLike, size_text
from gateway.errors import InputError, LimitError, system_cause
from gateway.locale import say

_ENTRY, _END = b"PK\x03\x04", b"PK\x05\x06"
_SPLIT = (b"PK\x07\x08", b"PK00")  # either comes before the first entry of one that was split into one part
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800  # general purpose flags
# zipfile expands bzip2 and LZMA without a bound on one read, so they cannot be held to the limits.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, ValueError, OverflowError, RuntimeError)
_DAMAGES = {"": say("it ends too early"), "File is not a zip file": say("File is not a zip file")}
_DIRECTORY_BYTES = 512 * limits.ARCHIVE_ENTRIES
_CHUNK = limits.MIB
_RATIO_FREE = limits.MIB  # a small archive may be as repetitive as it likes
_LITTER = re.compile(
    r"(^|/)((__MACOSX|\.Trashes|\.Trash-\d+|\.Spotlight-V100|\.fseventsd|\$RECYCLE\.BIN)/|\._"
    r"|(\.DS_Store|(eh)?Thumbs\.db|desktop\.ini|\.directory|\.localized|Icon\r"
    r"|~\$[^/]*|\.~lock\.[^/]*#|\.[^/]*\.swp)$)",  # what Office, LibreOffice and Vim keep beside an open file
    re.IGNORECASE,
)


@dataclass
class Budget:
    """What is left of the limits. An archive inside an archive draws on the outer one's budget."""

    packed: int = 0
    expanded: int = 0
    entries: int = 0

    def spend(self, *, size: int = 0, entries: int = 0) -> None:
        self.expanded += size
        self.entries += entries
        if self.entries > limits.ARCHIVE_ENTRIES:
            raise LimitError(
                say("the archive has more entries than the limit of {limit}", limit=limits.ARCHIVE_ENTRIES)
            )
        if self.expanded > limits.ARCHIVE_BYTES:
            raise LimitError(
                say("the archive expands past the limit of {limit}", limit=size_text(limits.ARCHIVE_BYTES))
            )
        if self.expanded > max(self.packed * limits.ARCHIVE_RATIO, _RATIO_FREE):
            raise LimitError(
                say("the archive expands more than the limit of {limit} times", limit=limits.ARCHIVE_RATIO)
            )


@dataclass(frozen=True)
class Entry:
    """A file in an archive. `name` is the sender's text, with `/` after folders: never write to it."""

    name: str
    budget: Budget = field(repr=False)
    _archive: zipfile.ZipFile = field(repr=False)
    _info: zipfile.ZipInfo = field(repr=False)

    @property
    def is_folder(self) -> bool:
        return self.name.endswith("/") and not self._info.file_size

    @property
    def is_first(self) -> bool:
        """Both in the directory and in the octets, with nothing before it: readers go by either."""
        return self._info.header_offset == 0 and self._info is self._archive.infolist()[0]

    def read(self, limit: int = limits.DOCUMENT_BYTES) -> bytes:
        """The content. Call it before the iteration ends; an InputError here spoils no other entry."""
        if self._info.flag_bits & _ENCRYPTED:
            raise InputError(say("{name} is encrypted; pack the archive without a password", name=self.name))
        if self._info.compress_type not in _METHODS:
            raise InputError(
                say(
                    "{name} is packed by a method other than Deflate; pack it again with that", name=self.name
                )
            )
        content = io.BytesIO()
        with (
            _explained(say("{name} in the archive", name=self.name)),
            self._archive.open(self._info) as stream,
        ):
            while chunk := stream.read(_CHUNK):
                self.budget.spend(size=len(chunk))
                content.write(chunk)
                if content.tell() > limit:
                    raise LimitError(
                        say(
                            "{name} is larger than the limit of {limit}",
                            name=self.name,
                            limit=size_text(limit),
                        )
                    )
        return content.getvalue()


def looks_like_zip(data: bytes) -> bool:
    """Whether these first bytes begin a ZIP archive, full or empty."""
    return data.startswith((_ENTRY, _END, *_SPLIT))


def limit_nesting(depth: int) -> None:
    """The outermost archive is at depth 1."""
    if depth > limits.ARCHIVE_NESTING:
        raise LimitError(say("archives nest deeper than the limit of {limit}", limit=limits.ARCHIVE_NESTING))


def is_litter(name: str) -> bool:
    """Whether a desktop or an editor left it there. A folder's name ends with `/`."""
    return bool(_LITTER.search(name))


def read_archive(source: PathLike | bytes, *, inside: Entry | None = None) -> Iterator[Entry]:
    """The files of a ZIP archive in their stored order, without folders and desktop litter.

    Pass `inside` when the archive is itself an entry of another. Raises InputError.
    """
    with open_archive(source, inside=inside) as entries:
        yield from entries


@contextmanager
def open_archive(source: PathLike | bytes, *, inside: Entry | None = None) -> Iterator[list[Entry]]:
    """As `read_archive`, for reading the files in any order."""
    what = (
        say("the ZIP archive")
        if isinstance(source, bytes)
        else say("the ZIP archive {source}", source=source)
    )
    with _explained(what):
        stream = io.BytesIO(source) if isinstance(source, bytes) else Path(source).open("rb")  # noqa: SIM115
    with stream:
        with _explained(what):
            budget = inside.budget if inside else Budget(packed=stream.seek(0, io.SEEK_END))
            archive = _open(stream)
        with archive:
            budget.spend(entries=len(archive.infolist()))
            entries = (Entry(_name(info), budget, archive, info) for info in archive.infolist())
            yield [each for each in entries if not (each.is_folder or is_litter(each.name))]


def _open(stream: IO[bytes]) -> zipfile.ZipFile:
    """zipfile believes the last directory that it finds, and says nothing of the entries that it misses."""
    # zipfile loads the whole directory before it can be counted, and has no public way to ask its size.
    end = zipfile._EndRecData(stream)  # type: ignore[attr-defined]
    if end and end[zipfile._ECD_SIZE] > _DIRECTORY_BYTES:  # type: ignore[attr-defined]
        raise LimitError(
            say(
                "the archive's directory is larger than the limit of {limit}",
                limit=size_text(_DIRECTORY_BYTES),
            )
        )
    archive = zipfile.ZipFile(stream)
    offsets = [info.header_offset for info in archive.infolist()]
    stated = end[zipfile._ECD_ENTRIES_TOTAL]  # type: ignore[attr-defined]
    if len(offsets) < stated:  # there may be more, as the count overflows without ZIP64
        raise zipfile.BadZipFile(
            say("its directory lists only {count} of its {stated} entries", count=len(offsets), stated=stated)
        )
    stream.seek(0)
    start = stream.read(len(_ENTRY))
    if start in (_ENTRY, *_SPLIT) and (0 if start == _ENTRY else len(start)) not in offsets:
        raise zipfile.BadZipFile(
            say("its directory lacks the first entry, so it was cut or joined to another")
        )
    return archive


def _name(info: zipfile.ZipInfo) -> str:
    name = info.filename
    if not info.flag_bits & _UTF8_NAME:
        with suppress(UnicodeEncodeError):  # from Python 3.12 it may have come from a Unicode extra field
            raw = name.encode("cp437")
            try:
                name = raw.decode()
            except UnicodeDecodeError:
                name = raw.decode("cp866")  # what Russian Windows writes
    return name.replace("\\", "/")


@contextmanager
def _explained(what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(say("cannot read {what}: {error}", what=what, error=system_cause(error))) from error
    except _DAMAGE as error:
        raise InputError(
            say("{what} is damaged: {cause}", what=what, cause=_DAMAGES.get(str(error), error))
        ) from error
