"""OCSP requests and responses (RFC 6960)."""

from dataclasses import dataclass
from datetime import datetime

from gateway import limits
from gateway.crypto import ber, der
from gateway.crypto.algorithms import SHA1, Digest
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import read_digest
from gateway.errors import InputError, LimitError, UnsupportedError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate, readable_certificates
from gateway.pki.objects.extensions import IMPLICIT, Extensions, by_tag
from gateway.pki.objects.signed import Signed
from gateway.pki.objects.statements import INVALIDITY_DATE, Revocation

_BASIC, NONCE, _ARCHIVE_CUTOFF = "1.3.6.1.5.5.7.48.1.1", "1.3.6.1.5.5.7.48.1.2", "1.3.6.1.5.5.7.48.1.6"
_KNOWN = {NONCE, _ARCHIVE_CUTOFF, INVALIDITY_DATE}
_GOOD, _REVOKED, _UNKNOWN = IMPLICIT, ber.CONTEXT + 1, IMPLICIT + 2
_REFUSALS = {1: "malformedRequest", 2: "internalError", 3: "tryLater", 5: "sigRequired", 6: "unauthorized"}


@dataclass(frozen=True, slots=True)
class Answer:
    """A SingleResponse."""

    is_known: bool
    revocation: Revocation | None
    this_update: datetime
    next_update: datetime | None
    archive_cutoff: datetime | None


class OcspResponse:
    """Raises InputError unless `encoded` is a successful basic response."""

    def __init__(self, encoded: bytes) -> None:
        if len(encoded) > limits.REPLY_BYTES:
            raise LimitError(
                say("an OCSP response is larger than the limit of {limit} bytes", limit=limits.REPLY_BYTES)
            )
        self.der = encoded
        status, *body = ber.parse(encoded, limits.RECORD_MEMBERS).members(1, 2)
        if (code := int.from_bytes(status.content[:4])) or not body:
            raise InputError(
                say("the responder refused with the status {code}", code=_REFUSALS.get(code, code))
            )
        kind, content = body[0].members(1, 1, ber.CONTEXT)[0].members(2, 2)
        if kind.oid != _BASIC:
            raise InputError(say("the response is of the unknown type {oid}", oid=kind.oid))
        outer = ber.parse(content.octets, limits.RECORD_MEMBERS).members(3, 4)
        self.signed = Signed(outer)
        carried = outer[3].members(1, 1, ber.CONTEXT)[0].members(0, limits.CERTIFICATES) if outer[3:] else []
        self.certificates = readable_certificates(each.raw for each in carried)
        fields = outer[0].members(3, 5)
        fields = fields[1:] if fields[0].tag == ber.CONTEXT else fields
        if len(fields) < 3:
            raise ber.BerError(say("fields are missing"))
        self.produced_at = fields[1].time
        self._singles: dict[int, list[list[ber.Node]]] = {}
        for single in fields[2].members():
            members = single.members(3, 5)
            self._singles.setdefault(members[0].members(4, 4)[3].integer, []).append(members)
        self._extensions = Extensions.among(fields[3:], 1)

    def contradicts(self, nonce: bytes) -> bool:
        """A responder may leave the nonce out (RFC 5019), and then only its times show that it is fresh."""
        return self._extensions.values.get(NONCE, nonce) not in (nonce, der.octets(nonce))

    def answers(self, certificate: Certificate, issuer: Certificate) -> list[Answer]:
        """Raises InputError if one about this certificate is malformed."""
        singles = self._singles.get(certificate.serial, ())
        return [self._answer(each) for each in singles if _is_under(each[0], certificate, issuer)]

    def _answer(self, single: list[ber.Node]) -> Answer:
        _, status, this_update, *rest = single
        found = Extensions.among(rest, 1)
        if unknown := (found.critical | self._extensions.critical) - _KNOWN:
            raise InputError(say("it has the unknown critical extension {unknown}", unknown=min(unknown)))
        revocation = None
        if status.tag not in (_GOOD, _UNKNOWN):
            date, *cause = status.members(1, 2, _REVOKED)
            revocation = Revocation.read(date, cause[0].expect(ber.CONTEXT).inner if cause else None, found)
        next_update = by_tag(rest).get(ber.CONTEXT)
        return Answer(
            is_known=status.tag != _UNKNOWN,
            revocation=revocation,
            this_update=this_update.time,
            next_update=next_update.inner.time if next_update else None,
            archive_cutoff=found.optional(_ARCHIVE_CUTOFF, lambda node: node.time),
        )


def certificate_id(certificate: Certificate, issuer: Certificate) -> bytes:
    """By SHA-1, which every responder knows (RFC 5019, 2.1.1). It names the issuer and proves nothing."""
    hashes = map(der.octets, _issuer_hashes(SHA1, certificate, issuer))
    return der.sequence(der.sequence(der.oid(SHA1.oid), der.NULL), *hashes, certificate.serial_der)


def request_for(identifier: bytes, nonce: bytes) -> bytes:
    extension = der.sequence(der.oid(NONCE), der.octets(der.octets(nonce)))
    requests = der.sequence(der.sequence(identifier))
    return der.sequence(der.sequence(requests, der.tagged(2, der.sequence(extension))))


def _is_under(identifier: ber.Node, certificate: Certificate, issuer: Certificate) -> bool:
    algorithm, name_hash, key_hash, _ = identifier.children
    try:
        return (name_hash.octets, key_hash.octets) == _issuer_hashes(
            read_digest(algorithm), certificate, issuer
        )
    except UnsupportedError as error:
        raise InputError(str(error)) from error


def _issuer_hashes(digest: Digest, certificate: Certificate, issuer: Certificate) -> tuple[bytes, bytes]:
    key = ber.parse(issuer.spki).members(2, 2)[1].content[1:]
    return hash_of(digest, certificate.issuer.der), hash_of(digest, key)
