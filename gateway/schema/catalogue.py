"""Finding the schema for a document among several albums."""

import difflib
import threading
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from itertools import chain
from pathlib import Path

from lxml import etree

from gateway.documents.files import PathLike
from gateway.errors import InputError, RejectedError
from gateway.locale import say, say_count
from gateway.schema.album import XS, Album, SchemaFile
from gateway.schema.bundled import SCHEMAS, STAND_IN_NAMESPACE
from gateway.schema.document_type import DocumentType, split_version, version_order
from gateway.schema.namespaces import HEADER_PREFIX, SOAP
from transforms.markup import DSIG

_OFFICIAL_PREFIX = "urn:customs.ru:Information:"


class UnknownTypeError(RejectedError):
    """No installed schema describes the document. `installed` names the nearest that are installed."""

    def __init__(self, message: str, installed: str | None = None) -> None:
        super().__init__(message)
        self.installed = installed


class Catalogue:
    """The bundled schemas and those under `paths` (folders or ZIP archives). Safe to share between threads.

    Where albums repeat a namespace, the file with the highest `version` attribute wins, then the first given.
    """

    def __init__(self, paths: Iterable[PathLike] = ()) -> None:
        given = [Album(Path(path)) for path in paths]
        bundled = Album(SCHEMAS)
        del bundled.by_namespace[STAND_IN_NAMESPACE]
        self.unreadable = [note for album in given for note in album.unreadable]
        self._has_albums = bool(given)
        self._files: dict[str, list[SchemaFile]] = {}
        for album in (*given, bundled):
            for namespace, files in album.by_namespace.items():
                # The walk through a message's layers relies on what our own two schemas skip.
                if album is bundled or namespace not in (DSIG, SOAP):
                    self._files.setdefault(namespace, []).extend(files)
        # A gateway that can send a real declaration must neither make nor pass a stand-in.
        if any(each.startswith(_OFFICIAL_PREFIX) for each in self._files):
            self._files.pop(STAND_IN_NAMESPACE, None)
        self._types: dict[str, dict[str, DocumentType]] = {}
        self._named: dict[str, DocumentType] = {}
        self._names: dict[DocumentType, str] = {}
        self._lock = threading.Lock()

    def __contains__(self, namespace: str) -> bool:
        return namespace in self._files

    def find(self, tag: str) -> DocumentType:
        """The type of a root element, given as `{namespace}name`. Raises UnknownTypeError."""
        name = etree.QName(tag)
        found = self._declared(name.namespace or "").get(name.localname)
        if found is None:
            raise self._unknown(name.namespace or "", name.localname)
        return found

    def named(self, name: str) -> DocumentType:
        """The type that a person names: `Name:version`, a namespace, `{namespace}Name`, or `Name` alone.

        A name that fits several types is refused, so that installing an album never changes a meaning unseen.
        """
        if name not in self._named:
            kind = self._resolve(name)
            if not self.is_document(kind):
                raise UnknownTypeError(
                    say("{name} is a part of a message or of a document, not a document", name=kind.name)
                )
            self._named[name] = kind
        return self._named[name]

    def _resolve(self, name: str) -> DocumentType:
        if name.startswith("{"):
            namespace, _, local = name[1:].partition("}")
            if found := self._declared(namespace).get(local):
                return found
            raise self._unknown(namespace, local)
        if name in self and len(declared := self._declared(name)) == 1:
            return next(iter(declared.values()))
        local, version = split_version(name)
        likely = (each for each in self._files if split_version(each)[1] == version or not version)
        fits = [
            found
            for namespace in likely
            if self._mentions(namespace, local) and (found := self._declared(namespace).get(local))
            if self.is_document(found)
        ]
        if len(fits) > 1:
            choices = ", ".join(self.name_of(each) for each in fits)
            raise UnknownTypeError(
                say(
                    "{name} fits several installed types; name one of: {choices}", name=name, choices=choices
                ),
                choices,
            )
        if not fits:
            raise self._unknown_name(name, local)
        return fits[0]

    def name_of(self, kind: DocumentType) -> str:
        """The shortest name that `named` resolves to this type, whichever other versions are installed."""
        if kind not in self._names:
            self._names[kind] = self._shortest_name(kind)
        return self._names[kind]

    def _shortest_name(self, kind: DocumentType) -> str:
        rivals = (each for each in self._files if each != kind.namespace)
        clash = any(
            split_version(each)[1] == kind.version
            and self._mentions(each, kind.name)
            and kind.name in self._declared(each)
            for each in rivals
        )
        return f"{{{kind.namespace}}}{kind.name}" if clash or not kind.version else str(kind)

    def types(self) -> list[DocumentType]:
        """Every document type, by name and version. It reads all the files."""
        return list(self._documents)

    @cached_property
    def _documents(self) -> list[DocumentType]:
        found = (each for namespace in self._files for each in self._declared(namespace).values())
        documents = filter(self.is_document, found)
        return sorted(documents, key=lambda each: (each.name.casefold(), version_order(each.version)))

    def is_document(self, kind: DocumentType) -> bool:
        """False for the parts of a message's wrapping, and for the fields of a shared library of elements."""
        if kind.namespace in (DSIG, SOAP) or kind.namespace.startswith(HEADER_PREFIX):
            return False
        return len(self._declared(kind.namespace)) == 1 or kind.namespace not in self._imported

    @cached_property
    def _versions(self) -> dict[str, list[str]]:
        versions: dict[str, list[str]] = {}
        for family, version in map(split_version, self._files):
            if version:
                versions.setdefault(family, []).append(version)
        return versions

    @cached_property
    def _imported(self) -> set[str | None]:
        imported: set[str | None] = set()
        for file in chain.from_iterable(self._files.values()):
            with suppress(InputError):  # noted where its own types are asked for
                imported.update(link.get("namespace") for link in file.parse().iterchildren(f"{XS}import"))
        return imported

    def _mentions(self, namespace: str, name: str) -> bool:
        """A quick and generous test that spares parsing most files."""
        if namespace in self._types:
            return name in self._types[namespace]
        return any(name in file.element_names for file in self._files[namespace])

    def _declared(self, namespace: str) -> dict[str, DocumentType]:
        if namespace not in self._files:
            return {}
        with self._lock:
            if namespace not in self._types:
                self._types[namespace] = _declarations(self._files[namespace], self.unreadable)
            return self._types[namespace]

    def _unknown(self, namespace: str, name: str) -> UnknownTypeError:
        if namespace == STAND_IN_NAMESPACE and namespace not in self:
            return UnknownTypeError(
                say(
                    "this {name} is a stand-in of the sandbox, which no customs office accepts; it is "
                    "known only where the stand-in schemas are named and no album is installed",
                    name=name,
                )
            )
        if namespace and (declared := self._declared(namespace)):
            roots = ", ".join(difflib.get_close_matches(name, declared, cutoff=0))
            return UnknownTypeError(
                say(
                    "the schema for {namespace} has no root element {name}; it has {roots}",
                    namespace=namespace,
                    name=name,
                    roots=roots,
                ),
                roots,
            )
        versions = self._versions.get(split_version(namespace)[0])
        lack = (
            say("no schema is installed for {name} in {namespace}", name=name, namespace=namespace)
            if namespace
            else say("no schema is installed for {name} without a namespace", name=name)
        )
        if versions and namespace not in self:
            installed = ", ".join(sorted(versions, key=version_order))
            return UnknownTypeError(
                say("{lack}; installed versions: {installed}", lack=lack, installed=installed), installed
            )
        namesakes = [
            each
            for each in self._files
            if each != STAND_IN_NAMESPACE and self._mentions(each, name) and name in self._declared(each)
        ]
        if namesakes:
            installed = ", ".join(namesakes)
            return UnknownTypeError(
                say("{lack}; {name} is installed in: {installed}", lack=lack, name=name, installed=installed),
                installed,
            )
        return UnknownTypeError(say("{lack}; no version of it is installed", lack=lack) + self._advice())

    def _unknown_name(self, name: str, local: str) -> UnknownTypeError:
        types = self.types()
        bare = local.rpartition(":")[2]
        close = difflib.get_close_matches(bare.casefold(), {each.name.casefold() for each in types})
        near = [each for each in types if each.name == bare] or [
            each for each in types if each.name.casefold() in close
        ]
        installed = ", ".join(map(str, near))
        hint = "; " + say("installed: {installed}", installed=installed) if near else self._advice()
        return UnknownTypeError(
            say("no schema is installed for the type {name}", name=name[:200]) + hint,
            installed or None,
        )

    def _advice(self) -> str:
        if self.unreadable:
            return " " + say_count(
                "({count} schema file cannot be read, such as {first})",
                "({count} schema files cannot be read, such as {first})",
                len(self.unreadable),
                first=self.unreadable[0],
            )
        return (
            ""
            if self._has_albums
            else " " + say("(no album was given: name its folder or ZIP archive as the schemas)")
        )


def _declarations(files: list[SchemaFile], unreadable: list[str]) -> dict[str, DocumentType]:
    parts = {}
    for file in files:
        try:
            parts[file] = file.closure((f"{XS}include", f"{XS}redefine"))
        except InputError as error:
            unreadable.append(str(error))
    declared: dict[str, DocumentType] = {}
    # A file that includes another outranks it, as the part may not compile alone.
    for file in sorted(parts, key=lambda each: (version_order(each.edition), len(parts[each])), reverse=True):
        for part in parts[file]:
            for element in part.root.iterchildren(f"{XS}element"):
                declared.setdefault(element.get("name", ""), DocumentType(file, element))
    return declared
