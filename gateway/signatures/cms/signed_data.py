"""SignedData (RFC 5652, 5.1), read from BER and written with each member's octets kept."""

import contextlib
from dataclasses import dataclass

from gateway import limits
from gateway.crypto import ber, der
from gateway.errors import InputError, LimitError
from gateway.locale import say
from gateway.pki.objects.certificate import readable_certificates
from gateway.pki.objects.evidence import NO_EVIDENCE, Evidence
from gateway.signatures.cms import oids
from gateway.signatures.cms.signer_info import SignerInfo

_OTHER_FORMAT = ber.CONTEXT + 1


_SIGNATURES, _CERTIFICATES = say("signatures"), say("certificates")
_REVOCATIONS = say("CRLs and OCSP responses")


@dataclass(frozen=True, slots=True, kw_only=True)
class SignedData:
    """The tuples of octets hold encoded members. `content` is None when it is detached."""

    signers: tuple[SignerInfo, ...]
    digest_algorithms: tuple[bytes, ...]
    content_type: str = oids.DATA
    content: bytes | None = None
    certificates: tuple[bytes, ...] = ()
    revocations: tuple[bytes, ...] = ()

    @classmethod
    def of(cls, signer: SignerInfo) -> "SignedData":
        """Detached, over plain data, and with nothing but this signer."""
        return cls(signers=(signer,), digest_algorithms=(signer.digest_algorithm.raw,))

    def encode(self) -> bytes:
        """The whole ContentInfo."""
        content = b"" if self.content is None else der.tagged(0, der.octets(self.content))
        signed_data = der.sequence(
            der.integer(self._version()),
            der.set_of(self.digest_algorithms),
            der.sequence(der.oid(self.content_type), content),
            der.set_of(self.certificates, ber.CONTEXT) if self.certificates else b"",
            der.set_of(self.revocations, ber.CONTEXT + 1) if self.revocations else b"",
            der.value(ber.SET, b"".join(signer.node.raw for signer in self.signers)),  # in signing order
        )
        return der.sequence(der.oid(oids.SIGNED_DATA), der.tagged(0, signed_data))

    def evidence(self) -> Evidence:
        """The certificates and revocation data. An unreadable one is left out, as it can prove nothing."""
        if not (self.certificates or self.revocations):
            return NO_EVIDENCE
        responses = []
        for encoded in self.revocations:
            with contextlib.suppress(InputError):
                kind, response = ber.parse(encoded).members(2, 2, _OTHER_FORMAT)
                if kind.oid in (oids.OCSP_RESPONSE, oids.OCSP_BASIC):
                    responses.append(
                        whole_response(response.raw) if kind.oid == oids.OCSP_BASIC else response.raw
                    )
        crls = tuple(encoded for encoded in self.revocations if encoded[0] == ber.SEQUENCE)
        return Evidence(readable_certificates(self.certificates), crls, tuple(responses))

    def _version(self) -> int:
        kinds = {encoded[0] for encoded in self.certificates}
        if ber.CONTEXT + 3 in kinds or any(encoded[0] == _OTHER_FORMAT for encoded in self.revocations):
            return 5
        if ber.CONTEXT + 2 in kinds:
            return 4
        by_key = any(signer.identifier.tag != ber.SEQUENCE for signer in self.signers)
        return 3 if by_key or ber.CONTEXT + 1 in kinds or self.content_type != oids.DATA else 1


def whole_response(basic: bytes) -> bytes:
    """A BasicOCSPResponse as the successful OCSPResponse that carried it."""
    successful = b"\x0a\x01\x00"
    return der.sequence(successful, der.tagged(0, der.sequence(der.oid(oids.OCSP_BASIC), der.octets(basic))))


def read_signed_data(data: bytes) -> SignedData:
    """Raises InputError unless `data` is a ContentInfo with a SignedData."""
    kind, wrapper = ber.parse(data).members(2, 2)
    if kind.oid != oids.SIGNED_DATA:
        raise ber.BerError(say("the CMS content type is {oid}, not SignedData", oid=kind.oid))
    version, digests, encapsulated, *optional, signers = wrapper.members(1, 1, ber.CONTEXT)[0].members(4, 6)
    version.expect(ber.INTEGER)
    sets = {node.tag - ber.CONTEXT: node for node in optional}
    if len(sets) != len(optional) or list(sets) not in ([], [0], [1], [0, 1]):
        raise ber.BerError(say("a SignedData has members that its type does not allow"))
    content_type, *content = encapsulated.members(1, 2)
    return SignedData(
        signers=tuple(map(SignerInfo, _bounded(signers.expect(ber.SET), limits.SIGNATURES, _SIGNATURES))),
        digest_algorithms=tuple(node.raw for node in digests.members(tag=ber.SET)),
        content_type=content_type.oid,
        content=content[0].members(1, 1, ber.CONTEXT)[0].octets if content else None,
        certificates=tuple(node.raw for node in _bounded(sets.get(0), limits.CERTIFICATES, _CERTIFICATES)),
        revocations=tuple(node.raw for node in _bounded(sets.get(1), limits.REVOCATION_ITEMS, _REVOCATIONS)),
    )


def _bounded(node: ber.Node | None, limit: int, what: str) -> list[ber.Node]:
    if node and len(node.children) > limit:
        raise LimitError(say("the CMS has more {what} than the limit of {limit}", what=what, limit=limit))
    return node.children if node else []
