"""What is in SignatureValue, and whether it was made over the octets of SignedInfo."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from gateway import limits
from gateway.conformance.explain.comparing import REVERSED, UNKNOWN, Subject, readings
from gateway.conformance.explain.model import Cause, Comparison
from gateway.conformance.explain.search import Allowance, ExhaustedError, Test
from gateway.crypto import ber
from gateway.crypto.hashes import hash_of
from gateway.crypto.identifiers import read_digest
from gateway.crypto.interfaces import PublicKey
from gateway.documents.elements import text_of
from gateway.errors import BadSignatureError, GatewayError, InputError
from gateway.locale import say
from gateway.pki.objects.armor import decode_base64, encode_base64
from gateway.pki.objects.certificate import Certificate, read_certificate
from gateway.reasons.conformance import Mistake
from gateway.signatures.cms import oids
from gateway.signatures.cms.signed_data import SignedData, read_signed_data
from gateway.signatures.cms.signer_info import SignerInfo
from gateway.signatures.eais.parts import Parts

_CHECK_COST = 128 * limits.KIB  # a signature check takes about as long as hashing this much
_BARE = say(
    "SignatureValue is a bare GOST signature, where a detached CMS SignedData over SignedInfo belongs"
)
_BACKWARDS = Cause(
    Mistake.SIGNATURE_BYTE_ORDER, say("the signature's octets are reversed, as CryptoAPI returns them")
)
_SWAPPED = Cause(Mistake.SIGNATURE_BYTE_ORDER, say("the signature has r before s, where s comes first"))
_TAG = Cause(
    Mistake.ATTRIBUTES_TAG,
    say("the signed attributes were hashed with the tag [0]; RFC 5652, 5.4 has SET OF"),
)
_OTHER_CERTIFICATE = Cause(
    Mistake.OTHER_CERTIFICATE, say("the CMS names another certificate than the one in KeyInfo")
)


def explain_value(signed_info: Subject, parts: Parts) -> Iterator[Comparison]:
    """SignedInfo against the CMS message digest; then the signature itself, if something is wrong with it."""
    certificate = usable_certificate(parts)
    candidates = list(readings("" if parts.signature_value is None else text_of(parts.signature_value)))
    for octets, spelling in candidates:
        if cms := _cms(octets):
            yield from _explain_cms(signed_info, cms, certificate)
            if spelling:
                yield _wrong_value(*spelling)
            return
    for octets, spelling in candidates:
        if len(octets) in (64, 128) and not (len(octets) == 128 and octets.isalnum()):
            yield _explain_bare(signed_info, octets, certificate, spelling)
            return
    yield signed_info.uncompared(say("cannot tell: SignatureValue is neither a CMS nor a bare signature"))


def usable_certificate(parts: Parts) -> Certificate | None:
    """That of KeyInfo, unless it or its key cannot be read."""
    with suppress(GatewayError):
        certificate = read_certificate(decode_base64(parts.certificate or ""))
        return certificate if certificate.public_key else None
    return None


def _cms(octets: bytes) -> SignedData | None:
    with suppress(InputError):
        cms = read_signed_data(octets)
        return cms if len(cms.signers) == 1 else None
    return None


def _explain_cms(subject: Subject, cms: SignedData, certificate: Certificate | None) -> list[Comparison]:
    signer = cms.signers[0]
    try:
        stated = signer.single(oids.MESSAGE_DIGEST)
        if stated is None:
            return [_explain_direct(subject, signer, certificate)]
        comparison = subject.compare(encode_base64(stated.octets), read_digest(signer.digest_algorithm))
        if cms.content not in (None, subject.octets):
            comparison = replace(comparison, signed_octets=cms.content)
        return [comparison, *_explain_signature(signer, certificate, subject.allowance)]
    except GatewayError as error:
        return [subject.uncompared(say("cannot tell, as the CMS cannot be used: {error}", error=error))]


def _explain_direct(subject: Subject, signer: SignerInfo, certificate: Certificate | None) -> Comparison:
    """A CMS without signed attributes states no digest: its signature is over the content itself."""
    note = say("the CMS states no message digest")
    if certificate is None or signer.signed_octets is not None:
        return subject.uncompared(note)
    key = certificate.public_key
    start = subject.uncompared(None, key.scheme.digest)
    if _holds(key, hash_of(key.scheme.digest, subject.octets), signer.signature):
        return replace(
            start, matches=True, note=say("{note}, and its signature holds over these octets", note=note)
        )
    return subject.search(start, key.scheme.digest, _any_order(key, signer.signature, subject.allowance))


def _explain_signature(
    signer: SignerInfo, certificate: Certificate | None, allowance: Allowance
) -> Iterator[Comparison]:
    if certificate is None or (attributes := signer.signed_octets) is None:
        return
    key = certificate.public_key
    if not signer.names(certificate):
        yield _wrong_value(_OTHER_CERTIFICATE)
    elif not _holds(key, digest := hash_of(key.scheme.digest, attributes), signer.signature):
        test = _any_order(key, signer.signature, allowance)
        tagged = hash_of(key.scheme.digest, bytes([ber.CONTEXT]) + attributes[1:])
        causes: tuple[Cause, ...] = ()
        with suppress(ExhaustedError):
            causes = test(digest) or (() if (order := test(tagged)) is None else (_TAG, *order))
        yield _wrong_value(*causes)


def _explain_bare(
    subject: Subject, signature: bytes, certificate: Certificate | None, spelling: tuple[Cause, ...]
) -> Comparison:
    bare = (Cause(Mistake.BARE_SIGNATURE, _BARE), *spelling)
    note: str
    if certificate is None:
        note = say("cannot tell whether it holds, as KeyInfo has no usable certificate")
        return replace(subject.uncompared(note), matches=False, causes=bare)
    key = certificate.public_key
    start = subject.uncompared(None, key.scheme.digest)
    found = subject.search(start, key.scheme.digest, _any_order(key, signature, subject.allowance))
    if found.note is UNKNOWN:
        note = say("the bare signature does not hold over SignedInfo in either byte order; cannot tell why")
    elif found.signed_octets:
        note = found.note or say("the bare signature holds over the signer's own octets of SignedInfo")
    else:
        note = found.note or say("the bare signature holds over SignedInfo")
    return replace(found, causes=(*bare, *found.causes), note=note)


def _wrong_value(*causes: Cause) -> Comparison:
    note = None if causes else say("cannot tell why: the signature does not hold over the signed attributes")
    return Comparison(
        name="signature-value", subject="SignatureValue", matches=False, causes=causes, note=note
    )


def _any_order(key: PublicKey, signature: bytes, allowance: Allowance) -> Test:
    half = len(signature) // 2
    swapped = signature[half:] + signature[:half]
    orders = ((signature, ()), (signature[::-1], (_BACKWARDS,)), (swapped, (_SWAPPED,)))

    def test(digest: bytes) -> tuple[Cause, ...] | None:
        for value, turned in ((digest, ()), (digest[::-1], (REVERSED,))):
            for octets, order in orders:
                allowance.spend(_CHECK_COST)
                if _holds(key, value, octets):
                    return (*order, *turned)
        return None

    return test


def _holds(key: PublicKey, digest: bytes, signature: bytes) -> bool:
    try:
        key.verify(key.scheme, digest, signature)
    except BadSignatureError:
        return False
    return True
