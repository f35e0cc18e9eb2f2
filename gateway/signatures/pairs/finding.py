"""Sorting files into pairs and lone files. Every file ends in a group."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Self

from gateway.documents.archive import Entry
from gateway.documents.files import read_file
from gateway.documents.pairs import File, Pair, is_signature_name, limit_pair_size, limit_signature_files
from gateway.documents.pdf import looks_like_pdf
from gateway.documents.reader import looks_like_xml
from gateway.errors import InputError, UnsupportedError
from gateway.pki.objects.armor import unarmor_cms
from gateway.signatures.content import Contents
from gateway.signatures.formats import examine
from gateway.signatures.pairs.names import Names


@dataclass(frozen=True, slots=True, eq=False)
class Member:
    """A file on disk, in an archive or in a request. `read` raises InputError."""

    name: str
    read: Callable[[], bytes]
    path: Path | None = None
    entry: Entry | None = None

    @classmethod
    def of_path(cls, path: Path, name: str | None = None) -> Self:
        return cls(name or str(path), partial(read_file, path), path)

    @classmethod
    def of_entry(cls, entry: Entry, archive: str) -> Self:
        return cls(f"{archive}/{entry.name}", entry.read, entry=entry)

    @classmethod
    def of_bytes(cls, name: str, data: bytes) -> Self:
        return cls(name, lambda: data)

    @classmethod
    def unreadable(cls, name: str, why: str) -> Self:
        def read() -> bytes:
            raise InputError(why)

        return cls(name, read)

    @property
    def is_pipe(self) -> bool:
        """It can be read only once, so nothing may look into it beforehand."""
        return self.path is not None and not self.path.is_file()

    def source(self) -> bytes | Path:
        """A file on disk is hashed as a stream, whatever its size."""
        return self.path or self.read()


@dataclass(frozen=True, slots=True)
class Group:
    """A file, and the signature files that belong to it. A lone file has none."""

    file: Member
    signatures: tuple[Member, ...] = ()

    @property
    def members(self) -> tuple[Member, ...]:
        return (self.file, *self.signatures)

    def pair(self) -> Pair:
        limit_signature_files(len(self.signatures))
        files, size = list[File](), 0
        for each in self.members:
            files.append(File(each.name, each.read()))
            limit_pair_size(size := size + len(files[-1].data))
        return Pair(files[0], tuple(files[1:]))


def is_detached(data: bytes) -> bool:
    """Whether it is a CMS without its content."""
    from gateway.signatures.cms.signed_data import read_signed_data

    try:
        return read_signed_data(unarmor_cms(data)).content is None
    except InputError:
        return False


def signs(signature: bytes, content: bytes | Path) -> bool:
    """Whether a detached CMS was made over this content. It says nothing of trust."""
    with suppress(InputError, UnsupportedError):
        return any(each.report.intact for each in examine(signature, Contents.of(content), ()).signatures)
    return False


def groups(members: Sequence[Member], *, detached_only: bool = False) -> list[Group]:
    """In the order given. An attached or damaged CMS joins the file that it names, unless `detached_only`."""
    if not any(is_signature_name(each.name) for each in members):
        return [Group(each) for each in members]
    names, signed, placed = Names(each.name for each in members), dict[int, list[Member]](), set[int]()
    for position, member in enumerate(members):
        if (found := _content_of(member, names, members, detached_only)) is not None:
            signed.setdefault(found, []).append(member)
            placed.add(position)
    return [
        Group(member, tuple(sorted(signed.get(position, ()), key=lambda each: (len(each.name), each.name))))
        for position, member in enumerate(members)
        if position in signed or position not in placed
    ]


def _content_of(member: Member, names: Names, members: Sequence[Member], detached_only: bool) -> int | None:
    if not is_signature_name(member.name) or member.is_pipe:
        return None
    stated, guessed = names.stated(member.name), names.guessed(member.name)
    if not (stated or guessed):
        return None
    try:
        data = member.read()
    except InputError:
        data = b""
    if looks_like_xml(data) or looks_like_pdf(data):  # whatever it signs, it is not the file beside it
        return None
    if stated:
        return stated[0] if not detached_only or is_detached(data) else None
    for position in guessed if is_detached(data) else ():
        with suppress(InputError):
            if not members[position].is_pipe and signs(data, members[position].source()):
                return position
    return None


def with_contents(paths: Iterable[Path]) -> Iterator[Path]:
    """The files, and before each detached signature its content, if that is beside it and not listed."""
    given = list(paths)
    listed, beside = set(given), cache(_beside)
    for path in given:
        if is_signature_name(path.name):
            members, names = beside(path.parent)
            found = _content_of(Member.of_path(path, path.name), names, members, detached_only=True)
            if found is not None and (content := path.with_name(members[found].name)) not in listed:
                listed.add(content)
                yield content
        yield path


def _beside(folder: Path) -> tuple[list[Member], Names]:
    try:
        members = [Member.of_path(each, each.name) for each in sorted(folder.iterdir()) if each.is_file()]
    except OSError:
        members = []
    return members, Names(each.name for each in members)
