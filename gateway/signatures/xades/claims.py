"""What the signer states: time, place, roles, commitments and formats (10.5)."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime

from gateway import limits
from gateway.documents.elements import child_elements
from gateway.documents.reader import Element
from gateway.documents.text import shorten
from gateway.locale import joined, say, say_as
from gateway.reasons.advanced import AdvancedReason
from gateway.report import Check
from gateway.signatures.advanced import COMMITMENT_NAMES, COMMITMENTS
from gateway.signatures.facts import Attr
from gateway.signatures.xades.properties import PROPERTIES, STB, V122, Properties, unsupported
from gateway.signatures.xmldsig.markup import XmlSignatureError, name_of, one, optional, text
from gateway.signatures.xmldsig.references import Checked, References, Role
from transforms.markup import OBJECT

COMMITMENT_URIS = {name: f"{V122}ProofOf{name.title()}" for name in COMMITMENTS}
_COMMITMENT_NAMES = COMMITMENT_NAMES | {uri: name for name, uri in COMMITMENT_URIS.items()}
_DATE_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)?", re.ASCII)


@dataclass(slots=True)
class Claims:
    time: datetime | None = None
    attributes: list[tuple[str, str]] = field(default_factory=list)
    commitments: list[str] = field(default_factory=list)
    mime_types: dict[Element, str] = field(default_factory=dict)
    """By Reference element."""
    described: set[Element] = field(default_factory=set)
    """The Reference elements that have a DataObjectFormat."""
    checks: list[Check] = field(default_factory=list)

    def warn(self, reason: str, problem: str, clause: str) -> None:
        self.checks.append(Check.warning(PROPERTIES, reason, problem, STB + clause))


def read_claims(properties: Properties, references: References) -> Claims:
    claims = Claims()
    for each in properties.signed:
        if each.kind in _READERS:
            try:
                _READERS[each.kind](each.element, references, claims)
            except XmlSignatureError as error:
                claims.checks.append(malformed(each.element, error, "10.5"))
    return claims


def malformed(element: Element, error: XmlSignatureError, clause: str) -> Check:
    """The check for a property that cannot be read."""
    reason = AdvancedReason.MALFORMED_ATTRIBUTE if type(error) is XmlSignatureError else error.reason
    return type(error)(joined(": ", (name_of(element), error)), reason).check(PROPERTIES, STB + clause)


def read_time(element: Element) -> datetime:
    """An xsd:dateTime. One without a zone is taken for UTC."""
    value = text(element)
    try:
        if not _DATE_TIME.fullmatch(value):
            raise ValueError(value)
        moment = datetime.fromisoformat(value)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError) as error:
        raise XmlSignatureError(
            say("{value} is not a date and time", value=repr(shorten(value, 40)))
        ) from error


def identifier_of(holder: Element) -> str:
    """Of an ObjectIdentifierType: the URI, or the OID without its URN."""
    return re.sub("(?i)^urn:oid:", "", text(one(holder, "{*}Identifier")))


def _time(element: Element, _: References, claims: Claims) -> None:
    claims.time = read_time(element)
    if not re.search(r"(Z|[+-]..:..)$", text(element)):
        problem = say("SigningTime has no time zone, and is taken for UTC")
        claims.warn(AdvancedReason.MALFORMED_ATTRIBUTE, problem, "10.5.1")


def _place(element: Element, _: References, claims: Claims) -> None:
    claims.attributes.append(
        (say_as("attribute", "place"), ", ".join(filter(None, map(text, child_elements(element)))))
    )


def _roles(element: Element, _: References, claims: Claims) -> None:
    for group in child_elements(element):
        if name_of(group) == "ClaimedRoles":
            claims.attributes += (
                (say_as("attribute", "claimed role"), text(each)) for each in child_elements(group)
            )
        else:
            claims.checks.append(unsupported(say("the signer's {group}", group=name_of(group)), "10.5.6"))


def _commitment(element: Element, references: References, claims: Claims) -> None:
    identifier = identifier_of(one(element, "{*}CommitmentTypeId"))
    name = _COMMITMENT_NAMES.get(identifier, identifier)
    objects = [text(each) for each in element.findall("{*}ObjectReference")]
    for uri in objects[: limits.REFERENCES]:
        _reference(uri, element, references, claims)
    claims.commitments.append(name)
    claims.attributes.append(
        (
            "commitment",
            say("{name} (for {objects})", name=name, objects=", ".join(objects)) if objects else name,
        )
    )
    if element.find("{*}CommitmentTypeQualifiers/*") is not None:
        claims.checks.append(unsupported(say("a CommitmentTypeQualifier"), "10.5.3"))


def _format(element: Element, references: References, claims: Claims) -> None:
    reference = _reference(element.get("ObjectReference", ""), element, references, claims)
    if reference is None:
        return
    claims.described.add(reference.element)
    for name, label in (
        ("Description", say_as("attribute", "content name")),
        ("Encoding", say_as("attribute", "content encoding")),
    ):
        if (found := optional(element, "{*}" + name)) is not None and text(found):
            claims.attributes.append((label, text(found)))
    if (kind := optional(element, "{*}ObjectIdentifier")) is not None:
        claims.attributes.append((say_as("attribute", "content identifier"), identifier_of(kind)))
    if (encoding := optional(element, "{*}Encoding")) is not None and text(encoding):
        _compare_with_object("Encoding", text(encoding), reference, claims)
    if (stated := optional(element, "{*}MimeType")) is None or reference.role is Role.OWN:
        return
    mime_type = claims.mime_types[reference.element] = text(stated)
    claims.attributes.append((say_as("attribute", "content type"), mime_type))
    _compare_with_object("MimeType", mime_type, reference, claims)


def _compare_with_object(name: str, signed: str, reference: Checked, claims: Claims) -> None:
    if any(each.tag == OBJECT and each.get(name, signed) != signed for each in reference.targets):
        problem = say(
            "an Object states another {name} than the signed {signed}", name=name, signed=shorten(signed)
        )
        claims.warn(AdvancedReason.MALFORMED_ATTRIBUTE, problem, "10.5.4")


def _reference(uri: str, holder: Element, references: References, claims: Claims) -> Checked | None:
    """Real signers get these wrong. The statement is signed all the same, so it is only a warning."""
    if found := references.by_id.get(uri.removeprefix("#")):
        return found
    problem = say(
        "{holder} speaks of {uri}, which is no Reference of this signature",
        holder=name_of(holder),
        uri=repr(shorten(uri)),
    )
    claims.warn(AdvancedReason.REFERENCE_UNRESOLVED, problem, "10.5")
    return None


_READERS: dict[Attr | None, Callable[[Element, References, Claims], None]] = {
    Attr.SIGNING_TIME: _time,
    Attr.SIGNER_LOCATION: _place,
    Attr.SIGNER_ATTRIBUTES: _roles,
    Attr.COMMITMENT: _commitment,
    Attr.DATA_OBJECT_FORMAT: _format,
}
