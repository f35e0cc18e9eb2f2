"""SignerInfo and its attributes (RFC 5652, 5.3)."""

from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from gateway.crypto import ber, der
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.names import Name
from gateway.signatures.cms import oids

_KEY_IDENTIFIER = 0x80


class Attribute(NamedTuple):
    oid: str
    values: list[ber.Node]
    node: ber.Node


def encode_attribute(oid: str, *values: bytes) -> bytes:
    return der.sequence(der.oid(oid), der.set_of(values))


@lru_cache(maxsize=64)
def issuer_and_serial(certificate: Certificate) -> bytes:
    return der.sequence(certificate.issuer.der, certificate.serial_der)


def is_issuer(name: ber.Node, certificate: Certificate) -> bool:
    return name.raw == certificate.issuer.der or Name(name).same_as(certificate.issuer)


class SignerInfo:
    """`fields` are the members from version to signature, which no later attribute changes."""

    def __init__(self, node: ber.Node) -> None:
        self.node = node
        members = node.members(5, 7)
        has_unsigned = members[-1].tag == ber.CONTEXT + 1
        self.fields = members[:-1] if has_unsigned else members
        self._signed = self.fields[3] if self.fields[3].tag == ber.CONTEXT else None
        if len(self.fields) != (6 if self._signed else 5):
            raise ber.BerError(say("a SignerInfo has members that its type does not allow"))
        self.fields[0].expect(ber.INTEGER)
        self.identifier, self.digest_algorithm = self.fields[1:3]
        self.signature_algorithm = self.fields[-2]
        self.signature = self.fields[-1].octets
        self.signed = _attributes(self._signed) if self._signed else ()
        self.unsigned = _attributes(members[-1]) if has_unsigned else ()
        self._values: dict[str, list[ber.Node]] = {}
        for attribute in self.signed:  # one that is repeated has no usable value
            self._values[attribute.oid] = [] if attribute.oid in self._values else attribute.values

    @property
    def signed_octets(self) -> bytes | None:
        """What the signature value covers, if there are signed attributes (5.4)."""
        return bytes([ber.SET]) + self._signed.raw[1:] if self._signed else None

    @property
    def signing_time(self) -> datetime | None:
        value = self.single(oids.SIGNING_TIME)
        return value.time if value else None

    def single(self, oid: str) -> ber.Node | None:
        """The value of a signed attribute that may occur once. Raises BerError if it is ambiguous."""
        if (values := self._values.get(oid)) is None:
            return None
        if len(values) != 1:
            raise ber.BerError(say("the signed attribute {oid} must occur once, with one value", oid=oid))
        return values[0]

    def unsigned_values(self, oid: str) -> list[ber.Node]:
        return [value for attribute in self.unsigned if attribute.oid == oid for value in attribute.values]

    def names(self, certificate: Certificate) -> bool:
        """Whether the signer identifier points at this certificate."""
        if self.identifier.tag == _KEY_IDENTIFIER:
            return self.identifier.content == certificate.key_identifier
        if self.identifier.raw == issuer_and_serial(certificate):
            return True
        issuer, serial = self.identifier.members(2, 2)
        return serial.integer == certificate.serial and is_issuer(issuer, certificate)

    def with_unsigned(self, *attributes: bytes) -> "SignerInfo":
        """A copy with more unsigned attributes. Those already there keep their octets."""
        return self.with_only([*(attribute.node.raw for attribute in self.unsigned), *attributes])

    def with_only(self, unsigned: list[bytes]) -> "SignerInfo":
        """A copy with these unsigned attributes. They are not sorted, since time stamps cover their order."""
        fields = (field.raw for field in self.fields)
        return SignerInfo(ber.parse(der.sequence(*fields, der.tagged(1, *unsigned) if unsigned else b"")))


def _attributes(node: ber.Node) -> tuple[Attribute, ...]:
    attributes = []
    for child in node.children:
        kind, values = child.members(2, 2)
        attributes.append(Attribute(kind.oid, values.members(tag=ber.SET), child))
    return tuple(attributes)
