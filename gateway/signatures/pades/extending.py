"""Taking the signatures of a PDF to the levels T, LT and LTA. A CMS cannot grow once it is in place."""

from collections.abc import Sequence

from pyhanko.sign.signers.cms_embedder import SigObjSetup
from pyhanko.sign.signers.pdf_byterange import DocumentTimestamp

from gateway import limits
from gateway.errors import RejectedError
from gateway.locale import say
from gateway.pki.objects.evidence import NO_EVIDENCE
from gateway.signatures.advanced import Extension, Level
from gateway.signatures.content import Contents
from gateway.signatures.examination import Examination
from gateway.signatures.long_term import gather
from gateway.signatures.pades.embedding import embed
from gateway.signatures.pades.examining import examine
from gateway.signatures.pades.validation_data import with_evidence
from gateway.signatures.strength import lasting_digest

TOKEN_ROOM = 12 * limits.KIB


def extend(data: bytes, contents: Contents, extension: Extension) -> bytes:
    before = signatures_of(data, extension)
    if not all(any(stamp.dates_signature for stamp in each.stamps) for each in before):
        data = _with_time_stamp(data, before[-1], extension)
    return kept_sound(before, raised(data, slice(None), extension), extension)


def raised(data: bytes, chosen: slice, extension: Extension) -> bytes:
    """From T to the level, for these of the signatures. A document time stamp covers them all."""
    if extension.level.reaches(Level.LT):
        data = _with_validation_data(data, chosen, extension)
    if extension.level.reaches(Level.LTA):
        data = _with_time_stamp(data, signatures_of(data, extension)[-1], extension)
        # The new stamp must be trusted too, and its authority may be another than the signature's.
        data = _with_validation_data(data, chosen, extension)
    return data


def signatures_of(data: bytes, extension: Extension) -> tuple[Examination, ...]:
    return examine(data, Contents(), extension.pool).signatures


def kept_sound(before: Sequence[Examination], data: bytes, extension: Extension) -> bytes:
    """The new file, unless a signature that was there has a problem in it that it did not have."""
    for old, new in zip(before, signatures_of(data, extension) if before else (), strict=False):
        known = {each.reason for each in old.report.problems()}
        if harm := next((each for each in new.report.problems() if each.reason not in known), None):
            raise RejectedError(
                say(
                    "nothing was changed, because the signature in the field {location} would no longer "
                    "hold: {message}",
                    location=old.report.location,
                    message=harm.message,
                )
            )
    return data


def _with_validation_data(data: bytes, chosen: slice, extension: Extension) -> bytes:
    evidence = NO_EVIDENCE
    for found in signatures_of(data, extension)[chosen]:
        evidence |= gather(found, extension)
    return with_evidence(data, evidence)


def _with_time_stamp(data: bytes, newest: Examination, extension: Extension) -> bytes:
    assert newest.certificate
    stamper, digest = extension.require_stamper(), lasting_digest(newest.certificate.public_key.scheme.digest)
    return embed(
        data,
        "Timestamp",
        lambda digits: SigObjSetup(DocumentTimestamp(bytes_reserved=digits)),
        lambda content: stamper.stamp(digest, content.digest(digest)),
        TOKEN_ROOM,
    )
