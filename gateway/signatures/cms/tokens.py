"""Reading and examining RFC 3161 time-stamp tokens."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from gateway import limits
from gateway.crypto import ber
from gateway.crypto.identifiers import read_digest
from gateway.errors import InputError, LimitError, UnsupportedError
from gateway.pki.certificate import Certificate
from gateway.reasons.signature import Reason
from gateway.report import Check, TimestampReport
from gateway.signatures.cms import ess, oids
from gateway.signatures.cms.checking import BINDING, check_signer, find_certificate
from gateway.signatures.cms.signed_data import SignedData, read_signed_data
from gateway.signatures.cms.signer_info import SignerInfo
from gateway.signatures.content import Content
from gateway.signatures.examination import DigestOf, Stamp, StampRole, intact_of

_CLAUSE = "RFC 3161 2.4.2"


@dataclass(frozen=True, slots=True)
class Token:
    signed_data: SignedData
    info: bytes
    imprint_algorithm: ber.Node
    imprint: bytes
    time: datetime
    nonce: int | None


def read_token(data: bytes) -> Token:
    """Raises InputError unless `data` is a TimeStampToken."""
    signed = read_signed_data(data)
    if signed.content_type != oids.TST_INFO or signed.content is None or len(signed.signers) != 1:
        raise ber.BerError("it is not a TSTInfo with one signer")
    version, _, imprint, _, time, *optional = ber.parse(signed.content).members(5, 10)
    if version.integer != 1:
        raise ber.BerError("its version is not 1")
    for extension in (each for field in optional if field.tag == ber.CONTEXT + 1 for each in field.children):
        kind, flag, *_ = extension.members(2, 3)
        if flag.tag == ber.BOOLEAN and flag.content != b"\0":
            raise ber.BerError(f"it has the unknown critical extension {kind.oid}")
    algorithm, value = imprint.members(2, 2)
    nonce = next((field.integer for field in optional if field.tag == ber.INTEGER), None)
    return Token(signed, signed.content, algorithm, value.octets, time.time, nonce)


def examine_token(
    data: bytes, kind: str, role: StampRole, digest_of: DigestOf | None, pool: Iterable[Certificate] = ()
) -> Stamp:
    """The token's signature and imprint. `digest_of` is None if the stamped data is not at hand."""
    try:
        token = read_token(data)
    except InputError as error:
        check = Check.failed("token", Reason.MALFORMED_TIMESTAMP, f"the token is malformed: {error}", _CLAUSE)
        return Stamp(TimestampReport(kind=kind, intact=False, checks=(check,)), role)
    signer, evidence = token.signed_data.signers[0], token.signed_data.evidence()
    certificate = find_certificate(signer, (*evidence.certificates, *pool))
    own = check_signer(signer, certificate, oids.TST_INFO, Content(token.info).digest, _CLAUSE).checks
    if not any(each.oid in ess.ATTRIBUTES for each in signer.signed):
        message = "the token does not bind its signer's certificate"
        own += (Check.failed(BINDING, Reason.MALFORMED_TIMESTAMP, message, _CLAUSE),)
    imprint = _check_imprint(token, digest_of)
    report = TimestampReport(
        kind=kind,
        intact=intact_of((*own, *imprint)),
        signature_intact=intact_of(own),
        imprint_intact=intact_of(imprint),
        time=token.time,
        authority=certificate.summary if certificate else None,
        checks=(*own, *imprint),
    )
    return Stamp(report, role, certificate, evidence)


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
        raise LimitError(f"a signature has more time stamps than the limit of {limits.TIMESTAMPS}")


def _check_imprint(token: Token, digest_of: DigestOf | None) -> tuple[Check, ...]:
    if digest_of is None:
        message = "the stamped data is not at hand"
        return (Check.indeterminate("imprint", Reason.NOT_COMPUTABLE, message, _CLAUSE),)
    try:
        digest = read_digest(token.imprint_algorithm)
    except (UnsupportedError, InputError) as error:
        return (Check.indeterminate("imprint", Reason.UNSUPPORTED_ALGORITHM, str(error), _CLAUSE),)
    if digest_of(digest) != token.imprint:
        return (Check.failed("imprint", Reason.IMPRINT_MISMATCH, "the token stamps other data", _CLAUSE),)
    passed = Check.passed("imprint", "the imprint matches", _CLAUSE)
    return (
        (passed, Check.warning("algorithm", Reason.WEAK_ALGORITHM, digest.weakness))
        if digest.weakness
        else (passed,)
    )
