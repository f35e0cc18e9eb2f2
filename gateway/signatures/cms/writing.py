"""Making a CMS signature, with a key of ours or through an outside signer."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from gateway.crypto import ber, der
from gateway.crypto.algorithms import GOST_KEY_TYPES, Scheme
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import write_digest, write_scheme
from gateway.errors import InputError, RejectedError
from gateway.keys.signer import KeySigner, Signer
from gateway.locale import joined, say
from gateway.pki.objects.armor import unarmor_cms
from gateway.pki.objects.certificate import Certificate
from gateway.signatures.cms import ess, oids
from gateway.signatures.cms.checking import check_signer
from gateway.signatures.cms.signed_data import SignedData, read_signed_data
from gateway.signatures.cms.signer_info import SignerInfo, encode_attribute, issuer_and_serial
from gateway.signatures.content import Content


def sign_data(
    content: bytes,
    signer: Signer,
    *,
    now: datetime,
    content_type: str = oids.DATA,
    attached: bool = False,
    certificates: Iterable[Certificate] = (),
) -> bytes:
    """A whole SignedData with one signer."""
    info = make_signer_info(Content(content), signer, now=now, content_type=content_type)
    return replace(
        SignedData.of(info),
        content_type=content_type,
        content=content if attached else None,
        certificates=tuple(each.der for each in certificates),
    ).encode()


def make_signer_info(
    content: Content,
    signer: Signer,
    *,
    now: datetime | None,
    content_type: str | None = oids.DATA,
    attributes: Iterable[bytes] = (),
    scheme: Scheme | None = None,
    certifiers: tuple[Certificate, ...] = (),
) -> SignerInfo:
    """Sign messageDigest and signingCertificateV2, and contentType and signingTime unless they are None.

    An outside signer chooses its own signed attributes, so it cannot be given more.
    """
    attributes = list(attributes)
    if not isinstance(signer, KeySigner):
        if attributes or scheme or certifiers or content_type != oids.DATA:
            raise RejectedError(say("an external command chooses its own signed attributes and algorithm"))
        return accept_outside(signer.sign_cms(content.chunks()), content, signer.certificate).signers[0]
    certificate = signer.certificate
    scheme = scheme or certificate.public_key.scheme
    if content_type:
        attributes.append(encode_attribute(oids.CONTENT_TYPE, der.oid(content_type)))
    if now:
        attributes.append(encode_attribute(oids.SIGNING_TIME, der.time(now)))
    attributes += (
        encode_attribute(oids.MESSAGE_DIGEST, der.octets(content.digest(scheme.digest))),
        ess.signing_certificate_v2(certificate, scheme.digest, certifiers),
    )
    signed = der.set_of(attributes)
    encoded = der.sequence(
        der.integer(1),
        issuer_and_serial(certificate),
        write_digest(scheme.digest),
        bytes([ber.CONTEXT]) + signed[1:],
        _signature_algorithm(scheme),
        der.octets(signer.key.sign(scheme, hash_of(scheme.digest, signed))),
    )
    return SignerInfo(ber.parse(encoded))


def accept_outside(cms: bytes, content: Content, certificate: Certificate) -> SignedData:
    """A CMS made elsewhere (DER, BER, PEM or base64), detached, once it is shown to hold."""
    try:
        signed = read_signed_data(unarmor_cms(cms))
    except InputError as error:
        raise InputError(
            say("the signature that was handed back is not a CMS SignedData: {error}", error=error)
        ) from error
    if len(signed.signers) != 1 or signed.content_type != oids.DATA:
        raise RejectedError(say("the CMS that was handed back must have one signer, over plain data"))
    checked = check_signer(signed.signers[0], certificate, oids.DATA, content.digest)
    if problems := [check.message for check in checked.checks if check.is_problem]:
        raise RejectedError(
            say("the CMS that was handed back does not hold: {problems}", problems=joined("; ", problems))
        )
    return replace(signed, content=None)


def _signature_algorithm(scheme: Scheme) -> bytes:
    if scheme.key_type in GOST_KEY_TYPES:  # the key's OID, as RFC 4490 and real messages have it
        return der.sequence(der.oid(scheme.key_type), der.NULL)
    return write_scheme(scheme)
