"""A stand-in OCSP responder (RFC 6960)."""

from datetime import datetime, timedelta

from gateway.crypto import ber, der
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import read_digest
from gateway.errors import InputError, UnsupportedError
from gateway.pki.objects.extensions import ENUMERATED, Extension
from gateway.pki.objects.ocsp import NONCE
from gateway.sandbox import x509
from gateway.sandbox.ca import ISSUERS, Issuer, SandboxCa
from gateway.signatures.cms.signed_data import whole_response

_MALFORMED, _UNAUTHORIZED = (der.value(ENUMERATED, bytes([code])) for code in (1, 6))
_GOOD, _UNKNOWN = b"\x80\x00", b"\x82\x00"
_VERSION, _REQUESTOR, _EXTENSIONS = (ber.CONTEXT + number for number in range(3))
_MOST_CERTIFICATES = 100


def respond(ca: SandboxCa, request: bytes, now: datetime, lifetime: timedelta) -> bytes:
    """An OCSPResponse, signed by the responder of the first of our CAs that the request names."""
    try:
        cert_ids, nonce = _read_request(request)
        issuers = [_issuer(ca, each) for each in cert_ids]
        serials = [each.children[3].integer for each in cert_ids]
    except (InputError, UnsupportedError):
        return der.sequence(_MALFORMED)
    issuer = next(filter(None, issuers), None)
    if not issuer:
        return der.sequence(_UNAUTHORIZED)
    responder, revoked, produced = ca.responder(issuer), ca.revoked(issuer, now), der.generalized_time(now)
    next_update = der.tagged(0, der.generalized_time(now + lifetime))
    singles = []
    for cert_id, named, serial in zip(cert_ids, issuers, serials, strict=True):
        status = _status(revoked.get(serial)) if named == issuer == ca.issuer_of(serial) else _UNKNOWN
        singles.append(der.sequence(cert_id.raw, status, produced, next_update))
    data = der.sequence(
        der.tagged(1, responder.certificate.subject.der),
        produced,
        der.sequence(*singles),
        der.tagged(1, der.sequence(x509.extension(NONCE, nonce))) if nonce else b"",
    )
    basic = x509.signed(data, responder.key, der.tagged(0, der.sequence(responder.certificate.der)))
    return whole_response(basic)


def _read_request(request: bytes) -> tuple[list[ber.Node], bytes | None]:
    tbs_request = ber.parse(request).members(1, 2)[0]
    fields = ber.in_order(
        tbs_request.members(), (_VERSION, _REQUESTOR, ber.SEQUENCE, _EXTENSIONS), "the request"
    )
    if ber.SEQUENCE not in fields:
        raise ber.BerError("the request names no certificate")
    if _VERSION in fields and fields[_VERSION].inner.integer != 0:
        raise ber.BerError("the request is not of version 1")
    singles = [each.members(1, 2) for each in fields[ber.SEQUENCE].members(1, _MOST_CERTIFICATES)]
    for _, *extensions in singles:
        _nonce_among(*extensions)
    return [each[0] for each in singles], _nonce_among(fields.get(_EXTENSIONS))


def _nonce_among(wrapper: ber.Node | None = None) -> bytes | None:
    """RFC 6960, 4.1.2: any other extension is ignored, unless it is critical."""
    nonce = None
    for oid, critical, value in map(Extension.read, wrapper.inner.members() if wrapper else ()):
        if oid == NONCE:
            nonce = value
        elif critical:
            raise ber.BerError("the request has a critical extension that is not understood")
    return nonce


def _issuer(ca: SandboxCa, cert_id: ber.Node) -> Issuer | None:
    algorithm, name_hash, key_hash, _ = cert_id.members(4, 4)
    digest = read_digest(algorithm)
    for issuer in ISSUERS:
        certificate = ca.signer_of(issuer).certificate
        name, key = certificate.subject.der, ber.parse(certificate.spki).children[1].bits
        if (hash_of(digest, name), hash_of(digest, key)) == (name_hash.octets, key_hash.octets):
            return issuer
    return None


def _status(revocation: x509.Revocation | None) -> bytes:
    if not revocation:
        return _GOOD
    reason = der.tagged(0, revocation.reason_code) if revocation.reason_code else b""
    return der.tagged(1, der.generalized_time(revocation.when), reason)
