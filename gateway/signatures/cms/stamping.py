"""The RFC 3161 client."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

from gateway import net
from gateway.crypto import ber, der
from gateway.crypto.algorithms import Digest
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import read_digest, write_digest
from gateway.errors import InputError, ServiceError, UnsupportedError, UsageError
from gateway.locale import joined, say
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.extensions import TIME_STAMPING, profile_of
from gateway.pki.objects.names import text_of
from gateway.signatures.cms import oids
from gateway.signatures.cms.signer_info import SignerInfo, encode_attribute
from gateway.signatures.cms.tokens import examine_token
from gateway.signatures.cms.tst_info import read_token
from gateway.signatures.examination import StampRole
from gateway.signatures.strength import lasting_digest

_GRANTED = (0, 1)
_FAILURES = {  # the bits of PKIFailureInfo
    0: say("it does not take this digest algorithm"),
    2: say("it does not permit the request"),
    5: say("the request has the wrong format"),
    14: say("its time source is not available"),
    15: say("it does not support the policy"),
    16: say("it does not support an extension"),
    17: say("the additional information is not available"),
    25: say("it has a system failure"),
}


@dataclass(frozen=True, slots=True)
class TimeStamper:
    url: str = field(repr=False)

    def __post_init__(self) -> None:
        if not net.is_web(self.url):
            raise UsageError(
                say(
                    "the time-stamp address {url} must begin with http:// or https://",
                    url=net.shown(self.url),
                )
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
            raise ServiceError(
                say("the time-stamp service {url} failed: {error}", url=net.shown(self.url), error=error)
            ) from error

    def stamp_signature(self, signer: SignerInfo) -> SignerInfo:
        """Add a signature-time-stamp attribute, as in CAdES-T."""
        algorithm = lasting_digest(read_digest(signer.digest_algorithm))
        token = self.stamp(algorithm, hash_of(algorithm, signer.signature))
        return signer.with_unsigned(encode_attribute(oids.SIGNATURE_TIME_STAMP, token))


def _accept(reply: net.Reply, algorithm: Digest, imprint: bytes, nonce: int) -> bytes:
    """The requester's checks of RFC 3161, 2.2."""
    if reply.status != 200:
        raise InputError(say("it answered HTTP {status}", status=reply.status))
    status, *rest = ber.parse(reply.body).members(1, 2)
    code, *details = status.members(1, 3)
    failures = [failure for each in details if each.tag == ber.BIT_STRING for failure in _failures(each)]
    if code.integer not in _GRANTED or failures or not rest:
        texts = [text_of(text) for each in details if each.tag == ber.SEQUENCE for text in each.children]
        causes = filter(None, ("; ".join(texts)[:200], *failures[:5]))
        cause = joined("; ", causes) or say("no reason given")
        raise InputError(say("it refused the request: {cause}", cause=cause))
    data = rest[0].raw
    token = read_token(data)
    if token.nonce != nonce or read_digest(token.imprint_algorithm) is not algorithm:
        raise InputError(say("its token answers another request"))
    stamp = examine_token(data, "new", StampRole.SIGNATURE, lambda _: imprint)
    if not (stamp.report.intact and stamp.certificate):
        raise InputError(joined("; ", (check.message for check in stamp.report.checks if check.is_problem)))
    _require_fit(stamp.certificate, token.time)
    return data


def _failures(info: ber.Node) -> Iterator[str]:
    bits = "".join(f"{octet:08b}" for octet in info.content[1:9])
    return (_FAILURES.get(at, say("failure {at}", at=at)) for at, bit in enumerate(bits) if bit == "1")


def _require_fit(authority: Certificate, time: datetime) -> None:
    """Whatever the anchors, such a token would prove nothing."""
    if TIME_STAMPING not in profile_of(authority).purposes or not authority.may_sign:
        raise InputError(say("its certificate is not one for time stamps"))
    if not authority.in_force(time):
        raise InputError(say("its certificate is not in force"))
