"""The signing-certificate attributes (RFC 2634, RFC 5035), which bind a signature to one certificate."""

from functools import lru_cache

from gateway.crypto import ber, der
from gateway.crypto.algorithms import SHA1, SHA256, Digest
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import read_digest, write_digest
from gateway.pki.certificate import Certificate
from gateway.signatures.cms import oids
from gateway.signatures.cms.signer_info import SignerInfo, encode_attribute, is_issuer

_DIRECTORY_NAME = 4


def issuer_serial(certificate: Certificate) -> bytes:
    names = der.sequence(der.tagged(_DIRECTORY_NAME, certificate.issuer.der))
    return der.sequence(names, certificate.serial_der)


def matches_issuer_serial(node: ber.Node, certificate: Certificate) -> bool:
    names, serial = node.members(2, 3)[:2]
    issuers = (
        name.members(1, 1, name.tag)[0]
        for name in names.members()
        if name.tag == ber.CONTEXT + _DIRECTORY_NAME
    )
    return serial.integer == certificate.serial and any(is_issuer(name, certificate) for name in issuers)


@lru_cache(maxsize=64)
def signing_certificate_v2(certificate: Certificate, digest: Digest) -> bytes:
    algorithm = b"" if digest is SHA256 else write_digest(digest)  # DER leaves a default out
    identifier = der.sequence(
        algorithm, der.octets(hash_of(digest, certificate.der)), issuer_serial(certificate)
    )
    return encode_attribute(oids.SIGNING_CERTIFICATE_V2, der.sequence(der.sequence(identifier)))


def binds(signer: SignerInfo, certificate: Certificate) -> bool | None:
    """Whether each such attribute names this certificate; None if the signer has neither."""
    results = [
        _first_is(value, default, certificate)
        for oid, default in ((oids.SIGNING_CERTIFICATE_V2, SHA256), (oids.SIGNING_CERTIFICATE, SHA1))
        if (value := signer.single(oid))
    ]
    return all(results) if results else None


def _first_is(attribute: ber.Node, digest: Digest, certificate: Certificate) -> bool:
    fields = attribute.members(1, 2)[0].members(1)[0].members(1, 3)
    if fields[0].tag == ber.SEQUENCE and len(fields) > 1:
        digest, fields = read_digest(fields[0]), fields[1:]
    if fields[0].octets != hash_of(digest, certificate.der):
        return False
    return len(fields) == 1 or matches_issuer_serial(fields[1], certificate)
