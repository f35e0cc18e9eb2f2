"""The RFC 3161 client."""

import secrets
from dataclasses import dataclass, field

from gateway import net
from gateway.crypto import ber, der
from gateway.crypto.algorithms import Digest
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import read_digest, write_digest
from gateway.errors import InputError, ServiceError, UnsupportedError, UsageError
from gateway.pki.names import text_of
from gateway.signatures.cms import oids
from gateway.signatures.cms.signer_info import SignerInfo, encode_attribute
from gateway.signatures.cms.tokens import examine_token, read_token
from gateway.signatures.examination import StampRole
from gateway.signatures.strength import lasting_digest

_GRANTED = (0, 1)


@dataclass(frozen=True, slots=True)
class TimeStamper:
    url: str = field(repr=False)

    def __post_init__(self) -> None:
        if not self.url.lower().startswith(("http://", "https://")):
            raise UsageError(
                f"the time-stamp address {net.shown(self.url)} must begin with http:// or https://"
            )

    def stamp(self, algorithm: Digest, imprint: bytes) -> bytes:
        """A token over this digest, checked to be intact and to answer this very request."""
        nonce = secrets.randbits(63)
        request = der.sequence(
            der.integer(1),
            der.sequence(write_digest(algorithm), der.octets(imprint)),
            der.integer(nonce),
            der.TRUE,  # certReq
        )
        reply = net.exchange(self.url, request, headers={"Content-Type": "application/timestamp-query"})
        try:
            return _accept(reply, algorithm, imprint, nonce)
        except (InputError, UnsupportedError) as error:
            raise ServiceError(f"the time-stamp service {net.shown(self.url)} failed: {error}") from error

    def stamp_signature(self, signer: SignerInfo) -> SignerInfo:
        """Add a signature-time-stamp attribute, as in CAdES-T."""
        algorithm = lasting_digest(read_digest(signer.digest_algorithm))
        token = self.stamp(algorithm, hash_of(algorithm, signer.signature))
        return signer.with_unsigned(encode_attribute(oids.SIGNATURE_TIME_STAMP, token))


def _accept(reply: net.Reply, algorithm: Digest, imprint: bytes, nonce: int) -> bytes:
    if reply.status != 200:
        raise InputError(f"it answered HTTP {reply.status}")
    status, *rest = ber.parse(reply.body).members(1, 2)
    code, *details = status.members(1, 3)
    if code.integer not in _GRANTED or not rest:
        texts = [
            text_of(text) for detail in details if detail.tag == ber.SEQUENCE for text in detail.children
        ]
        raise InputError(f"it refused the request: {'; '.join(texts)[:200] or 'no reason given'}")
    data = rest[0].raw
    token = read_token(data)
    if token.nonce != nonce or read_digest(token.imprint_algorithm) is not algorithm:
        raise InputError("its token answers another request")
    report = examine_token(data, "new", StampRole.SIGNATURE, lambda _: imprint).report
    if not report.intact:
        raise InputError("; ".join(check.message for check in report.checks if check.is_problem))
    return data
