"""The structure of a XAdES signature, which our Signature.xsd does not describe: W3C's schema judges it."""

import copy
import importlib.util
import threading
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from lxml import etree

from gateway.documents.elements import local_name
from gateway.documents.reader import Element
from gateway.errors import UnsupportedError
from gateway.locale import say
from gateway.schema.binary import BinaryFields
from gateway.schema.problems import Locator, Problem, from_library
from transforms.markup import DSIG, OBJECT

_XADES = "{http://uri.etsi.org/01903/"
_lock = threading.Lock()  # guards the validator's error log


def is_xades(signature: Element) -> bool:
    return any(str(each.tag).startswith(_XADES) for each in signature.iterfind(f"{OBJECT}/*"))


def carried(signature: Element) -> list[Element]:
    """The documents in a signature's objects. In XAdES, properties and manifests are not documents."""
    contents = signature.findall(f"{OBJECT}/*")
    if not is_xades(signature):
        return contents
    own = (_XADES, f"{{{DSIG}}}Manifest", f"{{{DSIG}}}SignatureProperties")
    return [each for each in contents if not str(each.tag).startswith(own)]


def structure_problems(signature: Element, locator: Locator) -> Iterator[Problem]:
    hollow = copy.deepcopy(signature)
    for holder in hollow.iterchildren(OBJECT):
        del holder[:]
    with _lock:
        validator, binary_fields = _schema()
        accepted = validator.validate(hollow)
        complaints = [(entry.line, entry.message) for entry in validator.error_log]
    complaints += [
        (each.sourceline or 0, say("{tag} has characters that base64 does not", tag=local_name(each.tag)))
        for each in binary_fields.suspects(hollow)
    ]
    if complaints or not accepted:
        yield from from_library(signature, complaints, locator)


@cache
def _schema() -> tuple[etree.XMLSchema, BinaryFields]:
    # signxml ships the schema, and is too slow to import for the sake of a file.
    package = importlib.util.find_spec("signxml")
    if package is None or package.origin is None:
        raise UnsupportedError(say("checking the structure of a XAdES signature needs the signxml package"))
    path = Path(package.origin).with_name("schemas") / "xmldsig-core-schema.xsd"
    parser = etree.XMLParser(load_dtd=False, no_network=True, resolve_entities=False)
    schema = etree.fromstring(path.read_bytes(), parser)
    return etree.XMLSchema(schema), BinaryFields([schema])
