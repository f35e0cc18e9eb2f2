"""Reading what a signer states in the signed attributes (STB 34.101.80, 9.2)."""

import re
from dataclasses import dataclass, field
from datetime import datetime

from gateway import limits
from gateway.crypto import ber
from gateway.crypto.algorithms import Digest
from gateway.locale import say, say_as
from gateway.pki.objects.names import LABELS, text_of
from gateway.reasons.advanced import AdvancedReason
from gateway.reasons.signature import Reason
from gateway.signatures.advanced import COMMITMENT_NAMES
from gateway.signatures.cades.attributes import kinds
from gateway.signatures.cades.attributes.inventory import values_of
from gateway.signatures.cades.attributes.kinds import Kind
from gateway.signatures.cades.attributes.notes import Notes, listed
from gateway.signatures.cades.attributes.syntax import tagged_fields, text
from gateway.signatures.cms import ess, oids
from gateway.signatures.cms.signer_info import SignerInfo

ROLE = "2.5.4.72"
MEDIA_TYPE = re.compile(r"[\w!#$&^.+-]{1,127}/[\w!#$&^.+-]{1,127}(\s*;.*)?", re.ASCII)

_CLAIMED_SAML, _TITLE = "0.4.0.19122.1.2", "2.5.4.12"
_HEADER = re.compile(r"^content-(type|description):[ \t]*(.*)$", re.IGNORECASE | re.MULTILINE)


@dataclass(slots=True)
class Claims:
    notes: Notes
    time: datetime | None = None
    mime_type: str | None = None
    commitments: list[str] = field(default_factory=list)
    certificates: list[tuple[Digest, bytes]] = field(default_factory=list)
    is_certified: bool = False
    """It has attribute certificates or signed assertions."""


def read_claims(signer: SignerInfo, notes: Notes) -> Claims:
    claims = Claims(notes)
    for kind, read in _READERS.items():
        with notes.reading(kind):
            for value in values_of(signer, kind):
                read(value, kind, claims)
    return claims


def _time(value: ber.Node, kind: Kind, claims: Claims) -> None:
    claims.time = value.time


def _certificates(value: ber.Node, kind: Kind, claims: Claims) -> None:
    claims.certificates.extend(ess.digests_in(value, kind.oid))
    if len(value.children) > 1 and value.children[1].members():
        message = say(
            "{name} limits the certificate policies, which is forbidden and not supported", name=kind.name
        )
        claims.notes.doubt(kind, Reason.UNSUPPORTED_ATTRIBUTE, message)


def _commitment(value: ber.Node, kind: Kind, claims: Claims) -> None:
    identifier, *qualifiers = value.members(1, 2)
    claims.commitments.append(name := COMMITMENT_NAMES.get(identifier.oid, identifier.oid))
    claims.notes.show(say_as("attribute", "commitment"), name)
    if found := [each.members(1, 2)[0].oid for group in qualifiers for each in group.members()]:
        message = say("the commitment has qualifiers that are not supported: {found}", found=listed(found))
        claims.notes.warn(kind, Reason.UNSUPPORTED_ATTRIBUTE, message)


def _hints(value: ber.Node, kind: Kind, claims: Claims) -> None:
    *described, inner = value.members(1, 2)
    if inner.oid != oids.DATA:
        claims.notes.show(say_as("attribute", "inner content"), inner.oid)
    if not described:
        return
    description = text(described[0])
    headers = {name.lower(): found.strip() for name, found in _HEADER.findall(description)}
    stated = headers.get("type", description)
    if MEDIA_TYPE.fullmatch(stated):
        claims.mime_type = stated
        claims.notes.show(say_as("attribute", "content type"), stated)
    else:
        claims.notes.show(say_as("attribute", "content hints"), description)
    if name := headers.get("description"):
        claims.notes.show(say_as("attribute", "content name"), name)


def _mime_type(value: ber.Node, kind: Kind, claims: Claims) -> None:
    claims.notes.show(say_as("attribute", "content type"), stated := text(value))
    if MEDIA_TYPE.fullmatch(stated):
        claims.mime_type = stated
    else:
        claims.notes.warn(
            kind, AdvancedReason.MALFORMED_ATTRIBUTE, say("{name} does not hold a MIME type", name=kind.name)
        )


def _location(value: ber.Node, kind: Kind, claims: Claims) -> None:
    fields = tagged_fields(value.members(1, 3), 3)
    lines = fields.pop(2).members(1, 6) if 2 in fields else []
    claims.notes.show(say_as("attribute", "place"), ", ".join(map(text, (*fields.values(), *lines))))


def _signer_attributes(value: ber.Node, kind: Kind, claims: Claims) -> None:
    """Both versions tag the claimed attributes [0] and the certified ones [1]."""
    for member in value.members(0, limits.CERTIFICATES):
        ((number, group),) = tagged_fields([member], 3).items()
        if number == 0:
            for attribute in group.members(0, limits.CERTIFICATES):
                _claimed(attribute, kind, claims.notes)
        else:
            claims.is_certified = True
            what = say("attribute certificates") if number == 1 else say("signed assertions")
            message = say(
                "the signer's {what} are not supported, so what they state is neither checked nor shown",
                what=what,
            )
            claims.notes.warn(kind, Reason.UNSUPPORTED_ATTRIBUTE, message)


def _claimed(attribute: ber.Node, kind: Kind, notes: Notes) -> None:
    identifier, values = attribute.members(2, 2)
    if (oid := identifier.oid) == _CLAIMED_SAML:
        notes.warn(
            kind, Reason.UNSUPPORTED_ATTRIBUTE, say("the signer claims a SAML assertion, which is not read")
        )
        return
    for value in values.members(1, limits.CERTIFICATES, ber.SET):
        if oid in (ROLE, _TITLE):
            notes.show(say_as("attribute", "claimed role"), _role(value))
        else:
            notes.show(say_as("attribute", "claimed"), f"{LABELS.get(oid, oid)}={text_of(value)}")


def _role(value: ber.Node) -> str:
    """Plain text, as most files have it, or a RoleSyntax (RFC 5755, 4.4.5)."""
    if value.tag != ber.SEQUENCE:
        return text_of(value)
    name = value.members(1, 2)[-1].inner
    return text_of(name) if name.tag & ber.CONSTRUCTED else name.content.decode(errors="replace")


def _content_reference(value: ber.Node, kind: Kind, claims: Claims) -> None:
    content_type, identifier, signature = value.members(3, 3)
    described = say(
        "{identifier} (type {oid}, signature {octets}...)",
        identifier=_octets_text(identifier),
        oid=content_type.oid,
        octets=signature.octets[:16].hex(),
    )
    claims.notes.show(say_as("attribute", "refers to"), described)


def _content_identifier(value: ber.Node, kind: Kind, claims: Claims) -> None:
    claims.notes.show(say_as("attribute", "content id"), _octets_text(value))


def _octets_text(node: ber.Node) -> str:
    octets = node.octets
    return octets.decode() if octets.isascii() and octets.decode().isprintable() else "#" + octets.hex()


_READERS = {
    kinds.SIGNING_TIME: _time,
    kinds.CERTIFICATE: _certificates,
    kinds.CERTIFICATE_V2: _certificates,
    kinds.OTHER_CERTIFICATE: _certificates,
    kinds.CONTENT_HINTS: _hints,
    kinds.MIME_TYPE: _mime_type,
    kinds.CONTENT_IDENTIFIER: _content_identifier,
    kinds.CONTENT_REFERENCE: _content_reference,
    kinds.COMMITMENT: _commitment,
    kinds.SIGNER_ATTRIBUTES: _signer_attributes,
    kinds.SIGNER_ATTRIBUTES_V2: _signer_attributes,
    kinds.LOCATION: _location,
}
