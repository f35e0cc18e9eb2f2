"""The fields of a certificate or a CRL. Reading is lenient, so that a rule can say what is wrong."""

from dataclasses import dataclass

from gateway.crypto import ber
from gateway.crypto.identifiers import read_scheme
from gateway.crypto.public import load_public_key, verify_data
from gateway.errors import BadSignatureError, InputError, UnsupportedError
from gateway.locale import say
from gateway.pki.lint.extensions import Extensions, Id, fields_of
from gateway.pki.objects.extensions import IMPLICIT, TIMES, bits_set, by_tag, is_true
from gateway.pki.objects.names import Name

KEY_CERT_SIGN, CRL_SIGN = 5, 6


class Fields:
    """What certificates and CRLs have in common."""

    version: int
    inner_algorithm: ber.Node
    issuer: ber.Node
    extensions: Extensions

    def __init__(self, der: bytes) -> None:
        self.signed, self.algorithm, self.signature = ber.parse(der).members(3, 3)

    @property
    def names(self) -> dict[str, ber.Node]:
        return {"issuer": self.issuer}


class CertificateFields(Fields):
    def __init__(self, der: bytes) -> None:
        super().__init__(der)
        rest = list(self.signed.members(6, 10))
        versioned = rest[0].tag == ber.CONTEXT
        self.version = rest.pop(0).members(1, 1, ber.CONTEXT)[0].integer + 1 if versioned else 1
        if len(rest) < 6:
            raise ber.BerError(say("fields are missing"))
        serial, self.inner_algorithm, self.issuer, validity, self.subject, self.spki = rest[:6]
        self.serial = serial.expect(ber.INTEGER)
        self.validity = dict(zip(("notBefore", "notAfter"), validity.members(2, 2), strict=True))
        optional = by_tag(rest[6:])
        self.has_unique_ids = IMPLICIT + 1 in optional or IMPLICIT + 2 in optional
        self.extensions = _explicit_extensions(optional.get(ber.CONTEXT + 3))

    @property
    def names(self) -> dict[str, ber.Node]:
        return {"issuer": self.issuer, "subject": self.subject}

    @property
    def is_ca(self) -> bool:
        return is_true((self.extensions.read(Id.BASIC_CONSTRAINTS, fields_of) or {}).get(ber.BOOLEAN))

    @property
    def key_usage(self) -> set[int] | None:
        return self.extensions.read(Id.KEY_USAGE, lambda node: bits_set(node.expect(ber.BIT_STRING)))

    @property
    def self_signed(self) -> bool:
        """With an algorithm that we lack, the names alone decide."""
        if not Name(self.issuer).same_as(Name(self.subject)):
            return False
        try:
            key = load_public_key(self.spki.raw)
            verify_data(key, read_scheme(self.algorithm), self.signed.raw, self.signature.bits)
        except UnsupportedError:
            return True
        except (BadSignatureError, InputError):
            return False
        return True


@dataclass(frozen=True, slots=True)
class Entry:
    serial: str
    date: ber.Node
    extensions: Extensions


class CrlFields(Fields):
    def __init__(self, der: bytes) -> None:
        super().__init__(der)
        rest = list(self.signed.members(3, 7))
        self.version = rest.pop(0).integer + 1 if rest[0].tag == ber.INTEGER else 1
        if len(rest) < 3:
            raise ber.BerError(say("fields are missing"))
        self.inner_algorithm, self.issuer, self.this_update = rest[:3]
        optional = by_tag(rest[3:])
        self.next_update = next((optional[tag] for tag in TIMES if tag in optional), None)
        revoked = optional.get(ber.SEQUENCE)
        self.has_list = revoked is not None
        self.entries = [_entry(each) for each in revoked.each_apart()] if revoked else []
        self.extensions = _explicit_extensions(optional.get(ber.CONTEXT))


def _explicit_extensions(node: ber.Node | None) -> Extensions:
    return Extensions(node.inner if node else None)


def _entry(node: ber.Node) -> Entry:
    serial, date, *extensions = node.members(2, 3)
    return Entry(serial.content[:32].hex().upper(), date, Extensions(extensions[0] if extensions else None))
