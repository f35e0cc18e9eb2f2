"""JSON for trade systems, to and from schema-valid XML. docs/schemas.md describes the form.

Importing this module is cheap: xmlschema is loaded by the first conversion.
"""

import json

from lxml import etree

from gateway.documents.reader import Element, read_xml
from gateway.documents.text import first_character, read_json, shorten
from gateway.errors import InputError
from gateway.locale import say
from gateway.schema.catalogue import Catalogue, UnknownTypeError
from gateway.schema.document_type import split_version
from gateway.schema.namespaces import ENVELOPE
from gateway.schema.problems import InvalidDocumentError, Locator
from gateway.schema.validation import validate
from transforms.markup import SIGNATURE


def looks_like_json(data: bytes) -> bool:
    """Whether the first character opens a JSON object or array. It says nothing of well-formedness."""
    return first_character(data) in ("{", "[")


def json_to_xml(data: bytes, catalogue: Catalogue) -> bytes:
    """The valid UTF-8 document that the JSON describes.

    Raises InputError for unreadable JSON, and InvalidDocumentError with every problem and its JSON path.
    """
    from gateway.schema.json.from_json import build

    return serialise(build(read_json(data), catalogue))


def as_xml(data: bytes, catalogue: Catalogue) -> bytes:
    """XML as it is, and JSON converted."""
    return json_to_xml(data, catalogue) if looks_like_json(data) else data


def read_document(data: bytes, catalogue: Catalogue) -> Element:
    return read_xml(as_xml(data, catalogue))


def read_located(data: bytes, catalogue: Catalogue) -> tuple[Element, Locator]:
    """The document, and what names its elements by their places in the XML or the JSON."""
    if not looks_like_json(data):
        return read_xml(data), Locator()
    from gateway.schema.json.from_json import build_located

    return build_located(read_json(data), catalogue)


def xml_to_json(data: bytes, catalogue: Catalogue) -> bytes:
    """A valid, unsigned document as UTF-8 JSON. Raises InputError or InvalidDocumentError."""
    root = read_tree(data)
    if is_wrapped(root):
        raise InputError(
            say(
                "this is a signed message or an envelope, and JSON can carry neither; convert the bare "
                "document"
            )
        )
    return tree_to_json(root, catalogue)


def read_tree(data: bytes) -> Element:
    """The XML of a file that might have been JSON."""
    if first_character(data) not in ("<", "") and not looks_like_json(data):
        raise InputError(say("this is neither XML, which begins with '<', nor JSON, which begins with '{{'"))
    return read_xml(data)


def is_wrapped(root: Element) -> bool:
    return next(root.iter(SIGNATURE, ENVELOPE), None) is not None


def tree_to_json(root: Element, catalogue: Catalogue) -> bytes:
    from gateway.schema.json.to_json import describe

    if problems := validate(root, catalogue).problems:
        raise InvalidDocumentError(problems)
    return json.dumps(describe(root, catalogue), ensure_ascii=False, indent=2).encode() + b"\n"


def names_in(data: bytes, catalogue: Catalogue) -> tuple[str | None, str | None]:
    """The type and the DocumentID of JSON that makes no valid document, as far as they can be read."""
    try:
        plain = read_json(data)
    except InputError:
        return None, None
    members = plain if isinstance(plain, dict) else {}
    name, document_id = (_one_line(members.get(key)) for key in ("$type", "DocumentID"))
    try:
        return name and catalogue.named(name).name, document_id
    except (UnknownTypeError, InputError):
        return name and split_version(name)[0].rpartition("}")[2], document_id


def _one_line(value: object) -> str | None:
    text = str(value).strip() if isinstance(value, str | int) else ""
    return shorten(text) if text and text.isprintable() else None


def serialise(root: Element) -> bytes:
    etree.indent(root)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(root, encoding="utf-8") + b"\n"
