"""A file with its detached signatures, and the ZIP archive in which they travel as one message."""

import io
import zipfile
from dataclasses import dataclass, field
from typing import Self

from gateway import limits
from gateway.documents.archive import read_archive
from gateway.documents.files import size_text
from gateway.errors import InputError, LimitError
from gateway.locale import say

ENDINGS = (".sig", ".sgn", ".p7s")
PACKED = ".zip"


def is_signature_name(name: str) -> bool:
    return name.lower().endswith(ENDINGS)


def base_name(name: str) -> str:
    return name.rpartition("/")[2]


def limit_signature_files(count: int) -> None:
    if count > limits.SIGNATURE_FILES:
        most = limits.SIGNATURE_FILES
        raise LimitError(say("one file has more signature files than the limit of {limit}", limit=most))


def limit_pair_size(size: int) -> None:
    if size > limits.DOCUMENT_BYTES:
        most = size_text(limits.DOCUMENT_BYTES)
        raise LimitError(say("a file and its signatures are larger than the limit of {limit}", limit=most))


@dataclass(frozen=True, slots=True)
class File:
    name: str
    data: bytes = field(repr=False)


@dataclass(frozen=True, slots=True)
class Pair:
    content: File
    signatures: tuple[File, ...]

    @property
    def files(self) -> tuple[File, ...]:
        return (self.content, *self.signatures)

    def named(self, name: str) -> "Pair":
        """With the content under this name, and each signature, once, under a name that leads to it."""
        endings = {each.data: each.name[-4:].lower() for each in self.signatures}
        signatures = (
            File(f"{name}.{number}{ending}" if number > 1 else name + ending, data)
            for number, (data, ending) in enumerate(endings.items(), 1)
        )
        return Pair(File(name, self.content.data), tuple(signatures))

    def pack(self) -> bytes:
        """The same files give the same bytes, by which the journal knows a repeat."""
        limit_signature_files(len(self.signatures))
        limit_pair_size(sum(len(each.data) for each in self.files))
        packed, names = io.BytesIO(), set[str]()
        with zipfile.ZipFile(packed, "w") as archive:
            for each in self.files:
                name = base_name(each.name).encode(errors="replace").decode().replace("\0", "?")[-255:]
                while name in names:
                    name = f"_{name}"
                names.add(name)
                entry = zipfile.ZipInfo(name)
                entry.external_attr = 0o644 << 16
                archive.writestr(entry, each.data)
        return packed.getvalue()

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        """Raises InputError unless the archive has one file, its signatures, and nothing else."""
        files, size = list[File](), 0
        for entry in read_archive(data):
            limit_signature_files(len(files))
            files.append(File(base_name(entry.name), entry.read()))
            limit_pair_size(size := size + len(files[-1].data))
        files.sort(key=lambda each: is_signature_name(each.name))
        if len(files) < 2 or not is_signature_name(files[1].name):
            raise InputError(say("the archive is not one file with its signatures; submit it as a batch"))
        return cls(files[0], tuple(files[1:]))
