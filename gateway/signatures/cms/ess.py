"""The signing-certificate attributes (RFC 2634, 3126, 5035), which bind a signature to one certificate."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from gateway import limits
from gateway.crypto import ber, der
from gateway.crypto.algorithms import SHA1, SHA256, Digest
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import read_digest, write_digest
from gateway.errors import LimitError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.extensions import DIRECTORY
from gateway.signatures.cms import oids
from gateway.signatures.cms.signer_info import SignerInfo, encode_attribute, is_issuer
from gateway.signatures.examination import CertificateDigests

ATTRIBUTES = (oids.SIGNING_CERTIFICATE_V2, oids.SIGNING_CERTIFICATE, oids.OTHER_SIGNING_CERTIFICATE)


def issuer_serial(certificate: Certificate) -> bytes:
    names = der.sequence(der.value(DIRECTORY, certificate.issuer.der))
    return der.sequence(names, certificate.serial_der)


def _matches_issuer_serial(node: ber.Node, certificate: Certificate) -> bool:
    names, serial = node.members(2, 3)[:2]
    issuers = (name.inner for name in names.members() if name.tag == DIRECTORY)
    return serial.integer == certificate.serial and any(is_issuer(name, certificate) for name in issuers)


@dataclass(frozen=True, slots=True)
class CertId:
    """ESSCertID, ESSCertIDv2 or OtherCertID."""

    digest: Digest
    value: bytes
    issuer_serial: ber.Node | None

    @classmethod
    def read(cls, node: ber.Node, oid: str) -> "CertId":
        """`oid` is that of the attribute which holds it."""
        first, *rest = node.members(1)
        if oid == oids.SIGNING_CERTIFICATE:
            digest, value = SHA1, first.octets
        elif oid != oids.SIGNING_CERTIFICATE_V2:
            digest, value = read_other_hash(first)
        elif first.tag == ber.SEQUENCE and rest:
            digest, value = read_digest(first), rest.pop(0).octets
        else:
            digest, value = SHA256, first.octets
        if len(rest) > 1:
            raise ber.BerError(say("a certificate reference has members that its type does not allow"))
        return cls(digest, value, rest[0] if rest else None)

    def names(self, certificate: Certificate) -> bool:
        return self.value == hash_of(self.digest, certificate.der) and (
            self.issuer_serial is None or _matches_issuer_serial(self.issuer_serial, certificate)
        )


def read_other_hash(node: ber.Node) -> tuple[Digest, bytes]:
    """OtherHash: a bare SHA-1 value, or an algorithm and a value."""
    if node.tag != ber.SEQUENCE:
        return SHA1, node.octets
    algorithm, value = node.members(2, 2)
    return read_digest(algorithm), value.octets


@lru_cache(maxsize=64)
def signing_certificate_v2(
    certificate: Certificate, digest: Digest, certifiers: tuple[Certificate, ...] = ()
) -> bytes:
    algorithm = b"" if digest is SHA256 else write_digest(digest)  # DER leaves a default out
    identifiers = (
        der.sequence(algorithm, der.octets(hash_of(digest, each.der)), issuer_serial(each))
        for each in (certificate, *certifiers)
    )
    return encode_attribute(oids.SIGNING_CERTIFICATE_V2, der.sequence(der.sequence(*identifiers)))


def binds(signer: SignerInfo, certificate: Certificate) -> bool | None:
    """Whether each such attribute names this certificate first; None if the signer has none."""
    found = [(oid, value.raw) for oid in ATTRIBUTES if (value := signer.single(oid))]
    if any(len(encoded) > limits.CERTIFICATE_BYTES for _, encoded in found):
        raise LimitError(
            say(
                "a signing-certificate attribute is past the limit of {limit} bytes",
                limit=limits.CERTIFICATE_BYTES,
            )
        )
    return all(_names_first(oid, encoded, certificate) for oid, encoded in found) if found else None


@lru_cache(maxsize=64)  # one signer writes the same attribute every time
def _names_first(oid: str, attribute: bytes, certificate: Certificate) -> bool:
    return CertId.read(_identifiers_in(ber.parse(attribute))[0], oid).names(certificate)


def references(signer: SignerInfo) -> CertificateDigests:
    """Every certificate that those attributes name. Call it once `binds` has bounded their size."""
    found: CertificateDigests = ()
    for oid in ATTRIBUTES:
        if value := signer.single(oid):
            found += _references(oid, value.raw)
    return found


@lru_cache(maxsize=64)
def _references(oid: str, attribute: bytes) -> CertificateDigests:
    return tuple(digests_in(ber.parse(attribute), oid))


def digests_in(attribute: ber.Node, oid: str) -> Iterator[tuple[Digest, bytes]]:
    for node in _identifiers_in(attribute):
        identifier = CertId.read(node, oid)
        yield identifier.digest, identifier.value


def _identifiers_in(attribute: ber.Node) -> list[ber.Node]:
    return attribute.members(1, 2)[0].members(1, limits.CERTIFICATES)
