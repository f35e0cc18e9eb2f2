"""Section 10, steps 1.2 to 2.8: the schema, the references and their transforms."""

import threading
from collections.abc import Iterator

from lxml import etree

from gateway.documents.elements import child_elements, has_text, text_of
from gateway.documents.reader import Element, read_xml
from gateway.errors import LimitError
from gateway.locale import say, say_as
from gateway.reasons.signature import Reason
from gateway.report import Check
from gateway.schema.bundled import SCHEMAS
from gateway.signatures.eais.layout import Placed
from gateway.signatures.eais.parts import Parts, Reference, Transform
from gateway.signatures.eais.profile import NS, TRANSFORM, WITHOUT_SIGNATURES
from transforms.limits import NAMESPACES_IN_SCOPE
from transforms.markup import BLANK, DSIG, XPATH

_SCHEMA, _REFERENCES = "structure", "references"
_FITS = say("the signature fits Signature.xsd")
_ONLY_THE_TRANSFORM = (Transform(TRANSFORM, None),)
_REFERENCES_HOLD = Check.passed(
    _REFERENCES, say("the references and transforms are those of the rules"), "EAIS 10.2"
)
# libxml2 complains of each stray attribute and text, and walks the siblings anew for every complaint.
_IS_CLUTTERED = etree.XPath(
    "@*[16] or node()[256] or */@*[16] or d:SignedInfo[1]/descendant::node()[1024]"
    " or d:KeyInfo[1]/descendant::node()[256]"
    " or d:SignedInfo[1]/descendant::*/@*[16] or d:KeyInfo[1]/descendant::*/@*[16]",
    namespaces={"d": DSIG},
    regexp=False,
)
_validators = threading.local()  # a validator's error log serves one thread


def check_schema(placed: Placed, parts: Parts) -> list[Check]:
    clause = "EAIS 10.1.2" if placed.document is None else "EAIS 10.1.3"
    problems = [*_schema_errors(placed.signature), *_beyond_the_schema(placed, parts)]
    failures = [Check.failed(_SCHEMA, Reason.SCHEMA_VIOLATION, problem, clause) for problem in problems]
    return failures or [Check.passed(_SCHEMA, _FITS, clause)]


def check_references(placed: Placed, parts: Parts) -> list[Check]:
    key, content = parts.key_reference, parts.content_reference
    if key is None or content is None:
        return [_wrong_reference(say("there must be exactly two references"), "")]
    failures = []
    if not _points_at(key, parts.key_info):
        failures.append(_wrong_reference(say("the first reference does not point at this KeyInfo"), ".1"))
    if placed.document is not None and content.uri != "":
        failures.append(
            _wrong_reference(say("the second reference of an enveloped signature must be empty"), ".2")
        )
    if placed.document is None and not _points_at(content, parts.object):
        failures.append(_wrong_reference(say("the second reference does not point at this Object"), ".3"))
    if not has_only_the_transform(key):
        failures.append(
            _wrong_transform(
                say("KeyInfo must have the one transform {transform}", transform=TRANSFORM), ".4"
            )
        )
    failures += content_transform_failures(placed, content)
    return failures or [_REFERENCES_HOLD]


def has_only_the_transform(reference: Reference) -> bool:
    return reference.transforms == _ONLY_THE_TRANSFORM


def content_transform_failures(placed: Placed, reference: Reference) -> Iterator[Check]:
    steps = reference.transforms
    if placed.document is None:
        if not has_only_the_transform(reference):
            yield _wrong_transform(
                say("Object must have the one transform {transform}", transform=TRANSFORM), ".8"
            )
        return
    if not steps or not _drops_signatures(steps[0]):
        yield _wrong_transform(
            say(
                "the first transform must be the XPath {without_signatures}",
                without_signatures=WITHOUT_SIGNATURES,
            ),
            ".5",
        )
    if len(steps) > 3 or (len(steps) == 3 and (steps[1].algorithm != XPATH or steps[1].xpath is None)):
        yield _wrong_transform(say("only one XPath may stand between the first and the last transform"), ".6")
    if steps[-1:] != _ONLY_THE_TRANSFORM:
        yield _wrong_transform(say("the last transform must be {transform}", transform=TRANSFORM), ".7")


def _drops_signatures(step: Transform) -> bool:
    return (
        step.algorithm == XPATH
        and step.xpath is not None
        and text_of(step.xpath).strip(BLANK) == WITHOUT_SIGNATURES
        and step.xpath.nsmap.get("dsig", DSIG) == DSIG
    )


def _points_at(reference: Reference, target: Element | None) -> bool:
    identifier = None if target is None else target.get("Id")
    return identifier is not None and reference.uri == f"#{identifier}"


def _wrong_reference(message: str, step: str) -> Check:
    return Check.failed(_REFERENCES, Reason.WRONG_REFERENCE, message, f"EAIS 10.2{step}")


def _wrong_transform(message: str, step: str) -> Check:
    return Check.failed(_REFERENCES, Reason.WRONG_TRANSFORM, message, f"EAIS 10.2{step}")


def _schema_errors(signature: Element) -> list[str]:
    if len(signature.nsmap) > NAMESPACES_IN_SCOPE:  # lxml copies them for the validator, in quadratic time
        raise LimitError(
            say(
                "a signature has more namespaces in scope than the limit of {limit}",
                limit=NAMESPACES_IN_SCOPE,
            )
        )
    if _IS_CLUTTERED(signature):
        return [say("the signature has far more attributes or nodes than its schema has room for")]
    if not hasattr(_validators, "schema"):
        _validators.schema = etree.XMLSchema(read_xml((SCHEMAS / "Signature.xsd").read_bytes()))
    schema: etree.XMLSchema = _validators.schema
    if schema.validate(signature):
        return []
    entries = list(schema.error_log)[:10]
    return [
        say_as(
            "Signature.xsd",
            "line {line}: {cause}",
            line=entry.line,
            cause=entry.message.replace(NS, "")[:300],
        )
        for entry in entries
    ] or [say_as("schema", "invalid")]


def _beyond_the_schema(placed: Placed, parts: Parts) -> Iterator[str]:
    """What sections 8.10.2 and 8.16 demand and an XSD cannot say."""
    if parts.object is None:
        if placed.document is None:
            yield say("an enveloping signature needs one Object")
        return
    if placed.document is not None:
        yield say("an enveloped signature may not have an Object: nothing would cover it")
    if child_elements(parts.object) and has_text(parts.object):
        yield say("Object may hold one element or text, not both")
    if parts.key_info is not None and parts.key_info.get("Id") == parts.object.get("Id"):
        yield say("KeyInfo and Object have the same Id")
