"""One document type: its names, and its schema compiled on first use."""

import re
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lxml import etree

from gateway.documents.reader import Element
from gateway.errors import InputError
from gateway.locale import say
from gateway.schema.album import XS, SchemaFile, tag_of
from gateway.schema.binary import BinaryFields
from gateway.schema.corrections import correct

if TYPE_CHECKING:
    from xmlschema import XsdElement

_MODEL_LOCK = threading.Lock()  # every xmlschema model hangs on one shared meta-schema
_VERSIONED = re.compile(r"(.*):v?(\d+(?:\.\d+)*)")
_TYPE_NAMES = etree.XPath("//@type | //@base | //@itemType | //@memberTypes", smart_strings=False)
_OPEN_CONTENT = etree.XPath(
    "/descendant::xs:any[@processContents='skip' or @processContents='lax']"
    "/ancestor::xs:complexType[1][not(.//xs:element | .//xs:group | .//xs:extension)]",
    namespaces={"xs": XS[1:-1]},
)


def split_version(namespace: str) -> tuple[str, str]:
    """A namespace without its trailing version, and that version, which may be empty."""
    match = _VERSIONED.fullmatch(namespace)
    return (match[1], match[2]) if match else (namespace, "")


def version_order(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in re.findall(r"\d{1,9}", version))


def documentation(node: Any) -> str:
    """What an XSD node, from lxml or from xmlschema, says of itself, on one line."""
    text = None if node is None else node.findtext(f"{XS}annotation/{XS}documentation")
    return " ".join((text or "").split())


def _as_published(file: SchemaFile) -> bytes:
    return etree.tostring(file.relinked(), encoding="utf-8")


@lru_cache(maxsize=64)  # most types share a few large files
def _corrected(file: SchemaFile) -> bytes:
    root = file.relinked()
    correct(root)
    return etree.tostring(root, encoding="utf-8")


class DocumentType:
    """A root element that a schema declares. Safe to share between threads."""

    def __init__(self, file: SchemaFile, declaration: Element) -> None:
        self.file = file
        self.name = declaration.get("name", "")
        self.namespace = file.namespace
        self.version = split_version(file.namespace)[1]
        self.tag = etree.QName(self.namespace or None, self.name).text
        self._declaration = declaration
        self._lock = threading.Lock()
        self._validator: etree.XMLSchema | None = None
        self._complainer: etree.XMLSchema | None = None
        self._complaining = threading.Lock()
        self._model: XsdElement | None = None

    def __str__(self) -> str:
        return f"{self.name}:{self.version}" if self.version else self.name

    @property
    def title(self) -> str:
        type_name = self._declaration.get("type", "").rpartition(":")[2]
        types = (each for each in self.file.root.iterchildren(f"{XS}complexType"))
        own_type = next((each for each in types if each.get("name") == type_name), None)
        return documentation(self._declaration) or documentation(self.file.root) or documentation(own_type)

    def compile(self) -> etree.XMLSchema:
        """The shared validator, compiled once. Raises InputError if the schema is broken."""
        with self._lock:
            if self._validator is None:
                self._validator = self._new_validator()
            return self._validator

    def accepts(self, root: Element) -> bool:
        """The verdict of libxml2. Its error log is shared between threads, so it is not read here.

        Raises etree.XMLSchemaValidateError where libxml2 comes to no verdict.
        """
        return self.compile().validate(root)

    def complaints(self, root: Element) -> list[etree._LogEntry]:
        """The error log of libxml2, from a validator that serves one thread at a time."""
        with self._complaining:
            if self._complainer is None:
                self._complainer = self._new_validator()
            with suppress(etree.XMLSchemaValidateError):  # the log has the cause
                self._complainer.validate(root)
            return list(self._complainer.error_log)

    @cached_property
    def binary_fields(self) -> BinaryFields:
        return BinaryFields(file.root for file in self.file.closure())

    @property
    def model(self) -> "XsdElement":
        """The root's declaration in xmlschema, which is slow to load: a valid document never needs it."""
        import xmlschema

        self.compile()  # libxml2 checks the schema, which spares xmlschema's far slower check
        with _MODEL_LOCK:
            if self._model is None:
                with self._staged(_as_published) as path:
                    try:
                        schema = xmlschema.XMLSchema(
                            str(path), validation="skip", allow="sandbox", base_url=str(path.parent)
                        )
                    except xmlschema.XMLSchemaException as error:
                        raise InputError(
                            say("the schema {file} cannot be loaded: {error}", file=self.file, error=error)
                        ) from error
                self._model = schema.maps.elements[self.tag]
            return self._model

    @cached_property
    def holders(self) -> tuple[str, ...]:
        """The tags, such as DocBody, whose content the schema skips because it is a document of its own."""
        files = self.file.closure()
        open_types = [each for file in files for each in _OPEN_CONTENT(file.root)]
        if not open_types:
            return ()
        names = {each.get("name") for each in open_types}
        holding: dict[str, bool] = {}
        for file in files:
            for element in file.root.iterfind(f".//{XS}element[@name]"):
                tag = tag_of(element)
                named = element.get("type", "").rpartition(":")[2] in names
                holding[tag] = holding.get(tag, True) and (
                    named or any(each in open_types for each in element)
                )
        return tuple(tag for tag, holds in holding.items() if holds)

    @cached_property
    def has_identifiers(self) -> bool:
        """Whether the schema may use xs:ID."""
        names = " ".join(value for file in self.file.closure() for value in _TYPE_NAMES(file.root)).split()
        return any(name.rpartition(":")[2] == "ID" for name in names)

    def _new_validator(self) -> etree.XMLSchema:
        with self._staged(_corrected) as path:
            try:
                return etree.XMLSchema(file=str(path))
            except etree.XMLSchemaParseError as error:
                raise InputError(
                    say("the schema {file} does not compile: {error}", file=self.file, error=error)
                ) from error

    @contextmanager
    def _staged(self, text: Callable[[SchemaFile], bytes]) -> Iterator[Path]:
        """Copies of the files needed, linked only to each other, so that no library follows a link itself.

        They are real files because lxml's resolvers hang on process-wide state that other threads reset.
        """
        with tempfile.TemporaryDirectory(prefix="eais-schema-") as folder:
            for file in self.file.closure():
                Path(folder, f"{file.number}.xsd").write_bytes(text(file))
            yield Path(folder, f"{self.file.number}.xsd")
