"""Checking one SignerInfo against a certificate and the content (RFC 5652, 5.6)."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from gateway.crypto import ber, der
from gateway.crypto.algorithms import Digest, Scheme
from gateway.crypto.hashes import key_input
from gateway.crypto.identifiers import read_digest, read_scheme
from gateway.crypto.interfaces import PublicKey
from gateway.errors import BadSignatureError, InputError, UnsupportedError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.reasons.signature import Reason
from gateway.report import Check
from gateway.signatures.cms import ess, oids
from gateway.signatures.cms.signer_info import SignerInfo
from gateway.signatures.examination import DigestOf
from gateway.signatures.strength import weaknesses

BINDING, MESSAGE_DIGEST, SIGNATURE_VALUE = "signer_binding", "message_digest", "signature_value"
CLAUSE = "RFC 5652 5.6"
_NAMES_SIGNER = say("the CMS names the signer's certificate")
_DIGEST_MATCHES = say("the CMS message digest matches")


@dataclass(frozen=True, slots=True)
class Checked:
    checks: tuple[Check, ...]
    scheme: Scheme | None = None


def find_certificate(signer: SignerInfo, pool: Iterable[Certificate]) -> Certificate | None:
    """The certificate that the signer names; of several, the one that its signed attributes bind."""
    first = None
    with suppress(InputError, UnsupportedError):  # check_signer reports the cause
        for each in filter(signer.names, pool):  # no further than need be: a pool may hold thousands
            first = first or each
            if ess.binds(signer, each) is not False:
                return each
    return first


def check_signer(
    signer: SignerInfo,
    certificate: Certificate | None,
    content_type: str | None,
    digest_of: DigestOf | None,
    clause: str = CLAUSE,
    *,
    read: Callable[[], bytes] | None = None,
) -> Checked:
    """Every integrity check. A countersignature has no `content_type`, absent content no `digest_of`.

    `read` gives the content itself, which EdDSA and STB 1176.2 need if there are no signed attributes.
    """
    checks: list[Check] = []
    scheme = None
    try:
        checks.append(_binding(signer, certificate, clause))
        if content_type is not None:
            checks += _content_type(signer, content_type)
        digest = read_digest(signer.digest_algorithm)
        if (signed := signer.signed_octets) is not None:
            checks.append(_message_digest(signer, digest, digest_of, clause))
        scheme = read_scheme(signer.signature_algorithm, digest)
        if scheme.digest is not digest or not _algorithms_protected(signer, scheme):  # RFC 8933, 3.1
            message = say(
                "the CMS contradicts itself on its algorithms ({title}; {digest})",
                title=scheme.title,
                digest=digest.title,
            )
            checks.append(Check.failed(SIGNATURE_VALUE, Reason.ALGORITHM_MISMATCH, message, clause))
        if signed is not None:
            value = key_input(scheme, signed)
        elif digest_of and not scheme.takes_message:
            value = digest_of(scheme.digest)
        elif read:
            value = read()
        elif digest_of:
            raise UnsupportedError(
                say("{title} without signed attributes is not supported here", title=scheme.title)
            )
        else:
            return Checked((*checks, _no_content(SIGNATURE_VALUE, clause)), scheme)
        if certificate:
            checks.extend(check_value(certificate, scheme, value, signer.signature, clause))
    except UnsupportedError as error:
        checks.append(Check.indeterminate(SIGNATURE_VALUE, Reason.UNSUPPORTED_ALGORITHM, str(error), clause))
    except ber.BerError as error:
        checks.append(malformed(error, clause))
    return Checked(tuple(checks), scheme)


def check_value(
    certificate: Certificate, scheme: Scheme, digest: bytes, signature: bytes, clause: str
) -> Iterator[Check]:
    """The signature value itself, in any format, with a warning if its algorithm has aged."""
    try:
        key: PublicKey = certificate.public_key
        key.verify(scheme, digest, signature)
    except BadSignatureError as error:
        yield Check.failed(SIGNATURE_VALUE, Reason.BAD_SIGNATURE_VALUE, str(error), clause)
    except InputError as error:
        yield Check.failed(SIGNATURE_VALUE, Reason.BAD_PUBLIC_KEY, str(error), clause)
    except UnsupportedError as error:
        yield Check.indeterminate(SIGNATURE_VALUE, Reason.UNSUPPORTED_ALGORITHM, str(error), clause)
    else:
        yield _value_holds(scheme.title, clause)
        for weakness in weaknesses(key, scheme):
            yield Check.warning("algorithm", Reason.WEAK_ALGORITHM, weakness)


@lru_cache(maxsize=256)
def _value_holds(title: str, clause: str) -> Check:
    return Check.passed(SIGNATURE_VALUE, say("the signature value holds ({title})", title=title), clause)


def malformed(problem: object, clause: str = CLAUSE) -> Check:
    return Check.failed(
        SIGNATURE_VALUE, Reason.MALFORMED_CMS, say("the CMS is malformed: {problem}", problem=problem), clause
    )


def _binding(signer: SignerInfo, certificate: Certificate | None, clause: str) -> Check:
    if certificate is None:
        message = say("the signer's certificate is not at hand; if it is not in the signature, pass --certs")
        return Check.indeterminate(BINDING, Reason.SIGNER_CERTIFICATE_MISSING, message, clause)
    try:
        is_named = signer.names(certificate) and ess.binds(signer, certificate) is not False
    except UnsupportedError as error:
        return Check.indeterminate(BINDING, Reason.UNSUPPORTED_ALGORITHM, str(error), clause)
    if not is_named:
        message = say("the CMS names another certificate than that of {name}", name=certificate.subject.short)
        return Check.failed(BINDING, Reason.SIGNER_MISMATCH, message, clause)
    return Check.passed(BINDING, _NAMES_SIGNER, clause)


def _content_type(signer: SignerInfo, content_type: str) -> Iterator[Check]:
    if not signer.signed:
        if content_type != oids.DATA:
            yield malformed(say("content of this type needs signed attributes"), "RFC 5652 5.3")
    elif (stated := signer.single(oids.CONTENT_TYPE)) is None or stated.oid != content_type:
        yield malformed(
            say("the signed content type is missing, or is not that of the content"), "RFC 5652 11.1"
        )


def _algorithms_protected(signer: SignerInfo, scheme: Scheme) -> bool:
    """The signed copies of both identifiers, if any, must agree but for their encoding (RFC 6211, 3)."""
    if not (protection := signer.single(oids.ALGORITHM_PROTECTION)):
        return True
    digest, signature = protection.members(2, 2)
    signature = ber.parse(der.sequence(signature.expect(ber.CONTEXT + 1).content))
    if _spelled(digest) != _spelled(signer.digest_algorithm):
        return False
    stated, used = _spelled(signature), _spelled(signer.signature_algorithm)
    if scheme.pss and stated[0] == used[0]:  # a default may be written out or left out
        return read_scheme(signature) == scheme
    return stated == used


def _spelled(identifier: ber.Node) -> tuple[str, list[bytes]]:
    """An algorithm and its parameters, of which NULL is the same as none."""
    algorithm, *parameters = identifier.members(1, 2)
    return algorithm.oid, [each.raw for each in parameters if each.tag != ber.NULL]


def _message_digest(signer: SignerInfo, digest: Digest, digest_of: DigestOf | None, clause: str) -> Check:
    stated = signer.single(oids.MESSAGE_DIGEST)
    if stated is None:
        return malformed(say("it has no message digest"), "RFC 5652 11.2")
    if digest_of is None:
        return _no_content(MESSAGE_DIGEST, clause)
    if stated.octets != digest_of(digest):
        message = say("the CMS was made over other octets than these")
        return Check.failed(MESSAGE_DIGEST, Reason.MESSAGE_DIGEST_MISMATCH, message, clause)
    return Check.passed(MESSAGE_DIGEST, _DIGEST_MATCHES, clause)


def _no_content(name: str, clause: str) -> Check:
    message = say("the signature is detached, and its content is not at hand; pass it with --content")
    return Check.indeterminate(name, Reason.NOT_COMPUTABLE, message, clause)
