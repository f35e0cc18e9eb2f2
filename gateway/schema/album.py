"""The XSD files under one folder or ZIP archive, and how they refer to each other."""

import copy
import os
import posixpath
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from urllib.parse import unquote

from lxml import etree

from gateway import limits
from gateway.documents.archive import Entry, read_archive
from gateway.documents.encoding import to_utf8
from gateway.documents.files import read_file, size_text
from gateway.documents.reader import Element, read_xml
from gateway.errors import InputError, LimitError, UsageError
from gateway.locale import joined, say
from transforms.markup import XML

XS = "{http://www.w3.org/2001/XMLSchema}"
LINKS = (f"{XS}import", f"{XS}include", f"{XS}redefine")

_ZIP_NESTING = 4
_ALBUM_BYTES = 512 * limits.MIB  # schemas from archives stay in memory

_NAME = re.compile(rb"""name\s*=\s*["']([^"']+)""")

_Found = tuple[str, Callable[[], bytes]]


@dataclass(eq=False)
class SchemaFile:
    """One XSD. Only its opening tag has been read until `root` is asked for."""

    album: "Album"
    number: int
    name: str
    namespace: str
    edition: str
    read: Callable[[], bytes]

    def __str__(self) -> str:
        return str(self.album.path / self.name if self.album.path.is_dir() else self.name)

    def parse(self) -> Element:
        try:
            return read_xml(self.read())
        except InputError as error:
            raise InputError(
                say("the schema {file} cannot be read: {error}", file=self, error=error)
            ) from error

    @cached_property
    def root(self) -> Element:
        return self.parse()

    @cached_property
    def element_names(self) -> frozenset[str]:
        """Every name that the file may declare, found without parsing it."""
        try:
            return frozenset(name.decode(errors="replace") for name in _NAME.findall(to_utf8(self.read())))
        except InputError:
            return frozenset()

    def relinked(self) -> Element:
        """A copy with each link pointed at `NUMBER.xsd`, the album's own file for it."""
        root = copy.deepcopy(self.root)
        etree.strip_attributes(root, f"{{{XML}}}base")
        for link in root.iterchildren(*LINKS):
            if _is_built_in(link):
                link.attrib.pop("schemaLocation", "")
            else:
                link.set("schemaLocation", f"{self.linked(link).number}.xsd")
        return root

    def linked(self, link: Element) -> "SchemaFile":
        """The file that an import or include means. It is always one of this album's own."""
        imported = link.tag == f"{XS}import"
        namespace = link.get("namespace", "") if imported else self.namespace
        location = unquote(link.get("schemaLocation", "")).replace("\\", "/")
        wanted = posixpath.normpath(posixpath.join(posixpath.dirname(self.name), location))
        base = posixpath.basename(wanted).casefold()
        files = self.album.by_namespace.get(namespace, [])
        if not imported:  # a file without a namespace takes that of the file that includes it
            files = [each for each in files + self.album.by_namespace.get("", []) if each.base == base]
        if not files:
            raise InputError(
                say(
                    "the schema {file} needs {location} ({namespace}), which is not in {path}; schemas "
                    "are never fetched from elsewhere",
                    file=self,
                    location=location or say("a schema"),
                    namespace=namespace or say("no namespace"),
                    path=self.album.path,
                )
            )

        def nearness(file: SchemaFile) -> tuple[bool, int, bool]:
            shared = posixpath.commonprefix([file.name.split("/")[:-1], wanted.split("/")[:-1]])
            return file.name == wanted, len(shared), file.base == base

        return max(files, key=nearness)

    @property
    def base(self) -> str:
        return posixpath.basename(self.name).casefold()

    def closure(self, kinds: tuple[str, ...] = LINKS) -> list["SchemaFile"]:
        """This file, then every file that it needs."""
        files = [self]
        for file in files:
            for link in file.root.iterchildren(*kinds):
                if not _is_built_in(link) and (needed := file.linked(link)) not in files:
                    files.append(needed)
        return files


def tag_of(declaration: Element) -> str:
    """The tag of the elements that an xs:element declares."""
    schema = declaration.getroottree().getroot()
    form = declaration.get("form", schema.get("elementFormDefault"))
    qualified = form == "qualified" or declaration.getparent() is schema
    namespace = schema.get("targetNamespace") if qualified else None
    return etree.QName(namespace or None, declaration.get("name", "")).text


def _is_built_in(link: Element) -> bool:
    """Whether an import is of a namespace that every validator has by itself."""
    return link.get("namespace", "").startswith(XS[1:-1])


class Album:
    """Every schema under a path: a folder, a ZIP archive or one XSD, with the folders and archives in it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.by_namespace: dict[str, list[SchemaFile]] = {}
        self.unreadable: list[str] = []
        self._held = 0
        if not path.exists():
            raise UsageError(say("the schema folder or archive {path} does not exist", path=path))
        for number, (name, read) in enumerate(self._files()):
            try:
                head = _opening_tag(read())
            except InputError as error:
                self.unreadable.append(joined(": ", [name, error]))
                continue
            file = SchemaFile(
                self, number, name, head.get("targetNamespace", ""), head.get("version", ""), read
            )
            self.by_namespace.setdefault(file.namespace, []).append(file)
        if not self.by_namespace:
            cause = " (" + self.unreadable[0] + ")" if self.unreadable else ""
            raise UsageError(say("there is no readable .xsd file in {path}{cause}", path=path, cause=cause))

    def _files(self) -> Iterator[_Found]:
        if not self.path.is_dir():
            yield from self._file(self.path, self.path.name)
            return
        seen = set()
        for folder, folders, names in os.walk(self.path, followlinks=True):
            if (real := Path(folder).resolve()) in seen:
                folders.clear()
                continue
            seen.add(real)
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            within = Path(folder).relative_to(self.path)
            for name in sorted(names):
                path = Path(folder, name)
                if re.fullmatch(r"(?i)[^.].*\.(xsd|zip)", name) and path.is_file():
                    yield from self._file(path, (within / name).as_posix())

    def _file(self, path: Path, name: str) -> Iterator[_Found]:
        if name.lower().endswith(".xsd"):
            yield name, partial(read_file, path)
        else:
            yield from self._entries(read_archive(path), name, 1)

    def _entries(self, entries: Iterator[Entry], prefix: str, depth: int) -> Iterator[_Found]:
        if depth > _ZIP_NESTING:
            raise LimitError(
                say(
                    "{prefix}: archives nest deeper than the limit of {limit}",
                    prefix=prefix,
                    limit=_ZIP_NESTING,
                )
            )
        for entry in entries:
            name = f"{prefix}/{entry.name}"
            if name.lower().endswith(".zip"):
                yield from self._entries(read_archive(entry.read(), inside=entry), name, depth + 1)
            elif name.lower().endswith(".xsd"):
                data = entry.read()
                self._held += len(data)
                if self._held > _ALBUM_BYTES:
                    raise LimitError(
                        say(
                            "{path} holds more schemas than the limit of {limit}",
                            path=self.path,
                            limit=size_text(_ALBUM_BYTES),
                        )
                    )
                yield name, partial(bytes, data)


def _opening_tag(data: bytes) -> Element:
    """The schema element, from the first bytes alone where they allow it: that keeps a cold start short."""
    root = None
    if tag := re.match(rb"[^\0]*?<(\w+:)?schema\s[^<>]*>", data):
        with suppress(InputError):
            root = read_xml(tag[0][:-1] + b"/>")
    if root is None:
        root = read_xml(data)
    if root.tag != f"{XS}schema":
        raise InputError(say("its root is {name}, not an XML schema", name=etree.QName(root).localname))
    return root
