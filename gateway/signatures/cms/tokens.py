"""Examining RFC 3161 time-stamp tokens."""

from collections.abc import Iterable, Iterator

from gateway import limits
from gateway.crypto.identifiers import read_digest
from gateway.errors import InputError, LimitError, UnsupportedError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.pki.objects.extensions import SUBJECT_ALT_NAME, name_keys, profile_of
from gateway.reasons.signature import Reason
from gateway.report import Check, TimestampReport
from gateway.signatures.cms import ess, oids
from gateway.signatures.cms.checking import BINDING, check_signer, find_certificate
from gateway.signatures.cms.signer_info import SignerInfo
from gateway.signatures.cms.tst_info import Token, read_token
from gateway.signatures.cms.values import all_values
from gateway.signatures.content import Content
from gateway.signatures.examination import DigestOf, Stamp, StampRole, intact_of

_CLAUSE = "RFC 3161 2.4.2"


def examine_token(
    data: bytes, kind: str, role: StampRole, digest_of: DigestOf | None, pool: Iterable[Certificate] = ()
) -> Stamp:
    """The token's signature and imprint. `digest_of` is None if the stamped data is not at hand."""
    try:
        token = read_token(data)
    except InputError as error:
        check = Check.failed(
            "token", Reason.MALFORMED_TIMESTAMP, say("the token is malformed: {error}", error=error), _CLAUSE
        )
        return Stamp(TimestampReport(kind=kind, intact=False, checks=(check,)), role)
    signer = token.signed_data.signers[0]
    evidence, warnings = all_values(token.signed_data)
    certificate = find_certificate(signer, (*evidence.certificates, *pool))
    own = check_signer(signer, certificate, oids.TST_INFO, Content(token.info).digest, _CLAUSE).checks
    own += tuple(_check_statements(token, certificate))
    imprint = tuple(_check_imprint(token, digest_of))
    report = TimestampReport(
        kind=kind,
        intact=intact_of((*own, *imprint)),
        signature_intact=intact_of(own),
        imprint_intact=intact_of(imprint),
        time=token.time,
        authority=certificate.summary if certificate else None,
        checks=(*own, *imprint, *warnings),
    )
    return Stamp(report, role, certificate, evidence, accuracy=token.accuracy)


def signature_stamps(signer: SignerInfo, pool: Iterable[Certificate] = ()) -> tuple[Stamp, ...]:
    """The signature-time-stamp attributes, each over the signature value without tag and length."""
    tokens = signer.unsigned_values(oids.SIGNATURE_TIME_STAMP)
    if not tokens:
        return ()
    require_few(len(tokens))
    digest_of = Content(signer.signature).digest
    return tuple(
        examine_token(token.raw, "signature-time-stamp", StampRole.SIGNATURE, digest_of, pool)
        for token in tokens
    )


def require_few(stamps: int) -> None:
    if stamps > limits.TIMESTAMPS:
        raise LimitError(
            say("a signature has more time stamps than the limit of {limit}", limit=limits.TIMESTAMPS)
        )


def _check_statements(token: Token, certificate: Certificate | None) -> Iterator[Check]:
    """What RFC 3161 and RFC 5816 demand of a token beyond a sound CMS."""
    if not any(each.oid in ess.ATTRIBUTES for each in token.signed_data.signers[0].signed):
        message = say("the token does not bind its signer's certificate")
        yield Check.failed(BINDING, Reason.MALFORMED_TIMESTAMP, message, _CLAUSE)
    if certificate and not _is_named(certificate, token):
        message = say(
            "the token names another authority than {name}, who signed it", name=certificate.subject.short
        )
        yield Check.failed(BINDING, Reason.SIGNER_MISMATCH, message, _CLAUSE)
    if token.critical_extensions:
        message = say(
            "the token has the unknown critical extension {critical_extensions}",
            critical_extensions=token.critical_extensions[0],
        )
        yield Check.indeterminate("token", Reason.UNSUPPORTED_ATTRIBUTE, message, _CLAUSE)


def _is_named(certificate: Certificate, token: Token) -> bool:
    if token.authority_names <= {certificate.subject.key}:
        return True
    try:
        return token.authority_names <= name_keys(
            profile_of(certificate).extensions.members(SUBJECT_ALT_NAME)
        )
    except InputError:
        return False


def _check_imprint(token: Token, digest_of: DigestOf | None) -> Iterator[Check]:
    if digest_of is None:
        yield Check.indeterminate(
            "imprint", Reason.NOT_COMPUTABLE, say("the stamped data is not at hand"), _CLAUSE
        )
        return
    try:
        digest = read_digest(token.imprint_algorithm)
    except (UnsupportedError, InputError) as error:
        yield Check.indeterminate("imprint", Reason.UNSUPPORTED_ALGORITHM, str(error), _CLAUSE)
        return
    if digest_of(digest) != token.imprint:
        yield Check.failed("imprint", Reason.IMPRINT_MISMATCH, say("the token stamps other data"), _CLAUSE)
        return
    yield Check.passed("imprint", say("the imprint matches"), _CLAUSE)
    if digest.weakness:
        yield Check.warning("algorithm", Reason.WEAK_ALGORITHM, digest.weakness)
