"""Adding a signature to a PDF: PAdES baseline, or P-SDEIR under a profile of Recommendation 37."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from pyhanko.sign.fields import MDPPerm, SigSeedSubFilter
from pyhanko.sign.signers.cms_embedder import SigMDPSetup, SigObjSetup
from pyhanko.sign.signers.pdf_byterange import SignatureObject

from gateway import limits
from gateway.errors import InputError, UsageError
from gateway.locale import say
from gateway.signatures import cades
from gateway.signatures.advanced import COMMITMENTS, Extension, Level, Packaging, Position, Profile, Signing
from gateway.signatures.content import Content, Contents
from gateway.signatures.long_term import require_intact
from gateway.signatures.pades.document import open_pdf, reading
from gateway.signatures.pades.embedding import embed
from gateway.signatures.pades.extending import TOKEN_ROOM, kept_sound, raised, signatures_of
from gateway.signatures.pades.profiles import AUTHORSHIP, PDF_TYPE, reason_for
from gateway.signatures.pades.visible_stamp import Drawing


def sign(
    content: Content,
    signing: Signing,
    extension: Extension,
    packaging: Packaging,
    xpath: str | None,
    namespaces: Mapping[str, str],
) -> bytes:
    if packaging is Packaging.DETACHED or xpath is not None or namespaces:
        raise UsageError(
            say("a PAdES signature goes into the PDF and covers all of it; use cades for a detached one")
        )
    return cosign(content.read(), Contents(), signing, extension)


def cosign(data: bytes, contents: Contents, signing: Signing, extension: Extension) -> bytes:
    """The signature covers those before it, so in a PDF to sign and to co-sign are the same."""
    options = signing.options
    if options.mime_type or options.name:
        raise UsageError(
            say("a PAdES signature signs the PDF that it is in, so it has no content type or name")
        )
    _require_one_reading(data)
    require_intact(before := signatures_of(data, extension))
    commitment = _sdeir_commitment(signing)
    if commitment == AUTHORSHIP and before:
        raise UsageError(say("proof of creation certifies a PDF, which only its first signature can do"))
    drawing = Drawing(options.visible_stamp, signing.signer.certificate) if options.visible_stamp else None
    setup = partial(_setup, signing, extension, commitment)
    signed = embed(
        data, "Signature", setup, partial(_cms, signing, extension), _room(signing, extension), drawing
    )
    return kept_sound(before, raised(signed, slice(-1, None), extension), extension)


def countersign(
    data: bytes, contents: Contents, position: Position, signing: Signing, extension: Extension
) -> bytes:
    raise UsageError(
        say("a PDF has no countersignatures; sign it again, which covers the earlier signatures")
    )


def _require_one_reading(data: bytes) -> None:
    pdf = open_pdf(data)
    with reading():
        if cause := pdf.ambiguity(pdf.last_revision):
            raise InputError(
                say(
                    "viewers may show this PDF differently: {cause}; save it anew, and sign that", cause=cause
                )
            )


def _sdeir_commitment(signing: Signing) -> str | None:
    commitments = signing.options.commitments
    if not (signing.is_sdeir and commitments):
        return None
    if len(commitments) > 1 or commitments[0] not in COMMITMENTS:
        raise UsageError(
            say(
                "P-SDEIR takes one commitment, out of these: {commitments}",
                commitments=", ".join(COMMITMENTS),
            )
        )
    return commitments[0]


def _setup(signing: Signing, extension: Extension, commitment: str | None, digits: int) -> SigObjSetup:
    place = signing.options.place
    dictionary = SignatureObject(
        timestamp=extension.now,
        subfilter=SigSeedSubFilter.ADOBE_PKCS7_DETACHED if signing.is_sdeir else SigSeedSubFilter.PADES,
        name=signing.signer.certificate.subject.short,
        location=place and ", ".join(filter(None, (place.country, place.locality, place.address))),
        reason=reason_for(commitment) if commitment and commitment != AUTHORSHIP else None,
        bytes_reserved=digits,
    )
    certifying = SigMDPSetup("sha256", certify=True, docmdp_perms=MDPPerm.FILL_FORMS)
    return SigObjSetup(dictionary, certifying if commitment == AUTHORSHIP else None)


def _cms(signing: Signing, extension: Extension, content: Content) -> bytes:
    """Time and place are in the PDF, and so is P-SDEIR's commitment. Its Level 1 binds the whole chain."""
    is_strict = signing.profile is Profile.SDEIR_LEVEL_1
    options = replace(
        signing.options,
        place=None,
        commitments=() if signing.is_sdeir else signing.options.commitments,
        mime_type=PDF_TYPE if is_strict else None,
    )
    inner = replace(signing, options=options, profile=signing.profile if is_strict else None, is_dated=False)
    level = Level.B if extension.level is Level.B else Level.T
    return cades.sign(content, inner, replace(extension, level=level), Packaging.DETACHED, None, {})


def _room(signing: Signing, extension: Extension) -> int:
    options = signing.options
    certificates = sum(len(each.der) for each in (signing.signer.certificate, *signing.chain))
    policy = len(options.policy.document) if options.policy and options.policy.store else 0
    tokens = (extension.level is not Level.B) + options.content_timestamp
    return certificates + policy + tokens * TOKEN_ROOM + 6 * limits.KIB
